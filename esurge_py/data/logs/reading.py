"""From a log's files to each animal's events."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct
from esurge_py.base.errors import InputError
from esurge_py.base.files import read_bytes
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import decode, plain
from esurge_py.data import delimited
from esurge_py.data.dates import is_date
from esurge_py.data.events import FATE_CODES
from esurge_py.data.frames import unwrapped
from esurge_py.data.logs.checks import CheckedEvents, known_fates, nest_fates
from esurge_py.data.logs.covariates import Sightings, read_covariates
from esurge_py.data.logs.live_events import add_resightings, live_events, with_deaths
from esurge_py.data.logs.log import CodedColumn, Log, firsts
from esurge_py.data.logs.meanings import Meanings, check_unread_deaths, read_ids, read_meanings
from esurge_py.data.logs.occasions import Occasions, choose_occasions, intervals_between
from esurge_py.data.logs.packed_table import read_table
from esurge_py.data.logs.periods import Timeline
from esurge_py.data.logs.record_kinds import BARKER, CAPTURES, KNOWN_FATES, NESTS, SITES
from esurge_py.data.logs.screening import earliest, screen
from esurge_py.data.logs.sessions import in_sessions, session_names
from esurge_py.data.logs.timeline import read_timeline
from esurge_py.data.options import DataOptions, split_sheet
from esurge_py.data.text_table import TextTable

_BARKER_CODES = ("0", "1", "2", "3", "4")


def read_log(content: bytes, source: str, options: DataOptions) -> TextTable:
    tables = [read_table(content, source, options.sheet, options)]
    if options.recoveries:
        tables.append(read_table(*_further_file(options.recoveries, options), options))
    log = Log(tables, options)
    _check_flags(log)
    ids, meanings = read_ids(log), read_meanings(log)
    fates_of = {KNOWN_FATES: known_fates, NESTS: nest_fates}.get(log.records)
    between = (meanings.dead | meanings.resighted) & (fates_of is None)
    timeline = in_sessions(read_timeline(log, between, _listed_periods(options)), ids, meanings, log)
    meanings = screen(log, ids, timeline, meanings)
    check_unread_deaths(log, log.kept & meanings.live)
    if not (log.kept & meanings.live).any():
        raise InputError(f"{log.account_note().text} No live encounter is left. Check --id, --when and --window.")
    if fates_of:
        return _of_checks(log, ids, timeline, meanings, fates_of(log, ids, timeline, meanings))
    return _of_encounters(log, ids, timeline, meanings)


def _check_flags(log: Log) -> None:
    options = log.options
    if log.records is not BARKER and any(rule.meaning.lower() == "resighted" for rule in log.rules):
        raise InputError("--recode to 'resighted' is for --pattern barker. Otherwise, recode to 'seen'.")
    if options.sessions and log.records not in (CAPTURES, SITES):
        raise InputError(f"--sessions has no effect on {options.records} records. Leave it out.")
    if log.records is NESTS and (options.per not in (None, "day") or options.periods or options.gaps):
        raise InputError("nests have an occasion for every day. Leave out --per, --periods and --gaps.")


def _of_encounters(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings) -> TextTable:
    occasions = _occasions(log, ids, timeline, meanings)
    names = [timeline.periods.names[k] for k in occasions.periods]
    # A death belongs to the interval that it falls in, which has the number of the occasion that opens it.
    occasion = np.searchsorted(occasions.periods, timeline.period, "right") - 1
    log.settle("not_encounters", meanings.unobserved & ~np.isin(timeline.period, occasions.periods[:-1]))
    log.settle("outside", meanings.resighted & (occasion == len(names) - 1))
    log.settle("after_the_end", occasion == len(names) - 1)

    sightings = _sightings(log, ids, timeline, meanings, occasion, names[:-1])
    events, codes = live_events(log, sightings, meanings, occasions)
    lost = np.zeros(len(events), bool)
    lost[sightings.animal[meanings.lost[sightings.rows]]] = True
    deaths = np.flatnonzero(log.kept & meanings.dead)
    if has_reports := bool(len(deaths)) or log.records is BARKER:
        owners = np.searchsorted(sightings.labels, ids.index[deaths])
        events, codes = with_deaths(events, codes, owners, occasion[deaths], log)
        log.settle("used", log.mask(deaths[np.unique(owners, return_index=True)[1]]))
        lost[owners] = False
    else:
        names.pop()
    if log.records is BARKER:
        rows = np.flatnonzero(log.kept & meanings.resighted)
        owners = np.searchsorted(sightings.labels, ids.index[rows])
        log.settle("used", log.mask(rows[add_resightings(events, owners, occasion[rows], lost, log)]))
        codes = _BARKER_CODES
    log.settle("not_encounters", (meanings.unseen & (log.records is not SITES)) | meanings.unobserved)

    chosen = occasions.periods[: len(names)]
    intervals = intervals_between(timeline.periods, chosen, log)
    # The one season of a plain survey of sites is no session.
    is_one_season = not (log.options.sessions or log.options.periods)
    sessions = () if is_one_season else session_names(timeline.periods, chosen, log)
    return replace(
        _table(log, ids, sightings, names, {}),
        from_recoveries=has_reports,
        events=events,
        codes=codes,
        lost=lost,
        intervals=() if is_one_season and timeline.periods.sessions else intervals,
        session_names=sessions,
    )


def _of_checks(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings, fates: CheckedEvents) -> TextTable:
    sightings = _sightings(log, ids, timeline, meanings, fates.occasion, fates.names)
    log.settle("not_encounters", meanings.unseen | meanings.unobserved)
    rows, labels = np.flatnonzero(log.kept), sightings.labels
    cell = ids.index[rows] * len(fates.names) + fates.occasion[rows]
    log.settle("used", log.mask(rows[np.unique(cell, return_index=True)[1]]))
    factors = {name: cells[labels].tolist() for name, cells in fates.factors.items()}
    table = _table(log, ids, sightings, fates.names, factors)
    events, lost = fates.events[labels], fates.lost[labels]
    return replace(table, events=events, codes=FATE_CODES, lost=lost, intervals=fates.intervals)


def _table(
    log: Log, ids: CodedColumn, sightings: Sightings, names: list[str], factors: dict[str, list[str]]
) -> TextTable:
    """All but the events. The `factors` replace any columns of their names. Any row that is still kept is a repeat."""
    log.settle("merged", log.kept)
    covariates = read_covariates(log, sightings, len(names) - 1)
    covariates = {name: cells for name, cells in covariates.items() if name.lower() not in factors} | factors
    marking = sightings.rows[sightings.at_marking][firsts(sightings.animal[sightings.at_marking])]
    return TextTable(
        log.source,
        log.lines[marking].tolist(),
        "a log",
        [],
        list(covariates.values()),
        names=list(covariates),
        factors=[list(covariates).index(name) for name in factors],
        notes=[log.account_note(), *log.notes],
        ids=np.array(ids.values, object)[sightings.labels],
        occasion_names=tuple(names),
        account=log.account(),
        records="" if log.records is SITES else log.options.records or "",
    )


def _further_file(location: str, options: DataOptions) -> tuple[bytes, str, str | None]:
    path, sheet = split_sheet(location)
    return unwrapped(read_bytes(Path(path), limits.DATA_BYTES), path, sheet, options.encoding), location, sheet


def _listed_periods(options: DataOptions) -> delimited.Grid | None:
    if not options.periods:
        return None
    content, source, sheet = _further_file(options.periods, options)
    if is_workbook(content):
        return delimited.from_workbook(content, source, sheet)
    text = plain(decode(content, source))
    lines = [(number, line.strip(' "')) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    # In a list of names, unlike one of dates, spaces separate no cells.
    if lines and not any(mark in text for mark in ",;\t|") and not any(map(is_date, lines[-1][1].split()[1:])):
        return delimited.Grid(source, [number for number, _ in lines], [[line] for _, line in lines])
    return delimited.from_text(text, source)


def _occasions(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings) -> Occasions:
    """Any row of the log itself shows field work, even one without an id."""
    period, live, dead = timeline.period, log.kept & meanings.live, log.kept & meanings.dead
    worked = live | (timeline.inside & ~log.recovered & ~(meanings.dead | meanings.unobserved | meanings.resighted))
    is_seen_again = (period > earliest(ids, period, live))[live].any() or log.records is BARKER
    last_recovery = int(period[dead].max()) if dead.any() and not is_seen_again else None
    return choose_occasions(timeline.periods, period[worked], last_recovery, log)


def _sightings(
    log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings, occasion: Array, names: list[str]
) -> Sightings:
    """An animal that was only ever looked for, like an empty site, is kept."""
    rows = np.flatnonzero(log.kept & ~meanings.dead & ~meanings.resighted)
    rows = rows[np.lexsort((timeline.clock[rows], timeline.time[rows], ids.index[rows]))]
    labels, animal = distinct(ids.index[rows])
    first_seen = earliest(ids, occasion, log.kept & meanings.live)
    at_marking = np.isinf(first_seen) | (occasion == first_seen) | (log.records is SITES)
    limits.check(
        len(labels) * len(names), limits.ARRAY_ENTRIES, f"{log.source}, animals times occasions", "Use a longer --per."
    )
    return Sightings(
        rows=rows, animal=animal, occasion=occasion[rows], at_marking=at_marking[rows], labels=labels, names=names
    )
