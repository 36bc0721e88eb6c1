"""From `Columns` back to a phrase that gives them, in numbered levels of f, to, t, a and g.

With juveniles in groups 2 and 4, and two age classes:

    sex                g(1 2,3 4)
    trueage(0,1:100)   g(2 4).a(1)+[g(1 3)&[g(2 4).a(2)]]
    linear(trueage)    [g(1 3,2 4).a]*x(1), with the ages as a new external covariate

Only the columns are looked at, so a new keyword needs nothing here.
"""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from esurge_py.base.arrays import Array, distinct
from esurge_py.base.naming import runs
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Columns, Multipliers

# Where several would do, the earlier is used.
_FACTORS = ("g", "t", "a", "f", "to")
_Item = TypeVar("_Item")


class UnspellableError(Exception):
    """No phrase of E-SURGE's words gives these columns."""


class Speller:
    """Collects the covariates that its phrases need.

    Attributes:
        external: The values of x(1), x(2) and so on.
        individual: For xind(1), xind(2) and so on, the index among the data's covariates.
    """

    def __init__(self, multipliers: Multipliers) -> None:
        self._multipliers = multipliers
        self.external: list[tuple[float, ...]] = []
        self.individual: list[int] = []

    def phrase(self, columns: Columns, cells: Cells, factor: str = "") -> str:
        """It gives these columns in order, less the empty ones. `factor` is tried first."""
        columns = columns.compact()
        if all(column.is_plain for column in columns.columns) and (columns.value == 1).all():
            if not factor and len(columns.columns) == 1 and columns.covered().all():
                return "i"
            for name in filter(None, (factor, *_FACTORS)):
                if lumps := _lumps(columns, cells.levels(name)):
                    return _listed(name, lumps, cells)
        return joined("+", [self._column(columns.select(np.array([k])), cells) for k in range(len(columns.columns))])

    def _column(self, one: Columns, cells: Cells) -> str:
        """The product of where it is, its values, each of its individual covariates, and its random effect."""
        column, covered = one.columns[0], np.unique(one.cell)
        values = np.bincount(one.cell, one.value, len(cells))
        multiplier = np.zeros(len(cells), np.int64)
        multiplier[one.cell] = one.multiplier
        products = [self._multipliers.all[number] for number in multiplier[covered]]
        is_mixed = (multiplier[one.cell] != one.multiplier).any() or len(set(map(len, products))) > 1
        if is_mixed or column.random not in ("", "ind"):
            raise UnspellableError
        parts, reached = [], np.ones(len(cells), bool)
        if (values[covered] != 1).any() or (column.covariate and not products[0]):
            levels, slope, reached = _by_level(cells, covered, values[covered])
            parts.append(f"{levels}*x({_number(self.external, tuple(slope.tolist()))})")
        for indices in np.array(products, np.int64).T:
            if (indices == indices[0]).all():
                parts.append(f"xind({_number(self.individual, int(indices[0]))})")
            else:
                levels, by_level, inside = _by_level(cells, covered, indices)
                parts.append(f"{levels}*xind({','.join(str(_number(self.individual, k)) for k in by_level.tolist())})")
                reached = reached & inside
        if column.random:
            parts.append("ind")
        where = region(cells, np.isin(np.arange(len(cells)), covered), np.flatnonzero(reached))
        return _crossed([where, *parts])


def region(cells: Cells, wanted: Array, among: Array) -> str:
    """One column that covers the `wanted` cells, a mask, and no other of those in `among`. Empty if there are none."""
    if wanted[among].all():
        return "i"
    if not wanted[among].any():
        return ""
    factor = _deciding(cells, among, wanted[among])[0]
    level = cells.levels(factor)[among]
    alike: dict[str, list[int]] = {}
    for number in np.unique(level).tolist():
        alike.setdefault(region(cells, wanted, among[level == number]), []).append(number)
    return joined("&", [_crossed([_listed(factor, [lump], cells), rest]) for rest, lump in alike.items() if rest])


