"""A fit with penalised effects: the betas of the marginal fit, followed by the effects at their mode.

With V the betas' covariance, J the mode's derivative in them and W the effects' covariance given them, the two together
have the covariance [[V, V J'], [J V, W + J V J']]. So an effect's SE allows for the other parameters.

That takes little account of how uncertain an SD is, and none where it is 0. Intervals therefore also hold those of a
`cautious` covariance, which averages over each SD.

With few levels the SD itself is too small, as a variance is that is divided by n and not by n - p. Its interval
therefore reaches up to the limit of the restricted likelihood (REML), in which the other betas are integrated out.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax

from esurge_py.base.arrays import Array
from esurge_py.base.threads import single_blas_thread
from esurge_py.design.beta_blocks import BetaBlock, Deviations
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.estimation import Estimation
from esurge_py.fitting.intervals import Checked
from esurge_py.fitting.measures import Shares, beta_measure
from esurge_py.fitting.optimiser import final_barrier
from esurge_py.fitting.profiles import Profile, Terrain
from esurge_py.fitting.result import Fit
from esurge_py.likelihood.importance import Correction, correction
from esurge_py.likelihood.laplace import Marginal, MarginalPoint
from esurge_py.likelihood.probabilities import Probabilities

# The SDs that are averaged over, and the scale of their half-normal prior, which is that of 'esurge sample'.
_GRID, _PRIOR_SCALE = np.geomspace(0.01, 10, 40), 1.0
# With more effects than this, the grid would cost too much.
_MANY_EFFECTS = 300
# The share by which an interval may fall short before it is widened.
_MARGIN = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginalFit(Fit):
    """`likelihood` is the joint one, given the effects. `deviance`, `rank` and the Hessian are those of `outer`."""

    outer: Fit
    point: MarginalPoint

    @classmethod
    def of(cls, outer: Fit) -> "MarginalFit":
        marginal = outer.likelihood
        assert isinstance(marginal, Marginal)
        point, curvature, found = marginal.at(outer.x, final_barrier(marginal)), outer.curvature, outer.identifiability
        size, count = len(outer.x), len(point.effects)
        carried = np.vstack([np.eye(size), point.sensitivity()])
        # So that every SE can be scaled by c-hat alike.
        given_betas = block_diag(np.zeros((size, size)), point.spread @ point.spread.T)
        inverse = carried @ curvature.inverse @ carried.T + given_betas

        def padded(directions: Array) -> Array:
            return np.pad(directions, ((0, count), (0, 0)))

        flat, downhill = padded(curvature.flat), padded(curvature.downhill)
        curvature = replace(curvature, inverse=inverse, flat=flat, downhill=downhill)
        found = replace(found, x=np.append(found.x, np.zeros(count)), null=padded(found.null))
        x = np.append(outer.x, point.effects)
        joint = replace(outer, likelihood=marginal.joint, x=x, curvature=curvature, identifiability=found)
        return cls(**vars(joint), outer=outer, point=point)

    @property
    def parametric(self) -> Fit:
        return self.outer

    @cached_property
    def estimation(self) -> Estimation:
        return _JointEstimation(self)

    @property
    def deviations(self) -> Array:
        """(SDs,). Of each set of effects, in the order of their betas, whether free or fixed."""
        return self.point.likelihood.deviations(self.outer.x)

    def with_effects(self, x: Array) -> Array:
        """These betas, and the mode of the effects there."""
        point = self.outer.likelihood.at(x, self.point.barrier)
        assert isinstance(point, MarginalPoint)
        return np.append(x, point.effects if point.value < np.inf else self.point.effects)

    def deviation_limit(self, member: int, side: int) -> tuple[float, Array]:
        """One end of an SD's profile, and the betas there."""
        outer = self.outer
        with single_blas_thread():
            measure = beta_measure(outer.likelihood, outer.x, outer.beta_blocks.deviations, member)
            terrain = Terrain(outer.likelihood, outer.x, outer.curvature)
            limit = Profile(terrain, measure).limit(side, outer.cut_off)
        return measure.to_value(limit.position), limit.x

    @cached_property
    def near_zero(self) -> dict[int, tuple[float, Array]]:
        """For each SD of 0, or within two SEs of it, by its place: the upper end of its profile."""
        outer, block = self.outer, self.outer.beta_blocks.deviations
        betas, se = outer.x[block.places], np.sqrt(np.diag(outer.working_covariance)[block.places])
        is_free = np.isin(block.places, self.point.likelihood.places)
        near = is_free & (block.is_negligible(betas) | (abs(betas) < u.Z * se))
        members = np.flatnonzero(near).tolist() if outer.found_minimum else []
        return {int(block.places[member]): self.deviation_limit(member, 1) for member in members}

    @cached_property
    def _parabola(self) -> tuple[Array, Array, Array]:
        """The joint likelihood near the mode: its Hessian and gradient, and the places of all but the SDs."""
        kept = np.setdiff1d(np.arange(len(self.x)), self.beta_blocks.deviations.places)
        # A direction that bends downwards is given as much bend upwards. With none, its slope would go on for ever.
        values, vectors = np.linalg.eigh(self.point.inner.hessian()[np.ix_(kept, kept)])
        return (vectors * abs(values)) @ vectors.T, self.point.inner.gradient[kept], kept

    def _given(self, deviations: Array) -> tuple[float, Array, Array]:
        """With these SDs, on that parabola: the log of the evidence, and the shift and covariance of the estimates.

        All is over the parabola's places. With its Hessian H and gradient g, the prior SDs S, and the estimates m about
        their prior means, the covariance is C = S (I + S H S)^-1 S. With the pull r = H m - g, the shift is C r - m,
        and the log of the evidence is (r' C r - ln det(I + S H S)) / 2, up to a constant.
        """
        (hessian, gradient, kept), effects = self._parabola, self.point.effects
        scales, fixed = deviations[self.point.likelihood.owner], len(kept) - len(effects)
        # The other betas have a prior so wide that it only keeps a flat direction finite.
        scales, centred = np.append(np.full(fixed, 100.0), scales), np.append(np.zeros(fixed), effects)
        inverse = np.linalg.inv(np.eye(len(kept)) + hessian * scales * scales[:, None])
        covariance, pull = inverse * scales * scales[:, None], hessian @ centred - gradient
        evidence = (pull @ covariance @ pull + np.linalg.slogdet(inverse)[1]) / 2
        return float(evidence), covariance @ pull - centred, covariance

    @cached_property
    def _over_grid(self) -> dict[int, list[tuple[float, Array, Array]]]:
        """For each free SD, by its number: `_given` with it at each point of the grid."""
        fitted = self.deviations
        return {
            number: [self._given(np.where(np.arange(len(fitted)) == number, sd, fitted)) for sd in _GRID]
            for number in np.flatnonzero(self.point.likelihood.places >= 0).tolist()
            if len(self.point.effects) <= _MANY_EFFECTS
        }

    @cached_property
    def restricted_limits(self) -> dict[int, float]:
        """For each SD, by its place: where the evidence has fallen by Z^2 / 2 beyond its peak, if it does."""
        if not self.found_minimum:
            return {}
        result, cut_off = {}, u.Z * np.sqrt(self.settings.c_hat)
        for number, tried in self._over_grid.items():
            evidence = np.array([evidence for evidence, _, _ in tried])
            peak = int(evidence.argmax())
            roots = np.maximum.accumulate(np.sqrt(2 * (evidence[peak] - evidence[peak:])))
            if roots[-1] > cut_off:
                result[int(self.point.likelihood.places[number])] = float(np.interp(cut_off, roots, _GRID[peak:]))
        return result

    @cached_property
    def cautious(self) -> Array:
        """Like `working_covariance`: the second moments about the estimates, with each SD in turn averaged over.

        A point of the grid weighs its evidence times its prior, times the SD itself because the grid is geometric.
        Each SD adds what its average differs by from `base`, the covariance at the fitted SDs.
        With many effects there is no grid. An SD that may be 0 is then put at half its upper limit, which is about
        its root mean square.
        """
        deviations = self.deviations
        if len(self.point.effects) > _MANY_EFFECTS:
            halves = [self.near_zero.get(place, (0.0,))[0] / 2 for place in self.point.likelihood.places.tolist()]
            if (deviations >= halves).all():
                return self.working_covariance
            deviations = np.maximum(deviations, np.minimum(halves, _GRID[-1]))
        _, _, kept = self._parabola
        base = total = self._given(deviations)[2]
        for tried in self._over_grid.values():
            evidence = np.array([evidence for evidence, _, _ in tried])
            weights = softmax(evidence + np.log(_GRID) - (_GRID / _PRIOR_SCALE) ** 2 / 2)
            moments = (w * (own + np.outer(shift, shift)) for w, (_, shift, own) in zip(weights, tried, strict=True))
            total = total - base + sum(moments)
        result = np.zeros(self.working_covariance.shape)
        result[np.ix_(kept, kept)] = _semidefinite(total) * self.settings.c_hat
        return result

    @cached_property
    def degrees_of_freedom(self) -> Array:
        """(effects,). The share of each that the data determine, once the other betas have taken theirs."""
        owner, deviations = self.point.likelihood.owner, np.maximum(self.deviations, 1e-9)
        variances = np.diag(self._given(deviations)[2])[-len(owner) :]
        return np.clip(1 - variances / deviations[owner] ** 2, 0, 1)

    @cached_property
    def correction(self) -> Correction:
        with single_blas_thread():
            return correction(self.point)


