"""Data that were read before the pattern was known, in the notation that the pattern needs."""

from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError, Note
from esurge_py.data.dismissible import DOUBTS, is_about
from esurge_py.data.events import letter_notes
from esurge_py.data.histories import Histories
from esurge_py.data.notation import Notation
from esurge_py.data.notations.choice import asking_for, notation_of
from esurge_py.data.notations.fates import NestRecords
from esurge_py.data.pairs import deaths_as_ones
from esurge_py.data.text_table import TextTable

_PAIRS = ("known-fate", "barker", "live-dead")
# The warnings that rest on each character being an occasion.
_OF_PLAIN_READING = (*_PAIRS, "all-zero", "brood-counts", "no-zeros", "uneven-occasions")


def looks_like(data: Histories) -> str:
    """The kind of pairs that plain-read data are flagged as, if any."""
    flags = set() if data.notation.kind else {note.flag for note in data.notes}
    return next((kind for kind in _PAIRS if DOUBTS[kind] in flags), "")


def recoded(data: Histories, kind: str) -> Histories:
    """As if the file had been read as that `kind` of notation. "sites" is the plain one."""
    old, new = data.notation, notation_of(kind, data.notation.lead_in)
    if old.kind == new.kind:
        return data
    _require_pairs(data, new)
    options = asking_for(kind, data.options)
    table = TextTable(data.source, data.line.tolist(), "", [], [], from_recoveries=old.live_dead, options=options)
    written, symbols = old.to_written(data.events), ("0", "1", "2") if old.kind else data.codes
    events, codes = new.to_events(written, symbols, table)
    new = notation_of(kind, old.lead_in, codes)
    kept, removed = new.settled(events, data.removed, np.arange(len(events)), table)
    new.check_lookalikes(deaths_as_ones(written[kept], symbols), data.count[kept], table)
    before, after = old.read_as(data.occasions), new.read_as(events.shape[1])
    notes = [
        replace(note, text=note.text.replace(before, after)) if f"{data.source}: read as " in note.text else note
        for note in data.notes
        if _still_holds(note, data, kind) and not (note.flag and note.flag in (one.flag for one in table.notes))
    ]
    return replace(
        data,
        events=events,
        codes=codes,
        removed=removed,
        notation=new,
        options=options,
        occasion_names=(),
        intervals=(),
        notes=(*notes, *letter_notes(data.source, codes), *table.notes),
    ).take(kept)


def _require_pairs(data: Histories, wanted: Notation) -> None:
    old, name = data.notation, wanted.name or "plain histories"
    if data.options.when:
        raise InputError(
            f"{data.source}: the histories made from this log cannot be taken as {name}. Give the log itself "
            "together with the pattern, or give another pattern."
        )
    if not wanted.kind or not old.marks_losses or (old.kind and isinstance(wanted, NestRecords)):
        raise InputError(f"{data.source}: these are {old.name}, not {name}. Give another --pattern.")


def _still_holds(note: Note, data: Histories, kind: str) -> bool:
    if note in letter_notes(data.source, data.codes) or kind in note.families:
        return False
    # What a comment says of the study holds however the file is read.
    from_comment = bool(note.families) and not is_about(note, "all-zero")
    answered = (kind,) if data.notation.kind else _OF_PLAIN_READING
    return from_comment or not is_about(note, *answered)
