"""Rows that look like animals and are not: labels in place of histories, and one animal in several rows."""

import re
from collections import Counter

from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural, shorten
from esurge_py.base.naming import find_name
from esurge_py.base.shell import command_line
from esurge_py.data.appearance import BLANKS, is_serial, is_varied
from esurge_py.data.headings import ANIMAL, WHEN
from esurge_py.data.text_table import TELLING_ROWS, TextTable

FIRST_COLUMN_NOT_HISTORY = (
    "the first column seems to describe the animal, and the history to follow it. Remove that column, put it in a "
    "/* comment */, or add a header that calls the history 'ch' or its occasions y1, y2, ..."
)


def check_not_labels(table: TextTable) -> None:
    """Without a header, rings or row numbers in front would be read as the histories, and the histories as counts."""
    if table.names is not None or not table.columns or not isinstance(table.histories[0], str):
        return
    first, second = [str(history) for history in table.histories[:500]], table.columns[0][:500]
    labels = len(set(first)) == len(first) and (is_serial(first) or is_varied(first))
    padded = len(set(second)) > 1 and any(re.fullmatch("0[0-9]{2,}", cell) for cell in second)
    alike = len(set(map(len, second))) == 1 and len(second[0]) > 2
    following = list(zip(*(column[:500] for column in table.columns[:3]), strict=True))
    codes = len(table.columns) > 2 and all(len(cell) == 1 for row in following for cell in row)
    if (padded and alike and (labels or not any(history[:1] == "0" for history in first))) or (
        labels and ((alike and "0" in "".join(second)) or (codes and any(row.count("0") < 2 for row in following)))
    ):
        raise table.error(0, FIRST_COLUMN_NOT_HISTORY)


def check_one_row_each(table: TextTable, released: Array) -> None:
    """Warn if a column that identifies the animals repeats among the `released` rows.

    The others are losses, after which an animal may rightly start again in a new row.
    """
    for column, name in enumerate(table.names or ()):
        cells, called = table.columns[column], ANIMAL.fullmatch(name) or find_name(name, table.options.id) is not None
        if column in table.counts or (table.counts and not called):
            continue
        rows = [row for row in released.tolist() if cells[row].lower() not in BLANKS]
        times = Counter(cells[row] for row in rows)
        if len(times) == len(rows) or len(times) < 2:
            continue
        # Where a history was joined to each of an animal's captures, the same label has the same history.
        copied = len({(cells[row], table.histories[row]) for row in rows}) == len(times)
        if called:
            identifies = copied or len(times) >= min(TELLING_ROWS, len(rows) / 3)
        else:
            repeated = sum(count > 1 for count in times.values())
            identifies = copied and repeated >= TELLING_ROWS and 1 < len(set(table.histories)) < len(times)
        if identifies:
            label = next(label for label, count in times.items() if count > 1)
            second = [row for row in rows if cells[row] == label][1]
            problem = (
                f"'{shorten(label)}' comes again in '{shorten(name)}', which has {len(times):,} different values in "
                f"{plural(len(rows), 'row')}. Every row is counted as a new animal, so give each animal one row."
            )
            if when := next((other for other in table.names or () if WHEN.search(other)), None):
                problem += f" If each row is a capture, give {command_line(['--id', name, '--when', when])}."
            table.doubt("repeated-ids", problem, "the rows are different animals", second)
            return
