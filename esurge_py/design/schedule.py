"""Where each history starts and ends, and the ages that it meets on the way. Everything counts from 0.

With sessions of two visits each, 00 01 10 starts at occasion 2, in the state of its first event. Its events have the
ages 0 0 and 0 1: only its last visit follows a capture in the same session.
"""

from dataclasses import dataclass, fields

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.language.conditioning import Divisor
from esurge_py.language.statement import ModelSpec

ANY_STATE = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """Each array is (rows of the data,).

    Attributes:
        start, end: The occasions of the initial vector and of the last event. A loss on capture ends a history.
        last: Its last sighting, or -1 for none.
        divisor_end: The last occasion of the event that it is conditioned on.
        age_origin: The last occasion at the first age. So an animal's age depends only on its events so far, and the
            probabilities of all histories sum to 1.
        state: The state in which it is known to start, or `ANY_STATE`.
    """

    start: Array
    end: Array
    last: Array
    divisor_end: Array
    age_origin: Array
    state: Array

    @classmethod
    def of(cls, spec: ModelSpec, data: Histories) -> "Schedule":
        condition, final = spec.condition, np.full(len(data.count), data.occasions - 1)
        start = np.zeros_like(data.first) if condition.from_first_occasion else data.first
        divisor_end = final if condition.divisor is Divisor.SEEN_AT_ALL else start
        state = np.full(len(start), ANY_STATE)
        if condition.from_first_session:
            start, divisor_end = (
                bound[np.array(spec.arrangement.sessions)[data.first]] for bound in session_bounds(spec)
            )
            state = data.events[np.arange(len(start)), data.first].astype(np.int64) - 1
        return cls(
            start=start,
            end=np.where(data.removed & (data.last >= 0), data.last, final),
            last=data.last,
            divisor_end=divisor_end,
            age_origin=np.where(data.last < 0, data.occasions, data.first) if spec.ages_from_capture else start,
            state=state,
        )

    def take(self, rows: Array) -> "Schedule":
        return Schedule(**{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def followed_by(self, other: "Schedule") -> "Schedule":
        return Schedule(**{f.name: np.append(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)})


def session_bounds(spec: ModelSpec) -> tuple[Array, Array]:
    """(sessions,) each. Their first and last occasions."""
    firsts = np.flatnonzero(np.diff(spec.arrangement.sessions, prepend=-1))
    return firsts, np.append(firsts[1:], len(spec.arrangement.sessions)) - 1


def event_ages(spec: ModelSpec, events: Array, row: Array, time: Array, age: Array) -> Array:
    """The age of the event at each (row, time), where transitions have this `age`. `events` is (rows, occasions)."""
    if not spec.arrangement.sessions:
        return age
    seen = events > 0
    earlier = np.cumsum(seen, axis=1, dtype=np.int16) - seen
    opening = session_bounds(spec)[0][np.array(spec.arrangement.sessions)[time]]
    return (earlier[row, time] > earlier[row, opening]).astype(np.int64)
