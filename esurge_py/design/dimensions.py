"""Laying a model's random effects out on as few dimensions of integration as possible."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esurge_py.design.columns import CLUSTER, INDIVIDUAL, Multipliers
from esurge_py.design.model import RandomEffects
from esurge_py.design.steps import Draft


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
