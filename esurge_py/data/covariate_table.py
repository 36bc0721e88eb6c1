"""A table of external covariates: a row for each occasion, named in its first column, and a column for each."""

import re
from collections.abc import Sequence
from pathlib import Path

from esurge_py.base import limits
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.base.files import InMemory, read_bytes
from esurge_py.base.naming import find_name
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import THOUSANDS_OR_DECIMAL, decode, maybe_thousands, plain, to_number
from esurge_py.data import dates
from esurge_py.data.appearance import BLANKS
from esurge_py.data.delimited import Grid, from_text, from_workbook
from esurge_py.data.external import parse_covariates
from esurge_py.data.header import NamedColumns, columns_under_header
from esurge_py.data.options import split_sheet
from esurge_py.data.timing import are_seasons, heading_numbers

OccasionValues = tuple[float | None, ...]
# --sheet is for the data.
_WHICH_SHEET = "say which sheet holds the covariates, as in book.xlsx#weather"
# As weather stations write it.
_MARKS_OF_MISSING = (-999, -999.9, -9999)


def read_covariate_table(path: Path | InMemory, occasions: Sequence[str]) -> dict[str, OccasionValues] | None:
    """Each column's value at each occasion, or None where it has none. None in all if the file is E-SURGE's."""
    source, sheet = str(path), None
    if isinstance(path, Path):
        file, sheet = split_sheet(source)
        path = Path(file)
    content = read_bytes(path, limits.MODEL_FILE_BYTES)
    if is_workbook(content):
        grid = from_workbook(content, source, sheet, _WHICH_SHEET)
    elif _is_esurges(text := plain(decode(content, source)), source):
        return None
    else:
        grid = from_text(text, source)
    table = _columns(grid, occasions)
    if repeated := [name for name in table.names if table.names.count(name) > 1]:
        raise table.error(f"two columns are called '{shorten(repeated[0])}'. Rename one.")
    rows = _rows(table, occasions)
    return {name: _values(table, column, rows) for column, name in enumerate(table.names) if column}


def _is_esurges(text: str, source: str) -> bool:
    """It reads as E-SURGE's; or it is a faulty one, with no words or with its number of covariates alone on a line."""
    try:
        parse_covariates(text, source)
    except InputError:
        has_words = re.search(r"(?<![0-9.])[^\W\d]", text)
        counted = re.match(r"\s*([^\n]*\n\s*)?[0-9]{1,2}[ \t,;]*\n", text)
        lacks_first_value = re.match(r"\s*[^\n]*\n\s*1[ \t,;]+\n2[\t,;]", text)
        return not has_words or bool(counted and not lacks_first_value)
    return True


def _columns(grid: Grid, occasions: Sequence[str]) -> NamedColumns:
    """Without titles, a row of units, or row names other than the occasions'."""
    rows = grid.rows
    body = next((k for k, row in enumerate(rows) if _is_label(row[0], occasions)), len(rows))
    while body > 1 and _holds_values(rows[body - 1]):
        body -= 1
    if not 0 < body < len(rows):
        raise grid.error(
            0, f"a covariate table has a row of names, such as: year, rain. Below it, rows for {listing(occasions, 4)}."
        )
    header = body - 2 if body > 1 and _holds_units(rows[body - 1], rows[body - 2]) else body - 1
    names, below = rows[header], rows[body:]
    if names[0] == "" or len(names) == max(map(len, below)) - 1:
        own = names[1:] if names[0] == "" else names
        labels = [row[0] for row in below]
        are_numbers = any(re.fullmatch("[0-9]{1,3}", label) for label in labels)
        if len(own) == 1 or (not are_numbers and set(_matches(labels, occasions)[0]) != {None}):
            names = ["row names", *own]
    lines = [grid.lines[header], *grid.lines[body:]]
    return columns_under_header(Grid(grid.source, lines, [names, *below], grid.spaced))


def _is_label(cell: str, occasions: Sequence[str]) -> bool:
    """Of one of the occasions, or of some other year, season or day."""
    return bool(re.fullmatch(r"[0-9][0-9./-]*", cell) or dates.is_date(cell) or find_name(cell, occasions) is not None)


def _holds_values(row: list[str]) -> bool:
    return len(row) > 1 and all(cell.lower() in BLANKS or to_number(cell) is not None for cell in row[1:])


def _holds_units(row: list[str], above: list[str]) -> bool:
    in_brackets = all(re.fullmatch(r"|[(\[].*[)\]]", cell) for cell in row)
    return (in_brackets or row[0] == "") and len(above) >= max(len(row), 2) and all(above)


def _matches(labels: list[str], occasions: Sequence[str]) -> list[list[int | None]]:
    """The occasion of each label, under the readings that match the most. Dates may have several such readings."""
    readings = [labels]
    if all(map(dates.is_date, labels)):
        width = max(map(len, occasions))
        readings += [[day.isoformat()[:width] for day in days] for days in dates.readings(labels).values()]
    matches = [[find_name(label, occasions) for label in reading] for reading in readings]
    best = max(matches, key=lambda match: len(set(match) - {None}))
    return [best] if best is matches[0] else [match for match in matches if set(match) == set(best)]


def _rows(table: NamedColumns, occasions: Sequence[str]) -> list[int | None]:
    """The row of each occasion."""
    labels = table.cells[0]
    # The season 2002-03 looks like March 2002.
    for row, label in enumerate(labels) if _are_seasons(occasions) else ():
        if dates.is_date(label) and not _are_seasons([label]):
            problem = f"'{label}' is a month or day, but the occasions are seasons, such as {occasions[0]}."
            raise table.body.error(row, f"{problem} Give each season one row.")
    rows: list[int | None] = [None] * len(occasions)
    match, *rivals = _matches(labels, occasions)
    if any(rival != match for rival in rivals):
        problem = "these dates name the occasions both day first and month first, but in different rows."
        raise table.body.error(0, f"{problem} Write them year first, as in 2020-05-31.")
    for row, occasion in enumerate(match):
        if occasion is not None and rows[occasion] is not None:
            problem = f"the occasion '{occasions[occasion]}' has a second row here. Give each occasion one row."
            raise table.body.error(row, problem)
        if occasion is not None:
            rows[occasion] = row
    if set(rows) == {None}:
        raise table.body.error(
            0,
            f"the first column ({listing(map(shorten, labels), 3)}) names none of the occasions "
            f"({listing(occasions, 4)}). Label the rows so, or name the occasions so under a study's [names].",
        )
    return rows


def _are_seasons(labels: Sequence[str]) -> bool:
    dated = [label for label in labels if label[:1].isdigit()]
    return bool(dated) and are_seasons(heading_numbers(dated))


def _values(table: NamedColumns, column: int, rows: list[int | None]) -> OccasionValues:
    """A word is no value, so a column of remarks does no harm until a sentence uses it."""
    cells = table.cells[column]
    if word := maybe_thousands(cells, ","):
        raise table.body.error(cells.index(word), f"'{word}' {THOUSANDS_OR_DECIMAL}")
    values = (None if row is None or cells[row].lower() in BLANKS else to_number(cells[row]) for row in rows)
    return tuple(None if value in _MARKS_OF_MISSING else value for value in values)
