"""The sweeps of `kernel.py` in compiled loops, which release the GIL.

The Hessian is found `LANES` columns at a time: tangents forward, pulls backward, then seeds^T times the leaves' pulls.
`tangents` and `pulls` are (values, LANES), with one beta in each lane. Indices are unsigned, which spares the check
for negative ones.

The loops share one file because Numba's cache notices changes only in the file of the function it caches.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.likelihood.circuit import (
    END_NODE,
    END_TERM,
    FIRST_NODE,
    FIRST_TERM,
    LEFT,
    NODE_SIZE,
    OUT,
    RIGHT,
    Circuit,
)
from esurge_py.likelihood.compiling import Compressed, compiled, scratch
from esurge_py.likelihood.kernel import UNSCALED, Sweep

LANES = 16
# What every sweep reads: a circuit's gather, nodes, batches and terms, and a `Sweep`'s values and factors.
# A named tuple would add a microsecond to each call.
_State = tuple[Array, ...]


class NumbaKernel:
    name = "numba"

    def __init__(self, circuit: Circuit) -> None:
        self._size, self._roots = circuit.size, circuit.roots
        self._program = (circuit.gather.astype(np.uint32), circuit.nodes, circuit.batches, circuit.terms)

    def _state(self, sweep: Sweep) -> _State:
        return (*self._program, sweep.values, sweep.factors)

    def forward(self, p: Array, rescale: bool) -> Sweep:
        factors, exponents = (np.ones(self._size), np.zeros(self._size)) if rescale else (UNSCALED, UNSCALED)
        sweep = Sweep(np.zeros(self._size), factors, exponents)
        _forward(self._state(sweep), p, exponents)
        return sweep

    def backward(self, sweep: Sweep, adjoint: Array) -> None:
        _backward(self._state(sweep), adjoint)

    def _tangents(self, sweep: Sweep, columns: Compressed, cells: int, first: int) -> Array:
        """(values, LANES), along the betas from `first` on. The seeds' last row, of zeros, is that of `ONE`."""
        starts, rows, slopes = columns
        seeds, tangents = scratch("seeds", cells + 1, LANES), scratch("tangents", self._size, LANES)
        seeds.fill(0)
        _scatter_seeds(starts[first : first + LANES + 1], rows, slopes, seeds)
        _push_tangents(self._state(sweep), seeds, tangents)
        return tangents

    def jacobian(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        (cells, betas), columns = seeds.shape, Compressed.of(seeds)
        result = np.empty((len(self._roots), betas))
        for first in range(0, betas, LANES):
            tangents = self._tangents(sweep, columns, cells, first)
            result[:, first : first + LANES] = tangents[self._roots, : betas - first]
        return result

    def hessian(self, sweep: Sweep, adjoint: Array, weights: Array, seeds: sparse.csc_array, threads: int) -> Array:
        (cells, betas), columns = seeds.shape, Compressed.of(seeds)
        reciprocals = sweep.reciprocals(self._roots)
        bends = -weights * reciprocals * reciprocals
        result = np.empty((betas, betas))

        def fill(first: int) -> None:
            tangents = self._tangents(sweep, columns, cells, first)
            pulls, totals = scratch("pulls", self._size, LANES), scratch("seeds", cells + 1, LANES)
            totals.fill(0)
            _pull_tangents(self._state(sweep), self._roots, bends, adjoint, tangents, pulls, totals)
            result[:, first : first + LANES] = _gather_rows(*columns, totals)[:, : betas - first]

        if threads > 1 and betas * self._size > 5_000_000:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, range(0, betas, LANES)))
        else:
            for first in range(0, betas, LANES):
                fill(first)
        return result


