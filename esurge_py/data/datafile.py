"""A data file opened once, in the views that the formats look at, and the scale on which they recognise it."""

import re
from enum import IntEnum
from functools import cached_property

from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import Decoded, decoded, plain
from esurge_py.data import delimited
from esurge_py.data.comments import strip_comments
from esurge_py.data.delimited import Grid
from esurge_py.data.header import NamedColumns, Top, columns_under_header, find_top
from esurge_py.data.options import DataOptions

_QUOTED_RECORD = re.compile(r'^"([^"\n]*;)" *$', re.MULTILINE)


class Match(IntEnum):
    """How well a format recognises a file."""

    NO = 0
    LAST_RESORT = 1  # Its reader can at least say what is missing.
    POSSIBLE = 2  # Nothing in the cells speaks against it.
    LIKELY = 3  # The cells have a shape that is peculiar to it.
    CERTAIN = 4  # A keyword, heading or mark says so.


class DataFile:
    """`text` is without its `comments`, and is empty for a sheet of cells. The other views are made when asked for."""

    def __init__(self, content: bytes, source: str, options: DataOptions) -> None:
        self.source, self.options = source, options
        self.decoded = Decoded("")
        self._sheet = None
        if is_workbook(content):
            sheet = delimited.from_workbook(content, source, options.sheet)
            text = _pasted_records(sheet)
            self._sheet = None if text else sheet
        else:
            self.decoded = decoded(content, source, options.encoding)
            text = _QUOTED_RECORD.sub(r"\1", plain(self.decoded.text))
        self.text, self.comments = strip_comments(text, source)

    @cached_property
    def grid(self) -> Grid:
        return self._sheet or delimited.from_text(self.text, self.source)

    @cached_property
    def top(self) -> Top:
        return find_top(self.grid)

    @cached_property
    def columns(self) -> NamedColumns:
        return columns_under_header(self.grid.below(self.top.titles))


def _pasted_records(sheet: Grid) -> str:
    """The text of an .inp file that is kept in a sheet, if that is what the sheet holds."""
    rows = {line: " ".join(row).strip() for line, row in zip(sheet.lines, sheet.rows, strict=True)}
    if 2 * sum(record.endswith((";", "*/")) for record in rows.values()) <= len(rows):
        return ""
    return "\n".join(rows.get(line, "") for line in range(1, sheet.lines[-1] + 1))
