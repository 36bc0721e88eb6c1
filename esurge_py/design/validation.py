"""Checks that a model's settings suit its data."""

import math

import numpy as np

from esurge_py.base.errors import InputError, plural
from esurge_py.data.histories import Histories
from esurge_py.language.arrangement import sessions_of
from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import ModelSpec


def check_settings(spec: ModelSpec, patterns: Patterns, data: Histories) -> None:
    if spec.abundance and not (spec.condition.admits_unseen or spec.condition.from_first_session):
        raise InputError(
            f"abundance counts the animals that were never seen, which the conditioning '{spec.conditioning}' "
            "leaves out. Use --conditioning first-occasion."
        )
    if spec.age_classes is not None and spec.age_classes < 1:
        raise InputError("the number of age classes must be 1 or more. Leave it out to have it chosen.")
    if spec.age_classes is not None and spec.arrangement.sessions:
        raise InputError("with sessions, leave out --age-classes. Give the classes in the sentence, as in a(1,2:100).")
    if not 2 <= spec.nodes <= 300:
        raise InputError("the number of quadrature nodes must lie between 2 and 300.")
    if data.occasions < 2:
        raise InputError(f"{data.source}: the histories have one occasion, but a model needs two or more.")
    if not spec.condition.admits_unseen and not data.seen.any():
        raise InputError(f"{data.source}: no history holds an encounter. Is this the right file?")
    _check_codes(spec, patterns, data)
    if spec.intervals:
        check_intervals(spec.intervals, data)
        if spec.interval_step and not 1 <= spec.interval_step <= len(patterns.transition):
            raise InputError(f"there is no transition step {spec.interval_step}. Correct --interval-step.")
    sizes = {"states": patterns.states, "events": patterns.events, "groups": data.groups, "occasions": data.occasions}
    sizes["sessions"] = sessions_of(spec.intervals or data.intervals)[-1] + 1
    for things, names in spec.names.items():
        # The name of the last state, 'dead', may be left out.
        all_but_dead = things == "states" and len(names) == sizes[things] - 1
        if len(names) != sizes[things] and not all_but_dead:
            raise InputError(f"{len(names)} {things} are named, but there are {sizes[things]}. Name each one.")


def _check_codes(spec: ModelSpec, patterns: Patterns, data: Histories) -> None:
    unknown = data.events >= patterns.events
    if unknown.any():
        row, occasion = np.argwhere(unknown)[0]
        raise InputError(
            f"{data.describe(row)} has the code {data.codes[data.events[row, occasion]]} at occasion "
            f"{occasion + 1}, but {spec.pattern_source} has event columns only for "
            f"{', '.join(data.codes[: patterns.events])}. Correct the history, or use a pattern with more events."
        )


def check_intervals(intervals: tuple[float, ...], data: Histories) -> None:
    if len(intervals) != data.occasions - 1:
        raise InputError(
            f"{plural(len(intervals), 'interval')} given, but {data.occasions} occasions have "
            f"{data.occasions - 1} between them. Give one length for each."
        )
    if not all(math.isfinite(length) and length >= 0 for length in intervals):
        raise InputError("the length of an interval must be 0 or more. Correct the intervals.")
