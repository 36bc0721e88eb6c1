"""Tables without a header: a history and its columns, or a matrix with one column an occasion."""

import re

import numpy as np

from esurge_py.base.errors import plural
from esurge_py.base.text import to_number
from esurge_py.data.appearance import is_event_column, is_history_column
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.delimited import Grid, without_zero_decimals
from esurge_py.data.lookalikes import FIRST_COLUMN_NOT_HISTORY
from esurge_py.data.options import DataOptions
from esurge_py.data.text_table import TELLING_ROWS, TextTable


def recognise_histories(file: DataFile) -> Match:
    return Match.NO if file.top.has_header or _opens_with_codes(_body(file)) else Match.POSSIBLE


def recognise_matrix(file: DataFile) -> Match:
    return Match.POSSIBLE if not file.top.has_header and _opens_with_codes(_body(file)) else Match.NO


def read_histories(file: DataFile) -> TextTable:
    return _histories(_body(file))


def read_matrix(file: DataFile) -> TextTable:
    return _matrix(_body(file), file.options, counted=False)


def read_rows(grid: Grid, options: DataOptions, counted: bool = False) -> TextTable:
    """Either of the two. `counted` means that there is known to be at least one count column."""
    return _matrix(grid, options, counted) if _opens_with_codes(grid) else _histories(grid)


def _body(file: DataFile) -> Grid:
    """Where the user says that there is no header, a row of numbers that looked like one is an animal."""
    top = file.top
    is_title = top.has_header and not all(cell.isdigit() for cell in file.grid.rows[top.titles])
    return file.grid.below(top.titles + 1 if is_title else top.titles)


def _opens_with_codes(grid: Grid) -> bool:
    return is_event_column(without_zero_decimals([row[0] for row in grid.rows]))


def occasion_columns(columns: list[list[str]], grid: Grid) -> list[str] | list[tuple[str, ...]]:
    for number, column in enumerate(columns, 1):
        if "" in column:
            problem = f"occasion {number} is empty. Write 0 for not seen, or '.' if the animal could not be observed."
            problem += " Or give --recode blank=unseen, or --recode blank=unobserved."
            raise grid.error(column.index(""), problem)
    if _ends_in_totals(columns):
        raise grid.error(-1, "this row holds the totals of the columns above it. Remove it.")
    return list(zip(*(["." if cell == "NA" else cell for cell in column] for column in columns), strict=True))


def _ends_in_totals(columns: list[list[str]]) -> bool:
    def is_total(column: list[str]) -> bool:
        codes = [int(cell) for cell in column[:-1] if re.fullmatch("[0-9]{1,3}", cell)]
        return column[-1] in (str(sum(codes)), str(np.count_nonzero(codes)))

    return (
        len(columns[0]) > 3 and any(column[-1] not in column[:-1] for column in columns) and all(map(is_total, columns))
    )


def _histories(grid: Grid) -> TextTable:
    columns = grid.columns()
    if not is_history_column(columns[0]) and any(map(is_history_column, columns[1:2])):
        raise grid.error(0, FIRST_COLUMN_NOT_HISTORY)
    return TextTable(grid.source, grid.lines, "histories without a header", columns[0], columns[1:], notes=grid.notes)


def _matrix(grid: Grid, options: DataOptions, counted: bool) -> TextTable:
    columns = grid.columns()
    if len(columns) > 2 and (_is_covariate(columns[0]) and all(cell.isdigit() for cell in columns[1])):
        raise grid.error(0, FIRST_COLUMN_NOT_HISTORY)
    occasions = options.occasions or _occasions(columns, grid, options.groups, counted)
    if not 0 < occasions <= len(columns):
        problem = f"the rows have {plural(len(columns), 'column')}, too few for these --occasions and --groups."
        raise grid.error(0, problem)
    histories = occasion_columns(columns[:occasions], grid)
    return TextTable(grid.source, grid.lines, "a matrix of events", histories, columns[occasions:], notes=grid.notes)


def _occasions(columns: list[list[str]], grid: Grid, groups: int | None, counted: bool) -> int:
    """Where the events end. Counts and events can look alike, so what is in doubt is asked."""
    end = len(columns)
    while end > 1 and _is_covariate(columns[end - 1]):
        end -= 1
    events = next((k for k in range(end) if not is_event_column(columns[k])), end)
    if groups is not None:
        if end - groups > events and groups:
            return events
        if groups == 1 and not counted and columns[end - 1].count("0") > len(grid.rows) / 4 and events == end:
            raise grid.error(
                0, "--groups 1 makes the last column a count, but it is often 0. If it is an occasion, give --groups 0."
            )
        return end - groups
    if not events:
        raise grid.error(0, "the first column holds more than one code. Leave out --format.")
    values = np.array([[to_number(cell) or 0 for cell in column] for column in columns[:events]]).T
    telling, last = len(values) >= TELLING_ROWS, values[:, -1]
    if events == end and events > 2 and (last != 0).all():
        # Never being 0 marks a count only beside columns that are 0 at times, or if its values are not theirs.
        like_the_rest = not counted and set(last) <= set(values[:, :-1].flat) and len(set(last)) > 1
        if like_the_rest and (values != 0).all():
            return events
        repeated = len(np.unique(values[:, :-1], axis=0)) < 0.9 * len(values)
        stands_out = (values == 0).any() or last.max() > values[:, :-1].max() + 1
        if telling and stands_out and not (like_the_rest and repeated):
            return events - 1
    one_hot = any(((values[:, -g:] != 0).sum(axis=1) == 1).all() for g in range(2, min(events - 1, 12)))
    outsized = events > 1 and last.max() > values[:, :-1].max() > 0
    long_number = events > 1 and any(len(cell) > 1 and to_number(cell) is not None for cell in columns[events - 1])
    if outsized or long_number or (one_hot and telling) or (events == end and (counted or (last != 0).all())):
        raise grid.error(
            0,
            f"the file does not say where the occasions end and the counts begin among its {len(columns)} columns. "
            "Give --groups N if the last N columns are counts, or --groups 0 if every column is an occasion.",
        )
    return events


def _is_covariate(column: list[str]) -> bool:
    """Words, or decimals. A column of letters is an occasion only if some animal was missed."""
    words = sum(bool(re.search(r"[^\W\d]", cell)) and cell != "NA" for cell in column)
    decimals = sum(bool(re.search(r"[0-9][.,][0-9]", cell)) for cell in column)
    return ("0" not in column and words > len(column) / 2) or decimals > len(column) / 2
