"""What a transition step does, as far as the pattern tells: whether animals die in it, or are captured in it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing
from esurge_py.design.first_encounters import support
from esurge_py.design.model import STAR, Design, StepDesign
from esurge_py.language.gepat import Patterns, Step

_SURVIVAL_LABEL = re.compile(r"surv|^(s|phi)$", re.IGNORECASE)
_CAPTURE_LABEL = re.compile(r"capt|catch|trap|detect|sight|^[cp]$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Role:
    """Transition step `number`, counted from 1. Masks over entries are rows by columns of that step.

    Attributes:
        onward: (columns, states). The states in which each column can end, after the remaining steps.
        events: (states, events). The events that each state can give.
        alive: The states that are neither dead nor, like 'newly dead', certain to be so an occasion later.
    """

    number: int
    step: Step
    onward: Array
    events: Array
    alive: Array

    @cached_property
    def _entries(self) -> Array:
        return np.array(self.step.rows) != "-"

    def _may_end_in(self, states: Array) -> Array:
        return self._entries & self.onward[:, states].any(axis=1)

    @cached_property
    def living_rows(self) -> Array:
        return np.any(self._may_end_in(self.alive), axis=1)

    @cached_property
    def mortal_rows(self) -> Array:
        """The rows that choose between living on and dying."""
        return self.living_rows & (self._entries & ~self._may_end_in(self.alive)).any(axis=1)

    @cached_property
    def captures(self) -> Array:
        """The entries that make an encounter certain, in rows where a live animal might instead go unseen for sure."""
        certain = self._entries & ~self._may_end_in(self.events[:, 0])
        hidden = self._may_end_in(self.alive & ~self.events[:, 1:].any(axis=1))
        return certain & self._may_end_in(self.alive) & hidden.any(axis=1, keepdims=True)

    @property
    def misses(self) -> Array:
        """The step's other entries. In a capture step, they are its matrix when nobody can be caught."""
        return self._entries & ~self.captures

    @property
    def only_captures(self) -> bool:
        return bool(self.captures.any() and (self.misses.sum(axis=1) == 1).all())


def roles(patterns: Patterns) -> list[Role]:
    """A state is dead if nothing leaves it, and it is the last or is never seen. `moves` is (states, states)."""
    size, steps = patterns.states, patterns.transition
    moves, events = support(steps, size), support(patterns.event, size)
    absorbing = ~(moves & ~np.eye(size, dtype=bool)).any(axis=1)
    dead = absorbing & (~events[:, 1:].any(axis=1) | (np.arange(size) == size - 1))
    return [
        Role(number, step, onward=support(steps[number:], step.shape[1]), events=events, alive=moves @ ~dead)
        for number, step in enumerate(steps, 1)
    ]


def capture_steps(patterns: Patterns) -> tuple[int, ...]:
    """The label must agree, since breeding has the same pattern as capture if breeders are always seen."""
    return tuple(
        role.number for role in roles(patterns) if role.only_captures and _CAPTURE_LABEL.search(role.step.label)
    )


def matrix_in_gap(design: Design, step: StepDesign) -> Array | None:
    """What takes the place of a step before a '.': a capture step misses every animal. None if it acts as usual."""
    if step.cells.kind == "transition" and design.spec.arrangement.waits_in_gaps:
        return np.eye(design.patterns.states, dtype=bool)
    if design.spec.captures_in(step.cells.kind, step.cells.number):
        return roles(design.patterns)[step.cells.number - 1].misses
    return None


def mortal_roles(patterns: Patterns) -> list[Role]:
    """The steps in which animals die."""
    return [role for role in roles(patterns) if role.mortal_rows.any()]


def unscaled_moves(patterns: Patterns) -> list[Note]:
    """For data with intervals of their own, in a model without survival. A closed one has no use for them."""
    capturing = capture_steps(patterns)
    if not any(step.has_parameters and n not in capturing for n, step in enumerate(patterns.transition, 1)):
        return []
    text = (
        "the occasions are unevenly spaced, but no step is survival, so none is per unit of time. Give --gaps "
        "unobserved or --interval-step; or, if the sentences allow for it, --intervals of 1."
    )
    return [Note(text, warning=True, flag="uneven intervals")]


def survival_step(patterns: Patterns) -> int:
    """The one step in which animals die or, among several, the one that is labelled as survival."""
    mortal = mortal_roles(patterns)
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


def survival_positions(step: StepDesign) -> Array:
    """For each row of the pattern, where its survival cell stands in the row; -1 if it has one cell."""
    cells, dead = step.cells, step.cells.step.shape[1] - 1
    positions = np.full(cells.step.shape[0], -1)
    for row in np.unique(cells.entry_from[step.cell_class[0] != STAR]):
        columns = cells.entry_to[cells.entry_from == row].tolist()
        if len(columns) != 2 or (dead not in columns and row not in columns):
            raise InputError(
                f"{cells.place}, row {row + 1}: with unequal intervals this step is raised to each interval's "
                "length, so it must hold survival alone: one cell for living on and one for dying. Split "
                "survival from movement, or name the survival step with --interval-step."
            )
        positions[row] = 0 if dead in columns else columns.index(row)
    return positions
