"""Evaluating a GEMACO tree over the cells of one step: its operators and shortcuts.

Every phrase gives `Columns`, a matrix of cells by columns. `keywords.py` gives those of single words.

    A+B   the columns of A, then those of B; less B's first if both sides span the intercept
    A.B   every product of a column of A with one of B, cell by cell
    A&B   the k-th column covers the cells of the k-th of A and of the k-th of B
    A*x   one column, sum_k x_k A_k
    A>R   the random effect R, in the cells that A covers

With two groups and three times, `g+t` is g(1), g(2), t(2), t(3), and `t(1)&t(3)+others` is [t(1)&t(3)], others.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from esurge_py.base.errors import plural, shorten
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope, SentenceContext
from esurge_py.design.factors import data_factor_columns, lump_label
from esurge_py.design.keywords import KEYWORDS
from esurge_py.language.gemaco import Operation, Phrase, Word
from esurge_py.language.levels import by_number


def evaluate(sentence: Phrase, cells: Cells, context: SentenceContext) -> Columns:
    """The sentence's columns over all cells, the `*` cells included."""
    context.vocabulary.factors_in(sentence)  # Refuses unknown names and circular shortcuts.
    return _columns(sentence, sentence_scope(cells, context), summand=True).compact()


def sentence_scope(cells: Cells, context: SentenceContext) -> Scope:
    return Scope(cells, context, taken=np.zeros(len(cells), bool), columns_of=_columns)


def _columns(phrase: Phrase, scope: Scope, summand: bool = False) -> Columns:
    """A sum that is itself a `summand` goes on from the cells taken so far. One inside a product starts afresh."""
    if isinstance(phrase, Operation):
        if phrase.operator != "+":
            return _combined(phrase, scope)
        return _sum(phrase, scope if summand else replace(scope, taken=np.zeros_like(scope.taken)))
    vocabulary = scope.context.vocabulary
    if vocabulary.is_shortcut(phrase):
        whole = _columns(vocabulary.definition(phrase), replace(scope, in_shortcut=True), summand)
        return _shortcut(phrase, whole, scope)
    if factor := vocabulary.factor(phrase):
        return data_factor_columns(factor, phrase, scope)
    keyword = str(vocabulary.keyword(phrase))
    column = vocabulary.column_called(phrase)
    # Once a column forms the data's own groups, 'group' means the same either way.
    if column and column not in scope.context.data.options.group_by and keyword != phrase.name.lower():
        scope.context.note(
            f"'{phrase.name}' is GEMACO's word for '{keyword}', and not the data's column. For the column, write "
            f"\"{column}\" in quotes, or list its levels. Otherwise write '{keyword}'.",
            flag="word or column",
        )
    return KEYWORDS[keyword].columns(phrase, scope)


def _combined(phrase: Operation, scope: Scope) -> Columns:
    if phrase.operator == "*":
        result = _columns(phrase.operands[0], scope)
        for covariate in phrase.operands[1:]:
            result = _scaled(result, covariate, scope)
        return result
    parts = [_columns(operand, scope) for operand in phrase.operands]
    most_random = 0 if phrase.operator == "&" else 1
    if sum(part.is_random().any() for part in parts) > most_random:
        raise phrase.span.error("random effects cannot be combined in this way. Add them with '+'.")
    if phrase.operator == "&":
        return _merged(reduce(Columns.union, parts), phrase, scope)
    if phrase.operator == ">":
        if not parts[1].is_random().all():
            raise phrase.operands[1].span.error("'>' must be followed by a random effect, as in f(1)>ind.")
        parts[0] = Columns.indicator(parts[0].covered(), Column(f"[{phrase.operands[0].span}]"))
    return reduce(lambda a, b: a.product(b, scope.context.multipliers), parts)


def _scaled(factor: Columns, covariate: Phrase, scope: Scope) -> Columns:
    if factor.is_random().any():
        raise covariate.span.error("a random effect cannot stand before '*'. Use '.' instead.")
    if not isinstance(covariate, Operation):
        name = scope.context.vocabulary.keyword(covariate)
        if name and (after_star := KEYWORDS[name].after_star):
            return after_star(factor, covariate, scope)
    raise covariate.span.error("'*' is for covariates, as in t*x(1). To cross two factors, use '.'.")


def _sum(phrase: Operation, scope: Scope) -> Columns:
    parts: list[Columns] = []
    spanned = False
    for operand in phrase.operands:
        part = _columns(operand, scope, summand=True).compact()
        if not part.columns:
            _empty_term(operand, scope)
        if part.spans_intercept():
            if spanned or (len(parts) > 1 and Columns.side_by_side(parts).spans_intercept()):
                part = _without_first(part, parts, scope)
            spanned = True
        parts.append(part)
        scope = replace(scope, taken=scope.taken | part.covered())
    return Columns.side_by_side(parts)


def _empty_term(term: Phrase, scope: Scope) -> None:
    """`others` may vanish, and so may part of a shortcut, which can serve steps of several shapes."""
    if not scope.in_shortcut and "others" not in scope.context.vocabulary.keywords_in(term):
        problem = "this term covers nothing, as the step has no such cell. Correct its levels, or take it out."
        scope.context.empty_term(term.span, scope.cells, problem)


def _without_first(part: Columns, before: list[Columns], scope: Scope) -> Columns:
    """E-SURGE drops this column whatever it is. Only a redundant level may go in silence."""
    first, rest = part.columns[0], part.select(np.arange(1, len(part.columns)))
    redundant = True
    if rest.columns and rest.spans_intercept():
        redundant = Columns.side_by_side([*before, rest]).spans(part.select(np.arange(1)))
    if not redundant:
        scope.context.note(
            f"{scope.cells.place}: both sides of a '+' hold the intercept, so, as in E-SURGE, the "
            f"right side loses its first column, {first.label}, which was not redundant. "
            "Remove the brackets, or reorder the terms, to keep it.",
            flag="column lost",
        )
    elif first.covariate:
        scope.context.slopes_dropped(scope.cells, [first.label])
    return rest


def _shortcut(word: Word, whole: Columns, scope: Scope) -> Columns:
    """A shortcut's levels are the columns of its definition, `whole`."""
    if word.inside is None:
        if len(whole.columns) > 1 or whole.is_random().any():
            return whole
        return replace(whole, columns=tuple(replace(c, label=word.name) for c in whole.columns))
    typed = by_number(word)
    for level in (level for lump in typed for level in lump):
        if level.number > len(whole.columns):
            has = plural(len(whole.columns), "column")
            raise level.span.error(f"the shortcut '{word.name}' has {has} here. Choose among those.")
    lumps = [[level.number - 1 for level in lump] for lump in typed]
    merged = [reduce(Column.times, (whole.columns[index] for index in lump)) for lump in lumps]
    labels = [lump_label(word.name, [index + 1 for index in lump]) for lump in lumps]
    columns = [replace(column, label=text) for column, text in zip(merged, labels, strict=True)]
    return _merged(whole.lumped(lumps, columns), word, scope)


def _merged(joined: Columns, phrase: Phrase, scope: Scope) -> Columns:
    if joined.overruled().any():
        scope.context.note(
            f"{scope.cells.place}, '{shorten(str(phrase.span))}': this joins a covariate with something else in the "
            "same cells, and there only the first of them is used. For a slope on each, add them with '+'. For one "
            "slope on their sum, make that sum a covariate.",
            flag="covariate lost",
        )
    return joined.merged()
