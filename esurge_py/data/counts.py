"""Telling the count columns from the covariates: by their cells where there is no header, else by their names."""

from collections.abc import Callable

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, plural, shorten
from esurge_py.base.text import to_number
from esurge_py.data.appearance import is_serial
from esurge_py.data.headings import COUNT, LIKE_A_COUNT
from esurge_py.data.text_table import TELLING_ROWS, TextTable


def leading_counts(table: TextTable, numbers: list[Array | None]) -> int:
    """How many leading columns are counts. `numbers` holds None for a column of text.

    The answer is given only where the other readings are absurd; otherwise the user is asked.
    """
    numeric = next((k for k, column in enumerate(numbers) if column is None or np.isnan(column).any()), len(numbers))
    if table.stated_groups and table.stated_groups <= numeric:
        return table.stated_groups
    following = numbers[numeric] if numeric < len(numbers) else None
    if following is not None and not any((np.nan_to_num(c) % 1).any() for c in numbers[: numeric + 1] if c is not None):
        # Whole numbers with blanks: a covariate, or counts in which a spreadsheet left the zeros out.
        raise _ambiguous(table, numeric, numeric + 1)
    if numeric <= 1:
        return numeric
    values = np.column_stack(numbers[:numeric])  # type: ignore[arg-type]
    whole = (values == values.round()).all(axis=0)
    integers = int(np.argmin(np.append(whole, False)))
    filled = np.cumsum(values[:, :integers] != 0, axis=1)
    if integers and (filled[:, -1] <= 1).all():
        return integers
    one_each = [g for g in range(1, integers) if (abs(values[:, :g]).sum(axis=1) == 1).all()]
    if one_each and len(values) >= TELLING_ROWS:
        # Each row is already one animal in one group. Only a column of small numbers could be another group.
        if np.median(abs(values[:, one_each[-1]])) > 3:
            return one_each[-1]
    elif integers == len(numbers) and not (one_each and len(values) > 2) and _pooled(table, values):
        return integers
    raise _ambiguous(table, one_each[0] if one_each else 1, max(integers, 2) if integers else numeric)


def _pooled(table: TextTable, values: Array) -> bool:
    """Whether histories hardly repeat, as in a table of counts. With a covariate they would."""
    keys = set(zip(table.histories, values.min(axis=1) < 0, strict=True))
    return len(keys) >= 0.9 * len(values) or bool(((values != 0).sum(axis=1) <= 1).mean() > 0.8)


def _ambiguous(table: TextTable, fewest: int, most: int) -> InputError:
    columns = len(table.columns)

    def reading(groups: int) -> str:
        return f"--groups {groups} for {plural(groups, 'group')} and {plural(columns - groups, 'covariate')}"

    return table.error(
        0,
        f"the file does not say which of the {columns} columns after the history are counts of groups and "
        f"which are individual covariates, and more than one reading fits. Give {reading(fewest)}, or "
        f"{reading(most)}.",
    )


def named_counts(table: TextTable, groups: int | None, error: Callable[[str], InputError]) -> list[int]:
    """`error` places a problem at the header."""
    names = table.names or []

    def question(column: int, reason: str) -> InputError:
        return error(
            f"'{shorten(names[column])}' may be a count of animals, or a covariate: {reason}. Call a count column "
            "'freq' (several: freq_1, freq_2), or give --groups 0 if each row is one animal."
        )

    if groups == 0:
        return []
    if counts := [k for k, name in enumerate(names) if COUNT.fullmatch(name)]:
        for column in counts if groups is None and len(table.lines) >= TELLING_ROWS else []:
            if reason := _unlike_a_count(table, column):
                problem = f"'{shorten(names[column])}' is named like a count of animals, but {reason}."
                raise error(f"{problem} Rename it, or give --groups {len(counts)} if it is one.")
        return counts
    suspects = _possible_counts(table)
    if len(suspects) == groups:
        return suspects
    if groups and groups > 1:
        leading = table.columns[:groups]
        numeric = len(leading) == groups and all(to_number(cell) is not None for c in leading for cell in set(c))
        return list(range(groups)) if numeric else []
    if suspects:
        raise question(suspects[-1], "no row is repeated, as in a table of counts")
    if groups and table.columns and _is_whole(table.columns[0]) and not is_serial(table.columns[0]):
        raise question(0, "--groups 1 does not say which")
    return []


def _unlike_a_count(table: TextTable, column: int) -> str:
    cells = table.columns[column]
    seen = (str(sum(code not in "0." for code in history)) for history in table.histories)
    if len(set(cells)) > 1 and all(map(str.__eq__, seen, cells)):
        return "it equals the number of encounters in every row"
    if is_serial(cells):
        return "it numbers the rows"
    numbers = [to_number(cell) or 0 for cell in set(cells)]
    others = (set(other) for other in table.columns if other is not cells)
    if (
        max(numbers) > 1
        and len(set(table.histories)) < len(cells) / 4
        and any(len(values) == len(cells) and to_number(min(values)) is None for values in others)
    ):
        return "each row seems to be one named animal"
    narrow = len(numbers) > len(cells) / 2 and max(numbers) < 2 * min(numbers)
    return "its values look like a measurement" if narrow else ""


def _is_whole(column: list[str]) -> bool:
    return all(cell.lstrip("-").isdigit() for cell in set(column))


def _possible_counts(table: TextTable) -> list[int]:
    """Columns of whole numbers beside which each history comes once for each kind of animal."""
    rows, names = len(table.lines), table.names or []
    levels = [set(column) for column in table.columns]
    kinds = [k for k, values in enumerate(levels) if len(values) <= max(rows / 2, 2)]

    def pooled(column: int) -> bool:
        keys = zip(table.histories, *(table.columns[k] for k in kinds if k != column), strict=True)
        return len(set(keys)) == rows

    whole = [k for k, column in enumerate(table.columns) if _is_whole(column) and not levels[k] <= {"0", "1"}]
    if called := [
        k for k in whole[:50] if LIKE_A_COUNT.fullmatch(names[k]) and not is_serial(table.columns[k]) and pooled(k)
    ]:
        return called
    labels = [k for k, values in enumerate(levels) if len(values) == rows > TELLING_ROWS]
    if any(k not in whole or is_serial(table.columns[k]) for k in labels):
        return []
    return [k for k in whole[:50] if pooled(k)]
