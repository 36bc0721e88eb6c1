"""What a family needs, and gives, to work out its own derived quantities."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, Protocol

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories


@dataclass(frozen=True, eq=False)
class Subjects:
    """The animals or sites for which quantities are worked out. Those of one group are averaged, by `weight`.

    Attributes:
        group, weight: (subjects,).
        start: (subjects,). The occasion of marking, from 0, from which their age counts.
        covariates: (subjects, covariates).
    """

    group: Array
    start: Array
    covariates: Array
    weight: Array

    @classmethod
    def typical(cls, data: Histories, group: Array | None = None, start: Array | int = 0) -> "Subjects":
        """One for each group, at the means of the covariates."""
        group = np.arange(data.groups) if group is None else group
        covariates = np.tile(data.covariate_means, (len(group), 1))
        return cls(group, np.full(len(group), start), covariates, np.ones(len(group)))


class TrueAges(NamedTuple):
    """The column by which the groups differ in age, if any; and, (groups,), their ages at marking or at the start."""

    column: str | None
    ages: Array


class Values(Protocol):
    """The subjects' parameters at one set of betas, by the labels of their steps. Survival is per unit of time."""

    @property
    def subjects(self) -> Subjects: ...

    def by_time(self, label: str) -> Array:
        """(subjects, times). The step's first letter. With sessions, a transition has a time for each but the last."""

    def first_row(self, label: str) -> Array:
        """(subjects, cells). Of the step's first row, at the first time."""

    def abundance(self) -> Array:
        """(subjects,). That of each one's group."""


@dataclass(frozen=True, eq=False)
class Series:
    """`values` is (subjects, points). The points are levels of `axis`, from 1, unless `levels` gives them.

    A series is positive, and may be a probability. One that `is_rate` is given once if time makes no difference.
    """

    values: Array
    axis: str = "time"
    probability: bool = False
    _: KW_ONLY
    levels: Array | None = None
    is_rate: bool = False
