"""GEMACO's keywords. Each is one entry of `KEYWORDS`, at the end of this file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design import elapsed, random_words, slopes
from esurge_py.design.cells import Cells
from esurge_py.design.columns import INDIVIDUAL, Column, Columns
from esurge_py.design.context import Scope, SentenceContext
from esurge_py.design.factors import factor_columns, occasion_columns, session_columns, visit_columns, visit_number
from esurge_py.language.gemaco import Word
from esurge_py.language.levels import by_number
from esurge_py.language.vocabulary import KeywordSyntax


@dataclass(frozen=True, kw_only=True)
class Keyword(KeywordSyntax):
    """How a keyword is spelt, the columns it gives in each position, and the ages it needs.

    Attributes:
        columns: Alone or with brackets, as in `t`, `t(1 2,3)` and `random(g)`.
        value: (cells,). What `linear` of it is a slope on. None if its levels are no amounts.
        after_star: After `*`, given the columns before it, as in `t*x(1)`. None if it is no covariate.
        oldest_age: Given the word as typed and the most ages that the step can have: the age from which on it treats
            all alike. None if it needs no more than one age class.
    """

    columns: Callable[[Word, Scope], Columns]
    value: Callable[[Word, Scope], Array] | None = None
    after_star: Callable[[Columns, Word, Scope], Columns] | None = None
    oldest_age: Callable[[Word, int, SentenceContext], int] | None = None


def _one_column(word: Word, cells: Array, column: Column) -> Columns:
    if word.inside is not None:
        raise word.span.error(f"'{word.name}' has no levels. Remove the list, or add a '.' and a factor.")
    return Columns.indicator(cells, column)


def _intercept(word: Word, scope: Scope) -> Columns:
    return _one_column(word, scope.everywhere, Column("i"))


def _others(word: Word, scope: Scope) -> Columns:
    return _one_column(word, ~scope.taken, Column("others", others=True))


def _first_encounters(word: Word, scope: Scope) -> Columns:
    return _in_events(word, scope, _one_column(word, scope.cells.levels("a") == 1, Column("firste")))


def _next_encounters(word: Word, scope: Scope) -> Columns:
    return _in_events(word, scope, _one_column(word, scope.cells.levels("a") > 1, Column("nexte")))


def _in_events(word: Word, scope: Scope, columns: Columns) -> Columns:
    if scope.cells.kind != "event":
        raise word.span.error(f"'{word.name}' belongs in event sentences. For ages here, use a(...).")
    return columns


def _recapture(word: Word, scope: Scope) -> Columns:
    spec = scope.context.spec
    scope.require_event(word)
    columns = _one_column(word, scope.cells.levels("a") > 1, Column("recapture"))
    if not (spec.arrangement.sessions or spec.ages_from_capture):
        raise word.span.error(
            "this model starts at first capture, so every detection is a recapture. For a response to capture, use "
            "--pattern closed, huggins, robust or trap-dependence."
        )
    return columns


def _interval(word: Word, scope: Scope) -> Columns:
    """`interval(t)`: in events, a phrase with the times and ages of the interval that leads up to each."""
    scope.require_event(word)
    if not word.has_names:
        raise word.span.error("'interval' needs a phrase, as in interval(t).")
    cells = scope.cells
    before = replace(cells, kind="transition", number=0, times=cells.times - 1, ages=max(cells.ages - 1, 1))
    inner = replace(scope, cells=before, taken=np.zeros(len(before), bool))
    columns = scope.columns_of(word.phrase, inner)
    return replace(columns, cells=len(cells), cell=_one_later(before, cells)[columns.cell])


def _one_later(before: Cells, cells: Cells) -> Array:
    """For each cell of `before`, the one of `cells` that is a time and an age later.

    `slot_levels` count from 1 and `slot` from 0, which makes that shift.
    """
    time, age, group = (before.slot_levels[factor] for factor in "tag")
    return (cells.slot(time, age, group - 1)[:, None] * cells.entries + np.arange(cells.entries)).ravel()


def _external_alone(word: Word, scope: Scope) -> Columns:
    raise word.span.error("an external covariate needs a factor and '*' before it, as in t*x(1).")


def _individual_effect(word: Word, scope: Scope) -> Columns:
    return _one_column(word, scope.everywhere, Column("ind", random=INDIVIDUAL))


def _slope(variable: Word, scope: Scope) -> Columns | None:
    """On a keyword that stands for an amount."""
    name = None if variable.inside else scope.context.vocabulary.keyword(variable)
    if name is None or (value := KEYWORDS[name].value) is None:
        return None
    slope = Columns.indicator(scope.everywhere, Column(f"linear({name})", covariate=True))
    return replace(slope, value=value(variable, scope).astype(float))


def _linear(word: Word, scope: Scope) -> Columns:
    inner = word.phrase if word.inside else None
    if not isinstance(inner, Word) or (slope := _slope(inner, scope)) is None:
        raise word.span.error("write linear(t), linear(a) or linear(trueage). For a covariate, write xind or t*x.")
    return slope


def _line(variable: Word, scope: Scope) -> Columns | None:
    """The slope on a covariate, or on a keyword that stands for an amount."""
    name = scope.context.vocabulary.keyword(variable)
    if name == "xind":
        return slopes.individual_columns(variable, scope)
    if name == "x":
        return slopes.by_time(variable, scope)
    return _slope(variable, scope)


def _smooth(word: Word, scope: Scope) -> Columns:
    inner = word.phrase if word.has_names else None
    line = _line(inner, scope) if isinstance(inner, Word) else None
    if line is None or len(line.columns) != 1:
        raise word.span.error(
            "write smooth(t), smooth(a), smooth(trueage), smooth(x(rain)) or smooth(xind(mass)). For a curve at each "
            "level of a factor, write as in sex.smooth(t)."
        )
    return random_words.smooth_columns(word, scope, line)


def _oldest_listed_age(word: Word, ages: int, context: SentenceContext) -> int:
    """`a(1,2:100)` treats all ages from 2 alike. For `a(1,2)` that age is 3, the first that is in no column."""
    if word.inside is None:
        return ages
    columns: dict[int, set[int]] = {}
    for column, lump in enumerate(by_number(word)):
        for level in lump:
            columns.setdefault(level.number, set()).add(column)
    return next((age for age in range(ages, 1, -1) if columns.get(age) != columns.get(age - 1)), 1)


def _every_age(word: Word, ages: int, context: SentenceContext) -> int:
    return ages


KEYWORDS = {
    "i": Keyword(synonyms=("intercept",), columns=_intercept),
    "t": Keyword(synonyms=("time",), columns=partial(factor_columns, "t", "time"), value=elapsed.since_start),
    "occasion": Keyword(columns=occasion_columns, value=elapsed.since_start),
    "a": Keyword(
        synonyms=("age",),
        columns=partial(factor_columns, "a", "age class"),
        value=elapsed.since_marking,
        oldest_age=_oldest_listed_age,
    ),
    "trueage": Keyword(columns=elapsed.true_age_columns, value=elapsed.true_age, oldest_age=elapsed.oldest_true_age),
    "linear": Keyword(columns=_linear, takes_phrase=True),
    "c": Keyword(synonyms=("cohort",), columns=partial(factor_columns, "c", "cohort"), oldest_age=_every_age),
    "g": Keyword(synonyms=("group",), columns=partial(factor_columns, "g", "group")),
    "f": Keyword(synonyms=("from", "p", "previous"), columns=partial(factor_columns, "f", "row")),
    "to": Keyword(synonyms=("n", "next", "current"), columns=partial(factor_columns, "to", "column")),
    "firste": Keyword(columns=_first_encounters),
    "nexte": Keyword(columns=_next_encounters),
    "session": Keyword(columns=session_columns, value=elapsed.since_start),
    "visit": Keyword(columns=visit_columns, value=visit_number),
    "recapture": Keyword(columns=_recapture),
    "interval": Keyword(columns=_interval, takes_phrase=True),
    "others": Keyword(columns=_others),
    "x": Keyword(columns=_external_alone, after_star=slopes.external_slopes),
    "xind": Keyword(columns=slopes.individual_columns, after_star=slopes.individual_slope),
    "ind": Keyword(columns=_individual_effect),
    "random": Keyword(synonyms=("r", "rand"), columns=random_words.random_columns, takes_phrase=True),
    "smooth": Keyword(columns=_smooth, takes_phrase=True),
}
SPELLINGS = frozenset(spelling for name, keyword in KEYWORDS.items() for spelling in (name, *keyword.synonyms))
