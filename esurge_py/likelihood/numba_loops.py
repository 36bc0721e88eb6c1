"""The loops that Numba compiles. Indices are unsigned, which spares the check for negative ones.

They share one file because Numba's cache notices changes only in the file of the function it caches.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from esurge_py.base.arrays import Array

LANES = 16


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")(function)
    except RuntimeError:  # No folder can be written, so every run compiles afresh.
        return njit(nogil=True, fastmath={"contract"}, error_model="numpy")(function)


def _vector_addition(_: Any, target: Any, row: Any, source: Any, source_row: Any, factor: Any) -> Any:
    """`target[row] += source[source_row] * factor` as one vector operation; LLVM leaves the loop scalar."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def address(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [arguments[position + 1]])

        spread = builder.insert_element(ir.Constant(vector, None), arguments[4], ir.Constant(ir.IntType(32), 0))
        spread = builder.shuffle_vector(spread, spread, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
        product = builder.fmul(builder.load(address(2), align=8), spread, flags=("contract",))
        total = builder.fadd(builder.load(address(0), align=8), product, flags=("contract",))
        builder.store(total, address(0), align=8)
        return context.get_dummy_value()

    return types.void(target, types.uint64, source, types.uint64, types.float64), generate


_add_scaled: Any = intrinsic(_vector_addition)


@_compiled
def forward(
    p: Array, gather: Array, nodes: Array, batches: Array, terms: Array, values: Array, factors: Array, exponents: Array
) -> None:
    for leaf in range(len(gather)):
        values[leaf] = p[gather[leaf]] if gather[leaf] < len(p) else 1.0
    for batch in range(len(batches)):
        for term in range(batches[batch, 2], batches[batch, 3]):
            o, size = nodes[batches[batch, 0], 0] + terms[term, 0], batches[batch, 4]
            a, b = terms[term, 1], terms[term, 2]
            for n in range(batches[batch, 0], batches[batch, 1]):
                values[o] += values[nodes[n, 1] + a] * values[nodes[n, 2] + b]
                o += size
        if len(factors):
            for n in range(batches[batch, 0], batches[batch, 1]):
                out, largest = nodes[n, 0], 0.0
                for entry in range(out, out + batches[batch, 4]):
                    largest = max(largest, values[entry])
                shift = max(math.frexp(largest)[1], -1000)
                for entry in range(out, out + batches[batch, 4]):
                    factors[entry] = math.ldexp(1.0, -shift)
                    values[entry] *= factors[entry]
                exponents[out] = exponents[nodes[n, 1]] + exponents[nodes[n, 2]] + shift


@_compiled
def backward(nodes: Array, batches: Array, terms: Array, values: Array, factors: Array, adjoint: Array) -> None:
    for batch in range(len(batches) - 1, -1, -1):
        if len(factors):
            for entry in range(nodes[batches[batch, 0], 0], nodes[batches[batch, 1] - 1, 0] + batches[batch, 4]):
                adjoint[entry] *= factors[entry]
        first_term, end_term = batches[batch, 2], batches[batch, 3]
        for n in range(batches[batch, 0], batches[batch, 1]):
            out, left, right = nodes[n, 0], nodes[n, 1], nodes[n, 2]
            for term in range(first_term, end_term):
                pull, a, b = adjoint[out + terms[term, 0]], left + terms[term, 1], right + terms[term, 2]
                left_value, right_value = values[a], values[b]
                adjoint[a] += pull * right_value
                adjoint[b] += pull * left_value


@_compiled
def push_tangents(
    seeds: Array,
    gather: Array,
    nodes: Array,
    batches: Array,
    terms: Array,
    values: Array,
    factors: Array,
    tangents: Array,
) -> None:
    """The derivatives of all values along `LANES` directions, from those of the probabilities."""
    flat = tangents.reshape(-1)
    for k in range(len(flat)):
        flat[k] = 0.0
    for leaf in range(len(gather)):
        _add_scaled(tangents, leaf, seeds, gather[leaf], 1.0)
    for batch in range(len(batches)):
        for n in range(batches[batch, 0], batches[batch, 1]):
            out, left, right = nodes[n, 0], nodes[n, 1], nodes[n, 2]
            factor = factors[out] if len(factors) else 1.0
            for term in range(batches[batch, 2], batches[batch, 3]):
                o, a, b = out + terms[term, 0], left + terms[term, 1], right + terms[term, 2]
                _add_scaled(tangents, o, tangents, a, values[b] * factor)
                _add_scaled(tangents, o, tangents, b, values[a] * factor)


@_compiled
def pull_tangents(
    roots: Array,
    bends: Array,
    gather: Array,
    nodes: Array,
    batches: Array,
    terms: Array,
    values: Array,
    factors: Array,
    adjoint: Array,
    tangents: Array,
    pulls: Array,
    result: Array,
) -> None:
    """The derivatives of the probabilities' adjoints along the same directions, added to `result`."""
    flat = pulls.reshape(-1)
    for k in range(len(flat)):
        flat[k] = 0.0
    for root in range(len(roots)):
        _add_scaled(pulls, roots[root], tangents, roots[root], bends[root])
    for batch in range(len(batches) - 1, -1, -1):
        for n in range(batches[batch, 0], batches[batch, 1]):
            out, left, right = nodes[n, 0], nodes[n, 1], nodes[n, 2]
            factor = factors[out] if len(factors) else 1.0
            for term in range(batches[batch, 2], batches[batch, 3]):
                o, a, b = out + terms[term, 0], left + terms[term, 1], right + terms[term, 2]
                pull, left_value, right_value = adjoint[o], values[a] * factor, values[b] * factor
                _add_scaled(pulls, a, pulls, o, right_value)
                _add_scaled(pulls, a, tangents, b, pull)
                _add_scaled(pulls, b, pulls, o, left_value)
                _add_scaled(pulls, b, tangents, a, pull)
    for leaf in range(len(gather)):
        _add_scaled(result, gather[leaf], pulls, leaf, 1.0)


@_compiled
def scatter_seeds(starts: Array, cells: Array, slopes: Array, seeds: Array) -> None:
    """Spread up to `LANES` compressed columns over the lanes."""
    for lane in range(len(starts) - 1):
        for k in range(starts[lane], starts[lane + 1]):
            seeds[cells[k], lane] = slopes[k]


@_compiled
def gather_rows(starts: Array, cells: Array, slopes: Array, source: Array) -> Array:
    """The transpose of a compressed-column matrix times `source`."""
    result = np.zeros((len(starts) - 1, LANES))
    for column in range(len(starts) - 1):
        for k in range(starts[column], starts[column + 1]):
            _add_scaled(result, column, source, cells[k], slopes[k])
    return result
