"""A short, rough descent that goes on from a curvature that is already known."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from esurge_py.base.arrays import Array
from esurge_py.fitting.lifts import RUNGS, Lift
from esurge_py.fitting.optimiser import Descent, _Search
from esurge_py.likelihood.objective import Point

_ROUGH = 4e-3
_MOST_ROUNDS = 8
_GLANCE = 4


def resume(point: Point, inverse: Array, lifts: Sequence[Lift], mark: float = -np.inf) -> Descent:
    """`inverse` is the upper triangle of the inverse Hessian, and is updated in place.

    With `mark`, it stops as soon as it is plain on which side of that value the minimum lies.
    """
    search = _Search(point, 1000, 1, lambda: None)
    converged, lifted = False, False
    for _ in range(_MOST_ROUNDS):
        converged = _glide(search, inverse, mark, lifted, 3 * search._round)
        if search.point.value < mark:
            break
        if _lift(search, lifts, inverse):
            lifted = True
        elif converged:
            break
        else:
            scale = 1 / np.sqrt(search.point.information() + abs(search.point.gradient) + 1e-9)
            hessian = search.point.hessian(1) * scale * scale[:, None]
            if not np.isfinite(hessian).all():
                break
            search._damping = 1e-3
            inverse[:] = search._damped_inverse(hessian) * scale * scale[:, None]
    return Descent(search.point.x, search.point.deviance, search.iterations, converged)


def stays_above(point: Point, inverse: Array, lifts: Sequence[Lift], mark: float) -> bool:
    """Whether a few steps make it plain that the minimum lies above this value."""
    search = _Search(point, 1000, 1, lambda: None)
    if not _glide(search, inverse, mark, False, _GLANCE) or search.point.value < mark:
        return False
    gradient = search.point.gradient
    promised = gradient @ blas.dsymv(1.0, inverse, gradient) + sum(lift.promise(search.point) for lift in lifts)
    return bool(search.point.value - promised > mark)


def _glide(search: _Search, inverse: Array, mark: float, lifted: bool, steps: int) -> bool:
    """Just off the boundary, each step promises far less than is to be had, so the end is judged more strictly."""
    tolerance = _ROUGH / 40 if lifted else _ROUGH
    for _ in range(steps):
        before = search.point
        search._quasi_newton(inverse, 1)
        point = search.point
        promised = point.gradient @ blas.dsymv(1.0, inverse, point.gradient)
        if point is before:
            return bool(promised < _ROUGH)
        if point.value < mark or (not lifted and point.value - 2 * promised > mark > -np.inf):
            return True
        if promised < tolerance and before.value - point.value < 5 * tolerance:
            return True
    return False


def _lift(search: _Search, lifts: Sequence[Lift], inverse: Array) -> bool:
    start = search.point
    for lift in lifts:
        low = search.point
        if lift.promise(low) < 2 * _ROUGH:
            continue
        for rung in RUNGS:
            new = low.likelihood.at(lift.moved(low.x, rung), low.barrier)
            if not new.value < search.point.value - 1e-5:
                break
            search.point = new
        if search.point is not low:
            # Where the value goes as exp(level), its curvature equals what it has gained.
            blas.dsyr(1 / (low.value - search.point.value), lift.direction, a=inverse, overwrite_a=True)
    return search.point is not start
