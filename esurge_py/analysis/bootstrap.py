"""Goodness of fit of any model, by refitting it to data simulated from it."""

from dataclasses import dataclass, replace

import numpy as np

from esurge_py.analysis.simulate import simulate
from esurge_py.analysis.tallies import tallies
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import FitError
from esurge_py.base.settings import Progress
from esurge_py.base.threads import single_blas_thread
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.schedule import Schedule
from esurge_py.fitting.feasibility import centre, pulled_inside
from esurge_py.fitting.marginal import MarginalFit
from esurge_py.fitting.optimiser import minimise
from esurge_py.fitting.result import Fit
from esurge_py.language.conditioning import Divisor
from esurge_py.likelihood.abundance import saturated_coefficient
from esurge_py.likelihood.laplace import Marginal
from esurge_py.likelihood.objective import Likelihood

# Expected counts come from a simulated study this many times the size of the real one.
_ENLARGEMENT = 5


@dataclass(frozen=True)
class Bootstrap:
    """The two columns are the deviance from the saturated model, and the Freeman-Tukey distance of fates."""

    observed: Array
    simulated: Array
    tallies: list[Array]
    failed: int

    @property
    def p(self) -> Array:
        return (1 + (self.simulated >= self.observed - 1e-9).sum(axis=0)) / (1 + len(self.simulated))

    @property
    def ratios(self) -> Array:
        return self.observed / np.maximum(self.simulated.mean(axis=0), 1e-300)


def bootstrap(fit: Fit, replicates: int, seed: int, progress: Progress) -> Bootstrap:
    """Penalised effects are drawn given the data, and each refit is measured at its own effects, as the fit is."""
    design, rng = fit.design, np.random.default_rng(seed)
    observed = _distances(fit.likelihood, fit.data, fit.x, rng)
    simulated, counts = [], []
    with single_blas_thread():
        for done in range(replicates):
            progress(done, replicates)
            data = simulate(design, _with_drawn_effects(fit, rng), fit.data, rng)
            counts.append(tallies(data, design.patterns.events))
            likelihood = fit.parametric.likelihood.anew(data, fit.likelihood.kernel)
            x, middle = fit.parametric.x.copy(), centre(likelihood)
            if isinstance(likelihood, Marginal):
                # An SD of 0 is a stationary point.
                x[likelihood.beta_blocks.deviations.places] = middle[likelihood.beta_blocks.deviations.places]
            descent = minimise(likelihood, pulled_inside(likelihood, x, middle), fit.settings.max_iterations)
            if descent.converged and isinstance(likelihood, Marginal):
                simulated.append(_distances(likelihood.joint, data, likelihood.at(descent.x).inner.x, rng))
            elif descent.converged:
                simulated.append(_distances(likelihood, data, descent.x, rng))
    progress(replicates, replicates)
    if len(simulated) < replicates / 2:
        raise FitError("most refits of the simulated data did not converge. Simplify the model.")
    return Bootstrap(observed, np.array(simulated), counts, replicates - len(simulated))


def _with_drawn_effects(fit: Fit, rng: np.random.Generator) -> Array:
    betas = fit.beta_values.copy()
    if isinstance(fit, MarginalFit):
        betas[len(fit.outer.x) :] += fit.point.spread @ rng.normal(size=len(fit.point.effects))
    return betas


def _distances(likelihood: Likelihood, data: Histories, x: Array, rng: np.random.Generator) -> Array:
    """Both are measured against the data's own fit, so the real and simulated data are treated alike."""
    design, betas, events = likelihood.design, likelihood.betas(x), likelihood.design.patterns.events
    if design.effects.group or design.spec.abundance:
        expected = np.mean([tallies(simulate(design, betas, data, rng), events) for _ in range(_ENLARGEMENT)], axis=0)
    else:
        larger = replace(data, count=data.count * _ENLARGEMENT)
        expected = tallies(simulate(design, betas, larger, rng), events) / _ENLARGEMENT
    distance = ((np.sqrt(tallies(data, events)) - np.sqrt(expected))[:, :, 1:] ** 2).sum()
    return np.array([likelihood.at(x).deviance - _saturated(likelihood), distance])


def _saturated(likelihood: Likelihood) -> float:
    """-2 ln L with a probability for each event after each past, among the animals that the model cannot tell apart.

    As in the model itself, an animal lost on capture counts up to its loss.
    """
    data, spec = likelihood.data.take(np.flatnonzero(likelihood.data.count)), likelihood.design.spec
    own = Schedule.of(spec, data)
    first, first_event = own.start, own.state
    if spec.condition.divisor is Divisor.FIRST_EVENT:
        first_event = data.events[np.arange(len(first)), first]
    covariates = data.covariates[:, likelihood.design.used_covariates]
    past = distinct_rows(np.column_stack([data.group, first, first_event, data.events == UNOBSERVED, covariates]))[1]
    total = saturated_coefficient(likelihood.beta_blocks.abundances.seen)
    for time in range(data.occasions):
        rows = np.flatnonzero(~data.removed | (data.last >= time))
        present, count = distinct_rows(np.column_stack([past, data.events[:, time]]))[1], data.count[rows]
        after, before = (np.bincount(key[rows], count)[key[rows]] for key in (present, past))
        total, past = total + float(count @ np.log(after / before)), present
    return -2 * total
