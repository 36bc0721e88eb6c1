"""Ways to lift an estimate off its boundary, where the logit leaves it no slope to follow."""

from dataclasses import dataclass

import numpy as np

from esurge_py.arrays import Array, distinct_rows
from esurge_py.likelihood.links import CONSTANT
from esurge_py.likelihood.objective import Point
from esurge_py.likelihood.probabilities import Probabilities

_CELL_RUNGS = tuple(np.log([1e-3, 1e-2, 1e-1]))
_UNSEEN_RUNGS = tuple(np.log([0.1, 1.0]))
_SD_RUNGS = (0.2, 0.45, 0.8)
# Below this log-probability, the slope towards the inside is lost in rounding.
_LOST = np.log(1e-11)


@dataclass(frozen=True, eq=False)
class Lift:
    """A level, such as the log of a vanishing cell, is `slopes @ x + offset`. `direction` raises it by 1 and leaves the
    cells that do not vanish as they are. `rungs` are the levels to try, from the lowest."""

    slopes: Array
    offset: float
    direction: Array
    rungs: tuple[float, ...]

    def level(self, x: Array) -> float:
        return float(self.slopes @ x) + self.offset

    def may_gain(self, x: Array, gradient: Array) -> bool:
        level = self.level(x)
        return level < self.rungs[0] - 0.1 and (level < _LOST or gradient @ self.direction <= 0)


def find_lifts(point: Point, hessian: Array) -> list[Lift]:
    """For the cells at 0, the SDs at 0, and the abundances with nobody unseen."""
    likelihood, x = point.likelihood, point.x
    # A rare event's probability may be tiny and yet well determined.
    lifts = [lift for lift in _cell_lifts(point) if lift.direction @ hessian @ lift.direction < 1]
    for betas, rungs in ((likelihood.deviations, _SD_RUNGS), (likelihood.abundances, _UNSEEN_RUNGS)):
        for index in betas.tolist():
            axis = np.eye(1, len(x), index)[0] * (-1 if rungs is _SD_RUNGS and x[index] < 0 else 1)
            if axis @ x < rungs[0]:
                lifts.append(Lift(axis, 0.0, axis, rungs))
    return lifts


def _cell_lifts(point: Point) -> list[Lift]:
    """One for each set of betas that drives a vanishing cell, at the means of the covariates."""
    likelihood = point.likelihood
    probabilities = Probabilities(likelihood.design, likelihood.data.covariate_means, likelihood.basis)
    p = probabilities.values(point.x)
    cells = np.flatnonzero((p > 1e-300) & (p < np.exp(_CELL_RUNGS[0])) & (probabilities.rows.family != CONSTANT))
    cells = cells[np.argsort(-p[cells], kind="stable")]
    if not len(cells):
        return []
    # Such a cell's log is its predictor less that of the row, so its own slopes are whole, and the others' fractions.
    slopes = (probabilities.jacobian(point.x)[cells] / p[cells, None]).toarray()
    first = distinct_rows(slopes.round(0) + 0.0)[0]
    first = first[abs(slopes[first]).max(axis=1, initial=0) > 1e-3]
    directions = slopes[first] @ _inverse_metric(point)
    return [
        Lift(own, np.log(depth) - own @ point.x, direction / (direction @ own), _CELL_RUNGS)
        for own, depth, direction in zip(slopes[first], p[cells[first]], directions, strict=True)
    ]


def _inverse_metric(point: Point) -> Array:
    """Of Fisher's metric, the sum over cells of (dp)(dp)' / p, by which moving a vanishing cell costs next to nothing."""
    metric = np.zeros((len(point.x), len(point.x)))
    for block, one in zip(point.likelihood.blocks, point.passes, strict=True):
        scaled = block.plan.link.jacobian(point.x, one.p).tocsr() / np.sqrt(np.maximum(one.p, 1e-300))[:, None]
        metric += (scaled.T @ scaled).toarray()
    values, vectors = np.linalg.eigh(np.nan_to_num(metric))
    return (vectors / np.maximum(values, 1e-14 * max(values[-1], 1.0))) @ vectors.T
