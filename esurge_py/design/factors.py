"""The keywords f, to, g, t, a and c, which give a column for each level or lump of levels."""

from dataclasses import replace

import numpy as np

from esurge_py.base.errors import plural
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope
from esurge_py.language.gemaco import Level, Word


def factor_columns(factor: str, noun: str, word: Word, scope: Scope) -> Columns:
    """`factor` is a name that `Cells.levels` knows, and `noun` is what messages call one of its levels."""
    cells = scope.cells
    if factor == "c" and cells.kind != "initial" and cells.ages < cells.times:
        raise word.span.error("cohorts need full age dependence. Leave out the number of age classes.")
    columns = tuple(Column(f"{factor}({level})") for level in range(1, cells.level_count(factor) + 1))
    separate = Columns.indicator(scope.everywhere, Column(factor))
    separate = replace(separate, columns=columns, column=cells.levels(factor) - 1)
    if word.levels is None:
        return separate
    lumps = [[n for level in lump for n in _levels(factor, noun, level, scope)] for lump in word.levels]
    _check_missing_levels(factor, noun, word, lumps, scope)
    labels = [Column(lump_label(factor, lump)) for lump in lumps]
    return separate.lumped([[number - 1 for number in lump] for lump in lumps], labels)


def _levels(factor: str, noun: str, level: Level, scope: Scope) -> list[int]:
    """What a typed number stands for: itself; nothing, past the last time or age; or its digits, as in f(12)."""
    count = scope.cells.level_count(factor)
    if level.number <= count:
        return [level.number]
    if factor in ("t", "a", "c"):
        return []
    digits = [int(digit) for digit in str(level.number)]
    typed_alone = str(level.span) == str(level.number)
    if factor != "g" and typed_alone and len(set(digits) & set(range(1, count + 1))) == len(digits):
        spaced = " ".join(map(str, digits))
        scope.context.note(f"{scope.cells.place}: read {factor}({level.number}) as {factor}({spaced}).")
        return digits
    owner = "the data have" if factor == "g" else f"{scope.cells.place} has"
    raise level.span.error(
        f"there is no {noun} {level.number}: {owner} {plural(count, noun)}. "
        "Correct the number, or put back a lost space or comma."
    )


def _check_missing_levels(factor: str, noun: str, word: Word, lumps: list[list[int]], scope: Scope) -> None:
    assert word.levels is not None
    cells = scope.cells
    lost = [min(x.number for x in typed) for typed, lump in zip(word.levels, lumps, strict=True) if not lump]
    if factor == "a" and cells.kind != "initial" and min(lost, default=np.inf) <= cells.times:
        text = f"{cells.place}: age {min(lost)} is past the last age class and is ignored. Raise --age-classes."
        scope.context.note(text, warning=True, flag="age ignored")
        return
    # A shortcut that also serves the events may name the last occasion, at which no transition starts.
    serves_events = scope.in_shortcut and cells.kind == "transition" and cells.times + 1 in lost
    if not any(lumps) and not serves_events:
        count = plural(cells.level_count(factor), "level")
        problem = (
            f"this covers nothing: {noun} has {count} in {cells.place}, counted from 1 whatever the "
            "data call them. Correct the numbers, or take it out."
        )
        scope.context.empty_term(word.span, cells, problem)


def lump_label(name: str, levels: list[int]) -> str:
    consecutive = len(levels) > 2 and levels == list(range(levels[0], levels[0] + len(levels)))
    return f"{name}({levels[0]}:{levels[-1]})" if consecutive else f"{name}({' '.join(map(str, levels))})"
