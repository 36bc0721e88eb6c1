"""Nest records as events, and the days of a season that several years share."""

from datetime import date

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing
from esurge_py.data.events import ALIVE, DEAD, UNOBSERVED
from esurge_py.data.fates.rows import NEST, FateRows
from esurge_py.data.logs.periods import nest_season, regular
from esurge_py.data.text_table import TextTable


def nest_table(rows: FateRows, found: Array, active: Array, checked: Array, failed: Array, dated: bool) -> TextTable:
    """The days are a season's, from 1; or, if `dated`, as `date.toordinal` counts them."""
    rows.refuse(found < 1, "the day found is before day 1. Number the days of the season from 1.")
    rows.refuse(found > active, "the last day active is before the day found. Correct one of them.")
    rows.refuse(active > checked, "the last check is before the last day active. Correct one of them.")
    _screen(rows, found, active, checked, failed)
    end = np.where(failed, checked, active)
    eve = _eves(rows, found, end) if dated else np.zeros_like(found)
    found, active, end = found - eve, active - eve, end - eve
    last = int((end if dated else checked)[rows.kept].max())
    days = rows.options.occasions or last
    rows.refuse(rows.kept & (end > days), f"this record ends after day {days}. Raise --occasions, or leave it out.")
    rows.refuse(
        rows.kept & (end > limits.OCCASIONS), f"this record ends after day {limits.OCCASIONS:,}. Check its days."
    )
    limits.check(days, limits.OCCASIONS, f"{rows.source}, days", "Check the last checks and --occasions.")
    limits.check(len(found) * days, limits.ARRAY_ENTRIES, f"{rows.source}, nests times days", "Pool equal records.")
    day = np.arange(1, days + 1)
    events = np.full((len(found), days), UNOBSERVED, np.int16)
    events[day <= active[:, None]] = ALIVE
    events[day < found[:, None]] = 0
    failures = np.flatnonzero(failed & rows.kept)
    events[failures, end[failures] - 1] = DEAD
    eves = np.unique(eve[rows.kept])
    names = tuple(str(date.fromordinal(k)) for k in (eves[0] + day).tolist()) if dated and len(eves) == 1 else ()
    return rows.table(NEST, events, np.ones(len(found), bool), names)


def _screen(rows: FateRows, found: Array, active: Array, checked: Array, failed: Array) -> None:
    same = active == checked
    if 2 * (failed & same).sum() > failed.sum() and 2 * (~failed & ~same).sum() > (~failed).sum():
        text = (
            "most failures were active at their last check, and most successes were not. The fates seem to be the "
            "wrong way round. Correct them, or in a table say with --recode which is dead."
        )
        rows.doubt("reversed-fates", text, "the fates are right")
    rows.leave_out(
        failed & same,
        "since a nest cannot have failed by a day on which it was active. MARK drops these too. To count such a "
        "failure, correct its last day active.",
    )
    rows.leave_out(~failed & (found == active), "as successes that were not known to be active after the day found.")
    rows.note("a success ends on its last day active, so the later check is not used.", rows.kept & ~failed & ~same)


def _eves(rows: FateRows, found: Array, end: Array) -> Array:
    """The day before day 1, for each nest."""
    window = rows.options.window or nest_season(found[rows.kept], end[rows.kept])
    if window is None:
        first = int(found[rows.kept].min())
        rows.note(f"the records cover the whole year, so the days run on from day 1, {date.fromordinal(first)}.")
        return np.full_like(found, first - 1)
    timeline = regular(found, np.zeros(len(found)), "year", window)
    rows.leave_out(~timeline.inside, "as found outside --window.")
    periods, period = timeline.periods, timeline.period
    seasons = np.unique(period[rows.kept])
    firsts = listing((date.fromordinal(day) for day in periods.start[seasons].tolist()), 12)
    rows.note(f"day 1 is {firsts}{', each in its own season' if len(seasons) > 1 else ''}.")
    if len(seasons) > 1 and "year" not in map(str.lower, names := rows.names or []):
        rows.factors.append(len(names))
        rows.names = [*names, "year"]
        rows.columns.append([periods.names[k] for k in period.tolist()])
        rows.note("the factor 'year' is added, and names each nest's season.")
    return periods.start[period] - 1
