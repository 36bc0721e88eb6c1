"""Tables with a header, as RMark, marked and spreadsheets write them: whole histories, or a column an occasion."""

import re
from dataclasses import replace

from esurge_py.base.arrays import consecutive
from esurge_py.base.errors import InputError, Note, listing, shorten
from esurge_py.data.appearance import is_event_column, is_history_column
from esurge_py.data.counts import named_counts
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.dates import YEAR, is_date
from esurge_py.data.dismissible import doubt
from esurge_py.data.header import NamedColumns
from esurge_py.data.headerless import occasion_columns, read_rows
from esurge_py.data.headings import ANIMAL, ANONYMOUS, COUNT, DETECTION, HISTORY, LIKE_AN_OCCASION, numbered_runs
from esurge_py.data.options import DataOptions
from esurge_py.data.text_table import TELLING_ROWS, TextTable
from esurge_py.data.timing import occasion_names, order_of_occasions, out_of_order


def recognise_table(file: DataFile) -> Match:
    if not file.top.has_header:
        return Match.NO
    columns = file.columns
    if _called_history(columns) is not None:
        return Match.CERTAIN
    return Match.POSSIBLE if len(_like_histories(columns)) == 1 and len(_coded(columns)) < 3 else Match.NO


def recognise_wide(file: DataFile) -> Match:
    if not file.top.has_header:
        return Match.POSSIBLE if file.top.in_doubt else Match.NO
    if _is_anonymous(file.columns) or _occasions(file.columns, file.options):
        return Match.CERTAIN
    return Match.LAST_RESORT


def read_table(file: DataFile) -> TextTable:
    columns = file.columns
    called = _called_history(columns)
    found = _like_histories(columns) if called is None else [called]
    if len(found) != 1:
        raise _no_histories(columns, file.options)
    return _table(columns, found, [cell.replace(" ", "") for cell in columns.cells[found[0]]], file.options)


def read_wide(file: DataFile) -> TextTable:
    columns, options = file.columns, file.options
    if _is_anonymous(columns):
        return _read_anonymous(columns, options)
    found = _occasions(columns, options) or _occasions_in_words(columns, options)
    if not found:
        raise _no_histories(columns, options)
    headings = [columns.names[k] for k in found]
    if options.of_sites:
        notes = _order_of_visits(headings, file)
    else:
        order, notes = _order_of_captures(headings, file)
        found = [found[k] for k in order]
    events = [columns.cells[k] for k in found]
    table = _table(columns, found, occasion_columns(events, columns.body), options)
    table.notes += notes
    if not options.live_dead:
        table.occasion_names = occasion_names([columns.names[k] for k in found])
    if not table.counts and _ends_like_a_count(events):
        table.notes += _last_column_doubt(columns, found[-1], options, counted=False)
    return table


def _order_of_captures(headings: list[str], file: DataFile) -> tuple[list[int], list[Note]]:
    try:
        return order_of_occasions(headings, file.source, file.columns.line, file.options)
    except InputError as error:
        if not headings[0].lower().startswith("det"):
            raise
        raise InputError(
            f"{error} For sites, give --pattern occupancy, or dynamic-occupancy over several seasons."
        ) from None


def _order_of_visits(headings: list[str], file: DataFile) -> list[Note]:
    """Visits stay in the order of their covariates."""
    if not (pair := out_of_order(headings)):
        return []
    text = f"{file.source}: the visits are taken from left to right, but {pair}. Put the columns in order of time."
    return [doubt("occasion-order", text, "they are in order", file.options)]


def _is_anonymous(columns: NamedColumns) -> bool:
    return all(map(ANONYMOUS.fullmatch, columns.names))


def _read_anonymous(columns: NamedColumns, options: DataOptions) -> TextTable:
    """R calls columns V1, V2, ... whatever they hold, so the cells must tell."""
    table = read_rows(replace(columns.body, rows=list(map(list, zip(*columns.cells, strict=True)))), options)
    occasions = len(columns.cells) - len(table.columns)
    codes = {cell for column in columns.cells[:occasions] for cell in column}
    if occasions > 1 and table.columns and set(table.columns[0]) <= codes:
        table.notes += _last_column_doubt(columns, occasions, options, counted=True)
    return table


def _ends_like_a_count(events: list[list[str]]) -> bool:
    last = events[-1]
    never_zero = all(cell.isdigit() and cell != "0" for cell in last)
    return len(last) >= TELLING_ROWS and never_zero and any("0" in column for column in events)


def _last_column_doubt(columns: NamedColumns, column: int, options: DataOptions, counted: bool) -> list[Note]:
    if options.groups is not None or options.occasions:
        return []
    taken, other = ("a count of animals", "an occasion") if counted else ("an occasion", "a count of animals")
    remedy = "give --groups 0" if counted else "call it 'freq'"
    text = (
        f"{columns.body.source}: '{shorten(columns.names[column])}' is never 0, and is read as {taken}. "
        f"If it is {other}, {remedy}."
    )
    return [doubt("last-column", text, f"it is {taken}", options)]


