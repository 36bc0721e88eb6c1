"""How the codes that a file holds stand for the events that a model sees. Each way of writing them is a class."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note, plural
from esurge_py.data import pairs
from esurge_py.data.events import UNOBSERVED
from esurge_py.data.options import DataOptions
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
        name: As messages give it. The plain notation has none.
        live_dead: What saved files and the data's hash record.
        needs_zeros: Whether a file without a 0 is suspect.
        why_no_ucare: Why U-CARE's tests cannot be run on such events, if so.
    """

    lead_in: bool = False

    name: ClassVar[str] = ""
    live_dead: ClassVar[bool] = False
    needs_zeros: ClassVar[bool] = True
    why_no_ucare: ClassVar[str] = ""

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        pairs.check_broods(written, table, options)
        return self.with_lead_in(written), codes

    def to_written(self, events: Array) -> Array:
        return events[:, 1:] if self.lead_in else events

    def with_lead_in(self, events: Array) -> Array:
        return np.pad(events, ((0, 0), (1, 0)), constant_values=UNOBSERVED) if self.lead_in else events

    def with_lead_in_name(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return ("lead-in", *names) if self.lead_in and names else names

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable, options: DataOptions) -> None:
        """Warn if the file seems to be in another notation. `animals` is the number in each row."""
        pairs.check_not_pairs(written, animals, table, options)

    def occasions(self, columns: int) -> int:
        """How many the user is shown, the lead-in among them."""
        return columns

    def written_occasions(self, columns: int) -> int:
        return self.occasions(columns - 1 if self.lead_in else columns)

    def name_occasions(self, columns: int) -> str:
        return plural(columns, "occasion")

    def intervals(self, gaps: list[float]) -> list[float]:
        """The model's intervals, given the gaps between the file's columns. Empty if they do not follow."""
        return [1, *gaps] if self.lead_in and gaps else gaps

    def unsampled(self, events: Array) -> Unsampled | None:
        return None

    def reading_notes(self) -> list[Note]:
        text = "an unobserved occasion is put first: transition t now leads to the file's occasion t."
        return [Note(text)] if self.lead_in else []

    def conversion_notes(self, columns: int) -> list[Note]:
        """What is lost when the events are written out plainly."""
        return []


@dataclass(frozen=True)
class LiveDeadPairs(Notation):
    """MARK's pairs: seen alive at an occasion, and found dead before the next.

    Event 1 is a sighting and event 2, on the next occasion, a recovery. So K pairs make K + 1 columns, the last of
    which holds only recoveries: 10 00 11 is 1 0 1 2. A log may have several `sightings`; the recovery follows them.
    """

    sightings: int = 1

    name = "live-dead pairs"
    live_dead = True
    needs_zeros = False
    why_no_ucare = "they do not apply to dead recoveries"

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        pairs.require_live_dead(written, table)
        events = np.pad(np.maximum(written[:, 0::2], 0), ((0, 0), (0, 1)))
        events[:, 1:][written[:, 1::2] == 1] = 2
        return self.with_lead_in(events), ("0", "1", "2")

    def to_written(self, events: Array) -> Array:
        events = super().to_written(events)
        dead = events > self.sightings
        digits = np.stack([np.where(dead, 0, np.maximum(events, 0))[:, :-1], dead[:, 1:]], axis=2)
        return digits.reshape(len(events), -1).astype(events.dtype)

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable, options: DataOptions) -> None:
        if not table.from_recoveries:
            pairs.check_not_known_fate(written, animals, table, options)

    def occasions(self, columns: int) -> int:
        return columns - 1

    def name_occasions(self, columns: int) -> str:
        return plural(self.occasions(columns), "live-dead occasion")

    def intervals(self, gaps: list[float]) -> list[float]:
        return []

    def unsampled(self, events: Array) -> Unsampled:
        live = tuple(range(1, self.sightings + 1))
        never_resighted = bool(np.isin(events, live).sum(axis=1).max() <= 1)
        when = "after marking, as the data hold none" if never_resighted else f"at occasion {events.shape[1]}"
        return Unsampled(live, never_resighted, f"live detection is 0 {when}; only recoveries are made then.")

    def conversion_notes(self, columns: int) -> list[Note]:
        text = (
            f"event {self.sightings + 1} is 'found dead', which the new file does not say: fit it with --pattern "
            f"live-dead. Also, nobody can be seen alive at occasion {columns}, which holds only the last recoveries: "
            "fix that to 0."
        )
        return [Note(text, warning=True)]


@dataclass(frozen=True)
class BarkerPairs(LiveDeadPairs):
    """Live-dead pairs in which a second digit of 2 is a live resighting between two occasions.

    An event joins one interval's second digit with the next occasion's first: 1 is a capture, 2 a recovery, 3 a
    resighting alone and 4 a resighting and then a capture. So 12 10 02 01 is 1 4 0 3 2.
    """

    name = "Barker's pairs"
    why_no_ucare = "they do not apply to resightings and dead recoveries"

    def to_written(self, events: Array) -> Array:
        caught, reported = np.isin(events, (1, 4)), np.select([events == 2, events > 2], [1, 2])
        return np.stack([caught[:, :-1], reported[:, 1:]], axis=2).reshape(len(events), -1).astype(events.dtype)

    def unsampled(self, events: Array) -> Unsampled:
        return Unsampled((1, 4), False, f"capture is 0 at occasion {events.shape[1]}, which only ends the study.")


@dataclass(frozen=True)
class KnownFatePairs(Notation):
    """A pair for each interval: 10 survived it, 11 died in it, 00 not followed.

    K pairs make K + 1 columns. Event 1 is 'alive', 2 is 'died in the interval before', and '.' an interval before in
    which the animal was not followed. It enters with a 1. One that is censored before the end is lost at its last 1.
    So 00 10 00 11 00 is 0 1 1 . 2 0, and 10 10 00 is 1 1 1 0 with a loss.
    """

    name = "known-fate pairs"
    needs_zeros = False
    why_no_ucare = "every fate is known, so there is no detection to test"

    def occasions(self, columns: int) -> int:
        return columns - 1


@dataclass(frozen=True)
class NestRecords(Notation):
    """A column for each day. Event 1 is 'active' and 2 'found to have failed'; '.' is a day without a known check.

    Each nest is lost at its last check. Found on day 2, last active on day 3 and failed by day 5 is 0 1 1 . 2 . in a
    season of 6 days. A simulated nest may have further checks, and only its first 2 counts.
    """

    name = "nest records"
    needs_zeros = False
    why_no_ucare = "every fate is known, so there is no detection to test"


def notation_for(options: DataOptions, live_dead: bool = False, codes: Codes = ()) -> Notation:
    """The one that the options ask for. `live_dead` is for data that are known to be pairs without being told."""
    if options.live_dead or live_dead:
        return LiveDeadPairs(options.lead_in, max(len(codes) - 2, 1) if options.when else 1)
    return Notation(options.lead_in)
