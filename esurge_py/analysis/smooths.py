"""Each smooth's curve on the link scale, with its band, and its effective degrees of freedom."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.tables import Table, from_records
from esurge_py.design.model import Design
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.marginal import MarginalFit

_POINTS = 50


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """`matrix` is (points, free betas). The curve is 0 on average over the data, as the intercept holds the rest.

    `offset` is (points,): what a fixed slope adds.
    """

    name: str
    variable: str
    deviation: int
    at: Array
    matrix: Array
    offset: Array


def curves(design: Design) -> Iterator[Curve]:
    for deviation in np.unique(design.deviation_of_effects).tolist():
        own = design.betas[deviation]
        if (spline := own.column.spline) is None:
            continue
        at, matrix = np.linspace(spline.low, spline.high, _POINTS), np.zeros((_POINTS, len(design.betas)))
        matrix[:, design.effect_betas[design.deviation_of_effects == deviation]] = spline.columns(at)
        smooth = (own.kind, own.step, own.column.penalty)
        for index, beta in enumerate(design.betas):
            if beta.is_slope and (beta.kind, beta.step, beta.column.penalty) == smooth:
                matrix[:, index] = at - spline.centre
        offset, matrix = matrix @ design.held, matrix[:, design.free]
        yield Curve(name=own.name, variable=spline.variable, deviation=deviation, at=at, matrix=matrix, offset=offset)


def curve_table(found: list[Curve], estimates: u.Estimates) -> Table:
    """`estimates` run over the curves' points, end to end."""
    where = {"smooth": [curve.name for curve in found], "variable": [curve.variable for curve in found]}
    labels = {name: np.repeat(np.array(column, object), _POINTS) for name, column in where.items()}
    return labels | {"at": np.concatenate([curve.at for curve in found])} | estimates.headed("effect")


def fitted_curves(fit: MarginalFit) -> Table:
    if not (found := list(curves(fit.design))):
        return {}
    matrix = np.vstack([curve.matrix for curve in found]) @ fit.basis
    values = matrix @ fit.x + np.concatenate([curve.offset for curve in found])
    se = u.standard_errors(matrix, fit.working_covariance)
    own = u.wald(values, se, u.statuses(matrix, fit.curvature, fit.is_redundant(matrix)))
    reach = u.Z * np.fmax(own.se, u.standard_errors(matrix, fit.cautious)) * np.where(np.isnan(own.se), np.nan, 1)
    return curve_table(found, u.Estimates(values, own.se, values - reach, values + reach, own.status))


def smooth_table(fit: MarginalFit) -> Table:
    """`edf` counts the slope but not the intercept, so 1 is a straight line. `sd` is the curve's distance from one."""
    design, rows = fit.design, []
    deviations = dict(zip(np.unique(design.deviation_of_effects).tolist(), fit.deviations.tolist(), strict=True))
    for curve in curves(design):
        own = design.deviation_of_effects == curve.deviation
        slopes = np.count_nonzero(curve.matrix.any(axis=0)) - own.sum()
        edf, sd = float(slopes + fit.degrees_of_freedom[own].sum()), deviations[curve.deviation]
        rows.append({"smooth": curve.name, "basis_functions": int(own.sum()) + 2, "edf": edf, "sd": sd})
    return from_records(rows)
