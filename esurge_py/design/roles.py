"""What a transition step does, as far as the pattern tells: whether animals die in it, or are captured in it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.arrays import Array
from esurge_py.design.encounters import support
from esurge_py.design.model import Design, StepDesign
from esurge_py.errors import InputError, listing
from esurge_py.language.gepat import Patterns, Step

_SURVIVAL_LABEL = re.compile(r"surv|^(s|phi)$", re.IGNORECASE)
_CAPTURE_LABEL = re.compile(r"capt|catch|trap|detect|sight|^[cp]$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Role:
    """Transition step `number`, counted from 1. Masks over entries are rows by columns of that step."""

    patterns: Patterns
    number: int

    @property
    def step(self) -> Step:
        return self.patterns.transition[self.number - 1]

    @cached_property
    def _entries(self) -> Array:
        return np.array(self.step.rows) != "-"

    @cached_property
    def _events(self) -> Array:
        return support(self.patterns.event, self.patterns.states)

    def _may_end_in(self, states: Array) -> Array:
        """The entries from which the remaining steps can lead to one of these states."""
        return self._entries & (support(self.patterns.transition[self.number :], self.step.shape[1]) @ states)

    @cached_property
    def _alive(self) -> Array:
        """The states that are neither dead nor, like 'newly dead', certain to be so an occasion later."""
        size = self.patterns.states
        moves = support(self.patterns.transition, size)
        absorbing = ~(moves & ~np.eye(size, dtype=bool)).any(axis=1)
        dead = absorbing & (~self._events[:, 1:].any(axis=1) | (np.arange(size) == size - 1))
        return moves @ ~dead

    @cached_property
    def living_rows(self) -> Array:
        return self._may_end_in(self._alive).any(axis=1)

    @cached_property
    def mortal_rows(self) -> Array:
        """The rows that choose between living on and dying."""
        return self.living_rows & (self._entries & ~self._may_end_in(self._alive)).any(axis=1)

    @cached_property
    def captures(self) -> Array:
        """The entries that make an encounter certain, in rows where a live animal might instead go unseen for sure."""
        certain = self._entries & ~self._may_end_in(self._events[:, 0])
        hidden = self._may_end_in(self._alive & ~self._events[:, 1:].any(axis=1))
        return certain & self._may_end_in(self._alive) & hidden.any(axis=1, keepdims=True)

    @property
    def misses(self) -> Array:
        """The step's other entries. In a capture step, they are its matrix when nobody can be caught."""
        return self._entries & ~self.captures

    @property
    def only_captures(self) -> bool:
        return bool(self.captures.any() and (self.misses.sum(axis=1) == 1).all())


def roles(patterns: Patterns) -> list[Role]:
    return [Role(patterns, number) for number in range(1, len(patterns.transition) + 1)]


def capture_steps(patterns: Patterns) -> tuple[int, ...]:
    """The label must agree, since breeding has the same pattern as capture if breeders are always seen."""
    return tuple(
        role.number for role in roles(patterns) if role.only_captures and _CAPTURE_LABEL.search(role.step.label)
    )


def matrix_in_gap(design: Design, step: StepDesign) -> Array | None:
    """What takes the place of a capture step before a '.', where every animal is missed. None for other steps."""
    if step.cells.kind == "transition" and step.cells.number in design.spec.capture_steps:
        return Role(design.patterns, step.cells.number).misses
    return None


def survival_step(patterns: Patterns) -> int:
    """The one step in which animals die or, among several, the one that is labelled as survival."""
    mortal = [role for role in roles(patterns) if role.mortal_rows.any()]
    labelled = [role for role in mortal if _SURVIVAL_LABEL.search(role.step.label)]
    for candidates in (mortal, labelled):
        if len(candidates) == 1:
            return candidates[0].number
    if mortal:
        steps = listing(f"{role.number} ({role.step.label})" for role in mortal)
        raise InputError(
            f"the intervals apply to survival, but animals can die or leave for good in transition steps {steps}. "
            "Name the one that is per unit of time with --interval-step."
        )
    if any(step.has_parameters for step in patterns.transition):
        raise InputError(
            "the intervals apply to survival, but no animal dies in any transition step. Leave out --intervals, "
            "or name the step whose chance of staying is per unit of time with --interval-step."
        )
    return 1
