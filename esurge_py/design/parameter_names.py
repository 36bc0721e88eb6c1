"""Finding a parameter by what the user calls it: `transition.2`, a step's label, or a template's name for a part."""

import re
from dataclasses import dataclass

from esurge_py.base.errors import InputError, listing, plural, shorten, suggestion
from esurge_py.base.naming import find_name
from esurge_py.design import first_encounters
from esurge_py.design.cells import Cells
from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import KINDS, ModelSpec


@dataclass(frozen=True, kw_only=True)
class Target:
    """A step, or with `part` those of its cells that this phrase covers.

    Attributes:
        after_first: The step detects, and its first encounter is no part of the parameter.
        by_kind: It was named as E-SURGE would, by kind and number.
    """

    kind: str
    step: int
    part: str
    after_first: bool
    by_kind: bool
    is_recovery: bool

    @property
    def place(self) -> str:
        return f"{self.kind} step {self.step}"

    def within(self, phrase: str) -> str:
        """The phrase, kept to the parameter's own cells."""
        return crossed("nexte" if self.after_first else "i", self.part or "i", self.timed(phrase))

    def timed(self, phrase: str) -> str:
        """People count a recovery in the interval of the death, even where it is the event of the next occasion."""
        return f"interval({phrase})" if self.is_recovery and phrase.strip().lower() != "i" else phrase


def crossed(*phrases: str) -> str:
    """Their product, with no more brackets and intercepts than it needs."""
    factors = [phrase for phrase in phrases if phrase.strip().lower() != "i"]
    if len(factors) < 2:
        return factors[0] if factors else "i"
    return ".".join(f"[{phrase}]" if re.search("[+&>]", phrase) else phrase for phrase in factors)


def find_parameter(typed: str, spec: ModelSpec, patterns: Patterns, place: str) -> Target:
    kind, _, number = (part.strip() for part in typed.lower().partition("."))
    by_kind, part = kind in KINDS, ""
    if not by_kind:
        where, _, part = _place_of(typed.strip(), spec, patterns, place).partition(":")
        kind, _, number = where.partition(".")
    steps = len(patterns.of(kind))
    if number not in [str(step) for step in range(1, steps + 1)] and (number or steps > 1):
        choices = " or ".join(f"{kind}.{step}" for step in range(1, steps + 1))
        raise InputError(f"{place}: the pattern has {plural(steps, kind + ' step')}. Write {choices}.")
    step = int(number or 1)
    return Target(
        kind=kind,
        step=step,
        part=part,
        after_first=has_first_encounter(kind, step, spec, patterns),
        by_kind=by_kind,
        is_recovery=spec.parameters.get("recovery") == f"{kind}.{step}:{part}",
    )


def _place_of(typed: str, spec: ModelSpec, patterns: Patterns, place: str) -> str:
    """As `KIND.STEP`, or `KIND.STEP:PHRASE`."""
    places = {name: [where] for name, where in spec.parameters.items()}
    for kind, number, step in patterns.numbered():
        if step.has_parameters and step.label.lower() not in spec.parameters:
            places.setdefault(step.label.lower(), []).append(f"{kind}.{number}")
    if (index := find_name(typed, list(places))) is None:
        raise InputError(
            f"{place}: there is no parameter '{shorten(typed)}'.{suggestion(typed, [*places, *KINDS])} Name one of "
            f"{listing(places, 20)}; or give the kind, which must be initial, transition or event."
        )
    where, *others = list(places.values())[index]
    if others:
        raise InputError(f"{place}: several steps have that label. Write {' or '.join([where, *others])}.")
    return where


def has_first_encounter(kind: str, number: int, spec: ModelSpec, patterns: Patterns) -> bool:
    """Whether the step can miss an animal, which it cannot at the first capture that a history starts from."""
    if kind != "event" or not spec.condition.from_first_capture:
        return False
    cells = Cells(kind=kind, number=number, step=patterns.of(kind)[number - 1], times=1, ages=1, groups=1)
    return bool(first_encounters.missable(cells, patterns).any())
