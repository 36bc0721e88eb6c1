"""What the cells of one column look like: event codes, whole histories, or the labels of animals."""

import re
from collections.abc import Sequence
from itertools import pairwise

BLANKS = frozenset({"", ".", "na", "nan", "n/a", "#n/a"})


def is_event_column(column: Sequence[str]) -> bool:
    """Nearly all of its cells are one code, so that a slip in one of them is reported as such."""
    return sum(len(cell) == 1 or cell in ("NA", "") for cell in column) >= 0.9 * len(column) and any(column)


def is_history_column(column: Sequence[str]) -> bool:
    sample = [cell.replace(" ", "") for cell in column[:500]]
    symbols = set("".join(sample))
    return len({*map(len, sample)}) == 1 and len(sample[0]) > 2 and "0" in symbols and len(symbols) < 7


def is_serial(column: Sequence[str]) -> bool:
    """Whether most cells end in a number that is one more than the last, as row numbers and rings do."""
    ends = [int(found[0]) for cell in column[:500] if (found := re.search("[0-9]{1,9}$", cell[-9:]))]
    steps = sum(after == before + 1 for before, after in pairwise(ends))
    return len(ends) == len(column[:500]) > 2 and steps > 0.8 * (len(ends) - 1)


def is_staggered(column: Sequence[str]) -> bool:
    """Some cells begin with 0 and some do not, as histories do when animals enter at different times."""
    return len({cell.startswith("0") for cell in column}) > 1


def is_varied(column: Sequence[str]) -> bool:
    """It has more kinds of character than a study has events, and few zeros."""
    symbols = "".join(column)
    return len(set(symbols)) > 7 and symbols.count("0") < len(symbols) / 4


def are_labels(column: Sequence[str]) -> bool:
    """Rings run on from one another or use every digit, above all in last place. Histories do neither."""
    labels = sorted(set(column), key=lambda label: (len(label), label))
    if is_serial(labels) and "0" not in labels:
        return True
    only_last = set("".join(labels)) - set("".join(label[:-1] for label in labels)) - {"0", "1"}
    return len(labels[-1]) > 2 and not is_staggered(labels) and (is_varied(labels) or len(only_last) > 1)
