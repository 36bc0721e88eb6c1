"""A damped Newton method that takes cheap BFGS steps between its exact Hessians.

SciPy's trust regions factorise at every step and stall on the singular Hessians that redundant and
boundary parameters give, and its quasi-Newton methods cannot be handed a Hessian midway.

A step is -B g, for the gradient g, cut short until the value falls. B starts each round as the inverse of the Hessian,
scaled to a diagonal of about 1 and damped until it is positive, and BFGS updates it after each step. g' B g is what a
step promises: twice the fall in value if the surface is a parabola, so the fall in deviance. Every `inverse` here is
such a B, (betas, betas), of which only the upper triangle counts. It is in Fortran order, for BLAS to update in place.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Protocol

import numpy as np
from scipy.linalg import blas, eigh, lapack

from esurge_py.base.arrays import Array

TOLERANCE = 1e-7
_LONGEST_STEP = 3.0
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-9
_LIFTED = 1e-4
_MOST_LIFTS = 300
_SCORE_ROUNDS = 8
_BARRIERS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


class Evaluation(Protocol):
    """An objective at one point. Derivatives are of `value`, in `x`, and are asked for only where it is finite.

    Attributes:
        barrier: The weight that `Objective.at` was given.
        value: What is minimised, on the scale of -ln L, with any penalty. It is infinite where `x` is impossible.
        deviance: What is reported and compared: -2 ln L, without the barrier or a profile's spring.
    """

    x: Array
    barrier: float
    value: float
    deviance: float

    @property
    def gradient(self) -> Array: ...

    def information(self) -> Array:
        """(betas,). A cheap, positive stand-in for the Hessian's diagonal."""

    def score_curvature(self) -> Array | None:
        """(betas, betas). A positive stand-in for the whole Hessian, if there is one that is far cheaper."""

    def hessian(self, threads: int) -> Array:
        """(betas, betas). A new array, which the caller may overwrite."""

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        """For each probability that is all but 0: the slopes of its log, and its size."""


class Objective(Protocol):
    """What is minimised: the likelihood, or anything built on it."""

    @property
    def bounded(self) -> int:
        """How many cells a barrier must keep above 0."""

    def at(self, x: Array, barrier: float = 0.0) -> Evaluation: ...


@dataclass(frozen=True, eq=False)
class Descent:
    x: Array
    deviance: float
    iterations: int
    converged: bool


def final_barrier(objective: Objective, weight: float = _BARRIERS[-1]) -> float:
    return weight * min(1.0, 100 / objective.bounded) if objective.bounded else 0.0


def minimise(
    objective: Objective, x: Array, max_iterations: int, threads: int = 1, tick: Callable[[], None] = lambda: None
) -> Descent:
    """`tick` is called now and then; it may raise to stop the work."""
    iterations = 0
    for weight in _BARRIERS if objective.bounded else (0.0,):
        optimiser = Optimiser(objective, x, final_barrier(objective, weight), max_iterations, threads, tick)
        converged = optimiser.run()
        x, iterations = optimiser.point.x, iterations + optimiser.iterations
    return Descent(x, optimiser.point.deviance, iterations, converged)


