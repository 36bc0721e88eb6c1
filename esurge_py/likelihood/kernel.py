"""What a kernel does, and which one a job gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.likelihood.circuit import Circuit

# Past this much work in one Hessian, a fit saves more than the second that loading Numba costs.
_WORTH_COMPILING = 1_500_000
_WORK_PER_LAYER = 12_000


@dataclass(frozen=True, eq=False)
class Sweep:
    """A circuit's values. If rescaled, each node was multiplied by its `factors`, a power of two, and its
    true value is 2 to the power of the `exponents` at its offset times the stored one."""

    values: Array
    factors: Array | None
    exponents: Array | None

    def reciprocals(self, roots: Array) -> Array:
        """1 over each root; 0 for a root of 0, which can only be a quadrature node of no weight."""
        values = self.values[roots]
        return (
            1 / values if self.factors is None else np.divide(1, values, np.zeros_like(values), where=values > 1e-300)
        )


class Kernel(Protocol):
    """`seeds` is the derivative of the probabilities in the betas."""

    name: str

    def forward(self, p: Array, rescale: bool) -> Sweep: ...

    def backward(self, sweep: Sweep, adjoint: Array) -> None:
        """Carry `adjoint` from the roots down to the leaves, in place."""

    def jacobian(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        """Roots by betas."""

    def hessian(self, sweep: Sweep, adjoint: Array, weights: Array, seeds: sparse.csc_array, threads: int) -> Array:
        """Of `weights @ log(roots)`, as if the probabilities were linear in the betas."""


def make_kernels(circuits: Sequence[Circuit], betas: int, choice: str) -> list[Kernel]:
    work = sum(circuit.work * (betas + 10) + _WORK_PER_LAYER * len(circuit.layers) for circuit in circuits)
    if choice == "numba" or (choice == "auto" and work > _WORTH_COMPILING):
        from esurge_py.likelihood.numba_kernel import NumbaKernel

        return [NumbaKernel(circuit) for circuit in circuits]
    from esurge_py.likelihood.numpy_kernel import NumpyKernel

    return [NumpyKernel(circuit) for circuit in circuits]
