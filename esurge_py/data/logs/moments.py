"""A log's dates and times of day as numbers. One order of day, month and year must fit the whole column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import shorten
from esurge_py.data import dates
from esurge_py.data.headings import DATE_PARTS
from esurge_py.data.logs.log import CodedColumn
from esurge_py.data.logs.packed_table import LogTable
from esurge_py.data.noted_rows import NotedRows

_TIME = re.compile(r"(?P<time>[ T_][0-9]{1,2}[:h][0-9]{2})")
_DAY_NUMBER = re.compile(r"[2-5][0-9]{4}(?P<time>[.,][0-9]+)")
_CLOCK = re.compile(r"([0-9]+)[:h]([0-9]+):?([0-9]{2})?[.0-9]* ?([ap]m)?")
_OTHER_WORDS = re.compile(r"st|nd|rd|th|of|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
# In the letters of `dates.read_as`. The first need no order, and the last have no day.
_EVIDENT = ("Ymd", "Ybd", "dbY", "dby", "bdY", "bdy")
_BY_ORDER = {"dmy": ("dmY", "dmy"), "mdy": ("mdY", "mdy"), "ymd": ("ymd",)}
_MONTHS_ONLY = ("YM", "Yb", "bY", "MY")

# The date that each text stands for, if any.
Reading = dict[str, date | None]


@dataclass(frozen=True)
class Days:
    """Each row's `day`, as `date.toordinal` counts, or NaN. With `months_only`, each is the first of its month."""

    day: Array
    months_only: bool = False


def in_calendar_order(when: str) -> str:
    """'day,month,year' as 'year,month,day', if the columns' names tell which is which."""
    names = when.split(",")
    found = [[name for name in names if words.search(name.strip().lower())] for words in DATE_PARTS.values()]
    ordered = [own[0] for own in found if len(own) == 1]
    return ",".join(ordered) if sorted(ordered) == sorted(names) else when


def date_parts(table: LogTable, places: list[int]) -> list[list[str]]:
    """Columns that are named year, month and day leave no doubt of their order, once the year has four digits."""
    parts = table.columns(places)
    named = (words.search(table.names[k].lower()) for words, k in zip(DATE_PARTS.values(), places, strict=False))
    if len(parts) < 2 or not all(named):
        return parts
    columns = [CodedColumn.of(part).mapped(lambda cell: re.sub(r"[.,]0$", "", cell.strip())) for part in parts]
    columns[0] = columns[0].mapped(_full_year)
    return [np.array(column.values, object)[column.index].tolist() for column in columns]


def _full_year(text: str) -> str:
    return str(dates.full_year(int(text))) if re.fullmatch("[0-9]{1,2}", text) else text


def split_times(cells: list[str]) -> tuple[CodedColumn, Array]:
    """Each cell without its time of day, and that time as a share of the day."""
    written = CodedColumn.of(cells)
    days, clocks = [], []
    for value in written.values:
        found = _TIME.search(value) or _DAY_NUMBER.fullmatch(value)
        cut = found.start("time") if found else len(value)
        days.append(value[:cut].rstrip(" ,"))
        clocks.append(value[cut:])
    day, clock = CodedColumn.of(days), CodedColumn.of(clocks)
    shares = np.array([_share_of_day(text) for text in clock.values])
    return CodedColumn(day.values, day.index[written.index]), shares[clock.index[written.index]]


def read_days(days: CodedColumn, log: NotedRows, needed: bool) -> Days | None:
    """None if the values are not dates, unless dates are `needed`."""
    texts = days.filled
    if all(_month(text, log) for text in texts):
        return Days(_ordinals(days, {text: _month(text, log) for text in texts}), months_only=True)
    evident = {text: dates.spreadsheet_day(text) or _read(text, _EVIDENT) for text in texts}
    rest = [text for text in texts if not evident[text]]
    orders = [log.options.date_order] if log.options.date_order else list(_BY_ORDER)
    readings = {order: {text: _read(text, _BY_ORDER[order]) for text in rest} for order in orders}
    unread = {order: [text for text in rest if not reading[text]] for order, reading in readings.items()}
    best = min(orders, key=lambda order: len(unread[order]))
    if not needed and 2 * len(unread[best]) > len(texts):
        return None
    if unread[best]:
        order = f" in the order {best}" if len(unread[best]) < len(rest) or log.options.date_order else ""
        raise log.error(
            days.first_row(unread[best][0]),
            f"'{shorten(unread[best][0])}' is not a date{order}. Correct it, as in 2020-05-31, or leave it blank.",
        )
    _check_one_reading({order: readings[order] for order in orders if not unread[order]}, days, log)
    if rest:
        log.note(f"dates are read in the order {best}, so '{rest[0]}' is {readings[best][rest[0]]}.")
        _check_not_swapped(evident, readings[best], days, log)
    return Days(_ordinals(days, evident | readings[best]))


def _read(text: str, orders: Sequence[str]) -> date | None:
    """A word that is passed over could be a month in another language, so only known ones are."""
    words = re.findall(r"[^\W\d_]+", text.lower())
    if len(text) > 40 or not all(dates.month_number(word) or _OTHER_WORDS.fullmatch(word) for word in words):
        return None
    return next((found for order in orders if (found := dates.read_as(text, order))), None)


def _month(text: str, log: NotedRows) -> date | None:
    """2020/5 may be a fifth visit, unless the column's name says that it is a month."""
    is_named = any(DATE_PARTS["m"].search(name.lower()) for name in log.options.when)
    return _read(text, (*_MONTHS_ONLY, "Ym") if is_named else _MONTHS_ONLY)


def _share_of_day(text: str) -> float:
    if text.startswith((".", ",")):
        return float(f"0.{text[1:]}")
    if not (found := _CLOCK.search(text.lower())):
        return 0.0
    hour = int(found[1])
    if found[4]:
        hour = hour % 12 + (12 if found[4] == "pm" else 0)
    return (hour * 3600 + int(found[2][:2]) * 60 + int(found[3] or 0)) / 86_400


def _ordinals(days: CodedColumn, found: Reading) -> Array:
    return days.as_numbers({text: day.toordinal() for text, day in found.items() if day})


def _check_one_reading(readings: dict[str, Reading], days: CodedColumn, log: NotedRows) -> None:
    for text in next(iter(readings.values())):
        if len({reading[text] for reading in readings.values()}) > 1:
            choices = ", or ".join(f"--date-order {order} for {found[text]}" for order, found in readings.items())
            raise log.error(days.first_row(text), f"'{text}' can be read in more than one way. Give {choices}.")


def _check_not_swapped(evident: Reading, rest: Reading, days: CodedColumn, log: NotedRows) -> None:
    """A spreadsheet set to another order converts the dates that it can, wrongly, and leaves the others as text."""
    converted = [day.day for day in evident.values() if day]
    if converted and max(converted) <= 12 < min(day.day for day in rest.values() if day):
        text = (
            "these dates are written unlike the others, and they alone fall on days 1 to 12. A spreadsheet has "
            "probably swapped their day and month. Correct them."
        )
        log.doubt("swapped-dates", text, "the dates are right", days.where(evident.get))
