"""A short, rough descent that goes on from a curvature that is already known."""

import numpy as np
from scipy.linalg import blas

from esurge_py.base.arrays import Array
from esurge_py.fitting.lifts import RUNGS, Lifts
from esurge_py.fitting.optimiser import Descent, Optimiser

_ROUGH = 4e-3
_MOST_ROUNDS = 8
_GLANCE = 4
_OFF_THE_RIDGE = 5.0


def resume(optimiser: Optimiser, inverse: Array, lifts: Lifts, mark: float = -np.inf) -> Descent:
    """`inverse` is the upper triangle of the inverse Hessian, and is updated in place.

    With `mark`, it stops as soon as it is plain on which side of that value the minimum lies.
    """
    converged, lifted = False, False
    for _ in range(_MOST_ROUNDS):
        converged = _glide(optimiser, inverse, mark, lifted, 3 * optimiser.round)
        if optimiser.point.value < mark:
            break
        if _lift(optimiser, lifts, inverse):
            lifted = True
        elif converged or not optimiser.refresh(inverse):
            break
    return Descent(optimiser.point.x, optimiser.point.deviance, optimiser.iterations, converged)


def stays_above(optimiser: Optimiser, inverse: Array, lifts: Lifts, mark: float) -> bool:
    """Whether a few steps make it plain that the minimum lies above this value."""
    if not _glide(optimiser, inverse, mark, False, _GLANCE) or optimiser.point.value < mark:
        return False
    promised = optimiser.promised(inverse) + lifts.promises(optimiser.point).sum()
    return bool(optimiser.point.value - promised > mark)


def _glide(optimiser: Optimiser, inverse: Array, mark: float, lifted: bool, steps: int) -> bool:
    """Just off the boundary, each step promises far less than is to be had, so the end is judged more strictly."""
    tolerance = _ROUGH / 40 if lifted else _ROUGH
    for _ in range(steps):
        before = optimiser.point
        optimiser.advance(inverse, 1)
        point, promised = optimiser.point, optimiser.promised(inverse)
        if point is before:
            return promised < _ROUGH
        # Far above the mark, the step has left a curved ridge, of which the curvature so far knows nothing.
        if point.value < mark or (not lifted and mark + 2 * promised < point.value < mark + _OFF_THE_RIDGE):
            return True
        if promised < tolerance and before.value - point.value < 5 * tolerance:
            return True
    return False


def _lift(optimiser: Optimiser, lifts: Lifts, inverse: Array) -> bool:
    """Raise each promising estimate, rung by rung, for as long as the value falls. Whether any was raised."""
    start, promises = optimiser.point, lifts.promises(optimiser.point)
    for lift in range(len(lifts)):
        if promises[lift] < 2 * _ROUGH:
            continue
        low = optimiser.point
        for rung in RUNGS:
            new = optimiser.at(lifts.moved(lift, low.x, rung))
            if not new.value < optimiser.point.value - 1e-5:
                break
            optimiser.point = new
        if optimiser.point is not low:
            # Where the value goes as exp(level), its curvature equals what it has gained.
            blas.dsyr(1 / (low.value - optimiser.point.value), lifts.directions[lift], a=inverse, overwrite_a=True)
            promises = lifts.promises(optimiser.point)
    return optimiser.point is not start
