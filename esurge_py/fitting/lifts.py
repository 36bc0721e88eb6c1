"""Lifting an estimate off its boundary, where the logit leaves it no slope or curvature to follow.

In the estimate's own size (a probability, a variance, a number unseen) the likelihood is smooth at 0. So the slope and
curvature in that size tell what a lift could gain.
"""

from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.fitting.curvature import Curvature
from esurge_py.likelihood.links import CONSTANT
from esurge_py.likelihood.objective import Point
from esurge_py.likelihood.probabilities import Probabilities

# The sizes that a lift tries, as shares of its range.
RUNGS = (1e-3, 1e-2, 1e-1)
# Below this share, the slope towards the inside is lost in rounding.
_LOST = 1e-11
_UNSEEN_RANGE, _VARIANCE_RANGE = 30.0, 4.0


@dataclass(frozen=True, eq=False)
class Lift:
    """Its level is `slopes @ x + offset`. Its size is exp(level), or for the beta of an SD level^4, over its `range`.

    Attributes:
        direction: Raises the level by 1, and leaves the cells that do not vanish as they are.
        bend: The second derivative of the value in the size, with everything else refitted.
    """

    slopes: Array
    offset: float
    direction: Array
    range: float = 1.0
    is_variance: bool = False
    bend: float = 0.0

    def _level(self, x: Array) -> float:
        return float(self.slopes @ x) + self.offset

    def size(self, x: Array) -> float:
        return float(self._level(x) ** 4 if self.is_variance else np.exp(min(self._level(x), 50))) / self.range

    def moved(self, x: Array, size: float) -> Array:
        level = (size * self.range) ** 0.25 if self.is_variance else np.log(size * self.range)
        return x + (level - self._level(x)) * self.direction

    def slope(self, point: Point) -> float:
        """Of the value, in the size."""
        growth = 4 / self._level(point.x) if self.is_variance else 1.0
        return float(point.gradient @ self.direction) / (growth * self.size(point.x))

    def promise(self, point: Point) -> float:
        """Twice what a parabola would gain, or what a straight line would over half the range, if that is less."""
        if not _LOST < (size := self.size(point.x)) < 0.9 * RUNGS[0]:
            return np.inf if size <= _LOST else 0.0
        fall = max(-self.slope(point), 0.0)
        return fall * min(fall / max(self.bend, 1e-9), 0.5)


def find_lifts(point: Point, curvature: Curvature) -> tuple[Point, list[Lift]]:
    """For the cells, SDs and numbers unseen that are at 0.

    The point that is returned is the same minimum, to rounding, with these raised to where their slopes can be read.
    """
    likelihood, axes = point.likelihood, np.eye(len(point.x))
    # A rare event's probability may be tiny and yet well determined.
    lifts = [lift for lift in _cell_lifts(point) if lift.direction @ curvature.hessian @ lift.direction < 1]
    lifts += [Lift(axis, 0.0, axis, _UNSEEN_RANGE) for axis in axes[likelihood.abundances]]
    lifts += [Lift(axis, 0.0, axis, _VARIANCE_RANGE, True) for axis in axes[likelihood.deviations]]
    lifts = [lift for lift in lifts if lift.size(point.x) < RUNGS[0]]
    for lift in lifts:
        if lift.size(point.x) < 100 * _LOST:
            raised = likelihood.at(lift.moved(point.x, 100 * _LOST), point.barrier)
            point = raised if raised.value < point.value + 1e-5 else point
    return point, [replace(lift, bend=_bend(lift, point, curvature.inverse)) for lift in lifts]


def _bend(lift: Lift, point: Point, inverse: Array) -> float:
    """By a difference of gradients, less what the other betas would take up (the Schur complement)."""
    raised = point.likelihood.at(lift.moved(point.x, RUNGS[1]), point.barrier)
    if raised.value == np.inf or lift.size(point.x) <= _LOST:
        return 0.0
    change, step = raised.gradient - point.gradient, RUNGS[1] - lift.size(point.x)
    crossed = (change - lift.slopes * (change @ lift.direction)) / step
    return (lift.slope(raised) - lift.slope(point)) / step - float(crossed @ inverse @ crossed)


def _cell_lifts(point: Point) -> list[Lift]:
    """One for each set of betas that drives a vanishing cell, at the means of the covariates."""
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
    directions = slopes[first] @ _inverse_metric(point)
    return [
        Lift(own, np.log(depth) - own @ point.x, direction / (direction @ own))
        for own, depth, direction in zip(slopes[first], p[cells[first]], directions, strict=True)
    ]


def _inverse_metric(point: Point) -> Array:
    """Of Fisher's metric, the sum over cells of (dp)(dp)' / p, by which moving a vanishing cell is all but free."""
    metric = np.zeros((len(point.x), len(point.x)))
    for block, one in zip(point.likelihood.blocks, point.passes, strict=True):
        scaled = block.plan.link.jacobian(point.x, one.p).tocsr() / np.sqrt(np.maximum(one.p, 1e-300))[:, None]
        metric += (scaled.T @ scaled).toarray()
    values, vectors = np.linalg.eigh(np.nan_to_num(metric))
    return (vectors / np.maximum(values, 1e-14 * max(values[-1], 1.0))) @ vectors.T
