"""The rows that a reader of fates works on, whether they came from a table or from MARK's records."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note
from esurge_py.data.events import FATE_CODES
from esurge_py.data.logs.noted_rows import NotedRows
from esurge_py.data.options import DataOptions
from esurge_py.data.text_table import TextTable

NEST, KNOWN_FATE = "nest", "known-fate"


@dataclass
class FateRows(NotedRows):
    """`columns` are the counts and covariates. `kept` marks the rows that have not been left out."""

    source: str
    layout: str
    lines: Array
    options: DataOptions
    _: KW_ONLY
    names: list[str]
    columns: list[list[str]]
    counts: list[int]
    notes: list[Note] = field(default_factory=list)
    factors: list[int] = field(default_factory=list)
    ids: Array | None = None
    kept: Array = field(init=False)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.lines), bool)
        for column in self.counts:
            negative = np.array([cell.startswith("-") for cell in self.columns[column]])
            self.refuse(negative, "the count is negative. Remove its sign: the record says when the checks ended.")

    def refuse(self, wrong: Array, problem: str | Callable[[int], str]) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, problem if isinstance(problem, str) else problem(row))

    def leave_out(self, rows: Array, why: str) -> None:
        rows = rows & self.kept
        self.kept &= ~rows
        self.note(f"{rows.sum():,} left out, {why}", rows)
        if not self.kept.any():
            raise InputError(f"{self.notes[-1].text} Nothing is left to fit. Check the times and the fates.")

    def table(self, records: str, events: Array, lost: Array, occasion_names: tuple[str, ...] = ()) -> TextTable:
        """`events` and `lost` have an entry for each row, kept or not."""
        kept = np.flatnonzero(self.kept).tolist()
        return TextTable(
            self.source,
            self.layout,
            self.lines[kept].tolist(),
            [],
            [[column[row] for row in kept] for column in self.columns],
            names=self.names,
            counts=self.counts,
            factors=self.factors,
            notes=self.notes,
            ids=None if self.ids is None else self.ids[kept],
            occasion_names=occasion_names,
            events=events[kept],
            codes=FATE_CODES,
            lost=lost[kept],
            records=records,
        )
