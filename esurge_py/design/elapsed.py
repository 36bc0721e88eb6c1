"""Time, time since marking and true age, in the units of the intervals.

With T_t the time of occasion t, an animal of age class a at time t was marked at c = t - a + 1. So its true age is
its age at marking plus T_t - T_c. With intervals of 1 and 2, one that is marked as a yearling is 1, 2 and then 4.
A transition takes the age at the start of its interval, or at the end if its step captures. A level of `trueage` is
the age in completed units. Where the age at occasion 1 is given instead, as for nests, T_t is added to that.
"""

import re

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.naming import find_name
from esurge_py.base.text import to_number
from esurge_py.data.histories import OWN_GROUPS, Histories
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope, SentenceContext
from esurge_py.design.factors import lump_label
from esurge_py.language.gemaco import Word
from esurge_py.language.levels import by_number
from esurge_py.language.statement import ModelSpec

# So that twelve intervals of 0.0833 make a year.
_ROUNDING = 0.005
_OLDEST = 1e6


def since_start(word: Word, scope: Scope) -> Array:
    return scope.context.clock[scope.context.occasion_of(scope.cells)]


def since_marking(word: Word, scope: Scope, ages_needed: int | None = None) -> Array:
    cells, clock = scope.cells, scope.context.clock
    if cells.kind != "initial" and cells.ages < (ages_needed or cells.times):
        raise word.span.error("this needs more age classes than were given. Leave out the number of age classes.")
    return since_start(word, scope) - clock[cells.levels("c") - 1]


def true_age(word: Word, scope: Scope) -> Array:
    """(cells,). Like `since_start` and `since_marking`, in the units of the intervals."""
    if scope.context.spec.age_at_start:
        return _ages_at_marking(word, scope.context)[scope.cells.levels("g") - 1] + since_start(word, scope)
    offset = scope.context.offset(scope.cells)
    needed = max(oldest_true_age(word, scope.cells.times + offset, scope.context) - offset, 1)
    return _ages_at_marking(word, scope.context)[scope.cells.levels("g") - 1] + since_marking(word, scope, needed)


def true_age_columns(word: Word, scope: Scope) -> Columns:
    ages, level = np.unique(_completed(true_age(word, scope)), return_inverse=True)
    separate = Columns.of_levels(level, [f"trueage({age})" for age in ages])
    if word.inside is None:
        return separate
    lumps = _listed_ages(word)
    columns = [np.flatnonzero(np.isin(ages, lump)).tolist() for lump in lumps]
    return separate.lumped(columns, [Column(lump_label("trueage", lump)) for lump in lumps]).merged()


def oldest_true_age(word: Word, ages: int, context: SentenceContext) -> int:
    """The last age class in which some animal passes from one of the listed columns to another.

    `edges` are the completed ages at which a column begins or ends. `now` is (ages at marking, times): the true age of
    an animal that was marked `age` occasions earlier. `before` is that of one marked an occasion later. If an edge lies
    between them, those two age classes cannot be one.
    """
    if context.spec.age_at_start:
        return 1
    if word.inside is None:
        return ages
    edges: set[int] = set()
    for lump in _listed_ages(word):
        edges |= set(lump) ^ {age + 1 for age in lump}
    at_marking, clock = np.unique(_ages_at_marking(word, context))[:, None], context.clock[:ages]
    for age in range(ages - 1, 0, -1):
        now, before = (at_marking + clock[age:] - clock[shift : ages - age + shift] for shift in (0, 1))
        if (np.digitize(_completed(now), sorted(edges)) != np.digitize(_completed(before), sorted(edges))).any():
            return age + 1
    return 1


def _listed_ages(word: Word) -> list[list[int]]:
    return [[level.number for level in lump] for lump in by_number(word, first=0)]


def _completed(ages: Array) -> Array:
    return np.floor(ages + _ROUNDING).astype(np.int64)


def _flag(spec: ModelSpec) -> str:
    return "--age-at-start" if spec.age_at_start else "--age-at-marking"


