"""Records of animals and nests whose fate is known."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, plural
from esurge_py.data import pairs
from esurge_py.data.events import FATE_CODES, known_fate_events
from esurge_py.data.notation import Codes, Notation, last_events
from esurge_py.data.text_table import TextTable


class FateRecords(Notation):
    """Nothing is missed while it is followed, and the record itself says when the following ended."""

    marks_losses = False
    kept_as_written = True
    why_no_ucare = "every fate is known, so there is no detection to test"


class KnownFatePairs(FateRecords):
    """A pair for each interval: 10 survived it, 11 died in it, 00 not followed.

    K pairs make K + 1 columns. Event 1 is 'alive', 2 is 'died in the interval before', and '.' an interval before in
    which the animal was not followed. It enters with a 1. One that is censored before the end is lost at its last 1.
    So 00 10 00 11 00 is 0 1 1 . 2 0, and 10 10 00 is 1 1 1 0 with a loss.
    """

    kind = "known-fate"
    name = "known-fate pairs"
    unit = "interval"
    legend = "1 alive, 2 died, . not followed"
    paired = True

    def to_events(self, written: Array, codes: Codes, table: TextTable) -> tuple[Array, Codes]:
        pairs.require_known_fate(written, table)
        followed = written[:, 0::2] == 1
        events = known_fate_events(followed, written[:, 1::2] == 1)[0]
        events[~followed.any(axis=1)] = 0
        return self.with_lead_in(events), FATE_CODES

    def settled(self, events: Array, removed: Array, rows: Array, table: TextTable) -> tuple[Array, Array]:
        last = last_events(events)
        if not last.any():
            raise table.error(0, "no animal is ever followed: every pair is 00. Check the file and --pattern.")
        if len(empty := np.unique(rows[last == 0])):
            table.note(f"{plural(len(empty), 'record')} of 00 alone left out, starting here: never followed.", empty[0])
        return last > 0, (last == 1) & (events[:, -1] < 1)

    def to_written(self, events: Array) -> Array:
        events = super().to_written(events)
        followed = (events[:, 1:] > 0) & (np.cumsum(events > 0, axis=1)[:, :-1] > 0)
        return np.stack([followed, events[:, 1:] == 2], axis=2).reshape(len(events), -1).astype(events.dtype)

    def check_lookalikes(self, written: Array, animals: Array, table: TextTable) -> None:
        """Nothing else passes for these pairs."""


class NestRecords(FateRecords):
    """A column for each day. Event 1 is 'active' and 2 'found to have failed'; '.' is a day without a known check.

    Each nest is lost at its last check. Found on day 2, last active on day 3 and failed by day 5 is 0 1 1 . 2 . in a
    season of 6 days. A simulated nest may have further checks, and only its first 2 counts.
    """

    kind = "nest"
    name = "nest records"
    subject = "nest"
    unit = "day"
    legend = "1 active, 2 found to have failed, . no known check"

    def to_events(self, written: Array, codes: Codes, table: TextTable) -> tuple[Array, Codes]:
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
