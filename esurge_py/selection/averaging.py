"""Model-averaged estimates, with SEs that include the uncertainty of choosing a model."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from esurge_py.analysis.estimates import relevant
from esurge_py.base.arrays import Array, distinct, distinct_rows
from esurge_py.base.errors import Note, plural
from esurge_py.design.alignment import relabellings
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import STAR, Design
from esurge_py.design.parameters import Parameters
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.views import spans, with_names
from esurge_py.likelihood.inclusion import derives_abundance
from esurge_py.selection.ranking import RankedModels
from esurge_py.selection.store import Store
from esurge_py.selection.study import Study

_NEGLIGIBLE = 1e-9
# The rows of `_moments`, and so of their weighted sums.
_MOMENTS = 8
_WEIGHT, _EXCESS, _SQUARE, _WITHIN, _FIXED, _BOUNDARY, _LOWER, _UPPER = range(_MOMENTS)
# The shares of the weight that must be able to estimate a row for it to have an average, and to have an SE.
_LEAST_FOR_AVERAGE, _LEAST_FOR_SE = 0.5, 0.9
PARTLY_ESTIMABLE = "partly estimable"


def average(study: Study, ranking: RankedModels, store: Store) -> tuple[dict[str, Array], list[Note]]:
    """Over the models that share the best one's pattern. Each cell averages the models that can estimate it.

    The variance is the weighted mean of each model's variance plus its squared distance from the average.
    """
    if not ranking.order:
        return {}, []
    best = study.models[ranking.order[0]]
    weights = {k: row["weight"] for k, row in zip(ranking.order, ranking.rows, strict=True)}
    members = [k for k in weights if study.models[k].outline.family == best.outline.family]
    total = sum(weights[k] for k in members)
    members = [k for k in members if weights[k] > _NEGLIGIBLE]
    oldest = max(members, key=lambda k: study.models[k].outline.shapes[-1].cells.ages)
    frame = compile_design(study.models[oldest].spec, study.data)
    frame = replace(frame, spec=replace(frame.spec, names=best.spec.names, outcomes=best.spec.outcomes))
    shown = [relevant(frame, study.data, step) for step in frame.steps]
    numbers = np.flatnonzero(np.concatenate(shown))
    sums, joint = np.zeros((_MOMENTS, len(numbers))), np.zeros(len(numbers), np.int64)
    orders, reference, groups = relabellings(frame), None, Parameters(frame).coordinates(numbers)["group"]
    for index in members:
        if not (assessment := store.assessment(study.models[index])):
            continue
        design, own = study.models[index].design(), assessment.values
        estimates, candidates = own.estimate, [_counterparts(design, frame, order, shown) for order in orders]
        reference = estimates[candidates[0][0]] if reference is None else reference
        value, classes = _closest(candidates, estimates, reference, groups)
        joint = distinct(joint * (classes.max(initial=0) + 1) + classes)[1]
        sums += weights[index] / total * _moments(own[value])
    table = _table(frame, numbers, joint, sums)
    notes = list(_doubts(sums, total, len(orders) > 1))
    if partial := int((table["status"] == PARTLY_ESTIMABLE).sum()):
        text = (
            f"models that hold over {1 - _LEAST_FOR_SE:.0%} of the weight cannot estimate {plural(partial, 'row')} of "
            f"the averages. What is marked '{PARTLY_ESTIMABLE}' comes from the other models alone."
        )
        notes.append(Note(text))
    return table, notes


def _closest(
    candidates: list[tuple[Array, Array]], estimates: Array, reference: Array, groups: Array
) -> tuple[Array, Array]:
    """The numbering of hidden classes that is nearest the reference, group by group, as each may have its own."""
    distances = np.array([np.bincount(groups, abs(estimates[value] - reference)) for value, _ in candidates])
    chosen = distances.round(6).argmin(axis=0)[groups]
    value, classes = (np.array(part)[chosen, np.arange(len(groups))] for part in zip(*candidates, strict=True))
    return value, classes


def _moments(own: u.Estimates, base: Array | float = 0.0) -> Array:
    """Whether each row is usable; its excess over `base`, squared too; its variance; fixed; boundary; its limits."""
    usable, excess = np.isin(own.status, (u.ESTIMATED, u.FIXED, u.BOUNDARY)), own.estimate - base
    moments = [usable, excess, excess**2, own.se**2, own.status == u.FIXED, own.status == u.BOUNDARY]
    return usable * np.array([*moments, own.lower, own.upper])


def _means(sums: Array) -> Array:
    """Each moment's mean over the models that can estimate the row."""
    return sums / np.maximum(sums[_WEIGHT], 1e-300)


def _between(means: Array) -> Array:
    """The variance between the models' estimates."""
    return np.maximum(means[_SQUARE] - means[_EXCESS] ** 2, 0)


def _doubts(sums: Array, total: float, hidden: bool) -> Iterator[Note]:
    if total < 1 - 1e-6:
        yield Note(f"averages use only the models with the best one's pattern, which hold {total:.1%} of the weight.")
    means = _means(sums)
    if (_between(means) > np.maximum(0.002 if hidden else 0.02, 4 * means[_WITHIN])).any():
        text = "the models disagree sharply on some estimates, so check that hidden states mean the same in each."
        yield Note(text, warning=True)


