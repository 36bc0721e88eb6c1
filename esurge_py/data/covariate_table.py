"""A table of external covariates: a row for each occasion, named in its first column, and a column for each."""

import re
from collections.abc import Sequence
from pathlib import Path

from esurge_py.base import limits
from esurge_py.base.errors import InputError, at_line, listing, shorten
from esurge_py.base.files import InMemory, read_bytes
from esurge_py.base.naming import find_name
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import THOUSANDS_OR_DECIMAL, decode, maybe_thousands, plain, to_number
from esurge_py.data import dates
from esurge_py.data.appearance import BLANKS
from esurge_py.data.external import parse_covariates
from esurge_py.data.header import NamedColumns, columns_under_header
from esurge_py.data.reader import parse_grid

Column = tuple[float | None, ...]


def read_covariate_table(path: Path | InMemory, occasions: Sequence[str]) -> dict[str, Column] | None:
    """Each column's value at each occasion, or None where it has none. None in all if the file is E-SURGE's."""
    content, source = read_bytes(path, limits.MODEL_FILE_BYTES), str(path)
    if not is_workbook(content) and _is_esurges(plain(decode(content, source)), source):
        return None
    grid = parse_grid(content, source)
    body = next((k for k, row in enumerate(grid.rows) if any(to_number(cell) is not None for cell in row[1:])), 0)
    if not body:
        raise at_line(source, grid.lines[0], "a covariate table begins with a row of names, such as: year, rain.")
    table = columns_under_header(grid.below(body - 1))
    if repeated := [name for name in table.names if table.names.count(name) > 1]:
        raise at_line(source, table.line, f"two columns are called '{shorten(repeated[0])}'. Rename one.")
    rows = _rows(table, occasions)
    return {name: _values(table, column, rows) for column, name in enumerate(table.names) if column}


def _is_esurges(text: str, source: str) -> bool:
    """It has no words, but for a title; and then it must read as E-SURGE's."""
    if not re.search(r"[^\W\d]{2}", text):
        return True
    try:
        parse_covariates(text, source)
    except InputError:
        return bool(re.match(r"\s*([^\n]*\n\s*)?[0-9]{1,2}[ \t,;]*\n", text))
    return True


def _rows(table: NamedColumns, occasions: Sequence[str]) -> list[int | None]:
    """The row of each occasion. Dates are read in the order of day and month that matches the most."""
    source, labels = table.body.source, table.cells[0]
    readings = [labels]
    if all(map(dates.is_date, labels)):
        width = max(map(len, occasions))
        readings += [[day.isoformat()[:width] for day in days] for days in dates.readings(labels).values()]
    matches = [[find_name(label, occasions) for label in reading] for reading in readings]
    best = max(matches, key=lambda match: len(set(match) - {None}))
    rows: list[int | None] = [None] * len(occasions)
    for row, occasion in enumerate(best):
        if occasion is not None and rows[occasion] is not None:
            problem = f"the occasion '{occasions[occasion]}' has a second row here. Give each occasion one row."
            raise at_line(source, table.body.lines[row], problem)
        if occasion is not None:
            rows[occasion] = row
    if set(rows) == {None}:
        raise at_line(
            source,
            table.body.lines[0],
            f"the first column ({listing(map(shorten, labels), 3)}) names none of the occasions "
            f"({listing(occasions, 4)}). Label the rows so, or name the occasions so under a study's [names].",
        )
    return rows


def _values(table: NamedColumns, column: int, rows: list[int | None]) -> Column:
    """A word is no value, so a column of remarks does no harm until a sentence uses it."""
    cells, lines = table.cells[column], table.body.lines
    if word := maybe_thousands(cells, ","):
        raise at_line(table.body.source, lines[cells.index(word)], f"'{word}' {THOUSANDS_OR_DECIMAL}")
    return tuple(None if row is None or cells[row].lower() in BLANKS else to_number(cells[row]) for row in rows)
