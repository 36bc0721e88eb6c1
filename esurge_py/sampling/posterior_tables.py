"""A posterior's tables, as every output shows them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logit

from esurge_py.analysis import fit_tables
from esurge_py.analysis.derived.expressions import evaluate, label_columns
from esurge_py.analysis.derived.family_quantities import family_quantities
from esurge_py.analysis.derived.process import process_quantities, random_steps
from esurge_py.analysis.derived.quantities import Quantity, stacked
from esurge_py.analysis.estimates import listed
from esurge_py.analysis.smooths import curve_table, curves
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing
from esurge_py.base.tables import Table, from_records
from esurge_py.design.beta_blocks import Abundances
from esurge_py.fitting import views
from esurge_py.likelihood.inclusion import Inclusion, derives_abundance
from esurge_py.sampling.posterior import Sampled, diagnose, summarise

_MOST_DRAWS = 1000


class PosteriorTables:
    def __init__(self, posterior: Sampled) -> None:
        self.posterior, self._design = posterior, posterior.design
        self.verdicts = list(posterior.health())

    @cached_property
    def estimates(self) -> Table:
        return listed(self.posterior.reduced, self._design, self.posterior.data)

    @cached_property
    def betas(self) -> Table:
        table = views.beta_table(self._design, summarise(self.posterior.parameter_sets.betas))
        more: dict[str, Any] = {**self.posterior.beta_diagnostics, "prior": self.posterior.density.prior.words}
        return {**table, **{name: column[: len(table["value"])] for name, column in more.items()}}

    @cached_property
    def priors(self) -> Table:
        groups: dict[tuple[str, str], list[int]] = {}
        for beta, words in zip(self._design.without_effects.free_betas, self.betas["prior"], strict=True):
            groups.setdefault((f"{beta.kind}.{beta.step}", words), []).append(beta.number)
        return from_records(
            [{"step": step, "prior": words, "beta_numbers": listing(own, 6)} for (step, words), own in groups.items()]
        )

    @cached_property
    def extras(self) -> dict[str, Table]:
        posterior, tables = self.posterior, {}
        for block in posterior.density.likelihood.beta_blocks:
            if len(block):
                table, _ = derived_table(posterior, [block.word])
                tables[block.title] = views.without_smooths(table, block, self._design)
        if derives_abundance(self._design):
            tables[Abundances.title] = _derived_abundance(posterior)
        elif self._design.spec.abundance:
            seen = self._design.strata(posterior.data).seen(posterior.data)
            tables[Abundances.title] = {**tables[Abundances.title], "seen": seen}
        if random_steps(self._design):
            tables[fit_tables.PROCESS_TITLE] = _summarised(posterior, process_quantities(posterior.parameter_sets))[0]
        if found := list(curves(self._design)):
            drawn = posterior.parameter_sets.betas @ np.vstack([curve.matrix for curve in found]).T
            drawn += np.concatenate([curve.offset for curve in found])
            tables[fit_tables.CURVES_TITLE] = curve_table(found, summarise(drawn))
        if fit_tables.has_derived(self._design, posterior.data):
            tables[fit_tables.DERIVED_TITLE] = _summarised(posterior, family_quantities(posterior.parameter_sets))[0]
        return tables


def _derived_abundance(posterior: Sampled) -> Table:
    """Each animal that was seen stands for a geometric number of unseen ones, with Horvitz and Thompson's moments."""
    inclusion, betas = Inclusion(posterior.design, posterior.data), posterior.parameter_sets.betas
    rng, members, draws = np.random.default_rng(posterior.settings.seed), inclusion.members.tocoo(), []
    for draw in betas[:: -(-len(betas) // _MOST_DRAWS)]:
        unseen = rng.negative_binomial(members.data, np.maximum(inclusion.chances(draw), 1e-9)[members.col])
        draws.append(inclusion.seen + np.bincount(members.row, unseen, len(inclusion.seen)))
    return inclusion.strata.labels() | {"seen": inclusion.seen} | summarise(np.array(draws)).columns()


def derived_table(posterior: Sampled, expressions: Sequence[str], scale: str = "probability") -> tuple[Table, Array]:
    return _summarised(posterior, evaluate(posterior.parameter_sets, expressions), scale)


def _summarised(posterior: Sampled, quantities: dict[str, Quantity], scale: str = "probability") -> tuple[Table, Array]:
    draws = stacked(quantities)
    labels = label_columns(posterior.parameter_sets, quantities)
    draws = logit(draws) if scale == "logit" else draws
    if (wrong := ~np.isfinite(draws).all(axis=0)).any():
        raise InputError(
            f"'{labels['name'][wrong.argmax()]}' is not a finite number on the {scale} scale in every draw."
        )
    diagnostics = diagnose(draws, posterior.settings.chains)
    more = {"pr_positive": (draws > 0).mean(axis=0), "rhat": diagnostics["rhat"], "ess": diagnostics["ess"]}
    return labels | summarise(draws).columns() | more, draws
