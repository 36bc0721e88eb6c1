"""Reading the cells of .xls and .xlsx files."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from typing import IO, Any

from esurge_py.base import limits
from esurge_py.base.errors import InputError

_XLS, _XLSX = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_ROW, _ROW_TAGS = re.compile(rb"row\b"), 500_000
Sheets = dict[str, list[list[object]]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLS, _XLSX))


def read_sheets(content: bytes, source: str, wanted: Collection[str] | None = None) -> Sheets:
    """The rows of each sheet, or of the wanted ones. An empty cell is ''."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _xls(content, wanted) if content.startswith(_XLS) else _xlsx(content, source, wanted)
    except InputError:
        raise
    except Exception as error:  # A damaged file fails in the libraries in too many ways to list.
        raise InputError(
            f"{source}: this is not a workbook that can be read ({type(error).__name__}). Open it in your "
            "spreadsheet program and save it again as .xlsx, without a password."
        ) from None


def _xls(content: bytes, wanted: Collection[str] | None) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
    sheets = (book.sheet_by_name(name) for name in book.sheet_names() if wanted is None or name in wanted)

    def shown(cell: Any) -> object:
        """A date's number depends on the workbook, which counts from 1900 or from 1904."""
        is_date = cell.ctype == xlrd.XL_CELL_DATE
        return xlrd.xldate_as_datetime(cell.value, book.datemode) if is_date else cell.value

    return {sheet.name: [list(map(shown, row)) for row in sheet.get_rows()] for sheet in sheets}


def _shown(cell: Any) -> object:
    """A number formatted as 0000000 keeps the leading zeros that the user sees."""
    if type(cell.value) is int and cell.value < 1e15 and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value


def _check_rows(sheet: IO[bytes], source: str) -> None:
    """openpyxl holds a whole row in memory before we see any of it, so each row's XML tags are counted first."""
    tags = 0
    while chunk := sheet.read(_ROW_TAGS):
        pieces = _ROW.split(chunk)
        tags += pieces[0].count(b"<")
        if tags > _ROW_TAGS:
            raise InputError(f"{source}: a row has more cells than Excel's 16,384 columns. Save the data as CSV.")
        if len(pieces) > 1:
            tags = pieces[-1].count(b"<")


def _xlsx(content: bytes, source: str, wanted: Collection[str] | None) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(unpacked, limits.UNPACKED_WORKBOOK_BYTES, f"{source}, unpacked bytes", "Save the data as CSV.")
        for member in archive.infolist():
            if "worksheets/" in member.filename:
                with archive.open(member) as stream:
                    _check_rows(stream, source)
    sheets: Sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if wanted is None or sheet.title in wanted:
            sheet.reset_dimensions()
            sheets[sheet.title], cells = [], 0
            for row in sheet.iter_rows():
                cells += len(row) + 10
                limits.check(cells, limits.TABLE_CELLS, f"{source}, cells in a sheet", "Save the data as CSV.")
                sheets[sheet.title].append([_shown(cell) for cell in row])
    return sheets
