"""Transition steps whose matrix needs the parameter of the step before them as well as their own.

Each of the two steps has one letter. With `own` and `other` their values and d the interval, a coupling gives the two
cells of the second step's row, which need not lie in 0 to 1 nor sum to 1.

Pradel's models. A hidden state carries the size of the whole population. It grows by lambda^d, and sends
lambda^d - phi^d recruits to 'alive'. The likelihood is divided by the sum over all histories that are seen, so its
scale drops out. With phi = 0.8, a recruitment of 0.3 and d = 2, the row is (1.21, 0.57).

Brownie's model. A share f is recovered in the first step, and S^d must be left alive after the second, so that has
S^d / (1 - f). As in MARK, nothing keeps S + f below 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.design.model import Design
from esurge_py.likelihood.links import Link, RowSet

# So that powers and their derivatives stay finite at a probability of 0 or 1.
_TINY = 1e-30


def _pradel(growth: Any, survival: Any, length: Array) -> tuple[Any, Any]:
    return growth**length, growth**length - survival**length


def _odds(probability: Any) -> Any:
    return probability * (1 - probability + _TINY) ** -1.0


def _brownie(survival: Any, recovery: Any, length: Array) -> tuple[Any, Any]:
    alive = survival**length * (1 - recovery + _TINY) ** -1.0
    return 1 - alive, alive


# From (own, other, length) to (the row's `*`, its letter).
COUPLINGS: dict[str, Callable[[Any, Any, Array], tuple[Any, Any]]] = {
    "recruitment": lambda own, survival, length: _pradel(survival + _odds(own), survival, length),
    "growth": lambda own, survival, length: _pradel(_odds(own), survival, length),
    "seniority": lambda own, survival, length: _pradel(survival * own**-1.0, survival, length),
    "brownie": _brownie,
}


def coupled_cells(name: str, own: Array, other: Array, length: Array) -> Array:
    """(rows, 2): each row's `*` and letter."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.column_stack(COUPLINGS[name](np.maximum(own, _TINY), np.maximum(other, _TINY), length))


class CoupledLink(Link):
    """A link whose placeholder cells are q = g(own, other). By the chain rule, with J the Jacobian of the two,

    an adjoint u on q adds u g' to theirs, and J' (u g'') J to the curvature.

    `cells` is (3, coupled rows): each one's own, other and `*`, as cells of `rows`. The placeholder of its letter
    follows that of the `*`. `lengths` is (coupled rows,): their intervals.

    Attributes:
        outputs: (coupled rows, 2). The link's cells for the `*` and the letter.
    """

    def __init__(self, rows: RowSet, design: Design, basis: Array | None, cells: Array, lengths: Array) -> None:
        super().__init__(rows, design, basis)
        self._name, self._length = design.spec.arrangement.coupling, lengths
        own, other, star = cells
        self._inputs = self.place[np.column_stack([own, other])]
        self.outputs = self.place[np.column_stack([star, star + 1])]
        if self._name == "growth":
            # Growth may not fall below survival.
            self.bounded = np.append(self.bounded, self.outputs[(self._inputs < self.design.shape[0]).any(axis=1), 1])

    def probabilities(self, x: Array) -> Array:
        p = super().probabilities(x)
        p[self.outputs] = coupled_cells(self._name, p[self._inputs[:, 0]], p[self._inputs[:, 1]], self._length)
        return p

    def _derivatives(self, p: Array) -> tuple[Array, Array]:
        """(rows, outputs, inputs) and (rows, outputs, inputs, inputs)."""
        own, other = (_Jet.variable(np.maximum(p[self._inputs[:, k]], _TINY), k) for k in range(2))
        with np.errstate(over="ignore", invalid="ignore"):
            results = COUPLINGS[self._name](own, other, self._length)
        slopes, bends = np.array([r.slope for r in results]), np.array([r.bend for r in results])
        return np.moveaxis(slopes, -1, 0), np.moveaxis(bends, -1, 0)

    def _pushed_back(self, adjoint: Array, slopes: Array) -> Array:
        """(cells,). The adjoint, with u g' added at the inputs."""
        pulls = np.einsum("ro,roi->ri", adjoint[self.outputs], slopes)
        return adjoint + np.bincount(self._inputs.ravel(), pulls.ravel(), self.size)

    def _between(self, weights: Array, rows: Array) -> sparse.csr_array:
        """(cells, cells), from (rows, 2, inputs) weights that lead to these (rows, 2) cells."""
        where = (np.repeat(rows.ravel(), 2), np.repeat(self._inputs, 2, axis=0).ravel())
        return sparse.csr_array((weights.ravel(), where), (self.size, self.size))

    def gradient(self, x: Array, p: Array, adjoint: Array) -> Array:
        return super().gradient(x, p, self._pushed_back(adjoint, self._derivatives(p)[0]))

    def jacobian(self, x: Array, p: Array) -> sparse.csc_array:
        plain = super().jacobian(x, p)
        return sparse.csc_array(plain + self._between(self._derivatives(p)[0], self.outputs) @ plain)

    def curvature(self, x: Array, p: Array, adjoint: Array) -> Array:
        plain, (slopes, bends) = super().jacobian(x, p), self._derivatives(p)
        weighted = np.einsum("ro,roij->rij", adjoint[self.outputs], bends)
        own = (plain.T @ self._between(weighted, self._inputs) @ plain).toarray()
        return super().curvature(x, p, self._pushed_back(adjoint, slopes)) + own

    def information(self, p: Array, adjoint: Array) -> Array:
        return super().information(p, self._pushed_back(abs(adjoint), abs(self._derivatives(p)[0])))


@dataclass(frozen=True, eq=False)
class _Jet:
    """A function of two variables: its `value` (rows,), `slope` (2, rows) and `bend` (2, 2, rows)."""

    value: Array
    slope: Array
    bend: Array

    @classmethod
    def variable(cls, value: Array, which: int) -> "_Jet":
        return cls(value, np.outer(np.arange(2) == which, np.ones(len(value))), np.zeros((2, 2, len(value))))

    def __add__(self, other: "_Jet | float") -> "_Jet":
        if not isinstance(other, _Jet):
            return _Jet(self.value + other, self.slope, self.bend)
        return _Jet(self.value + other.value, self.slope + other.slope, self.bend + other.bend)

    def __neg__(self) -> "_Jet":
        return _Jet(-self.value, -self.slope, -self.bend)

    def __sub__(self, other: "_Jet") -> "_Jet":
        return self + -other

    def __rsub__(self, other: float) -> "_Jet":
        return -self + other

    def __mul__(self, other: "_Jet") -> "_Jet":
        crossed = self.slope[:, None] * other.slope
        bend = self.bend * other.value + other.bend * self.value + crossed + crossed.swapaxes(0, 1)
        return _Jet(self.value * other.value, self.slope * other.value + other.slope * self.value, bend)

    def __pow__(self, power: Array | float) -> "_Jet":
        first, second = power * self.value ** (power - 1), power * (power - 1) * self.value ** (power - 2)
        bend = first * self.bend + second * self.slope[:, None] * self.slope
        return _Jet(self.value**power, first * self.slope, bend)
