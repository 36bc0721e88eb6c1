"""Histories that share their pieces, in blocks that each have a circuit of their own, so that memory stays bounded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import Design
from esurge_py.likelihood.kernel import Kernel
from esurge_py.likelihood.kernel_choice import MOST_SHARED_PROFILES, SHARED_STEPS, make_kernels
from esurge_py.likelihood.links import Link
from esurge_py.likelihood.passes import Pass
from esurge_py.likelihood.plan import Plan, Units, make_plan
from esurge_py.likelihood.quadrature import Rules, integrate, normals, scatter
from esurge_py.likelihood.terms import Terms

# History-steps in a block of animals that share little, which then stays in cache.
_PERSONAL_STEPS = 60_000
_MOST_SCORES = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitBlock:
    """Some histories, whose log-likelihood without random effects is `terms.count @ plan.pieces @ log(roots)`.

    The plan's units run over (terms, group nodes, individual nodes).

    Attributes:
        profile_rows: (profiles,). A row of `terms.data` that has the covariates of each of the plan's profiles.
    """

    plan: Plan
    kernel: Kernel
    rules: Rules
    rows: Array
    terms: Terms
    profile_rows: Array

    @property
    def name(self) -> str:
        return self.kernel.name

    @property
    def links(self) -> list[Link]:
        return [self.plan.link]

    @property
    def work(self) -> int:
        return self.plan.circuit.work

    @property
    def size(self) -> int:
        return self.plan.circuit.size

    @cached_property
    def piece_counts(self) -> Array:
        return self.terms.count @ self.plan.pieces

    def evaluate(self, x: Array) -> "CircuitPass":
        return CircuitPass(self, x)


class CircuitPass(Pass):
    """A `BlockPass`.

    A term's log is that of a weighted sum over the individual nodes. Its derivative is the mean of their scores,
    weighted by their shares of the sum; its second is the mean of their Hessians plus the scatter of their scores.

    Attributes:
        _shares: (terms, group nodes, individual nodes).
    """

    def __init__(self, block: CircuitBlock, x: Array) -> None:
        super().__init__(block.plan, block.kernel, x)
        self._block = block
        self._shares: Array | None = None

    def total(self) -> float:
        return -np.inf if self.has_zero() else float(self._block.piece_counts @ self.logs)

    def term_logs(self) -> Array:
        group_rule, individual_rule = self._block.rules
        logs = (self._block.plan.pieces @ self.logs).reshape(-1, len(group_rule), len(individual_rule))
        logs, self._shares = integrate(logs, individual_rule)
        return logs

    def weigh(self, weights: Array | None, barrier: float = 0.0) -> None:
        if weights is None or self._shares is None:
            self.weigh_pieces(self._block.piece_counts, barrier)
        else:
            self._unit_weights = weights[:, :, None] * self._shares
            self.weigh_pieces(self._unit_weights.ravel() @ self._block.plan.pieces, barrier)

    def _unit_scores(self) -> Array:
        """(terms, group nodes, individual nodes, betas)."""
        shape = (len(self._block.terms), *map(len, self._block.rules), len(self._x))
        return (self._block.plan.pieces @ self.jacobian()).reshape(shape)

    def _means(self, units: Array) -> Array:
        return units[:, :, 0] if units.shape[2] == 1 else np.einsum("tgi,tgib->tgb", np.asarray(self._shares), units)

    def term_scores(self) -> Array:
        return self._means(self._unit_scores())

    def score_curvature(self) -> None:
        """The exact Hessian costs no more."""

    def hessian(self, threads: int, first: int = 0) -> Array:
        result = super().hessian(threads)
        if len(self._block.rules[1]) > 1:
            units = self._unit_scores()
            result += scatter(units - self._means(units)[:, :, None], self._unit_weights)
        return result


def make_circuit_blocks(
    design: Design, terms: Terms, rules: Rules, basis: Array | None, kernel: str
) -> list[CircuitBlock]:
    """Histories are sorted first, so that those which can share products fall into the same block."""
    data, first = terms.data, terms.schedule.start[: terms.histories]
    profile_rows, profile = distinct_rows(data.covariates[:, design.used_covariates])
    order = np.lexsort((first, data.group, profile))
    steps = np.cumsum((terms.schedule.end[order] + 1 - first[order]) * len(rules[0]) * len(rules[1]))
    budget = _PERSONAL_STEPS if len(profile_rows) > MOST_SHARED_PROFILES else SHARED_STEPS
    scores = np.arange(len(order)) * len(rules[0]) * len(rules[1]) * len(design.free)
    cuts = np.flatnonzero(np.diff(steps // budget) | np.diff(scores // _MOST_SCORES)) + 1
    parts = [(rows, terms.of_rows(rows)) for rows in np.split(order, cuts)]
    plans = [_plan(design, own, normals(*rules), basis) for _, own in parts]
    kernels = make_kernels([plan.circuit for plan, _ in plans], len(design.free), kernel)
    return [
        CircuitBlock(plan=plan, kernel=one, rules=rules, rows=rows, terms=own, profile_rows=profile_rows)
        for (rows, own), (plan, profile_rows), one in zip(parts, plans, kernels, strict=True)
    ]


def _plan(design: Design, terms: Terms, effects: Array, basis: Array | None) -> tuple[Plan, Array]:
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
    return make_plan(design, units, basis), profile_rows
