"""One block at one value of the betas: the logs of its pieces, and their derivatives."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.likelihood.kernel import Kernel
from esurge_py.likelihood.plan import Plan

# Above this nothing that matters has underflowed, and 1/root**2 is finite.
_RESCALE_BELOW = 1e-140


class Pass:
    """The chain x -> link -> probabilities p -> circuit -> roots -> logs, and the way back.

    With J = dp/dx and F = weights @ logs, the gradient is J^T dF/dp. The Hessian is J^T (d2F/dp2) J, from the kernel,
    plus sum_k (dF/dp_k) d2p_k/dx2, from the link. Call `weigh_pieces` before asking for either.

    Attributes:
        p: (cells,). The probabilities, in the link's order.
        feasible: False, with nothing more computed, where a link has left the range of probabilities.
        logs: (pieces,). The log of each root.
        cell_adjoint: (cells,). dF/dp, once weighed.
    """

    def __init__(self, plan: Plan, kernel: Kernel, x: Array) -> None:
        self._link, self._circuit, self._kernel, self._x = plan.link, plan.circuit, kernel, x
        self.p = plan.link.probabilities(x)
        self.feasible = not len(plan.link.bounded) or bool(self.p[plan.link.bounded].min() > 0)
        if not self.feasible:
            return
        with np.errstate(over="ignore", invalid="ignore"):
            self._sweep = kernel.forward(self.p, rescale=False)
        roots = self._sweep.values[plan.circuit.roots]
        # Only a coupled step can give a root that is negative or huge.
        least = roots.min()
        self.feasible = bool(least >= 0 and roots.max() < 1 / _RESCALE_BELOW)
        if not self.feasible:
            return
        if least > _RESCALE_BELOW:
            self.logs = np.log(roots)
            return
        self._sweep = kernel.forward(self.p, rescale=True)
        assert self._sweep.exponents is not None
        with np.errstate(divide="ignore"):
            self.logs = np.log(self._sweep.values[plan.circuit.roots])
        self.logs += self._sweep.exponents[plan.circuit.roots] * np.log(2)

    def has_zero(self) -> bool:
        return self._sweep.factors is not None and not np.isfinite(self.logs).all()

    def barrier(self) -> float:
        """The sum of logs that keeps the logit and identity links inside their range."""
        return float(np.log(self.p[self._link.bounded]).sum())

    def nearest_bound(self) -> float:
        return float(self.p[self._link.bounded].min(initial=1))

    def weigh_pieces(self, weights: Array, barrier: float = 0.0) -> None:
        """From here on, derivatives are those of `weights @ logs + barrier * self.barrier()`."""
        roots, gather = self._circuit.roots, self._circuit.gather
        self._weights, self._barrier = weights, barrier
        self._adjoint = np.zeros(self._circuit.size)
        self._adjoint[roots] = weights * self._sweep.reciprocals(roots)
        self._kernel.backward(self._sweep, self._adjoint)
        # The last bin collects the leaves that are `ONE`.
        self.cell_adjoint = np.bincount(gather, self._adjoint[: len(gather)], len(self.p) + 1)[:-1]
        if barrier:
            self.cell_adjoint[self._link.bounded] += barrier / self.p[self._link.bounded]

    def gradient(self) -> Array:
        return self._link.gradient(self._x, self.p, self.cell_adjoint)

    def information(self) -> Array:
        return self._link.information(self.p, self.cell_adjoint)

    @cached_property
    def _seeds(self) -> sparse.csc_array:
        return self._link.jacobian(self._x, self.p)

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]:
        return self._link.vanishing_cells(self.p, lambda: self._seeds)

    def hessian(self, threads: int) -> Array:
        result = self._kernel.hessian(self._sweep, self._adjoint, self._weights, self._seeds, threads)
        result += self._link.curvature(self._x, self.p, self.cell_adjoint)
        if self._barrier and len(bounded := self._link.bounded):
            scores = self._seeds.tocsr()[bounded] / self.p[bounded, None]
            result -= self._barrier * (scores.T @ scores).toarray()
        return result

    def jacobian(self) -> Array:
        """(pieces, betas). Of the logs."""
        result = self._kernel.jacobian(self._sweep, self._seeds)
        result *= self._sweep.reciprocals(self._circuit.roots)[:, None]
        return result
