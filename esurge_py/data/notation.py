"""How the codes that a file holds stand for the events that a model sees. Each way of writing them is a class."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, plural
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
        kind: As options and saved files name it. The plain notation has none.
        name: As messages give it. The plain notation has none.
        live_dead: Whether the last column holds only what was reported after the last occasion.
        subject, unit: What a row and one of the file's occasions are called.
        legend: What the events mean, where the file does not show them.
        marks_losses: Whether a loss is written as a negative count, and does not follow from the record.
        kept_as_written: Whether a converted file keeps the notation, because its events mean nothing without it.
        needs_zeros: Whether a file without a 0 is suspect.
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
    live_dead: ClassVar[bool] = False
    needs_zeros: ClassVar[bool] = True
    why_no_ucare: ClassVar[str] = ""

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        pairs.check_broods(written, table, options)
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

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable, options: DataOptions) -> None:
        """Warn if the file seems to be in another notation. `animals` is the number in each row."""
        pairs.check_not_pairs(written, animals, table, options)

    def occasions(self, columns: int) -> int:
        """How many the user is shown, the lead-in among them."""
        return columns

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
    which holds only recoveries: 10 00 11 is 1 0 1 2. With several states, or `sightings`, the recovery is the
    event after them: A0 00 B1 is 1 0 2 3.
    """

    sightings: int = 1

    kind = "live-dead"
    name = "live-dead pairs"
    live_dead = True
    needs_zeros = False
    why_no_ucare = "they do not apply to dead recoveries"

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        written = pairs.deaths_as_ones(written, codes)
        pairs.require_live_dead(written, table)
        live = np.pad(np.maximum(written[:, 0::2], 0), ((0, 0), (0, 1)))
        used = [codes[event] for event in np.unique(live)]
        highest = max((int(code) for code in used if code.isdigit()), default=0)
        states = [*map(str, range(1, highest + 1)), *filter(str.isalpha, used)] or ["1"]
        events = np.array([states.index(code) + 1 if code in states else 0 for code in codes], written.dtype)[live]
        events[:, 1:][written[:, 1::2] == 1] = len(states) + 1
        return self.with_lead_in(events), ("0", *states, str(len(states) + 1))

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
        never_resighted = bool(np.isin(events, live).sum(axis=1).max() <= 1 and (events > self.sightings).any())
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

    kind = "barker"
    name = "Barker's pairs"
    legend = "1 caught, 2 found dead, 3 resighted, 4 resighted and then caught"
    kept_as_written = True
    why_no_ucare = "they do not apply to resightings and dead recoveries"

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        pairs.require_barker(written, codes, table)
        caught, reported = np.pad(written[:, 0::2] == 1, ((0, 0), (0, 1))), np.pad(written[:, 1::2], ((0, 0), (1, 0)))
        events = np.select([reported == 1, reported == 2], [2, 3 + caught], caught)
        return self.with_lead_in(events.astype(written.dtype)), ("0", "1", "2", "3", "4")

    def settled(self, events: Array, removed: Array, rows: Array, table: TextTable) -> tuple[Array, Array]:
        if (wrong := removed & (_last_events(events) == 3)).any():
            raise table.error(
                int(rows[wrong.argmax()]),
                "a negative count is a loss on capture, but this animal is resighted after its last capture. Correct "
                "the history or the count.",
            )
        return super().settled(events, removed, rows, table)

    def to_written(self, events: Array) -> Array:
        events = Notation.to_written(self, events)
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

    kind = "known-fate"
    name = "known-fate pairs"
    unit = "interval"
    legend = "1 alive, 2 died, . not followed"
    marks_losses = False
    kept_as_written = True
    needs_zeros = False
    why_no_ucare = "every fate is known, so there is no detection to test"

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        pairs.require_known_fate(written, table)
        followed = written[:, 0::2] == 1
        entered, to_come = np.cumsum(followed, axis=1) > 0, np.cumsum(followed[:, ::-1], axis=1)[:, ::-1] > 0
        fates = np.select([written[:, 1::2] == 1, followed, entered & to_come], [2, 1, UNOBSERVED])
        events = np.pad(fates, ((0, 0), (1, 0))).astype(written.dtype)
        events[np.arange(len(events)), followed.argmax(axis=1)] = entered[:, -1]
        return self.with_lead_in(events), ("0", "1", "2")

    def settled(self, events: Array, removed: Array, rows: Array, table: TextTable) -> tuple[Array, Array]:
        last = _last_events(events)
        if not last.any():
            raise table.error(0, "no animal is ever followed: every pair is 00. Check the file and --pattern.")
        if len(empty := np.unique(rows[last == 0])):
            text = f"{plural(len(empty), 'record')} of 00 alone left out, starting here: never followed."
            table.notes.append(Note(str(table.error(int(empty[0]), text))))
        return last > 0, (last == 1) & (events[:, -1] < 1)

    def to_written(self, events: Array) -> Array:
        events = super().to_written(events)
        followed = (events[:, 1:] > 0) & (np.cumsum(events > 0, axis=1)[:, :-1] > 0)
        return np.stack([followed, events[:, 1:] == 2], axis=2).reshape(len(events), -1).astype(events.dtype)

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable, options: DataOptions) -> None:
        """Nothing else passes for these pairs."""

    def occasions(self, columns: int) -> int:
        return columns - 1

    def intervals(self, gaps: list[float]) -> list[float]:
        return []


