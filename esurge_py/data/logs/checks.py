"""Logs of checks on animals or nests whose fate is known. Only the time at risk is kept."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.data.events import ALIVE, DEAD, UNOBSERVED, known_fate_events
from esurge_py.data.logs import periods
from esurge_py.data.logs.log import CodedColumn, Log
from esurge_py.data.logs.meanings import Meanings
from esurge_py.data.logs.occasions import choose_occasions, intervals_between
from esurge_py.data.logs.periods import Timeline
from esurge_py.data.logs.screening import earliest

_NOT_LOCATED = 3


@dataclass(frozen=True, kw_only=True)
class CheckedEvents:
    """`events`, `lost` and each of the `factors` have an entry for every id, and `occasion` for every row."""

    events: Array
    lost: Array
    occasion: Array
    names: list[str]
    intervals: tuple[float, ...] = ()
    factors: dict[str, Array] = field(default_factory=dict)


def known_fates(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings) -> CheckedEvents:
    """An interval counts if the animal was known to be alive at its start, and its fate is known at its end.

    That test is the same for the living and the dead, so a death that ends a spell out of contact does not count.
    """
    period = timeline.period
    occasions = choose_occasions(timeline.periods, period[log.kept & timeline.inside], None, log)
    chosen = occasions.periods[:-1]
    # A death between two occasions shows at the later.
    occasion = np.searchsorted(chosen, np.where(timeline.inside, period, period + 1))
    log.settle("after_the_end", occasion == len(chosen))
    status = _blank(ids, len(chosen), log)
    status[:, occasions.unobserved] = _NOT_LOCATED
    for rows, value in ((~meanings.live, _NOT_LOCATED), (meanings.live, ALIVE), (meanings.dead, DEAD)):
        status[ids.index[rows & log.kept], occasion[rows & log.kept]] = value
    before, after = _carried(status), _carried(status[:, ::-1])[:, ::-1]
    unchecked = (status == 0) & (before == ALIVE) & np.isin(after, (ALIVE, DEAD))
    log.note(
        "these animals have no row at the occasion before their death, and are taken to have been alive then. If "
        "they may have died earlier, add a row that means 'unseen'.",
        log.kept & meanings.dead & unchecked[ids.index, np.clip(occasion - 1, 0, len(chosen) - 1)],
    )
    status[unchecked] = ALIVE
    followed = (status[:, :-1] == ALIVE) & np.isin(status[:, 1:], (ALIVE, DEAD))
    _drop_never_at_risk(log, ids, followed.any(axis=1))
    events, lost = known_fate_events(followed, followed & (status[:, 1:] == DEAD))
    died = (events == DEAD).any(axis=1)
    uncounted = log.settle("outside", meanings.dead & ~died[ids.index])
    log.note("these deaths follow a check at which the animal was not located, so they do not count.", uncounted)
    log.note(
        "an animal's state at an occasion is that at its last check then, so a death belongs to the interval that "
        "ends there. It is at risk from its first check to its last, except on both sides of an occasion at which "
        "it was not located."
    )
    if died[followed.any(axis=1)].all() and not followed.any(axis=1)[ids.index[ids.where(bool)]].all():
        text = "every animal that has a second check dies. Add a row for the last check of each survivor."
        log.doubt("no-survivors", text, "none was followed and lived")
    names, intervals = [timeline.periods.names[k] for k in chosen], intervals_between(timeline.periods, chosen, log)
    return CheckedEvents(events=events, lost=lost, occasion=occasion, names=names, intervals=intervals)


def nest_fates(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings) -> CheckedEvents:
    log.settle("not_encounters", ~meanings.live & ~meanings.dead)
    # An interval that ends outside the window is left out whatever its outcome.
    log.settle("outside", ~timeline.inside)
    time = timeline.time
    failure = earliest(ids, time, log.kept & meanings.dead)
    log.settle("merged", meanings.live & (time == failure))
    found = earliest(ids, time, log.kept & meanings.live)
    _drop_never_at_risk(log, ids, np.bincount(ids.index, log.kept & (time > found), len(ids.values)) > 0)
    day, names, factors = (_days_of_season if timeline.is_dated else _numbered_days)(log, ids, timeline)
    events, days = _blank(ids, len(names), log), np.arange(len(names))
    first, last = np.full(len(events), len(names)), np.full(len(events), -1)
    active, failed = log.kept & meanings.live, log.kept & meanings.dead
    np.minimum.at(first, ids.index[active], day[active])
    np.maximum.at(last, ids.index[active], day[active])
    events[days >= first[:, None]] = ALIVE
    events[days > last[:, None]] = UNOBSERVED
    events[ids.index[failed], day[failed]] = DEAD
    log.note(
        f"the days run from {names[0]} to {names[-1]}, and survival is per day. A nest is at risk from its first "
        "check to its last active one; if it failed, it did so between that and the first check that says so."
    )
    return CheckedEvents(events=events, lost=np.ones(len(events), bool), occasion=day, names=names, factors=factors)


def _blank(ids: CodedColumn, occasions: int, log: Log) -> Array:
    limits.check(len(ids.values) * occasions, limits.ARRAY_ENTRIES, f"{log.source}, ids times occasions", "Split it.")
    return np.zeros((len(ids.values), occasions), np.int16)


def _carried(status: Array) -> Array:
    """Each 0 replaced by the last other value on its left."""
    source = np.maximum.accumulate(np.where(status != 0, np.arange(status.shape[1]), 0), axis=1)
    return np.take_along_axis(status, source, axis=1)


def _drop_never_at_risk(log: Log, ids: CodedColumn, at_risk: Array) -> None:
    dropped = log.settle("outside", ~at_risk[ids.index])
    log.note("these ids are not followed from one occasion to another, and are left out, alive or dead.", dropped)
    if not log.kept.any():
        raise InputError(f"{log.source}: no id is followed from one occasion to another. Check --id and --when.")


def _numbered_days(log: Log, ids: CodedColumn, timeline: Timeline) -> tuple[Array, list[str], dict[str, Array]]:
    time = timeline.time[log.kept]
    if timeline.periods.unit != "unit of --when" or (time % 1).any():
        raise InputError(
            f"{log.source}: nests need the day of each check. Give dates or whole days' numbers in --when."
        )
    first, last = int(time.min()), int(time.max())
    limits.check(last - first + 1, limits.OCCASIONS, f"{log.source}, days", "Check --when.")
    return np.where(log.kept, timeline.time - first, 0).astype(int), list(map(str, range(first, last + 1))), {}


def _days_of_season(log: Log, ids: CodedColumn, timeline: Timeline) -> tuple[Array, list[str], dict[str, Array]]:
    """Each row's day from 0, the days' names, and each id's year if there are several."""
    window = log.options.window or periods.nest_season(timeline.time[log.kept], timeline.time[log.kept])
    years = periods.regular(timeline.time, timeline.clock, "year", window)
    season = years.period
    if (straddles := log.kept & (season > earliest(ids, season, log.kept))).any():
        row = int(straddles.argmax())
        raise log.error(
            row,
            f"the nest '{shorten(ids.at(row))}' also has checks in an earlier season. If ids are used again each year, "
            'join two columns, as in --id "year,nest". Otherwise correct the date, or give the season as --window.',
        )
    since_opening = timeline.time - years.periods.start[season]
    first, last = int(since_opening[log.kept].min()), int(since_opening[log.kept].max())
    present = np.unique(season[log.kept])
    dates = [date.fromordinal(int(years.periods.start[present[0]]) + k) for k in range(first, last + 1)]
    day = np.where(log.kept, since_opening - first, 0).astype(int)
    if len(present) == 1:
        return day, list(map(str, dates)), {}
    year = np.full(len(ids.values), "", object)
    year[ids.index[log.kept]] = np.array(years.periods.names, object)[season[log.kept]]
    log.note(
        f"the seasons {listing(years.periods.names[k] for k in present)} share their days, and 'year' is a factor."
    )
    return day, [f"{one:%m-%d}" for one in dates], {"year": year}
