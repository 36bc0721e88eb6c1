"""Betas to probabilities for a set of multinomial rows, with first and second derivatives.

Each free cell has a predictor, eta = design @ x + offset. A row has an `amount` A to share, which is 1 less its fixed
cells, and its `*` takes what the free cells leave:

    generalised logit   p_j = A exp(eta_j) / sum_k exp(eta_k), with eta = 0 for the `*`
    logit               p_j = 1 / (1 + exp(-eta_j))
    identity            p_j = eta_j

So the row `p p *` with eta = (ln 2, 0) is (1/2, 1/4, 1/4) under the first link. Under the second it is (2/3, 1/2,
-1/6): the last two links can leave the range, and the cells that can do so are `bounded`. Over an interval d, a
survival of s becomes s^d. An `adjoint` is the derivative of some total in each cell's probability.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from esurge_py.base.arrays import Array, expand, offsets
from esurge_py.design.model import NO_CELL, STAR, Design, StepDesign
from esurge_py.design.splines import multiplier_values

CONSTANT, SOFTMAX, LOGIT, IDENTITY = range(4)
_VANISHING = 1e-6
_FAMILIES = {"generalised-logit": SOFTMAX, "logit": LOGIT, "identity": IDENTITY}


@dataclass(frozen=True, eq=False, kw_only=True)
class RowSet:
    """Rows laid end to end. The first six arrays describe cells and the last three their design entries.

    `amount` is a constant cell's probability, and for any other cell what its row has left to share.
    `power` is the interval to which a cell is raised; it is negative where the row's `*` is survival.
    `blank` marks the rows that need a covariate that is missing. An entry adds `value` times the coefficient of
    `beta` to the predictor of `cell`.
    """

    row: Array
    family: Array
    star: Array
    amount: Array
    power: Array
    blank: Array
    cell: Array
    beta: Array
    value: Array

    @classmethod
    def of(
        cls, design: Design, step: StepDesign, rows: Array, profiles: Array, powers: Array | None = None
    ) -> "RowSet":
        """These distinct rows of a step. `profiles` is (rows, covariates + random effects), and `powers` (rows,)."""
        row, position = np.nonzero(step.rows[rows] != NO_CELL)
        classes, fixed = step.rows[rows[row], position], step.row_fixed[rows[row], position]
        power = np.ones(len(row)) if powers is None else powers[row]
        moving = np.isnan(fixed)
        family = np.where(moving, _FAMILIES[step.link], CONSTANT)
        family[(power != 1) & (family == SOFTMAX)] = LOGIT
        amount = np.where(moving, 1 - np.nansum(step.row_fixed[rows], axis=1)[row], fixed)
        timed = (family == CONSTANT) & (power != 1)
        amount[timed] = over_interval(amount[timed], power[timed], classes[timed] == STAR)
        driven = np.flatnonzero(moving & (classes != STAR))
        terms = step.terms
        owner, term = expand(terms.start[classes[driven]], np.diff(terms.start)[classes[driven]])
        cell, value = driven[owner], terms.value[term]
        for multiplier in np.unique(terms.multiplier[terms.multiplier > 0]):
            which = np.flatnonzero(terms.multiplier[term] == multiplier)
            value[which] *= multiplier_values(design.multipliers[multiplier], profiles[row[cell[which]]])
        blank = np.bincount(row[cell], np.isnan(value), len(rows))[row] > 0
        return cls(
            row=row,
            family=family,
            star=classes == STAR,
            amount=amount,
            power=power,
            blank=blank,
            cell=cell,
            beta=terms.beta[term],
            value=np.nan_to_num(value),
        )

    @classmethod
    def placeholders(cls, cells: int) -> "RowSet":
        """Constant rows of one cell each."""
        no, ones, none = np.zeros(cells, bool), np.ones(cells), np.zeros(0, np.int64)
        return cls(
            row=np.arange(cells),
            family=np.full(cells, CONSTANT),
            star=no,
            amount=ones,
            power=ones,
            blank=no,
            cell=none,
            beta=none,
            value=np.zeros(0),
        )

    @classmethod
    def joined(cls, parts: Sequence["RowSet"]) -> "RowSet":
        arrays = {f.name: [getattr(part, f.name) for part in parts] for f in fields(cls)}
        cells = offsets(np.array([len(part.row) for part in parts]))
        rows = offsets(np.array([part.row.max(initial=0) + 1 for part in parts]))
        arrays["row"] = [part.row + start for part, start in zip(parts, rows, strict=False)]
        arrays["cell"] = [part.cell + start for part, start in zip(parts, cells, strict=False)]
        return cls(**{name: np.concatenate(pieces) for name, pieces in arrays.items()})


def interval_lengths(design: Design, step: StepDesign, slot: Array) -> Array:
    """For these slots of a transition step."""
    return np.array(design.spec.intervals or [1.0] * step.cells.times)[step.cells.slot_levels["t"][slot] - 1]


def over_interval(probability: Array, power: Array, star: Array) -> Array:
    """Fixed cells over the interval d = |power|: s^d for survival, and 1 - (1 - m)^d for death."""
    is_survival = star == np.signbit(power)
    return np.where(is_survival, probability ** abs(power), 1 - (1 - probability) ** abs(power))


class Link:
    """Its cells are those of the `RowSet`, reordered: softmax, cellwise, their `*` cells, constants.

    `place` gives each original cell's new position. With a `basis`, the free betas are `basis @ x`.
    `x` must hold coefficients: see `Design.coefficients`. A cellwise cell has the logit or identity link.

    Attributes:
        design: (softmax and cellwise cells, free betas).
        bounded: The cells that some betas would make negative.
        blank: The cells whose row needs a covariate that is missing.
        _soft, _own, _stars: The slices of the softmax cells, the cellwise letters, and those letters' `*` cells.
        _soft_row, _own_row: The row of each cell of the first two, counted within its kind, as `_stars` are.
        _alone: Those of `_own` that are a survival s^d, and whose `*` is 1 - s^d.
    """

    def __init__(self, rows: RowSet, design: Design, basis: Array | None = None) -> None:
        cellwise = rows.family >= LOGIT
        sort = np.select([rows.family == SOFTMAX, cellwise & ~rows.star, cellwise], [0, 1, 2], 3)
        order = np.argsort(sort, kind="stable")
        self.size = len(order)
        self.place = np.empty_like(order)
        self.place[order] = np.arange(self.size)
        ends = offsets(np.bincount(sort, minlength=4)).tolist()
        self._soft, self._own, self._stars = (slice(ends[k], ends[k + 1]) for k in range(3))
        self._amount, row = rows.amount[order], rows.row[order]
        self.blank = np.flatnonzero(rows.blank[order])
        self._soft_starts = np.flatnonzero(np.diff(row[self._soft], prepend=-1))
        self._soft_row = np.cumsum(np.diff(row[self._soft], prepend=-1) > 0) - 1
        self._own_row = np.searchsorted(row[self._stars], row[self._own])
        self._identity = rows.family[order][self._own] == IDENTITY
        self._power = rows.power[order][self._own]
        self._cellwise = len(self._own_row) > 0
        # A `*` can fall below 0 unless it is all that one logit cell leaves of a whole row.
        shared = (np.bincount(self._own_row) > 1) | (self._amount[self._stars] < 1)
        shared[self._own_row[self._identity]] = True
        self._alone = np.flatnonzero(~shared[self._own_row] & ~np.signbit(self._power))
        self.bounded = np.concatenate([np.flatnonzero(self._identity) + ends[1], np.flatnonzero(shared) + ends[2]])
        self._set_design(rows, design, basis, ends[2])

    def _set_design(self, rows: RowSet, design: Design, basis: Array | None, height: int) -> None:
        cell, place = self.place[rows.cell], design.free_place[rows.beta]
        self._offset = np.bincount(cell, rows.value * design.held[rows.beta], height).astype(float)
        moving = place >= 0
        entries = (rows.value[moving], (cell[moving], place[moving]))
        self.design = sparse.csr_array(entries, shape=(height, len(design.free)))
        if basis is not None:
            self.design = sparse.csr_array(self.design @ sparse.csr_array(basis))
        # SciPy would otherwise sort it in place when first asked for its powers, while other starts are reading it.
        self.design.sum_duplicates()
        # Dense products cost less than scipy's dispatch on small models.
        self._matrix = self.design.toarray() if height * len(design.free) < 20_000 else self.design
        self._transposed = self._matrix.T

    def predictors(self, x: Array) -> Array:
        return self._matrix @ x + self._offset

    def probabilities(self, x: Array) -> Array:
        """They may be negative under the logit and identity links: see `bounded`."""
        eta, result = self.predictors(x), self._amount.copy()
        if len(self._soft_row):
            soft = eta[self._soft]
            if soft @ soft > 250_000:
                soft = soft - np.maximum.reduceat(soft, self._soft_starts)[self._soft_row]
            weights = np.exp(soft)
            result[self._soft] *= weights / np.bincount(self._soft_row, weights)[self._soft_row]
        if self._cellwise:
            result[self._own] = self._own_curves(eta)[0]
            result[self._stars] -= np.bincount(self._own_row, result[self._own])
            # Subtraction would lose the digits of a `*` that is nearly 0.
            logs = self._power[self._alone] * log_expit(eta[self._own][self._alone])
            result[self._stars.start + self._own_row[self._alone]] = -np.expm1(logs)
        return result

    def _own_curves(self, eta: Array) -> tuple[Array, Array, Array]:
        """The value, slope and bend in eta of each cell that depends on its own predictor alone.

        With s the inverse link of eta, the cell is s^d; or, where the `*` is survival, 1 - (1 - s)^d. `base` is what is
        raised, and `rate` the size of the slope of its log. An identity base that cannot be raised gives -1.
        """
        eta, flipped, power = eta[self._own], np.signbit(self._power), abs(self._power)
        sign = np.where(flipped, -1.0, 1.0)
        base, rest = expit(sign * eta), expit(-sign * eta)
        base = np.where(self._identity, flipped + sign * eta, base)
        with np.errstate(all="ignore"):
            raised = np.where((power == 1) | (base > 0) | ~self._identity, base**power, -1.0)
            rate = np.where(self._identity, 1 / base, rest)
            slope = np.where(self._identity & (power == 1), 1.0, power * raised * rate)
            slope_rate = np.where(self._identity, np.where(power == 1, 0, (power - 1) * rate), power * rest - base)
            bend = sign * slope * slope_rate
        return flipped + sign * raised, slope, bend

    def _to_predictors(self, x: Array, p: Array, adjoint: Array) -> Array:
        """The adjoint u, carried to the predictors. A softmax cell gets p_j (u_j - sum_k p_k u_k / A), over its row."""
        weighted = p[self._soft] * adjoint[self._soft]
        mean = np.bincount(self._soft_row, weighted)[self._soft_row] / self._amount[self._soft]
        soft = weighted - p[self._soft] * mean
        if not self._cellwise:
            return soft
        return np.concatenate([soft, self._own_adjoint(adjoint) * self._own_curves(self.predictors(x))[1]])

    def _own_adjoint(self, adjoint: Array) -> Array:
        """What a cellwise letter gains, its `*` loses."""
        return adjoint[self._own] - adjoint[self._stars][self._own_row]

    def gradient(self, x: Array, p: Array, adjoint: Array) -> Array:
        """The gradient in `x` of `adjoint @ p`."""
        return self._transposed @ self._to_predictors(x, p, adjoint)

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """Each softmax cell with each cell of its row; then each cellwise cell, and its `*`, with it."""
        lengths = np.diff(self._soft_starts, append=len(self._soft_row))
        first, second = expand(self._soft_starts[self._soft_row], lengths[self._soft_row])
        own = np.arange(self._own.start, self._own.stop)
        return np.concatenate([first, own, self._own_row + self._stars.start]), np.concatenate([second, own, own])

    @cached_property
    def _spread(self) -> tuple[Array, Array, Array, sparse.csc_array]:
        """How pair weights times design entries add up to a cells-by-betas matrix.

        For each such product: its pair, its design entry, and its place in the data of the matrix. Then that matrix.
        """
        (first, second), design = self._pairs, self.design
        pair, entry = expand(design.indptr[second], np.diff(design.indptr)[second])
        keys, target = np.unique(design.indices[entry].astype(np.int64) * self.size + first[pair], return_inverse=True)
        starts = offsets(np.bincount(keys // self.size, minlength=design.shape[1]))
        layout = sparse.csc_array((np.ones(len(keys)), keys % self.size, starts), (self.size, design.shape[1]))
        return pair, design.data[entry], target, layout

    def _times_design(self, weights: Array) -> sparse.csc_array:
        """(cells, betas). W @ design, where W has these weights at `_pairs`."""
        pair, value, target, layout = self._spread
        result = sparse.csc_array(layout)
        result.data = np.bincount(target, weights[pair] * value, layout.nnz).astype(float)
        return result

    def _shares(self, p: Array) -> tuple[Array, Array, Array]:
        """The two sides of the softmax `_pairs`, and each softmax cell's share of its row, s = p / A."""
        first, second = (side[: len(side) - 2 * len(self._own_row)] for side in self._pairs)
        return first, second, p[self._soft] / self._amount[self._soft]

    def jacobian(self, x: Array, p: Array) -> sparse.csc_array:
        """(cells, betas). Within a softmax row, dp_j / deta_k = p_j (delta_jk - s_k)."""
        first, second, share = self._shares(p)
        weights = p[first] * ((first == second) - share[second])
        if self._cellwise:
            slope = self._own_curves(self.predictors(x))[1]
            weights = np.concatenate([weights, slope, -slope])
        return self._times_design(weights)

    def curvature(self, x: Array, p: Array, adjoint: Array) -> Array:
        """The Hessian in `x` of `adjoint @ p`.

        With g its gradient in the predictors, that within a softmax row is g_j (delta_jk - s_k) - s_j g_k.
        """
        first, second, share = self._shares(p)
        pull = self._to_predictors(x, p, adjoint)
        weights = pull[first] * ((first == second) - share[second]) - share[first] * pull[second]
        if self._cellwise:
            bend = self._own_adjoint(adjoint) * self._own_curves(self.predictors(x))[2]
            weights = np.concatenate([weights, bend, np.zeros_like(bend)])
        half, height = self._times_design(weights), self.design.shape[0]
        if isinstance(self._matrix, np.ndarray):
            return self._transposed @ half.toarray()[:height]
        return (self._transposed @ half[:height]).toarray()

    def information(self, p: Array, adjoint: Array) -> Array:
        """(betas,). The diagonal of the information that the data would hold if every state were known.

        p_j u_j is the number of times that a cell is expected to be taken. A row taken n times gives n s_j (1 - s_j).
        """
        share = p[self._soft] / self._amount[self._soft]
        trials = np.bincount(self._soft_row, p[self._soft] * abs(adjoint[self._soft]))[self._soft_row]
        own = p[self._own] * abs(adjoint[self._own]) + (p * abs(adjoint))[self._stars][self._own_row]
        weights = np.concatenate([trials * share * (1 - share), own * np.where(self._identity, 4.0, 0.25)])
        return weights @ self.design.power(2)

    def vanishing_cells(self, p: Array, jacobian: Callable[[], sparse.csc_array]) -> Iterator[tuple[Array, float]]:
        """For each cell that is all but 0: the slopes of its log, and its size. One for each set of betas."""
        cells = np.flatnonzero(p < _VANISHING)
        if not len(cells):
            return
        slopes, known = jacobian().tocsr()[cells], set()
        for start, end in pairwise(slopes.indptr.tolist()):
            betas, own = slopes.indices[start:end], slopes.data[start:end]
            size = abs(own).max(initial=0)
            if not 0 < size < _VANISHING:
                continue
            direction = betas.tobytes() + np.sign(own).tobytes()
            if direction not in known:
                known.add(direction)
                yield np.bincount(betas, own / size, slopes.shape[1]), size

    @property
    def is_centred(self) -> bool:
        """Whether betas of 0 leave every probability well inside its range."""
        return not (self._cellwise or self._offset.any())

    def interior(self) -> Array:
        """Values of `design @ x` that share each row out equally, over the whole of its interval."""
        share = (self._amount[self._stars] / (np.bincount(self._own_row) + 1))[self._own_row]
        share **= 1 / np.maximum(abs(self._power), 1)
        share = np.where(np.signbit(self._power), 1 - share, share)
        goal = np.zeros(len(self._offset))
        goal[self._own] = np.where(self._identity, share, np.log(share / (1 - share)))
        return goal - self._offset
