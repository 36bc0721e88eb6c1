"""Estimates at chosen values of the individual covariates."""

import math
import re
from collections.abc import Sequence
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

Axis = tuple[str, list[int], Array]

_PLACE = ("label", "kind", "step", "from", "to", "time", "age", "group", "trueage", "trueage_span")


def predict(fit: Fit, requests: Sequence[str]) -> tuple[Table, list[Note]]:
    """For every combination of the values, the parameters that depend on those covariates."""
    data, used = fit.data, fit.design.used_covariates
    if not used:
        raise InputError("this model has no individual covariate, so its estimates are those that 'esurge fit' gave.")
    axes = [_axis(fit, request) for request in requests or [f"xind{used[0] + 1}"]]
    rows = _dependent_rows(fit, {index for _, indices, _ in axes for index in indices})
    limits.check(
        math.prod(len(values) for _, _, values in axes), limits.DERIVED, "combinations of values", "Ask for fewer."
    )
    shown = listed(fit.reduced | {"row": np.arange(len(fit.parameters.reduced))}, fit.design, data)
    kept = np.isin(shown["row"], np.arange(len(fit.parameters.reduced))[rows])
    rows, parts = np.asarray(shown["row"])[kept], []
    where = {name: np.asarray(shown[name])[kept] for name in _PLACE if name in shown}
    for point in product(*(values for _, _, values in axes)):
        covariates = data.covariate_means.copy()
        for (_, indices, _), value in zip(axes, point, strict=True):
            covariates[indices] = value
        probabilities = fit.probabilities_at(covariates)
        if probabilities.values(fit.x).min() < -1e-6:
            values_at = ", ".join(f"{name}={value:g}" for (name, _, _), value in zip(axes, point, strict=True))
            raise InputError(
                f"at {values_at} the link gives a probability outside 0 to 1. Stay nearer the data's values."
            )
        estimates = where | fit.estimate(probabilities)[fit.parameters.values(fit.parameters.reduced[rows])].columns()
        parts.append(
            {name: np.full(len(rows), value) for (name, _, _), value in zip(axes, point, strict=True)} | estimates
        )
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    notes = []
    for name, indices, values in axes:
        low, high = np.nanmin(data.covariates[:, indices]), np.nanmax(data.covariates[:, indices])
        if values.min() < low or values.max() > high:
            notes.append(
                Note(f"{name} runs from {low:g} to {high:g} in the data; beyond that this extrapolates.", True)
            )
    if rest := [k for k in used if not any(k in indices for _, indices, _ in axes)]:
        notes.append(
            Note(
                "held at their means: "
                f"{listing(f'xind({data.covariate_names[k]}) = {data.covariate_means[k]:g}' for k in rest)}."
            )
        )
    return views.with_names(table, fit.design), notes


def _axis(fit: Fit, request: str) -> Axis:
    names, used = fit.data.covariate_names, fit.design.used_covariates
    wanted, equals, text = (part.strip() for part in plain(request).partition("="))
    bare = re.sub(r"^xind\((.*)\)$|^xind(?=[0-9])", lambda found: found[1] or "", wanted.lower())
    indices = [k for k in used if fnmatchcase(names[k].lower(), bare)] or [k for k in used if bare == str(k + 1)]
    indices = indices or [k for k in series(fit.data, bare) or () if k in used]
    if not indices:
        known = [names[k] for k in used]
        raise InputError(
            f"--at {quoted(shorten(request))}: the model's covariates are {listing(known)}.{suggestion(wanted, known)}"
        )
    label = f"xind({names[indices[0]] if len(indices) == 1 else bare})"
    if not equals:
        return (
            label,
            indices,
            np.linspace(np.nanmin(fit.data.covariates[:, indices]), np.nanmax(fit.data.covariates[:, indices]), 21),
        )
    numbers = [to_number(word) for word in re.split(r"[:,\s]+", text)]
    values = np.array([number for number in numbers if number is not None])
    if None in numbers or (":" in text and (len(values) != 3 or values[1] <= 0 or values[2] < values[0])):
        raise InputError(f'--at {quoted(shorten(request))}: write "NAME=1,2.5,4" or NAME=FIRST:STEP:LAST.')
    if ":" in text:
        limits.check(
            (values[2] - values[0]) / values[1],
            limits.DERIVED,
            f"--at {quoted(shorten(request))}, values",
            "Take longer steps.",
        )
        values = (values[0] + values[1] * np.arange(int((values[2] - values[0]) / values[1] + 1e-9) + 1)).round(12)
    return label, indices, values


def _dependent_rows(fit: Fit, covariates: set[int]) -> Array:
    """Of the reduced set. A cell also moves with the covariates of the other cells in its row."""
    involved = np.array([bool(covariates & set(multiplier)) for multiplier in fit.design.multipliers])
    flags = []
    for step in fit.design.steps:
        direct = np.bincount(step.terms.owner, involved[step.terms.multiplier], len(step.class_cell)) > 0
        rows = np.append(direct, [False, False])[step.rows].max(axis=1)
        flags.append((rows[step.locate(step.class_cell)[0]] & np.isnan(step.class_fixed))[step.listed])
    return np.flatnonzero(np.concatenate(flags))
