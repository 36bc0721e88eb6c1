"""The table of estimates: the reduced set, with true ages, and without the rows that stand for nothing in the data."""

import numpy as np

from esurge_py.base.arrays import Array, expand
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.data.notations.fates import NestRecords
from esurge_py.design.compiler import context_of
from esurge_py.design.elapsed import true_age
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.parameters import Parameters
from esurge_py.design.sentences import sentence_scope
from esurge_py.fitting import views
from esurge_py.language.gemaco import parse_sentence


def relevant(design: Design, data: Histories, step: StepDesign) -> Array:
    """(cells,). The letters to show: of nests, only the days and ages at which one was at risk.

    Pradel's initial step only sets the population's scale.
    """
    cells = step.cells
    if cells.kind == "initial" and design.spec.arrangement.coupling and design.spec.condition.from_first_occasion:
        return np.zeros(len(cells), bool)
    if cells.kind != "transition" or not isinstance(data.notation, NestRecords):
        return step.meant
    row, time = expand(data.first, np.maximum(data.last - data.first, 0))
    at_risk = np.bincount(cells.slot(time, time - data.first[row], data.group[row]), minlength=cells.slots) > 0
    return step.meant & np.repeat(at_risk, cells.entries)


def true_ages(design: Design, data: Histories, step: StepDesign) -> Array | None:
    """(cells,), if the step's sentence has that word. In an open-ended age class, the youngest."""
    if not step.cells.step.has_parameters:
        return None
    context = context_of(design, data)
    words = context.vocabulary.words(parse_sentence(step.sentence, ""))
    word = next((word for word in words if context.vocabulary.keyword(word) == "trueage"), None)
    return None if word is None else true_age(word, sentence_scope(step.cells, context))


def open_ended(design: Design, step: StepDesign) -> Array:
    """(cells,). Those that hold every true age from theirs on."""
    cells = step.cells
    return (cells.levels("a") == cells.ages) & (cells.ages < cells.times and not design.spec.age_at_start)


def listed(reduced: Table, design: Design, data: Histories) -> Table:
    """With names, the betas behind each row (`term`), and the levels that it stands for."""
    parameters, parts, start = Parameters(design), [], 0
    ages = [true_ages(design, data, step) for step in design.steps]
    for step, age in zip(design.steps, ages, strict=True):
        cells = np.flatnonzero(relevant(design, data, step))
        classes, first, place = np.unique(step.cell_class.ravel()[cells], return_index=True, return_inverse=True)
        own = {"row": start + np.cumsum(step.listed)[classes] - 1, "number": parameters.numbers_of(step, cells[first])}
        own |= views.spans(design, step.cells, step.cells.coordinates(cells), place)
        if any(one is not None for one in ages):
            own |= _age_columns(design, step, age, cells, place)
        kept = np.flatnonzero(step.listed[classes])
        if age is not None and isinstance(data.notation, NestRecords):
            kept = kept[np.argsort(own["trueage"][kept], kind="stable")]
        parts.append({name: column[kept] for name, column in own.items()})
        start += int(step.listed.sum())
    more = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows, where = more.pop("row"), parameters.coordinates(more.pop("number"))
    if "trueage" in more:
        where["trueage"] = more.pop("trueage")
    table = where | {name: np.asarray(column)[rows] for name, column in reduced.items() if name not in where}
    terms = np.array(views.reduced_terms(design), object)[rows]
    return views.with_names(table, design) | {"term": terms} | more


def _age_columns(design: Design, step: StepDesign, ages: Array | None, cells: Array, place: Array) -> dict[str, Array]:
    """For each class: its youngest true age, and its range where it has several. `place` is each cell's class."""
    count = int(place.max(initial=-1)) + 1
    if ages is None:
        return {"trueage": np.full(count, None), "trueage_span": np.full(count, "all", object)}
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, place, ages[cells].round(6))
    np.maximum.at(high, place, np.where(open_ended(design, step)[cells], np.inf, ages[cells].round(6)))
    spans = ["" if a == b else f"{a:g}+" if b == np.inf else f"{a:g} to {b:g}" for a, b in zip(low, high, strict=True)]
    youngest = [int(age) if age.is_integer() else age for age in low.tolist()]
    return {"trueage": np.array(youngest, object), "trueage_span": np.array(spans, object)}