def joined(operator: str, operands: Iterable[str]) -> str:
    """Empty operands are left out. Brackets are generous around `&` and `>`, as in E-SURGE's own files."""
    operands = [operand for operand in operands if operand]
    if len(operands) == 1:
        return operands[0]
    looser = {"+": "+&", ".": "+&>"}.get(operator, "+&>.*")
    return operator.join(_bracketed(operand, looser) for operand in operands)


def level_list(lumps: Iterable[Sequence[int]]) -> str:
    """
    >>> level_list([[1, 2], [3, 4, 5, 8]])
    '1 2,3:5 8'
    """
    return ",".join(" ".join(runs(lump, through=":")) for lump in lumps)


def _bracketed(phrase: str, operators: str) -> str:
    outside, removed = phrase, 1
    while removed:
        outside, removed = re.subn(r"[\[(][^\[\]()]*[\])]", "", outside)
    return f"[{phrase}]" if set(outside) & set(operators) else phrase


def _crossed(phrases: Iterable[str]) -> str:
    return joined(".", [phrase for phrase in phrases if phrase != "i"]) or "i"


def _listed(factor: str, lumps: list[list[int]], cells: Cells) -> str:
    if lumps == [[level] for level in range(1, cells.level_count(factor) + 1)]:
        return factor
    return f"{factor}({level_list(lumps)})"


def _number(known: list[_Item], item: _Item) -> int:
    if item not in known:
        known.append(item)
    return known.index(item) + 1


def _lumps(columns: Columns, level: Array) -> list[list[int]]:
    """The levels that each column covers; or nothing, if some column covers only part of one."""
    counts = np.zeros((len(columns.columns), level.max() + 1), np.int64)
    np.add.at(counts, (columns.column, level[columns.cell]), 1)
    if ((counts != 0) & (counts != np.bincount(level))).any():
        return []
    return [np.flatnonzero(row).tolist() for row in counts]


def _combinations(cells: Cells, among: Array, factors: Iterable[str]) -> Array:
    """A number for each of these cells, the same for those that agree in these factors."""
    key = np.zeros(len(among), np.int64)
    for factor in factors:
        key = key * (cells.level_count(factor) + 1) + cells.levels(factor)[among]
    return distinct(key)[1]


def _deciding(cells: Cells, among: Array, values: Array) -> list[str]:
    """Factors whose levels settle the values of these cells, with none to spare."""
    kept = list(_FACTORS)
    for factor in reversed(_FACTORS):
        rest = [other for other in kept if other != factor]
        key = _combinations(cells, among, rest)
        table = np.zeros(key.max() + 1, values.dtype)
        table[key] = values
        if (table[key] == values).all():
            kept = rest
    return kept


def _by_level(cells: Cells, covered: Array, values: Array) -> tuple[str, Array, Array]:
    """What stands before a `*` that gives these cells their values; each of its columns' value; and its cells.

    `covered` lists cells, and `values` has one for each. The phrase crosses the factors that decide the values, and
    lumps the levels that behave alike. `key` is (cells,), and numbers that product's columns with the first factor
    fastest, as `.` does. The last result is a mask, (cells,), which may hold more than `covered`.
    """
    factors = _deciding(cells, covered, values)
    key, inside = np.zeros(len(cells), np.int64), np.ones(len(cells), bool)
    lists: list[str] = []
    for factor in reversed(factors):
        level = cells.levels(factor)
        rest = _combinations(cells, covered, [other for other in factors if other != factor])
        alike: dict[object, list[int]] = {}
        for number in np.unique(level[covered]).tolist():
            own = level[covered] == number
            behaviour = frozenset(zip(rest[own].tolist(), values[own].tolist(), strict=True))
            # Readers expect a value for each time and age, even where two are equal.
            alike.setdefault(number if factor in ("t", "a") else behaviour, []).append(number)
        place = np.full(level.max() + 1, -1)
        for index, lump in enumerate(alike.values()):
            place[lump] = index
        key, inside = key * len(alike) + place[level], inside & (place[level] >= 0)
        lists.insert(0, _listed(factor, list(alike.values()), cells))
    columns = np.unique(key[inside])
    by_column = np.full(len(columns), values[0])
    by_column[np.searchsorted(columns, key[covered])] = values
    return _bracketed(_crossed(lists), "."), by_column, inside