class Optimiser:
    """One descent, under one barrier. `run` makes all of it; `advance` goes on from a curvature that is known.

    Attributes:
        point: Where it stands. A caller that finds a lower point may put it here.
        round: About as many cheap steps as one Hessian costs.
    """

    def __init__(
        self,
        objective: Objective,
        x: Array,
        barrier: float,
        max_iterations: int = 1000,
        threads: int = 1,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self._objective, self.point = objective, objective.at(x, barrier)
        self.iterations, self.round = 0, int(np.clip(len(x) // 6, 7, 45))
        self._max_iterations, self._threads, self._tick = max_iterations, threads, tick
        self._damping = _FIRST_DAMPING
        # A barrier's pull enters the Hessian, so it must settle to well within its own tiny weight.
        self._tolerance = min(TOLERANCE, 1e-5 * barrier) if barrier else TOLERANCE

    def at(self, x: Array) -> Evaluation:
        return self._objective.at(x, self.point.barrier)

    def promised(self, inverse: Array) -> float:
        gradient = self.point.gradient
        return float(gradient @ blas.dsymv(1.0, inverse, gradient))

    def run(self) -> bool:
        """Whether it converged."""
        if not len(self.point.x) or self.point.value == np.inf:
            return self.point.value < np.inf
        self._approach()
        while self.iterations < self._max_iterations:
            if (curvature := self._curvature()) is None:
                return False
            hessian, scale, inverse = curvature
            before, promised = self.point.value, self.promised(inverse)
            if promised > self._tolerance or self._damping > 1e-4:
                self.advance(inverse.copy("F"), self.round)
                if before - self.point.value > self._tolerance / 10 or self._leave_saddle(hessian, scale):
                    continue
            if not self._leave_false_boundary(inverse):
                return promised < 1000 * TOLERANCE
        return False

    def _approach(self) -> None:
        """Get as near as can be without an exact Hessian."""
        for _ in range(_SCORE_ROUNDS):
            if (curvature := self.point.score_curvature()) is None:
                self.advance(np.diag(1 / (self.point.information() + 1.0)).T, self.round)
                return
            curvature[np.diag_indices_from(curvature)] += _FIRST_DAMPING * (1 + np.diag(curvature))
            before = self.iterations
            self.advance(np.asfortranarray(np.linalg.inv(curvature)), self.round)
            if self.iterations - before < self.round:
                return

    def refresh(self, inverse: Array) -> bool:
        """Overwrite `inverse` from the exact Hessian here, unless that overflows."""
        self._damping = _FIRST_DAMPING
        if (curvature := self._curvature()) is None:
            return False
        _, _, inverse[:] = curvature
        return True

    def _curvature(self) -> tuple[Array, Array, Array] | None:
        """The scaled Hessian, its scale, and the damped inverse of the Hessian itself. None if it overflows."""
        scale = 1 / np.sqrt(self.point.information() + abs(self.point.gradient) + 1e-9)
        hessian = self.point.hessian(self._threads)
        hessian *= scale * scale[:, None]
        if not np.isfinite(hessian).all():
            return None
        inverse = self._damped_inverse(hessian)
        inverse *= scale * scale[:, None]
        return hessian, scale, inverse

    def _damped_inverse(self, hessian: Array) -> Array:
        """The upper triangle of the inverse, with about the least damping that makes it positive."""
        identity = np.eye(len(hessian))
        self._damping = max(self._damping / 30, _LEAST_DAMPING)
        while lapack.dpotrf((hessian + self._damping * identity).T, clean=False, overwrite_a=True)[1]:
            self._damping *= 5
        factor = lapack.dpotrf((hessian + 3 * self._damping * identity).T, overwrite_a=True)[0]
        return lapack.dpotri(factor, overwrite_c=True)[0]

    def advance(self, inverse: Array, steps: int) -> None:
        """Up to this many BFGS steps, which update `inverse` in place.

        With the step s, the change y in the gradient and b = s' y, B gains (s w' + w s') / b, where
        w = s (1 + y' B y / b) / 2 - B y. It stays as it is unless b is positive.
        """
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
        """Backtrack along a parabola until the value falls by enough (Armijo's rule). Whether it moved."""
        old, longest = self.point, abs(direction).max()
        if longest > _LONGEST_STEP:
            direction = direction * (_LONGEST_STEP / longest)
        slope, length = direction @ old.gradient, 1.0
        for _ in range(40):
            new = self.at(old.x + length * direction)
            if new.value <= old.value + 1e-4 * length * slope:
                self.point = new
                return True
            excess = new.value - old.value - length * slope
            length *= max(0.2, min(0.5, -slope * length / (2 * excess))) if excess > 0 else 0.5
            if -length * slope < 1e-14 * abs(old.value):
                return False
        return False

    def _leave_false_boundary(self, inverse: Array) -> bool:
        """Near 0 a probability has no slope left to show that it belongs further in, so try lifting it."""
        moved = False
        for slopes, depth in islice(self.point.vanishing_cells(), _MOST_LIFTS):
            # Through the inverse Hessian, a lift disturbs the well-determined cells as little as it can.
            direction = blas.dsymv(1.0, inverse, slopes)
            with np.errstate(all="ignore"):
                direction *= np.log(_LIFTED / depth) / (direction @ slopes)
            # Under complete separation, a cell can lie too deep for its lift to be a number.
            if not np.isfinite(direction).all():
                continue
            new = self.at(self.point.x + direction)
            if new.value < self.point.value - 10 * TOLERANCE:
                self.point, moved = new, True
        return moved

    def _leave_saddle(self, hessian: Array, scale: Array) -> bool:
        """Try the direction that bends down most, which parts the classes of a symmetric mixture."""
        values, vectors = eigh(hessian, subset_by_index=(0, 0))
        if values[0] > -1e-7:
            return False
        old, direction = self.point, vectors[:, 0] * scale
        direction /= abs(direction).max()
        for length in (1.0, -1.0, 4.0, -4.0, 0.2, -0.2, 0.03, -0.03):
            new = self.at(old.x + length * direction)
            if new.value < old.value - TOLERANCE:
                self.point = new
                return True
        return False
