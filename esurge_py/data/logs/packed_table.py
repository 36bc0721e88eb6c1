"""A log's file as named columns. It is read in chunks and kept packed, since it may have millions of rows."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, at_line, listing, shorten, suggestion
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import decoded, plain
from esurge_py.data import delimited
from esurge_py.data.options import DataOptions

_TOP = 50
_CHUNK = 500
_SEPARATORS = "\t;,| "
_BETWEEN_CELLS = "\0"

NumberedRow = tuple[int, list[str]]


@dataclass(frozen=True)
class LogTable:
    """`packed` has each column's cells as a few long strings. A file without a header names its columns 1, 2, ..."""

    source: str
    names: list[str]
    lines: Array
    packed: list[list[str]]
    notes: list[Note]

    def columns(self, places: list[int]) -> list[list[str]]:
        """As written, with any spaces around the cells."""
        return [_BETWEEN_CELLS.join(self.packed[place]).split(_BETWEEN_CELLS) for place in places]

    def mentions(self, column: int, word: str) -> bool:
        """In any case, and without unpacking the cells."""
        return any(word in chunk.lower() for chunk in self.packed[column])

    def find(self, alternatives: Sequence[str]) -> list[int]:
        return _find(alternatives, self.names)


def clean(cell: str) -> str:
    return delimited.bare(plain(cell)).strip()


def _find(alternatives: Sequence[str], names: list[str]) -> list[int]:
    """The columns of the first alternative that is there. One such as 'year,month,day' has several."""
    known = [name.lower() for name in names]
    for alternative in alternatives:
        for wanted in ([alternative], alternative.split(",")):
            keys = [plain(name).strip().lower() for name in wanted]
            if all(key and key in known for key in keys):
                return [known.index(key) for key in keys]
    return []


def read_table(content: bytes, source: str, sheet: str | None, options: DataOptions) -> LogTable:
    rows: Iterator[NumberedRow]
    comments: set[int] = set()
    if is_workbook(content):
        grid = delimited.from_workbook(content, source, sheet)
        rows, notes, spaced = zip(grid.lines, grid.rows, strict=True), grid.notes, False
    else:
        text = decoded(content, source, options.encoding)
        lines = delimited.joined_cells(text.text).split("\n")
        separator = _separator(lines, source, options)
        rows, notes, spaced = _split(lines, separator, source), list(text.notes), separator == " "
        if "\n# " in text.text:
            comments = {number for number, line in enumerate(lines, 1) if _uncommented(line, separator) != line}
            lines[_TOP:] = ["" if number in comments else line for number, line in enumerate(lines[_TOP:], _TOP + 1)]
    top = list(islice(rows, _TOP))
    names, start = _header(top, source, options)
    notes += delimited.title_notes(source, [line for line, _ in top[: max(start - 1, 0)]])
    header = top[start - 1] if start else (0, [])
    if skipped := sorted(number for number in comments if number > header[0]):
        notes.append(Note(f"{source}: skipped as comments, for the '# ' at their start: lines {listing(skipped, 12)}."))
    body = [row for row in top[start:] if row[0] not in comments] or list(islice(rows, _TOP))
    if not body:
        raise InputError(f"{source}: there are no rows below the header. Is the file complete?")
    limits.check(len(names), limits.TABLE_COLUMNS, f"{source}, columns", "Give each encounter one row.")
    _check_named_once(names, source, header[0], options)
    # R leaves the column of row names without a heading.
    if all(len(row) == len(names) + 1 for _, row in body) and any(row[-1] for _, row in body):
        names = ["", *names]
    numbers, packed, headers = _packed(chain(body, rows), header[1], len(names), spaced, source)
    if headers:
        notes.append(Note(f"{source}: skipped as repeats of the header: lines {listing(headers, 12)}."))
    return LogTable(source, names, numbers, packed, notes)


def _check_named_once(names: list[str], source: str, line: int, options: DataOptions) -> None:
    known = [name.lower() for name in names]
    for wanted in (options.id, options.when, options.state):
        for place in _find(wanted, names):
            if known.count(known[place]) > 1:
                raise at_line(source, line, f"several columns are called '{shorten(names[place])}'. Rename the others.")


def _is_header(names: list[str], options: DataOptions) -> bool:
    return bool(_find(options.id, names) and _find(options.when, names))


def _by_number(options: DataOptions) -> bool:
    return all(name.replace(",", "").isdecimal() for name in (*options.id, *options.when))


def _separator(lines: list[str], source: str, options: DataOptions) -> str:
    """The one that sets apart the columns that the user names; failing that, the likeliest."""
    for number, line in enumerate([] if _by_number(options) else lines[:_TOP], 1):
        for separator in _SEPARATORS:
            names = delimited.split_row(_uncommented(line, separator), separator, source, number)
            if _is_header(list(map(clean, names)), options):
                return separator
    filled = [line for line in lines[:_CHUNK] if line.strip()]
    return delimited.likeliest_separator(filled, filled[:10])


