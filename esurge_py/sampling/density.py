"""The log posterior density, from our own likelihood and gradient, and a good place to start chains."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.feasibility import centre
from esurge_py.fitting.fit import prepare_joint
from esurge_py.fitting.starts import default_starts, random_point
from esurge_py.likelihood.probabilities import Probabilities
from esurge_py.sampling.effect_scales import EffectScales
from esurge_py.sampling.prior_requests import parse_priors
from esurge_py.sampling.priors import Prior


class Density:
    """A function of `y`: the likelihood's working coordinates, but with the log of each SD in place of its beta.

    Penalised effects are in the coordinates of `scales`.
    """

    def __init__(
        self,
        design: Design,
        data: Histories,
        priors: Sequence[str],
        kernel: str = "numba",
        scales: EffectScales | None = None,
    ) -> None:
        self.likelihood = prepare_joint(design, data, kernel)
        self.scales = scales or EffectScales.of(design)
        self.prior = Prior(self.likelihood, parse_priors(priors, design, data))
        self._deviations = self.likelihood.beta_blocks.deviations
        # The likelihood checks only the rows that the data reach.
        self._link = Probabilities(design, data.covariate_means, self.likelihood.basis).link

    def working(self, y: Array) -> Array:
        """For one point, or a row each."""
        x, deviations = y.copy(), self._deviations.places
        x[..., deviations] = self._deviations.beta_at_log(y[..., deviations])[0]
        if len(self.scales):
            x[..., -len(self.scales) :] = self.scales.effects(y)
        return x

    def refitted(self, mode: Array) -> Array:
        """Fit the `scales` to the likelihood at this point, and give the point in the new coordinates."""
        if not len(self.scales):
            return mode
        x = self.working(mode)
        self.scales = self.scales.fitted_to(self.likelihood.at(x))
        return self.scales.coordinates(mode, x[-len(self.scales) :])

    def __call__(self, y: Array) -> tuple[float, Array]:
        deviations, bounded = self._deviations.places, self._link.bounded
        x = self.working(y) if len(deviations) or len(self.scales) else y
        with np.errstate(all="ignore"):
            point = self.likelihood.at(x)
            if point.value == np.inf or (len(bounded) and self._link.probabilities(x)[bounded].min() <= 0):
                return -np.inf, np.zeros(len(y))
            value, gradient = self.prior.log_density(y)
            slopes = point.gradient.copy()
        if len(deviations):
            slopes[deviations] *= self._deviations.beta_at_log(y[deviations])[1]
        if count := len(self.scales):
            own, pulls = self.scales.log_density(y, -slopes[-count:])
            value, gradient, slopes[-count:] = value + own, gradient + pulls, 0
        return value - point.value, gradient - slopes

    def modes(self, seed: int) -> list[tuple[float, Array]]:
        """The log density and position at which each of several climbs ends, highest first."""

        def descent(y: Array) -> tuple[float, Array]:
            value, gradient = self(y)
            return min(-value, 1e100), -gradient

        def climb(y: Array) -> OptimizeResult:
            return minimize(descent, y, jac=True, method="L-BFGS-B", options={"maxiter": 3000, "ftol": 1e-11})

        middle, starts = centre(self.likelihood), default_starts(self.likelihood)
        ends = [climb(random_point(self.likelihood, middle, (seed, k), 1.0 if k else 0.0)) for k in range(starts)]
        if len(self.scales):
            # Given their SDs the effects are then about standard normal, so the next climb finds a typical SD.
            last = climb(self.refitted(min(ends, key=lambda end: end.fun).x))
            return [(-float(last.fun), self.refitted(last.x))]
        highest, *others = sorted(ends, key=lambda end: end.fun)
        # A climb that stalls against the range of a link has found no mode.
        others = [end for end in others if not len(self._link.bounded) or abs(end.jac).max() < 0.1]
        return [(-float(end.fun), end.x) for end in (highest, *others)]

    def near(self, mode: Array, rng: np.random.Generator) -> Array:
        """A point well away from the mode, so that chains that fail to mix can be told apart."""
        noise = rng.normal(size=len(mode))
        return next((y for size in (0.5, 0.1, 0.02, 0.002) if self(y := mode + size * noise)[0] > -np.inf), mode)
