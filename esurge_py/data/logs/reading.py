"""From a log's files to each animal's events."""

from pathlib import Path

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct
from esurge_py.base.errors import InputError, listing
from esurge_py.base.files import read_bytes
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import decode, plain
from esurge_py.data import delimited
from esurge_py.data.dates import is_date
from esurge_py.data.events import UNKNOWN, UNOBSERVED
from esurge_py.data.frames import unwrapped
from esurge_py.data.logs.covariates import Sightings, read_covariates
from esurge_py.data.logs.log import Column, Log, firsts
from esurge_py.data.logs.meanings import Meanings, check_unread_deaths, number_states, read_ids, read_meanings
from esurge_py.data.logs.occasions import Occasions, choose_occasions
from esurge_py.data.logs.periods import Periods, Timeline
from esurge_py.data.logs.repeats import merge_repeats
from esurge_py.data.logs.screening import earliest, screen
from esurge_py.data.logs.table import read_table
from esurge_py.data.logs.timeline import read_timeline
from esurge_py.data.options import DataOptions, split_sheet
from esurge_py.data.text_table import TextTable


def read_log(content: bytes, source: str, options: DataOptions) -> TextTable:
    tables = [read_table(content, source, options.sheet, options)]
    if options.recoveries:
        tables.append(read_table(*_further_file(options.recoveries, options), options))
    log = Log(tables, options)
    ids, meanings = read_ids(log), read_meanings(log)
    timeline = read_timeline(log, meanings.dead, _listed_periods(options))
    screen(log, ids, timeline, meanings)
    check_unread_deaths(log, log.kept & meanings.live)
    if not (log.kept & meanings.live).any():
        raise InputError(f"{log.account_note().text} No live encounter is left. Check --id, --when and --window.")
    occasions = _occasions(log, ids, timeline, meanings)
    names = [timeline.periods.names[k] for k in occasions.periods]
    # A death belongs to the interval that it falls in, which has the number of the occasion that opens it.
    occasion = np.searchsorted(occasions.periods, timeline.period, "right") - 1
    log.settle("not_encounters", meanings.unobserved & ~np.isin(timeline.period, occasions.periods[:-1]))
    log.settle("after_the_end", occasion == len(names) - 1)

    sightings, labels = _sightings(log, ids, timeline, meanings, occasion, names[:-1])
    deaths = np.flatnonzero(log.kept & meanings.dead)
    events, codes, used = _live_events(log, sightings, meanings, occasions)
    if len(deaths):
        owners = np.searchsorted(labels, ids.index[deaths])
        events, codes = _with_deaths(events, codes, owners, occasion[deaths], log)
        used[deaths[np.unique(owners, return_index=True)[1]]] = True
    else:
        names.pop()
    log.settle("used", used)
    log.settle("not_encounters", meanings.unseen | meanings.unobserved)
    log.settle("merged", log.kept)

    intervals = _intervals(timeline.periods, occasions.periods[: len(names)], log)
    covariates = read_covariates(log, sightings, len(names) - 1)
    lost = np.zeros(sightings.animals, bool)
    lost[sightings.animal[meanings.lost[sightings.rows]]] = True
    marking = sightings.rows[sightings.at_marking][firsts(sightings.animal[sightings.at_marking])]
    return TextTable(
        source,
        "a log",
        log.lines[marking].tolist(),
        [],
        list(covariates.values()),
        names=list(covariates),
        notes=[log.account_note(), *log.notes],
        from_recoveries=bool(len(deaths)),
        events=events,
        codes=codes,
        lost=lost & ~(events == len(codes) - 1).any(axis=1) if len(deaths) else lost,
        ids=np.array(ids.values, object)[labels],
        occasion_names=tuple(names),
        intervals=intervals,
        account=log.account(),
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
        return delimited.Grid(source, [number for number, _ in lines], [[line] for _, line in lines], [])
    return delimited.from_text(text, source)


def _occasions(log: Log, ids: Column, timeline: Timeline, meanings: Meanings) -> Occasions:
    """Any row of the log itself shows field work, even one without an id."""
    period, live, dead = timeline.period, log.kept & meanings.live, log.kept & meanings.dead
    worked = live | (timeline.inside & ~log.recovered & ~meanings.dead & ~meanings.unobserved)
    is_seen_again = (period > earliest(ids, period, live))[live].any()
    last_recovery = int(period[dead].max()) if dead.any() and not is_seen_again else None
    return choose_occasions(timeline.periods, period[worked], last_recovery, log)


def _sightings(
    log: Log, ids: Column, timeline: Timeline, meanings: Meanings, occasion: Array, names: list[str]
) -> tuple[Sightings, Array]:
    """Also gives each animal's place in `ids`. One that was only ever looked for, like an empty site, is kept."""
    rows = np.flatnonzero(log.kept & ~meanings.dead)
    rows = rows[np.lexsort((timeline.clock[rows], timeline.time[rows], ids.index[rows]))]
    labels, animal = distinct(ids.index[rows])
    first_seen = earliest(ids, occasion, log.kept & meanings.live)
    at_marking = np.isinf(first_seen) | (occasion == first_seen)
    limits.check(
        len(labels) * len(names), limits.ARRAY_ENTRIES, f"{log.source}, animals times occasions", "Use a longer --per."
    )
    sightings = Sightings(
        rows=rows, animal=animal, occasion=occasion[rows], at_marking=at_marking[rows], animals=len(labels), names=names
    )
    return sightings, labels


def _live_events(
    log: Log, sightings: Sightings, meanings: Meanings, occasions: Occasions
) -> tuple[Array, tuple[str, ...], Array]:
    """Animals by occasions, their codes, and a mask of the rows that gave them."""
    events = np.zeros((sightings.animals, len(sightings.names)), np.int16)
    events[:, occasions.unobserved] = UNOBSERVED
    cell = sightings.animal * len(sightings.names) + sightings.occasion
    events.flat[cell[meanings.unobserved[sightings.rows]]] = UNOBSERVED
    events.flat[cell[meanings.unseen[sightings.rows]]] = 0
    if (meanings.unseen & log.kept).any():
        log.note("an id that has no row at an occasion is also taken as not seen then.")
    live = meanings.live[sightings.rows]
    rows = sightings.rows[live]
    state, names = number_states(meanings.state, log.kept & meanings.live, log)
    chosen, event = merge_repeats(rows, cell[live], state[rows], names, log)
    if len(names) < 2:
        names, event = ["1"], np.ones_like(event)
    else:
        if not event.all():
            names = [*names, UNKNOWN]
        event = np.where(event == 0, len(names), event)
        log.note(f"the events are {listing((f'{k} = {name}' for k, name in enumerate(names, 1)), 30)}.")
    events.flat[cell[live][firsts(cell[live])]] = event
    used = np.zeros(len(log.lines), bool)
    used[chosen] = True
    return events, ("0", *names), used


def _with_deaths(
    events: Array, codes: tuple[str, ...], animal: Array, interval: Array, log: Log
) -> tuple[Array, tuple[str, ...]]:
    """A death is an event at the occasion that ends its interval, so one more occasion closes the last."""
    if (events == UNOBSERVED).any():
        raise InputError(
            f"{log.source}: with recoveries no occasion can be unobserved, since one event stands for a sighting and "
            "the death before it. Leave out --gaps unobserved, and recode nothing to 'unobserved'."
        )
    events = np.pad(events, ((0, 0), (0, 1)))
    events[animal, interval + 1] = len(codes)
    log.note(
        f"event {len(codes)} is 'found dead' since the start of the occasion before, and one more occasion closes "
        "the last interval."
    )
    return events, (*codes, str(len(codes)) if codes[-1] == str(len(codes) - 1) else "dead")


def _intervals(periods: Periods, chosen: Array, log: Log) -> tuple[float, ...]:
    """Empty if all are 1."""
    lengths = np.diff(periods.position[chosen]).round(6).astype(float)
    is_even = bool((lengths == 1).all())
    spacing = "evenly spaced" if is_even else f"with intervals of {listing((f'{n:g}' for n in lengths), 12)}"
    names = [periods.names[k] for k in chosen]
    shown = listing(names, 12) if len(names) <= 12 else f"{listing(names[:3])}, ... {names[-1]}"
    log.note(f"the occasions are {shown}, {spacing}. Survival is per {periods.unit}.")
    return () if is_even else tuple(lengths.tolist())
