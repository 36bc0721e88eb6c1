"""Splitting the histories into blocks, each with a plan of its own, so that memory stays bounded."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.language.conditioning import Divisor
from esurge_py.likelihood.plan import Plan, Units, make_plan
from esurge_py.likelihood.quadrature import Rule, normals

# History-steps in a block. Animals with covariates of their own share little, so theirs stay in cache.
_SHARED_STEPS = 1_500_000
_PERSONAL_STEPS = 60_000


@dataclass(frozen=True, eq=False)
class Block:
    """Its units run over terms, then group nodes, then individual nodes.

    A term is a history of `rows`. If the conditioning divides by something, each history's divisor
    follows as a term with a negative count. `term_rows` gives each term's history.
    """

    plan: Plan
    rows: Array
    term_rows: Array
    counts: Array
    profile_rows: Array


def make_blocks(design: Design, data: Histories, rules: tuple[Rule, Rule], basis: Array | None) -> list[Block]:
    first = design.spec.condition.start(data)
    profile_rows, profile = distinct_rows(data.covariates[:, design.used_covariates])
    order = np.lexsort((first, data.group, profile))
    steps = np.cumsum((data.occasions - first[order]) * len(rules[0]) * len(rules[1]))
    budget = _PERSONAL_STEPS if len(profile_rows) > 50 else _SHARED_STEPS
    cuts = np.flatnonzero(np.diff(steps // budget)) + 1
    return [_block(design, data, rows, first[rows], rules, basis) for rows in np.split(order, cuts)]


def _block(
    design: Design, data: Histories, rows: Array, first: Array, rules: tuple[Rule, Rule], basis: Array | None
) -> Block:
    last, origin = data.last[rows], design.spec.age_origin(data)
    end = np.where(data.removed[rows] & (last >= 0), last, data.occasions - 1)
    terms, counts = rows, data.count[rows]
    divisor, any_sighting = design.spec.condition.divisor, np.zeros(len(rows), bool)
    if divisor is not Divisor.NOTHING:
        # The first event is the history cut short there.
        any_sighting = np.append(any_sighting, np.full(len(rows), divisor is Divisor.SEEN_AT_ALL))
        terms, counts = np.tile(rows, 2), np.append(counts, -counts)
        first, last, end = np.tile(first, 2), np.append(last, first), np.append(end, first)
    distinct, profile = distinct_rows(data.covariates[terms][:, design.used_covariates])
    nodes = len(effects := normals(*rules))
    profile_rows = np.repeat(terms[distinct], nodes)
    units = Units(
        data.events,
        np.hstack([data.covariates[profile_rows], np.tile(effects, (len(distinct), 1))]),
        np.repeat(terms, nodes),
        (profile[:, None] * nodes + np.arange(nodes)).ravel(),
        *(np.repeat(part, nodes) for part in (data.group[terms], first, origin[terms], last, end, any_sighting)),
    )
    return Block(make_plan(design, units, basis), rows, terms, counts, profile_rows)
