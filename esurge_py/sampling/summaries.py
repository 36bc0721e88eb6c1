"""A posterior's tables, as every output shows them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import logit

from esurge_py.analysis.derived.expressions import evaluate, label_columns
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing
from esurge_py.base.tables import Table, from_records
from esurge_py.fitting import views
from esurge_py.sampling.posterior import Posterior, diagnose, summarise


class PosteriorTables:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self._design = posterior, posterior.design
        self.verdicts = list(posterior.health())
        self.notes = views.notes(posterior.design, posterior.data)

    @cached_property
    def estimates(self) -> Table:
        return views.described(self.posterior.reduced, self._design)

    @cached_property
    def betas(self) -> Table:
        table = views.beta_table(self._design, summarise(self.posterior.parameter_sets.betas))
        return {**table, **self.posterior.beta_diagnostics, "prior": self.posterior.density.prior.words}

    @cached_property
    def priors(self) -> Table:
        groups: dict[tuple[str, str], list[int]] = {}
        for beta, words in zip(self._design.free_betas, self.betas["prior"], strict=True):
            groups.setdefault((f"{beta.kind}.{beta.step}", words), []).append(beta.number)
        return from_records(
            [{"step": step, "prior": words, "beta_numbers": listing(own, 6)} for (step, words), own in groups.items()]
        )

    @cached_property
    def extras(self) -> dict[str, Table]:
        blocks = self.posterior.density.likelihood.beta_blocks
        return {block.title: derived_table(self.posterior, [block.word])[0] for block in blocks if len(block)}


def derived_table(posterior: Posterior, expressions: Sequence[str], scale: str = "probability") -> tuple[Table, Array]:
    quantities = evaluate(posterior.parameter_sets, expressions)
    draws, labels = (
        np.hstack([quantity.values for quantity in quantities.values()]),
        label_columns(posterior.parameter_sets, quantities),
    )
    draws = logit(draws) if scale == "logit" else draws
    if (wrong := ~np.isfinite(draws).all(axis=0)).any():
        raise InputError(
            f"'{labels['name'][wrong.argmax()]}' is not a finite number on the {scale} scale in every draw."
        )
    diagnostics = diagnose(draws, posterior.settings.chains)
    return labels | summarise(draws).columns() | {"pr_positive": (draws > 0).mean(axis=0)} | {
        k: diagnostics[k] for k in ("rhat", "ess")
    }, draws
