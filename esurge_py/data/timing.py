"""What the headings of the occasions say of their order and spacing. A model takes them left to right, evenly."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from esurge_py.base.errors import Note, at_line, shorten
from esurge_py.base.shell import quoted
from esurge_py.data import dates
from esurge_py.data.dismissible import doubt
from esurge_py.data.notations.choice import notation_for
from esurge_py.data.options import DataOptions

# Each unit's length in days, and by how many days an interval may miss a whole number of them.
_UNITS = {"year": (365.25, 36), "month": (30.44, 6), "week": (7, 0)}
REARRANGED = "the occasions were put in order of date"


def order_of_occasions(names: list[str], source: str, line: int, options: DataOptions) -> tuple[list[int], list[Note]]:
    """The columns in order of time, and what the user should know. Only full dates are ever rearranged."""
    standing = list(range(len(names)))
    numbers = heading_numbers(names)
    calendars = {} if are_seasons(numbers) or _come_round(names) else dates.readings(names)
    orders = {name: sorted(standing, key=days.__getitem__) for name, days in calendars.items()}
    notes = []
    problem = _doubtful_order(names, orders) if orders else _misplaced(names, numbers) or _unreadable(names, numbers)
    if "occasion-order" in options.dismiss:
        if problem or (orders and standing not in orders.values()):
            notes.append(Note(f"{source}: the occasions are taken from left to right, whatever their headings say."))
        order = standing
    elif problem:
        raise at_line(source, line, f"{problem} If they are in order of time already, give --dismiss occasion-order.")
    else:
        order = standing if standing in orders.values() else next(iter(orders.values()), standing)
    if order != standing:
        ends = f"'{shorten(names[order[0]])}' to '{shorten(names[order[-1]])}'"
        notes.append(Note(f"{source}: {REARRANGED}, from {ends}."))
    if calendars:
        spacings = {name: date_gaps(sorted(days)) for name, days in calendars.items() if orders[name] == order}
    else:
        spacings = {"": _steps(numbers)}
    notation = notation_for(options)
    spacings = {name: (notation.intervals(gaps), unit) for name, (gaps, unit) in spacings.items()}
    # If the dates are even in one reading, that is no accident.
    if spacings and all(lengths for lengths, _ in spacings.values()):
        notes.append(_uneven(spacings, source, options))
    return order, notes


def full_dates(headings: list[str]) -> list[tuple[date, ...]]:
    """Each reading of them as dates with a year. Without one, 13.1 is as likely a session and its visit."""
    return [tuple(days) for name, days in dates.readings(headings).items() if dates.has_year(name)]


def out_of_order(headings: list[str]) -> str:
    """The first two that do not run forwards, in words. Numbers may start again once, as in det993, det001."""
    numbers = heading_numbers(headings)
    readings: Sequence[Sequence[Any]] = [] if are_seasons(numbers) else full_dates(headings)
    falls = min(([k for k in range(1, len(own)) if own[k] < own[k - 1]] for own in readings or [numbers]), key=len)
    starts_again = numbers and len(falls) == 1 and numbers[-1] < numbers[0] and len(set(map(len, headings))) == 1
    if not falls or (starts_again and not readings):
        return ""
    return f"'{shorten(headings[falls[0]])}' stands after '{shorten(headings[falls[0] - 1])}'"


def occasion_names(headings: list[str]) -> tuple[str, ...]:
    """What users would call occasions that are headed by years or dates. Empty for other headings."""
    numbers = heading_numbers(headings)
    calendars = set(full_dates(headings))
    if are_seasons(numbers):
        names = [season_name(time[0]) for time in numbers]
    elif numbers and all(len(time) == 1 and dates.YEAR.fullmatch(str(time[0])) for time in numbers):
        names = [str(time[0]) for time in numbers]
    elif len(calendars) == 1:
        days = calendars.pop()
        has_days = any(day.day > 1 for day in days) or len(re.findall("[0-9]+", headings[0])) > 2
        names = [str(day) if has_days else f"{day:%Y-%m}" for day in days]
    else:
        names = headings if calendars else []
    return tuple(names) if len(set(names)) == len(headings) else ()


def season_name(year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}"


def heading_numbers(names: list[str]) -> list[tuple[int, ...]]:
    """The numbers in headings that are otherwise alike, if they can be sorted: y1, 2001, or 2001_2."""
    digits = [re.findall("[0-9]{1,9}", name) for name in names]
    alike = len({tuple(re.split("[0-9]{1,9}", name)) for name in names}) == 1
    if not alike or not digits[0] or (len(digits[0]) > 1 and len(digits[0][0]) != 4):
        return []
    times = [tuple(map(int, numbers)) for numbers in digits]
    if all(len(numbers[0]) == 2 for numbers in digits) and times[0][0] > times[-1][0] + 50:
        return [(time[0] + 100 if time[0] < times[0][0] else time[0],) for time in times]  # 98, 99, 00
    return times


def are_seasons(numbers: list[tuple[int, ...]]) -> bool:
    """2001-02 and 2002-03 are winters, not February and March."""
    return bool(numbers) and all(len(time) == 2 and (time[1] - time[0]) % 100 == 1 for time in numbers)


def _come_round(names: list[str]) -> bool:
    """Months without a year that come round again do not tell the time."""
    return len(set(names)) < len(names) and not any(map(dates.is_date, names))


def _misplaced(names: list[str], times: Sequence[tuple[int, ...]]) -> str:
    for late in range(1, len(times)):
        if times[late] < times[late - 1]:
            pair = f"'{shorten(names[late])}' stands after '{shorten(names[late - 1])}'"
            return f"the occasion {pair}. Put the columns in order of time."
    return ""


def _unreadable(names: list[str], numbers: list[tuple[int, ...]]) -> str:
    """One impossible date, or two forms mixed, must not switch off the checks on the rest."""
    mostly_dates = 2 * sum(map(dates.is_date, names)) > len(names)
    if numbers or not mostly_dates or not all(re.search("[0-9]", name) for name in names):
        return ""
    return "the occasions' dates are not all real dates of one form. Write them year first, as in 2020-05-31."


def _doubtful_order(names: list[str], orders: dict[str, list[int]]) -> str:
    """A reading under which the columns are in order is believed, unless sorting them as text would do the same."""
    standing = list(range(len(names)))
    # 20.05.08 seldom begins with its year, so that reading is no rival to one that is in order.
    rivals = [order for name, order in orders.items() if name != "year first" and dates.has_year(name)]
    if standing in orders.values() and (names != sorted(names) or all(order == standing for order in rivals)):
        return ""
    first = next(iter(orders.values()))
    if any(order != first for order in orders.values()):
        return (
            f"dates such as '{shorten(names[0])}' can be read {' or '.join(orders)}, and the order of the occasions "
            "depends on it. Write them year first, as in 2020-05-31."
        )
    if all(map(dates.has_year, orders)):
        return ""
    return _misplaced(names, [(first.index(column),) for column in standing])


def _steps(numbers: list[tuple[int, ...]]) -> tuple[list[float], str]:
    """The gaps between numbered occasions, or none if they are even."""
    if not numbers or (len(numbers[0]) > 1 and not are_seasons(numbers)) or numbers[0][0] > 9999:
        return [], ""
    gaps: list[float] = [after[0] - before[0] for before, after in pairwise(numbers)]
    return gaps if len(set(gaps)) > 1 and min(gaps) >= 0 else [], ""


def date_gaps(days: list[date]) -> tuple[list[float], str]:
    """The gaps between dates in the largest unit that suits them, or none if they only wander as fieldwork does."""
    gaps: list[float] = [(after - before).days for before, after in pairwise(days)]
    mean = sum(gaps) / len(gaps)
    leeway = 0.15 * mean if mean < 25 else max(10, 0.05 * mean)
    if all(abs(gap - mean) <= leeway for gap in gaps):
        return [], ""
    for unit, (length, miss) in _UNITS.items():
        whole: list[float] = [round(gap / length) for gap in gaps]
        if min(whole) > 0 and all(abs(gap - n * length) <= miss for gap, n in zip(gaps, whole, strict=True)):
            return whole if len(set(whole)) > 1 else [], unit
    if mean > 180:
        return [round(gap / 365.25, 3) for gap in gaps], "year"
    return gaps, "day"


def _uneven(spacings: dict[str, tuple[list[float], str]], source: str, options: DataOptions) -> Note:
    choices: dict[str, str] = {}
    for reading, (lengths, unit) in spacings.items():
        typed = " ".join(f"{length:g}" for length in lengths)
        choices.setdefault(f"--intervals {quoted(typed)}" + (f" for survival per {unit}" if unit else ""), reading)
    advice = next(iter(choices))
    if len(choices) > 1:
        advice = ", or ".join(f"{choice} if the dates are {reading}" for choice, reading in choices.items())
    text = f"{source}: by their headings, the occasions are not evenly spaced. Give the model {advice}."
    otherwise = "the spacing does not matter, as in a closed population"
    return doubt("uneven-occasions", text, otherwise, options, settled_by="intervals")
