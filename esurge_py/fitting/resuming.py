"""A short, rough descent that goes on from a curvature that is already known."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from esurge_py.arrays import Array
from esurge_py.fitting.lifts import Lift
from esurge_py.fitting.optimiser import Descent, _Search
from esurge_py.likelihood.objective import Point

_ROUGH = 4e-3
_MOST_HESSIANS = 6


def resume(point: Point, inverse: Array, lifts: Sequence[Lift], mark: float = -np.inf) -> Descent:
    """`inverse` is the upper triangle of the inverse Hessian, and is updated in place.

    With `mark`, it stops as soon as it is plain on which side of that value the minimum lies.
    """
    search = _Search(point, 1000, 1, lambda: None)
    converged, lifted = False, False
    for _ in range(_MOST_HESSIANS):
        converged = _glide(search, inverse, mark, lifted)
        if search.point.value < mark:
            break
        if _lift(search, lifts):
            lifted = True
        elif converged:
            break
        scale = 1 / np.sqrt(search.point.information() + abs(search.point.gradient) + 1e-9)
        hessian = search.point.hessian(1) * scale * scale[:, None]
        if not np.isfinite(hessian).all():
            break
        search._damping = 1e-3
        inverse[:] = search._damped_inverse(hessian) * scale * scale[:, None]
    return Descent(search.point.x, search.point.deviance, search.iterations, converged)


def _glide(search: _Search, inverse: Array, mark: float, lifted: bool) -> bool:
    """Just off the boundary, each step promises far less than is to be had, so the end is judged more strictly."""
    tolerance = _ROUGH / 40 if lifted else _ROUGH
    for _ in range(3 * search._round):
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


def _lift(search: _Search, lifts: Sequence[Lift]) -> bool:
    start = search.point
    for lift in lifts:
        low = search.point
        if not lift.may_gain(low.x, low.gradient):
            continue
        for rung in lift.rungs:
            new = low.likelihood.at(low.x + (rung - lift.level(low.x)) * lift.direction, low.barrier)
            if not new.value < search.point.value - 1e-5:
                break
            search.point = new
    return search.point is not start
