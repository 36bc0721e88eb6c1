"""The rows that a reader of fates works on, whether they came from a table or from MARK's records."""

from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.events import FATE_CODES
from esurge_py.data.text_table import TextTable

NEST, KNOWN_FATE = "nest", "known-fate"


@dataclass
class FateRows(TextTable):
    """A table whose events are still to be made. `kept` marks the rows that have not been left out."""

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.lines), bool)
        for column in self.counts:
            negative = np.array([cell.startswith("-") for cell in self.columns[column]])
            self.refuse(negative, "the count is negative. Remove its sign: the record says when the checks ended.")

    def leave_out(self, rows: Array, why: str) -> None:
        rows = rows & self.kept
        self.kept &= ~rows
        self.note(f"{rows.sum():,} left out, {why}", rows)
        if not self.kept.any():
            raise InputError(f"{self.notes[-1].text} Nothing is left to fit. Check the times and the fates.")

    def table(self, records: str, events: Array, lost: Array, occasion_names: tuple[str, ...] = ()) -> TextTable:
        """`events` and `lost` have an entry for each row, kept or not."""
        kept = np.flatnonzero(self.kept).tolist()
        columns = [[column[row] for row in kept] for column in self.columns]
        ids = None if self.ids is None else self.ids[kept]
        rows = replace(self, lines=np.asarray(self.lines)[kept], columns=columns, ids=ids, records=records)
        return replace(rows, events=events[kept], codes=FATE_CODES, lost=lost[kept], occasion_names=occasion_names)
