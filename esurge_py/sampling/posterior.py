"""A sampled model: summaries, diagnostics and verdicts."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.analysis.derived.parameter_sets import ParameterSets
from esurge_py.analysis.simulate import simulate
from esurge_py.analysis.tallies import tallies
from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural
from esurge_py.base.settings import Progress
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.verdict import Verdict, input_doubts, judged
from esurge_py.likelihood.probabilities import Probabilities
from esurge_py.sampling.chains import Draws, library
from esurge_py.sampling.density import Density
from esurge_py.sampling.settings import SampleSettings

MOST_RHAT, LEAST_ESS, MOST_OVERLAP = 1.01, 400, 0.35
_PRIOR_DRAWS, _BINS, _ENTRIES_AT_ONCE = 4000, 40, 20_000_000


def summarise(draws: Array) -> u.Estimates:
    """Of each column: the mean, the SD and the central 95%."""
    constant = (draws == draws[0]).all(axis=0)
    status = np.where(constant, u.FIXED, u.ESTIMATED).astype(object)
    mean = np.where(constant, draws[0], draws.mean(axis=0))
    spread = np.where(constant, 0.0, draws.std(axis=0, ddof=1))
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    return u.Estimates(estimate=mean, se=spread, lower=lower, upper=upper, status=status)


def diagnose(draws: Array, chains: int) -> dict[str, Array]:
    """ArviZ's rank-normalised R-hat, and bulk and tail ESS, for each column that moves."""
    arviz, moving = library("arviz"), (draws != draws[0]).any(axis=0)
    result = {name: np.full(draws.shape[1], np.nan) for name in ("rhat", "ess", "ess_tail")}
    if moving.any():
        # One chain is judged by its two halves.
        chains, length = max(chains, 2), len(draws) // max(chains, 2)
        by_chain = draws[: chains * length, moving].reshape(chains, length, -1)
        values = library("xarray").Dataset({"v": (("chain", "draw", "k"), by_chain)})
        with warnings.catch_warnings(action="ignore"):
            result["rhat"][moving] = arviz.rhat(values)["v"]
            result["ess"][moving] = arviz.ess(values, method="bulk")["v"]
            result["ess_tail"][moving] = arviz.ess(values, method="tail", prob=(0.05, 0.95))["v"]
    return result


def overlap(posterior: Array, prior: Array) -> Array:
    """For each column of probabilities: the area that the two histograms share."""

    def shares(column: Array) -> Array:
        return np.histogram(column, _BINS, (0, 1))[0] / len(column)

    return np.array([np.minimum(shares(a), shares(b)).sum() for a, b in zip(posterior.T, prior.T, strict=True)])


