"""MARK's input that holds no histories: nest-survival records and known-fate summaries."""

import re
from collections import Counter
from statistics import multimode
from typing import NamedTuple

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, at_line, plural, shorten
from esurge_py.data import inp
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.delimited import title_notes
from esurge_py.data.events import known_fate_events
from esurge_py.data.fates.nests import nest_table
from esurge_py.data.fates.rows import KNOWN_FATE, NEST, FateRows
from esurge_py.data.text_table import TextTable

_HEADING = re.compile(r"(nest\s+survival|known\s+fate)\s+group\s*=\s*([0-9]{1,4}\b)?", re.IGNORECASE)
_BARE_NEST = re.compile(r"(?:^|;)[ \t]*(?:[1-9][0-9]{0,3}[ \t]+){3}[01][ \t]+[0-9]", re.MULTILINE)
_NEST_FIELDS = ("day found", "last day active", "last check", "fate")


class _Record(NamedTuple):
    line: int
    group: int
    words: list[str]


def recognise(file: DataFile) -> Match:
    if _HEADING.search(file.text, 0, 100_000):
        return Match.CERTAIN
    top = file.text[:100_000]
    is_bare = file.options.records == NEST and 0 < top.count(";") < 2 * len(_BARE_NEST.findall(top))
    return Match.CERTAIN if is_bare else Match.NO


def read(file: DataFile) -> TextTable:
    kind, records, titles = _records(file)
    if file.options.records not in (None, kind) or file.options.live_dead:
        raise InputError(f"{file.source}: these are {kind} records. Fit them with --pattern {kind}.")
    if file.options.recode:
        raise InputError(f"{file.source}: --recode has no effect on MARK's {kind} records. Leave it out.")
    table = _nests(file, records) if kind == NEST else _summaries(file, records)
    table.notes += title_notes(file.source, titles)
    return table


def _records(file: DataFile) -> tuple[str, list[_Record], list[int]]:
    """Their kind, the records under every heading, and the lines of any title above the first."""
    headings = list(_HEADING.finditer(file.text))
    kinds = [NEST if heading[1].lower().startswith("nest") else KNOWN_FATE for heading in headings] or [NEST]
    ends = [*(heading.start() for heading in headings), len(file.text)]
    above = file.text[: ends[0]]
    records, titles = [], []
    if not headings:
        records = [_Record(line, 1, words) for line, words in inp.records(above)]
    else:
        titles = [number for number, text in enumerate(above.split("\n"), 1) if text.strip("; \t")]
        if stray := [line for line, words in inp.records(above) if len(words) > 1 and all(map(str.isdigit, words[:2]))]:
            raise at_line(file.source, stray[0], "this record stands above the first group's heading. Move it below.")
    line = above.count("\n") + 1
    for heading, kind, end in zip(headings, kinds, ends[1:], strict=False):
        if not heading[2]:
            raise at_line(file.source, line, "this heading has no group's number. End it as in 'group=1;'.")
        if kind != kinds[0]:
            raise at_line(file.source, line, "nest and known-fate records are mixed. Give each kind its own file.")
        line += heading[0].count("\n")
        section = file.text[heading.end() : end]
        records += [_Record(first, int(heading[2]), words) for first, words in inp.records(section, line)]
        line += section.count("\n")
    if not records:
        raise at_line(file.source, 1, "there are no records here or below. Is the file complete?")
    return kinds[0], records, titles


def _whole_numbers(file: DataFile, records: list[_Record], fields: tuple[str, ...], width: int) -> Array:
    """Fields by records. Each record must have `width` words."""
    for line, _, words in records:
        if len(words) != width:
            problem = f"this record has {plural(len(words), 'value')}, not {width}."
            raise at_line(file.source, line, f"{problem} Give each the same columns, and end each with ';'.")
    numbers = []
    for place, field in enumerate(fields):
        cells = [record.words[place] for record in records]
        for word in dict.fromkeys(cells):
            if not re.fullmatch(r"-?[0-9]{1,9}(\.0*)?", word):
                line = records[cells.index(word)].line
                raise at_line(file.source, line, f"the {field} '{shorten(word)}' is not a whole number. Correct it.")
        numbers.append(list(map(float, cells)))
    return np.array(numbers, np.int64)


def _rows(
    file: DataFile, layout: str, records: list[_Record], counts: list[str], covariates: list[list[str]]
) -> FateRows:
    """A count column for each group. The covariates are numbered, as in any .inp file."""
    groups = sorted({record.group for record in records})
    limits.check(len(groups), limits.GROUPS, f"{file.source}, groups", "Use an individual covariate instead.")
    if file.options.groups not in (None, len(groups)):
        raise InputError(f"{file.source}: its headings give {plural(len(groups), 'group')}. Leave out --groups.")
    columns = [[n if record.group == g else "0" for record, n in zip(records, counts, strict=True)] for g in groups]
    names = [*map(str, groups), *map(str, range(1, len(covariates) + 1))]
    lines, counted = [record.line for record in records], list(range(len(groups)))
    columns += covariates
    return FateRows(file.source, lines, layout, [], columns, names=names, counts=counted, options=file.options)


def _nests(file: DataFile, records: list[_Record]) -> TextTable:
    width = max(min(multimode(len(record.words) for record in records)), len(_NEST_FIELDS) + 1)
    found, active, checked, fate = _whole_numbers(file, records, _NEST_FIELDS, width)
    counts, *covariates = ([record.words[k] for record in records] for k in range(len(_NEST_FIELDS), width))
    rows = _rows(file, "MARK .inp", records, counts, covariates)
    rows.refuse(~np.isin(fate, (0, 1)), lambda row: f"the fate is {fate[row]}. Write 0 for a success, 1 for a failure.")
    return nest_table(rows, found, active, checked, fate == 1, dated=False)


def _summaries(file: DataFile, records: list[_Record]) -> TextTable:
    """Each interval gives two rows: its survivors, and its dead."""
    at_risk, deaths = _whole_numbers(file, records, ("number at risk", "number that died"), 2)
    sizes, interval = Counter[int](), []
    for record in records:
        interval.append(sizes[record.group])
        sizes[record.group] += 1
    intervals = file.options.occasions or max(sizes.values())
    limits.check(intervals, limits.OCCASIONS, f"{file.source}, intervals", "Pool them.")
    counts = np.column_stack([at_risk - deaths, deaths]).ravel()
    doubled = [record for record in records for _ in range(2)]
    rows = _rows(file, "MARK's summaries", doubled, list(map(str, abs(counts))), [])
    rows.refuse(counts < 0, "the deaths must lie between 0 and the number at risk, which comes first. Correct them.")
    rows.refuse(
        np.array([sizes[record.group] != intervals for record in doubled]),
        lambda row: (
            f"this group has {plural(sizes[doubled[row].group], 'interval')}, not {intervals}. Write '0 0;' "
            "for an interval in which none was followed, and check any --occasions."
        ),
    )
    rows.refuse(np.array([not counts.any()]), "no animal is at risk in any interval. Is this the right file?")
    rows.kept &= counts > 0
    rows.note(
        "these are totals, so each interval's animals enter at its start and are censored at its end. Ages and "
        "individual effects mean nothing here, and an animal is counted once for each interval."
    )
    limits.check(len(counts) * intervals, limits.ARRAY_ENTRIES, f"{file.source}, rows times intervals", "Pool them.")
    followed = np.repeat(interval, 2)[:, None] == np.arange(intervals)
    died = followed & np.tile([False, True], len(records))[:, None]
    return rows.table(KNOWN_FATE, *known_fate_events(followed, died))
