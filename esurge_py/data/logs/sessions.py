"""Visits within sessions, as in a robust design or in seasons of occupancy."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, plural
from esurge_py.data.logs import periods
from esurge_py.data.logs.log import CodedColumn, Log, firsts
from esurge_py.data.logs.meanings import Meanings
from esurge_py.data.logs.moments import read_days
from esurge_py.data.logs.periods import Periods, Timeline
from esurge_py.data.logs.record_kinds import SITES
from esurge_py.data.logs.timeline import as_years, undated

_LONGEST_SEASON = 365


def in_sessions(visits: Timeline, ids: CodedColumn, meanings: Meanings, log: Log) -> Timeline:
    """The occasions become the pairs of session and visit that have rows, each at its session's position."""
    options = log.options
    has_results = bool(options.state or meanings.unseen.any())
    by_site = log.records is SITES and has_results and visits.is_dated and not (options.per or options.periods)
    if not (options.sessions or visits.periods.sessions or by_site):
        return visits
    problem = "deaths cannot be used with sessions. Remove the row, or recode a death in the trap to 'lost'."
    log.refuse(meanings.dead, problem)
    if visits.periods.sessions:
        if options.sessions:
            raise InputError("--periods gives the sessions itself. Leave out --sessions.")
        return replace(visits, periods=_as_listed(visits.periods))
    if options.gaps in ("unobserved", "unseen") and not visits.periods.declared:
        raise InputError(f"--gaps {options.gaps}: among visits, a period without rows is no occasion. Leave it out.")
    sessions = _sessions(visits, log)
    inside = visits.inside & sessions.inside
    if not inside.any():
        raise InputError(f"{log.source}: no row falls in a session. Check --sessions, --when and --window.")
    if by_site:
        visits = _numbered_by_site(visits, np.where(inside & ids.where(bool), sessions.period, -1), ids, log)
    return _paired(sessions, visits, inside, always_named=by_site and bool(options.sessions))


def session_names(found: Periods, chosen: Array, log: Log) -> tuple[str, ...]:
    """Of the chosen occasions, with a note. Empty without sessions."""
    if not found.sessions:
        return ()
    sizes = Counter(found.sessions[k] for k in chosen)
    lengths = np.diff(np.unique(found.position[chosen])).round(6)
    described = (f"{name} ({plural(size, 'visit')})" for name, size in sizes.items())
    text = f"the sessions are {listing(described, 30)}."
    if len(lengths):
        between = listing((f"{length:g}" for length in lengths), 30)
        text += f" The intervals between them are {between}. Survival, or a site's change, is per {found.unit}."
    log.note(text)
    return tuple(sizes)


def _sessions(visits: Timeline, log: Log) -> Timeline:
    """Each row's session, as its period."""
    wanted = log.options.sessions
    if not wanted:
        if visits.inside.any() and np.ptp(visits.time[visits.inside]) > _LONGEST_SEASON:
            text = "the visits span more than a year, but are read as one season. Give --sessions year."
            log.doubt("several-seasons", text, "no site changed meanwhile")
        return periods.in_order(CodedColumn(["1"], np.zeros(len(visits.time), np.int64)), ["1"])
    if visits.is_dated and wanted.lower() in ("year", "month", "week"):
        if wanted.lower() == "year" and not log.options.window:
            periods.check_calendar_years(visits.time, visits.inside, False, log)
        return periods.regular(visits.time, visits.clock, wanted.lower(), log.options.window)
    column = log.recoded(CodedColumn.of(log.written([wanted], "--sessions")), log.rules_for([wanted]))
    if not any(column.values):
        raise log.error(0, "no row has a session. Check --sessions.")
    if years := as_years(column):
        return years
    if visits.is_dated:
        return _by_dates(column, visits, log)
    if not (days := read_days(column, log, needed=False)):
        found = undated(column, log)
        return replace(found, periods=replace(found.periods, unit=found.periods.unit.replace("--when", "--sessions")))
    return periods.regular(days.day, visits.clock, "month" if days.months_only else "day", None)


