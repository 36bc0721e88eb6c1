"""Sweeps over a circuit in NumPy, one layer at a time. Small jobs use it and never load Numba."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array, expand, offsets
from esurge_py.likelihood.circuit import END_NODE, END_TERM, FIRST_NODE, FIRST_TERM, OUT, Circuit
from esurge_py.likelihood.kernel import UNSCALED, Sweep

_ONE = np.ones(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Layer:
    """One layer, with every template written out as scalar terms v[out] += v[left] v[right].

    Attributes:
        values: The values that the layer computes.
        nodes: Its rows of `Circuit.nodes`.
        out, left, right: (terms,). Indices of values; `out` counts from the layer's first.
        sides: (2 terms,). Each term's left and right value in turn.
        owners: (2 terms,). The value that each of those goes into.
        place: Where `sides` lies among those of all layers.
    """

    values: slice
    nodes: Array
    out: Array
    left: Array
    right: Array
    sides: Array
    owners: Array
    place: slice


class NumpyKernel:
    name = "numpy"

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        nodes, batches = circuit.nodes.astype(np.int64), circuit.batches.astype(np.int64)
        batch = np.repeat(np.arange(len(batches)), batches[:, END_NODE] - batches[:, FIRST_NODE])
        counts = (batches[:, END_TERM] - batches[:, FIRST_TERM])[batch]
        node, term = expand(batches[batch, FIRST_TERM], counts)
        scalars = nodes[node] + circuit.terms[term]
        order = np.argsort(scalars[:, OUT], kind="stable")
        self._out, self._left, self._right = np.ascontiguousarray(scalars[order].T)
        node_bounds = np.append(batches[:, FIRST_NODE], len(nodes))[circuit.layers]
        term_bounds = offsets(counts)[node_bounds]
        value_bounds = np.append(nodes[:, OUT], circuit.size)[node_bounds].tolist()
        sides, owners = np.column_stack([self._left, self._right]).ravel(), np.repeat(self._out, 2)
        # A term's slope in one of its sides is the value of the other.
        self._partners = np.column_stack([self._right, self._left]).ravel()
        self._layers = []
        for k in range(len(node_bounds) - 1):
            terms, values = slice(*term_bounds[k : k + 2]), slice(*value_bounds[k : k + 2])
            both = slice(2 * terms.start, 2 * terms.stop)
            layer = _Layer(
                values=values,
                nodes=nodes[node_bounds[k] : node_bounds[k + 1]],
                out=self._out[terms] - values.start,
                left=self._left[terms],
                right=self._right[terms],
                sides=sides[both],
                owners=owners[both],
                place=both,
            )
            self._layers.append(layer)

    def forward(self, p: Array, rescale: bool) -> Sweep:
        size, gather = self._circuit.size, self._circuit.gather
        values = np.empty(size)
        values[: len(gather)] = np.concatenate((p, _ONE))[gather]
        factors, exponents = (np.ones(size), np.zeros(size)) if rescale else (UNSCALED, UNSCALED)
        for layer in self._layers:
            span = layer.values
            values[span] = np.bincount(layer.out, values[layer.left] * values[layer.right], span.stop - span.start)
            if rescale:
                out, left, right = layer.nodes.T
                shift = np.maximum(np.frexp(np.maximum.reduceat(values[span], out - span.start))[1], -1000)
                factors[span] = np.repeat(np.ldexp(1.0, -shift), np.diff(out, append=span.stop))
                values[span] *= factors[span]
                exponents[out] = exponents[left] + exponents[right] + shift
        return Sweep(values, factors, exponents)

    def backward(self, sweep: Sweep, adjoint: Array) -> None:
        slopes = sweep.values[self._partners]
        for layer in reversed(self._layers):
            if len(sweep.factors):
                adjoint[layer.values] *= sweep.factors[layer.values]
            np.add.at(adjoint, layer.sides, adjoint[layer.owners] * slopes[layer.place])

    @cached_property
    def _jacobians(self) -> list[sparse.csr_array]:
        """The layout of each layer's derivative in the values before it."""
        result = []
        for layer in self._layers:
            shape = (layer.values.stop - layer.values.start, layer.values.start)
            starts = offsets(2 * np.bincount(layer.out, minlength=shape[0]))
            result.append(sparse.csr_array((np.ones(len(layer.sides)), layer.sides, starts), shape))
        return result

    def _tangents(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        """(values, betas)."""
        gather = self._circuit.gather
        tangents = np.empty((self._circuit.size, seeds.shape[1]))
        tangents[: len(gather)] = np.vstack([seeds.toarray(), np.zeros(seeds.shape[1])])[gather]
        slopes = sweep.values[self._partners]
        for layer, layout in zip(self._layers, self._jacobians, strict=True):
            matrix = copy(layout)
            matrix.data = slopes[layer.place]
            tangents[layer.values] = matrix @ tangents[: layer.values.start]
            if len(sweep.factors):
                tangents[layer.values] *= sweep.factors[layer.values, None]
        return tangents

    def jacobian(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        return self._tangents(sweep, seeds)[self._circuit.roots]

    @cached_property
    def _crossings(self) -> tuple[Array, Array, sparse.csr_array]:
        """The terms grouped by their right-hand value, of which there are few."""
        order = np.argsort(self._right, kind="stable")
        rights, counts = np.unique(self._right, return_counts=True)
        layout = sparse.csr_array(
            (np.ones(len(order)), self._left[order], offsets(counts)), (len(rights), self._circuit.size)
        )
        return self._out[order], rights, layout

    def hessian(self, sweep: Sweep, adjoint: Array, weights: Array, seeds: sparse.csc_array, threads: int) -> Array:
        """With all tangents at hand, no pulls are needed. In the notation of `kernel.py`, it is

        sum over terms of u[o] (v'[a] v'[b]^T + v'[b] v'[a]^T)  -  sum over roots of weight v' v'^T / v^2.
        """
        tangents = self._tangents(sweep, seeds)
        outs, rights, layout = self._crossings
        crossings = copy(layout)
        crossings.data = adjoint[outs]
        half = tangents[rights].T @ (crossings @ tangents)
        scores = tangents[self._circuit.roots] * sweep.reciprocals(self._circuit.roots)[:, None]
        return half + half.T - scores.T @ (scores * weights[:, None])
