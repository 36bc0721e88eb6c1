"""The likelihood with its penalised effects integrated out by Laplace's method.

Let f be -ln L given the betas theta and the effects b = S u, where S holds each effect's SD and u is standard normal.
With H the Hessian of f in b, and everything at the mode of u,

    F(theta) = f + |u|^2 / 2 + ln det(A) / 2,    A = I + S H S.

An SD of 0 gives A = I and F = f, so it is an ordinary boundary. Given theta, the effects have the covariance
W = S A^-1 S. For one effect with f = 2 (b - 1)^2 and an SD of 0.5, A is 2, the mode is b = 0.5 and F is 1 + ln(2) / 2.

The gradient needs tau, the derivative of tr(W H) / 2 with W held. With W = V V', that is half the sum over V's columns
of the second derivative of f's gradient along each, which two gradients give. Effects that share no animal, such as
those of different sites, are moved at the same time.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.sparse.csgraph import connected_components

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import Deviations
from esurge_py.likelihood.objective import Likelihood, Point

# In the effects' own SDs, for the third derivatives; and in the betas, for the bend of the determinant.
_EFFECT_STEP, _BETA_STEP = 0.02, 0.005
# Twice what a Newton step would still gain. The determinant moves with the root of that.
_AT_MODE, _WITHIN_ROUNDING = 1e-17, 1e-8
_MOST_STEPS = 80


class Marginal(Likelihood):
    """A likelihood of the design `without_effects`. It remembers its last mode, from which it looks for the next.

    Attributes:
        joint: That of the betas and the effects, which follow them.
        owner: (effects,). The number of each one's SD, among all that have effects.
        places: (SDs,). Where each stands among the betas, or -1 if it is fixed.
    """

    def __init__(self, joint: Likelihood) -> None:
        vars(self).update(vars(joint))
        whole = joint.design
        self.joint, self.design, self.size = joint, whole.without_effects, len(whole.without_effects.free)
        self.basis = None if joint.basis is None else joint.basis[: self.size, : self.size]
        self.beta_blocks = joint.beta_blocks._replace(effects=self.design.beta_blocks(joint.data).effects)
        deviations, self.owner = np.unique(whole.deviation_of_effects, return_inverse=True)
        self.places, self._held = whole.free_place[deviations], whole.held[deviations]
        self.last: Mode | None = None

    @property
    def work(self) -> int:
        return (self.joint.work + 10_000) * (2 * len(self.owner) + 20)

    def deviations(self, x: Array) -> Array:
        """(SDs,)."""
        free = self.places >= 0
        result = self._held.copy()
        result[free] = Deviations.coefficient(x[self.places[free]])
        return result

    def coordinates(self, betas: Array) -> Array:
        """Any effects after the betas are where the next search for the mode begins."""
        x = super().coordinates(betas[: self.size])
        if len(betas) > self.size and betas[self.size :].any():
            self.last = Mode(betas[self.size :], np.zeros((len(self.owner), len(self.owner))))
        return x

    def for_descent(self) -> "Marginal":
        """With a memory of its own, so that no descent depends on which others share its thread."""
        result = copy(self)
        result.last = None
        return result

    def anew(self, data: Histories, kernel: str, nodes: int = 0) -> Likelihood:
        result = Marginal(self.joint.anew(data, kernel, nodes))
        result.last = self.last
        return result

    def at(self, x: Array, barrier: float = 0.0) -> "MarginalPoint":
        return MarginalPoint(self, x, barrier)


@dataclass(frozen=True, eq=False)
class Mode:
    """The effects b, and H there."""

    effects: Array
    hessian: Array


class MarginalPoint(Point):
    """`value` is F. It is infinite where the effects have no mode that curves upwards.

    Attributes:
        inner: The joint likelihood at the mode.
        scales: (effects,). The diagonal of S.
        units: (effects,). u.
        factor: A's lower Cholesky factor.
        crossed: (effects, betas). The rest of the effects' rows of the joint Hessian.
    """

    likelihood: Marginal

    def __init__(self, likelihood: Marginal, x: Array, barrier: float) -> None:
        self.likelihood, self.x, self.barrier = likelihood, x, barrier
        self.scales = likelihood.deviations(x)[likelihood.owner]
        self.value = self.deviance = np.inf
        self._slopes: tuple[Array, Array] | None = None
        with np.errstate(over="ignore", invalid="ignore"):
            found = self._find_mode(likelihood.last) or (likelihood.last is not None and self._find_mode(None))
        self.passes = self.inner.passes
        if found:
            penalty = self.units @ self.units / 2 + np.log(np.diag(self.factor)).sum()
            self.value, self.deviance = self.inner.value + penalty, self.inner.deviance + 2 * penalty
            likelihood.last = Mode(self.effects, self._hessian_of_effects)

    @property
    def effects(self) -> Array:
        return self.scales * self.units

    @property
    def is_informed(self) -> Array:
        """(effects,). Whether the data depend on each."""
        return abs(np.diag(self._hessian_of_effects)) > 1e-9

    def joint_at(self, effects: Array) -> Point:
        return self.likelihood.joint.at(np.append(self.x, effects), self.barrier)

    def _measure(self) -> bool:
        """Take the Hessian here. Whether A is positive; if not, `factor` is that of a damped one."""
        rows = self.inner.last_rows(len(self.x))
        self.crossed, self._hessian_of_effects = rows[:, : len(self.x)], rows[:, len(self.x) :]
        return self._factorise(self._hessian_of_effects)

    def _factorise(self, hessian: Array) -> bool:
        scaled, damping = np.nan_to_num(hessian * self.scales * self.scales[:, None]), 1.0
        while (result := lapack.dpotrf(scaled + damping * np.eye(len(scaled)), lower=True))[1] and damping < 1e100:
            damping *= 4
        self.factor = result[0]
        return damping == 1

    def _find_mode(self, last: Mode | None) -> bool:
        """Newton's method, with the Hessian of an earlier point for as long as that serves.

        It minimises f + |u|^2 / 2, whose slope is S df/db + u and whose Hessian is A. `gain` is twice what a full step
        would take off. The Hessian is measured anew when the gain falls less than tenfold.
        """
        self.units = np.zeros(len(self.scales))
        if last is not None:
            self.units = np.clip(last.effects / np.maximum(self.scales, 1e-30), -4, 4)
        self.inner, before = self.joint_at(self.effects), np.inf
        if self.inner.value == np.inf:
            return False
        if last is None:
            self._measure()
        else:
            self._factorise(last.hessian)
        for _ in range(_MOST_STEPS):
            slope = self.scales * self.inner.gradient[len(self.x) :] + self.units
            step = -cho_solve((self.factor, True), slope, check_finite=False)
            if (gain := -slope @ step) > before / 10 and before > _WITHIN_ROUNDING:
                self._measure()
                gain = -slope @ (step := -cho_solve((self.factor, True), slope, check_finite=False))
            if not gain > _AT_MODE or (before < _WITHIN_ROUNDING and gain > before):
                return bool(np.isfinite(gain)) and self._measure()
            if not self._step(step, gain):
                return False
            before = gain
        return before < _WITHIN_ROUNDING and self._measure()

    def _step(self, step: Array, gain: float) -> bool:
        """Halve the step in u until it gains enough (Armijo's rule). No effect moves by more than 3."""
        value = self.inner.value + self.units @ self.units / 2
        length = min(1.0, 3 / max(abs(self.scales * step).max(), 3))
        slack = _WITHIN_ROUNDING if gain < _WITHIN_ROUNDING else 0
        for _ in range(30):
            units = self.units + length * step
            inner = self.joint_at(self.scales * units)
            if inner.value + units @ units / 2 < value - 1e-4 * length * gain + slack:
                self.units, self.inner = units, inner
                return True
            length /= 2
        return False

    @property
    def spread(self) -> Array:
        """(effects, effects). V = S L^-T, so that W = V V'."""
        return solve_triangular(self.factor, np.diag(self.scales), lower=True, check_finite=False).T

    def _by_deviation(self, values: Array) -> Array:
        """(effects, SDs). Each effect's value, in the column of its SD."""
        return values[:, None] * (self.likelihood.owner[:, None] == np.arange(len(self.likelihood.places)))

    def _among_betas(self, by_deviation: Array) -> Array:
        """From SDs to betas along the last axis."""
        places = self.likelihood.places
        return by_deviation @ (places[:, None] == np.arange(len(self.x)))

    @property
    def _roots(self) -> Array:
        """(SDs,). Their betas; 0 for one that is fixed."""
        return np.append(self.x, 0.0)[self.likelihood.places]

    def sensitivity(self) -> Array:
        """(effects, betas). How the mode b moves with the betas.

        There b = -S^2 g, with g the slope of f in b. So db = -W crossed dtheta - (I - W H) d(S^2) g, and a variance is
        its beta to the fourth.
        """
        spread, slopes = self.spread, self.inner.gradient[len(self.x) :]
        covariance, pushed = spread @ spread.T, self._by_deviation(-4 * slopes) * self._roots**3
        return self._among_betas(pushed - covariance @ self._hessian_of_effects @ pushed) - covariance @ self.crossed

    def _third_derivatives(self) -> Array:
        """(betas + effects,). tau. Effects of one `part` are linked by H; one of each part moves in each `turn`."""
        part = connected_components(sparse.csr_array(self._hessian_of_effects != 0), directed=False)[1]
        order = np.argsort(part, kind="stable")
        turn = np.empty(len(part), np.int64)
        turn[order] = np.arange(len(part)) - np.searchsorted(part[order], part[order])
        total = np.zeros(len(self.inner.x))
        for direction in (self.spread @ (turn[:, None] == np.arange(turn.max() + 1))).T:
            step = _EFFECT_STEP / max(1, abs(direction).max())
            sides = [self.joint_at(self.effects + sign * step * direction) for sign in (-1, 1)]
            if abs(direction).max() > 1e-9 and all(side.value < np.inf for side in sides):
                total += (sides[0].gradient + sides[1].gradient - 2 * self.inner.gradient) / step**2
        return total / 2

    def _gradients(self) -> tuple[Array, Array]:
        """(betas,) each. Of the value at the mode, and of half the log-determinant.

        The first ignores the mode's movement, and in an SD is the sum of g u over its effects. The second is tau,
        directly and through `sensitivity`, plus in an SD the sum of the diagonal of A^-1 S H over its effects.
        """
        if self._slopes is None:
            size, slopes, tau = len(self.x), self.inner.gradient, self._third_derivatives()
            at_mode = self._by_deviation(slopes[size:] * self.units).sum(axis=0)
            shrunk = cho_solve((self.factor, True), self.scales[:, None] * self._hessian_of_effects, check_finite=False)
            widening = self._by_deviation(np.diag(shrunk)).sum(axis=0)
            self._slopes = (
                slopes[:size] + self._among_betas(2 * self._roots * at_mode),
                tau[:size] + tau[size:] @ self.sensitivity() + self._among_betas(2 * self._roots * widening),
            )
        return self._slopes

    @property
    def gradient(self) -> Array:
        at_mode, determinant = self._gradients()
        return at_mode + determinant

    def _hessians(self, threads: int) -> tuple[Array, Array]:
        """That of the value at the mode; and that of half the log-determinant, were f a parabola.

        With M = H - H W H and g the slope of f in b, the first has g' M g between two variances,
        and the second -|M|^2 / 2.
        """
        size, spread, hessian = len(self.x), self.spread, self._hessian_of_effects
        covariance, roots = spread @ spread.T, self._roots
        slopes, members = self._by_deviation(self.inner.gradient[size:]), self._by_deviation(np.ones(len(self.scales)))
        left = hessian - hessian @ covariance @ hessian

        def in_roots(second: Array, first: Array) -> Array:
            """A variance is its beta to the fourth."""
            own = second * np.outer(4 * roots**3, 4 * roots**3) + np.diag(12 * roots**2 * first)
            return self._among_betas(self._among_betas(own).T)

        mixed = self._among_betas(-(self.crossed - hessian @ covariance @ self.crossed).T @ slopes * 4 * roots**3)
        at_mode = self.inner.hessian(threads)[:size, :size] - self.crossed.T @ covariance @ self.crossed
        at_mode = at_mode + mixed + mixed.T + in_roots(slopes.T @ left @ slopes, -(slopes**2).sum(axis=0) / 2)
        return at_mode, in_roots(-members.T @ left**2 @ members / 2, np.diag(left) @ members / 2)

    def hessian(self, threads: int = 1) -> Array:
        """Near enough to steer by."""
        at_mode, determinant = self._hessians(threads)
        return at_mode + determinant

    def final_hessian(self, threads: int = 1) -> Array:
        """Only the determinant's small part is a difference, so that flat directions stay flat."""
        at_mode, determinant = self._hessians(threads)
        likelihood, mode = self.likelihood, Mode(self.effects, self._hessian_of_effects)
        for beta, shift in enumerate(_BETA_STEP * np.eye(len(self.x))):
            sides = []
            for sign in (-1, 1):
                likelihood.last = mode
                sides.append(likelihood.at(self.x + sign * shift, self.barrier))
            if all(side.value < np.inf for side in sides):
                determinant[beta] = (sides[1]._gradients()[1] - sides[0]._gradients()[1]) / (2 * _BETA_STEP)
        likelihood.last = mode
        return at_mode + (determinant + determinant.T) / 2

    def information(self) -> Array:
        result, size = self.inner.information(), len(self.x)
        shares = self.scales**2 * result[size:] / (1 + self.scales**2 * result[size:])
        own = 8 * self._by_deviation(shares**2).sum(axis=0) / np.maximum(self._roots**2, 0.01) + 1
        # An intercept is known no better than the mean of the effects around it.
        spread = self.spread.T @ self.crossed
        return np.maximum(result[:size] - (spread**2).sum(axis=0), result[:size] / 1000) + self._among_betas(own)

    def score_curvature(self) -> Array | None:
        values, vectors = np.linalg.eigh(np.nan_to_num(self.hessian()))
        return (vectors * abs(values)) @ vectors.T

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        for slopes, size in self.inner.vanishing_cells():
            if slopes[: len(self.x)].any():
                yield slopes[: len(self.x)], size

    def scores(self) -> Iterator[Array]:
        """The histories' in the fixed betas. An SD counts as one parameter."""
        yield from (scores[:, : len(self.x)] for scores in self.inner.scores())
        yield self._among_betas(np.eye(len(self.likelihood.places)))
