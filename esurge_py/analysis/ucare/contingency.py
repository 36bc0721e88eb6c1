"""Testing one table, and the three ways of pooling a sparse one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from esurge_py.base.arrays import Array

_ENOUGH = 2


@dataclass(frozen=True)
class Outcome:
    statistic: float = 0.0
    df: int = 0

    def __add__(self, other: "Outcome") -> "Outcome":
        return Outcome(self.statistic + other.statistic, self.df + other.df)


def expected(table: Array) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / (table.sum() or 1)


def independence(table: Array) -> Outcome:
    """Pearson's test, or Fisher's, turned into a chi-square, where an expected count is below 2."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return Outcome()
    df, fitted = (table.shape[0] - 1) * (table.shape[1] - 1), expected(table)
    if fitted.min() >= _ENOUGH or df > 1:
        return Outcome(float(((table - fitted) ** 2 / fitted).sum()), df)
    from scipy.stats import fisher_exact

    p = fisher_exact(table.round().astype(np.int64)).pvalue
    return Outcome(0.0 if p > 1 - 1e-9 else float(chdtri(1, max(p, 1e-300))), 1)


def pool_ends(table: Array) -> Array:
    """For two rows: merge the last two columns, turning the table round to eat the sparser end next."""
    while table.shape[1] > 2 and expected(table).min() < _ENOUGH:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    return table


def _lowest(fitted: Array) -> tuple[int, int]:
    column, row = divmod(int(fitted.T.argmin()), len(fitted))
    return row, column


def _merge_rows(table: Array, row: int, among: int) -> Array:
    """Add the smallest other row among the first `among` to this one."""
    totals = table[:among].sum(axis=1).astype(float)
    totals[row] = np.inf
    table = table.copy()
    table[row] += table[totals.argmin()]
    return np.delete(table, totals.argmin(), axis=0)


def _merge_columns(table: Array, column: int) -> Array:
    return _merge_rows(table.T, column, table.shape[1]).T


def pool_lowest(table: Array) -> Array:
    """Merge the row or column of the lowest expected count, down to 2 by 2."""
    while min(table.shape) > 1 and table.size > 4 and expected(table).min() < _ENOUGH:
        row, column = _lowest(expected(table))
        if len(table) == 2 or (table.shape[1] > 2 and table[row].mean() > table[:, column].mean()):
            table = _merge_columns(table, column)
        else:
            table = _merge_rows(table, row, len(table))
    return table


def pool_mixtures(table: Array, states: int) -> Array:
    """The last `states` rows are bases, which are never merged."""
    while True:
        fitted, mixtures = expected(table), len(table) - states
        row, column = _lowest(fitted)
        wide = table.shape[1] > states + 1
        if row >= mixtures and not wide:
            row, column = _lowest(fitted[:mixtures])
        if fitted[row, column] >= _ENOUGH or not (wide or mixtures > 1):
            return table
        if wide and (row >= mixtures or mixtures == 1 or table[row].mean() > table[:, column].mean()):
            table = _merge_columns(table, column)
        else:
            table = _merge_rows(table, row, mixtures)


def mixture(table: Array, states: int) -> Outcome:
    """Whether the upper rows are mixtures of the bases below them. The fit is by EM."""
    bases, mixed = table[-states:], table[:-states][table[:-states].any(axis=1)]
    if not bases.any(axis=1).all() or not len(mixed) or table.shape[1] <= states:
        return Outcome()
    shapes, weights = _shares(bases + 0.5), np.full((len(mixed), states), 1 / states)
    for _ in range(50_000):
        ratio = mixed / np.maximum(weights @ shapes, 1e-300)
        new = _shares(bases + shapes * (weights.T @ ratio)), _shares(weights * (ratio @ shapes.T))
        change = max(abs(new[0] - shapes).max(), abs(new[1] - weights).max())
        shapes, weights = new
        if change < 1e-10:
            break
    observed = np.vstack([mixed, bases])
    fitted = np.vstack([weights @ shapes, shapes]) * observed.sum(axis=1, keepdims=True)
    counted = (observed > 0) & (fitted >= 0.01)
    statistic = (observed[counted] * (observed[counted] / fitted[counted] - 1)).sum()
    return Outcome(max(float(statistic), 0.0), len(mixed) * (table.shape[1] - states))


def _shares(table: Array) -> Array:
    return table / table.sum(axis=1, keepdims=True)
