"""Files of external covariates: their number, then each one's length and values."""

import re

from esurge_py.base.errors import at_line, plural, shorten
from esurge_py.base.text import THOUSANDS_OR_DECIMAL, filled_lines, maybe_thousands, plain, to_number

Covariates = tuple[tuple[float, ...], ...]
_LAYOUT = "Give the number of covariates on line 1; then, for each, its length on one line and its values below."


def parse_covariates(text: str, source: str) -> Covariates:
    """Either each length stands before its values, or all the lengths stand together on the second line."""
    lines = filled_lines(plain(text))
    if len(lines) > 1 and re.search(r"[^\W\d]{2}", lines[0][1]):
        lines = lines[1:]
    # A comma separates values only where it cannot be a decimal comma.
    commas_separate = any(re.search(r",[^\s;]*,|,(\s|$)|\.[^\s;]*,|,[^\s;]*[-.]", line) for _, line in lines)
    words = {word: number for number, line in lines for word in re.findall(r'[^\s;"]+', line)}
    if (
        not commas_separate
        and (word := maybe_thousands(words, ","))
        and any(re.fullmatch("[0-9]{3}", w) for w in words)
    ):
        raise at_line(source, words[word], f"'{word}' {THOUSANDS_OR_DECIMAL}")
    rows = [(number, _numbers(line, commas_separate, source, number)) for number, line in lines]
    values = [(number, value) for number, row in rows for value in row]
    if len(values) < 3:
        raise at_line(source, lines[-1][0] if lines else 1, f"this is too short for a covariate file. {_LAYOUT}")
    count = _whole(values[0], "number of covariates", source)
    together = count > 1 and len(rows) > 1 and len(rows[0][1]) == 1 and len(rows[1][1]) == count
    position, covariates = 1 + count if together else 1, []
    for index in range(count):
        if position >= len(values):
            raise at_line(source, values[-1][0], f"the file ends before covariate {index + 1} of {count}. {_LAYOUT}")
        length = _whole(values[1 + index if together else position], "length of a covariate", source)
        if not together:
            position += 1
        covariates.append(tuple(value for _, value in values[position : position + length]))
        position += length
        if len(covariates[-1]) < length:
            found = plural(len(covariates[-1]), "value")
            raise at_line(source, values[-1][0], f"covariate {index + 1} has {found}, not {length}. {_LAYOUT}")
    if position < len(values):
        raise at_line(source, values[position][0], f"there are more values than announced. {_LAYOUT}")
    return tuple(covariates)


def _numbers(line: str, commas_separate: bool, source: str, number: int) -> list[float]:
    values = []
    for word in re.findall(r'[^\s;,"]+' if commas_separate else r'[^\s;"]+', line):
        if (value := to_number(word)) is None:
            raise at_line(source, number, f"'{shorten(word)}' is not a number. {_LAYOUT}")
        values.append(value)
    return values


def _whole(entry: tuple[int, float], role: str, source: str) -> int:
    line, value = entry
    if value < 1 or value != int(value):
        raise at_line(source, line, f"{value:g} stands where the {role} belongs. {_LAYOUT}")
    return int(value)
