"""A model's probabilities themselves, for reporting, simulating and decoding."""

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.design.model import Design
from esurge_py.likelihood.links import Link, RowSet


class Probabilities:
    """The distinct values of `Parameters` for an animal with these covariates and no random effect.

    Survival is per unit of time.
    """

    def __init__(self, design: Design, covariates: Array, basis: Array | None = None) -> None:
        profile = np.append(covariates, np.zeros(design.effects.count))
        parts = [
            RowSet.of(design, step, np.arange(len(step.rows)), np.broadcast_to(profile, (len(step.rows), len(profile))))
            for step in design.steps
        ]
        self.rows = RowSet.joined(parts)
        self.link = Link(self.rows, design, basis)

    def values(self, x: Array) -> Array:
        return self.link.probabilities(x)[self.link.place]

    def jacobian(self, x: Array) -> sparse.csr_array:
        return self.link.jacobian(x, self.link.probabilities(x)).tocsr()[self.link.place]
