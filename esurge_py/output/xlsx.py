"""Writing .xlsx files.

openpyxl makes the workbook and every small sheet. Long runs of numbers are streamed into its sheets as
ready-made XML, because a large model's matrices would otherwise take longer to write than to fit.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from esurge_py.base import tables
from esurge_py.base.arrays import Array
from esurge_py.base.files import replacing
from esurge_py.storage.sections import Section

MAX_ROWS = 1_048_576
MAX_TEXT = 32_000
_WIDEST = 105
_BOLD = Font(bold=True)
_CHUNK_CELLS = 200_000


@dataclass(frozen=True)
class Sheet:
    """`rows` come first, then the columns of `bulk`. With `headed`, the first row is a heading."""

    name: str
    rows: Sequence[Sequence[Any]] = ()
    bulk: Sequence[Array] = ()
    headed: bool = False
    widths: Sequence[float] = ()

    @classmethod
    def of(cls, name: str, table: tables.Table) -> "Sheet":
        rows = [list(table), *tables.rows(table)]
        widths = [
            min(max(len(tables.cell_text(row[k], 6)) for row in rows[:500]) + 3, _WIDEST + 5) for k in range(len(table))
        ]
        if max(widths) > _WIDEST and len(rows) < 500:
            return cls(name, rows, headed=True, widths=widths)
        return cls(name, rows[:1], [np.array(column, object) for column in zip(*rows[1:], strict=True)], True, widths)


def sheets(sections: Sequence[Section]) -> list[Sheet]:
    """One for each table, numbered where a name comes again, and one for all the words."""
    result, used, words = [], Counter[str](), []
    for section in sections:
        names = []
        for name, table in section.tables.items():
            used[name] += 1
            names.append(name if used[name] == 1 else f"{name} {used[name]}")
            result.append(Sheet.of(names[-1], table))
        words += [{"sheet": names[0], "note": text} for text in section.paragraphs]
    return [*result, Sheet.of("Analysis notes", tables.from_records(words))] if words else result


def write_xlsx(path: Path, sheets: Sequence[Sheet]) -> None:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "esurge-py"
    for sheet in sheets:
        _fill(book.create_sheet(sheet.name), sheet)
    bulky = {f"xl/worksheets/sheet{number}.xml": s for number, s in enumerate(sheets, 1) if len(s.bulk)}
    with replacing(path) as scratch:
        ExcelWriter(book, zipfile.ZipFile(buffer := io.BytesIO(), "w")).save()
        with (
            zipfile.ZipFile(buffer) as small,
            zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as whole,
        ):
            for name in small.namelist():
                parts = _with_bulk(small.read(name).decode(), bulky[name]) if name in bulky else None
                with whole.open(name, "w") as member:
                    member.writelines([small.read(name)] if parts is None else (part.encode() for part in parts))


def _text(value: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub("", value).encode("utf-8", "replace").decode()[:MAX_TEXT]


def _fill(page: Any, sheet: Sheet) -> None:
    for r, row in enumerate(sheet.rows, 1):
        for c, value in enumerate(row, 1):
            cell = page.cell(r, c, _text(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"  # Otherwise text that starts with '=' becomes a formula.
                if sheet.headed and len(value) > _WIDEST:
                    cell.alignment = Alignment(wrap_text=True, vertical="top")
            if sheet.headed and r == 1:
                cell.font = _BOLD
    if sheet.headed:
        page.freeze_panes = "A2"
    for c, width in enumerate(sheet.widths, 1):
        page.column_dimensions[get_column_letter(c)].width = width


def _with_bulk(xml: str, sheet: Sheet) -> Iterator[str]:
    height, width, above = len(sheet.bulk[0]), len(sheet.bulk), len(sheet.rows)
    extent = f'<dimension ref="A1:{get_column_letter(width)}{max(above + height, 1)}"/>'
    xml = re.sub(r"<sheetData\s*/>", "<sheetData></sheetData>", re.sub(r"<dimension [^>]*>", extent, xml))
    head, end, tail = xml.partition("</sheetData>")
    yield head
    # Control characters cannot occur in cells, so \0 is free to stand for the row's number.
    openings = [f'<c r="{get_column_letter(c)}\0"' for c in range(1, width + 1)]
    step = max(_CHUNK_CELLS // width, 1)
    for start in range(0, height, step):
        columns = [
            _cells(opening, column[start : start + step]) for opening, column in zip(openings, sheet.bulk, strict=True)
        ]
        rows = enumerate(zip(*columns, strict=True), above + start + 1)
        yield "".join([f'<row r="{r}">{"".join(cells)}</row>'.replace("\0", str(r)) for r, cells in rows])
    yield end + tail


def _cells(opening: str, column: Array) -> list[str]:
    values = column.tolist()
    if column.dtype.kind == "f" and np.isfinite(column).all():
        return [f"{opening}><v>{value:.15g}</v></c>" for value in values]
    known = {value: _cell(opening, value) for value in set(values)}
    return [known[value] for value in values]


def _cell(opening: str, value: Any) -> str:
    if isinstance(value, str):
        return f'{opening} t="inlineStr"><is><t>{escape(_text(value))}</t></is></c>' if value else ""
    if isinstance(value, bool):
        return f'{opening} t="b"><v>{value:d}</v></c>'
    return "" if value is None or not np.isfinite(value) else f"{opening}><v>{value:.15g}</v></c>"
