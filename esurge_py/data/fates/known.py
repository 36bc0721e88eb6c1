"""Spells during which animals were followed, cut into the intervals of known-fate records."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.events import known_fate_events
from esurge_py.data.fates.rows import KNOWN_FATE, FateRows
from esurge_py.data.logs.periods import calendar, regular
from esurge_py.data.text_table import TextTable

_MOST_DAYS = 1000


@dataclass(frozen=True)
class RiskIntervals:
    """Each holds the deaths from day `first` to day `last`, of the animals that had entered by day `start`.

    A day's interval runs from one day to the next, as a nest's does. Longer ones begin on the morning of their start.
    """

    per: str
    start: Array
    first: Array
    last: Array


def known_fate_table(rows: FateRows, entry: Array, alive: Array, end: Array, dead: Array, dated: bool) -> TextTable:
    """`alive` is the last day known alive, which for a death on a known day is its `end`."""
    rows.refuse(alive < entry, "this record ends before its entry. Correct one of the two.")
    rows.refuse(end < alive, "the last check is before the last day alive. Correct one of them.")
    end = np.where(dead, end, alive)
    animal = _animals(rows, entry, end, dead)
    intervals = _intervals(rows, int(entry.min()), int(end.max()), dated)
    _check_ragged(rows, intervals, alive, end, dead)
    # A death lies between the last two checks.
    end = (alive + end + 1) // 2
    entry = _unbroken_since(animal, entry, end)
    spells = (entry[:, None] <= intervals.start) & (end[:, None] >= intervals.first)
    # Dropping every animal that is censored within an interval, but none that dies in it, would overstate deaths.
    spells &= dead[:, None] | (end[:, None] >= (intervals.first + intervals.last) / 2)
    deaths = spells & dead[:, None] & (end[:, None] <= intervals.last)
    followed, died = np.zeros_like(spells), np.zeros_like(spells)
    for merged, own in ((followed, spells), (died, deaths)):
        row, interval = own.nonzero()
        merged[animal[row], interval] = True
    rows.note(
        "these deaths are not counted, as they fall in no interval that the animal was followed from the start of, "
        "or in one that the study did not finish.",
        dead & ~deaths.any(axis=1),
    )
    rows.kept &= animal == np.arange(len(animal))
    rows.leave_out(~followed.any(axis=1), f"as not at risk for any {intervals.per}.")
    used = np.flatnonzero(followed.any(axis=0))
    span = slice(used[0], used[-1] + 1)
    last_day = int(intervals.last[used[-1]])
    starts = [*intervals.start[span].tolist(), last_day if intervals.per == "day" else last_day + 1]
    names = tuple(str(date.fromordinal(day)) if dated else f"day {day}" for day in starts)
    rows.note(f"the intervals run from {names[0]} to {names[-1]}. Survival is per {intervals.per}.")
    if window := rows.options.window:
        rows.note(f"only the time within {window} counts, so no survival here says anything of the rest of the year.")
    if intervals.per != "day":
        rows.note(
            f"an animal is at risk from the first {intervals.per} that starts on or after its entry. One that is "
            f"censored survives its last {intervals.per} if it was followed for over half of it."
        )
    return rows.table(KNOWN_FATE, *known_fate_events(followed[:, span], died[:, span]), names)


def _animals(rows: FateRows, entry: Array, end: Array, dead: Array) -> Array:
    """For each row, that of its animal's first entry."""
    animal = np.arange(len(entry))
    if rows.ids is None or not rows.options.id:
        return animal
    rows.refuse(rows.ids == "", "the id is blank. Fill it in.")
    before, latest = animal.copy(), dict[str, int]()
    for row in np.lexsort((dead, end, entry)).tolist():
        before[row] = latest.get(rows.ids[row], row)
        animal[row], latest[rows.ids[row]] = animal[before[row]], row
    again = before != np.arange(len(entry))
    rows.refuse(again & dead[before], lambda row: f"this animal died on line {rows.lines[before[row]]}. Check its id.")
    rows.refuse(
        again & (entry < end[before]),
        lambda row: f"this animal is still being followed on line {rows.lines[before[row]]}. Correct the times or id.",
    )
    rows.note("these rows continue an animal's earlier row, whose covariates are used.", again)
    return animal


def _unbroken_since(animal: Array, entry: Array, end: Array) -> Array:
    """A spell that begins on the day that the last one ended, as with a new collar, takes that one's entry."""
    order = np.lexsort((end, entry, animal))
    joined = np.append(False, (np.diff(animal[order]) == 0) & (entry[order][1:] <= end[order][:-1]))
    since = np.empty_like(entry)
    since[order] = entry[order][~joined][np.cumsum(~joined) - 1]
    return since


def _intervals(rows: FateRows, opening: int, closing: int, dated: bool) -> RiskIntervals:
    """Only those that lie wholly within the study: in an unfinished one, none but the dead would have a fate."""
    per, window = rows.options.per or "day", rows.options.window
    if not rows.options.per and closing - opening > _MOST_DAYS:
        per = "week"
        rows.note(f"the intervals are weeks, as there would be over {_MOST_DAYS:,} days. --per chooses others.")
    ends = np.array([opening, closing])
    if per in ("day", "week"):
        step = 1 if per == "day" else 7
        limits.check((closing - opening) // step, limits.OCCASIONS, f"{rows.source}, intervals", "Use a longer --per.")
        start = np.arange(opening, closing + 1, step)
        first, last = (start + 1, start + 1) if per == "day" else (start, start + 6)
    elif dated:
        periods = regular(ends, np.zeros(2), per, window if per == "year" else None).periods
        start, first, last = periods.start, periods.start, periods.end
    else:
        raise InputError(f"{rows.source}: --per {per} needs dates, and these times are numbers. Give day or week.")
    whole = (start >= opening) & (last <= closing)
    if window:
        # A window that closes on 28 February holds all of that month, in a leap year too.
        for days in (first, np.where((calendar(last).month_day == 229) & (per == "month"), last - 1, last)):
            whole &= regular(days, np.zeros(len(days)), "day", window).in_window
    if not whole.any():
        raise InputError(f"{rows.source}: the study holds no whole {per}. Check the times, --per and --window.")
    size = len(rows.lines) * int(whole.sum())
    limits.check(size, limits.ARRAY_ENTRIES, f"{rows.source}, animals times intervals", "Use a longer --per.")
    return RiskIntervals(per, start[whole], first[whole], last[whole])


def _check_ragged(rows: FateRows, intervals: RiskIntervals, alive: Array, end: Array, dead: Array) -> None:
    ragged = dead & (np.searchsorted(intervals.last, alive + 1) < np.searchsorted(intervals.last, end))
    text = (
        f"these deaths could lie in more than one {intervals.per}, and each is put midway between its last two "
        "checks. Use --pattern nest, which fits such ragged checks as they are."
    )
    rows.doubt("ragged-checks", text, "midway is near enough", ragged)
