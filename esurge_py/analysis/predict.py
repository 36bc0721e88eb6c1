"""Estimates at chosen values of the individual covariates."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product

import numpy as np

from esurge_py.analysis.estimates import listed
from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, shorten, suggestion
from esurge_py.base.shell import quoted
from esurge_py.base.tables import Table
from esurge_py.base.text import plain, to_number
from esurge_py.data.visits import series
from esurge_py.fitting import views
from esurge_py.fitting.result import Fit

_PLACE = ("label", "kind", "step", "from", "to", "time", "age", "group", "trueage", "trueage_span")


@dataclass(frozen=True, eq=False)
class _Axis:
    """The covariates at `indices` all take each of `values` in turn."""

    name: str
    indices: list[int]
    values: Array


def predict(fit: Fit, requests: Sequence[str]) -> tuple[Table, list[Note]]:
    """For every combination of the values, the parameters that depend on those covariates."""
    data, used = fit.data, fit.design.used_covariates
    if not used:
        raise InputError("this model has no individual covariate, so its estimates are those that 'esurge fit' gave.")
    axes = [_axis(fit, request) for request in requests or [f"xind{used[0] + 1}"]]
    varied = {index for axis in axes for index in axis.indices}
    limits.check(math.prod(len(a.values) for a in axes), limits.DERIVED, "combinations of values", "Ask for fewer.")
    shown = listed(fit.reduced | {"row": np.arange(len(fit.parameters.reduced))}, fit.design, data)
    kept = np.isin(shown["row"], _dependent_rows(fit, varied))
    rows, parts = np.asarray(shown["row"])[kept], []
    where = {name: np.asarray(shown[name])[kept] for name in _PLACE if name in shown}
    for values in product(*(axis.values for axis in axes)):
        point, covariates = list(zip(axes, values, strict=True)), data.covariate_means.copy()
        for axis, value in point:
            covariates[axis.indices] = value
        probabilities = fit.probabilities_at(covariates)
        if probabilities.values(fit.x).min() < -1e-6:
            at = ", ".join(f"{axis.name}={value:g}" for axis, value in point)
            raise InputError(f"at {at} the link gives a probability outside 0 to 1. Stay nearer the data's values.")
        estimates = fit.estimation.at(probabilities)[fit.reduced_values[rows]].columns()
        parts.append({axis.name: np.full(len(rows), value) for axis, value in point} | where | estimates)
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    notes = []
    for axis in axes:
        low, high = _observed_range(fit, axis.indices)
        if axis.values.min() < low or axis.values.max() > high:
            text = f"{axis.name} runs from {low:g} to {high:g} in the data; beyond that this extrapolates."
            notes.append(Note(text, warning=True))
    if held := [f"xind({data.covariate_names[k]}) = {data.covariate_means[k]:g}" for k in used if k not in varied]:
        notes.append(Note(f"held at their means: {listing(held)}."))
    return views.with_names(table, fit.design), notes


def _observed_range(fit: Fit, indices: list[int]) -> tuple[float, float]:
    return np.nanmin(fit.data.covariates[:, indices]), np.nanmax(fit.data.covariates[:, indices])


def _axis(fit: Fit, request: str) -> _Axis:
    place = f"--at {quoted(shorten(request))}"
    names, used = fit.data.covariate_names, fit.design.used_covariates
    wanted, equals, text = (part.strip() for part in plain(request).partition("="))
    bare = re.sub(r"^xind\((.*)\)$|^xind(?=[0-9])", lambda found: found[1] or "", wanted.lower())
    indices = [k for k in used if fnmatchcase(names[k].lower(), bare)] or [k for k in used if bare == str(k + 1)]
    indices = indices or [k for k in series(fit.data, bare) or () if k in used]
    if not indices:
        known = [names[k] for k in used]
        raise InputError(f"{place}: the model's covariates are {listing(known)}.{suggestion(wanted, known)}")
    label = f"xind({names[indices[0]] if len(indices) == 1 else bare})"
    if not equals:
        return _Axis(label, indices, np.linspace(*_observed_range(fit, indices), 21))
    numbers = [to_number(word) for word in re.split(r"[:,\s]+", text)]
    values = np.array([number for number in numbers if number is not None])
    if None in numbers or (":" in text and (len(values) != 3 or values[1] <= 0 or values[2] < values[0])):
        raise InputError(f'{place}: write "NAME=1,2.5,4" or NAME=FIRST:STEP:LAST.')
    if ":" in text:
        first, step, last = values
        limits.check((last - first) / step, limits.DERIVED, f"{place}, values", "Take longer steps.")
        values = (first + step * np.arange(int((last - first) / step + 1e-9) + 1)).round(12)
    return _Axis(label, indices, values)


def _dependent_rows(fit: Fit, covariates: set[int]) -> Array:
    """Of the reduced set. A cell also moves with the covariates of the other cells in its row."""
    involved = np.array([bool(covariates & set(multiplier)) for multiplier in fit.design.multipliers])
    flags = []
    for step in fit.design.steps:
        direct = np.bincount(step.terms.owner, involved[step.terms.multiplier], len(step.class_cell)) > 0
        rows = np.append(direct, [False, False])[step.rows].max(axis=1)
        flags.append((rows[step.locate(step.class_cell)[0]] & np.isnan(step.class_fixed))[step.listed])
    return np.flatnonzero(np.concatenate(flags))
