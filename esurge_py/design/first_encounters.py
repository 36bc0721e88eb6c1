"""What the event pattern says about encounters, above all the first."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.cells import Cells
from esurge_py.design.model import Design
from esurge_py.design.schedule import ANY_STATE, Schedule, event_ages
from esurge_py.language.gepat import Patterns, Step


def support(steps: Sequence[Step], size: int) -> Array:
    """Where the product of these steps, which starts from `size` states, is not zero.

    The result is (size, columns of the last step). With no steps, it is the identity.
    """
    return reduce(np.matmul, (np.array(step.rows) != "-" for step in steps), np.eye(size, dtype=bool))


def leads_to(cells: Cells, patterns: Patterns) -> Array:
    """(entries, events). The events in which each entry of an event step can end."""
    return support(patterns.event[cells.number :], cells.step.shape[1])[cells.entry_to]


def missable(cells: Cells, patterns: Patterns) -> Array:
    """(entries,). Those of an event step that lead only to 'not seen', in a row with a letter."""
    unseen = ~leads_to(cells, patterns)[:, 1:].any(axis=1)
    return unseen & np.isin(cells.entry_from, cells.entry_from[cells.entry_free])


def certain_at_first(cells: Cells, patterns: Patterns) -> Array:
    """For each entry of an event step, its value given that the animal is seen, where that is certain.

    That holds in a row with just one way to be seen, whose other cells lead only to 'not seen'.
    """
    visible = leads_to(cells, patterns)[:, 1:].any(axis=1)
    ways = np.bincount(cells.entry_from, visible)[cells.entry_from]
    return np.where(cells.entry_free & (ways == 1), visible, np.nan)


def rows_at_first(cells: Cells, patterns: Patterns) -> Array:
    """The rows of an event step that a newly marked animal can reach."""
    starting = np.append(support(patterns.initial, 1)[0], False)
    return starting @ support(patterns.event[: cells.number - 1], patterns.states)


def rows_ever(cells: Cells, patterns: Patterns) -> Array:
    """The rows of any step that an animal can reach at some time."""
    earlier = patterns.of(cells.kind)[: cells.number - 1]
    if cells.kind == "initial":
        return support(earlier, 1)[0]
    states, moves = np.append(support(patterns.initial, 1)[0], False), support(patterns.transition, patterns.states)
    while (wider := states | states @ moves).sum() > states.sum():
        states = wider
    return states @ support(earlier, patterns.states)


def anywhere(design: Design, kind: str) -> Array:
    """Where a kind's matrix can be other than 0, in any slot."""
    supports: list[Any] = []
    for step in design.of(kind):
        # An interval of 0, or a '.' after a capture step, can undo a fixed value.
        captures = design.spec.captures_in(kind, step.cells.number)
        is_open = captures or design.is_timed(step) or design.spec.arrangement.waits_in_gaps
        supports.append(step.cells.symbols != "-" if is_open else step.matrix_support.any(axis=0))
    return reduce(np.matmul, supports)


def states_yet_seen(design: Design) -> Array:
    """(states,). Those from which an animal may yet be seen. The others cannot precede a sighting."""
    moves, yet_seen = anywhere(design, "transition"), anywhere(design, "event")[:, 1:].any(axis=1)
    while (wider := yet_seen | moves @ yet_seen).sum() > yet_seen.sum():
        yet_seen = wider
    return np.asarray(yet_seen)


def impossible_at(design: Design, data: Histories, row: int) -> int | None:
    """The occasion, from 0, at which no state is left that could give this row's events, whatever the free betas.

    This is the forward recursion on booleans: states <- (states @ T_{t-1}) & B_t[:, event], with `states` (states,),
    and T and B true wherever a probability can be other than 0.
    """
    one = data.take(np.array([row]))
    own, events, times = Schedule.of(design.spec, one), one.events[0], np.arange(data.occasions)
    ages = np.maximum(times - own.age_origin, 0)
    at_event = event_ages(design.spec, one.events, np.zeros_like(times), times, ages)

    def possible(kind: str, time: int, age: Array) -> Array:
        steps = design.of(kind)
        slot = steps[0].cells.slot(np.asarray(time), age, one.group[0])
        return reduce(np.matmul, (step.matrix_support[step.slot_matrix[slot]] for step in steps))

    start = int(own.start[0])
    states = np.append(possible("initial", start, ages[start])[0], False)
    if own.state[0] != ANY_STATE:
        states = np.arange(len(states)) == own.state[0]
    for time in range(start, len(events)):
        if time > start:
            states = states @ possible("transition", time - 1, ages[time - 1])
        if events[time] != UNOBSERVED:
            states = states & possible("event", time, at_event[time])[:, events[time]]
        if not states.any():
            return time
    return None


def reveal_state(patterns: Patterns, codes: Array) -> bool:
    """Whether each of these first events is possible in one initial state only."""
    starting = support(patterns.initial, 1)[0]
    return bool((support(patterns.event, patterns.states)[:-1][starting][:, codes].sum(axis=0) <= 1).all())
