"""Index arithmetic on ragged and repeated rows."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets(lengths: Array) -> Array:
    """Where each run begins when runs are laid end to end, followed by the total length."""
    result = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=result[1:])
    return result


def expand(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """For the runs `range(start, start + length)` laid end to end: each item's run and value."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) + (starts - offsets(lengths)[:-1])[run]


def consecutive(numbers: Iterable[int]) -> list[list[int]]:
    """Split where one is not the last plus 1, so that 1, 2, 3, 5 gives [1, 2, 3] and [5]."""
    return [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]


def distinct(keys: Array) -> tuple[Array, Array]:
    """The sorted distinct keys (non-negative integers), and each key's place among them."""
    span = int(keys.max()) + 1 if len(keys) else 0
    if span > 8 * len(keys) + 4096:
        return np.unique(keys, return_inverse=True)
    present = np.zeros(span, bool)
    present[keys] = True
    values = np.flatnonzero(present)
    place = np.empty(span, np.int64)
    place[values] = np.arange(len(values))
    return values, place[keys]


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The index of each distinct row's first appearance, in order, and each row's place among those."""
    if table.size == 0:
        return np.arange(min(len(table), 1)), np.zeros(len(table), np.int64)
    table = np.ascontiguousarray(table)
    whole_rows = table.view(np.dtype((np.void, table.itemsize * table.shape[1]))).ravel()
    _, first, inverse = np.unique(whole_rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return first[order], place[inverse]
