"""The keywords x and xind, which give slopes.

An external covariate's values go into the design's entries. An individual covariate's differ between animals, so
its entries name it as their multiplier instead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.base.naming import find_name
from esurge_py.data.visits import order_doubts, series
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope, SentenceContext
from esurge_py.language.gemaco import Phrase, Word
from esurge_py.language.levels import Level, by_number


def individual_columns(word: Word, scope: Scope) -> Columns:
    """`xind(1,2)`: a slope on each covariate, in every cell."""
    if (columns := _series(word, scope)) is not None:
        return _by_occasion(columns, word, scope)
    parts = []
    for index in _individual(word, scope):
        column = Column(f"xind({scope.context.data.covariate_names[index]})", covariate=True)
        parts.append(Columns.indicator(scope.everywhere, column, scope.context.multipliers.number((index,))))
    return Columns.side_by_side(parts)


def individual_slope(factor: Columns, word: Word, scope: Scope) -> Columns:
    """`t*xind(1_4)`: one slope, on the k-th of these covariates in the factor's k-th column."""
    if (columns := _series(word, scope)) is not None:
        slope = _by_occasion(columns, word, scope)
        return _summed(factor.product(slope, scope.context.multipliers), slope.columns[0].label)
    context, indices = scope.context, _individual(word, scope)
    factor = _matching(factor, len(indices), word, "individual covariates are listed", scope)
    multiplier = np.array([context.multipliers.number((index,)) for index in indices])[factor.column]
    label = f"slope on xind({' '.join(context.data.covariate_names[index] for index in indices)})"
    return _summed(replace(factor, multiplier=context.multipliers.product(factor.multiplier, multiplier)), label)


def _series(word: Word, scope: Scope) -> list[int] | None:
    """The columns date1, date2, ... that `xind(date)` stands for, if no one column has that name."""
    data, name = scope.context.data, str(word.inside).strip()
    columns = series(data, name) if word.has_names and find_name(name, data.covariate_names) is None else None
    if columns and (text := [data.covariate_names[k] for k in columns if data.covariate_names[k] in data.factors]):
        raise word.span.error(f"{listing(text)} holds text, not numbers. Correct it, or code its levels as 0 and 1.")
    return columns


def _by_occasion(columns: list[int], word: Word, scope: Scope) -> Columns:
    """One slope, for which each cell takes the column of its own occasion, or else of its session.

    `columns` index the data's covariates, in order of time, and `time` is (cells,), each cell's place among them.
    No transition starts at the last occasion, so there that column may be missing.
    """
    context, cells = scope.context, scope.cells
    time, occasions, sessions = context.occasion_of(cells), context.data.occasions, context.spec.arrangement.sessions
    count, spare = occasions, (0, 1) if cells.kind == "transition" else (0,)
    if sessions and occasions - len(columns) not in spare:
        time, count = np.array(sessions)[time], sessions[-1] + 1
    if count - len(columns) not in spare or time.max() >= len(columns):
        raise word.span.error(
            f"there are {len(columns)} such columns, but {plural(occasions, 'occasion')}. Give one for each occasion"
            f"{' or session' if sessions else ''}, or list them, as in t(2_4)*xind(1_3)."
        )
    known = (*context.data.notes, *context.notes)
    context.notes += [note for note in order_doubts(context.data, columns) if note not in known]
    slope = Columns.indicator(scope.everywhere, Column(f"xind({str(word.inside).strip()})", covariate=True))
    return replace(slope, multiplier=np.array([context.multipliers.number((index,)) for index in columns])[time])


def external_slopes(factor: Columns, word: Word, scope: Scope) -> Columns:
    """`t*x(1,2)`: a slope on each covariate, whose k-th value goes to the factor's k-th column."""
    external, names = scope.context.spec.covariates, scope.context.spec.covariate_names
    have = f"The covariate file has {len(external)}." if external else "Give their file with --covariates."
    if word.has_names and not names:
        raise word.span.error(
            "a covariate has a name only in a table. Give --covariates a table whose first column names the occasions."
        )
    slopes = []
    for index in _chosen(word, len(external), names, "external", have):
        if names:
            slopes.append(_table_slope(factor, index, word, scope))
        else:
            values = np.array(external[index])
            part = _matching(factor, len(values), word, f"values are in covariate {index + 1}", scope)
            slopes.append(_summed(replace(part, value=part.value * values[part.column]), f"x({index + 1})"))
    return Columns.side_by_side(slopes)


