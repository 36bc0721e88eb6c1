"""Capture histories, whatever file they came from."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import Note, listing, plural
from esurge_py.data.events import UNOBSERVED
from esurge_py.data.notation import Notation
from esurge_py.data.options import DataOptions
from esurge_py.data.text_table import Account

__all__ = ["OWN_GROUPS", "UNOBSERVED", "GroupFactor", "Histories"]

# Among the `group_factors`: the groups as they were before a sentence's factors split them. They are GEMACO's `g`.
OWN_GROUPS = ""
_BY_ROW = ("events", "group", "count", "removed", "covariates", "line", "ids")


class GroupFactor(NamedTuple):
    """A column that forms groups. `of_group` is each group's index into `levels`."""

    levels: tuple[str, ...]
    of_group: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Histories:
    """One row for each record and group that holds animals.

    `events` is rows by occasions: 0 for not seen, `UNOBSERVED` for '.', else the index into `codes`.
    `group` counts from 0. `count` is positive, and `removed` marks animals lost at their last capture.
    `covariates` is rows by covariates, NaN where blank. A text covariate holds
    the index into its levels, which `factors` lists under its name. `notation` is how the file wrote the events.
    `occasion_names` and `intervals` are what the file says of time, and are empty if it says nothing.
    An interval of 0 joins two occasions into one session, and `session_names` name those.
    `ids` holds each row's animal as text, if the file names them. A log's `account` of its rows is not saved.
    """

    events: Array
    group: Array
    count: Array
    removed: Array
    covariates: Array
    line: Array
    codes: tuple[str, ...]
    group_names: tuple[str, ...]
    group_factors: Mapping[str, GroupFactor] = field(default_factory=dict)
    covariate_names: tuple[str, ...] = ()
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    occasion_names: tuple[str, ...] = ()
    intervals: tuple[float, ...] = ()
    session_names: tuple[str, ...] = ()
    ids: Array | None = None
    account: Account | None = None
    notation: Notation = field(default_factory=Notation)
    source: str = "the data"
    notes: tuple[Note, ...] = ()
    options: DataOptions = field(default_factory=DataOptions)

    @property
    def occasions(self) -> int:
        return self.events.shape[1]

    @property
    def groups(self) -> int:
        return len(self.group_names)

    @property
    def own_groups(self) -> GroupFactor:
        return self.group_factors.get(OWN_GROUPS) or GroupFactor(self.group_names, tuple(range(self.groups)))

    @property
    def grouping_columns(self) -> list[str]:
        return [name for name in self.group_factors if name != OWN_GROUPS]

    @property
    def individuals(self) -> float:
        return float(self.count.sum())

    @cached_property
    def seen(self) -> Array:
        return self.events > 0

    @cached_property
    def first(self) -> Array:
        """The occasion of first encounter, from 0; 0 for a row that is never seen."""
        return self.seen.argmax(axis=1)

    @cached_property
    def last(self) -> Array:
        """The occasion of last encounter, from 0; -1 for a row that is never seen."""
        return np.where(self.seen.any(axis=1), self.occasions - 1 - self.seen[:, ::-1].argmax(axis=1), -1)

    @property
    def captures(self) -> float:
        return float(self.count @ self.seen.sum(axis=1))

    @cached_property
    def covariate_means(self) -> Array:
        known = ~np.isnan(self.covariates)
        totals, weights = self.count @ np.where(known, self.covariates, 0.0), self.count @ known
        return totals / np.where(weights > 0, weights, 1.0)

    def occasion_labels(self, names: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
        """As sentences and covariate tables call them: by a model's `names`, or else by their numbers in the file."""
        numbers = tuple(str(number) for number in range(1, self.occasions + 1))
        return tuple(names.get("occasions") or self.notation.with_lead_in_name(numbers)[: self.occasions])

    def text(self, row: int) -> str:
        symbols = (*self.codes, ".")
        return ("" if max(map(len, symbols)) == 1 else " ").join(symbols[e] for e in self.events[row])

    def describe(self, row: int) -> str:
        owner = "" if self.ids is None else f" of '{self.ids[row]}'"
        return f"{self.source}, line {self.line[row]}: the history {self.text(row)}{owner}"

    def who(self, rows: Array) -> str:
        """Where to find these rows in the file."""
        lines = f"line {listing(np.unique(self.line[rows]).tolist())}"
        return lines if self.ids is None else f"{listing(dict.fromkeys(self.ids[rows]))}, from {lines}"

    def summary(self) -> str:
        occasions = self.notation.name_occasions(self.occasions)
        return f"{plural(self.individuals, self.notation.subject)}, {occasions}, {plural(self.groups, 'group')}"

    def take(self, rows: Array) -> "Histories":
        columns = {name: getattr(self, name) for name in _BY_ROW}
        return replace(self, **{name: column[rows] for name, column in columns.items() if column is not None})

    def as_sampled(self) -> "Histories":
        """Without the dots with which some people fill the end of every lost animal's history.

        Those follow from its capture, so they must not count as occasions on which it could not have been caught.
        They stay where the rest of its group has a dot too.
        """
        if not self.removed.any():
            return self
        gone = (self.removed & (self.last >= 0))[:, None] & (np.arange(self.occasions) > self.last[:, None])
        dots = self.events == UNOBSERVED
        if not dots[gone].all():
            return self
        skipped, sampled = np.zeros((2, self.groups, self.occasions), bool)
        np.logical_or.at(skipped, self.group, dots & ~gone)
        np.logical_or.at(sampled, self.group, ~dots & ~gone)
        after = np.where(skipped & ~sampled, UNOBSERVED, 0).astype(self.events.dtype)
        return replace(self, events=np.where(gone, after[self.group], self.events))

    def _row_bytes(self, covariates: Array) -> Array:
        parts = (self.group.astype(">i2"), self.removed, self.events.astype(">i2"), covariates.astype(">f8"))
        return np.hstack([np.ascontiguousarray(p.reshape(len(self.count), -1)).view(np.uint8) for p in parts])

    def pooled(self, covariates: list[int]) -> tuple["Histories", Array]:
        """Merge the rows that agree, minding only these covariates. Also gives each old row's new one."""
        first, place = distinct_rows(self._row_bytes(self.covariates[:, covariates]))
        return replace(self.take(first), count=np.bincount(place, self.count)), place

    @cached_property
    def digest(self) -> str:
        """A hash of the content, blind to the file's format, row order and pooling."""
        rows = self._row_bytes(self.covariates + 0.0)
        values, place = np.unique(rows.view(np.dtype((np.void, rows.shape[1]))).ravel(), return_inverse=True)
        counts = np.bincount(place, self.count).round(8).astype(">f8")
        shape = f"{self.occasions} {self.groups} {self.notation.live_dead}"
        if self.notation.kept_as_written:  # Its events mean nothing without it.
            shape += f" {self.notation.kind}"
        return hashlib.sha256(shape.encode() + values.tobytes() + counts.tobytes()).hexdigest()
