"""The rows that a reader of fates works on, whether they came from a table or from MARK's records."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, at_line, listing
from esurge_py.data.options import DataOptions
from esurge_py.data.text_table import TextTable

NEST, KNOWN_FATE = "nest", "known-fate"
ALIVE, DEAD = 1, 2


@dataclass
class Rows:
    """`columns` are the counts and covariates. `kept` marks the rows that have not been left out."""

    source: str
    layout: str
    lines: Array
    options: DataOptions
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
            raise at_line(self.source, self.lines[row], problem if isinstance(problem, str) else problem(row))

    def place(self, rows: Array) -> str:
        lines = self.lines[rows].tolist()
        return f"{self.source}, {'line' if len(lines) == 1 else 'lines'} {listing(lines, 12)}"

    def note(self, text: str, rows: Array | None = None) -> None:
        """A note about rows is made only if there are any."""
        if rows is None or rows.any():
            self.notes.append(Note(f"{self.source if rows is None else self.place(rows)}: {text}"))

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
            codes=("0", "1", "2"),
            lost=lost[kept],
            records=records,
        )
