"""A table with a row for each nest or animal: when it entered, when it was last checked, and its fate."""

import re
from collections import Counter

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.data import biomeco, headed, inp, with_header
from esurge_py.data.appearance import BLANKS, is_history_column, is_staggered
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.fates.headings import FLAGS, called, candidates, is_id, named_by_flags
from esurge_py.data.fates.known import known_fate_table
from esurge_py.data.fates.nests import nest_table
from esurge_py.data.fates.rows import KNOWN_FATE, NEST, FateRows
from esurge_py.data.fates.words import read_fates
from esurge_py.data.header import NamedColumns, columns_under_header
from esurge_py.data.headings import HISTORY
from esurge_py.data.logs.moments import read_days, split_times
from esurge_py.data.noted_rows import NotedRows
from esurge_py.data.text_table import TextTable

_TOP = 20
_MENTIONS_A_FATE = re.compile(
    "fate|status|outcome|result|dea[dt]|died|mort|event|fail|succ|surv|hatch|fledg|alive|cens"
)
_DAY_NUMBER = re.compile(r"(-?[0-9]{1,4})([.,]0+)?")
_MEANINGS = {
    "entry": "the day found or entered",
    "last_alive": "the last day known alive",
    "last_check": "the last check",
    "death": "the day of death",
    "fate": "the fate",
}


def recognise(file: DataFile) -> Match:
    if named_by_flags(file.options):
        return Match.CERTAIN
    told = file.options.records in (NEST, KNOWN_FATE)
    if not told and file.text and not _MENTIONS_A_FATE.search(file.text[:20_000].lower()):
        return Match.NO
    names = file.grid.rows[_header_row(file)]
    roles = candidates(names, file.options)
    if any(map(HISTORY.fullmatch, names)):
        return Match.NO
    if {"entry", "fate"} < roles.keys():
        return Match.CERTAIN if told or not _holds_histories(file, roles) else Match.NO
    if not told or any(other.recognise(file) is Match.CERTAIN for other in (inp, headed, biomeco)):
        return Match.NO
    return Match.CERTAIN if file.top.has_header and not _holds_histories(file, roles) else Match.NO


def _holds_histories(file: DataFile, roles: dict[str, list[int]]) -> bool:
    # Rising day numbers in a first row can pass for a header of occasions.
    if "entry" in roles and file.top.titles != _header_row(file):
        return False
    if with_header.recognise_wide(file) is Match.CERTAIN:
        return True
    if with_header.recognise_table(file) is Match.NO:
        return False
    timed = {file.grid.rows[_header_row(file)][k] for places in roles.values() for k in places}
    others = zip(file.columns.names, file.columns.cells, strict=True)
    return any(
        is_history_column(cells) and (is_staggered(cells) or set("".join(cells)) <= {"0", "1"})
        for name, cells in others
        if name not in timed and not is_id(name)
    )


def _header_row(file: DataFile) -> int:
    roles = [len(candidates(row, file.options)) for row in file.grid.rows[:_TOP]]
    return roles.index(max(roles)) if max(roles) > 1 else 0


def read(file: DataFile) -> TextTable:
    options = file.options
    columns = columns_under_header(file.grid.below(_header_row(file)))
    roles, records = _roles(columns, file)
    rows = _rows(columns, roles, file)
    rows.note(", ".join(f"'{shorten(columns.names[k])}' is {_MEANINGS[role]}" for role, k in roles.items()) + ".")
    fate = roles.pop("fate")
    dead = read_fates(rows, columns.names[fate], columns.cells[fate], records)
    days, dated = _days(rows, {role: columns.cells[k] for role, k in roles.items()})
    entry, alive, end = _spells(rows, days, dead, records)
    _check_repeats(rows, entry, records)
    if options.window and not dated:
        raise InputError(f"{file.source}: --window needs dates, and these times are numbers. Leave it out.")
    if records == NEST:
        if options.per not in (None, "day"):
            raise InputError(f"{file.source}: nest records are by the day. Leave out --per, or fit known fates.")
        return nest_table(rows, entry, alive, end, dead, dated)
    if options.occasions:
        raise InputError(f"{file.source}: the times and --per give the intervals here. Leave out --occasions.")
    return known_fate_table(rows, entry, alive, end, dead, dated)


