"""Writing .xlsx files: a zip archive of XML parts (ECMA-376), of which we need very few.

No library writes them, because a large model's matrices would then take longer to write than to fit. All text goes
into the table of shared strings, where it is never a formula, link or number, and where R's openxlsx reads it rightly.
"""

import math
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from html import escape
from itertools import count, islice, product
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np

from esurge_py.base import tables
from esurge_py.base.arrays import Array
from esurge_py.base.files import replacing, writable
from esurge_py.storage.sections import Section

MAX_ROWS = 1_048_576
MAX_TEXT = 32_000
_WIDEST = 105
_CHUNK_CELLS = 50_000

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats"
_DEFAULTS = (
    f'<Default Extension="rels" ContentType="{_CONTENT}-package.relationships+xml"/>'
    '<Default Extension="xml" ContentType="application/xml"/>'
)
_FROZEN = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
_FONT = '<sz val="11"/><color rgb="FF000000"/><name val="Calibri"/>'  # openxlsx saves a font without colour wrongly.
_BOLD, _WRAPPED = ' s="1"', ' s="2"'  # Places in cellXfs.
_STYLES = f"""<styleSheet {_MAIN}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0"/></cellStyleXfs><cellXfs count="3">
<xf numFmtId="0" fontId="0" xfId="0"/><xf numFmtId="0" fontId="1" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="0" xfId="0" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""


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


def distinct_names(sheets: Sequence[Sheet], longest: int = MAX_TEXT) -> list[str]:
    """Excel refuses a workbook in which two sheets share a name, in any case."""
    taken: dict[str, str] = {}
    for sheet in sheets:
        endings = (str(number or "") for number in count())
        names = (sheet.name[: longest - len(ending)] + ending for ending in endings)
        name = next(name for name in names if name.lower() not in taken)
        taken[name.lower()] = name
    return list(taken.values())


def write_xlsx(path: Path, sheets: Sequence[Sheet]) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in _parts(sheets):
            with archive.open(name, "w") as member:
                member.write(b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
                member.writelines(piece.encode("utf-8", "replace") for piece in pieces)


def _parts(sheets: Sequence[Sheet]) -> Iterator[tuple[str, Iterable[str]]]:
    """The archive's files. Each must be written before the next is asked for, since the sheets gather the strings."""
    pages = {f"worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1)}
    kinds = dict.fromkeys(pages, "worksheet") | {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}-officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in ({"workbook.xml": "sheet.main"} | kinds).items()
    )
    yield "[Content_Types].xml", [f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{_DEFAULTS}{types}</Types>']
    yield "_rels/.rels", _relationships({"xl/workbook.xml": "officeDocument"})
    yield "xl/_rels/workbook.xml.rels", _relationships(kinds)
    yield "xl/workbook.xml", _workbook(sheets)
    yield "xl/styles.xml", [_STYLES]
    strings: dict[str, int] = {}
    for name, sheet in pages.items():
        yield f"xl/{name}", _worksheet(sheet, strings)
    items = "".join(f'<si><t xml:space="preserve">{_escaped(text)}</t></si>' for text in strings)
    yield "xl/sharedStrings.xml", [f'<sst {_MAIN} uniqueCount="{len(strings)}">{items}</sst>']


def _relationships(kinds: dict[str, str]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (name, kind) in enumerate(kinds.items(), 1):
        yield f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{name}"/>'
    yield "</Relationships>"


def _workbook(sheets: Sequence[Sheet]) -> Iterator[str]:
    yield f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews><sheets>'
    for number, name in enumerate(distinct_names(sheets), 1):
        yield f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
    yield "</sheets></workbook>"


def _worksheet(sheet: Sheet, strings: dict[str, int]) -> Iterator[str]:
    above, below = len(sheet.rows), max(map(len, sheet.bulk), default=0)
    width = max(1, len(sheet.bulk), *map(len, sheet.rows))
    names = ("".join(name) for size in count(1) for name in product(ascii_uppercase, repeat=size))
    letters = list(islice(names, width))
    yield f'<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{max(above + below, 1)}"/>'
    if sheet.headed:
        yield f'<sheetViews><sheetView workbookViewId="0">{_FROZEN}</sheetView></sheetViews>'
    if sheet.widths:
        columns = (f'<col min="{c}" max="{c}" width="{w}" customWidth="1"/>' for c, w in enumerate(sheet.widths, 1))
        yield f"<cols>{''.join(columns)}</cols>"
    yield "<sheetData>"
    for number, row in enumerate(sheet.rows, 1):
        yield _row(str(number), letters, [_styled_cell(strings, value, sheet.headed, number) for value in row])
    step = max(_CHUNK_CELLS // width, 1)
    for start in range(0, below, step):
        rows = zip(*[_cells(strings, column[start : start + step]) for column in sheet.bulk], strict=True)
        yield "".join([_row(str(number), letters, cells) for number, cells in enumerate(rows, above + start + 1)])
    yield "</sheetData></worksheet>"


def _row(number: str, letters: Sequence[str], cells: Sequence[str]) -> str:
    filled = [f'<c r="{letter}{number}"{cell}' for letter, cell in zip(letters, cells, strict=False) if cell]
    return f'<row r="{number}">{"".join(filled)}</row>'


def _styled_cell(strings: dict[str, int], value: Any, headed: bool, row: int) -> str:
    cell = _cell(strings, value, digits=16)
    if cell and headed and row == 1:
        return _BOLD + cell
    if headed and isinstance(value, str) and len(value) > _WIDEST:
        return _WRAPPED + cell
    return cell


def _cells(strings: dict[str, int], column: Array) -> list[str]:
    if column.dtype.kind == "f" and np.isfinite(column).all():
        return [f"><v>{value:.15g}</v></c>" for value in column.tolist()]
    return list(map(lru_cache(maxsize=None, typed=True)(partial(_cell, strings)), column.tolist()))


def _cell(strings: dict[str, int], value: Any, digits: int = 15) -> str:
    """The XML that follows a cell's address, or "" for an empty cell. A new text is added to `strings`."""
    if isinstance(value, str):
        return f' t="s"><v>{strings.setdefault(value, len(strings))}</v></c>' if value else ""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v></c>'
    return "" if value is None or not math.isfinite(value) else f"><v>{value:.{digits}g}</v></c>"


def _escaped(text: str) -> str:
    """Excel reads _x0041_ as the letter A, unless its first underscore is itself written in that way."""
    text = writable(text)[:MAX_TEXT]
    return escape(re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text), quote=False)
