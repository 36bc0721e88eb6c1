"""The profile likelihood of one quantity: the lowest deviance at each of its values.

A stiff spring holds the quantity near a target while the rest are refitted. Wherever it settles is exactly on the
profile, and the spring's pull there is the profile's slope. A limit is where the deviance has risen by the cut-off;
it is found by Newton's method on the root of the rise, which is a straight line if the likelihood is quadratic.

The spring adds k (position - target)^2 / 2 to the value. On a parabola with an SE of 0.5, k is 100 / 0.5^2 = 400, and a
target 1 above the estimate settles at 100/101 of the way, where the deviance has risen by 3.92 and has a slope of 7.92.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from esurge_py.base.arrays import Array
from esurge_py.fitting.curvature import Curvature
from esurge_py.fitting.lifts import find_lifts
from esurge_py.fitting.measures import Measure
from esurge_py.fitting.optimiser import Descent, Optimiser, final_barrier, minimise
from esurge_py.fitting.resuming import resume, stays_above
from esurge_py.likelihood.objective import Likelihood, Point

_MOST_TARGETS = 40
# In logits. Where an SE is wider, a straight step along it would leave the region in which the Hessian means anything.
_WIDEST = 2.0


class Terrain:
    """A minimum of the deviance, from which profiles set out, and the record of what they have met.

    With `thorough`, every refit is a whole minimisation. Otherwise it goes on from the curvature already known,
    which is several times cheaper and places a limit to about 1% of the interval.

    Attributes:
        guess: (betas, betas). The inverse Hessian, with a modest step in the directions that it leaves out.
        lowest: The refit with the lowest deviance, or the minimum itself.
        spent: The work so far, in gradients.
    """

    def __init__(self, likelihood: Likelihood, x: Array, curvature: Curvature, thorough: bool = False) -> None:
        self.likelihood, self.bottom = likelihood, likelihood.at(x, final_barrier(likelihood))
        # Only a whole minimisation gets an estimate away from a barrier.
        self.thorough = thorough or any(one.nearest_bound() < 1e-4 for one in self.bottom.passes)
        self.bottom, self.lifts = find_lifts(self.bottom, curvature)
        self.inverse = curvature.inverse
        left_out = np.hstack([curvature.flat, curvature.downhill])
        tamed = np.linalg.solve(np.eye(len(x)) + self.inverse / _WIDEST**2, self.inverse)
        self.guess = tamed + (left_out / ((self.bottom.information() + 1) @ left_out**2)) @ left_out.T
        self.lowest, self.spent = Descent(x, self.bottom.deviance, iterations=0, converged=True), 0.0


@dataclass(frozen=True, eq=False)
class Stop:
    """A point of a profile. `slope` is that of the deviance in the position."""

    x: Array
    position: float
    rise: float
    slope: float
    settled: bool = True


@dataclass(frozen=True, eq=False)
class Limit:
    """`position` is infinite where the deviance never rises enough. `x` is the furthest point found inside."""

    position: float
    x: Array
    reliable: bool


class Profile:
    def __init__(self, terrain: Terrain, measure: Measure) -> None:
        self._terrain, self._measure = terrain, measure
        position, self._slopes = measure.at(terrain.bottom.x)
        self.centre = Stop(terrain.bottom.x, position, 0.0, 0.0)
        se = float(np.sqrt(max(self._slopes @ terrain.inverse @ self._slopes, 0)))
        self._step = min(se, 0.7 * measure.unit) if se > 1e-4 * measure.unit else 0.7 * measure.unit
        self._stiffness = 100 / self._step**2

    def _first_inverse(self) -> Array:
        """With the spring's own curvature added, by Sherman and Morrison's formula."""
        pushed = self._terrain.guess @ self._slopes
        return blas.dsyr(-1 / (1 / self._stiffness + self._slopes @ pushed), pushed, a=self._terrain.guess.T)

    def plainly_excludes(self, target: float, cut_off: float) -> bool:
        """Whether a gradient or two show `target` to be outside the interval for this cut-off."""
        terrain, bottom = self._terrain, self._terrain.bottom
        optimiser = Optimiser(_Spring(terrain, self._measure, target, self._stiffness), bottom.x, bottom.barrier)
        mark = bottom.value + cut_off / 2
        return not terrain.thorough and stays_above(optimiser, self._first_inverse(), terrain.lifts, mark)

    def reaches(self, target: float, cut_off: float) -> bool:
        """Whether `target` is inside the interval: the rise plus twice the spring's energy is below the cut-off."""
        stop = self.stop_at(target, mark=self._terrain.bottom.value + cut_off / 2)
        return stop.rise + self._stiffness * (target - stop.position) ** 2 < cut_off

    def stop_at(
        self, target: float, start: Array | None = None, inverse: Array | None = None, mark: float = -np.inf
    ) -> Stop:
        """Refit with the quantity held near `target`. `inverse` is the curvature so far, and is updated."""
        terrain = self._terrain
        spring = _Spring(terrain, self._measure, target, self._stiffness)
        start = self.centre.x if start is None else start
        if not terrain.thorough or (terrain.lifts and not spring.bounded):
            # A whole minimisation would leave an SD of 0 where it is, since that is a stationary point.
            optimiser = Optimiser(spring, start, terrain.bottom.barrier)
            descent = resume(optimiser, self._first_inverse() if inverse is None else inverse, terrain.lifts, mark)
            start = descent.x
        if terrain.thorough:
            descent = minimise(spring, start, 500)
        position = self._measure.at(descent.x)[0]
        if descent.deviance < terrain.lowest.deviance:
            terrain.lowest = descent
        rise = min(descent.deviance - terrain.bottom.deviance, 1e6)
        return Stop(descent.x, position, rise, 2 * self._stiffness * (target - position), descent.converged)

    def limit(self, side: int, cut_off: float) -> Limit:
        """Below (-1) or above (1) the estimate.

        With root = sqrt(rise), Newton's `move` is (goal - root) * 2 root / slope. Targets step outwards from `near`,
        the last one inside, until one is outside, `far`. After that, a move that would leave the two is a bisection.
        """
        low, high = self._measure.edges
        edge, goal, inverse = high if side > 0 else low, np.sqrt(cut_off), self._first_inverse()
        near = float(np.clip(self.centre.position, low, high))
        if near == edge:
            return Limit(side * np.inf, self.centre.x, True)
        inside, last, far, step = self.centre, self.centre, None, goal * self._step
        target, tolerance = near + side * step, 1e-3 if self._terrain.thorough else 0.05
        for _ in range(_MOST_TARGETS):
            target = float(np.clip(target, low, high))
            last = self.stop_at(target, (last if last.rise < 2 * cut_off else inside).x, inverse)
            root = np.sqrt(max(last.rise, 0))
            move = (goal - root) * 2 * root / last.slope if side * last.slope > 0 and root > 0.1 else side * np.inf
            if abs(root - goal) < tolerance and abs(move) < self._measure.unit / 4:
                return Limit(last.position + move, last.x, last.settled)
            if root > goal:
                far = target
            elif target == edge:
                return Limit(side * np.inf, last.x, True)
            else:
                inside, near, step = last, target, min(2 * step, 4 * self._measure.unit)
            if far is None:
                target += side * min(abs(move), step)
            elif abs(far - near) < tolerance * self._step / 2:
                # The profile jumps here, from one branch to another.
                return Limit(far, inside.x, not self._terrain.thorough)
            else:
                target = target + move if 0 < (target + move - near) / (far - near) < 1 else (near + far) / 2
        return Limit(inside.position, inside.x, False)


