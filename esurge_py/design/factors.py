"""Words that give a column for each level or lump of levels.

They are f, to, g, t, a, c, occasion, session, visit, and the data's factors.
"""

from collections.abc import Sequence

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural
from esurge_py.base.shell import quoted
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope
from esurge_py.design.names import axis_names, time_names
from esurge_py.design.step_sentences import is_varied
from esurge_py.language.arrangement import sessions_of
from esurge_py.language.gemaco import Word
from esurge_py.language.levels import Level, Levels, by_name, by_number


def factor_columns(factor: str, noun: str, word: Word, scope: Scope) -> Columns:
    """`factor` is a name that `Cells.levels` knows, and `noun` is what messages call one of its levels."""
    cells, level, count = scope.cells, scope.cells.shown(factor) - 1, scope.cells.level_count(factor)
    if factor == "c" and cells.kind != "initial" and cells.ages < cells.times:
        raise word.span.error("cohorts need full age dependence. Leave out the number of age classes.")
    if factor == "g":
        own = scope.context.data.own_groups
        level, count = np.array(own.of_group)[level], len(own.levels)
    names = _level_names(factor, scope)
    # E-SURGE's own sentences keep its numbers, unless the data are a log, which has none.
    in_words = word.has_names or is_varied(scope.context.spec, cells.place) or scope.context.data.options.when
    shown = names if in_words else ()
    label = "occasion" if factor == "t" and shown else factor
    separate = Columns.of_levels(level, [lump_label(label, [number], shown) for number in range(1, count + 1)])
    if word.inside is None:
        return separate
    typed = by_number(word, names, noun)
    lumps = [[n for level in lump for n in _levels(factor, noun, level, count, scope)] for lump in typed]
    _check_missing_levels(factor, noun, word, typed, lumps, scope)
    return _lumped(separate, label, lumps, shown)


def _level_names(factor: str, scope: Scope) -> Sequence[str]:
    context, cells = scope.context, scope.cells
    if factor in ("f", "to"):
        names = axis_names(context.spec, context.patterns, cells.kind, cells.number, "from" if factor == "f" else "to")
        return () if all(map(str.isdigit, names)) else names
    if factor == "g":
        return context.spec.own_groups or context.spec.names.get("groups", ())
    occasions = time_names(context.spec, cells.kind)
    return {"t": occasions[context.offset(cells) :], "c": occasions}.get(factor, ())


def occasion_columns(word: Word, scope: Scope) -> Columns:
    """`t`, by the occasions' labels. An interval goes by the occasion at its start, and a capture by its own."""
    cells, offset = scope.cells, scope.context.offset(scope.cells)
    labels, times = scope.context.occasions, cells.level_count("t")
    if cells.sessions:
        labels = time_names(scope.context.spec, cells.kind) or tuple(map(str, range(1, times + 2)))
    names = labels[offset:]
    separate = Columns.of_levels(cells.shown("t") - 1, [f"occasion({name})" for name in names[:times]])
    if word.inside is None:
        return separate
    listed = by_name(word, labels, "occasion")
    lumps = [[x.number - offset for x in lump if 0 < x.number - offset <= times] for lump in listed]
    if not any(lumps) and not scope.in_shortcut:
        problem = "an interval goes by the occasion at its start, and none starts at the last. Name the one before"
        if offset:
            problem = "this step captures from the second occasion on. Name a later one"
        scope.context.empty_term(word.span, cells, f"this covers nothing: {problem}, or take it out.")
    return _lumped(separate, "occasion", lumps, names)


def session_columns(word: Word, scope: Scope) -> Columns:
    """An interval goes by the session at its start."""
    sessions, names = _sessions(word, scope), scope.context.spec.names.get("sessions", ())
    level = sessions[scope.context.occasion_of(scope.cells)]
    return _level_columns(word, "session", level, int(sessions[-1]) + 1, names)


def visit_columns(word: Word, scope: Scope) -> Columns:
    visits = visit_number(word, scope)
    return _level_columns(word, "visit", visits, int(visits.max()) + 1, ())


