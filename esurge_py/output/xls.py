"""The workbook in E-SURGE's own format, .xls, for scripts that were written for its files."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xlwt

from esurge_py.base.errors import Note, listing
from esurge_py.base.files import replacing, writable
from esurge_py.design.model import Design
from esurge_py.output.xlsx import MAX_TEXT, Sheet, distinct_names

MAX_ROWS, MAX_COLUMNS = 65_536, 256
_LONGEST_NAME = 31
# How many of our columns E-SURGE has too.
_COLUMNS = {"Reduced Set of Parameters": 11, "Parameters": 11, "Beta": 5}
# Places among the columns of parameters.
_LABEL, _STEP = 0, 6
_OUR_ROWS = ("QAICc =", "Conditioning :", "Converged :")
_PADDED_VALUES = {
    "Version :": " {} ",
    "Link function :": " {} ",
    "Explicit gradient :": " {}",
    "Name file for covariates : ": "{} ",
}


def write_xls(path: Path, sheets: Sequence[Sheet], design: Design) -> list[Note]:
    """A sheet that the format cannot hold gives way to one sentence, so that no script reads a part as the whole."""
    book, too_large = xlwt.Workbook(encoding="utf-8"), []
    limit = f"past the {MAX_ROWS:,} rows or {MAX_COLUMNS} columns of an .xls file"
    for ours, name in zip(sheets, distinct_names(sheets, _LONGEST_NAME), strict=True):
        sheet = _as_esurge(ours, design)
        height = len(sheet.rows) + max(map(len, sheet.bulk), default=0)
        if height > MAX_ROWS or max(0, len(sheet.bulk), *map(len, sheet.rows)) > MAX_COLUMNS:
            too_large.append(f"'{sheet.name}'")
            sheet = Sheet(sheet.name, [[f"This sheet is {limit}. It is in {path.stem}.xlsx."]])
        page = book.add_sheet(name)
        for number, row in enumerate([*sheet.rows, *zip(*(column.tolist() for column in sheet.bulk), strict=True)]):
            for column, value in enumerate(row):
                if (cell := _cell(value)) != "":
                    page.write(number, column, cell)
    with replacing(path) as scratch:
        book.save(str(scratch))
    text = f"{path.name} leaves out {listing(too_large)}, as {limit}. Read {path.stem}.xlsx instead."
    return [Note(text, warning=True)] if too_large else []


def _cell(value: Any) -> str | bool | float:
    if isinstance(value, str):
        return writable(value)[:MAX_TEXT]
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return "" if value is None or not math.isfinite(value) else float(value)


def _as_esurge(sheet: Sheet, design: Design) -> Sheet:
    """Without the rows and columns that we add to its sheets, and with its spaces."""
    if width := _COLUMNS.get(sheet.name):
        bulk = list(sheet.bulk[:width])
        if bulk and sheet.name != "Beta":
            bulk[_LABEL] = _padded_labels(bulk[_LABEL].tolist(), bulk[_STEP].tolist(), design)
        return replace(sheet, rows=[row[:width] for row in sheet.rows], bulk=bulk)
    if sheet.name in ("INFO", "Model definition", "Deviance"):
        return replace(sheet, rows=list(_padded_rows(sheet.rows)))
    return sheet


def _padded_labels(labels: Sequence[str], steps: Sequence[int], design: Design) -> np.ndarray:
    """A label keeps the spaces before it in the pattern's line 'rows columns label', but for the one that parts it."""
    lines, padded = design.spec.pattern.split("\n"), {}
    for _, number, step in design.patterns.numbered():
        found = re.match(r"\s*\d+\s+\d+\s( *)", lines[step.line - 1])
        padded[step.label, number] = (found[1] if found else "") + step.label
    return np.array([padded.get(key, key[0]) for key in zip(labels, steps, strict=True)], object)


def _padded_rows(rows: Sequence[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    shortcuts = range(0)
    for number, (heading, *values) in enumerate(rows):
        if heading in _PADDED_VALUES:
            values = [_PADDED_VALUES[heading].format(*values)]
        elif str(heading).startswith("Phrase for step"):
            values = [f"{values[0]} "]
        elif heading == "Number of shorcut":
            shortcuts, values = range(number + 1, number + 1 + values[0]), [*values, " "]
        if heading not in _OUR_ROWS:
            yield [" " if number in shortcuts[1:] else heading, *values]
