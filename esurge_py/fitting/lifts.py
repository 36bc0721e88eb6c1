"""Ways to lift an estimate off its boundary, where the logit leaves it no slope to follow."""

from dataclasses import dataclass

import numpy as np

from esurge_py.arrays import Array
from esurge_py.likelihood.objective import Point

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


def find_lifts(point: Point) -> list[Lift]:
    """For the cells at 0, the SDs at 0, and the abundances with nobody unseen."""
    likelihood, x = point.likelihood, point.x
    lifts = _cell_lifts(point)
    for betas, rungs in ((likelihood.deviations, _SD_RUNGS), (likelihood.abundances, _UNSEEN_RUNGS)):
        for index in betas.tolist():
            axis = np.eye(1, len(x), index)[0] * (-1 if rungs is _SD_RUNGS and x[index] < 0 else 1)
            if axis @ x < rungs[0]:
                lifts.append(Lift(axis, 0.0, axis, rungs))
    return lifts


def _cell_lifts(point: Point) -> list[Lift]:
    """A direction is the least change of the other cells, by Fisher's metric: the sum of (dp)(dp)' / p over cells."""
    cells = {np.sign(slopes).tobytes(): (slopes, depth) for slopes, depth in point.vanishing_cells()}
    if not cells:
        return []
    metric = np.zeros((len(point.x), len(point.x)))
    for block, one in zip(point.likelihood.blocks, point.passes, strict=True):
        scaled = block.plan.link.jacobian(point.x, one.p).tocsr() / np.sqrt(np.maximum(one.p, 1e-300))[:, None]
        metric += (scaled.T @ scaled).toarray()
    values, vectors = np.linalg.eigh(np.nan_to_num(metric))
    inverse = (vectors / np.maximum(values, 1e-14 * max(values[-1], 1.0))) @ vectors.T
    lifts = []
    for slopes, depth in cells.values():
        direction = inverse @ slopes
        lifts.append(Lift(slopes, np.log(depth) - slopes @ point.x, direction / (direction @ slopes), _CELL_RUNGS))
    return lifts
