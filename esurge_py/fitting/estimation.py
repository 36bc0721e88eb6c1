"""A fit's estimates, each with its SE, its interval and its status.

They are made in two passes. The first is Wald's, from the Hessian. The second checks those intervals against the
likelihood, and puts the profile's limits where they mislead.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.threads import single_blas_thread
from esurge_py.design.beta_blocks import BetaBlock
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.intervals import Checked, Claim, check_intervals
from esurge_py.fitting.measures import Shares, beta_measure
from esurge_py.fitting.profiles import Terrain
from esurge_py.fitting.solution import Solution
from esurge_py.likelihood.inclusion import Inclusion
from esurge_py.likelihood.links import CONSTANT
from esurge_py.likelihood.probabilities import Probabilities

_NEAR_BOUNDARY = 0.01
_UNBOUNDED_SE = 30.0
_MOST_CHECKED = 100
# Other betas are logits, on which a skew that makes no difference to the probability looks large.
_BETA_MARGIN = 0.25
# Past this many times the number seen, an upper limit only shows where the search for it stopped.
_ENDLESS = 1e3


class Estimation:
    """`betas` has a row for each free beta, and `values` one for each distinct probability."""

    def __init__(self, fit: Solution) -> None:
        self._fit, self._shares = fit, Shares(fit.probabilities, fit.x)

    @cached_property
    def _wald_betas(self) -> u.Estimates:
        """A beta far from 0 that the Hessian does not hold is on the boundary, unless it is redundant.

        `units`, (betas,), is the change in each that one unit of the working coordinates can make.
        """
        fit, units = self._fit, u.lengths(self._fit.basis)
        status = u.statuses(fit.basis / units[:, None], fit.curvature, fit.redundant)
        se = np.sqrt(np.maximum(np.diag(fit.covariance), 0))
        unbounded = (status == u.NOT_ESTIMABLE) | (se > _UNBOUNDED_SE * units)
        status[unbounded & ~fit.redundant & (abs(fit.x) > 4.5)] = u.BOUNDARY
        for block in fit.beta_blocks:
            status[block.places[block.has_run_off(fit.x[block.places], unbounded[block.places])]] = u.NOT_ESTIMABLE
        deviations, betas = fit.beta_blocks.deviations, fit.design.free_betas
        for place in deviations.places[deviations.is_negligible(fit.beta_values[deviations.places])].tolist():
            # Those that E-SURGE also has keep the SE that it gives.
            if not fit.redundant[place] and betas[place].column.is_new_deviation:
                status[place] = u.BOUNDARY
        return u.wald(fit.beta_values, se, status)

    def _wald(self, probabilities: Probabilities, shares: Shares, covariance: Array | None = None) -> u.Estimates:
        """The status is judged on each cell's own range, and the interval built on the logit, as E-SURGE does.

        With s = p / ceiling, `spread`, (values,), is dp / d logit(s) = ceiling s (1 - s). So `slopes`, (values, betas),
        and `se` are those of logit(s), and se * spread / (p (1 - p)) is the SE of logit(p).
        """
        fit, p = self._fit, shares.values
        spread = np.maximum(shares.ceiling * shares.distance * (1 - shares.distance), 1e-15)
        slopes = sparse.csr_array(probabilities.jacobian(fit.x) / spread[:, None])
        generic = probabilities.jacobian(fit.identifiability.x)
        redundant = fit.is_redundant(generic)
        status = u.statuses(slopes, fit.curvature, redundant)
        se = u.standard_errors(slopes, fit.working_covariance if covariance is None else covariance)
        unbounded = (status == u.NOT_ESTIMABLE) | (se > _UNBOUNDED_SE) | (shares.distance < 1e-14)
        status[(shares.distance < _NEAR_BOUNDARY) & unbounded & ~redundant] = u.BOUNDARY
        status[u.lengths(generic) < 1e-13 * abs(probabilities.values(fit.identifiability.x)) + 1e-300] = u.FIXED
        unused = np.array([fit.design.is_unused(step) for step in fit.design.steps])
        status[unused[fit.parameters.value_steps] & (probabilities.rows.family != CONSTANT)] = u.UNUSED
        logit_se = np.where(status == u.FIXED, 0.0, se * spread / np.maximum(p * (1 - p), 1e-15))
        wald = u.on_probability_scale(p, logit_se, status)
        return replace(wald, upper=np.minimum(wald.upper, np.maximum(shares.ceiling, p)))

    @cached_property
    def _wald_values(self) -> u.Estimates:
        return self._wald(self._fit.probabilities, self._shares)

    def _claims(self) -> dict[Hashable, Claim]:
        """Abundances, SDs and slopes, by their beta; then the reduced set, by its ties, the widest intervals first."""
        fit, betas, values = self._fit, self._wald_betas, self._wald_values
        claims: dict[Hashable, Claim] = {}
        slopes = BetaBlock(np.flatnonzero([beta.is_slope for beta in fit.design.free_betas]))
        members = {
            int(block.places[member]): (block, member)
            for block in (slopes, *fit.beta_blocks)
            for member in np.flatnonzero(~block.is_negligible(fit.beta_values[block.places])).tolist()
        }
        for index in sorted(members, reverse=True):
            if betas.status[index] == u.ESTIMATED:
                measure = beta_measure(fit.likelihood, fit.x, *members[index])
                centre, reach = measure.at(fit.x)[0], u.Z * betas.se[index]
                claims["beta", index] = Claim(measure, *(measure.to_value(centre + s) for s in (0, -reach, reach)))
        reduced = fit.reduced_values[~fit.parameters.predicted[fit.reduced_values]]
        reduced = reduced[values.status[reduced] == u.ESTIMATED]
        for value in reduced[np.argsort((values.lower - values.upper)[reduced].round(6), kind="stable")].tolist():
            limits = (values.estimate[value], values.lower[value], values.upper[value])
            claims["value", value] = Claim(self._shares.measure(value), *limits)
        return claims

    @cached_property
    def checked(self) -> Checked:
        fit = self._fit
        if not (fit.found_minimum and len(fit.x)):
            return Checked()
        with single_blas_thread():
            terrain = Terrain(fit.likelihood, fit.x, fit.curvature)
            return check_intervals(terrain, self._claims(), fit.settings.c_hat)

    def plausible_points(self, slopes: Array) -> list[Array]:
        """Those known to lie in the confidence region, and the Wald limits of the quantities with these slopes.

        The latter show where a quantity bends, as a life expectancy does. They are drawn in if the deviance is high.
        """
        fit, points = self._fit, [*self.checked.inside]
        if not fit.found_minimum:
            return points
        for step in self._steps_to_limits(slopes, fit.working_covariance):
            rise = fit.likelihood.at(fit.x + step).deviance - fit.deviance
            points.append(fit.x + step * np.sqrt(fit.cut_off / max(rise, fit.cut_off)))
        return points

    @staticmethod
    def _steps_to_limits(slopes: Array, covariance: Array) -> list[Array]:
        """The distinct steps from the estimates to both Wald limits of the first of these quantities.

        With slopes g and the covariance C, the step to the upper limit is Z C g / sqrt(g' C g).
        """
        slopes = slopes[:_MOST_CHECKED]
        pushed = slopes @ covariance
        steps = u.Z * pushed / np.sqrt(np.maximum((pushed * slopes).sum(axis=1), 1e-300))[:, None]
        return [sign * step for step in steps[distinct_rows(steps.round(5) + 0.0)[0]] for sign in (-1, 1)]

    def _plausible(self, probabilities: Probabilities) -> list[Array]:
        """The values at each point that is known to be inside the confidence region."""
        return [np.clip(probabilities.values(x), 0, 1) for x in self.checked.inside]

    def at(self, probabilities: Probabilities) -> u.Estimates:
        """The distinct values for an animal with any covariates."""
        if np.array_equal(probabilities.rows.value, self._fit.probabilities.rows.value):
            return self.values
        wald = self._wald(probabilities, Shares(probabilities, self._fit.x))
        return _reported(wald.widened(self._plausible(probabilities)), probabilities)

    @cached_property
    def values(self) -> u.Estimates:
        """A profile's limits, (ties, 2) in `positions`, hold for a whole tie and, negated, for its partner."""
        fit, shares, values = self._fit, self._shares, self._wald_values
        positions, doubtful = np.full((shares.tie.max(initial=0) + 1, 2), np.nan), np.zeros(len(shares.tie), bool)
        for value in fit.reduced_values.tolist():
            if ("value", value) in self.checked.limits:
                lower, upper = positions[shares.tie[value]] = self.checked.limits["value", value]
                if (partner := shares.partner(value)) is not None:
                    positions[partner] = (-upper, -lower)
            doubtful[value] = ("value", value) in self.checked.doubtful
        positions = positions[shares.tie]
        values = values.with_limits(~np.isnan(positions[:, 0]), shares.ceiling * expit(positions.T), u.PROFILE)
        values = values.widened(self._plausible(fit.probabilities))
        return _reported(values.with_limits(doubtful, (values.lower, values.upper), u.DOUBTFUL), fit.probabilities)

    @cached_property
    def betas(self) -> u.Estimates:
        """`limits` is (betas, 2), with NaN where Wald's stand, and `plausible` is (points, betas)."""
        fit, betas, index = self._fit, self._wald_betas, np.arange(len(self._fit.x))
        limits = np.array([self.checked.limits.get(("beta", k), (np.nan, np.nan)) for k in index]).reshape(-1, 2)
        plausible = fit.likelihood.betas(np.reshape(self.checked.inside, (len(self.checked.inside), len(index))).T).T
        for k in (place for block in fit.beta_blocks if block.signless for place in block.places):
            # Its profile was walked on the positive side.
            sign = np.copysign(1, fit.x[k])
            limits[k], plausible[:, k] = np.sort(sign * np.maximum(limits[k], 0)), sign * abs(plausible[:, k])
        betas = betas.with_limits(~np.isnan(limits[:, 0]), limits.T, u.PROFILE).widened(plausible, _BETA_MARGIN)
        doubtful = np.array([("beta", k) in self.checked.doubtful for k in index], bool)
        betas = betas.with_limits(doubtful, (betas.lower, betas.upper), u.DOUBTFUL)
        return betas.withdrawn(np.isin(index, self.endless))

    @cached_property
    def endless(self) -> Array:
        """The betas of abundances to which the data set no upper limit, although the model could tell them."""
        betas = np.concatenate([block.places for block in self._fit.beta_blocks if block.may_be_endless])
        runaway = self._wald_betas.status[betas] == u.NOT_ESTIMABLE
        unlimited = [self.checked.limits.get(("beta", index), (0, 0))[1] == np.inf for index in betas]
        return betas[(np.array(unlimited, bool) | runaway) & ~self._fit.redundant[betas]]

    def of_block(self, block: BetaBlock) -> u.Estimates:
        """The betas' limits are carried over as they are, and their SEs by the delta method."""
        betas, redundant = self.betas[block.places], self._fit.redundant[block.places]
        status = np.where(block.is_negligible(betas.estimate) & ~redundant, u.BOUNDARY, betas.status)
        sign = np.copysign(1, betas.estimate) if block.signless else 1
        limits = np.clip(np.sort(sign * np.array([betas.lower, betas.upper]), axis=0), *block.span)
        se = abs(block.slopes(betas.estimate)) * betas.se
        se, lower, upper = np.where(status == u.ESTIMATED, [se, *block.value(limits)], np.nan)
        estimate = block.value(betas.estimate)
        if block.may_be_endless:
            # Where the optimiser happened to stop would be quoted.
            estimate[status == u.NOT_ESTIMABLE] = np.nan
        methods = np.where(status == u.ESTIMATED, betas.methods(), "")
        return u.Estimates(estimate, se, lower, upper, status, interval=methods)

    def derived_abundance(self) -> u.Estimates:
        """(strata,). Horvitz and Thompson's N, for a fit that is conditional on being seen.

        It is the sum of 1 / p* over the animals seen, where p* is each one's chance of being seen at all. Its variance
        adds that of the sample given the betas, c-hat times the sum of (1 - p*) / p*^2, to the delta method's. 1 / p*
        is far from linear where detection is low, so the interval also holds what the likelihood is seen to allow.
        """
        fit = self._fit
        inclusion = Inclusion(fit.design, fit.data, fit.likelihood.basis)
        sizes, slopes, seen = inclusion.sizes(fit.x), inclusion.slopes(fit.x), inclusion.seen
        unseen = np.maximum(sizes - seen, 1e-12)
        redundant = fit.is_redundant(inclusion.slopes(fit.identifiability.x))
        status = u.statuses(slopes / np.maximum(unseen, 1)[:, None], fit.curvature, redundant)
        status[(unseen < 1e-3) & ~redundant] = u.BOUNDARY
        of_sample = fit.settings.c_hat * np.maximum(inclusion.variances(fit.x), 0)
        se = np.sqrt(u.standard_errors(slopes, fit.working_covariance) ** 2 + of_sample)
        result = u.above(seen, sizes, se, status)
        points = self.plausible_points(slopes[status == u.ESTIMATED])
        result = result.widened([inclusion.sizes(x) for x in points])
        result = result.withdrawn((seen == 0) | (np.fmax(sizes, result.upper) > _ENDLESS * seen))
        return replace(result, estimate=np.where(result.status == u.NOT_ESTIMABLE, np.nan, sizes))


def _reported(values: u.Estimates, probabilities: Probabilities) -> u.Estimates:
    """As `Probabilities.reported` does."""
    if not probabilities.rates.any():
        return values
    stars = probabilities.rates & probabilities.rows.star
    certain: dict[str, Any] = dict.fromkeys(("estimate", "lower", "upper"), 1.0)
    certain |= {"se": 0.0, "status": u.FIXED, "interval": ""}
    columns = values.as_odds(probabilities.rates & ~stars).columns()
    return u.Estimates(**{name: np.where(stars, certain[name], column) for name, column in columns.items()})