def _coded(columns: NamedColumns) -> list[int]:
    return [k for k, cells in enumerate(columns.cells) if is_event_column(cells) and any(map(str.isdigit, set(cells)))]


def _series(columns: NamedColumns) -> list[list[int]]:
    """A column of a series that holds more than codes is a slip, to be reported, so it stays in its run."""
    runs = numbered_runs(columns.names)
    coded = set(_coded(columns)) if runs else set()
    return [run for run in runs if len(coded.intersection(run)) > 1]


def _called_history(columns: NamedColumns) -> int | None:
    """Beside a series of occasions, a 'history' without a 0 is a life history."""
    called = next((k for k, name in enumerate(columns.names) if HISTORY.fullmatch(name)), None)
    if called is None or any("0" in cell for cell in columns.cells[called]) or not _series(columns):
        return called
    return None


def _like_histories(columns: NamedColumns) -> list[int]:
    return [
        k
        for k, cells in enumerate(columns.cells)
        if is_history_column(cells)
        and not ANIMAL.fullmatch(columns.names[k])
        and not all(YEAR.fullmatch(cell) or is_date(cell) for cell in cells[:500])
    ]


def _occasions(columns: NamedColumns, options: DataOptions) -> list[int]:
    coded, runs, occasions = _coded(columns), _series(columns), options.occasions
    if options.of_sites:
        # A visit's covariate, such as the wind, may look like events too.
        runs = [run for run in runs if DETECTION.fullmatch(columns.names[run[0]])] or runs
        if len(runs) == 1:
            numbered = {k for run in numbered_runs(columns.names) for k in run}
            coded = [k for k in coded if k in runs[0] or k not in numbered]
    if occasions and coded:
        found = _as_many_as(occasions, runs, coded, columns.names)
        return found if len(found) > 1 else []
    return runs[0] if len(runs) == 1 and not _goes_on(runs[0], coded, columns.names) else []


def _occasions_in_words(columns: NamedColumns, options: DataOptions) -> list[int]:
    """Occasions such as TRUE and FALSE are taken, so that the message is about their cells. So are codes past 9."""
    for run in [] if _series(columns) else numbered_runs(columns.names):
        cells = {cell for k in run for cell in columns.cells[k]}
        are_codes = "0" in cells and all(re.fullmatch(r"[0-9]{1,2}|\.", cell) for cell in cells) and not options.records
        if len(run) > 2 and (len(cells) < 4 or (are_codes and columns.names[run[0]] == "y1")):
            return run
    return []


def _goes_on(run: list[int], coded: list[int], names: list[str]) -> bool:
    """Whether there may be more occasions: beside the run, or further on under the same name."""
    beside = [names[k] for k in (run[0] - 1, run[-1] + 1) if k in coded and not COUNT.fullmatch(names[k])]
    stems = [re.sub("[0-9]+", "#", name) for name in names]
    return any(map(LIKE_AN_OCCASION.search, beside)) or stems.count(stems[run[0]]) > len(run)


def _as_many_as(occasions: int, runs: list[list[int]], coded: list[int], names: list[str]) -> list[int]:
    """A run of that length; else neighbouring columns of codes, if there are just so many, or they open the table."""
    blocks = consecutive(coded)
    numbered = [[k for k in block if LIKE_AN_OCCASION.search(names[k])] for block in blocks]
    if exact := [columns for columns in (*runs, *numbered, *blocks) if len(columns) == occasions]:
        return exact[0]
    longer = [columns for columns in runs or blocks if len(columns) > occasions]
    return longer[0][:occasions] if len(longer) == 1 and (runs or longer[0][0] == 0) else []


def _no_histories(columns: NamedColumns, options: DataOptions) -> InputError:
    ending = f", {options.occasions} in all." if options.occasions else " or give --occasions N."
    return columns.error(
        f"the header ({listing(map(shorten, columns.names))}) does not say which columns hold the histories. Give each "
        "animal one row, and call a column of whole histories 'ch'; or, with one column an occasion, number those "
        f"columns alone (y1, y2, ...){ending}"
    )


def _table(
    columns: NamedColumns, used: list[int], histories: list[str] | list[tuple[str, ...]], options: DataOptions
) -> TextTable:
    names, body = columns.names, columns.body
    rest = [k for k in range(len(names)) if k not in used]
    cells, rest_names = [columns.cells[k] for k in rest], [names[k] or f"column{k + 1}" for k in rest]
    table = TextTable(body.source, body.lines, "a table", histories, cells, names=rest_names, notes=body.notes)
    # A site is a row, whatever numbers stand beside it, unless a column is called a frequency.
    one_each = options.of_sites and not any(name.lower().startswith("freq") for name in rest_names)
    table.counts = named_counts(table, 0 if one_each and options.groups is None else options.groups, columns.error)
    place = " to ".join(f"'{shorten(names[k])}'" for k in dict.fromkeys((used[0], used[-1])))
    counts = listing(f"'{shorten(rest_names[k])}'" for k in table.counts)
    animals = f"counts are in {counts}" if counts else f"each row is one {'site' if one_each else 'animal'}"
    table.note(f"the history is in {place}; {animals}.")
    return table
