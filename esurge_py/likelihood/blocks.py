"""Histories that share their pieces, in blocks that each have a circuit of their own, so that memory stays bounded."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import Design
from esurge_py.likelihood.block_protocol import Block, BlockPass
from esurge_py.likelihood.kernel import Kernel
from esurge_py.likelihood.kernel_choice import MOST_SHARED_PROFILES, SHARED_STEPS, make_kernels
from esurge_py.likelihood.plan import Plan, make_plan
from esurge_py.likelihood.quadrature import Rules, integrate, normals, scatter
from esurge_py.likelihood.terms import Terms

# History-steps in a block of animals that share little, which then stays in cache.
_PERSONAL_STEPS = 60_000
_MOST_SCORES = 20_000_000
# Above this nothing that matters has underflowed, and 1/root**2 is finite.
_RESCALE_BELOW = 1e-140


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitBlock(Block):
    """Some histories, whose log-likelihood without random effects is `terms.count @ plan.pieces @ log(roots)`.

    The plan's units run over (terms, group nodes, individual nodes).
    """

    plan: Plan
    kernel: Kernel
    rules: Rules

    @cached_property
    def piece_counts(self) -> Array:
        return self.terms.count @ self.plan.pieces

    def evaluate(self, x: Array) -> "CircuitPass":
        return CircuitPass(self, x)


class CircuitPass(BlockPass):
    """The chain x -> link -> probabilities p -> circuit -> roots -> logs, and the way back.

    With J = dp/dx and F = weights @ logs, the gradient is J^T dF/dp. The Hessian is J^T (d2F/dp2) J, from the kernel,
    plus sum_k (dF/dp_k) d2p_k/dx2, from the link.

    A term's log is that of a weighted sum over the individual nodes. Its derivative is the mean of their scores,
    weighted by their shares of the sum; its second is the mean of their Hessians plus the scatter of their scores.

    Attributes:
        p: (cells,). The probabilities, in the link's order.
        feasible: False, with nothing more computed, where a link has left the range of probabilities.
        logs: (pieces,). The log of each root.
        cell_adjoint: (cells,). dF/dp, once weighed.
        _shares: (terms, group nodes, individual nodes), once `term_logs` has been asked for.
    """

    def __init__(self, block: CircuitBlock, x: Array) -> None:
        self._block, self._link, self._circuit, self._x = block, block.plan.link, block.plan.circuit, x
        self.p = self._link.probabilities(x)
        self.bounded = self.p[self._link.bounded]
        self.feasible = not len(self.bounded) or self.nearest_bound() > 0
        if not self.feasible:
            return
        with np.errstate(over="ignore", invalid="ignore"):
            self._sweep = block.kernel.forward(self.p, rescale=False)
        roots = self._sweep.values[self._circuit.roots]
        # Only a coupled step can give a root that is negative or huge.
        least = roots.min()
        self.feasible = bool(least >= 0 and roots.max() < 1 / _RESCALE_BELOW)
        if not self.feasible:
            return
        if least > _RESCALE_BELOW:
            self.logs = np.log(roots)
            return
        self._sweep = block.kernel.forward(self.p, rescale=True)
        with np.errstate(divide="ignore"):
            self.logs = np.log(self._sweep.values[self._circuit.roots])
        self.logs += self._sweep.exponents[self._circuit.roots] * np.log(2)

    def total(self) -> float:
        has_zero = len(self._sweep.factors) > 0 and not np.isfinite(self.logs).all()
        return -np.inf if has_zero else float(self._block.piece_counts @ self.logs)

    def term_logs(self) -> Array:
        rules = self._block.rules
        logs = (self._block.plan.pieces @ self.logs).reshape(-1, len(rules.group), len(rules.individual))
        logs, self._shares = integrate(logs, rules.individual)
        return logs

    def weigh(self, weights: Array | None, barrier: float = 0.0) -> None:
        if weights is None:
            self.weigh_pieces(self._block.piece_counts, barrier)
        else:
            self._unit_weights = weights[:, :, None] * self._shares
            self.weigh_pieces(self._unit_weights.ravel() @ self._block.plan.pieces, barrier)

    def weigh_pieces(self, weights: Array, barrier: float = 0.0) -> None:
        """From here on, derivatives are those of `weights @ logs + barrier * self.barrier()`."""
        roots, gather = self._circuit.roots, self._circuit.gather
        self._weights, self._barrier = weights, barrier
        self._adjoint = np.zeros(self._circuit.size)
        self._adjoint[roots] = weights * self._sweep.reciprocals(roots)
        self._block.kernel.backward(self._sweep, self._adjoint)
        # The last bin collects the leaves that are `ONE`.
        self.cell_adjoint = np.bincount(gather, self._adjoint[: len(gather)], len(self.p) + 1)[:-1]
        if barrier:
            self.cell_adjoint[self._link.bounded] += barrier / self.bounded

    def gradient(self) -> Array:
        return self._link.gradient(self._x, self.p, self.cell_adjoint)

    def information(self) -> Array:
        return self._link.information(self.p, self.cell_adjoint)

    @cached_property
    def _seeds(self) -> sparse.csc_array:
        """(cells, betas). J."""
        return self._link.jacobian(self._x, self.p)

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        return self._link.vanishing_cells(self.p, lambda: self._seeds)

    def _unit_scores(self) -> Array:
        """(terms, group nodes, individual nodes, betas)."""
        scores = self._block.kernel.jacobian(self._sweep, self._seeds)
        scores *= self._sweep.reciprocals(self._circuit.roots)[:, None]
        shape = (len(self._block.terms), *map(len, self._block.rules), len(self._x))
        return (self._block.plan.pieces @ scores).reshape(shape)

    def _means(self, units: Array) -> Array:
        """Of `_unit_scores`, over the individual nodes."""
        return units[:, :, 0] if units.shape[2] == 1 else np.einsum("tgi,tgib->tgb", self._shares, units)

    def term_scores(self) -> Array:
        return self._means(self._unit_scores())

    def score_curvature(self) -> None:
        """The exact Hessian costs no more."""

    def hessian(self, threads: int, first: int = 0) -> Array:
        result = self._block.kernel.hessian(self._sweep, self._adjoint, self._weights, self._seeds, threads)
        result += self._link.curvature(self._x, self.p, self.cell_adjoint)
        if self._barrier and len(self.bounded):
            scores = self._seeds.tocsr()[self._link.bounded] / self.bounded[:, None]
            result -= self._barrier * (scores.T @ scores).toarray()
        if len(self._block.rules.individual) > 1:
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
    steps = np.cumsum((terms.schedule.end[order] + 1 - first[order]) * rules.nodes)
    budget = _PERSONAL_STEPS if len(profile_rows) > MOST_SHARED_PROFILES else SHARED_STEPS
    scores = np.arange(len(order)) * rules.nodes * len(design.free)
    cuts = np.flatnonzero(np.diff(steps // budget) | np.diff(scores // _MOST_SCORES)) + 1
    parts = [(rows, terms.of_rows(rows)) for rows in np.split(order, cuts)]
    plans = [make_plan(design, own, normals(*rules), basis) for _, own in parts]
    kernels = make_kernels([plan.circuit for plan in plans], len(design.free), kernel)
    return [
        CircuitBlock(
            rows=rows,
            terms=own,
            links=[plan.link],
            name=one.name,
            work=plan.circuit.work,
            size=plan.circuit.size,
            plan=plan,
            kernel=one,
            rules=rules,
        )
        for (rows, own), plan, one in zip(parts, plans, kernels, strict=True)
    ]
