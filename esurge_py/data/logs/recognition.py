"""Recognising a log, so that its rings are never taken for histories, and the flags that would read it."""

import re
from collections import Counter
from typing import NoReturn

from esurge_py.base.errors import at_line
from esurge_py.base.shell import command_line
from esurge_py.data.appearance import are_labels, is_event_column, is_history_column, is_staggered
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.dates import YEAR, is_date
from esurge_py.data.headings import ANIMAL, DATE_PARTS, WHEN

_SAMPLE = 2000


def recognise(file: DataFile) -> Match:
    columns = _sample(file)
    found = _is_log_with_header(file.columns.names, columns) if file.top.has_header else _is_bare_log(columns)
    return Match.LIKELY if found else Match.NO


def refuse(file: DataFile) -> NoReturn:
    way_out = "put them under the heading 'ch'" if file.top.has_header else "give --format histories"
    raise at_line(
        file.source,
        file.grid.lines[file.top.titles],
        "this is a log of captures, with an animal and a time in each row. To read it, name those columns, as in "
        f"{_likely_flags(file)}. If the file holds histories after all, {way_out}.",
    )


def _likely_flags(file: DataFile) -> str:
    columns = _sample(file)
    if file.top.has_header:
        names = file.columns.names
    else:
        # secr writes its header in a comment.
        comments = [row[1:] for row in file.grid.rows[:50] if row[0] == "#" and len(row) == len(columns) + 1]
        names = comments[-1] if comments else [str(k) for k in range(1, len(columns) + 1)]
    if len(columns) < 2:
        return "--id ring --when date"
    dated = [_are_times(column) and not YEAR.fullmatch(max(column[:200], key=len)[:5]) for column in columns]
    variety = [len(set(column)) for column in columns]

    def like_a_time(k: int) -> tuple[bool, ...]:
        counted = all(re.fullmatch("[0-9]{1,3}", cell) for cell in columns[k])
        called = bool(WHEN.search(names[k]))
        return not ANIMAL.fullmatch(names[k]), variety[k] > 1, dated[k], _are_times(columns[k]), called, counted

    when = max(range(len(columns)), key=lambda k: (like_a_time(k), -variety[k] if names[k].isdigit() else 0))
    others = [k for k in range(len(columns)) if k != when]
    animal = max(others, key=lambda k: (bool(ANIMAL.fullmatch(names[k])), not dated[k], variety[k]))
    parts = [name for part in DATE_PARTS.values() for name in names if part.search(name.lower())]
    in_parts = len(parts) == len(set(parts)) == len(DATE_PARTS) and not dated[when]
    flags = ["--id", names[animal], "--when", ",".join(parts) if in_parts else names[when]]
    if dated[when] or in_parts:
        return f"{command_line(flags)} --per year (or month, week or day)"
    return command_line(flags)


def _sample(file: DataFile) -> list[list[str]]:
    """The top of each column."""
    if file.top.has_header:
        return [column[:_SAMPLE] for column in file.columns.cells]
    rows = file.grid.rows[file.top.titles :][:_SAMPLE]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    return list(map(list, zip(*(row for row in rows if len(row) == width), strict=True)))


def _is_log_with_header(names: list[str], columns: list[list[str]]) -> bool:
    """Animals that come again beside a time; or labels and times with nothing that could be a history."""
    times = [k for k, name in enumerate(names) if WHEN.search(name) or _are_times(columns[k])]
    called = [k for k, name in enumerate(names) if ANIMAL.fullmatch(name)]
    if any(_repeats(columns[k]) and set(times) - {k} for k in called):
        return True
    labels = [k for k, column in enumerate(columns) if k not in times and (k in called or are_labels(column))]
    histories = [k for k, column in enumerate(columns) if k not in times + labels and is_history_column(column)]
    if histories or _has_occasions(columns):
        return False
    return bool(labels and (times or any(_repeats(columns[k]) for k in set(called) & set(labels))))


def _is_bare_log(columns: list[list[str]]) -> bool:
    """The animal comes first, or second after a time or the study's name."""
    if len(columns) < 2 or _has_occasions(columns) or len(columns[0]) < 3:
        return False
    if all(map(is_event_column, columns[:2])) and "0" in columns[0] + columns[1]:
        return False
    first = set(columns[0])
    samples = _repeats(columns[0]) and all(re.fullmatch("[1-9][0-9]?|.*[a-z]{2}.*", cell) for cell in first)
    preamble = samples or _are_times(columns[0])
    return _is_animal_and_time(columns, 0) or (preamble and _is_animal_and_time(columns, 1))


def _is_animal_and_time(columns: list[list[str]], place: int) -> bool:
    """Whether this column labels the animals, and another holds dates, years or the numbers of occasions."""
    animals, others = columns[place], columns[:place] + columns[place + 1 :]
    if _are_times(animals) and (place or any(map(_are_times, others[1:]))):
        return False
    if any(is_history_column(other) and is_staggered(other) and not _are_times(other) for other in others[:1]):
        return False
    labels = are_labels(animals)
    for other in others:
        once_each = _repeats(animals) and len(set(zip(animals, other, strict=True))) >= 0.9 * len(animals)
        if _are_times(other):
            # Years straight after a history would be taken for its counts, so less is asked of the labels.
            unlike_histories = len(set("".join(animals))) > 4 or bool(YEAR.fullmatch(other[0]))
            found = labels or (once_each and other is others[0] and unlike_histories and not is_staggered(animals))
        else:
            numbered = all(re.fullmatch("[1-9][0-9]{0,2}", cell) for cell in other)
            found = numbered and once_each and labels and (len(set(animals)) >= 5 or len(animals[0]) > 3)
        if found:
            return True
    return False


def _are_times(column: list[str]) -> bool:
    cells = set(column[:200]) - {"", "NA"}
    return bool(cells) and (all(map(YEAR.fullmatch, cells)) or all(map(is_date, cells)))


def _repeats(column: list[str]) -> bool:
    return len(set(column)) < len(column)


def _has_occasions(columns: list[list[str]]) -> bool:
    return sum(is_event_column(column) and "0" in column for column in columns) > 2
