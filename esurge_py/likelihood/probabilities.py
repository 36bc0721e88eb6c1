"""A model's probabilities themselves, for reporting, simulating and decoding."""

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.design.model import Design
from esurge_py.likelihood.links import Link, RowSet


class Probabilities:
    """The distinct values of `Parameters` for an animal with these covariates and no random effect.

    Survival is per unit of time. A rate is held as a probability whose odds it is, and `reported` gives it as a rate.

    Attributes:
        rates: (values,). The cells of rates, and their `*`s.
    """

    def __init__(self, design: Design, covariates: Array, basis: Array | None = None) -> None:
        profile = np.append(covariates, np.zeros(design.effects.count))
        parts = [
            RowSet.of(design, step, np.arange(len(step.rows)), np.broadcast_to(profile, (len(step.rows), len(profile))))
            for step in design.steps
        ]
        self.rows = RowSet.joined(parts)
        self.link = Link(self.rows, design, basis)
        self.rates = np.repeat([design.is_rate(step) for step in design.steps], [len(part.row) for part in parts])
        self.rates &= np.bincount(self.rows.row)[self.rows.row] > 1

    def reported(self, x: Array) -> Array:
        """The `*` beside a rate is 1."""
        values = self.values(x)
        if self.rates.any():
            values[self.rates] /= np.repeat(np.maximum(values[self.rates & self.rows.star], 1e-300), 2)
        return values

    def values(self, x: Array) -> Array:
        return self.link.probabilities(x)[self.link.place]

    def jacobian(self, x: Array) -> sparse.csr_array:
        return self.link.jacobian(x, self.link.probabilities(x)).tocsr()[self.link.place]