def _uncommented(line: str, separator: str) -> str:
    """secr writes its header in a comment. A column may also be called '#'."""
    return line[2:] if line.startswith("# ") and not line[2:].startswith(separator) else line


def _split(lines: list[str], separator: str, source: str) -> Iterator[NumberedRow]:
    """The rows that hold something. Comments at the top lose their mark."""
    for start in range(0, len(lines), _CHUNK):
        chunk = lines[start : start + _CHUNK]
        if start == 0:
            chunk = [_uncommented(line, separator) for line in chunk[:_TOP]] + chunk[_TOP:]
        rows = _split_at_once(chunk, separator)
        if len(rows) != len(chunk):
            rows = [delimited.split_row(line, separator, source, start + k) for k, line in enumerate(chunk, 1)]
        yield from (pair for pair in enumerate(rows, start + 1) if "".join(pair[1]).strip())


def _split_at_once(lines: list[str], separator: str) -> list[list[str]]:
    """Gives too few rows where a stray quote would swallow some, or where the lines need more care."""
    if separator == " ":
        return []
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _header(top: list[NumberedRow], source: str, options: DataOptions) -> tuple[list[str], int]:
    """The columns' names, and the first row of data."""
    if not top:
        raise InputError(f"{source}: the file is empty. Is it the right one?")
    rows = [list(map(clean, row)) for _, row in top]
    if _by_number(options):
        return _numbered(rows, source, options)
    for place, names in enumerate(rows):
        if _is_header(names, options):
            return names, place + 1
    widths = [sum(map(bool, row)) for row in rows]
    half_named = (k for k, row in enumerate(rows) if _find(options.id, row) or _find(options.when, row))
    place = next(half_named, widths.index(max(widths)))
    flag, wanted = ("--when", options.when) if _find(options.id, rows[place]) else ("--id", options.id)
    raise at_line(
        source,
        top[place][0],
        f"there is no column '{shorten(wanted[-1])}'.{suggestion(wanted[-1], rows[place])} The columns are "
        f"{listing(map(shorten, rows[place]), 30)}. Give {flag} once for each name that it has in your tables, or, "
        "without a header, give the numbers of both columns.",
    )


def _numbered(rows: list[list[str]], source: str, options: DataOptions) -> tuple[list[str], int]:
    """Rows of another width, and a first row with a word where the times are numbers, are not data."""
    width = len(rows[-1])
    names = [str(number) for number in range(1, max(map(len, rows[len(rows) // 2 :])) + 1)]
    if not _is_header(names, options):
        raise InputError(f"{source}: there are only {len(names)} columns. Check --id and --when.")
    when = _find(options.when, names)[0]

    def is_dated(row: list[str]) -> bool:
        return when < len(row) and any(map(str.isdigit, row[when]))

    start = next(k for k, row in enumerate(rows) if len(row) == width or (is_dated(row) and len(row) < width))
    return names, start + 1 if is_dated(rows[-1]) and not is_dated(rows[start]) else start


def _packed(
    rows: Iterator[NumberedRow], header: list[str], width: int, spaced: bool, source: str
) -> tuple[Array, list[list[str]], list[int]]:
    """The lines and columns; and the lines where the header comes again, as in files that were pasted together."""
    lines: list[Array] = []
    headers: list[int] = []
    packed: list[list[str]] = [[] for _ in range(width)]
    while chunk := list(islice(rows, _CHUNK)):
        numbers, cells = zip(*chunk, strict=True)
        if header in cells:
            headers += [number for number, row in chunk if row == header]
            if not (chunk := [pair for pair in chunk if pair[1] != header]):
                continue
            numbers, cells = zip(*chunk, strict=True)
        if set(map(len, cells)) != {width}:
            _check_widths(chunk, width, spaced, source)
        columns = list(zip_longest(*cells, fillvalue=""))
        for place, column in enumerate(packed):
            column.append(_BETWEEN_CELLS.join(columns[place] if place < len(columns) else [""] * len(chunk)))
        lines.append(np.array(numbers))
    if not lines:
        raise InputError(f"{source}: every row repeats the header. Is the file complete?")
    return np.concatenate(lines), packed, headers


def _check_widths(rows: list[NumberedRow], width: int, spaced: bool, source: str) -> None:
    """Spreadsheets drop empty cells at the end of a row. Between spaces, nobody can tell which are missing."""
    for line, row in rows:
        if "".join(row[width:]).strip():
            remedy = "Put quotes round text that holds the separator."
            raise at_line(source, line, f"this row has more cells than the {width} columns. {remedy}")
        if spaced and len(row) < width:
            raise at_line(source, line, f"this row has fewer cells than the {width} columns. Write '.' for a blank.")
