"""Sweeps over a circuit in compiled loops, which release the GIL.

The Hessian is found `LANES` columns at a time: tangents forward, pulls backward, then seeds^T times the leaves' pulls.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.likelihood import numba_loops
from esurge_py.likelihood.circuit import Circuit
from esurge_py.likelihood.compiling import scratch
from esurge_py.likelihood.kernel import Sweep
from esurge_py.likelihood.numba_loops import LANES

_UNSCALED = np.empty(0)


class NumbaKernel:
    name = "numba"

    def __init__(self, circuit: Circuit) -> None:
        self._size = circuit.size
        self._roots = circuit.roots
        self._gather = circuit.gather.astype(np.uint32)
        self._program = (circuit.nodes, circuit.batches, circuit.terms)

    def forward(self, p: Array, rescale: bool) -> Sweep:
        values = np.zeros(self._size)
        factors, exponents = (np.ones(self._size), np.zeros(self._size)) if rescale else (_UNSCALED, _UNSCALED)
        numba_loops.forward(p, self._gather, *self._program, values, factors, exponents)
        return Sweep(values, factors, exponents) if rescale else Sweep(values, None, None)

    def _state(self, sweep: Sweep) -> tuple[Array, ...]:
        return (*self._program, sweep.values, _UNSCALED if sweep.factors is None else sweep.factors)

    def backward(self, sweep: Sweep, adjoint: Array) -> None:
        numba_loops.backward(*self._state(sweep), adjoint)

    def _tangents(self, sweep: Sweep, columns: tuple[Array, ...], cells: int, first: int) -> Array:
        """(values, LANES), along the betas from `first` on. The seeds' last row, of zeros, is that of `ONE`."""
        starts, rows, slopes = columns
        seeds, tangents = scratch("seeds", cells + 1, LANES), scratch("tangents", self._size, LANES)
        seeds.fill(0)
        numba_loops.scatter_seeds(starts[first : first + LANES + 1], rows, slopes, seeds)
        numba_loops.push_tangents(seeds, self._gather, *self._state(sweep), tangents)
        return tangents

    def jacobian(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        (cells, betas), columns = seeds.shape, _compressed(seeds)
        result = np.empty((len(self._roots), betas))
        for first in range(0, betas, LANES):
            tangents = self._tangents(sweep, columns, cells, first)
            result[:, first : first + LANES] = tangents[self._roots, : betas - first]
        return result

    def hessian(self, sweep: Sweep, adjoint: Array, weights: Array, seeds: sparse.csc_array, threads: int) -> Array:
        (cells, betas), columns = seeds.shape, _compressed(seeds)
        reciprocals = sweep.reciprocals(self._roots)
        bends = -weights * reciprocals * reciprocals
        result = np.empty((betas, betas))

        def fill(first: int) -> None:
            tangents = self._tangents(sweep, columns, cells, first)
            pulls, totals = scratch("pulls", self._size, LANES), scratch("seeds", cells + 1, LANES)
            totals.fill(0)
            state = self._state(sweep)
            numba_loops.pull_tangents(self._roots, bends, self._gather, *state, adjoint, tangents, pulls, totals)
            result[:, first : first + LANES] = numba_loops.gather_rows(*columns, totals)[:, : betas - first]

        if threads > 1 and betas * self._size > 5_000_000:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill, range(0, betas, LANES)))
        else:
            for first in range(0, betas, LANES):
                fill(first)
        return result


def _compressed(seeds: sparse.csc_array) -> tuple[Array, ...]:
    return seeds.indptr.astype(np.int64), seeds.indices.astype(np.int64), seeds.data
