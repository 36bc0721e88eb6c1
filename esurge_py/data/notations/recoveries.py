"""Pairs of a capture and of what was reported before the next occasion."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note, plural
from esurge_py.data import pairs
from esurge_py.data.notation import Codes, Notation, Unsampled, last_events
from esurge_py.data.text_table import TextTable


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
    paired = True
    live_dead = True
    why_no_ucare = "they do not apply to dead recoveries"

    def to_events(self, written: Array, codes: Codes, table: TextTable) -> tuple[Array, Codes]:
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

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable) -> None:
        if not table.from_recoveries:
            pairs.check_not_known_fate(written, animals, table)

    def name_occasions(self, columns: int) -> str:
        return plural(self.occasions(columns), "live-dead occasion")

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

    def to_events(self, written: Array, codes: Codes, table: TextTable) -> tuple[Array, Codes]:
        pairs.require_barker(written, codes, table)
        caught, reported = np.pad(written[:, 0::2] == 1, ((0, 0), (0, 1))), np.pad(written[:, 1::2], ((0, 0), (1, 0)))
        events = np.select([reported == 1, (reported == 2) & caught, reported == 2, caught], [2, 4, 3, 1])
        return self.with_lead_in(events.astype(written.dtype)), ("0", "1", "2", "3", "4")

    def settled(self, events: Array, removed: Array, rows: Array, table: TextTable) -> tuple[Array, Array]:
        if (wrong := removed & (last_events(events) == 3)).any():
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