def visit_number(word: Word, scope: Scope) -> Array:
    """(cells,). From 0, within each session."""
    scope.require_event(word)
    time = scope.cells.levels("t") - 1
    if not any(scope.context.intervals) or all(scope.context.intervals):
        return time
    sessions = _sessions(word, scope)
    return time - np.searchsorted(sessions, sessions)[time]


def _sessions(word: Word, scope: Scope) -> Array:
    """(occasions,)."""
    if not scope.context.spec.arrangement.sessions and all(scope.context.intervals):
        column = scope.context.vocabulary.column_called(word)
        remedy = f'For the data\'s column, write "{column}" in quotes.' if column else "For the occasions, write t."
        raise word.span.error(f"there are no sessions here, since no interval is 0. {remedy}")
    return np.array(sessions_of(scope.context.intervals))


def _level_columns(word: Word, noun: str, level: Array, count: int, names: tuple[str, ...]) -> Columns:
    separate = Columns.of_levels(level, [lump_label(noun, [number], names) for number in range(1, count + 1)])
    if word.inside is None:
        return separate
    typed = by_number(word, names, noun)
    # Sessions that are named by their years go by those.
    if names and min(one.number for lump in typed for one in lump) > count:
        typed = by_name(word, names, noun)
    return _lumped(separate, noun, [[one.number for one in lump if one.number <= count] for lump in typed], names)


def data_factor_columns(name: str, word: Word, scope: Scope) -> Columns:
    if name not in scope.context.data.group_factors:
        raise word.span.error(f"'{name}' does not form groups in these data. Give --factor {quoted(name)}.")
    levels, of_group = scope.context.data.group_factors[name]
    separate = Columns.of_levels(np.array(of_group)[scope.cells.levels("g") - 1], [f"{name}({x})" for x in levels])
    if word.inside is None:
        return separate
    return _lumped(separate, name, [[x.number for x in lump] for lump in by_name(word, levels, name)], levels)


def _lumped(separate: Columns, name: str, lumps: list[list[int]], names: Sequence[str] = ()) -> Columns:
    """`lumps` count the columns from 1."""
    labels = [Column(lump_label(name, lump, names)) for lump in lumps]
    return separate.lumped([[number - 1 for number in lump] for lump in lumps], labels).merged()


def _levels(factor: str, noun: str, level: Level, count: int, scope: Scope) -> list[int]:
    """What a typed number stands for: itself; nothing, past the last time or age; or its digits, as in f(12)."""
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


def _check_missing_levels(
    factor: str, noun: str, word: Word, typed: Levels, lumps: list[list[int]], scope: Scope
) -> None:
    cells = scope.cells
    lost = [min(x.number for x in own) for own, lump in zip(typed, lumps, strict=True) if not lump]
    if factor == "a" and cells.kind != "initial" and min(lost, default=np.inf) <= cells.level_count("t"):
        text = f"{cells.place}: age {min(lost)} is past the last age class and is ignored. Raise --age-classes."
        scope.context.note(text, flag="age ignored")
        return
    # A shortcut that also serves the events may name the last occasion, at which no transition starts.
    serves_events = scope.in_shortcut and cells.kind == "transition" and cells.times + 1 in lost
    if not any(lumps) and not serves_events:
        count = plural(cells.level_count(factor), "level")
        problem = (
            f"this covers nothing: {noun} has {count} in {cells.place}, counted from 1 whatever the "
            "data call them. Correct the numbers, or take it out."
        )
        if factor == "t" and "occasions" in scope.context.spec.names:
            problem += f" For the occasions' own labels, write occasion({word.inside})."
        scope.context.empty_term(word.span, cells, problem)


def lump_label(name: str, levels: list[int], names: Sequence[str] = ()) -> str:
    shown = [names[level - 1] if names else str(level) for level in levels]
    consecutive = len(levels) > 2 and levels == list(range(levels[0], levels[0] + len(levels)))
    if consecutive and shown[0][:1].isdigit():
        return f"{name}({shown[0]}:{shown[-1]})"
    separator = "; " if any(" " in text for text in shown) else " "
    return f"{name}({separator.join(shown)})"
