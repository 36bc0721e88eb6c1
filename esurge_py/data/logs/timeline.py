"""What the values of --when are: dates, numbers or names; and so which periods a log has."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, at_line, listing, shorten, suggestion
from esurge_py.base.text import to_number
from esurge_py.data import dates
from esurge_py.data.delimited import Grid
from esurge_py.data.logs import periods
from esurge_py.data.logs.log import CodedColumn, Log
from esurge_py.data.logs.moments import date_parts, in_calendar_order, read_days, split_times
from esurge_py.data.logs.periods import Periods, Timeline
from esurge_py.data.logs.record_kinds import NESTS, SITES
from esurge_py.data.noted_rows import NotedRows
from esurge_py.data.timing import are_seasons, heading_numbers, season_name

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_LONGEST_SERIES = 100_000


def read_timeline(log: Log, between: Array, listed: Grid | None) -> Timeline:
    """`between` marks the rows that make no occasion, such as recoveries. `listed` is the table of --periods."""
    options = log.options
    by_day = bool(options.sessions) or log.records is NESTS or (log.records is SITES and not options.gaps)
    names = [in_calendar_order(when) for when in options.when]
    when, clock = split_times(log.written(names, "--when", date_parts))
    when = log.recoded(when, log.rules_for(options.when))
    values = when.filled
    if not values:
        raise log.error(0, "no row has a time. Check --when.")
    if listed and (options.per or options.window):
        raise InputError("--periods gives the occasions itself. Leave out --per and --window.")
    if options.window and not options.per and not by_day:
        raise InputError("--window needs the length of an occasion too. Add --per year for one occasion a season.")
    if listed and max(map(len, listed.rows)) == 1:
        return _as_listed(when, [row[0] for row in listed.rows], listed.source, log)
    if not listed and (years := as_years(when)):
        if options.window or options.per not in (None, "year"):
            raise log.error(0, f"--when holds years, such as {values[0]}, not dates. Leave out --per and --window.")
        return years
    moments = read_days(when, log, needed=bool(options.per or options.window or listed or options.date_order))
    if moments is None:
        when = log.recoded(CodedColumn.of(log.written(names, "--when")), log.rules_for(options.when))
        return undated(when, log)
    day, per = moments.day, options.per or ("month" if moments.months_only else "day" if by_day else None)
    if listed:
        return Timeline(_listed_periods(listed, log), day, clock, is_dated=True)
    if moments.months_only and per in ("week", "day"):
        raise log.error(0, f"--when holds months, such as {values[0]}. Give --per month or --per year.")
    if per == "year" and not options.window:
        periods.check_calendar_years(day, ~between & ~log.recovered, bool(between.any()), log)
    if per:
        return periods.regular(day, clock, per, options.window)
    days = np.unique(day[~between & ~np.isnan(day)])
    if not len(days):
        raise log.error(0, "no live animal has a date. Check --when and --recode.")
    if options.gaps in ("unobserved", "unseen"):
        raise InputError(f"--gaps {options.gaps} needs the length of an occasion. Add --per, as in --per day.")
    log.note("each date is an occasion. To pool them, give --per year, month or week.")
    return Timeline(periods.dated([str(date.fromordinal(int(d))) for d in days], days, days), day, clock, is_dated=True)


def as_years(when: CodedColumn) -> Timeline | None:
    """If the values are years, or seasons such as 2011-12."""
    values = when.filled
    are_years = all(re.fullmatch(r"[12][0-9]{3}([.,]0)?", value) for value in values)
    are_spans = all(re.fullmatch(r"[0-9]{4} ?[-/_] ?[0-9]{2,4}", value) for value in values)
    if are_years or (are_spans and are_seasons([tuple(map(int, re.findall("[0-9]+", value))) for value in values])):
        return _numbered(when, {value: int(value[:4]) for value in values}, "year", seasons=are_spans)
    return None


def _numbered(when: CodedColumn, numbers: dict[str, float], unit: str, seasons: bool = False) -> Timeline:
    """Whole numbers that no row has are periods too, so that a gap is noticed."""
    time = when.as_numbers(numbers)
    steps = np.unique(list(numbers.values())).astype(float)
    is_series = not (steps % 1).any() and steps[-1] - steps[0] < _LONGEST_SERIES
    if is_series:
        steps = np.arange(steps[0], steps[-1] + 2)
    written = {} if unit == "year" else {number: value for value, number in numbers.items()}
    names = [season_name(int(step)) if seasons else written.get(step, f"{step:.0f}") for step in steps.tolist()]
    found = Periods(names=names, start=steps, end=steps, position=steps, unit=unit)
    return Timeline(found if is_series else periods.closed(found), time, np.zeros(len(time)))


def undated(when: CodedColumn, log: Log) -> Timeline:
    values = when.filled
    numbers = {value: number for value in values if (number := to_number(value)) is not None}
    if len(numbers) == len(values):
        return _numbered(when, numbers, "unit of --when")
    if 2 * len(numbers) > len(values):
        word = next(value for value in values if value not in numbers)
        raise log.error(when.first_row(word), f"'{shorten(word)}' stands among numbered occasions. Correct it.")
    if all(value.lower() in _ORDINALS for value in values):
        return _numbered(when, {value: _ORDINALS.index(value.lower()) + 1 for value in values}, "occasion")
    if heading_numbers(values):
        series = [tuple(map(int, re.findall("[0-9]{1,9}", value))) for value in values]
        if len(series[0]) == 1:
            return _numbered(when, {v: number[0] for v, number in zip(values, series, strict=True)}, "occasion")
        _check_none_is_skipped(values, log)
        return periods.in_order(when, [value for _, value in sorted(zip(series, values, strict=True))])
    values = list({value.lower(): value for value in values}.values())
    if "occasion-order" not in log.options.dismiss and not _stand_in_order(when, values, log):
        raise log.error(
            0,
            f"the order of the occasions {listing(map(shorten, values))} is not known. List them in order, one a "
            "line, in a file for --periods. If this is their order, give --dismiss occasion-order.",
        )
    log.note("the occasions are in the order in which they first appear. To change it, list them in --periods.")
    _check_none_is_skipped(values, log)
    return periods.in_order(when, values)


def _check_none_is_skipped(names: list[str], log: Log) -> None:
    """Names such as 'spring 2010' or 'May' give no intervals, but do show that they are not even."""
    years = [int(found[0]) for name in names if (found := dates.YEAR.search(name))]
    if len(years) == len(names) and (skipped := sorted(set(range(min(years), max(years))) - set(years))):
        text = f"no occasion is in {listing(skipped)}, yet they are taken as evenly spaced. Give --intervals."
        log.doubt("uneven-occasions", text, "they are evenly spaced", settled_by="intervals")
    months = [dates.month_number(name.lower()) for name in names]
    if all(months) and len(set(gaps := [(after - before) % 12 for before, after in pairwise(months)])) > 1:
        text = f"these months are {listing(gaps, 12)} apart, yet they are taken as evenly spaced. Give --intervals."
        log.doubt("uneven-occasions", text, "they are evenly spaced", settled_by="intervals")


def _stand_in_order(when: CodedColumn, values: list[str], log: Log) -> bool:
    """The rows come occasion by occasion, and not because they were sorted as text."""
    index = when.index[when.where(bool) & ~log.recovered]
    months = [dates.month_number(value.lower()) for value in values]
    if all(months) and sum(after < before for before, after in pairwise([*months, months[0]])) > 1:
        return False
    lower = [value.lower() for value in values]
    return bool((np.diff(index) >= 0).all()) and (len(values) == 1 or lower != sorted(lower))


def _as_listed(when: CodedColumn, names: list[str], source: str, log: Log) -> Timeline:
    known = {value.lower() for value in when.values}
    if names[0].lower() not in known and not any(map(str.isdigit, names[0])):
        log.note(f"'{shorten(names[0])}' is taken as the heading of {source}.")
        names = names[1:]
    keys = {name.lower() for name in names}
    if len(keys) < len(names):
        raise InputError(f"{source}: an occasion is listed twice. Give each one line.")
    if absent := [value for value in when.filled if value.lower() not in keys]:
        problem = f"'{shorten(absent[0])}' is not in {source}.{suggestion(absent[0], names)} Add it there."
        raise log.error(when.first_row(absent[0]), problem)
    found = periods.in_order(when, names)
    return replace(found, periods=replace(found.periods, declared=True))


def _listed_periods(grid: Grid, log: Log) -> Periods:
    """From a table of a start and an end, with or without a name before them, and perhaps a column 'session'."""
    headings = [cell.lower() for cell in grid.rows[0]]
    sessions = []
    if "session" in headings:
        place = headings.index("session")
        cells = [row[place] if place < len(row) else "" for row in grid.rows[1:]]
        # In a table of three columns, sessions that all differ are the occasions' names.
        if len(headings) > 3 or len(set(cells)) < len(cells):
            sessions = cells
            grid = replace(grid, rows=[row[:place] + row[place + 1 :] for row in grid.rows])
            del headings[place]
    has_header = not any(character.isdigit() for cell in headings[-2:] for character in cell)
    body = replace(grid, lines=grid.lines[1:], rows=grid.rows[1:]) if has_header else grid
    if not body.rows or len(columns := body.columns()) not in (2, 3):
        raise InputError(f"{grid.source}: give each occasion a row, with its name, start and end, or just the dates.")
    if has_header and len(columns) == 3 and headings[0] in ("start", "from", "begin", "first"):
        columns = [columns[2], *columns[:2]]
    days, clock = split_times(columns[-2] + columns[-1])
    if clock.any():
        raise InputError(f"{grid.source}: occasions are made of whole days. Leave out the times of day.")
    moments = read_days(days, NotedRows(grid.source, body.lines * 2, options=log.options, notes=log.notes), needed=True)
    if moments is None or moments.months_only or np.isnan(moments.day).any():
        raise InputError(f"{grid.source}: every occasion needs a first and a last day, as in 2020-05-31.")
    start, end = moments.day.reshape(2, -1)
    order = np.argsort(start)
    start, end = start[order], end[order]
    if (wrong := (end < start) | (start <= np.append(-np.inf, end[:-1]))).any():
        problem = "this occasion ends before it starts, or starts before another has ended. Correct its dates."
        raise at_line(grid.source, body.lines[order[wrong.argmax()]], problem)
    names = [columns[0][k] for k in order] if len(columns) == 3 else _names(start)
    sessions = [sessions[k] for k in order] if sessions else []
    if sessions and len(set(names)) < len(names):
        names = [f"{session}_{name}" for session, name in zip(sessions, names, strict=True)]
    if len(set(names) - {""}) < len(names):
        raise InputError(f"{grid.source}: every occasion needs a name of its own. Correct them, or leave them out.")
    return replace(periods.dated(names, start, end), declared=True, sessions=sessions)


def _names(starts: Array) -> list[str]:
    """The year in which each starts, if that tells them apart; else the day."""
    days = [date.fromordinal(int(day)) for day in starts]
    years = [str(day.year) for day in days]
    return years if len(set(years)) == len(years) else list(map(str, days))
