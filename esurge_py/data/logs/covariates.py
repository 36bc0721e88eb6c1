"""A log's other columns, as covariates of the animal."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.base.shell import quoted
from esurge_py.base.text import maybe_thousands, to_number
from esurge_py.data.logs.log import CodedColumn, Log, firsts
from esurge_py.data.logs.record_kinds import SITES

_SEX = re.compile(r"sex[eo]?|sesso|gender|geschlecht", re.IGNORECASE)
_UNSEXED = {"", "u", "?", "unk", "unknown", "ind", "undetermined"}
# In a column of clusters, at least this share of the words belong to several animals.
_SHARED_WORDS = 0.1


@dataclass(frozen=True, kw_only=True)
class Sightings:
    """The `rows` that make the histories, in order of animal and time, with the `animal` and `occasion` of each.

    `at_marking` marks those of an animal's first occasion. `names` are the occasions', without one that closes.
    `labels` has each animal's place among the log's ids.
    """

    rows: Array
    animal: Array
    occasion: Array
    at_marking: Array
    labels: Array
    names: list[str]


def read_covariates(log: Log, sightings: Sightings, intervals: int) -> dict[str, list[str]]:
    """Each animal's cells, by name. Changing covariates come first, so that other columns never shift their numbers."""
    options, table = log.options, log.tables[0]
    found: dict[str, list[str]] = {}
    for request in options.changing:
        found |= _changing(request, len(found), intervals, sightings, log)
    flagged = (options.id, options.when, options.state, [options.sessions or ""])
    used = {k for names in flagged for k in table.find(names)}
    taken, skipped = [], []
    for place, heading in enumerate(table.names):
        if place in used or not heading or table.find([heading]) != [place]:
            continue
        cells = _sexes(heading, sightings, log) if _SEX.fullmatch(heading) else _at_marking(heading, sightings, log)
        if cells is None or maybe_thousands(cells, ","):
            skipped.append(heading)
        elif any(cells) and heading not in found:
            found[heading] = cells
            taken.append(heading)
    if taken:
        owner = log.records.owner
        whose = f"each {owner} has its first" if owner else "each animal has the"
        log.note(f"{whose} {listing(taken, 20)}{'' if owner else ' of its marking'}.")
    if skipped:
        log.note(
            f"left out as free text, or as numbers whose commas may mark thousands: {listing(map(shorten, skipped))}."
        )
    return found


def _is_free_text(column: CodedColumn, animal: Array) -> bool:
    """It has more words than there can be groups, and they name no clusters, such as pairs, that animals share."""
    words = (value for value in column.values if to_number(value.strip()) is None)
    if next(islice(words, limits.GROUPS, None), None) is None:
        return False
    written = column.where(lambda value: bool(value.strip()))
    sharers = np.bincount(column.index[written][firsts(animal[written])])
    return bool((sharers > 1).sum() < _SHARED_WORDS * (sharers > 0).sum())


def _first_known(column: CodedColumn, known: Array, slot: Array, slots: int) -> Array:
    """The first known value in each slot, or ''. `slot` rises, and has an entry for each of the column's rows."""
    chosen = np.flatnonzero(known)[firsts(slot[known])]
    cells = np.full(slots, "", object)
    cells[slot[chosen]] = np.array(column.values, object)[column.index[chosen]]
    return cells


def _written(name: str, rows: Array, log: Log) -> CodedColumn:
    return CodedColumn.of(np.array(log.written([name], "--changing"), object)[rows].tolist())


def _of_rows(name: str, rows: Array, log: Log) -> CodedColumn:
    return log.recoded(_written(name, rows, log), log.rules_for([name]))


def _at_marking(name: str, sightings: Sightings, log: Log) -> list[str] | None:
    """None for free text."""
    written = _written(name, sightings.rows[sightings.at_marking], log)
    animal = sightings.animal[sightings.at_marking]
    if _is_free_text(written, animal):
        return None
    column = log.recoded(written, log.rules_for([name]))
    return _first_known(column, column.where(bool), animal, len(sightings.labels)).tolist()


def _sexes(name: str, sightings: Sightings, log: Log) -> list[str]:
    """Sex cannot change, so one that is found later holds from marking, and two of them mean a mistake."""
    column, animal = _of_rows(name, sightings.rows, log), sightings.animal
    known = column.where(lambda value: value.lower() not in _UNSEXED)
    sexes = _first_known(column, known, animal, len(sightings.labels))
    folded = column.mapped(str.lower)
    first = np.zeros(len(sightings.labels), np.int64)
    first[animal[known][firsts(animal[known])]] = folded.index[known][firsts(animal[known])]
    changes = log.mask(sightings.rows[known & (folded.index != first[animal])])
    text = (
        f"the animal's '{name}' differs from its first, which is kept. An id may have been misread. Correct it, or "
        f"mark a value as unknown with --recode {quoted(f'{name}:VALUE=unknown')}."
    )
    log.listed_doubt("sex-changes", text, "the first is right", changes)
    later = log.mask(sightings.rows[known & ~np.isin(animal, animal[known & sightings.at_marking])])
    log.list_rows("sexed_later", later)
    log.note(
        f"'{name}' is known only from a later encounter, and is taken from there. Such animals had to survive to be "
        "sexed, which raises the survival of both sexes and lowers that of the unsexed.",
        later,
    )
    unsexed = _first_known(column, column.where(bool), animal, len(sightings.labels))
    return np.where(sexes == "", unsexed, sexes).tolist()


def _changing(request: str, before: int, intervals: int, sightings: Sightings, log: Log) -> dict[str, list[str]]:
    """A column for each occasion, with the first value that was recorded in it."""
    name, occasions = request.removesuffix(":carry"), len(sightings.names)
    size = len(sightings.labels) * occasions
    limits.check(size, limits.TABLE_CELLS, f"--changing {name}, animals times occasions", "Pool the occasions.")
    column = _of_rows(name, sightings.rows, log)
    if words := [value for value in column.filled if to_number(value) is None]:
        rule = quoted(f"{name}:VALUE=NUMBER")
        problem = f"'{shorten(words[0])}' is not a number, as --changing needs. Use --recode {rule}."
        raise log.error(int(sightings.rows[column.first_row(words[0])]), problem)
    if column.values == [""]:
        raise InputError(f"{log.source}: '{shorten(name)}' is blank in every row. Leave out --changing.")
    slot = sightings.animal * occasions + sightings.occasion
    cells = _first_known(column, column.where(bool), slot, size).reshape(-1, occasions)
    carrying = quoted(f"{name}:carry")
    between = f"It is blank where it was not recorded; --changing {carrying} repeats the last value instead"
    if name != request:
        between = "Each value is carried on until the next, which biases a slope if the true one changes meanwhile"
        for time in range(1, occasions):
            cells[:, time] = np.where(cells[:, time] == "", cells[:, time - 1], cells[:, time])
    first, last = before + 1, before + occasions
    times = f"t(2_{intervals + 1})" if log.options.lead_in else "t"
    use = f"its value at the start of each interval is {times}*xind({first}:{before + intervals})"
    if log.records is SITES:
        use = f"its value at each visit is xind({name})"
    log.note(f"'{name}' at each occasion is in the individual covariates {first} to {last}, so {use}. {between}.")
    return {f"{name}_{label}": cells[:, time].tolist() for time, label in enumerate(sightings.names)}
