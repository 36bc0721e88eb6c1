"""Lifting an estimate off its boundary, where the logit leaves it no slope or curvature to follow.

In the estimate's own size (a probability, a variance, a number unseen) the likelihood is smooth at 0. So the slope and
curvature in that size tell what a lift could gain. With a slope of -2 and a curvature of 100, the best size is 0.02;
the value falls by 0.02 there, and the deviance by 0.04, which is the lift's promise.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.fitting.curvature import Curvature
from esurge_py.fitting.optimiser import Evaluation
from esurge_py.likelihood.links import CONSTANT
from esurge_py.likelihood.objective import Likelihood, Point
from esurge_py.likelihood.probabilities import Probabilities

# The sizes that a lift tries, as shares of its range.
RUNGS = (1e-3, 1e-2, 1e-1)
# Below this share, the slope towards the inside is lost in rounding.
_LOST = 1e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class Lifts:
    """Each has a level, `slopes @ x + offsets`, and a size: level^power, or exp(level) for power 0, over its range.

    Attributes:
        slopes: (lifts, betas).
        directions: (lifts, betas). Each raises its level by 1, and leaves the cells that do not vanish as they are.
        offsets, powers, ranges: (lifts,).
        bends: (lifts,). The second derivative of the value in the size, with everything else refitted.
    """

    slopes: Array
    directions: Array
    offsets: Array
    powers: Array
    ranges: Array
    bends: Array

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, rows: Array | slice) -> "Lifts":
        return Lifts(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def sizes(self, x: Array) -> Array:
        levels = self.slopes @ x + self.offsets
        return np.where(self.powers > 0, levels**self.powers, np.exp(np.minimum(levels, 50))) / self.ranges

    def moved(self, lift: int, x: Array, size: float) -> Array:
        power, amount = self.powers[lift], size * self.ranges[lift]
        level = amount ** (1 / power) if power else np.log(amount)
        return x + (level - (self.slopes[lift] @ x + self.offsets[lift])) * self.directions[lift]

    def rises(self, point: Evaluation) -> Array:
        """The slopes of the value in the sizes. They mean nothing where a size is lost in rounding."""
        with np.errstate(all="ignore"):
            growth = np.where(self.powers > 0, self.powers / (self.slopes @ point.x + self.offsets), 1.0)
            return self.directions @ point.gradient / (growth * self.sizes(point.x))

    def promises(self, point: Evaluation) -> Array:
        """Twice what a parabola would gain, or what a straight line would over half the range, if that is less."""
        if not len(self):
            return np.zeros(0)
        sizes = self.sizes(point.x)
        falls = np.where((sizes > _LOST) & (sizes < 0.9 * RUNGS[0]), np.maximum(-self.rises(point), 0), 0)
        return np.where(sizes <= _LOST, np.inf, falls * np.minimum(falls / np.maximum(self.bends, 1e-9), 0.5))


def find_lifts(point: Point, curvature: Curvature) -> tuple[Point, Lifts]:
    """For the cells, SDs and numbers unseen that are at 0.

    The point that is returned is the same minimum, to rounding, with these raised to where their slopes can be read.
    """
    lifts = _candidates(point, curvature.hessian)
    lifts = lifts[lifts.sizes(point.x) < RUNGS[0]]
    for lift in range(len(lifts)):
        if lifts[lift : lift + 1].sizes(point.x)[0] < 100 * _LOST:
            raised = point.likelihood.at(lifts.moved(lift, point.x, 100 * _LOST), point.barrier)
            point = raised if raised.value < point.value + 1e-5 else point
    bends = [_bend(lifts[lift : lift + 1], point, curvature.inverse) for lift in range(len(lifts))]
    return point, replace(lifts, bends=np.array(bends))


def _candidates(point: Point, hessian: Array) -> Lifts:
    """The vanishing cells, and every beta of a block."""
    # A rare event's probability may be tiny and yet well determined.
    rows = [(own, way, offset, 0, 1.0) for own, way, offset in _vanishing(point) if way @ hessian @ way < 1]
    for block in reversed(point.likelihood.beta_blocks):
        axes = (np.eye(1, len(point.x), place)[0] for place in block.places)
        rows += [(axis, axis, 0.0, block.size_power, block.size_range) for axis in axes]
    slopes, directions, offsets, powers, ranges = (np.array([row[k] for row in rows]) for k in range(5))
    shape = (len(rows), len(point.x))
    return Lifts(
        slopes=slopes.reshape(shape),
        directions=directions.reshape(shape),
        offsets=offsets,
        powers=powers,
        ranges=ranges,
        bends=np.zeros(len(rows)),
    )


def _bend(one: Lifts, point: Point, inverse: Array) -> float:
    """By a difference of gradients, less what the other betas would take up (the Schur complement).

    That is c' H^-1 c, where c, (betas,), is the change in their gradient for each unit of the size.
    """
    raised, size = point.likelihood.at(one.moved(0, point.x, RUNGS[1]), point.barrier), one.sizes(point.x)[0]
    if raised.value == np.inf or size <= _LOST:
        return 0.0
    change, step = raised.gradient - point.gradient, RUNGS[1] - size
    crossed = (change - one.slopes[0] * (change @ one.directions[0])) / step
    return float((one.rises(raised)[0] - one.rises(point)[0]) / step - crossed @ inverse @ crossed)


def _vanishing(point: Point) -> list[tuple[Array, Array, float]]:
    """The slopes, direction and offset for each set of betas that drives a vanishing cell, at the mean covariates."""
    likelihood = point.likelihood
    probabilities = Probabilities(likelihood.design, likelihood.data.covariate_means, likelihood.basis)
    p = probabilities.values(point.x)
    cells = np.flatnonzero((p > 1e-300) & (p < RUNGS[0]) & (probabilities.rows.family != CONSTANT))
    cells = cells[np.argsort(-p[cells], kind="stable")]
    if not len(cells):
        return []
    # Such a cell's log is its predictor less that of the row, so its own slopes are whole, and the others' fractions.
    slopes = (probabilities.jacobian(point.x)[cells] / p[cells, None]).toarray()
    first = distinct_rows(slopes.round(0) + 0.0)[0]
    first = first[abs(slopes[first]).max(axis=1, initial=0) > 1e-3]
    directions = slopes[first] @ _inverse_metric(likelihood, point.x)
    return [
        (own, direction / (direction @ own), np.log(depth) - own @ point.x)
        for own, depth, direction in zip(slopes[first], p[cells[first]], directions, strict=True)
    ]


def _inverse_metric(likelihood: Likelihood, x: Array) -> Array:
    """Of Fisher's metric, the sum over cells of (dp)(dp)' / p, by which moving a vanishing cell is all but free.

    The cells are those of animals with no random effect, at the mean covariates and an SD to either side.
    """
    data, metric = likelihood.data, np.zeros((len(x), len(x)))
    spreads = np.sqrt(data.count @ np.nan_to_num(data.covariates - data.covariate_means) ** 2 / data.individuals)
    shifts = np.diag(spreads)[likelihood.design.used_covariates]
    for shift in (0, *shifts, *-shifts):
        probabilities = Probabilities(likelihood.design, data.covariate_means + shift, likelihood.basis)
        scaled = probabilities.jacobian(x) / np.sqrt(np.maximum(probabilities.values(x), 1e-300))[:, None]
        metric += (scaled.T @ scaled).toarray()
    values, vectors = np.linalg.eigh(np.nan_to_num(metric))
    return (vectors / np.maximum(values, 1e-14 * max(values[-1], 1.0))) @ vectors.T
