"""The components of each test, for one set of animals."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass

import numpy as np

from esurge_py.analysis.ucare.contingency import (
    Outcome,
    expected,
    independence,
    mixture,
    pool_ends,
    pool_lowest,
    pool_mixtures,
)
from esurge_py.base.arrays import Array

SINGLE_STATE = ("3.SR", "3.SM", "2.CT", "2.CL")
MULTISTATE = ("WBWA", "3G.SR", "3G.Sm", "M.ITEC", "M.LTEC")


@dataclass(frozen=True)
class Component:
    """`occasion` and `state` count from 1. Only 3.SR and 2.CT are `signed`."""

    test: str
    occasion: int
    state: int | None
    outcome: Outcome
    signed: float | None = None
    _: KW_ONLY
    group: str = ""
    cohort: int | None = None


@dataclass(frozen=True, eq=False)
class _Animals:
    """Each animal at one occasion. States count from 0, with -1 for none; `wait` is 0 for the very next."""

    count: Array
    before: Array
    now: Array
    after: Array
    wait: Array

    def table(self, who: Array, rows: Array, height: int, columns: Array, width: int) -> Array:
        cells = rows[who].astype(np.int64) * width + columns[who]
        return np.bincount(cells, self.count[who], height * width).reshape(height, width)


def _occasions(states: Array, count: Array, removed: Array) -> Iterator[tuple[int, _Animals]]:
    """Occasions 2 to K-1. An animal that is removed at an occasion is no part of that occasion's tables."""
    rows, occasions = np.arange(len(states)), states.shape[1]
    times = np.where(states >= 0, np.arange(occasions), occasions)
    following = np.minimum.accumulate(times[:, ::-1], axis=1)[:, ::-1]
    before = states[:, 0]
    for time in range(1, occasions - 1):
        next_time = following[:, time + 1]
        after = np.where(next_time < occasions, states[rows, np.minimum(next_time, occasions - 1)], -1)
        released = np.where(removed & (after < 0), 0, count)
        yield time + 1, _Animals(released, before, states[:, time], after, next_time - time - 1)
        before = np.where(states[:, time] >= 0, states[:, time], before)


def _signed(test: str, occasion: int, table: Array) -> Component:
    outcome = independence(table)
    sign = np.sign(table[0, 0] - expected(table)[0, 0])
    return Component(test, occasion, None, outcome, float(sign * outcome.statistic**0.5) or 0.0)  # Never -0.0.


def single_state(seen: Array, count: Array, removed: Array) -> Iterator[Component]:
    for occasion, a in _occasions(seen.astype(np.int16) - 1, count, removed):
        left, here, again = seen.shape[1] - occasion, a.now >= 0, a.after >= 0
        yield _signed("3.SR", occasion, a.table(here, a.before < 0, 2, ~again, 2))
        yield Component(
            "3.SM", occasion, None, independence(pool_ends(a.table(here & again, a.before < 0, 2, a.wait, left)))
        )
        known = (here | (a.before >= 0)) & again
        if left > 1:
            yield _signed("2.CT", occasion, a.table(known, here, 2, a.wait > 0, 2))
        if left > 2:
            table = a.table(known & (a.wait > 0), here, 2, a.wait - 1, left - 1)
            yield Component("2.CL", occasion, None, independence(pool_ends(table)))


def multistate(states: Array, size: int, count: Array, removed: Array, always_df: bool) -> Iterator[Component]:
    """With `always_df`, a 3G.SR component counts 1 df even if it cannot be tested, as in R2ucare."""
    for occasion, a in _occasions(states, count, removed):
        left, old, again = states.shape[1] - occasion, a.before >= 0, a.after >= 0
        for state in range(size):
            here = a.now == state
            memory = independence(pool_lowest(a.table(here & old & again, a.before, size, a.after, size)))
            transience = independence(a.table(here, old, 2, ~again, 2))
            if always_df and here.any():
                transience = Outcome(transience.statistic, 1)
            tables = [
                a.table(here & again, old, 2, a.wait * size + a.after, left * size),
                a.table(here & old, a.before, size, ~again, 2),
                *(
                    a.table(here & old & (a.after == next_state), a.before, size, a.wait, left)
                    for next_state in range(size)
                ),
            ]
            rest = sum((independence(pool_lowest(table)) for table in tables if table.any()), Outcome())
            for test, outcome in zip(MULTISTATE, (memory, transience, rest), strict=False):
                yield Component(test, occasion, state + 1, outcome)
        known, rows = (old | (a.now >= 0)) & again, np.where(a.now >= 0, size + a.now, a.before)
        if left > 1:
            table = a.table(known, rows, 2 * size, np.where(a.wait > 0, size + a.after, a.after), 2 * size)
            yield Component("M.ITEC", occasion, None, mixture(pool_mixtures(table, size), size))
        if left > 2:
            table = a.table(known & (a.wait > 0), rows, 2 * size, (a.wait - 1) * size + a.after, (left - 1) * size)
            yield Component("M.LTEC", occasion, None, mixture(pool_mixtures(table, size), size))
