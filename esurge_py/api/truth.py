"""Simulating a study's data while keeping the true values behind them, to compare with what a fit recovers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from esurge_py.analysis.derived.expressions import evaluate
from esurge_py.analysis.derived.parameter_sets import ParameterSets
from esurge_py.analysis.simulate import simulate
from esurge_py.api.inputs import design_for
from esurge_py.api.reporter import Reporter
from esurge_py.base.arrays import Array
from esurge_py.base.files import write_new
from esurge_py.data.histories import Histories
from esurge_py.data.notations.choice import notation_for
from esurge_py.data.reader import read_data
from esurge_py.data.writers import format_simulated
from esurge_py.design.model import Design
from esurge_py.likelihood.objective import Likelihood
from esurge_py.selection.entries import Entry

# From each animal's first event, the occasion of that event, counted from 0.
Dating = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Truth:
    design: Design
    data: Histories
    betas: Array

    @property
    def _source(self) -> ParameterSets:
        return ParameterSets(self.design, self.data, self.betas[None])

    def of(self, expressions: Sequence[str]) -> Array:
        return np.hstack([quantity.values[0] for quantity in evaluate(self._source, expressions).values()])

    def reduced(self) -> Array:
        parameters = self._source.parameters
        return self._source.values(parameters.values(parameters.reduced), tuple(self.data.covariate_means))[0]

    def deviance(self) -> float:
        return Likelihood(self.design, self.data).at(self.betas).deviance


def simulate_study(
    entry: Entry,
    layout: Histories,
    values: Sequence[str],
    betas: Sequence[str],
    rng: np.random.Generator,
    dating: Dating | None,
) -> Truth:
    """`values` and `betas` are written as for --init and --init-beta."""
    path, options = entry.data, entry.reading
    layout = replace(layout, options=options, notation=notation_for(options))
    request = replace(entry.model, init=tuple(values), init_beta=tuple(betas))
    layout, design = design_for(layout, request, Reporter(), path.parent)
    true = design.true_betas()
    animals = simulate(design, true, layout, rng)
    if dating:
        animals = _dated_anew(design, true, animals, dating, rng)
    write_new(path, format_simulated(animals, "not field data"))
    data = read_data(path, options)
    if design.spec.abundance:
        true = design.true_betas(unseen=np.bincount(layout.group, layout.count) - np.bincount(data.group, data.count))
    return Truth(design, data, true)


def _dated_anew(
    design: Design, betas: Array, animals: Histories, dating: Dating, rng: np.random.Generator
) -> Histories:
    """Each animal keeps its first event, gets an occasion for it, and lives the rest of its history afresh.

    If the first event's probabilities do not change with time, this multiplies the likelihood by P(occasion | event),
    which holds no parameter, so the model is still the true one.
    """
    rows = np.arange(len(animals.count))
    first_event, events = animals.events[rows, animals.first], np.zeros_like(animals.events)
    events[rows, dating(first_event)] = first_event
    given_event = replace(design, spec=replace(design.spec, conditioning="first-state"))
    return simulate(given_event, betas, replace(animals, events=events), rng)
