"""GEMACO's keywords. Each is one entry of `KEYWORDS`, at the end of this file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design import covariates
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope
from esurge_py.design.factors import factor_columns
from esurge_py.language.gemaco import Call, Word


@dataclass(frozen=True, kw_only=True)
class Keyword:
    """How a keyword is spelt, the columns it gives in each position, and the ages it needs.

    Attributes:
        synonyms: Its other spellings, in lower case.
        columns: Alone or with numbers, as in `t` and `t(1 2,3)`.
        called: With anything else in its brackets, as in `xind(mass)` and `random(g)`. None if it takes only numbers.
        takes_phrase: Those brackets hold a phrase and not names. Its words are then checked, and their ages count.
        after_star: After `*`, given the columns before it, as in `t*x(1)`. None if it is no covariate.
        oldest_age: Given the word as typed and the most ages that the step can have: the age from which on it treats
            all alike. None if it needs no more than one age class.
    """

    synonyms: tuple[str, ...] = ()
    columns: Callable[[Word, Scope], Columns]
    called: Callable[[Call, Scope], Columns] | None = None
    takes_phrase: bool = False
    after_star: Callable[[Columns, Word | Call, Scope], Columns] | None = None
    oldest_age: Callable[[Word, int], int] | None = None


def _one_column(word: Word, cells: Array, column: Column) -> Columns:
    if word.levels is not None:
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


def _external_alone(word: Word, scope: Scope) -> Columns:
    raise word.span.error("an external covariate needs a factor and '*' before it, as in t*x(1).")


def _individual_effect(word: Word, scope: Scope) -> Columns:
    return _one_column(word, scope.everywhere, Column("ind", random="ind"))


def _random_alone(word: Word, scope: Scope) -> Columns:
    raise word.span.error(
        f"'{word.name}' needs a phrase, as in {word.name}(g). If it is your own name, define the shortcut."
    )


def _random_effect(call: Call, scope: Scope) -> Columns:
    """One column, whose beta gives the SD. The phrase's columns become clusters of groups that share a draw."""
    levels = scope.columns_of(call.phrase, scope).compact()
    if levels.is_random().any():
        raise call.phrase.span.error("this is a random effect already. Write it alone.")
    if levels.columns and levels.multiplier.all():
        # A random slope: each animal has a coefficient of its own.
        own = Columns.indicator(scope.everywhere, Column("ind", random="ind"))
        return levels.product(own, scope.context.multipliers)
    group = scope.cells.levels("g")[levels.cell] - 1
    clusters = np.full(scope.cells.groups, -1)
    clusters[group] = levels.column
    if (clusters[group] != levels.column).any() or len(levels.columns) < 2 or levels.multiplier.any():
        raise call.phrase.span.error(
            "a random effect needs two or more levels, with each group of animals in one level only, as "
            "in random(g) or random(nexte.g). Effects that cut across animals, such as time, are not fitted."
        )
    column = Column(f"random({call.phrase.span})", random="group", clusters=tuple(clusters.tolist()))
    return Columns.indicator(levels.covered(), column)


def _oldest_listed_age(word: Word, ages: int) -> int:
    """`a(1,2:100)` treats all ages from 2 alike. For `a(1,2)` that age is 3, the first that is in no column."""
    if word.levels is None:
        return ages
    columns: dict[int, set[int]] = {}
    for column, lump in enumerate(word.levels):
        for level in lump:
            columns.setdefault(level.number, set()).add(column)
    return next((age for age in range(ages, 1, -1) if columns.get(age) != columns.get(age - 1)), 1)


def _every_age(word: Word, ages: int) -> int:
    return ages


KEYWORDS = {
    "i": Keyword(synonyms=("intercept",), columns=_intercept),
    "t": Keyword(synonyms=("time",), columns=partial(factor_columns, "t", "time")),
    "a": Keyword(synonyms=("age",), columns=partial(factor_columns, "a", "age class"), oldest_age=_oldest_listed_age),
    "c": Keyword(synonyms=("cohort",), columns=partial(factor_columns, "c", "cohort"), oldest_age=_every_age),
    "g": Keyword(synonyms=("group",), columns=partial(factor_columns, "g", "group")),
    "f": Keyword(synonyms=("from", "p", "previous"), columns=partial(factor_columns, "f", "row")),
    "to": Keyword(synonyms=("n", "next", "current"), columns=partial(factor_columns, "to", "column")),
    "firste": Keyword(columns=_first_encounters),
    "nexte": Keyword(columns=_next_encounters),
    "others": Keyword(columns=_others),
    "x": Keyword(columns=_external_alone, after_star=covariates.external_slopes),
    "xind": Keyword(
        columns=covariates.individual_columns,
        called=covariates.individual_columns,
        after_star=covariates.individual_slope,
    ),
    "ind": Keyword(columns=_individual_effect),
    "random": Keyword(synonyms=("r", "rand"), columns=_random_alone, called=_random_effect, takes_phrase=True),
}
