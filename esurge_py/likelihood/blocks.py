"""Splitting the histories into blocks, each with a plan of its own, so that memory stays bounded."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.language.conditioning import Divisor
from esurge_py.likelihood.plan import Plan, Units, make_plan
from esurge_py.likelihood.quadrature import QuadratureRule, normals

# History-steps in a block. Animals with covariates of their own share little, so theirs stay in cache.
_SHARED_STEPS = 1_500_000
_PERSONAL_STEPS = 60_000
_MOST_SHARED_PROFILES = 50


@dataclass(frozen=True, eq=False)
class HistoryBlock:
    """Some histories, whose log-likelihood without random effects is `counts @ plan.pieces @ log(roots)`.

    A term is a history of `rows`. If the conditioning divides by something, each history's divisor follows as a term
    with a negative count. So under first-state, five animals with 0110 give the term 0110 with count 5, and the
    term 01, which ends there, with count -5. The plan's units run over (terms, group nodes, individual nodes).

    Attributes:
        rows: (histories,). Rows of the data.
        term_rows: (terms,). The row of the data behind each term.
        counts: (terms,).
        profile_rows: (profiles,). A row of the data that has the covariates of each of the plan's profiles.
    """

    plan: Plan
    rows: Array
    term_rows: Array
    counts: Array
    profile_rows: Array


def make_blocks(
    design: Design, data: Histories, rules: tuple[QuadratureRule, QuadratureRule], basis: Array | None
) -> list[HistoryBlock]:
    """Histories are sorted first, so that those which can share products fall into the same block."""
    first = design.spec.condition.start(data)
    profile_rows, profile = distinct_rows(data.covariates[:, design.used_covariates])
    order = np.lexsort((first, data.group, profile))
    steps = np.cumsum((data.occasions - first[order]) * len(rules[0]) * len(rules[1]))
    budget = _PERSONAL_STEPS if len(profile_rows) > _MOST_SHARED_PROFILES else _SHARED_STEPS
    cuts = np.flatnonzero(np.diff(steps // budget)) + 1
    return [_block(design, data, rows, first[rows], rules, basis) for rows in np.split(order, cuts)]


def _block(
    design: Design,
    data: Histories,
    rows: Array,
    first: Array,
    rules: tuple[QuadratureRule, QuadratureRule],
    basis: Array | None,
) -> HistoryBlock:
    last, origin = data.last[rows], design.spec.age_origin(data)
    # A loss on capture ends the history at its last sighting.
    end = np.where(data.removed[rows] & (last >= 0), last, data.occasions - 1)
    terms, counts = rows, data.count[rows]
    divisor, any_sighting = design.spec.condition.divisor, np.zeros(len(rows), bool)
    if divisor is not Divisor.NOTHING:
        # The first event is the history cut short there.
        any_sighting = np.append(any_sighting, np.full(len(rows), divisor is Divisor.SEEN_AT_ALL))
        terms, counts = np.tile(rows, 2), np.append(counts, -counts)
        first, last, end = np.tile(first, 2), np.append(last, first), np.append(end, first)
    distinct, profile = distinct_rows(data.covariates[terms][:, design.used_covariates])
    effects = normals(*rules)
    nodes = len(effects)
    profile_rows = np.repeat(terms[distinct], nodes)
    units = Units(
        events=data.events,
        profiles=np.hstack([data.covariates[profile_rows], np.tile(effects, (len(distinct), 1))]),
        row=np.repeat(terms, nodes),
        profile=(profile[:, None] * nodes + np.arange(nodes)).ravel(),
        group=np.repeat(data.group[terms], nodes),
        first=np.repeat(first, nodes),
        age_origin=np.repeat(origin[terms], nodes),
        last=np.repeat(last, nodes),
        end=np.repeat(end, nodes),
        any_sighting=np.repeat(any_sighting, nodes),
    )
    plan = make_plan(design, units, basis)
    return HistoryBlock(plan=plan, rows=rows, term_rows=terms, counts=counts, profile_rows=profile_rows)
