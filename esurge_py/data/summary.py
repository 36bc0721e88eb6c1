"""Counts that describe a data set."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories


def by_occasion(data: Histories) -> dict[str, Array]:
    ever = data.last >= 0
    seen = data.count @ data.seen
    lost = np.bincount(data.last[ever], np.where(data.removed, data.count, 0.0)[ever], data.occasions)
    new = np.bincount(data.first[ever], data.count[ever], data.occasions)
    return {
        "occasion": np.arange(1, data.occasions + 1),
        "seen": seen,
        "new": new,
        "lost": lost,
        "released": seen - lost,
    }


def by_interval(data: Histories) -> dict[str, Array]:
    """For known fates. An animal is censored in the first interval after the last in which it was followed."""
    followed = data.seen[:, 1:] & (data.first[:, None] < np.arange(1, data.occasions))
    totals = by_occasion(data)
    return {
        "interval": totals["occasion"][:-1],
        "entered": totals["new"][:-1],
        "censored": _ending_alive(data)[:-1],
        "followed": data.count @ followed,
        "died": data.count @ (data.events[:, 1:] == 2),
    }


def by_day(data: Histories) -> dict[str, Array]:
    """For nests. A failure is counted on the day on which it was discovered."""
    known = np.cumsum(data.events[:, ::-1] == 1, axis=1)[:, ::-1] > 0
    totals = by_occasion(data)
    return {
        "day": totals["occasion"],
        "found": totals["new"],
        "known active": data.count @ (known & (data.first[:, None] <= np.arange(data.occasions))),
        "failures": data.count @ (data.events == 2),
        "ended without failure": _ending_alive(data),
    }


def _ending_alive(data: Histories) -> Array:
    alive = data.events[np.arange(len(data.events)), data.last] == 1
    return np.bincount(data.last[alive], data.count[alive], data.occasions)


def event_counts(data: Histories) -> Array:
    """Occasions by codes; the last column counts '.'."""
    codes = len(data.codes) + 1
    return np.array([np.bincount(column % codes, data.count, codes) for column in data.events.T])


def m_array(data: Histories) -> Array:
    """Releases at each occasion by the occasion of their next encounter."""
    row, time = data.seen.nonzero()
    again = row[1:] == row[:-1]
    cell = time[:-1][again] * data.occasions + time[1:][again]
    return np.bincount(cell, data.count[row[1:][again]], data.occasions**2).reshape(data.occasions, -1)