@dataclass(frozen=True)
class NestRecords(Notation):
    """A column for each day. Event 1 is 'active' and 2 'found to have failed'; '.' is a day without a known check.

    Each nest is lost at its last check. Found on day 2, last active on day 3 and failed by day 5 is 0 1 1 . 2 . in a
    season of 6 days. A simulated nest may have further checks, and only its first 2 counts.
    """

    kind = "nest"
    name = "nest records"
    subject = "nest"
    unit = "day"
    legend = "1 active, 2 found to have failed, . no known check"
    marks_losses = False
    kept_as_written = True
    needs_zeros = False
    why_no_ucare = "every fate is known, so there is no detection to test"

    def to_events(self, written: Array, codes: Codes, table: TextTable, options: DataOptions) -> tuple[Array, Codes]:
        raise InputError(
            f"{table.source}: these are histories, not nest records. Under a line 'Nest Survival Group=1;', give each "
            "nest's day found, last day active, last check, fate (1 for failure) and count; or give another --pattern."
        )

    def to_written(self, events: Array) -> Array:
        """Not characters but MARK's four numbers: the day found, the last day active, the last check and the fate."""
        events = super().to_written(events)
        failed, active = (events == 2).any(axis=1), (events == 1) & (np.cumsum(events == 2, axis=1) == 0)
        last_active = events.shape[1] - active[:, ::-1].argmax(axis=1)
        last_check = np.where(failed, (events == 2).argmax(axis=1) + 1, last_active)
        return np.column_stack([active.argmax(axis=1) + 1, last_active, last_check, failed])


def _last_events(events: Array) -> Array:
    """Each row's last encounter; 0 if it has none."""
    backwards = np.maximum(events[:, ::-1], 0)
    return backwards[np.arange(len(events)), (backwards > 0).argmax(axis=1)]


def notation_of(kind: str, lead_in: bool = False, codes: Codes = ()) -> Notation:
    """`codes` are those of the events, where they are known already."""
    if kind == LiveDeadPairs.kind:
        return LiveDeadPairs(lead_in, max(len(codes) - 2, 1))
    others: tuple[type[Notation], ...] = (BarkerPairs, KnownFatePairs, NestRecords)
    return next((one for one in others if one.kind == kind), Notation)(lead_in)


def notation_for(options: DataOptions, live_dead: bool = False, codes: Codes = ()) -> Notation:
    """The one that the options ask for. `live_dead` is for data that are known to be pairs without being told."""
    if options.records and options.records != "sites":
        return notation_of(options.records, options.lead_in)
    return notation_of("live-dead" if options.live_dead or live_dead else "", options.lead_in, codes)
