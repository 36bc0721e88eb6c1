"""The top of a table: its titles, whether a header follows them, and the columns under that header."""

import re
from dataclasses import dataclass

from esurge_py.base.errors import InputError, at_line
from esurge_py.data.appearance import is_history_column, is_serial
from esurge_py.data.dates import YEAR, is_date, readings
from esurge_py.data.delimited import Grid
from esurge_py.data.headings import HISTORY, numbered_runs

_NO_HISTORY = "there is a header or title, but no history below it. Is the file complete?"


@dataclass(frozen=True)
class Top:
    """`in_doubt` means that the row below the titles, such as 1 2 3, may be a header or an animal."""

    titles: int
    has_header: bool
    in_doubt: bool = False


@dataclass(frozen=True)
class NamedColumns:
    """The `cells` of each column under its name. `line` is the header's, and `body` has the rows below it."""

    line: int
    names: list[str]
    cells: list[list[str]]
    body: Grid

    def error(self, problem: str) -> InputError:
        return at_line(self.body.source, self.line, problem)


def find_top(grid: Grid) -> Top:
    """The last of the first rows that are not data is the header, if it has a name for each column."""
    rows = grid.rows
    body = rows[len(rows) // 2 :][:200]
    wordy = re.search("[a-z]{2}", " ".join(rows[0]))
    if len(rows) == 1 and wordy and (HISTORY.fullmatch(rows[0][0]) or not re.fullmatch("[0-9A-Z.]+", rows[0][0])):
        raise grid.error(0, _NO_HISTORY)
    # Whatever stands above a row that calls a column 'ch' is a title, unless it holds a history.
    called = next((k for k, row in enumerate(rows[:10]) if "ch" in row and _calls_a_history(row)), 0)
    above = 0 if any(re.fullmatch("[0-9.]*0[0-9.]*", row[0]) for row in rows[:called]) else called
    for row in rows[above : min(10, len(rows) - 1)]:
        if _calls_a_history(row):
            above += 1
            break
        heads = _dates_occasions(row, body) or _numbers_occasions(row, body)
        if heads is None:
            return Top(above, has_header=False, in_doubt=True)
        if not (heads or _is_unlike(row, body)):
            break
        above += 1
    if above and _names_each_column(rows[above - 1], max(map(len, body)), grid.spaced):
        return Top(above - 1, has_header=True)
    return Top(above, has_header=False)


def _names_each_column(row: list[str], width: int, spaced: bool) -> bool:
    """Between spaces, the words of a title can be as many as the columns, so they must also make sense."""
    if len(row) < width - 1:
        return False
    if spaced or width == 1:
        return len(row) <= width and (_calls_a_history(row) or any(len(run) > 2 for run in numbered_runs(row)))
    return True


def _calls_a_history(row: list[str]) -> bool:
    """Beside a code or a history, 'CH' is a site or somebody's initials."""
    codes = (cell.isdigit() and "0" in cell and not YEAR.fullmatch(cell) for cell in row)
    digits = sum(len(cell) == 1 and cell.isdigit() for cell in row)
    return any(map(HISTORY.fullmatch, row)) and not any(codes) and digits < 3


def _dates_occasions(row: list[str], body: list[list[str]]) -> bool:
    """Whether years or dates stand above columns of codes."""
    dated = [k for k, cell in enumerate(row[:500]) if _is_time(cell)]
    below = (other[k] for other in body if other is not row for k in dated if k < len(other))
    return len(dated) > 2 and len(body) > 1 and all(len(cell) < 3 for cell in below)


def _is_time(cell: str) -> bool:
    return bool(YEAR.fullmatch(cell) or readings([cell]))


def _numbers_occasions(row: list[str], body: list[list[str]]) -> bool | None:
    """Whether a row is 1, 2, 3 or the like because it is a header; None if an animal may have been seen so."""
    numbers = [int(cell) for cell in row if re.fullmatch("0|[1-9][0-9]{0,3}", cell)]
    rising = next((k for k in range(1, len(numbers)) if numbers[k] <= numbers[k - 1]), len(numbers))
    if rising < 3 or (numbers[0] == 0 and numbers[rising - 1] != rising - 1):
        return False
    if row[0] == "" or any(
        _is_name(cell, [other[k] for other in body if k < len(other) and other is not row])
        for k, cell in enumerate(row)
    ):
        return True
    first = row.index(str(numbers[0]))
    below = {cell for other in body if other is not row for cell in other[first : first + rising]}
    new = [number for number in numbers[:rising] if str(number) not in below]
    counts_up = numbers[:rising] == list(range(1, rising + 1)) and rising == len(numbers)
    if (counts_up or (numbers[0] == 0 and new)) and (len(new) < 2 or (rising == 3 and len(body) < 5)):
        return None
    return len(new) > 1 and numbers[rising - 1] in new


def _is_unlike(row: list[str], body: list[list[str]]) -> bool:
    """Whether a row holds names where the body holds data."""
    if row[0] == "" and all(other[0] for other in body) and all(re.match(r"[^\W\d]", cell) for cell in row[1:]):
        return True
    compared = [(cell, [other[k] for other in body if k < len(other)]) for k, cell in enumerate(row)]
    named = [_is_name(cell, column) for cell, column in compared if cell and column]
    return 2 * sum(named) > len(named)


def _is_name(cell: str, column: list[str]) -> bool:
    """One odd cell is a slip in the data, which must not be passed over as a title."""
    if cell in column or cell == "NA":
        return False
    if is_date(cell):
        return not any(map(is_date, column[:5]))
    if not re.search(r"[^\W\d]|[0-9][-/][0-9]", cell):
        return False
    return not re.fullmatch(r"[0-9A-Z.]+", cell) or len(cell) not in set(map(len, column))


def columns_under_header(grid: Grid) -> NamedColumns:
    """Takes the first row out of the grid, as the header."""
    line, names = grid.lines.pop(0), grid.rows.pop(0)
    if not grid.rows:
        raise at_line(grid.source, line, _NO_HISTORY)
    last_rows = grid.rows[-200:]
    # R leaves the column of row names without a heading.
    if len(names) == max(map(len, last_rows)) - 1 and any(row[-1] for row in last_rows if len(row) > len(names)):
        names = ["", *names]
    columns = grid.columns()
    if any(map(any, columns[len(names) :])):
        row = next(k for k, cells in enumerate(grid.rows) if any(cells[len(names) :]))
        problem = (
            f"this row has more cells than the header's {len(names)}. Put quotes round text that holds the separator."
        )
        raise grid.error(row, problem)
    columns = columns[: len(names)] + [[""] * len(grid.rows)] * (len(names) - len(columns))
    if names[0] == "" and len(set(columns[0])) == len(grid.rows):
        # Row names are dropped, unless they are the histories, as in a table of counts from R.
        elsewhere = any(map(HISTORY.fullmatch, names)) or numbered_runs(names)
        holds_histories = is_history_column(columns[0]) and not is_serial(columns[0]) and not elsewhere
        names, columns = (["ch", *names[1:]], columns) if holds_histories else (names[1:], columns[1:])
    return NamedColumns(line, names, columns, grid)
