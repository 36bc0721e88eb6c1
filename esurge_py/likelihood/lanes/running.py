"""A block of batches, and its logs and derivatives at one value of the betas."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.likelihood.block_protocol import Block, BlockPass
from esurge_py.likelihood.compiling import scratch
from esurge_py.likelihood.lanes import loops
from esurge_py.likelihood.lanes.vectors import WIDTH
from esurge_py.likelihood.links import Link

# Up to this size of a predictor, its odds and their square are finite.
_LARGEST_PREDICTOR = 300.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Machine:
    """What all the blocks share. The program's inputs are `slopes @ coefficients + constants`.

    Attributes:
        reach: See `Rows.reach`.
        nodes: (group nodes, individual nodes, multipliers). The random effects' part of each multiplier.
        link: Gives the same rows for an average animal.
    """

    program: loops.Program
    registers: int
    slopes: sparse.csr_array
    constants: Array
    reach: sparse.csr_array
    nodes: Array
    node_weights: Array
    link: Link

    def inputs(self, x: Array) -> Array:
        return self.slopes @ x + self.constants


@dataclass(frozen=True, eq=False, kw_only=True)
class LaneBlock(Block):
    """`lane` is (terms,): where each lies among the (batches, WIDTH). The lanes left over repeat a neighbour.

    `shifted` gives the machine for predictors of any size, which is written when it is first needed.
    The blocks share one link, which only the first lists among its `links`.
    """

    machine: Machine
    shifted: Callable[[], Machine]
    batches: loops.Batches
    lane: Array

    def evaluate(self, x: Array) -> "LanePass":
        is_mild = (self.machine.reach @ abs(self.machine.inputs(x)) < _LARGEST_PREDICTOR).all()
        return LanePass(self, self.machine if is_mild else self.shifted(), x)


class LanePass(BlockPass):
    """It keeps two numbers for each term and group node, and runs the program again for derivatives.

    Attributes:
        _sums, _powers: (group nodes, batches, WIDTH). Each lane's probability is sums * 2^powers.
        _weights: (terms, group nodes).
    """

    bounded = np.empty(0)

    def __init__(self, block: LaneBlock, machine: Machine, x: Array) -> None:
        self._block, self._machine, self._x, self._inputs = block, machine, x, machine.inputs(x)
        self.feasible = bool(np.isfinite(self._inputs).all())
        self._sums, self._powers = np.empty((2, len(self._machine.nodes), len(block.batches.route), WIDTH))
        self._weights = block.terms.count[:, None]
        self._gradient: Array | None = None
        self._products: tuple[Array, Array] | None = None

    def _run(self, mode: int, node: int, weights: Array | float, shape: tuple[int, int]) -> Array:
        """`loops.run` at one group node, with these weights of the terms. It gives a `result` of this shape."""
        machine, lanes, result = self._machine, np.zeros(self._sums.shape[1:]), np.zeros(shape)
        lanes.ravel()[self._block.lane] = weights
        layers = 4 if mode == loops.HESSIAN else 2
        file = scratch("registers", layers * machine.registers, WIDTH).reshape(layers, -1, WIDTH)
        file.fill(0)
        rule = (machine.nodes[node], machine.node_weights)
        own = (file, self._sums[node], self._powers[node], result)
        loops.run(mode, machine.program, self._block.batches, self._inputs, *rule, lanes, *own)
        return result

    def _logs(self) -> Array:
        """(terms, group nodes)."""
        sums, powers = (array.reshape(len(array), -1)[:, self._block.lane] for array in (self._sums, self._powers))
        with np.errstate(divide="ignore"):
            return (np.log(sums) + powers * np.log(2)).T

    def total(self) -> float:
        """The gradient is nearly always wanted too, and comes cheaper now."""
        self.gradient()
        logs = self._logs()[:, 0]
        return float(self._block.terms.count @ logs) if np.isfinite(logs).all() else -np.inf

    def term_logs(self) -> Array:
        if self._gradient is None:
            for node in range(len(self._sums)):
                self._run(loops.VALUES, node, 0.0, (1, 1))
        return self._logs()

    def weigh(self, weights: Array | None, barrier: float = 0.0) -> None:
        if weights is not None:
            self._weights, self._gradient, self._products = weights, None, None

    def _weighty_nodes(self) -> list[int]:
        weights = abs(self._weights).max(axis=0)
        return np.flatnonzero(weights >= 1e-17 * weights.max()).tolist()

    def _summed(self, mode: int, shape: tuple[int, int]) -> Array:
        result = np.zeros(shape)
        for node in self._weighty_nodes():
            result += self._run(mode, node, self._weights[:, node], shape)
        return result

    def gradient(self) -> Array:
        if self._gradient is None:
            self._gradient = self._summed(loops.GRADIENT, (1, len(self._inputs)))[0] @ self._machine.slopes
        return self._gradient.copy()

    def _scores(self, node: int) -> Array:
        """(terms, betas)."""
        batches, betas = len(self._block.batches.route), len(self._x)
        scores = self._run(loops.SCORES, node, 1.0, (batches * betas, WIDTH)).reshape(batches, betas, WIDTH)
        return scores[self._block.lane // WIDTH, :, self._block.lane % WIDTH]

    def term_scores(self) -> Array:
        return np.stack([self._scores(node) for node in range(len(self._sums))], axis=1)

    def _score_products(self) -> tuple[Array, Array]:
        """The weighted sums of the outer products of the terms' scores, and of the histories'."""
        if self._products is None:
            terms, (by_term, by_history) = self._block.terms, np.zeros((2, len(self._x), len(self._x)))
            for node in self._weighty_nodes():
                scores, weights = self._scores(node), self._weights[:, node, None]
                rooted = terms.divided(scores) * np.sqrt(weights[: terms.histories])
                by_history += (product := rooted.T @ rooted)
                by_term += product if len(terms) == terms.histories else scores.T @ (scores * weights)
            self._products = by_term, by_history
        return self._products

    def score_curvature(self) -> Array:
        return self._score_products()[1]

    def information(self) -> Array:
        return np.diag(self.score_curvature())

    def hessian(self, threads: int, first: int = 0) -> Array:
        """The second derivative of ln P is P'' / P less the square of the score."""
        result = np.zeros((len(self._x), len(self._x)))
        result[first:] = self._summed(loops.HESSIAN, result[first:].shape)
        result[:first, first:] = result[first:, :first].T
        return result - self._score_products()[0]

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        for link in self._block.links:
            p = link.probabilities(self._x)
            yield from link.vanishing_cells(p, partial(link.jacobian, self._x, p))
