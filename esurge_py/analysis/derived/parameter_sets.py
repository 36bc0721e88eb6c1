"""A model's parameters at many sets of betas: posterior draws, or the points of a numerical derivative."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.parameters import Parameters
from esurge_py.likelihood.probabilities import Probabilities

_LARGEST_KEPT = 30_000_000


@dataclass(frozen=True)
class Parameter:
    """One distinct value of `Parameters`, for an animal with these covariates."""

    value: int
    covariates: tuple[float, ...]


def generic_betas(design: Design, least: float) -> Array:
    """Arbitrary ones, from `least` to 1. Slopes are far smaller, so that no covariate drives a probability to 0."""
    betas = np.random.default_rng(0).uniform(least, 1, len(design.free))
    betas[[beta.is_slope for beta in design.free_betas]] *= 1e-4
    return betas


class ParameterSets:
    """`used` collects the parameters that have been asked for."""

    def __init__(self, design: Design, data: Histories, betas: Array) -> None:
        self.design, self.data, self.betas = design, data, betas
        self.parameters = Parameters(design)
        self.used: dict[tuple[float, ...], set[int]] = {}
        self._kept: tuple[tuple[float, ...], Array] | None = None
        self._generic = Probabilities(design, np.random.default_rng(0).normal(size=design.covariates))

    def note_use(self, indices: Array, covariates: tuple[float, ...]) -> None:
        self.used.setdefault(covariates, set()).update(indices.tolist())

    def values(self, indices: Array, covariates: tuple[float, ...]) -> Array:
        self.note_use(indices, covariates)
        if self._kept is None or self._kept[0] != covariates:
            probabilities = Probabilities(self.design, np.array(covariates))
            if len(self.betas) * probabilities.link.size > _LARGEST_KEPT:
                return np.array([probabilities.reported(betas)[indices] for betas in self.betas])
            self._kept = covariates, np.array([probabilities.reported(betas) for betas in self.betas])
        return self._kept[1][:, indices]

    def identities(self, indices: Array) -> Array:
        """Numbers that are equal where two parameters are equal whatever the betas."""
        spread = (
            np.maximum(abs(self._generic.link.design).max(axis=0).toarray().ravel(), 1) if self.betas.shape[1] else 1
        )
        betas = np.asarray(np.random.default_rng(1).uniform(-1, 1, self.betas.shape[1]) / spread)
        return self._generic.values(betas)[indices].round(13)

    def transition(self, time: int, age: int, group: int, covariates: tuple[float, ...]) -> Array:
        """Sets of betas by from by to, over the whole interval. Levels count from 0, as they are shown."""
        times = self.design.of("transition")[0].cells.shown_times
        time, age = times[time], times[time] - times[time - age]
        return reduce(
            np.matmul, (self._matrix(step, time, age, group, covariates) for step in self.design.of("transition"))
        )

    def _matrix(self, step: StepDesign, time: int, age: int, group: int, covariates: tuple[float, ...]) -> Array:
        cells = step.cells
        own = cells.slot(*map(np.asarray, (time, age, group))) * cells.entries + np.arange(cells.entries)
        values = self.values(self.parameters.values_of(step, own), covariates)
        if self.design.survival_position is not None and self.design.is_timed(step):
            position, length = self.design.survival_position[cells.entry_from], self.design.spec.intervals[time]
            raised = np.where(position == step.entry_position, values**length, 1 - (1 - values) ** length)
            values = np.where(position < 0, values, raised)
        matrices = np.zeros((len(values), *cells.step.shape))
        matrices[:, cells.entry_from, cells.entry_to] = values
        return matrices