@dataclass(frozen=True)
class _Spring:
    """An `Objective`: the likelihood plus stiffness / 2 * (position - target)^2."""

    terrain: Terrain
    measure: Measure
    target: float
    stiffness: float

    @property
    def bounded(self) -> int:
        return self.terrain.likelihood.bounded

    def at(self, x: Array, barrier: float = 0.0) -> "_Held":
        bottom = self.terrain.bottom
        if x is bottom.x and barrier == bottom.barrier:
            return _Held(self, bottom)
        self.terrain.spent += 1
        return _Held(self, self.terrain.likelihood.at(x, barrier))


class _Held:
    """The spring's `Evaluation`. Its Hessian leaves out the bend of the position itself, as Gauss and Newton do."""

    def __init__(self, spring: _Spring, point: Point) -> None:
        self._spring, self._point = spring, point
        self.x, self.barrier, self.deviance, self.value = point.x, point.barrier, point.deviance, point.value
        if point.value < np.inf:
            position, self._slopes = spring.measure.at(point.x)
            self._pull = spring.stiffness * (position - spring.target)
            self.value += self._pull * (position - spring.target) / 2

    @property
    def gradient(self) -> Array:
        return self._point.gradient + self._pull * self._slopes

    def information(self) -> Array:
        return self._point.information() + self._spring.stiffness * self._slopes**2

    def score_curvature(self) -> Array | None:
        plain = self._point.score_curvature()
        return None if plain is None else plain + self._spring.stiffness * np.outer(self._slopes, self._slopes)

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        return self._point.vanishing_cells()

    def hessian(self, threads: int) -> Array:
        self._spring.terrain.spent += 5 + len(self.x) / 2
        return self._point.hessian(threads) + self._spring.stiffness * np.outer(self._slopes, self._slopes)
