"""The periods that can be a log's occasions, and the period of each row."""

import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, shorten
from esurge_py.base.shell import quoted
from esurge_py.data.logs.log import CodedColumn, Log
from esurge_py.data.timing import date_gaps, season_name

_EPOCH = date(1970, 1, 1).toordinal()
# Enough days on either side of the rows for their own periods and the one after.
_MARGIN = 800
_BUSY_MONTH = 0.02
CLOSING = "after"


@dataclass(frozen=True, kw_only=True)
class Periods:
    """In order of time. The last is no occasion: it closes the interval of the last recoveries.

    Attributes:
        start, end: Both included, on the scale of `Timeline.time`.
        position: In `unit`s of time, so that differences are intervals.
        declared: The user listed them, so each had field work.
        sessions: Each period's own, if they have any. The periods of a session share one position.
    """

    names: list[str]
    start: Array
    end: Array
    position: Array
    unit: str
    declared: bool = False
    sessions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Timeline:
    """Each row's `time`, NaN if it has none, and its `clock`. `in_window` is False for a day outside --window."""

    periods: Periods
    time: Array
    clock: Array
    in_window: Array | bool = True
    is_dated: bool = False

    @property
    def period(self) -> Array:
        """The last that began at or before each row; -1 if there is none."""
        return np.searchsorted(self.periods.start, self.time, "right") - 1

    @property
    def inside(self) -> Array:
        period = self.period
        return (period >= 0) & (self.time <= self.periods.end[period]) & self.in_window


def regular(day: Array, clock: Array, per: str, window: str | None) -> Timeline:
    """Every year, month, week or day, or the part of it that lies in the window."""
    opens, closes = _window(window) if window else (101, 1231)
    days = np.arange(int(np.nanmin(day)) - _MARGIN, int(np.nanmax(day)) + _MARGIN)
    year, month, month_day = calendar(days)
    if opens <= closes:
        counts = (month_day >= opens) & (month_day <= closes)
    else:
        counts = (month_day >= opens) | (month_day <= closes)
    season = np.where(month_day < opens, year - 1, year)
    key = {"year": season, "month": 12 * year + month - 1, "week": (days - 1) // 7, "day": days}[per]
    keys, first, sizes = np.unique(key[counts], return_index=True, return_counts=True)
    if not len(keys):
        raise InputError(f"--window {window} holds none of these days. Widen it.")
    periods = Periods(
        names=[_name(number, per, opens > closes) for number in keys.tolist()],
        start=days[counts][first],
        end=days[counts][first + sizes - 1],
        position=keys,
        unit=per,
    )
    return Timeline(periods, day, clock, counts[np.nan_to_num(day - days[0]).astype(int)], is_dated=True)


class Calendar(NamedTuple):
    """`month_day` is the month and day as one number: 531 for 31 May."""

    year: Array
    month: Array
    month_day: Array


def calendar(days: Array) -> Calendar:
    moments = (days.astype(np.int64) - _EPOCH).astype("datetime64[D]")
    months = moments.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    return Calendar(years + 1970, month + 1, 100 * (month + 1) + (moments - months).astype(np.int64) + 1)


def _name(key: int, per: str, crosses_new_year: bool) -> str:
    if per == "year":
        return season_name(key) if crosses_new_year else str(key)
    if per == "month":
        return f"{key // 12}-{key % 12 + 1:02}"
    return str(date.fromordinal(7 * key + 1 if per == "week" else key))


def _window(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2}) ?: ?([0-9]{1,2})-([0-9]{1,2})", text.strip())
    try:
        opens, closes = (date(2000, int(found[k]), int(found[k + 1])) for k in (1, 3))  # type: ignore[index]
    except (TypeError, ValueError):
        raise InputError(
            f"--window {quoted(shorten(text))}: give the first and last day, each with its month first, "
            "as in 12-01:05-31."
        ) from None
    return 100 * opens.month + opens.day, 100 * closes.month + closes.day


