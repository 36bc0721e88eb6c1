"""Which kernel a job gets. Each is imported only when chosen, as loading Numba is slow."""

from collections.abc import Sequence

from esurge_py.likelihood.circuit import Circuit
from esurge_py.likelihood.kernel import Kernel

# Past this much work in one Hessian, a fit saves more than the second that loading Numba costs.
_WORTH_COMPILING = 1_500_000
_WORK_PER_LAYER = 12_000


def make_kernels(circuits: Sequence[Circuit], betas: int, choice: str) -> list[Kernel]:
    work = sum(circuit.work * (betas + 10) + _WORK_PER_LAYER * len(circuit.layers) for circuit in circuits)
    if choice == "numba" or (choice == "auto" and work > _WORTH_COMPILING):
        from esurge_py.likelihood.numba_kernel import NumbaKernel

        return [NumbaKernel(circuit) for circuit in circuits]
    from esurge_py.likelihood.numpy_kernel import NumpyKernel

    return [NumpyKernel(circuit) for circuit in circuits]
