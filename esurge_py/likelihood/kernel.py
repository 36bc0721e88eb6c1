"""What a kernel does: it sweeps a circuit for its values and their exact derivatives.

Each term of a circuit is v[o] += v[a] v[b]. With F = sum_r weights[r] log v[root r], that one line gives all four
sweeps. A tangent v' is a derivative along a beta, and an adjoint u[k] is dF/dv[k].

    forward    v[o]  += v[a] v[b]                    from the probabilities at the leaves
    backward   u[a]  += u[o] v[b]                    and likewise for b, from u[root] = weight / v[root]
    tangents   v'[o] += v'[a] v[b] + v[a] v'[b]      from the seeds at the leaves
    pulls      u'[a] += u'[o] v[b] + u[o] v'[b]      and likewise for b, from u'[root] = -weight v'[root] / v[root]^2

For the root p0 p2 + p1 p3 with every p at 1/2 and weight 1, v[root] is 1/2, u[root] is 2, and each leaf's u is 1.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array

UNSCALED = np.empty(0)


@dataclass(frozen=True, eq=False)
class Sweep:
    """A circuit's values. Each array is (values,); the last two are `UNSCALED` unless the sweep was rescaled.

    Attributes:
        factors: The power of two by which each value's node was multiplied, to bring its largest entry near 1.
        exponents: At a node's first value: the true values are the stored ones times 2 to this power.
    """

    values: Array
    factors: Array
    exponents: Array

    def reciprocals(self, roots: Array) -> Array:
        """1 over each root; 0 for a root of 0, which can only be a quadrature node of no weight."""
        values = self.values[roots]
        if not len(self.factors):
            return 1 / values
        return np.divide(1, values, np.zeros_like(values), where=values > 1e-300)


class Kernel(Protocol):
    """`p` is (probabilities,), `seeds` (probabilities, betas), `adjoint` (values,) and `weights` (roots,)."""

    name: str

    def forward(self, p: Array, rescale: bool) -> Sweep: ...

    def backward(self, sweep: Sweep, adjoint: Array) -> None:
        """Carry `adjoint` from the roots down to the leaves, in place."""

    def jacobian(self, sweep: Sweep, seeds: sparse.csc_array) -> Array:
        """(roots, betas). Of the roots as they are stored, not of their logs."""

    def hessian(self, sweep: Sweep, adjoint: Array, weights: Array, seeds: sparse.csc_array, threads: int) -> Array:
        """(betas, betas). Of `weights @ log(roots)`, as if the probabilities were linear in the betas."""
