"""The keywords x and xind, which give slopes.

An external covariate's values go into the design's entries. An individual covariate's differ between animals, so
its entries name it as their multiplier instead.
"""

from dataclasses import replace

import numpy as np

from esurge_py.base.errors import listing, plural, suggestion
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope
from esurge_py.language.gemaco import Call, Level, Phrase, Word

NO_COVARIATE = "'*' is for covariates, as in t*x(1). To cross two factors, use '.'."


def individual_columns(word: Word | Call, scope: Scope) -> Columns:
    """`xind(1,2)`: a slope on each covariate, in every cell."""
    parts = []
    for index in _covariate_numbers(word, scope):
        column = Column(f"xind({scope.context.individual[index]})", covariate=True)
        parts.append(Columns.indicator(scope.everywhere, column, scope.context.multipliers.number((index,))))
    return Columns.side_by_side(parts)


def individual_slope(factor: Columns, word: Word | Call, scope: Scope) -> Columns:
    """`t*xind(1_4)`: one slope, on the k-th of these covariates in the factor's k-th column."""
    context, indices = scope.context, _covariate_numbers(word, scope)
    factor = _matching(factor, len(indices), word, "individual covariates are listed", scope)
    multiplier = np.array([context.multipliers.number((index,)) for index in indices])[factor.column]
    label = f"slope on xind({' '.join(context.individual[index] for index in indices)})"
    return _summed(replace(factor, multiplier=context.multipliers.product(factor.multiplier, multiplier)), label)


def external_slopes(factor: Columns, word: Word | Call, scope: Scope) -> Columns:
    """`t*x(1,2)`: a slope on each covariate, whose k-th value goes to the factor's k-th column."""
    if isinstance(word, Call):
        raise word.span.error(NO_COVARIATE)
    external = scope.context.external
    have = f"The covariate file has {len(external)}." if external else "Give their file with --covariates."
    slopes = []
    for index in _chosen(word, len(external), "external", have):
        values = np.array(external[index])
        part = _matching(factor, len(values), word, f"values are in covariate {index + 1}", scope)
        slopes.append(_summed(replace(part, value=part.value * values[part.column]), f"x({index + 1})"))
    return Columns.side_by_side(slopes)


def _covariate_numbers(word: Word | Call, scope: Scope) -> list[int]:
    indices = _named_covariates(word, scope.context.individual)
    for name in (scope.context.individual[index] for index in indices):
        if name in scope.context.factors:
            raise word.span.error(
                f"the covariate '{name}' holds text, not numbers. Make groups of it with --group-by "
                f"{name} and use 'g', or correct the column."
            )
    return indices


def _named_covariates(word: Word | Call, names: tuple[str, ...]) -> list[int]:
    have = f"The data have {listing(names)}." if names else "The data have none: check --groups."
    if isinstance(word, Call):
        typed = str(word.phrase.span)
        matches = [index for index, name in enumerate(names) if name.lower() == typed.lower()]
        if len(matches) != 1:
            raise word.phrase.span.error(f"unknown individual covariate.{suggestion(typed, names)} {have}")
        return matches
    return _chosen(word, len(names), "individual", have)


def _matching(factor: Columns, length: int, covariate: Phrase, what: str, scope: Scope) -> Columns:
    for candidate in (factor.compact(), factor):
        if len(candidate.columns) == length:
            return candidate
    raise covariate.span.error(
        f"{length} {what}, but the factor before '*' has {plural(len(factor.compact().columns), 'level')} "
        f"in {scope.cells.place}. Give one for each level, or list the levels, as in t(2_7)*x(1)."
    )


def _chosen(word: Word, count: int, sort: str, have: str) -> list[int]:
    levels = [level for lump in word.levels for level in lump] if word.levels else [Level(1, word.span)]
    for level in levels:
        if level.number > count:
            raise level.span.error(f"there is no {sort} covariate {level.number}. {have}")
    return [level.number - 1 for level in levels]


def _summed(parts: Columns, label: str) -> Columns:
    return replace(parts, columns=(Column(label, covariate=True),), column=np.zeros_like(parts.column))
