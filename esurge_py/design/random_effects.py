"""Laying a model's random effects out for integration.

Those of animals and clusters take as few dimensions of quadrature as possible. Penalised columns form sets, each of
which shares one SD.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError
from esurge_py.design.columns import CLUSTER, DEVIATION, INDIVIDUAL, PENALISED, Column, Columns, Multipliers
from esurge_py.design.model import Beta, RandomEffects, StepDesign
from esurge_py.design.steps import Draft
from esurge_py.language.spans import Span


def assign_dimensions(
    drafts: Sequence[Draft], multipliers: Multipliers, covariates: int, cluster_column: int | None
) -> tuple[list[Draft], RandomEffects]:
    """Make each random column the product of its SD and a standard normal pseudo-covariate.

    Individual effects that touch different groups, as in `g.ind`, share a dimension. An animal's profile is its
    `covariates`, then the individual dimensions, then those of clusters. So dimension k is the profile's entry
    `covariates + k`, and joins the multiplier of each entry of the column.
    """
    individual: list[set[int]] = []
    grouped: list[tuple[int, ...]] = []
    effects = [
        (d, k, c)
        for d, draft in enumerate(drafts)
        for k, c in enumerate(draft.columns.columns)
        if c.random in (INDIVIDUAL, CLUSTER)
    ]
    result = list(drafts)
    for d, k, column in sorted(effects, key=lambda effect: effect[2].random == CLUSTER):
        entries = result[d].columns
        if column.random == CLUSTER:
            dimension = len(individual) + len(grouped)
            grouped.append(column.clusters)
        else:
            groups = set(drafts[d].cells.levels("g")[entries.cell[entries.column == k]].tolist())
            dimension = next((i for i, used in enumerate(individual) if not used & groups), len(individual))
            if dimension == len(individual):
                individual.append(set())
            individual[dimension] |= groups
        normal = np.where(entries.column == k, multipliers.number((covariates + dimension,)), 0)
        entries = replace(entries, multiplier=multipliers.product(entries.multiplier, normal))
        result[d] = replace(result[d], columns=entries)
    # Groups that no effect touches make up one more cluster.
    clusters = tuple(np.unique(grouped[0], return_inverse=True)[1].tolist()) if grouped else ()
    return result, RandomEffects(len(individual), len(grouped), clusters, cluster_column if grouped else None)


def with_deviations(columns: Columns, sentence: Span) -> Columns:
    """Each set gets a column for its SD, whose entries are 0. The penalised columns themselves go last."""
    penalised = columns.is_penalised()
    if not penalised.any():
        return columns
    fixed, deviations = columns.select(np.flatnonzero(~columns.is_random())), []
    for penalty in dict.fromkeys(column.penalty for column in columns.columns if column.penalty and column.random):
        own = columns.select(np.flatnonzero([c.penalty == penalty and c.random == PENALISED for c in columns.columns]))
        if _add_nothing(own, fixed):
            raise sentence.error(
                f"the other terms already give each level of {penalty} a beta of its own, so nothing is left to vary. "
                "Take one of them out, as in i+random(t) for t+random(t)."
            )
        column = Column(penalty, random=DEVIATION, penalty=penalty, spline=own.columns[0].spline)
        covers = Columns.indicator(own.touched(), column)
        deviations.append(replace(covers, value=np.zeros_like(covers.value)))
    return Columns.side_by_side(
        [columns.select(np.flatnonzero(~penalised)), *deviations, columns.select(np.flatnonzero(penalised))]
    )


def check_effects_act(step: StepDesign, betas: Sequence[Beta], own: Sequence[int]) -> None:
    """A cell that is fixed to a probability ignores its predictor, and so every effect in it."""
    moving = set(step.terms.beta[np.isnan(step.class_fixed[step.terms.owner])].tolist())
    acting = {betas[k].column.penalty for k in own if k in moving and betas[k].column.random == PENALISED}
    for beta in (betas[k] for k in own):
        if beta.column.random == DEVIATION and beta.column.penalty not in acting:
            raise InputError(
                f"{step.cells.place}: every cell of {beta.column.penalty} is fixed to a probability, so nothing is "
                "left to vary. To fix only the mean, give its logit with --fix-beta."
            )


def _add_nothing(effects: Columns, fixed: Columns) -> bool:
    """Whether one random sum of the effects lies in the span of the fixed columns."""
    weights = np.random.default_rng(0).uniform(1, 2, len(effects.columns))
    weighted = replace(effects, value=effects.value * weights[effects.column])
    return fixed.spans(weighted.summed(Column("", covariate=True)))
