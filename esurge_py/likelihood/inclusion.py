"""Horvitz and Thompson's abundance, for a likelihood that is conditional on being seen.

An animal that had the chance p* of being seen stands for 1 / p* animals, so N = sum 1 / p* over those seen. Given the
betas, its variance is sum (1 - p*) / p*^2. Forty animals with p* = 0.8 give 50, with a variance of 12.5.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.likelihood.objective import Likelihood


def derives_abundance(design: Design) -> bool:
    """With a group's random effect, p* would not be known even if the betas were."""
    spec = design.spec
    return spec.condition.given_seen and not (spec.abundance or spec.arrangement.coupling or design.effects.group)


class Inclusion:
    """Each p* is the divisor of a history that holds only the animal's first capture in that session.

    Attributes:
        members: (strata, divisors). How many of the animals seen have each p*.
    """

    def __init__(self, design: Design, data: Histories, basis: Array | None = None) -> None:
        self.strata, data = design.strata(data), data.as_sampled()
        row, time, stratum = self.strata.members(data)
        events = np.minimum(data.events[row], 0)
        events[np.arange(len(row)), time] = data.events[row, time]
        captures = replace(data.take(row), events=events, removed=np.zeros(len(row), bool))
        self._likelihood = Likelihood(design, captures, basis=basis)
        shape = (len(self.strata), len(self._likelihood.data.count))
        self.members = sparse.csr_array((captures.count, (stratum, self._likelihood.place)), shape)
        self.seen = self.members.sum(axis=1)

    def chances(self, x: Array) -> Array:
        """(divisors,). Each p*."""
        return np.exp(np.clip(self._likelihood.at(x).divisor_logs(), -300, 0))

    def sizes(self, x: Array) -> Array:
        return self.members @ (1 / self.chances(x))

    def variances(self, x: Array) -> Array:
        chances = self.chances(x)
        return self.members @ ((1 - chances) / chances**2)

    def slopes(self, x: Array) -> Array:
        """(strata, betas). Of `sizes`."""
        return -self._likelihood.at(x).weighted_divisor_scores(sparse.csr_array(self.members / self.chances(x)))