def dated(names: list[str], start: Array, end: Array) -> Periods:
    """Periods at any dates. The intervals run between their middles, in the largest unit that suits them."""
    limits.check(len(names), limits.OCCASIONS, "occasions", "Pool the dates, as with --per month.")
    middles = [date.fromordinal(int(day)) for day in (start + end) // 2]
    gaps, unit = date_gaps(middles) if len(names) > 1 else ([], "")
    position = np.cumsum([0, *gaps]) if gaps else np.arange(len(names))
    return closed(Periods(names=names, start=start, end=end, position=position, unit=unit or "interval"))


def in_order(when: CodedColumn, names: list[str]) -> Timeline:
    """Names say nothing of the time between them, so the occasions are evenly spaced."""
    steps = np.arange(len(names), dtype=float)
    place = {name.lower(): step for name, step in zip(names, steps, strict=True)}
    time = np.array([place.get(value.lower(), np.nan) for value in when.values])[when.index]
    found = Periods(names=names, start=steps, end=steps, position=steps, unit="interval")
    return Timeline(closed(found), time, np.zeros(len(time)))


def closed(periods: Periods) -> Periods:
    """With one more period, a usual interval after the last."""

    def following(values: Array) -> float:
        return float(values[-1] + (np.median(np.diff(values)) if len(values) > 1 else 1))

    start = following(periods.start)
    start = start if start > periods.end[-1] else periods.end[-1] + 1
    return replace(
        periods,
        names=[*periods.names, CLOSING],
        start=np.append(periods.start, start),
        end=np.append(periods.end, -np.inf),
        position=np.append(periods.position, following(periods.position)),
    )


def check_calendar_years(day: Array, live: Array, has_deaths: bool, log: Log) -> None:
    """Years from January cut a winter's field work in two, and put a summer's recoveries in the wrong interval."""
    months, rows = np.unique(calendar(day[live & ~np.isnan(day)]).month, return_counts=True)
    if not len(months):
        return
    pauses = np.diff(months, prepend=months[-1] - 12)
    if pauses.max() <= 3:
        # A few rows out of season must not hide the season.
        months = months[rows >= _BUSY_MONTH * rows.sum()]
        pauses = np.diff(months, prepend=months[-1] - 12)
    after = int(pauses.argmax())
    first, last = int(months[after]), int(months[after - 1])
    last_day = date.fromordinal(date(2000 + last // 12, last % 12 + 1, 1).toordinal() - 1)
    remedy = f"Give --window {first:02}-01:{last_day:%m-%d}, or the season that you mean."
    if pauses.max() <= 3 or first == 1:
        return
    if first > last:
        text = "the field work runs across New Year, so each season is cut in two."
    elif has_deaths:
        text = "animals found dead between New Year and the field season are counted as having lived until it."
    else:
        return
    log.doubt("calendar-years", f"{text} {remedy}", "calendar years are meant")


def nest_season(found: Array, end: Array) -> str | None:
    """As --window has it: all but the longest stretch of the calendar without a nest. None if there is none."""
    if (end - found).max() >= 365:
        return None
    month_days = calendar(np.arange(366) + date(2000, 1, 1).toordinal()).month_day
    first, last = (np.searchsorted(month_days, calendar(days).month_day) for days in (found, end))
    last = np.where(last < first, last + 366, last)
    active = np.cumsum(np.bincount(first, minlength=732) - np.bincount(last + 1, minlength=732))
    busy = np.flatnonzero(active.reshape(2, 366).any(axis=0))
    pauses = np.diff(busy, prepend=busy[-1] - 366)
    if pauses.max() == 1:
        return None
    opens, closes = month_days[busy[[pauses.argmax(), pauses.argmax() - 1]]]
    return f"{opens // 100}-{opens % 100}:{closes // 100}-{closes % 100}"
