"""A reference to a step's parameters, such as `Survival(time=2:4, group=1)`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from esurge_py.analysis.derived.call_arguments import Argument, split_arguments
from esurge_py.analysis.derived.parameter_sets import Parameter, ParameterSets
from esurge_py.analysis.derived.quantities import Quantity
from esurge_py.analysis.estimates import open_ended, true_ages
from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import listing
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.names import axis_names, occasion_offset
from esurge_py.language.spans import Span

COORDINATES = ("from", "to", "time", "age", "group")


def step_names(design: Design) -> dict[str, StepDesign]:
    """`kind.number`; the kind alone if it has one step; and the label if no other step has it."""
    labels = [step.label for step in design.steps]
    names = {label: step for label, step in zip(labels, design.steps, strict=True) if labels.count(label) == 1}
    names |= {step.cells.kind: step for step in design.steps if len(design.of(step.cells.kind)) == 1}
    return names | {f"{step.cells.kind}.{step.cells.number}": step for step in design.steps}


def reference(sets: ParameterSets, step: StepDesign, trees: Sequence[Any], whole: Span, span: Span) -> Quantity:
    """A coordinate that is left out runs over its levels if they differ, and otherwise drops away."""
    keywords = (*COORDINATES, "trueage", *(["session"] if step.cells.sessions else []))
    positional, named, covariates = split_arguments(trees, whole, keywords, sets.data)
    named = {"time" if name == "session" else name: argument for name, argument in named.items()}
    if positional:
        raise positional[0].span.error("say which coordinate this is, as in time=2 or from=1.")
    cells, where = _matching(sets.design, sets.data, step, named)
    if not len(cells):
        raise span.error(
            f"{step.cells.place} has no such parameter: the cell is '-' or '*', or the age is past the time."
        )
    values = sets.parameters.values_of(step, cells)
    identities = sets.identities(values)
    varying = [name for name in COORDINATES if name not in named or named[name].groups]
    listed = [name for name in named if named[name].is_list and name not in varying]

    def distinct_in(*columns: Array) -> Array:
        """The first cell of each combination of levels. With no columns, all the cells are alike."""
        return distinct_rows(np.column_stack([0 * cells, *columns]))[0]

    for name in ("age", "group", "time", "to", "from"):
        rest = [where[other] for other in (*listed, *varying) if other != name]
        if name in varying and len(distinct_in(*rest)) == len(distinct_in(*rest, identities)):
            varying.remove(name)
    kept = [name for name in COORDINATES if name in (*listed, *varying)]
    first = distinct_in(*(where[name] for name in kept))
    limits.check(len(first), limits.DERIVED, f"{span.place}, parameters", "Name fewer levels.")
    parts = tuple(Parameter(value, covariates) for value in values[first].tolist())
    labels, is_rate = {name: where[name][first] for name in kept}, sets.design.is_rate(step)
    if step.cells.sessions and "time" in labels:
        # So that it is named, and paired, as a session.
        labels = {"session" if name == "time" else name: levels for name, levels in labels.items()}
        listed = ["session" if name == "time" else name for name in listed]
    found = sets.values(values[first], covariates)
    return Quantity(found, labels=labels, listed=tuple(listed), probability=not is_rate, parts=parts, positive=is_rate)


def _matching(
    design: Design, data: Histories, step: StepDesign, named: Mapping[str, Argument]
) -> tuple[Array, dict[str, Array]]:
    """The cells, in the order asked for, with their coordinates."""
    layout, names = step.cells, design.spec.names
    cells = layout.distinct
    cells = cells[step.meant[cells] | (~layout.free[cells] & ("to" in named))]
    if layout.kind == "event" and "age" not in named:
        # The first encounter is left out where it is only a fixed formality.
        classes = step.cell_class.ravel()[layout.free & (layout.levels("a") == 1)]
        if len(classes) and not np.isnan(step.class_fixed[classes]).any() and design.spec.condition.from_first_capture:
            cells = cells[layout.levels("a")[cells] > 1]
    if "trueage" in named:
        cells = _at_true_age(design, data, step, cells, named["trueage"])
    where, asked = layout.coordinates(cells), {}
    for name in (name for name in COORDINATES if name in named):
        if name in ("from", "to"):
            level_names = axis_names(design.spec, design.patterns, layout.kind, layout.number, name)
            levels = named[name].levels(f"'{name}' level", len(level_names), level_names)
        else:
            count, things = {
                "time": (layout.level_count("t"), "sessions" if layout.sessions else "occasions"),
                "age": (layout.level_count("t"), ""),
                "group": (layout.groups, "groups"),
            }[name]
            labels = names.get(things, ())
            if name == "time" and named[name].by_name and not layout.sessions:
                labels = data.occasion_labels(names)[occasion_offset(design.spec, layout.kind, layout.number) :]
            levels = named[name].levels(name, count, labels[:count])
        matches = [
            np.flatnonzero(where[name] == (min(level, layout.ages) if name == "age" else level)) for level in levels
        ]
        chosen = np.concatenate(matches)
        cells, where = cells[chosen], {other: column[chosen] for other, column in where.items()}
        where[name] = np.repeat(levels, [len(match) for match in matches])
        asked[name] = levels
    for name in {"time", "age", "group"} & set(asked) if len(cells) else ():
        if (missing := set(asked[name]) - set(where[name].tolist())) and str(named[name].span) != "all":
            raise named[name].span.error(f"there is no such parameter at {name} {min(missing)}. Leave that level out.")
    return cells, where


def _at_true_age(design: Design, data: Histories, step: StepDesign, cells: Array, argument: Argument) -> Array:
    """Those of these cells that hold animals of this age. The last age class is open-ended."""
    if (ages := true_ages(design, data, step)) is None:
        raise argument.span.error(
            f"the sentence of {step.label} has no trueage. Use age, which counts from marking: "
            "age=1 is the first class, and age=2 the next."
        )
    if argument.is_list:
        raise argument.span.error("give one true age at a time, as in trueage=1.")
    ages, wanted = ages[cells].round(6), argument.number()
    chosen = np.isclose(ages, wanted, atol=1e-4) | (open_ended(design, step)[cells] & (ages < wanted))
    if not chosen.any():
        known = listing([f"{age:g}" for age in np.unique(ages)])
        raise argument.span.error(f"no animal has this true age. Use one of {known}.")
    return np.asarray(cells[chosen])