def _roles(columns: NamedColumns, file: DataFile) -> tuple[dict[str, int], str]:
    """The column of each role, and the kind of records."""
    names, options = columns.names, file.options
    found = candidates(names, options)
    known = f"The columns are {listing(map(shorten, names), 30)}."
    wanted = [(FLAGS[role], name) for role, name in named_by_flags(options).items()]
    for flag, name in wanted + [("--id", name) for name in options.id[:1]]:
        if not called(names, name):
            raise columns.error(f"there is no column '{shorten(name)}' for {flag}.{suggestion(name, names)} {known}")
    records = options.records or (NEST if "last_alive" in found else KNOWN_FATE)
    if records not in (NEST, KNOWN_FATE) or options.live_dead:
        raise InputError(f"{file.source}: this is a table of fates. Fit it with --pattern nest or known-fate.")
    needed = ["entry", "fate", "last_alive"] if records == NEST else ["entry", "fate"]
    if "death" not in found:
        needed.append("last_check")
    for role, meaning in _MEANINGS.items():
        places, flag = found.get(role, []), FLAGS.get(role, "")
        if len(places) > 1:
            choices = listing(f"'{shorten(names[k])}'" for k in places)
            remedy = f"Name the right one with {flag}, or rename the others." if flag else "Rename all but one."
            raise columns.error(f"{meaning} could be any of {choices}. {remedy}")
        if role in needed and not places:
            raise columns.error(f"no heading shows {meaning}. Name its column with {flag}. {known}")
    return {role: found[role][0] for role in _MEANINGS if role in found}, records


def _rows(columns: NamedColumns, roles: dict[str, int], file: DataFile) -> FateRows:
    rest = [k for k in range(len(columns.names)) if k not in roles.values()]
    names, cells = [columns.names[k] or f"column{k + 1}" for k in rest], [columns.cells[k] for k in rest]
    # A 'count' or an 'n' beside a nest is as likely to be of eggs.
    counts = [k for k, name in enumerate(names) if name.lower() in ("freq", "frequency")]
    rows = FateRows(file.source, columns.body.lines, "a table of fates", [], cells, names=names, counts=counts)
    rows.options, rows.notes = file.options, columns.body.notes
    ids = called(columns.names, file.options.id[0]) if file.options.id else [k for k in rest if is_id(columns.names[k])]
    if ids:
        rows.ids = np.array(["" if cell.lower() in BLANKS else cell for cell in columns.cells[ids[0]]], object)
    return rows


def _days(rows: FateRows, columns: dict[str, list[str]]) -> tuple[dict[str, Array], bool]:
    """NaN for a blank; and whether they are dates. The columns are read end to end, so one order must fit them all."""
    cells = ["" if cell.lower() in BLANKS or cell == "-" else cell for column in columns.values() for cell in column]
    times = NotedRows(rows.source, np.tile(rows.lines, len(columns)), options=rows.options, notes=rows.notes)
    written = split_times(cells)[0]
    numbers = {text: int(found[1]) for text in written.values if (found := _DAY_NUMBER.fullmatch(text))}
    others = [text for text in written.filled if text not in numbers]
    if len(numbers) >= len(others):
        if others:
            problem = f"'{shorten(others[0])}' is not a whole day number, as the other times are. Correct it."
            raise times.error(written.first_row(others[0]), problem)
        day = written.as_numbers(numbers)
    else:
        dates = read_days(written, times, needed=True)
        if dates is None or dates.months_only:
            raise times.error(0, "these dates have no day. Write each in full, as in 2020-05-31.")
        day = dates.day
    return dict(zip(columns, day.reshape(len(columns), -1), strict=True)), bool(others)


def _spells(rows: FateRows, days: dict[str, Array], dead: Array, records: str) -> tuple[Array, Array, Array]:
    """The entry, the last day known alive and the last check. Only the times that a row's fate needs must be there."""
    blank = np.full(len(dead), np.nan)
    entry, alive, check, death = (days.get(role, blank) for role in ("entry", "last_alive", "last_check", "death"))
    rows.refuse(np.isnan(entry), "the day found or entered is blank. Fill it in, or remove the row.")
    rows.refuse(~dead & ~np.isnan(death), "there is a day of death, but the fate is not a death. Correct one of them.")
    end = np.where(np.isnan(death), check, death)
    if "last_alive" not in days:
        alive = end
    rows.refuse(dead & np.isnan(end), "the day on which this death or failure was found is blank. Fill it in.")
    if records == KNOWN_FATE:
        alive = np.where(dead & np.isnan(alive), end, alive)
    rows.refuse(np.isnan(alive), "the last day known alive is blank. Fill it in, or remove the row.")
    return entry.astype(int), alive.astype(int), np.where(np.isnan(end), alive, end).astype(int)


def _check_repeats(rows: FateRows, entry: Array, records: str) -> None:
    """A nest's label may come again in another year, and a collar's on another animal."""
    if rows.ids is None or (records == KNOWN_FATE and rows.options.id):
        return
    keys = list(zip(rows.ids, entry.tolist() if records == NEST else [0] * len(entry), strict=True))
    times = Counter(keys)
    repeated = np.array([bool(key[0]) and times[key] > 1 for key in keys])
    remedy = "Give each nest one row." if records == NEST else "To join an animal's rows, name the column with --id."
    text = f"these rows share an id, but each is counted on its own. {remedy}"
    rows.doubt("repeated-ids", text, "they are different nests or animals", repeated)