def by_time(word: Word, scope: Scope) -> Columns:
    """`x(rain)` alone stands for `t*x(rain)`. In detection, E-SURGE's file may lack the first occasion."""
    cells, spec = scope.cells, scope.context.spec
    count = cells.level_count("t")
    times = Columns.of_levels(cells.shown("t") - 1, [f"t({time})" for time in range(1, count + 1)])
    lengths = {len(values) for values in spec.covariates}
    if cells.kind == "event" and not spec.covariate_names and count not in lengths:
        times = times.select(np.arange(1, count))
    return external_slopes(times, word, scope)


def has_value(slope: Columns, scope: Scope) -> Array:
    """(entries,). False where the covariate table has a blank."""
    known = np.ones(scope.context.data.occasions, bool)
    for index in slope.columns[0].table_columns:
        known &= [value is not None for value in scope.context.spec.covariates[index]]
    return known[scope.context.occasion_of(scope.cells)[slope.cell]]


def _table_slope(factor: Columns, index: int, word: Word, scope: Scope) -> Columns:
    """Each cell takes the value of its own occasion. A missing one is 0 until `check_table_values` has seen it."""
    spec, time = scope.context.spec, scope.context.occasion_of(scope.cells)[factor.cell]
    if len(np.unique(factor.column * scope.context.data.occasions + time)) > len(np.unique(factor.column)):
        raise word.span.error(
            f"a table has a value for each occasion, so write t*{word.span}, or list single occasions with commas. "
            f"For a slope at each level of a factor, write as in g.t*{word.span}."
        )
    values = np.array([value or 0.0 for value in spec.covariates[index]])
    slope = _summed(replace(factor, value=factor.value * values[time]), f"x({spec.covariate_names[index]})")
    return replace(slope, columns=(replace(slope.columns[0], table_columns=(*slope.columns[0].table_columns, index)),))


def check_table_values(columns: Columns, sentence: Phrase, cells: Cells, context: SentenceContext) -> None:
    """Once the sentence is whole, since `nexte.t*x(rain)` needs no value for the first occasion."""
    for number, column in enumerate(columns.columns):
        for index in column.table_columns:
            times = np.unique(context.occasion_of(cells)[columns.cell[columns.column == number]])
            if missing := [context.occasions[t] for t in times if context.spec.covariates[index][t] is None]:
                raise sentence.span.error(
                    f"{context.spec.origins.get('covariates', 'the covariate table')} has no number for "
                    f"'{context.spec.covariate_names[index]}' at {listing(missing, 20)}. Fill that in; or name the "
                    "other occasions before the '*', as in occasion(2011,2012,2014)*x(rain), and give the rest a term "
                    "of their own."
                )


def _individual(word: Word, scope: Scope) -> list[int]:
    data = scope.context.data
    names = data.covariate_names
    have = f"The data have {listing(names)}." if names else "The data have none: check --groups."
    indices = _chosen(word, len(names), names, "individual", have)
    for name in (names[index] for index in indices):
        if name in data.factors:
            raise word.span.error(
                f"the covariate '{name}' holds text, not numbers. For a beta at each of its levels, write {name} "
                "alone. Otherwise correct the column."
            )
    return indices


def _matching(factor: Columns, length: int, covariate: Phrase, what: str, scope: Scope) -> Columns:
    for candidate in (factor.compact(), factor):
        if len(candidate.columns) == length:
            return candidate
    raise covariate.span.error(
        f"{length} {what}, but the factor before '*' has {plural(len(factor.compact().columns), 'level')} "
        f"in {scope.cells.place}. Give one for each level, or list the levels, as in t(2_7)*x(1)."
    )


def _chosen(word: Word, count: int, names: Sequence[str], sort: str, have: str) -> list[int]:
    if not count:
        raise word.span.error(f"there is no {sort} covariate {word.inside or 1}. {have}")
    # A heading may hold anything, such as 'mass (g, dry)'.
    if word.has_names and (index := find_name(str(word.inside).strip(), names)) is not None:
        return [index]
    lumps = by_number(word, names, f"{sort} covariate") if word.inside else ((Level(1, word.span),),)
    levels = [level for lump in lumps for level in lump]
    for level in levels:
        if level.number > count:
            raise level.span.error(f"there is no {sort} covariate {level.number}. {have}")
    return [level.number - 1 for level in levels]


def _summed(parts: Columns, label: str) -> Columns:
    tables = tuple(dict.fromkeys(index for column in parts.columns for index in column.table_columns))
    return parts.summed(Column(label, covariate=True, table_columns=tables))
