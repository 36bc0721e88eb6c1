"""What the likelihood asks of a block of histories, whether a circuit or lanes compute it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.likelihood.links import Link
from esurge_py.likelihood.terms import Terms


class BlockPass(Protocol):
    """A block at one value of the coefficients. A term's log is integrated over the animal's own effects.

    Ask for `total` or `term_logs`, then `weigh`, and then for derivatives, which are of the weighted sum of the logs.

    Attributes:
        bounded: The probabilities of the cells that some betas would make negative.
    """

    feasible: bool
    bounded: Array

    def total(self) -> float:
        """The sum of count * log, for a model with no random effect or abundance."""

    def term_logs(self) -> Array:
        """(terms, group nodes)."""

    def term_scores(self) -> Array:
        """(terms, group nodes, betas). The derivatives of `term_logs`."""

    def weigh(self, weights: Array | None, barrier: float = 0.0) -> None:
        """By `weights`, (terms, group nodes), or else by the counts."""

    def gradient(self) -> Array: ...

    def hessian(self, threads: int, first: int = 0) -> Array:
        """(betas, betas). The entries between two betas that come before `first` may be wrong."""

    def information(self) -> Array:
        """(betas,). A cheap, positive stand-in for the diagonal of minus the Hessian."""

    def score_curvature(self) -> Array | None:
        """The sum of the outer products of the histories' scores, if that is much cheaper than the Hessian."""

    def vanishing_cells(self) -> Iterator[tuple[Array, float]]: ...

    def barrier(self) -> float:
        """The sum of logs that keeps the logit and identity links inside their range."""
        return float(np.log(self.bounded).sum())

    def nearest_bound(self) -> float:
        return float(self.bounded.min(initial=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Block(ABC):
    """Some histories, with their `terms`.

    Attributes:
        rows: (histories,). Rows of the likelihood's data.
        links: Those of its rows of probabilities, or of an average animal's.
        name: Of its kernel.
        work: In one sweep, as multiplications of a circuit.
        size: Of the working arrays that a thread needs, as values of a circuit.
    """

    rows: Array
    terms: Terms
    links: list[Link]
    name: str
    work: int
    size: int

    @abstractmethod
    def evaluate(self, x: Array) -> BlockPass: ...
