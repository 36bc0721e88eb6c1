"""A damped Newton method that takes cheap BFGS steps between its exact Hessians.

SciPy's trust regions factorise at every step and stall on the singular Hessians that redundant and
boundary parameters give, and its quasi-Newton methods cannot be handed a Hessian midway.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.linalg import blas, eigh, lapack

from esurge_py.base.arrays import Array
from esurge_py.likelihood.objective import Likelihood, Point

TOLERANCE = 1e-7
_LONGEST_STEP = 3.0
_LEAST_DAMPING = 1e-9
_LIFTED = 1e-4
_MOST_LIFTS = 300
_BARRIERS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


@dataclass(frozen=True, eq=False)
class Descent:
    x: Array
    deviance: float
    iterations: int
    converged: bool


def final_barrier(likelihood: Likelihood, weight: float = _BARRIERS[-1]) -> float:
    return weight * min(1.0, 100 / likelihood.bounded) if likelihood.bounded else 0.0


def minimise(
    likelihood: Likelihood, x: Array, max_iterations: int, threads: int = 1, tick: Callable[[], None] = lambda: None
) -> Descent:
    """`tick` is called now and then; it may raise to stop the work."""
    iterations = 0
    for weight in _BARRIERS if likelihood.bounded else (0.0,):
        search = _Search(likelihood.at(x, final_barrier(likelihood, weight)), max_iterations, threads, tick)
        converged = search.run()
        x, iterations = search.point.x, iterations + search.iterations
    return Descent(x, search.point.deviance, iterations, converged)


class _Search:
    def __init__(self, point: Point, max_iterations: int, threads: int, tick: Callable[[], None]) -> None:
        self.point = point
        self.iterations = 0
        self._max_iterations, self._threads, self._tick = max_iterations, threads, tick
        self._damping = 1e-3
        # A barrier's pull enters the Hessian, so it must settle to well within its own tiny weight.
        self._tolerance = min(TOLERANCE, 1e-5 * point.barrier or 1)
        # About as many cheap steps as one Hessian costs.
        self._round = int(np.clip(len(point.x) // 6, 7, 45))

    def run(self) -> bool:
        if not len(self.point.x) or self.point.value == np.inf:
            return self.point.value < np.inf
        self._quasi_newton(np.diag(1 / (self.point.information() + 1.0)).T, self._round)
        while self.iterations < self._max_iterations:
            scale = 1 / np.sqrt(self.point.information() + abs(self.point.gradient) + 1e-9)
            hessian = self.point.hessian(self._threads)
            hessian *= scale * scale[:, None]
            if not np.isfinite(hessian).all():
                return False
            inverse = self._damped_inverse(hessian)
            inverse *= scale * scale[:, None]
            before, gradient = self.point.value, self.point.gradient
            promised = gradient @ blas.dsymv(1.0, inverse, gradient)
            if promised > self._tolerance or self._damping > 1e-4:
                self._quasi_newton(inverse.copy("F"), self._round)
                if before - self.point.value > self._tolerance / 10 or self._leave_saddle(hessian, scale):
                    continue
            if not self._leave_false_boundary(inverse):
                return bool(promised < 1000 * TOLERANCE)
        return False

    def _damped_inverse(self, hessian: Array) -> Array:
        """The upper triangle of the inverse, with about the least damping that makes it positive."""
        identity = np.eye(len(hessian))
        self._damping = max(self._damping / 30, _LEAST_DAMPING)
        while lapack.dpotrf((hessian + self._damping * identity).T, clean=False, overwrite_a=True)[1]:
            self._damping *= 5
        factor = lapack.dpotrf((hessian + 3 * self._damping * identity).T, overwrite_a=True)[0]
        return lapack.dpotri(factor, overwrite_c=True)[0]

    def _quasi_newton(self, inverse: Array, steps: int) -> None:
        for _ in range(min(steps, self._max_iterations - self.iterations)):
            self._tick()
            old = self.point
            direction = blas.dsymv(-1.0, inverse, old.gradient)
            self.iterations += 1
            if -(direction @ old.gradient) < self._tolerance / 100 or not self._line_search(direction):
                return
            step, change = self.point.x - old.x, self.point.gradient - old.gradient
            bend = step @ change
            if bend > 1e-12:
                pushed = blas.dsymv(1.0, inverse, change)
                blas.dsyr2(
                    1 / bend, step, step * ((1 + change @ pushed / bend) / 2) - pushed, a=inverse, overwrite_a=True
                )

    def _line_search(self, direction: Array) -> bool:
        old, longest = self.point, abs(direction).max()
        if longest > _LONGEST_STEP:
            direction = direction * (_LONGEST_STEP / longest)
        slope, length = direction @ old.gradient, 1.0
        for _ in range(40):
            new = old.likelihood.at(old.x + length * direction, old.barrier)
            if new.value <= old.value + 1e-4 * length * slope:
                break
            excess = new.value - old.value - length * slope
            length *= max(0.2, min(0.5, -slope * length / (2 * excess))) if excess > 0 else 0.5
            if -length * slope < 1e-14 * abs(old.value):
                return False
        else:
            return False
        self.point = new
        return True

    def _leave_false_boundary(self, inverse: Array) -> bool:
        """Near 0 a probability has no slope left to show that it belongs further in, so try lifting it."""
        moved = False
        for slopes, depth in islice(self.point.vanishing_cells(), _MOST_LIFTS):
            # Through the inverse Hessian, a lift disturbs the well-determined cells as little as it can.
            direction = blas.dsymv(1.0, inverse, slopes)
            direction *= np.log(_LIFTED / depth) / (direction @ slopes)
            new = self.point.likelihood.at(self.point.x + direction, self.point.barrier)
            if new.value < self.point.value - 10 * TOLERANCE:
                self.point, moved = new, True
        return moved

    def _leave_saddle(self, hessian: Array, scale: Array) -> bool:
        values, vectors = eigh(hessian, subset_by_index=(0, 0))
        if values[0] > -1e-7:
            return False
        old, direction = self.point, vectors[:, 0] * scale
        direction /= abs(direction).max()
        for length in (1.0, -1.0, 4.0, -4.0, 0.2, -0.2, 0.03, -0.03):
            new = old.likelihood.at(old.x + length * direction, old.barrier)
            if new.value < old.value - TOLERANCE:
                self.point = new
                return True
        return False
