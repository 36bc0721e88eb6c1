"""The keywords of a study whose occasions are visits within sessions, and `recapture` and `interval`."""

from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns
from esurge_py.design.context import Scope
from esurge_py.design.factors import lump_label, lumped
from esurge_py.language.arrangement import sessions_of
from esurge_py.language.gemaco import Word
from esurge_py.language.levels import by_name, by_number


def session_columns(word: Word, scope: Scope) -> Columns:
    """An interval goes by the session at its start."""
    sessions, names = _sessions(word, scope), scope.context.spec.names.get("sessions", ())
    return _columns(word, "session", sessions[scope.context.occasion_of(scope.cells)], int(sessions[-1]) + 1, names)


def visit_columns(word: Word, scope: Scope) -> Columns:
    visits = visit_number(word, scope)
    return _columns(word, "visit", visits, int(visits.max()) + 1, ())


def visit_number(word: Word, scope: Scope) -> Array:
    """(cells,). From 0, within each session."""
    _require_event(word, scope)
    time = scope.cells.levels("t") - 1
    if not any(scope.context.intervals) or all(scope.context.intervals):
        return time
    sessions = _sessions(word, scope)
    return time - np.searchsorted(sessions, sessions)[time]


def recapture_column(word: Word, scope: Scope) -> Columns:
    spec = scope.context.spec
    _require_event(word, scope)
    if word.inside is not None:
        raise word.span.error(f"'{word.name}' has no levels. Remove the list, or add a '.' and a factor.")
    if not (spec.arrangement.sessions or spec.ages_from_capture):
        raise word.span.error(
            "this model starts at first capture, so every detection is a recapture. For a response to capture, use "
            "--pattern closed, huggins, robust or trap-dependence."
        )
    return Columns.indicator(scope.cells.levels("a") > 1, Column("recapture"))


def interval_columns(word: Word, scope: Scope) -> Columns:
    """`interval(t)`: in events, a phrase with the times and ages of the interval that leads up to each."""
    _require_event(word, scope)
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


def _require_event(word: Word, scope: Scope) -> None:
    if scope.cells.kind != "event":
        raise word.span.error(f"'{word.name}' belongs in the sentence of detection, or of another event step.")


def _sessions(word: Word, scope: Scope) -> Array:
    """(occasions,)."""
    if not scope.context.spec.arrangement.sessions and all(scope.context.intervals):
        column = scope.context.vocabulary.column_called(word)
        remedy = f'For the data\'s column, write "{column}" in quotes.' if column else "For the occasions, write t."
        raise word.span.error(f"there are no sessions here, since no interval is 0. {remedy}")
    return np.array(sessions_of(scope.context.intervals))


def _columns(word: Word, noun: str, level: Array, count: int, names: tuple[str, ...]) -> Columns:
    separate = Columns.of_levels(level, [lump_label(noun, [number], names) for number in range(1, count + 1)])
    if word.inside is None:
        return separate
    typed = by_number(word, names, noun)
    # Sessions that are named by their years go by those.
    if names and min(one.number for lump in typed for one in lump) > count:
        typed = by_name(word, names, noun)
    return lumped(separate, noun, [[one.number for one in lump if one.number <= count] for lump in typed], names)
