"""Counts that describe a data set."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories


def by_occasion(data: Histories) -> dict[str, Array]:
    ever = data.last >= 0
    seen = data.count @ data.seen
    lost = np.bincount(data.last[ever], (data.count * data.removed)[ever], data.occasions)
    new = np.bincount(data.first[ever], data.count[ever], data.occasions)
    return {
        "occasion": np.arange(1, data.occasions + 1),
        "seen": seen,
        "new": new,
        "lost": lost,
        "released": seen - lost,
    }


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
