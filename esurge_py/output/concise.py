"""The table of estimates with only the columns that tell its rows apart, and without the model's scaffolding."""

from typing import NamedTuple

import numpy as np

from esurge_py.analysis.estimates import relevant, true_ages
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.tables import Table, from_records, records
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.parameter_names import has_first_encounter
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting import views
from esurge_py.fitting.wording import event_words, group_words

_PLACES = ("from", "to", "time", "age", "group", "trueage")
_ENCOUNTERS = {"1": "first encounter", "2": "later"}


def is_structural(estimates: Table, design: Design) -> Array:
    """(rows,). Never an estimate: a first encounter that is certain, a calendar's step, or a step that is unused."""
    kind, number, status = (np.asarray(estimates[name]) for name in ("kind", "step", "status"))
    scaffold = np.asarray(estimates["label"]) == "Calendar"
    for step in filter(lambda step: _is_certain_at_first(design, step), design.steps):
        own = (kind == step.cells.kind) & (number == step.cells.number)
        scaffold |= own & (np.asarray(estimates["age"]) == 1) & (np.asarray(estimates["age_span"]) == "")
    return np.asarray((status == u.UNUSED) | (scaffold & (status == u.FIXED) & (estimates["estimate"] == 1)))


def _is_certain_at_first(design: Design, step: StepDesign) -> bool:
    cells = step.cells
    if not has_first_encounter(cells.kind, cells.number, design.spec, design.patterns):
        return False
    return bool(np.isin(step.class_fixed[step.cell_class.ravel()[cells.free & (cells.levels("a") == 1)]], (0, 1)).all())


def concise(estimates: Table, design: Design, data: Histories) -> Table:
    """`estimates` are as `listed` gives them. A coordinate is blank where the parameter does not depend on it."""
    rows, shown = list(zip(records(estimates), records(views.readable(estimates)), strict=True)), []
    for step in design.steps:
        mine = [pair for pair in rows if (pair[0]["kind"], pair[0]["step"]) == (step.cells.kind, step.cells.number)]
        mine.sort(key=lambda pair: (pair[0]["from"], pair[0]["to"]))
        own = [row for _, row in mine]
        shown += own
        if not own:
            continue
        needed, has_choices, has_one_outcome = _needs(design, data, step)
        for full, row in mine:
            if has_one_outcome:
                row["to"] = full.get("to_name", full["to"])
            if not has_choices and str(row["to"]).isdigit():
                row["to"] = ""
            row |= {name: str(row[name]) if name in needed else "" for name in _PLACES if name in row}
            row["to"] = event_words(row["to"])
            row["group"] = group_words(row["group"], design, data)
            if step.cells.kind == "event" and design.age_classes == 1:
                row["age"] = _ENCOUNTERS.get(row["age"], row["age"])
        labels = [tuple(row.get(name, "") for name in _PLACES) for row in own]
        # As in '3 from 1990', which does not say which three.
        is_vague = any(" from " in text for label in labels for text in label)
        if "term" not in needed and not is_vague and len(set(labels)) == len(labels):
            for row in own:
                row["term"] = ""
    return without_blank_columns(from_records(shown))


def without_blank_columns(table: Table) -> Table:
    return {name: column for name, column in table.items() if any(str(cell) for cell in column)}


class _Needs(NamedTuple):
    """The columns to show; whether a row of the pattern has several letters; whether each class has one `to`."""

    columns: set[str]
    has_choices: bool
    has_one_outcome: bool


def _needs(design: Design, data: Histories, step: StepDesign) -> _Needs:
    """Each coordinate in turn is dropped if the others settle the class of every cell, those fixed to 0 included."""
    cells, kept = step.cells, relevant(design, data, step)
    if _is_certain_at_first(design, step):
        kept = kept & (cells.levels("a") > 1)
    chosen = np.flatnonzero(kept)
    where, classes = cells.coordinates(chosen), step.cell_class.ravel()[chosen]
    if (ages := true_ages(design, data, step)) is not None:
        where["trueage"] = np.unique(ages[chosen].round(6), return_inverse=True)[1]

    def count(*columns: Array) -> int:
        return len(distinct_rows(np.column_stack(columns))[0])

    def is_settled_without(*dropped: str) -> bool:
        others = [column for name, column in where.items() if name not in dropped]
        # The zeros stand in where no other coordinate is left.
        return count(*others, classes) == count(*others, np.zeros_like(classes))

    for name in ("age", "group", "time"):
        if is_settled_without(name):
            del where[name]
    listed = step.listed[classes]
    shown = classes[listed], where["from"][listed]
    needed, rows = set(where), count(where["from"])
    has_choices = count(where["from"], where["to"]) > rows
    if has_choices and count(*shown, where["to"][listed]) > count(*shown):
        # A row of the table stands for several outcomes, and names only the first.
        needed.add("term")
    if not has_choices and _outcome_is_implied(design, step):
        needed.discard("to")
        if is_settled_without("from", "to"):
            needed.discard("from")
    if cells.kind == "initial" and rows == 1:
        needed.discard("from")
    return _Needs(needed, has_choices, count(classes[listed], where["to"][listed]) == count(classes[listed]))


def _outcome_is_implied(design: Design, step: StepDesign) -> bool:
    """By the parameter's name, as being alive is by 'Survival'. One letter alone has nothing to be told from."""
    cells = step.cells
    return bool(
        cells.step.label.lower() in ("survival", "detection", "capture", "recovery")
        or (cells.entry_free.sum() == 1 and cells.step.label.lower() in design.spec.parameters)
    )


def by_parameter(estimates: Table) -> dict[str, Table]:
    """Of a `concise` table. Each parameter keeps only the columns that it uses."""
    rows = records(estimates)
    return {
        name: without_blank_columns(from_records([row for row in rows if row["parameter"] == name]))
        for name in dict.fromkeys(estimates["parameter"])
    }