def _vector_addition(_: Any, target: Any, row: Any, source: Any, source_row: Any, factor: Any) -> Any:
    """`target[row] += source[source_row] * factor` as one vector operation; LLVM leaves the loop scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        target_at, source_at, factor_at = 0, 2, 4

        def address(position: int) -> Any:
            """Of a row of the array at this position among the arguments. The row's number follows the array."""
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [arguments[position + 1]])

        spread = builder.insert_element(ir.Constant(vector, None), arguments[factor_at], ir.Constant(ir.IntType(32), 0))
        spread = builder.shuffle_vector(spread, spread, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
        product = builder.fmul(builder.load(address(source_at), align=8), spread, flags=("contract",))
        total = builder.fadd(builder.load(address(target_at), align=8), product, flags=("contract",))
        builder.store(total, address(target_at), align=8)
        return context.get_dummy_value()

    return types.void(target, types.uint64, source, types.uint64, types.float64), generate


_add_scaled: Any = intrinsic(_vector_addition)


@compiled
def _forward(state: _State, p: Array, exponents: Array) -> None:
    """Fill `values`, which must be zero. A batch's nodes lie end to end, so `o` strides through them."""
    gather, nodes, batches, terms, values, factors = state
    for leaf in range(len(gather)):
        values[leaf] = p[gather[leaf]] if gather[leaf] < len(p) else 1.0
    for batch in range(len(batches)):
        for term in range(batches[batch, FIRST_TERM], batches[batch, END_TERM]):
            o, size = nodes[batches[batch, FIRST_NODE], OUT] + terms[term, OUT], batches[batch, NODE_SIZE]
            a, b = terms[term, LEFT], terms[term, RIGHT]
            for n in range(batches[batch, FIRST_NODE], batches[batch, END_NODE]):
                values[o] += values[nodes[n, LEFT] + a] * values[nodes[n, RIGHT] + b]
                o += size
        if len(factors):
            for n in range(batches[batch, FIRST_NODE], batches[batch, END_NODE]):
                out, largest = nodes[n, OUT], 0.0
                for entry in range(out, out + batches[batch, NODE_SIZE]):
                    largest = max(largest, values[entry])
                shift = max(math.frexp(largest)[1], -1000)
                for entry in range(out, out + batches[batch, NODE_SIZE]):
                    factors[entry] = math.ldexp(1.0, -shift)
                    values[entry] *= factors[entry]
                exponents[out] = exponents[nodes[n, LEFT]] + exponents[nodes[n, RIGHT]] + shift


@compiled
def _backward(state: _State, adjoint: Array) -> None:
    _, nodes, batches, terms, values, factors = state
    for batch in range(len(batches) - 1, -1, -1):
        if len(factors):
            first, last = nodes[batches[batch, FIRST_NODE], OUT], nodes[batches[batch, END_NODE] - 1, OUT]
            for entry in range(first, last + batches[batch, NODE_SIZE]):
                adjoint[entry] *= factors[entry]
        first_term, end_term = batches[batch, FIRST_TERM], batches[batch, END_TERM]
        for n in range(batches[batch, FIRST_NODE], batches[batch, END_NODE]):
            out, left, right = nodes[n, OUT], nodes[n, LEFT], nodes[n, RIGHT]
            for term in range(first_term, end_term):
                pull, a, b = adjoint[out + terms[term, OUT]], left + terms[term, LEFT], right + terms[term, RIGHT]
                left_value, right_value = values[a], values[b]
                adjoint[a] += pull * right_value
                adjoint[b] += pull * left_value


@compiled
def _push_tangents(state: _State, seeds: Array, tangents: Array) -> None:
    """The derivatives of all values along `LANES` directions, from those of the probabilities."""
    gather, nodes, batches, terms, values, factors = state
    flat = tangents.reshape(-1)
    for k in range(len(flat)):
        flat[k] = 0.0
    for leaf in range(len(gather)):
        _add_scaled(tangents, leaf, seeds, gather[leaf], 1.0)
    for batch in range(len(batches)):
        for n in range(batches[batch, FIRST_NODE], batches[batch, END_NODE]):
            out, left, right = nodes[n, OUT], nodes[n, LEFT], nodes[n, RIGHT]
            factor = factors[out] if len(factors) else 1.0
            for term in range(batches[batch, FIRST_TERM], batches[batch, END_TERM]):
                o, a, b = out + terms[term, OUT], left + terms[term, LEFT], right + terms[term, RIGHT]
                _add_scaled(tangents, o, tangents, a, values[b] * factor)
                _add_scaled(tangents, o, tangents, b, values[a] * factor)


@compiled
def _pull_tangents(
    state: _State, roots: Array, bends: Array, adjoint: Array, tangents: Array, pulls: Array, result: Array
) -> None:
    """The derivatives of the probabilities' adjoints along the same directions, added to `result`.

    `bends` is (roots,): the second derivative of weight * log(root). `result` is (probabilities + 1, LANES).
    """
    gather, nodes, batches, terms, values, factors = state
    flat = pulls.reshape(-1)
    for k in range(len(flat)):
        flat[k] = 0.0
    for root in range(len(roots)):
        _add_scaled(pulls, roots[root], tangents, roots[root], bends[root])
    for batch in range(len(batches) - 1, -1, -1):
        for n in range(batches[batch, FIRST_NODE], batches[batch, END_NODE]):
            out, left, right = nodes[n, OUT], nodes[n, LEFT], nodes[n, RIGHT]
            factor = factors[out] if len(factors) else 1.0
            for term in range(batches[batch, FIRST_TERM], batches[batch, END_TERM]):
                o, a, b = out + terms[term, OUT], left + terms[term, LEFT], right + terms[term, RIGHT]
                pull, left_value, right_value = adjoint[o], values[a] * factor, values[b] * factor
                _add_scaled(pulls, a, pulls, o, right_value)
                _add_scaled(pulls, a, tangents, b, pull)
                _add_scaled(pulls, b, pulls, o, left_value)
                _add_scaled(pulls, b, tangents, a, pull)
    for leaf in range(len(gather)):
        _add_scaled(result, gather[leaf], pulls, leaf, 1.0)


@compiled
def _scatter_seeds(starts: Array, cells: Array, slopes: Array, seeds: Array) -> None:
    """Spread up to `LANES` compressed columns over the lanes."""
    for lane in range(len(starts) - 1):
        for k in range(starts[lane], starts[lane + 1]):
            seeds[cells[k], lane] = slopes[k]


@compiled
def _gather_rows(starts: Array, cells: Array, slopes: Array, source: Array) -> Array:
    """The transpose of a compressed-column matrix times `source`."""
    result = np.zeros((len(starts) - 1, LANES))
    for column in range(len(starts) - 1):
        for k in range(starts[column], starts[column + 1]):
            _add_scaled(result, column, source, cells[k], slopes[k])
    return result
