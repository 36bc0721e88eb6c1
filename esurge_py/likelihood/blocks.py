"""Splitting the histories into blocks, each with a plan of its own, so that memory stays bounded."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import Design
from esurge_py.likelihood.plan import Plan, Units, make_plan
from esurge_py.likelihood.quadrature import QuadratureRule, normals
from esurge_py.likelihood.terms import Terms

# History-steps in a block. Animals with covariates of their own share little, so theirs stay in cache.
_SHARED_STEPS = 1_500_000
_PERSONAL_STEPS = 60_000
_MOST_SHARED_PROFILES = 50


@dataclass(frozen=True, eq=False)
class HistoryBlock:
    """Some histories, whose log-likelihood without random effects is `terms.count @ plan.pieces @ log(roots)`.

    The plan's units run over (terms, group nodes, individual nodes).

    Attributes:
        rows: (histories,). Rows of the likelihood's data.
        profile_rows: (profiles,). A row of `terms.data` that has the covariates of each of the plan's profiles.
    """

    plan: Plan
    rows: Array
    terms: Terms
    profile_rows: Array


def make_blocks(
    design: Design, terms: Terms, rules: tuple[QuadratureRule, QuadratureRule], basis: Array | None
) -> list[HistoryBlock]:
    """Histories are sorted first, so that those which can share products fall into the same block."""
    data, first = terms.data, terms.schedule.start[: terms.histories]
    profile_rows, profile = distinct_rows(data.covariates[:, design.used_covariates])
    order = np.lexsort((first, data.group, profile))
    steps = np.cumsum((terms.schedule.end[order] + 1 - first[order]) * len(rules[0]) * len(rules[1]))
    budget = _PERSONAL_STEPS if len(profile_rows) > _MOST_SHARED_PROFILES else _SHARED_STEPS
    cuts = np.flatnonzero(np.diff(steps // budget)) + 1
    return [_block(design, terms.of_rows(rows), rows, normals(*rules), basis) for rows in np.split(order, cuts)]


def _block(design: Design, terms: Terms, rows: Array, effects: Array, basis: Array | None) -> HistoryBlock:
    data, nodes = terms.data, len(effects)
    distinct, profile = distinct_rows(data.covariates[:, design.used_covariates])
    profile_rows, term = np.repeat(distinct, nodes), np.repeat(np.arange(len(terms)), nodes)
    units = Units(
        events=data.events,
        profiles=np.hstack([data.covariates[profile_rows], np.tile(effects, (len(distinct), 1))]),
        row=terms.row[term],
        profile=(profile[terms.row, None] * nodes + np.arange(nodes)).ravel(),
        group=data.group[terms.row[term]],
        schedule=terms.schedule.take(term),
        any_sighting=terms.any_sighting[term],
    )
    return HistoryBlock(plan=make_plan(design, units, basis), rows=rows, terms=terms, profile_rows=profile_rows)
