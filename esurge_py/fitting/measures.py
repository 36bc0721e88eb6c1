"""What can be profiled: a probability or a beta, as a smooth and unbounded function of the working coordinates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.beta_blocks import EDGE, BetaBlock
from esurge_py.likelihood.links import CONSTANT
from esurge_py.likelihood.objective import Likelihood
from esurge_py.likelihood.probabilities import Probabilities


@dataclass(frozen=True, eq=False)
class Measure:
    """A quantity's position on a scale like the logit, and the way to and from the scale that is reported.

    Attributes:
        at: The position at the coordinates x, and its gradient.
        edges: The positions past which the quantity counts as being at the end of its range.
        unit: A change of position that moves the model about as much as one unit of a logit does.
    """

    at: Callable[[Array], tuple[float, Array]]
    to_value: Callable[[float], float]
    to_position: Callable[[float], float]
    edges: tuple[float, float]
    unit: float = 1.0


def beta_measure(likelihood: Likelihood, x: Array, block: BetaBlock, member: int) -> Measure:
    """What one beta of a block stands for. The position is the beta."""
    index = block.places[member]
    slopes = np.eye(1, len(x), index)[0] if likelihood.basis is None else likelihood.basis[index]
    if block.signless and slopes @ x < 0:
        slopes = -slopes
    centre, unit = float(slopes @ x), float(np.linalg.norm(slopes))
    return Measure(
        lambda point: (float(slopes @ point), slopes),
        lambda beta: block.value(max(beta, block.span[0]), member),
        lambda value: block.beta_at(value, member),
        block.edges(member, centre, unit),
        unit,
    )


class Shares:
    """Each probability as a share of the most that it could be, its ceiling.

    Cells of a row that the same free betas drive keep their ratio, and form a tie. Fixed cells take their part of the
    row first. So a cell runs from 0 to (what is not fixed) * (its part of its tie). With `f` for the movement between
    three sites, both moves are one tie, and each has a ceiling of 0.5. The position is ln(tie / rest of the row).

    Attributes:
        tie: (values,). Numbers the ties.
        own, rest: (values,). The sum of the cell's tie at `x`, and of its row's other moving cells. The second keeps
            its digits where 1 - p has none.
    """

    def __init__(self, probabilities: Probabilities, x: Array) -> None:
        self._probabilities, self._x = probabilities, x
        link, self._row = probabilities.link, probabilities.rows.row
        self._moving = probabilities.rows.family != CONSTANT
        # Equal design rows, and only those, give equal products with a random vector.
        drivers = np.full(link.size, np.inf)
        drivers[: link.design.shape[0]] = link.design @ np.random.default_rng(0).normal(size=len(x))
        first, self.tie = distinct_rows(np.column_stack([self._row, self._moving, drivers[link.place].round(11) + 0.0]))
        self.values = np.clip(probabilities.values(x), 0, 1)
        ties = np.arange(len(first))
        in_row = sparse.csr_array((self._moving[first].astype(float), (self._row[first], ties)))
        self._rivals = sparse.csr_array(in_row.T @ in_row - sparse.diags_array(self._moving[first].astype(float)))
        self._rivals.eliminate_zeros()
        sums = np.bincount(self.tie, self.values)
        self.own, self.rest = sums[self.tie], (self._rivals @ sums)[self.tie]
        part = np.divide(self.values, self.own, out=1 / np.bincount(self.tie)[self.tie], where=self.own > 1e-250)
        self.ceiling = np.where(self._moving, probabilities.rows.amount * part, self.values)

    @property
    def distance(self) -> Array:
        """From the nearer end of each cell's range, as a share of that range."""
        return np.minimum(self.own, self.rest) / np.maximum(self.own + self.rest, 1e-300)

    def partner(self, value: int) -> int | None:
        """The other tie of a row that has just two, whose position is minus this one's."""
        rivals = self._rivals[[self.tie[value]]].indices
        return int(rivals[0]) if len(rivals) == 1 else None

    def measure(self, value: int) -> Measure:
        """Its position is linear in the betas if the row has two ties under the generalised logit, and so is cheap."""
        link, ceiling = self._probabilities.link, self.ceiling[value]
        tied = self.tie == self.tie[value]
        own, rest = link.place[tied], link.place[(self._row == self._row[value]) & self._moving & ~tied]

        def at(x: Array) -> tuple[float, Array]:
            p = link.probabilities(x)
            mine, others, adjoint = max(p[own].sum(), 1e-300), max(p[rest].sum(), 1e-300), np.zeros(len(p))
            adjoint[own], adjoint[rest] = 1 / mine, -1 / others
            return float(np.log(mine) - np.log(others)), link.gradient(x, p, adjoint)

        centre, slopes = at(self._x)

        def linear(x: Array) -> tuple[float, Array]:
            return centre + float(slopes @ (x - self._x)), slopes

        is_linear = self.partner(value) is not None and not len(link.bounded) and abs(centre) < EDGE
        # A rare event's probability may lie past the edge and yet be well estimated.
        reach = EDGE if abs(centre) > 1.5 * EDGE else max(EDGE, abs(centre) + 3)
        return Measure(
            linear if is_linear else at,
            lambda position: ceiling * expit(position),
            lambda probability: logit(probability / ceiling),
            (-reach, reach),
        )
