"""Profile-likelihood intervals for the parameters that a user names."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from esurge_py.analysis.derived.expressions import OfBeta, element_names, evaluate, label_columns
from esurge_py.analysis.derived.parameter_sets import Parameter, ParameterSets
from esurge_py.analysis.derived.quantities import stacked
from esurge_py.analysis.derived.references import COORDINATES
from esurge_py.analysis.estimates import listed
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, shorten
from esurge_py.base.settings import Progress
from esurge_py.base.tables import Table
from esurge_py.base.threads import single_blas_thread
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting import views
from esurge_py.fitting.measures import Measure, Shares, beta_measure
from esurge_py.fitting.profiles import Profile, Terrain
from esurge_py.fitting.result import Fit
from esurge_py.fitting.starts import SAME_OPTIMUM


def _measure(fit: Fit, part: Parameter | OfBeta) -> Measure:
    if isinstance(part, OfBeta):
        return beta_measure(fit.likelihood, fit.x, part.block, part.member)
    probabilities = fit.probabilities_at(np.array(part.covariates))
    measure = Shares(probabilities, fit.x).measure(part.value)
    return replace(measure, to_value=np.exp, to_position=np.log) if probabilities.rates[part.value] else measure


def profile(fit: Fit, expressions: Sequence[str], level: float, progress: Progress) -> tuple[dict[str, Any], float]:
    """The table, and the lowest deviance met on the way."""
    labels, parts, estimates = _chosen(fit, expressions) if expressions else _everything(fit)
    fit = fit.parametric
    cut_off, lower, upper, notes = chdtri(1, 1 - level) * fit.settings.c_hat, [], [], list[str]()
    with single_blas_thread():
        terrain = Terrain(fit.likelihood, fit.x, fit.curvature, thorough=True)
        for part in parts:
            progress(len(notes), len(parts))
            walk = Profile(terrain, measure := _measure(fit, part))
            low, high = walk.limit(-1, cut_off), walk.limit(1, cut_off)
            lower.append(measure.to_value(low.position))
            upper.append(measure.to_value(high.position))
            notes.append("" if low.reliable and high.reliable else "unreliable: a refit failed or jumped")
    progress(len(parts), len(parts))
    blank = fit.without_estimate
    estimates[[isinstance(part, OfBeta) and part.index in blank for part in parts]] = np.nan
    table = labels | {"estimate": estimates, "lower": np.array(lower), "upper": np.array(upper), "note": notes}
    return table, terrain.lowest.deviance if terrain.lowest.deviance < fit.deviance - SAME_OPTIMUM else fit.deviance


def _chosen(fit: Fit, expressions: Sequence[str]) -> tuple[dict[str, Any], list[Parameter | OfBeta], Array]:
    sets = ParameterSets(fit.design, fit.data, fit.beta_values[None])
    quantities = evaluate(sets, expressions)
    for name, quantity in quantities.items():
        cells = [part.value for part in quantity.parts if isinstance(part, Parameter)]
        effects = [part for part in quantity.parts if isinstance(part, OfBeta) and part.index >= len(fit.parametric.x)]
        if effects or fit.parameters.predicted[cells].any():
            raise InputError(
                f"'{shorten(name)}' depends on random effects or a smooth, so it is a prediction, with no profile. "
                "The fit gives its interval. Profile 'sd', or a beta."
            )
        if not quantity.parts or np.isin(fit.values.status[cells], (u.FIXED, u.UNUSED)).any():
            raise InputError(
                f"'{shorten(name)}' is not made of single free parameters. Name one, as in "
                "transition.1(time=2) or beta(3)."
            )
    parts = [part for quantity in quantities.values() for part in quantity.parts]
    return label_columns(sets, quantities), parts, stacked(quantities)[0]


def _everything(fit: Fit) -> tuple[dict[str, Any], list[Parameter | OfBeta], Array]:
    """The free part of the reduced set, then the SDs and abundances."""
    reduced = listed(fit.reduced | {"predicted": fit.parameters.predicted[fit.reduced_values]}, fit.design, fit.data)
    free = ~np.isin(reduced["status"], (u.FIXED, u.UNUSED)) & ~reduced["predicted"]
    extra = [block.word for block in fit.parametric.beta_blocks if len(block)]
    chosen = [name for name, keep in zip(_references(reduced), free, strict=True) if keep] + extra
    if not chosen:
        raise InputError("every parameter of this model is fixed, so there is nothing to profile.")
    labels, parts, estimates = _chosen(fit, chosen)
    shown = views.readable({name: np.asarray(column)[free] for name, column in reduced.items()})
    rest = [None] * (len(parts) - int(free.sum()))
    wanted = ("parameter", *COORDINATES, "trueage")
    where = {name: [*column, *rest] for name, column in shown.items() if name in wanted}
    where["parameter"][int(free.sum()) :] = element_names(labels)[int(free.sum()) :]
    return where, parts, estimates


def _references(reduced: Table) -> Iterator[str]:
    for k in range(len(reduced["kind"])):
        where = ",".join(f"{name}={reduced[name][k]}" for name in COORDINATES)
        yield f"{reduced['kind'][k]}.{reduced['step'][k]}({where})"
