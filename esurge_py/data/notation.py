"""How the codes that a file holds stand for the events that a model sees. Each way of writing them is a class."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note, plural
from esurge_py.data import pairs
from esurge_py.data.events import UNOBSERVED
from esurge_py.data.text_table import TextTable

Codes = tuple[str, ...]


@dataclass(frozen=True)
class Unsampled:
    """Events that cannot occur at the last occasion, or at any after marking. `text` tells the user so."""

    events: tuple[int, ...]
    after_marking: bool
    text: str


@dataclass(frozen=True)
class Notation:
    """The plain one: a code for each occasion, which is its event.

    `written` is rows by characters, as in the file, and `events` is rows by `columns`, the model's occasions.
    Any notation can have a `lead_in`: an unobserved occasion before the file's first.

    Attributes:
        kind: As options and saved files name it. The plain notation has none.
        name: As messages give it. The plain notation has none.
        paired: Whether each of the file's occasions is two characters. K pairs make K + 1 columns.
        live_dead: Whether the last column holds only what was reported after the last occasion.
        subject, unit: What a row and one of the file's occasions are called.
        legend: What the events mean, where the file does not show them.
        marks_losses: Whether a loss is written as a negative count, and does not follow from the record.
        kept_as_written: Whether a converted file keeps the notation, because its events mean nothing without it.
        why_no_ucare: Why U-CARE's tests cannot be run on such events, if so.
    """

    lead_in: bool = False

    kind: ClassVar[str] = ""
    name: ClassVar[str] = ""
    subject: ClassVar[str] = "individual"
    unit: ClassVar[str] = "occasion"
    legend: ClassVar[str] = ""
    marks_losses: ClassVar[bool] = True
    kept_as_written: ClassVar[bool] = False
    paired: ClassVar[bool] = False
    live_dead: ClassVar[bool] = False
    why_no_ucare: ClassVar[str] = ""

    def to_events(self, written: Array, codes: Codes, table: TextTable) -> tuple[Array, Codes]:
        pairs.check_broods(written, table)
        return self.with_lead_in(written), codes

    def to_written(self, events: Array) -> Array:
        return events[:, 1:] if self.lead_in else events

    def settled(self, events: Array, removed: Array, rows: Array, table: TextTable) -> tuple[Array, Array]:
        """Which entries to keep, and which are lost, given those that the file marks. `rows` are theirs in `table`."""
        return np.ones(len(events), bool), removed

    def with_lead_in(self, events: Array) -> Array:
        return np.pad(events, ((0, 0), (1, 0)), constant_values=UNOBSERVED) if self.lead_in else events

    def with_lead_in_name(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return ("lead-in", *names) if self.lead_in and names else names

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable) -> None:
        """Warn if the file seems to be in another notation. `animals` is the number in each row."""
        pairs.check_not_pairs(written, animals, table)

    def occasions(self, columns: int) -> int:
        """How many the user is shown, the lead-in among them."""
        return columns - 1 if self.paired else columns

    def written_occasions(self, columns: int) -> int:
        return self.occasions(columns - 1 if self.lead_in else columns)

    def name_occasions(self, columns: int) -> str:
        return plural(self.occasions(columns), self.unit)

    def read_as(self, columns: int, named: bool = True) -> str:
        """What follows the layout in the note on how a file was read."""
        name = f", in {self.name}" if self.name and named else ""
        return f"{name}, with {plural(self.written_occasions(columns), self.unit)}"

    def intervals(self, gaps: list[float]) -> list[float]:
        """The model's intervals, given the gaps between the file's columns. Empty if they do not follow."""
        if self.paired or not gaps:
            return []
        return [1, *gaps] if self.lead_in else gaps

    def unsampled(self, events: Array) -> Unsampled | None:
        return None

    def reading_notes(self) -> list[Note]:
        text = "an unobserved occasion is put first: transition t now leads to the file's occasion t."
        return [Note(text)] if self.lead_in else []

    def conversion_notes(self, columns: int) -> list[Note]:
        """What is lost when the events are written out plainly."""
        return []


def last_events(events: Array) -> Array:
    """Each row's last encounter; 0 if it has none."""
    backwards = np.maximum(events[:, ::-1], 0)
    return backwards[np.arange(len(events)), (backwards > 0).argmax(axis=1)]