def _semidefinite(matrix: Array) -> Array:
    """With its negative eigenvalues at 0."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


class _JointEstimation(Estimation):
    """Only the betas have a likelihood to check intervals against. The effects are predictions."""

    _fit: MarginalFit

    @cached_property
    def checked(self) -> Checked:
        own = self._fit.outer.estimation.checked
        inside = own.inside + [x for _, x in self._at_zero.values()]
        return replace(own, inside=[self._fit.with_effects(x) for x in inside])

    @cached_property
    def _at_zero(self) -> dict[int, tuple[float, Array]]:
        """Those of `near_zero` that are 0."""
        block, x = self._fit.beta_blocks.deviations, self._fit.x
        return {place: end for place, end in self._fit.near_zero.items() if block.is_negligible(x[place])}

    def of_block(self, block: BetaBlock) -> u.Estimates:
        return deepcopy(self._deviations) if isinstance(block, Deviations) else super().of_block(block)

    @cached_property
    def _deviations(self) -> u.Estimates:
        """An SD of 0 is on the boundary, but has an upper limit.

        A Wald limit may stand a little short of the profile's. Near 0 that decides whether the levels vary at all.
        There the deviance rises with the beta's fourth power, so Wald's upper limit can also be far too high.
        """
        block = self._fit.beta_blocks.deviations
        result = super().of_block(block)
        lower, upper, method = result.lower, result.upper, result.interval
        assert method is not None
        for member, place in enumerate(block.places.tolist()):
            if place in self._at_zero:
                lower[member], upper[member], method[member] = 0.0, self._at_zero[place][0], u.PROFILE
            elif method[member] == u.WALD and 2 * self._fit.near_zero.get(place, (np.inf,))[0] < upper[member]:
                upper[member], method[member] = self._fit.near_zero[place][0], u.PROFILE
            restricted = self._fit.restricted_limits.get(place, 0.0)
            is_low = restricted > 0 and 0 < lower[member] < u.MARGIN * upper[member] and method[member] == u.WALD
            if is_low and (limit := self._fit.deviation_limit(member, -1)[0]) < lower[member]:
                lower[member], method[member] = limit, u.WIDENED
            if restricted > (1 + _MARGIN) * upper[member]:
                upper[member], method[member] = restricted, u.WIDENED
        return result

    @cached_property
    def _wald_betas(self) -> u.Estimates:
        fit, own = self._fit, super()._wald_betas
        reach = u.Z * np.sqrt(np.maximum(np.diag(fit.basis @ fit.cautious @ fit.basis.T), 0))
        return own.widened(fit.beta_values + np.outer((-1, 1), reach), _MARGIN)

    def _wald(self, probabilities: Probabilities, shares: Shares, covariance: Array | None = None) -> u.Estimates:
        own, wide = super()._wald(probabilities, shares), super()._wald(probabilities, shares, self._fit.cautious)
        return replace(own, lower=np.fmin(own.lower, wide.lower), upper=np.fmax(own.upper, wide.upper))

    def plausible_points(self, slopes: Array) -> list[Array]:
        fit = self._fit
        places = np.arange(len(fit.x))
        restricted = [np.where(places == k, Deviations.beta_at(sd), fit.x) for k, sd in fit.restricted_limits.items()]
        return self.checked.inside + restricted + [fit.x + step for step in self._steps_to_limits(slopes, fit.cautious)]
