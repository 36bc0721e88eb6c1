"""Quantities that run the chain forward from a state. The last state is 'dead'."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from esurge_py.analysis.derived.call_arguments import Argument, split_arguments
from esurge_py.analysis.derived.parameter_sets import ParameterSets
from esurge_py.analysis.derived.quantities import Quantity
from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.design.names import time_names
from esurge_py.language.spans import Span

Transitions = Iterator[Array]


def _path_probability(start: Array, state_sets: list[Array], moves: Transitions, alive: Array, _: int) -> Array:
    """Of being in each set in turn."""
    for states in state_sets:
        start = np.einsum("...i,...ij->...j", start, next(moves)) * states
    return start.sum(axis=-1)


def _path_survival(start: Array, state_sets: list[Array], moves: Transitions, alive: Array, _: int) -> Array:
    """The product of the survival from the start and from each set in turn."""
    result = np.ones(1)
    for states in (*state_sets, alive):
        after = np.einsum("...i,...ij->...j", start, next(moves))
        result = result * (after @ alive)
        start = after * states / (after @ states)[:, None]
    return result


def _share_alive(start: Array, state_sets: list[Array], moves: Transitions, alive: Array, steps: int) -> Array:
    """Of the survivors after so many intervals, the share that is in the set."""
    for _ in range(steps):
        start = np.einsum("...i,...ij->...j", start, next(moves))
    return (start @ (state_sets[0] * alive)) / (start @ alive)


CHAINS: dict[str, Callable[[Array, list[Array], Transitions, Array, int], Array]] = {
    "path_probability": _path_probability,
    "path_survival": _path_survival,
    "share_alive": _share_alive,
}


def chain(sets: ParameterSets, name: str, trees: Sequence[Any], whole: Span, span: Span) -> Quantity:
    design = sets.design
    if design.spec.arrangement.coupling:
        raise span.error("this model's steps are no chain of probabilities. Multiply its parameters instead.")
    keywords = ("time", "group", "age", "dead", *(["steps"] if name == "share_alive" else []))
    positional, named, covariates = split_arguments(trees, whole, keywords, sets.data)

    def states(argument: Argument) -> Array:
        levels = argument.levels("state", design.patterns.states, design.spec.names.get("states", ()))
        return np.isin(np.arange(1, design.patterns.states + 1), levels).astype(float)

    state_sets = [states(argument) for argument in positional]
    if (
        len(state_sets) < (1 if name == "path_survival" else 2)
        or state_sets[0].sum() != 1
        or (name == "share_alive" and len(state_sets) > 2)
        or "time" not in named
    ):
        example = "1, 2:3, time=1, steps=2" if name == "share_alive" else "1, 2:3, 2:3, time=1"
        raise span.error(
            f"give one starting state, then sets of states, and the starting time, as in {name}({example})."
        )
    alive = 1 - (states(named["dead"]) if "dead" in named else np.eye(design.patterns.states)[-1])
    intervals = design.of("transition")[0].cells.level_count("t")
    sizes = {"time": intervals, "steps": intervals, "age": intervals, "group": design.groups}
    names = {"time": time_names(design.spec, "transition"), "group": design.spec.names.get("groups", ())}
    axes = {
        key: named[key].levels(key, size, names.get(key, ())) if key in named else [1] for key, size in sizes.items()
    }
    axes["group"] = axes["group"] if "group" in named else list(range(1, design.groups + 1))
    if design.age_classes > 1 and "age" not in named:
        raise span.error("this model has age classes, so give the age at the start too, as in age=1.")
    limits.check(math.prod(map(len, axes.values())), limits.DERIVED, "derived quantities", "Name fewer.")

    def moves(time: int, age: int, group: int) -> Transitions:
        for step in range(intervals + 1 - time if age <= time else 0):
            yield sets.transition(time - 1 + step, age - 1 + step, group - 1, covariates)
        raise span.error(f"from time {time} and age {age}, this runs outside the study. Start earlier, or shorten it.")

    places = list(product(*axes.values()))
    values = [
        CHAINS[name](state_sets[0], state_sets[1:], moves(time, age, group), alive, steps)
        for time, steps, age, group in places
    ]
    listed = tuple(key for key in axes if key in named and named[key].is_list)
    labels = {
        key: np.array(column)
        for key, column in zip(axes, zip(*places, strict=True), strict=True)
        if len(axes[key]) > 1 or key in listed
    }
    return Quantity(np.column_stack(values), labels=labels, listed=listed, probability=True)
