"""Text and spreadsheets to a grid of cells, whatever the separator, without titles or empty margins."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from esurge_py.base import limits
from esurge_py.base.errors import InputError, Note, at_line, listing, plural
from esurge_py.base.spreadsheets import is_workbook, read_sheets
from esurge_py.base.text import decode, filled_lines, plain
from esurge_py.data.noted_rows import NotedRows

_SAMPLE = 300
_WORDY = re.compile(r"[^\W\d_]{2}")


@dataclass
class Grid(NotedRows):
    lines: list[int]
    rows: list[list[str]]
    spaced: bool = False

    def below(self, titles: int) -> "Grid":
        """A copy without the first rows, which says that they were left out."""
        notes = title_notes(self.source, self.lines[:titles])
        return Grid(self.source, self.lines[titles:], self.rows[titles:], self.spaced, notes=self.notes + notes)

    def columns(self) -> list[list[str]]:
        """Short rows are padded, since spreadsheets drop empty cells at the end. Between spaces none can be."""
        width = Counter(map(len, self.rows)).most_common(1)[0][0] if self.spaced else max(map(len, self.rows))
        for line, row in zip(self.lines, self.rows, strict=True):
            if len(row) != width and self.spaced:
                problem = f"the rows are ragged: this one has {plural(len(row), 'column')}, but most have {width}."
                raise at_line(self.source, line, f"{problem} Give every row the same columns, with '.' for a blank.")
        rows = [row if len(row) == width else row + [""] * (width - len(row)) for row in self.rows]
        return [without_zero_decimals([row[column] for row in rows]) for column in range(width)]


def parse_grid(content: bytes, source: str) -> Grid:
    """Any table, from text or a workbook."""
    if is_workbook(content):
        return from_workbook(content, source, None)
    return from_text(plain(decode(content, source)), source)


def title_notes(source: str, lines: list[int]) -> list[Note]:
    return [Note(f"{source}: line {listing(lines)} skipped as a title.")] if lines else []


def without_zero_decimals(column: list[str]) -> list[str]:
    """Programs that hold codes as decimals write them as 1.0."""
    if all(re.fullmatch(r"[0-9][.,]0|NA|", cell) for cell in set(column)):
        return [cell if cell == "NA" else cell[:1] for cell in column]
    return column


def from_text(text: str, source: str) -> Grid:
    lines = [pair for pair in filled_lines(joined_cells(text), strip=False) if not re.match(r'"?sep=', pair[1])]
    separator = likeliest_separator([line for _, line in lines[-_SAMPLE:]], [line for _, line in lines[:10]])
    rows = [split_row(line, separator, source, number) for number, line in lines]
    return _trimmed(Grid(source, [number for number, _ in lines], rows, separator == " "))


def joined_cells(text: str) -> str:
    """Put each row with a line break in a quoted cell on one line, and keep the numbers of the others."""
    if '"' not in text:
        return text
    lines = text.split("\n")
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        opens = re.search(r'[,;\t]"[^"]*$', lines[first].replace('""', ""))
        if opens and re.match(r'[^"]*"([,;\t]|\s*$)', lines[last].replace('""', "")):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return "\n".join(lines)


def from_workbook(
    content: bytes, source: str, wanted: str | None, remedy: str = "say with --sheet which sheet holds the histories"
) -> Grid:
    sheets = {
        name: rows for name, rows in read_sheets(content, source).items() if any(c != "" for row in rows for c in row)
    }
    chosen = [name for name in sheets if wanted is None or name.lower() == wanted.lower()]
    if len(chosen) != 1:
        raise InputError(f"{source}: {remedy}: {listing(sheets, 20) or 'all are empty'}.")
    rows = [[plain(_cell_text(cell)).strip() for cell in row] for row in sheets[chosen[0]]]
    return _trimmed(Grid(source, list(range(1, len(rows) + 1)), rows))


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return str(cell)
    # A spreadsheet keeps 15 digits, so a longer history stored as a number is spoilt; let that show.
    return f"{cell:.14E}" if abs(cell) >= 1e15 else str(int(cell)) if cell == int(cell) else repr(cell)


def likeliest_separator(sample: list[str], top: list[str]) -> str:
    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    if mostly(r"\t.*\S"):
        # Tabs that only line up columns are spaces; but where cells are empty or hold spaces, they matter.
        cells = {len(line.rstrip(";").split()) for line in sample[len(sample) // 3 :]}
        return " " if len(cells) == 1 and not mostly('"') and mostly(r"^[^\t]*\S +\S|\t\t") else "\t"
    for separator in ";|":
        in_notes = mostly(rf"^[^{separator}]*,") and any("," in line and separator not in line for line in top)
        if (mostly(rf"[{separator}].*[^\s;]") and not in_notes) or (separator == ";" and mostly(";;")):
            return separator
    # A comma after spaces is a decimal one, unless the spaces are within a name such as North Wood.
    named = mostly(r"^\s*[^\W\d][a-z.]*[a-z.] +[^,]*,") and any(re.match(r"\s*[^\W\d][^\s,]*,", line) for line in top)
    return "," if mostly(",") and (named or not mostly(r"^\s*[^\s,\"]+ +[^\s,]")) else " "


def split_row(line: str, separator: str, source: str, number: int) -> list[str]:
    line = line.rstrip().removesuffix(";") if separator != ";" else line
    if '"' not in line:
        cells = line.split() if separator == " " else line.split(separator)
    else:
        try:
            line = line.replace("\t", " ").strip() if separator == " " else line
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=False), [])
        except csv.Error as error:
            raise at_line(source, number, f"this row cannot be split into cells ({error}). Shorten it.") from None
    return list(map(bare, cells))


def bare(cell: str) -> str:
    """Spreadsheet users write '0101 or ="0101" to keep the leading zeros."""
    return cell.strip().removeprefix('="').strip("'\"")


def _trimmed(grid: Grid) -> Grid:
    filled = [(line, row) for line, row in zip(grid.lines, grid.rows, strict=True) if any(row)]
    if not filled:
        raise InputError(f"{grid.source}: the file holds no histories. Is it the right one?")
    grid.lines, grid.rows = [line for line, _ in filled], [row for _, row in filled]
    limits.check(max(map(len, grid.rows)), limits.TABLE_COLUMNS, f"{grid.source}, columns", "Give each animal one row.")
    if not grid.spaced:
        usual = Counter(sum(map(bool, row)) for row in grid.rows[-_SAMPLE:]).most_common(1)[0][0]
        grid = grid.below(next(k for k, row in enumerate(grid.rows) if not (usual > 1 and _is_title(row, usual))))
        used = sorted({column for row in grid.rows for column, cell in enumerate(row) if cell})
        if len(used) < max(map(len, grid.rows)):
            grid.rows = [[row[column] for column in used if column < len(row)] for row in grid.rows]
    return grid


def _is_title(row: list[str], usual: int) -> bool:
    cells = [cell for cell in row if cell]
    return (
        len(cells) <= usual / 2
        and not (row[0] == "" and len(row) == usual == 2)
        and bool(_WORDY.search(cells[0]))
        and not re.fullmatch(r"[0-9A-Z.]*0[0-9A-Z.]*", cells[0])
    )
