"""Tables as named columns, and their forms as records, aligned text and CSV."""

import csv
import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.base.files import write_text

Table = Mapping[str, Any]


class Number(str):
    """A number as it is shown. It is aligned, and sorted, by its `value`."""

    value: float

    def __new__(cls, text: str, value: float) -> "Number":
        number = super().__new__(cls, text)
        number.value = value
        return number


class Hyperlink(str):
    """Text that, on a page, leads to a file beside it. `href` is a relative path with forward slashes, unquoted."""

    href: str

    def __new__(cls, text: str, href: str) -> "Hyperlink":
        if href.startswith(("/", "\\")) or ":" in href:
            raise ValueError(f"a link must be relative: {href}")
        link = super().__new__(cls, text)
        link.href = href
        return link


def is_numeric(column: Iterable[Any]) -> bool:
    return any(isinstance(value, int | float | Number) for value in column)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rows(table: Table) -> Iterator[list[Any]]:
    """Of Python values, with None for NaN."""
    columns = [column.tolist() if isinstance(column, np.ndarray) else column for column in table.values()]
    return ([_plain(value) for value in row] for row in zip(*columns, strict=True))


def records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in rows(table)]


def from_records(items: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {name: [item[name] for item in items] for name in (items[0] if items else ())}


def length(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def cell_text(value: Any, digits: int = 4) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:z.{digits}f}" if abs(value) < 1e9 else f"{value:.{digits}e}"
    return str(value)


def as_text(table: Table, digits: int = 4, most: int | None = None) -> str:
    """Numbers are aligned right and words left."""
    body = list(rows({name: column[:most] for name, column in table.items()}))
    numeric = [is_numeric(row[k] for row in body) for k in range(len(table))]
    lines = [list(table), *([cell_text(value, digits) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    shown = [
        "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in zip(line, widths, numeric, strict=True))
        for line in lines
    ]
    if len(body) < length(table):
        shown.append(f"... and {length(table) - len(body)} more rows")
    return "\n".join(f"  {line}".rstrip() for line in shown)


def paragraph(text: str, mark: str = "") -> str:
    return textwrap.fill(
        text, 100, initial_indent=f"  {mark}", subsequent_indent=" " * (2 + len(mark)), break_on_hyphens=False
    )


def as_csv(table: Table) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in (list(table), *rows(table)):
        writer.writerow([f"'{v}" if isinstance(v, str) and v.lstrip(" ")[:1] in tuple("=+-@\t\r") else v for v in row])
    return buffer.getvalue()


def write_csv(path: Path, table: Table) -> None:
    text = as_csv(table)
    # Excel needs the byte-order mark to recognise UTF-8; R is happier without it where it is not needed.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")