def _table(frame: Design, numbers: Array, joint: Array, sums: Array) -> dict[str, Array]:
    """A row for each set of cells that no model tells apart, unless all fix it to 0."""
    parameters, (first, classes) = Parameters(frame), distinct_rows(joint[:, None])
    where, parts = parameters.coordinates(numbers), []
    for step, (start, end) in zip(frame.steps, pairwise(np.searchsorted(numbers, parameters.starts)), strict=True):
        own = {name: column[start:end] for name, column in where.items()}
        parts.append(spans(frame, step.cells, own, classes[start:end] - classes[start:end].min(initial=len(first))))
    is_rate = np.array([frame.is_rate(step) for step in frame.steps])
    rates = is_rate[parameters.value_steps[parameters.values(numbers[first])]]
    table = with_names(parameters.coordinates(numbers[first]) | _estimates(sums[:, first], rates).columns(), frame)
    table["weight"] = sums[_WEIGHT, first]
    table |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    kept = (sums[_EXCESS, first] > 0) | (sums[_FIXED, first] < 1 - 1e-6)
    return {name: column[kept] for name, column in table.items()}


def average_abundance(study: Study, ranking: RankedModels, store: Store) -> dict[str, Array]:
    """Over all models, whatever their pattern. The interval is log-normal in the number unseen."""
    design = study.models[0].design()
    if not (design.spec.abundance or derives_abundance(design)):
        return {}
    strata = design.strata(study.data)
    sums, seen = np.zeros((_MOMENTS, len(strata))), strata.seen(study.data)
    for index, row in zip(ranking.order, ranking.rows, strict=True):
        if (assessment := store.assessment(study.models[index])) and len(assessment.abundance.se) == len(seen):
            sums += row["weight"] * _moments(assessment.abundance, seen)
    means, status = _means(sums), _status(sums)
    unseen = np.where(status == u.NOT_ESTIMABLE, np.nan, means[_EXCESS])
    se = np.where(status == u.ESTIMATED, np.sqrt(_between(means) + means[_WITHIN]), np.nan)
    sizes = _widened(u.above(seen, seen + unseen, se, status), means)
    where = {
        name: np.array([design.spec.name_of(f"{name}s", level) for level in levels], object)
        for name, levels in strata.coordinates.items()
    }
    averaged = {"estimate": sizes.estimate, "se": se, "lower": sizes.lower, "upper": sizes.upper}
    return {**where, "seen": seen, **averaged, "weight": sums[_WEIGHT], "status": status}


def _counterparts(design: Design, frame: Design, order: list[Array], shown: list[Array]) -> tuple[Array, Array]:
    """For each `shown` cell of the frame: its distinct value in this design, and a number for its class."""
    parameters, values, classes = Parameters(design), [], []
    for number, (step, wide, entries) in enumerate(zip(design.steps, frame.steps, order, strict=True)):
        slot, entry = np.divmod(step.cells.counterparts(wide.cells, np.flatnonzero(shown[number])), len(entries))
        cells = slot * len(entries) + entries[entry]
        values.append(parameters.values_of(step, cells))
        own = step.cell_class.ravel()[cells]
        classes.append(np.where(own == STAR, len(step.class_cell) + values[-1], own) * len(design.steps) + number)
    return np.concatenate(values), np.concatenate(classes)


def _status(sums: Array) -> Array:
    """An average is no sounder than the heavy models' own estimates."""
    covered, boundary = sums[_WEIGHT], sums[_BOUNDARY]
    return np.select(
        [covered < _LEAST_FOR_AVERAGE, covered < _LEAST_FOR_SE, boundary > covered / 2],
        [u.NOT_ESTIMABLE, PARTLY_ESTIMABLE, u.BOUNDARY],
        u.ESTIMATED,
    ).astype(object)


def _estimates(sums: Array, rates: Array) -> u.Estimates:
    """A rate's interval is built on its log, which is the logit of rate / (1 + rate)."""
    means, status = _means(sums), _status(sums)
    scale = np.where(rates, 1 + means[_EXCESS], 1)
    mean, variance = np.clip(means[_EXCESS] / scale, 0, 1), (_between(means) + means[_WITHIN]) / scale**4
    status[(status == u.ESTIMATED) & (means[_FIXED] > 1 - 1e-9) & (variance < 1e-12)] = u.FIXED
    logit_se = np.where(status == u.FIXED, 0, np.sqrt(variance) / np.maximum(mean * (1 - mean), 1e-300))
    averages = u.on_probability_scale(np.where(status == u.NOT_ESTIMABLE, np.nan, mean), logit_se, status)
    return _widened(averages.as_odds(rates), means)


def _widened(averages: u.Estimates, means: Array) -> u.Estimates:
    """Where the models' own intervals follow their profiles, their SEs alone would give too narrow a one."""
    return averages.widened(means[[_LOWER, _UPPER]])
