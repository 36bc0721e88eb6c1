"""Whether a job gets lanes or a circuit, and which kernel. Numba is slow to load, so it is imported only if chosen."""

from collections.abc import Sequence

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import Design
from esurge_py.likelihood.circuit import Circuit
from esurge_py.likelihood.kernel import Kernel
from esurge_py.likelihood.quadrature import Rules
from esurge_py.likelihood.terms import Terms

# Past this much work in one Hessian, a fit saves more than the second that loading Numba costs.
_WORTH_COMPILING = 1_500_000
_WORK_PER_LAYER = 12_000
_WORK_PER_STEP = 20
# History-steps in one block of a circuit; and the most distinct covariates with which animals still share their pieces.
SHARED_STEPS = 1_500_000
MOST_SHARED_PROFILES = 50
# A batch holds animals of one group and start. With fewer than this, so many lanes are idle that a circuit is faster.
_LEAST_IN_COHORT = 5


def wants_lanes(design: Design, terms: Terms, rules: Rules, choice: str) -> bool:
    """Whether animals share too little for a circuit. The choice "lanes" asks for them wherever they can be had."""
    steps = float((terms.schedule.end - terms.schedule.start + 1).sum()) * rules.nodes
    lanes = choice != "numpy" and _suits_lanes(design)
    if lanes and choice != "lanes":
        covariates = terms.data.covariates[:, design.used_covariates]
        # The first rows nearly always settle it, and sorting a million takes a second.
        personal = any(len(distinct_rows(part)[0]) > MOST_SHARED_PROFILES for part in (covariates[:2000], covariates))
        is_large = choice == "numba" or steps * _WORK_PER_STEP * (len(design.free) + 10) > _WORTH_COMPILING
        outgrows_circuit = len(rules.individual) > 1 and steps > SHARED_STEPS
        lanes = outgrows_circuit or (personal and is_large and _fills_lanes(design, terms))
    if rules.nodes > 1:
        what, remedy = "quadrature nodes times histories times occasions", "Use fewer random effects, or fewer --nodes."
        limits.check(steps, limits.NODE_STEPS if lanes else limits.ARRAY_ENTRIES, what, remedy)
        what = "a group effect's nodes times histories"
        limits.check(len(rules.group) * len(terms), limits.ARRAY_ENTRIES, what, remedy)
    return lanes


def alike_groups(design: Design) -> Array:
    """(groups,). The first group that has the same matrices."""
    first, place = distinct_rows(np.hstack([step.slot_matrix.reshape(design.groups, -1) for step in design.steps]))
    return first[place]


def _fills_lanes(design: Design, terms: Terms) -> bool:
    cohorts = alike_groups(design)[terms.data.group] * design.occasions + terms.schedule.start[: terms.histories]
    return terms.histories >= _LEAST_IN_COHORT * len(np.unique(cohorts))


def _suits_lanes(design: Design) -> bool:
    """Lanes have no barrier, so every row must be a softmax. A lone letter under the logit link is one."""
    for step in design.steps:
        is_lone = (step.rows >= 0).sum(axis=1).max() <= 1
        if step.link != "generalised-logit" and not (step.link == "logit" and is_lone):
            return False
    return not design.spec.arrangement.coupling


def make_kernels(circuits: Sequence[Circuit], betas: int, choice: str) -> list[Kernel]:
    work = sum(circuit.work * (betas + 10) + _WORK_PER_LAYER * len(circuit.layers) for circuit in circuits)
    if choice in ("numba", "lanes") or (choice == "auto" and work > _WORTH_COMPILING):
        from esurge_py.likelihood.numba_kernel import NumbaKernel

        return [NumbaKernel(circuit) for circuit in circuits]
    from esurge_py.likelihood.numpy_kernel import NumpyKernel

    return [NumpyKernel(circuit) for circuit in circuits]
