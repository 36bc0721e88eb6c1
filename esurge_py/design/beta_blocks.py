"""The kinds of beta. A block is all the free betas of one kind in a model, with what sets that kind apart.

Every beta runs over the whole real line, so that the optimiser needs no bounds:

    block        it stands for                        it multiplies its design column by
    BetaBlock    itself                               beta
    Deviations   a random effect's SD, beta^2         beta^2
    Abundances   a stratum's size, seen + exp(beta)   (it has no column)
    Effects      itself, and is integrated out        beta

So a beta of -0.7 is an SD of 0.49; and with 60 animals seen, a beta of ln 20 is an abundance of 80.

To add a kind, subclass `BetaBlock`, list it in `BetaBlocks`, give it its betas in `Beta.block` and
`Design.beta_blocks`, and give the likelihood its term. Starts, intervals, health, priors, derived expressions and the
tables follow from the block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, get_type_hints

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design.strata import Strata

# A logit past this is 0 or 1 to five decimals.
EDGE = 12.0
# As the log of the number unseen.
NOBODY = -50.0
# Which of a block's betas are meant: one, by its number from 0, or all.
Member = int | slice
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class BetaBlock:
    """Betas that stand for themselves. In the methods, `betas` are the block's own, along the last axis.

    Attributes:
        places: (members,). Where they stand among the free betas.
        word: What an expression calls them, as in `abundance(group=2)`.
        key, title, heading: Their table's JSON key and title, and the name of its column of estimates.
        span: The betas that are carried to values. A limit beyond it is brought back to it.
        signless: Whether a beta and its negative give the same model.
        may_be_endless: Whether the likelihood can level off as the beta grows, so that there is no estimate.
        start_spread: The noise of a random start, relative to that of a logit.
        size_power, size_range: At its boundary, the likelihood is smooth in the size beta^power, or in exp(beta) if
            the power is 0. The range is a size that is well clear of the boundary.
        prior, prior_subject: The distribution that they take, and what it is on, in words.
    """

    places: Array

    word: ClassVar[str] = "beta"
    key: ClassVar[str]
    title: ClassVar[str]
    heading: ClassVar[str] = "estimate"
    span: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    signless: ClassVar[bool] = False
    may_be_endless: ClassVar[bool] = False
    start_spread: ClassVar[float] = 1.0
    size_power: ClassVar[int] = 0
    size_range: ClassVar[float] = 1.0
    prior: ClassVar[str] = "normal"
    prior_subject: ClassVar[str] = "a beta"

    def __len__(self) -> int:
        return len(self.places)

    @staticmethod
    def coefficient(betas: Any) -> Any:
        """What multiplies the design column."""
        return betas

    def value(self, betas: Any, member: Member = _ALL) -> Any:
        """What is reported. It rises with the beta throughout `span`."""
        return self.coefficient(betas)

    def beta_at(self, values: Any, member: Member = _ALL) -> Any:
        """The inverse of `value`."""
        return values

    def slopes(self, betas: Array) -> Array:
        """Of `value`."""
        return np.ones_like(betas)

    def start(self) -> Array:
        """Betas that are well clear of any boundary."""
        return np.zeros(len(self))

    def edges(self, member: int, estimate: float, unit: float) -> tuple[float, float]:
        """The betas at which a profile gives up. A step of `unit` moves the model about as much as one logit."""
        reach = 2 * EDGE * unit
        return min(estimate, 0) - reach, max(estimate, 0) + reach

    def is_negligible(self, betas: Array) -> Array:
        """Which are on the boundary, whatever their SE."""
        return np.zeros(len(betas), bool)

    def has_run_off(self, betas: Array, unbounded: Array) -> Array:
        """Which are on their way to infinity. `unbounded` marks those that the Hessian does not hold."""
        return np.zeros(len(betas), bool)

    def default_prior(self, member: int) -> tuple[float, ...]:
        """The numbers of `prior`."""
        return 0.0, 2.5

    @property
    def coordinates(self) -> dict[str, Array]:
        """(members,) each, from 1. By these an expression picks some."""
        return {"number": np.arange(1, len(self) + 1)}

    def labels(self, beta_names: Sequence[str]) -> dict[str, Any]:
        """The columns of their table that say which is which."""
        return {"effect": list(beta_names)}


class Deviations(BetaBlock):
    """SD = beta^2, as in E-SURGE. The likelihood is smooth in the variance, beta^4."""

    word, key, title, heading = "sd", "random_effects", "Random effects", "sd"
    span, signless, start_spread = (0.0, np.inf), True, 0.2
    size_power, size_range = 4, 4.0
    prior, prior_subject = "halfnormal", "the SD of a random effect"
    # The second derivative of the SD in its beta.
    bend = 2

    @staticmethod
    def coefficient(betas: Any) -> Any:
        return betas**2

    @staticmethod
    def beta_at(values: Any, member: Member = _ALL) -> Any:
        return np.sqrt(values)

    @staticmethod
    def beta_at_log(logs: Array) -> tuple[Array, Array]:
        """The betas that give these logs of the SDs, and their slopes in those logs."""
        betas = np.exp(np.minimum(logs, 100) / 2)
        return betas, betas / 2

    def slopes(self, betas: Array) -> Array:
        return 2 * betas

    def start(self) -> Array:
        # An SD of 0 is a stationary point.
        return np.full(len(self), 0.7)

    def edges(self, member: int, estimate: float, unit: float) -> tuple[float, float]:
        return 0.0, max(4.0, estimate)

    def is_negligible(self, betas: Array) -> Array:
        return self.value(betas) < 0.01

    def default_prior(self, member: int) -> tuple[float, ...]:
        return (1.0,)


@dataclass(frozen=True, eq=False)
class Abundances(BetaBlock):
    """N = seen + exp(beta) for each stratum, so that no interval cuts into the animals that were seen.

    Attributes:
        seen: (members,).
    """

    seen: Array
    strata: Strata

    word, key, title = "abundance", "abundance", "Abundance"
    span, may_be_endless, size_range = (-np.inf, 700.0), True, 30.0
    prior_subject = "the log of the number unseen"
    # The number unseen multiplies the rounding error in the log of their probability, so no beta may exceed this.
    largest = 24.0

    @staticmethod
    def unseen(betas: Array) -> Array:
        return np.exp(betas)

    @staticmethod
    def beta_for_unseen(unseen: Any) -> Any:
        return np.log(unseen)

    def value(self, betas: Any, member: Member = _ALL) -> Any:
        most = self.span[1]
        return self.seen[member] + np.where(betas > most, np.inf, self.unseen(np.minimum(betas, most)))

    def beta_at(self, values: Any, member: Member = _ALL) -> Any:
        return self.beta_for_unseen(values - self.seen[member])

    def slopes(self, betas: Array) -> Array:
        return self.unseen(betas)

    @property
    def _scale(self) -> Array:
        """The number seen, or 1 where there are none."""
        return np.where(self.seen > 0, self.seen, 1.0)

    def start(self) -> Array:
        return self.beta_for_unseen(self._scale / 3)

    def edges(self, member: int, estimate: float, unit: float) -> tuple[float, float]:
        return min(estimate, -EDGE / 2), min(np.log(self._scale[member]) + EDGE, self.largest - 4)

    def has_run_off(self, betas: Array, unbounded: Array) -> Array:
        # Only nobody unseen is a boundary.
        return (betas > self.beta_for_unseen(1e4 * self._scale)) | (unbounded & (betas > 0)) | (self.seen == 0)

    def default_prior(self, member: int) -> tuple[float, ...]:
        return self.beta_for_unseen(self._scale[member]), 2.5

    @property
    def coordinates(self) -> dict[str, Array]:
        return self.strata.coordinates

    def labels(self, beta_names: Sequence[str]) -> dict[str, Any]:
        return {name: column[: len(self)] for name, column in self.strata.labels().items()} | {"seen": self.seen}


class Effects(BetaBlock):
    """Penalised coefficients, such as each year's under `random(t)`. They are predictions, and no parameters."""

    word, key, title = "effect", "effects", "Effects"
    prior, prior_subject = "", "a random effect"


class BetaBlocks(NamedTuple):
    """The blocks whose betas stand for something else, in the order of their tables. Any of them may be empty."""

    deviations: Deviations
    abundances: Abundances
    effects: Effects

    @property
    def places(self) -> Array:
        return np.concatenate([block.places for block in self])


WORDS = (BetaBlock.word, *(block.word for block in get_type_hints(BetaBlocks).values()))