@dataclass(frozen=True, eq=False)
class Sampled:
    design: Design
    data: Histories
    settings: SampleSettings
    draws: Draws

    @cached_property
    def density(self) -> Density:
        return Density(self.design, self.data, self.settings.priors)

    @cached_property
    def parameter_sets(self) -> ParameterSets:
        return ParameterSets(self.design, self.data, self.draws.betas.reshape(-1, len(self.design.free)))

    @cached_property
    def values(self) -> u.Estimates:
        """The design's distinct values, at the means of the individual covariates."""
        sets, means = self.parameter_sets, tuple(self.data.covariate_means)
        count = len(sets.parameters.value_steps)
        chunks = np.array_split(np.arange(count), count * len(sets.betas) // _ENTRIES_AT_ONCE + 1)
        parts = [summarise(sets.values(chunk, means)).columns() for chunk in chunks]
        values = u.Estimates(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        unused = np.array([self.design.is_unused(step) for step in self.design.steps])
        values.status[unused[sets.parameters.value_steps]] = u.UNUSED
        return values

    def values_at(self, covariates: Array) -> u.Estimates:
        """From at most 500 draws, for plots."""
        probabilities, betas = Probabilities(self.design, covariates), self.parameter_sets.betas
        return summarise(np.array([probabilities.reported(draw) for draw in betas[:: -(-len(betas) // 500)]]))

    def table(self, numbers: Array) -> dict[str, Array]:
        parameters = self.parameter_sets.parameters
        return parameters.coordinates(numbers) | self.values[parameters.values(numbers)].columns()

    def reduced_draws(self, sets: ParameterSets | None = None) -> Array:
        parameters, sets = self.parameter_sets.parameters, sets or self.parameter_sets
        return sets.values(parameters.values(parameters.reduced), tuple(self.data.covariate_means))

    @cached_property
    def reduced(self) -> dict[str, Array]:
        draws, table = self.reduced_draws(), self.table(self.parameter_sets.parameters.reduced)
        prior = self.density.prior.draw(_PRIOR_DRAWS, np.random.default_rng(self.settings.seed))
        steps = self.design.steps
        rates = np.repeat([self.design.is_rate(step) for step in steps], [step.listed.sum() for step in steps])
        both = (draws, self.reduced_draws(ParameterSets(self.design, self.data, prior)))
        shared = overlap(*(np.where(rates, values / (1 + values), values) for values in both))
        shared[table["status"] != u.ESTIMATED] = np.nan
        return table | diagnose(draws, self.settings.chains) | {"overlap": shared}

    @property
    def prior_driven(self) -> Array:
        """The numbers of the reduced parameters that the data say little about."""
        return self.parameter_sets.parameters.reduced[self.reduced["overlap"] > MOST_OVERLAP]

    @cached_property
    def beta_diagnostics(self) -> dict[str, Array]:
        return diagnose(self.parameter_sets.betas, self.settings.chains)

    def _all(self, diagnostic: str) -> Array:
        # A beta that never moved has no diagnostics, which is the worst that they can be.
        worst = np.inf if diagnostic == "rhat" else 0
        of_betas = np.nan_to_num(self.beta_diagnostics[diagnostic], nan=worst, posinf=np.inf)
        own = self.reduced[diagnostic]
        return np.append(of_betas, own[~np.isnan(own)])

    @property
    def max_rhat(self) -> float:
        return float(min(self._all("rhat").max(), 1e9))

    @property
    def min_ess(self) -> float:
        return float(self._all("ess").min())

    @property
    def divergences(self) -> int:
        return int(self.draws.statistics["diverging"].sum())

    def replicates(self, count: int, seed: int, progress: Progress) -> list[Array]:
        """The tallies of data simulated from evenly spaced draws."""
        rng, betas, result = np.random.default_rng(seed), self.parameter_sets.betas, []
        for done, draw in enumerate(np.linspace(0, len(betas) - 1, count).astype(int)):
            progress(done, count)
            result.append(tallies(simulate(self.design, betas[draw], self.data, rng), self.design.patterns.events))
        progress(count, count)
        return result

    def health(self) -> Iterator[Verdict]:
        mixing = f"The highest R-hat is {self.max_rhat:.3f}."
        if self.max_rhat > 1.05:
            advice = "The chains disagree: do NOT trust these draws. Raise --warmup and --draws, or simplify the model."
            yield Verdict("mixing", "not converged", f"{mixing} {advice}")
        else:
            advice = f"Above {MOST_RHAT}, the chains have not quite mixed: raise --draws."
            yield judged("mixing", mixing, self.max_rhat > MOST_RHAT, "slow mixing", advice)
        yield from input_doubts(self.design, self.data)
        tail_ess = self._all("ess_tail").min()
        sizes = f"The lowest ESS is {self.min_ess:.0f} in the bulk and {tail_ess:.0f} in the tails."
        advice = f"Below {LEAST_ESS}, means and intervals are rough: raise --draws."
        yield judged("precision", sizes, min(self.min_ess, tail_ess) < LEAST_ESS, "few draws", advice)
        advice = "The sampler missed part of the posterior, so the draws may be biased: raise --target-accept."
        count = f"{plural(self.divergences, 'divergence')}."
        yield judged("divergences", count, self.divergences > 0, "divergences", advice)
        if weak := len(self.prior_driven):
            text = f"For {plural(weak, 'estimate')} the posterior overlaps the prior by more than {MOST_OVERLAP:.0%}"
            meaning = "the data say little there, and the prior shapes the result."
            yield Verdict("overlap", "prior-driven", f"{text}: {meaning}")
        if self.draws.rival is not None and self.draws.rival < 7:
            text = f"The posterior has another mode, {self.draws.rival:.1f} lower in log density."
            yield Verdict("modes", "several modes", f"{text} The chains began near the highest and may have missed it.")
