"""A fitted model. Every output is drawn from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design.beta_blocks import BetaBlock
from esurge_py.families.family import SampleSize
from esurge_py.families.registry import family_of
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.estimation import Estimation
from esurge_py.fitting.solution import Solution
from esurge_py.likelihood.inclusion import derives_abundance


def qaic(deviance: float, rank: int, c_hat: float) -> float:
    return deviance / c_hat + 2 * rank


def qaicc(deviance: float, rank: int, c_hat: float, sample_size: float) -> float | None:
    """None where the sample is too small for the small-sample correction to exist."""
    if sample_size <= rank + 1:
        return None
    return qaic(deviance, rank, c_hat) + 2 * rank * (rank + 1) / (sample_size - rank - 1)


@dataclass(frozen=True, eq=False)
class Fit(Solution):
    """A solution with its criteria and its estimates. Intervals are checked when they are first asked for."""

    @property
    def qaic(self) -> float:
        return qaic(self.deviance, self.rank, self.settings.c_hat)

    @property
    def qaicc(self) -> float | None:
        return qaicc(self.deviance, self.rank, self.settings.c_hat, self.sample_size.n)

    @property
    def sample_size(self) -> SampleSize:
        return family_of(self.design.spec).sample_size(self.design.spec, self.data)

    @property
    def parametric(self) -> "Fit":
        """The fit in its parameters alone, without any penalised effects."""
        return self

    @cached_property
    def estimation(self) -> Estimation:
        return Estimation(self)

    @property
    def betas(self) -> u.Estimates:
        return self.estimation.betas

    @property
    def values(self) -> u.Estimates:
        """The distinct values of `parameters`, at the means of the individual covariates."""
        return self.estimation.values

    def block_estimates(self, block: BetaBlock) -> u.Estimates:
        """What the betas of one of `beta_blocks` stand for."""
        return self.estimation.of_block(block)

    @property
    def without_estimate(self) -> Array:
        """The betas whose quantities are left blank, because their values are only where the optimiser stopped."""
        blocks = self.beta_blocks
        return np.concatenate([block.places[np.isnan(self.block_estimates(block).estimate)] for block in blocks])

    @cached_property
    def abundance(self) -> u.Estimates:
        """For each of the design's strata, if the model gives it in either way."""
        if derives_abundance(self.design):
            return self.estimation.derived_abundance()
        return self.block_estimates(self.beta_blocks.abundances)

    def values_at(self, covariates: Array) -> u.Estimates:
        """`values`, for an animal with these covariates."""
        return self.estimation.at(self.probabilities_at(covariates))

    def table(self, numbers: Array) -> dict[str, Array]:
        """The coordinates and estimates of these parameters."""
        return self.parameters.coordinates(numbers) | self.values[self.parameters.values(numbers)].columns()

    @cached_property
    def reduced(self) -> dict[str, Array]:
        return self.table(self.parameters.reduced)