def marking_column(spec: ModelSpec, data: Histories) -> str | None:
    """The column that gives the age at marking. None if there is no such setting, or it is one number."""
    text = spec.age_at_start or spec.age_at_marking
    # One age at the start would tell nothing that time does not, so there a number is a column's.
    if text is None or (to_number(text) is not None and not spec.age_at_start):
        return None
    typed = (text.partition("=")[0].rpartition(":")[0] if "=" in text else text).strip()
    typed = re.sub(r"^xind\((.*)\)$", r"\1", typed)
    names = list(dict.fromkeys((*data.grouping_columns, *data.covariate_names)))
    if (index := find_name(typed, names)) is not None:
        return names[index]
    if typed.lower() in ("g", "group"):
        return OWN_GROUPS
    raise InputError(
        f"{_flag(spec)}: the data have no column '{shorten(typed)}'.{suggestion(typed, names)} Write COLUMN, or "
        f"COLUMN:juv=0,adult=1, with one of {listing([*names, 'g'], 20)}."
    )


def _ages_at_marking(word: Word, context: SentenceContext) -> Array:
    """(groups,). Or else those at the first occasion, which may be negative."""
    spec, data = context.spec, context.data
    text = spec.age_at_start or spec.age_at_marking
    if spec.condition.from_first_occasion:
        raise word.span.error(
            f"under {spec.conditioning}, an animal has no age until it is caught. Use a model that starts at first "
            "capture, or 'a'."
        )
    if text is None:
        raise word.span.error(
            "true age needs the age at marking. Give --age-at-marking COLUMN; or 0, if all were marked at birth. "
            "For a column of ages on day 1, as in MARK's nest records, give --age-at-start."
        )
    if (column := marking_column(spec, data)) is None:
        return np.full(data.groups, _age(text, spec))
    levels, of_group = data.own_groups if column == OWN_GROUPS else data.group_factors[column]
    if column == OWN_GROUPS:
        levels = spec.own_groups or spec.names.get("groups", levels)
    given = _given_ages(text, levels, _flag(spec))
    if not given and column != OWN_GROUPS:
        given = {index: level for index, level in enumerate(levels) if to_number(level) is not None}
    if missing := sorted(set(of_group) - set(given)):
        rows = np.flatnonzero(np.isin(np.array(of_group)[data.group], missing))
        example = ",".join(f"{level}={given.get(index, '?')}" for index, level in enumerate(levels[:8]))
        raise InputError(
            f"{_flag(spec)} gives no age for {listing(repr(levels[index]) for index in missing)} "
            f"({data.source}, {data.who(rows)}). Give each level its age, as in {column or 'g'}:{example}."
        )
    return np.array([_age(given[index], spec) for index in of_group])


def _given_ages(text: str, levels: tuple[str, ...], flag: str) -> dict[int, str]:
    """From COLUMN:juv=0,adult=1, by the index of the level."""
    given: dict[int, str] = {}
    for pair in text[len(text.partition("=")[0].rpartition(":")[0]) + 1 :].split(",") if "=" in text else ():
        typed, _, age = (part.strip() for part in pair.partition("="))
        if (index := find_name(typed, levels)) is None or index in given:
            raise InputError(
                f"{flag}: '{shorten(typed)}' is not a level, or is given twice.{suggestion(typed, levels)} "
                f"The levels are {listing(levels, 20)}."
            )
        given[index] = age
    return given


def _age(text: str, spec: ModelSpec) -> float:
    age, least = to_number(text), -_OLDEST if spec.age_at_start else 0
    if age is None or not least <= age <= _OLDEST:
        raise InputError(f"{_flag(spec)}: '{shorten(text)}' is no age. Give a number from {least:.0f}, in time units.")
    return age


def group_ages(context: SentenceContext) -> Array | None:
    """(groups,). The ages that `trueage` starts from, or None if no sentence has that word."""
    for sentence in context.sentences.values():
        for word in context.vocabulary.words(sentence):
            if context.vocabulary.keyword(word) == "trueage":
                return _ages_at_marking(word, context)
    return None
