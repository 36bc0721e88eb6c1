"""BIOMECO: a matrix of events and counts below its size and the names of two label files."""

import re
from dataclasses import replace

from esurge_py.base.text import to_number
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.delimited import Grid
from esurge_py.data.headerless import read_rows
from esurge_py.data.text_table import TextTable


def recognise(file: DataFile) -> Match:
    return Match.NO if _size_row(file.grid) is None else Match.CERTAIN


def _size_row(grid: Grid) -> int | None:
    """The row of `rows cols`, which two lines of one word each follow."""
    for start in range(min(3, len(grid.rows) - 3)):
        size, *labels = (list(filter(None, row)) for row in grid.rows[start : start + 3])
        if (
            len(size) == 2
            and all(re.fullmatch("[0-9]{1,9}", cell) for cell in size)
            and all(len(label) == 1 and to_number(label[0]) is None for label in labels)
        ):
            return start
    return None


def read(file: DataFile) -> TextTable:
    if (start := _size_row(file.grid)) is None:
        problem = "BIOMECO begins with 'rows columns' and two lines of '$'. Add them, or leave out --format."
        raise file.grid.error(0, problem)
    grid = file.grid.below(start)
    body = replace(grid, lines=grid.lines[3:], rows=grid.rows[3:])
    stated, found = tuple(int(cell) for cell in grid.rows[0] if cell), (len(body.rows), len(body.columns()))
    if stated != found:
        problem = f"{stated[0]} rows of {stated[1]} columns are announced, but {found[0]} rows of {found[1]} follow."
        raise grid.error(0, f"{problem} Correct this line, or restore the missing rows.")
    return replace(read_rows(body, file.options, counted=True), layout="BIOMECO")