def _by_dates(column: CodedColumn, visits: Timeline, log: Log) -> Timeline:
    """Labels such as 1, 2, 3 may hide a skipped year, so the dates give the order and the intervals."""
    limits.check(len(column.values), limits.OCCASIONS, f"{log.source}, sessions", "Check --sessions.")
    spellings = {value.lower(): value for value in reversed(column.values)}
    column = column.mapped(lambda value: spellings[value.lower()])
    days = {name: visits.time[visits.inside & column.where(name.__eq__)] for name in column.filled}
    names = sorted((name for name in days if len(days[name])), key=lambda name: days[name].min() + days[name].max())
    if not names:
        raise log.error(0, "no row has both a session and a date. Check --sessions and --when.")
    start, end = np.array([(days[name].min(), days[name].max()) for name in names]).T
    if len(late := np.flatnonzero(start[1:] <= end[:-1])):
        k = late[0]
        text = (
            f"the session {names[k + 1]} starts on {date.fromordinal(int(start[k + 1]))}, before {names[k]} has "
            "ended. Correct the dates, or give each session a name of its own."
        )
        log.doubt("sessions-overlap", text, "they do overlap")
    found, spaced = periods.in_order(column, names), _spaced(names, start, end)
    return replace(found, periods=replace(found.periods, position=spaced.position, unit=spaced.unit))


def _spaced(names: list[str], start: Array, end: Array) -> Periods:
    if (np.diff((start + end) // 2) <= 0).any():
        raise InputError(f"the sessions {listing(names)} do not follow one another in time. Correct their dates.")
    return periods.dated(names, start, end)


def _as_listed(listed: Periods) -> Periods:
    labels = CodedColumn.of(listed.sessions)
    if "" in labels.values or (np.diff(labels.index) < 0).any():
        raise InputError("in --periods, every occasion needs a session, and no session may interrupt another.")
    session = np.append(labels.index, len(labels.values))
    if years := as_years(labels):
        if (np.diff(years.time) < 0).any():
            raise InputError(f"in --periods, the sessions {listing(labels.values)} are not in order. Correct them.")
        position, unit = np.append(years.time, years.time[-1] + 1), "year"
    else:
        opens = np.flatnonzero(firsts(session))
        spaced = _spaced(labels.values, listed.start[opens[:-1]], listed.end[opens[1:] - 1])
        position, unit = spaced.position[session], spaced.unit
    return replace(listed, position=position, unit=unit)


def _numbered_by_site(visits: Timeline, session: Array, ids: CodedColumn, log: Log) -> Timeline:
    """Each row's time becomes the number of its visit to that site in that `session`, which is -1 if it has none."""
    rows = np.flatnonzero(session >= 0)
    site = ids.index[rows] * (session.max() + 1) + session[rows]
    moments, visit = np.unique(np.c_[site, visits.time[rows], visits.clock[rows]], axis=0, return_inverse=True)
    number = np.arange(len(moments)) - np.searchsorted(moments[:, 0], moments[:, 0])
    time = np.where(np.isnan(visits.time), np.nan, 0.0)
    time[rows] = number[visit.ravel()]
    steps = np.arange(np.nanmax(time) + 1)
    log.note(
        "each site's visits are numbered in order of date, within a session. Rows with the same site, date and time "
        "of day are one visit. For occasions that all sites share, give --per day or --per week."
    )
    found = Periods(names=[f"{step + 1:.0f}" for step in steps], start=steps, end=steps, position=steps, unit="visit")
    return Timeline(periods.closed(found), time, visits.clock)


def _paired(sessions: Timeline, visits: Timeline, inside: Array, always_named: bool) -> Timeline:
    """Time runs through all the visits of one session, and then starts again in the next."""
    own, session = visits.periods, np.where(np.isnan(sessions.time), np.nan, sessions.period)
    span = max(np.nanmax(visits.time), own.start[-1]) - min(np.nanmin(visits.time), own.start[0]) + 1
    keys = np.unique(sessions.period[inside] * len(own.names) + visits.period[inside])
    of_session, of_visit = np.divmod(keys, len(own.names))
    labels = [sessions.periods.names[k] for k in of_session]
    names = [own.names[k] for k in of_visit]
    if always_named or len(set(names)) < len(names):
        names = [f"{label}_{name}" for label, name in zip(labels, names, strict=True)]
    found = Periods(
        names=names,
        start=of_session * span + own.start[of_visit],
        end=of_session * span + own.end[of_visit],
        position=sessions.periods.position[of_session],
        unit=sessions.periods.unit,
        sessions=labels,
    )
    return Timeline(periods.closed(found), session * span + visits.time, visits.clock, inside)
