"""The routines that turn betas and an animal's covariates into the rows of a step.

A predictor is split as a + b: its value for an average animal, and what this animal's covariates and effects add. Its
odds are e^a e^b. So under `t+xind`, an animal needs one exponential in all, and each occasion one for all animals.
The inputs of the program are the a's and the slopes in b, which are linear in the coefficients.

Far from 0, those exponentials overflow. `ShiftedRows` are slower, and hold for any predictor.
"""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.design.model import NO_CELL, STAR, Design, StepDesign
from esurge_py.likelihood.lanes import loops
from esurge_py.likelihood.lanes.assembler import Assembler, Value
from esurge_py.likelihood.links import Link, RowSet, over_interval

# By (from, to), without the zeros.
Matrix = dict[tuple[int, int], Value]
# A linear combination of coefficients, as (beta, weight).
Sum = tuple[tuple[int, float], ...]
# Its multipliers, each with the input that it multiplies. The first is a, whose multiplier 0 stands for 1.
Predictor = tuple[tuple[int, Value], ...]


class RowWriter:
    """`centres` is (multipliers,): what has been taken off each, to bring it near 0."""

    def __init__(self, design: Design, assembler: Assembler, centres: Array) -> None:
        self._design, self._write, self._centres = design, assembler, centres.tolist()
        self._entries: list[tuple[int, int, float]] = []
        self._needed: dict[StepDesign, list[tuple[int, float]]] = {step: [] for step in design.steps}
        self._predictors: dict[Predictor, None] = {}

    def matrix(self, step: StepDesign, number: int, length: float, starts: Sequence[int]) -> Matrix:
        """The rows `starts` of one of the step's distinct matrices, over an interval of this length."""
        result, survival = Matrix(), self._design.survival_position
        for start in starts:
            row, power = int(step.matrices[number, start]), 1.0
            if survival is not None and length != 1 and (step.rows[row] >= 0).any():
                power = -length if step.rows[row, survival[start]] == STAR else length
            cells = self._write.routine((step, row, repr(power)), partial(self._row, step, row, power))[1]
            columns = np.flatnonzero(step.cells.symbols[start] != "-").tolist()
            result |= {(start, to): cell for to, cell in zip(columns, cells, strict=True) if cell != self._write.zero}
        return result

    def _row(self, step: StepDesign, row: int, power: float) -> list[Value]:
        """Its cells, from the left. `power` is as in a `RowSet`: survival over d is exp(-d ln(1 + odds of dying))."""
        write, present = self._write, step.rows[row] != NO_CELL
        classes, fixed = step.rows[row][present], step.row_fixed[row][present]
        self._needed[step].append((row, power))
        if power != 1 and not np.isnan(fixed).any():
            fixed = over_interval(fixed, np.full(len(fixed), power), classes == STAR)
        cells = {k: write.constant(float(value)) for k, value in enumerate(fixed) if not np.isnan(value)}
        letters = {
            k: self._predictor(step, int(one)) for k, one in enumerate(classes) if k not in cells and one != STAR
        }
        if letters and power != 1:
            ((letter, predictor),) = letters.items()
            survival_is_star = bool(np.signbit(power))
            log = write.product(self._softplus(predictor, not survival_is_star), write.constant(-abs(power)))
            lives = 1 - letter if survival_is_star else letter
            cells = {lives: write.function(loops.EXP, log), 1 - lives: write.function(loops.ONE_LESS_EXP, log)}
        elif letters:
            *own, star = self._softmax(list(letters.values()), write.constant(1 - float(np.nansum(fixed))))
            cells |= dict(zip(letters, own, strict=True)) | {int(classes.argmin()): star}
        return [cells[k] for k in range(len(classes))]

    def _softmax(self, predictors: list[Predictor], amount: Value) -> list[Value]:
        """The letters' shares of `amount`, and then the `*`'s."""
        write = self._write
        odds = [self._odds(predictor) for predictor in predictors]
        rest = write.product(write.function(loops.SHARE, write.sum(odds)), amount)
        return [*(write.product(one, rest) for one in odds), rest]

    def _softplus(self, predictor: Predictor, negated: bool) -> Value:
        """ln(1 + e^eta), or ln(1 + e^-eta)."""
        odds = self._odds(predictor)
        return self._write.function(loops.LOG1P, self._write.function(loops.RECIPROCAL, odds) if negated else odds)

    def _odds(self, predictor: Predictor) -> Value:
        def exponential(parts: Predictor) -> Value:
            return self._write.routine(("exp", parts), lambda: self._write.function(loops.EXP, self._value(parts)))[1]

        average, own = predictor[:1], predictor[1:]
        return self._write.product(exponential(average), exponential(own)) if own else exponential(average)

    def _value(self, parts: Predictor) -> Value:
        return self._write.sum_of_products(
            [(one, self._multiplier(multiplier) if multiplier else self._write.one) for multiplier, one in parts]
        )

    def _predictor(self, step: StepDesign, number: int) -> Predictor:
        """Of one class. With c a multiplier's centre, its term beta m puts beta c into a, and beta (m - c) into b."""
        terms = step.terms
        own = slice(terms.start[number], terms.start[number + 1])
        slopes: dict[int, list[tuple[int, float]]] = {0: []}
        columns = (column[own].tolist() for column in (terms.beta, terms.value, terms.multiplier))
        for beta, value, multiplier in zip(*columns, strict=True):
            slopes[0].append((beta, value * self._centres[multiplier]))
            if multiplier:
                slopes.setdefault(multiplier, []).append((beta, value))
        predictor = tuple((multiplier, self._input(tuple(slope))) for multiplier, slope in slopes.items())
        self._predictors[predictor] = None
        return predictor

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

    def reach(self, largest: Array) -> sparse.csr_array:
        """(predictors, inputs). Times the inputs' sizes, it bounds |a| + |b|, given each multiplier's `largest`."""
        parts = [(k, one.input, m) for k, predictor in enumerate(self._predictors) for m, one in predictor]
        row, one, multiplier = np.array(parts, np.int64).reshape(-1, 3).T
        shape = (len(self._predictors), len(self._write.constants))
        return sparse.csr_array((np.where(multiplier, largest[multiplier], 1.0), (row, one)), shape)

    def link(self, profile: Array, basis: Array | None) -> Link:
        """For the same rows, at one profile."""
        parts = []
        for step, needed in self._needed.items():
            rows, powers = np.array(needed).reshape(-1, 2).T
            parts.append(RowSet.of(self._design, step, rows.astype(int), np.tile(profile, (len(rows), 1)), powers))
        return Link(RowSet.joined(parts), self._design, basis)


class ShiftedRows(RowWriter):
    """Each row's largest predictor, m, is taken off them all, so that no exponent is above 0."""

    def _softmax(self, predictors: list[Predictor], amount: Value) -> list[Value]:
        write = self._write
        etas = [*map(self._value, predictors), write.zero]
        shift = reduce(write.larger, etas)
        odds = [write.function(loops.EXP, write.difference(eta, shift)) for eta in etas]
        unit = write.product(write.function(loops.RECIPROCAL, write.sum(odds)), amount)
        return [write.product(one, unit) for one in odds]

    def _softplus(self, predictor: Predictor, negated: bool) -> Value:
        """ln(1 + e^z) is m + ln(1 + e^(z - m) - (1 - e^-m))."""
        write = self._write
        z = write.product(self._value(predictor), write.constant(-1.0 if negated else 1.0))
        shift = write.larger(z, write.zero)
        odds = write.function(loops.EXP, write.difference(z, shift))
        taken = write.function(loops.ONE_LESS_EXP, write.difference(write.zero, shift))
        return write.sum([shift, write.function(loops.LOG1P, write.difference(odds, taken))])
