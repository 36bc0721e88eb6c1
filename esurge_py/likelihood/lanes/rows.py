"""The routines that turn betas and an animal's covariates into the rows of a step.

A predictor is split as a + b: its value for an average animal, and what this animal's covariates and effects add. Its
odds are e^a e^b. So under `t+xind`, an animal needs one exponential in all, and each occasion one for all animals.
The inputs of the program are the a's and the slopes in b, which are linear in the coefficients.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.design.model import NO_CELL, STAR, Design, StepDesign
from esurge_py.likelihood.lanes import loops
from esurge_py.likelihood.lanes.assembler import Assembler, Value
from esurge_py.likelihood.links import Link, RowSet, over_interval

# By (from, to), without the zeros.
Matrix = dict[tuple[int, int], Value]
Sum = tuple[tuple[int, float], ...]


class Rows:
    """`centres` is (multipliers,): what has been taken off each, to bring it near 0.

    Attributes:
        intercepts: The inputs that are an a.
    """

    def __init__(self, design: Design, assembler: Assembler, centres: Array) -> None:
        self._design, self._write, self._centres = design, assembler, centres.tolist()
        self._entries: list[tuple[int, int, float]] = []
        self._needed: dict[StepDesign, list[tuple[int, float]]] = {step: [] for step in design.steps}
        self.intercepts: list[int] = []

    def matrix(self, step: StepDesign, number: int, length: float, starts: Sequence[int]) -> Matrix:
        """The rows `starts` of one of the step's distinct matrices, over an interval of this length."""
        result, survival = Matrix(), self._design.survival_position
        for start in starts:
            row, power = int(step.matrices[number, start]), 1.0
            if survival is not None and length != 1 and (step.rows[row] >= 0).any():
                power = -length if step.rows[row, survival[start]] == STAR else length
            cells = self._write.routine((step, row, repr(power)), lambda r=row, d=power: self._row(step, r, d))[1]  # type: ignore[misc]
            columns = np.flatnonzero(step.cells.symbols[start] != "-").tolist()
            result |= {(start, to): cell for to, cell in zip(columns, cells, strict=True) if cell != self._write.zero}
        return result

    def _row(self, step: StepDesign, row: int, power: float) -> list[Value]:
        """`power` is as in a `RowSet`."""
        write, present = self._write, step.rows[row] != NO_CELL
        classes, fixed = step.rows[row][present], step.row_fixed[row][present]
        self._needed[step].append((row, power))
        if power != 1 and not np.isnan(fixed).any():
            fixed = over_interval(fixed, np.full(len(fixed), power), classes == STAR)
        cells = {k: write.constant(float(value)) for k, value in enumerate(fixed) if not np.isnan(value)}
        odds = {k: self._odds(step, int(one)) for k, one in enumerate(classes) if k not in cells and one != STAR}
        if odds and power != 1:
            ((letter, own),) = odds.items()
            survival_is_star = bool(np.signbit(power))
            against = own if survival_is_star else write.function(loops.RECIPROCAL, own)
            log = write.product(write.function(loops.LOG1P, against), write.constant(-abs(power)))
            lives = 1 - letter if survival_is_star else letter
            cells = {lives: write.function(loops.EXP, log), 1 - lives: write.function(loops.ONE_LESS_EXP, log)}
        elif odds:
            rest = write.function(loops.SHARE, write.sum_of_products([(one, write.one) for one in odds.values()]))
            rest = write.product(rest, write.constant(1 - float(np.nansum(fixed))))
            cells |= {k: write.product(one, rest) for k, one in odds.items()} | {int(classes.argmin()): rest}
        return [cells[k] for k in range(len(classes))]

    def _odds(self, step: StepDesign, number: int) -> Value:
        terms, write = step.terms, self._write
        own = slice(terms.start[number], terms.start[number + 1])
        average: list[tuple[int, float]] = []
        slopes: dict[int, list[tuple[int, float]]] = {}
        for beta, value, multiplier in zip(
            *(a[own].tolist() for a in (terms.beta, terms.value, terms.multiplier)), strict=True
        ):
            average.append((beta, value * self._centres[multiplier]))
            if multiplier:
                slopes.setdefault(multiplier, []).append((beta, value))
        personal = tuple((multiplier, tuple(slope)) for multiplier, slope in slopes.items())

        def shared() -> Value:
            intercept = self._input(tuple(average))
            self.intercepts.append(intercept.input or 0)
            return write.function(loops.EXP, intercept)

        def added() -> Value:
            parts = [(self._input(slope), self._multiplier(multiplier)) for multiplier, slope in personal]
            return write.function(loops.EXP, write.sum_of_products(parts))

        odds = write.routine(("average", tuple(average)), shared)[1]
        return write.product(odds, write.routine(("added", personal), added)[1]) if personal else odds

    def _multiplier(self, number: int) -> Value:
        return self._write.routine(("multiplier", number), lambda: self._write.data(loops.MULTIPLIER, number))[1]

    def _input(self, terms: Sum) -> Value:
        def make() -> Value:
            value = self._write.input(sum(weight * self._design.betas[beta].held for beta, weight in terms))
            self._entries += [(value.input or 0, beta, weight) for beta, weight in terms]
            return value

        return self._write.once(("input", terms), make)

    def slopes(self, basis: Array | None) -> sparse.csr_array:
        """(inputs, free betas)."""
        one, beta, weight = np.array(self._entries).reshape(-1, 3).T
        shape = (len(self._write.constants), len(self._design.betas))
        result = sparse.csr_array((weight, (one.astype(int), beta.astype(int))), shape)[:, self._design.free]
        result = sparse.csr_array(result if basis is None else result @ sparse.csr_array(basis))
        result.sum_duplicates()
        result.eliminate_zeros()
        return result

    def link(self, profile: Array, basis: Array | None) -> Link:
        """For the same rows, at one profile."""
        parts = []
        for step, needed in self._needed.items():
            rows, powers = np.array(needed).reshape(-1, 2).T
            parts.append(RowSet.of(self._design, step, rows.astype(int), np.tile(profile, (len(rows), 1)), powers))
        return Link(RowSet.joined(parts), self._design, basis)
