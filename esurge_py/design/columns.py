"""Sparse design columns and GEMACO's algebra on them.

Each column will have one beta. For an animal with the profile z (its covariates, then its random effects), a cell's
linear predictor is the sum, over the cell's entries, of

    beta[column] * value * (the product of z[k] for each k of the entry's multiplier).
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct, expand, offsets
from esurge_py.design.splines import Curved, Spline

# The indices of the covariates whose product multiplies an entry: (0, 0) is the first one squared, and () is 1.
Multiplier = tuple[int, ...]
_LARGEST_FACTORISED = 1_000
# The SD of an effect of each animal, or of each cluster; a penalised column; and the SD of a set of those.
INDIVIDUAL, CLUSTER, PENALISED, DEVIATION = "ind", "group", "penalised", "deviation"


@dataclass(frozen=True)
class Column:
    """What is known of a column beyond its entries.

    Attributes:
        others: It comes from the keyword `others`.
        covariate: Its beta is a slope.
        random: Empty for a fixed effect; else one of the four kinds above.
        clusters: For an effect of clusters of groups, each group's cluster, or -1.
        penalty: The name that penalised columns share with their SD, and a smooth's with its slope.
        spline: That of a smooth.
        table_columns: Those of the covariate table on which it is a slope.
    """

    label: str
    _: KW_ONLY
    others: bool = False
    covariate: bool = False
    random: str = ""
    clusters: tuple[int, ...] = ()
    table_columns: tuple[int, ...] = ()
    penalty: str = ""
    spline: Spline | None = None

    @property
    def is_plain(self) -> bool:
        return not (self.covariate or self.random)

    @property
    def is_new_deviation(self) -> bool:
        """An SD that E-SURGE lacks: of penalised effects, or of clusters that are not groups."""
        return self.random == DEVIATION or (self.random == CLUSTER and not self.clusters)

    def times(self, other: "Column") -> "Column":
        """Each level of a factor that is crossed with penalised columns has an SD of its own."""
        is_penalised = self.penalty or other.penalty
        return Column(
            _crossed(self.label, other.label),
            others=self.others or other.others,
            covariate=self.covariate or other.covariate,
            random=self.random or other.random,
            clusters=self.clusters or other.clusters,
            table_columns=self.table_columns + other.table_columns,
            penalty=_crossed(self.penalty or self.label, other.penalty or other.label) if is_penalised else "",
            spline=self.spline or other.spline,
        )


def _crossed(*labels: str) -> str:
    return ".".join(label for label in labels if label != "i") or "i"


class Multipliers:
    """Numbers the products of individual covariates that multiply design entries. 0 is no covariate."""

    def __init__(self) -> None:
        self.all: list[Multiplier] = [()]

    def number(self, multiplier: Multiplier) -> int:
        multiplier = multiplier if isinstance(multiplier, Curved) else tuple(sorted(multiplier))
        if multiplier not in self.all:
            self.all.append(multiplier)
        return self.all.index(multiplier)

    def product(self, left: Array, right: Array) -> Array:
        """Entry by entry, the number of the product of two numbered multipliers."""
        if not (left.any() and right.any()):
            # One side is all 0, which changes nothing.
            return left + right
        known = len(self.all)
        pairs, place = distinct(left * known + right)
        return np.array([self.number(_product(self.all[p // known], self.all[p % known])) for p in pairs])[place]


def _product(a: Multiplier, b: Multiplier) -> Multiplier:
    curved = next((one for one in (a, b) if isinstance(one, Curved)), None)
    return (*a, *b) if curved is None else Curved.of((*a, *b), curved.covariate, curved.spline, curved.number)


@dataclass(frozen=True, eq=False, kw_only=True)
class Columns:
    """The entries of a (cells, columns) matrix. A stored 0 still covers its cell.

    Over four cells, `g.t(1)` is:

    >>> males, females = np.array([1, 1, 0, 0]), np.array([0, 0, 1, 1])
    >>> g = Columns.side_by_side([Columns.indicator(males, Column("g(1)")), Columns.indicator(females, Column("g(2)"))])
    >>> crossed = g.product(Columns.indicator(np.array([1, 0, 1, 0]), Column("t(1)")), Multipliers())
    >>> [column.label for column in crossed.columns], crossed.matrix().toarray().T.tolist()
    (['g(1).t(1)', 'g(2).t(1)'], [[1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]])

    Attributes:
        cells: How many there are.
        cell, column, value: (entries,).
        multiplier: (entries,). A number from `Multipliers`.
    """

    cells: int
    columns: tuple[Column, ...]
    cell: Array
    column: Array
    value: Array
    multiplier: Array

    @classmethod
    def indicator(cls, mask: Array, column: Column, multiplier: int = 0) -> "Columns":
        cell = np.flatnonzero(mask)
        return cls(
            cells=len(mask),
            columns=(column,),
            cell=cell,
            column=np.zeros(len(cell), np.int64),
            value=np.ones(len(cell)),
            multiplier=np.full(len(cell), multiplier, np.int64),
        )

    @classmethod
    def of_levels(cls, level: Array, labels: Sequence[str]) -> "Columns":
        """A column for each label. `level` is (cells,), and counts from 0."""
        every = cls.indicator(np.ones(len(level), bool), Column(""))
        return replace(every, columns=tuple(map(Column, labels)), column=level)

    @classmethod
    def side_by_side(cls, parts: Sequence["Columns"]) -> "Columns":
        starts = offsets(np.array([len(part.columns) for part in parts]))
        return cls(
            cells=parts[0].cells,
            columns=tuple(column for part in parts for column in part.columns),
            cell=np.concatenate([part.cell for part in parts]),
            column=np.concatenate([part.column + start for part, start in zip(parts, starts, strict=False)]),
            value=np.concatenate([part.value for part in parts]),
            multiplier=np.concatenate([part.multiplier for part in parts]),
        )

    def covered(self) -> Array:
        """The cells that have a fixed effect."""
        mask = np.zeros(self.cells, bool)
        mask[self.cell[~self.is_random()[self.column]]] = True
        return mask

    def touched(self) -> Array:
        """(cells,). Those that have any entry."""
        return np.bincount(self.cell, minlength=self.cells) > 0

    def is_penalised(self) -> Array:
        """(columns,)."""
        return np.array([column.random == PENALISED for column in self.columns], bool)

    def is_random(self) -> Array:
        """(columns,)."""
        return np.array([bool(column.random) for column in self.columns], bool)

    def entries(self, which: Array) -> "Columns":
        return replace(
            self,
            cell=self.cell[which],
            column=self.column[which],
            value=self.value[which],
            multiplier=self.multiplier[which],
        )

    def select(self, columns: Array) -> "Columns":
        place = np.full(len(self.columns), -1)
        place[columns] = np.arange(len(columns))
        kept = self.entries(place[self.column] >= 0)
        return replace(kept, columns=tuple(self.columns[c] for c in columns), column=place[kept.column])

    def compact(self) -> "Columns":
        """Without the columns that have no entry."""
        used = np.flatnonzero(np.bincount(self.column, minlength=len(self.columns)))
        return self if len(used) == len(self.columns) else self.select(used)

    def merged(self) -> "Columns":
        """With only the first entry of each cell and column."""
        return self.entries(np.unique(self.cell * len(self.columns) + self.column, return_index=True)[1])

    def overruled(self) -> Array:
        """(entries,). Those that differ from the first of their cell and column, and so are lost when `merged`."""
        _, first, place = np.unique(self.cell * len(self.columns) + self.column, return_index=True, return_inverse=True)
        return (self.value != self.value[first][place]) | (self.multiplier != self.multiplier[first][place])

    def lumped(self, lumps: Sequence[Sequence[int]], columns: Sequence[Column]) -> "Columns":
        """One new column for each lump of the present ones, still to be `merged`."""
        old = np.array([index for lump in lumps for index in lump], np.int64)
        new = np.repeat(np.arange(len(lumps)), [len(lump) for lump in lumps])
        entry, match = _join(self.column, old, len(self.columns))
        return replace(self.entries(entry), columns=tuple(columns), column=new[match])

    def summed(self, column: Column) -> "Columns":
        """All the entries, in this one column."""
        return replace(self, columns=(column,), column=np.zeros_like(self.column))

    def union(self, other: "Columns") -> "Columns":
        """`&`: the k-th columns of both sides become one, still to be `merged`. The longer side's others stay."""
        width = len(self.columns)
        columns = [
            replace(a.times(b), label=f"[{a.label}&{b.label}]")
            for a, b in zip(self.columns, other.columns, strict=False)
        ]
        columns += max(self.columns, other.columns, key=len)[len(columns) :]
        both = Columns.side_by_side([self, other])
        column = np.where(both.column < width, both.column, both.column - width)
        return replace(both, columns=tuple(columns), column=column)

    def product(self, other: "Columns", multipliers: Multipliers) -> "Columns":
        """All products of columns, this side varying fastest, without the empty ones.

        With w columns on this side, column j w + i is A[cell, i] * B[cell, j] in each cell, before the empty ones go.
        """
        left, right = _join(self.cell, other.cell, self.cells)
        width = len(self.columns)
        pairs, column = distinct(other.column[right] * width + self.column[left])
        limits.check(len(pairs), limits.PRODUCT_COLUMNS, "columns in one product", "Cross fewer factors.")
        return Columns(
            cells=self.cells,
            columns=tuple(self.columns[pair % width].times(other.columns[pair // width]) for pair in pairs.tolist()),
            cell=self.cell[left],
            column=column,
            value=self.value[left] * other.value[right],
            multiplier=multipliers.product(self.multiplier[left], other.multiplier[right]),
        )

    def matrix(self) -> sparse.csr_array:
        """With a block of rows for each multiplier, since multipliers are independent of one another."""
        height = self.cells * (int(self.multiplier.max(initial=0)) + 1)
        rows = self.multiplier * self.cells + self.cell
        return sparse.csr_array((self.value, (rows, self.column)), shape=(height, len(self.columns)))

    def spans_intercept(self) -> bool:
        """Whether some sum of the fixed effects is 1 in every cell, for every animal."""
        plain = self.entries((self.multiplier == 0) & ~self.is_random()[self.column])
        totals = np.bincount(plain.cell, plain.value, self.cells)
        if not plain.covered().all():
            return False
        if totals[0] != 0 and (totals == totals[0]).all():
            return True
        if len(self.columns) > _LARGEST_FACTORISED:
            from scipy.sparse.linalg import lsqr

            _, _, _, residual, *_ = lsqr(plain.matrix(), np.ones(self.cells), atol=1e-12, btol=1e-12)
            return bool(residual < 1e-6)
        return plain.spans(Columns.indicator(np.ones(self.cells, bool), Column("i")))

    def spans(self, one: "Columns") -> bool:
        """Whether that one column is a linear combination of these."""
        return len(self.columns) not in Columns.side_by_side([self, one]).independent()

    def independent(self) -> Array:
        """The columns that are left once, from the left, each zero or dependent one is dropped."""
        matrix = self.matrix()
        matrix.eliminate_zeros()
        used = np.flatnonzero(np.bincount(matrix.indices, minlength=len(self.columns)))
        if np.diff(matrix.indptr).max(initial=0) <= 1:
            return used
        limits.check(
            len(used), limits.SAVED_BETAS, "betas, before redundant ones are dropped", "Simplify the sentence."
        )
        matrix = matrix[:, used]
        covariate = np.array([self.columns[c].covariate for c in used])
        return used[_independent(matrix, covariate)]


def _join(left: Array, right: Array, size: int) -> tuple[Array, Array]:
    """All pairs of positions at which the two arrays hold the same key, which lies below `size`.

    The result is (i, j), each (pairs,), with left[i] == right[j]. So [5, 7] and [7, 5, 7] give [0, 1, 1] and [1, 0, 2].
    """
    counts = np.bincount(right, minlength=size)
    limits.check(counts[left].sum(), limits.TABLE_CELLS, "entries in one design", "Cross fewer factors.")
    which, place = expand(offsets(counts)[left], counts[left])
    return which, np.argsort(right, kind="stable")[place]


def _independent(matrix: sparse.csr_array, covariate: Array) -> list[int]:
    """A Cholesky factorisation of the Gram matrix that skips each column without a pivot.

    `matrix` X is (rows, columns), and `covariate` (columns,) marks the slopes. With X'X = R'R, `factor` is R, with a
    row for each column kept so far. The pivot of column j is (X'X)[j, j] - |R[:, j]|^2, the squared length of what is
    left of it once those are projected out. Columns are first scaled to a largest entry of 1.
    """
    matrix = sparse.csc_array(matrix / abs(matrix).max(axis=0).toarray().ravel())
    gram = (matrix.T @ matrix).toarray()
    factor = np.zeros_like(gram)
    kept: list[int] = []
    for column in range(len(gram)):
        rank = len(kept)
        residual = gram[column, column:] - factor[:rank, column] @ factor[:rank, column:]
        if residual[0] < 1e-9 * gram[column, column]:
            # A Gram matrix cannot tell a dependent column from, say, year squared beside year.
            exact = _residual(matrix, kept, factor, column) if covariate[: column + 1].any() else None
            if exact is None or exact @ exact < 1e-20 * gram[column, column]:
                continue
            residual = exact @ matrix[:, column:]
            residual[0] = exact @ exact
        factor[rank, column:] = residual / np.sqrt(residual[0])
        kept.append(column)
    return kept


def _residual(matrix: sparse.csc_array, kept: list[int], factor: Array, column: int) -> Array:
    """What is left of a column once the kept ones are projected out. Each round refines the one before.

    With B the kept columns and B'B = R'R, a round is r <- r - B (R'R)^-1 B' r. The result is (rows,).
    """
    basis, triangle = matrix[:, kept], factor[: len(kept)][:, kept]
    residual = matrix[:, [column]].toarray().ravel()
    for _ in range(3):
        residual -= basis @ cho_solve((triangle, False), basis.T @ residual)
    return residual
