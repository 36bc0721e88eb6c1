"""Derived quantities from a fit, by the delta method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from esurge_py.analysis.derived.expressions import OfBeta, evaluate, label_columns
from esurge_py.analysis.derived.parameter_sets import Parameter, ParameterSets
from esurge_py.analysis.derived.quantities import Quantity, stacked
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.design.beta_blocks import EDGE, BetaBlock
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.result import Fit

_STEP = 1e-5
_EDGE = 1e-4
_MOST_CARRIED, _GRID = 200, 21
# The share of its range by which a function may still move, and count as level.
_LEVEL = 0.01
TRANSFORMED = "transformed"
Computation = Callable[[ParameterSets], dict[str, Quantity]]


@dataclass(frozen=True, eq=False)
class Derived:
    """`covariance` is NaN in the rows and columns of whatever has no SE. `jacobian` is in the betas."""

    labels: dict[str, list[Any]]
    estimates: u.Estimates
    covariance: Array
    jacobian: Array
    rests_on_boundary: bool


def derive(fit: Fit, expressions: Sequence[str], scale: str = "probability") -> Derived:
    return estimate(fit, lambda sets: evaluate(sets, expressions), scale)


def estimate(fit: Fit, compute: Computation, scale: str = "probability") -> Derived:
    """The derivatives are central differences, at the estimates and at the point that gave the rank.

    An interval is widened where the likelihood is seen to allow values well outside it.
    """
    size = len(fit.x)
    shifts = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    sets = _sets_at(fit, np.vstack([fit.x + shifts, fit.identifiability.x + shifts]))
    quantities = compute(sets)
    both = stacked(quantities).reshape(2, len(shifts), -1)
    probability = np.concatenate([np.full(len(q), q.probability or scale == "logit") for q in quantities.values()])
    values, labels = both[0, 0], label_columns(sets, quantities)
    wrong = ~np.isfinite(both[0]).all(axis=0) | (probability & (abs(values - 0.5) > 0.5 + 1e-9))
    if wrong.any():
        found = f"'{labels['name'][wrong.argmax()]}' comes to {values[wrong.argmax()]:g}"
        if scale == "logit":
            raise InputError(f"{found}, which has no logit. Leave out --scale logit.")
        raise InputError(f"{found}. Check what it divides by or takes the log of.")
    slopes, generic = np.nan_to_num(both[:, 1 : size + 1] - both[:, size + 1 :]).transpose(0, 2, 1) / (2 * _STEP)
    values = np.where(probability, np.clip(values, 0, 1), values)
    spread = np.where(probability, np.maximum(values * (1 - values), 1e-300), 1.0)
    leaning = _uses_boundary(fit, sets)
    status = _statuses(fit, slopes, generic, abs(values), probability & (spread < _EDGE), leaning)
    # Whatever moves with an abundance that has no upper limit has none either.
    status[generic[:, fit.estimation.endless].any(axis=1)] = u.NOT_ESTIMABLE
    arbitrary = generic[:, fit.without_estimate].any(axis=1) & (status == u.NOT_ESTIMABLE)
    if scale == "logit":
        slopes, values = slopes / spread[:, None] * (status == u.ESTIMATED)[:, None], logit(values)
    covariance = slopes @ fit.working_covariance @ slopes.T
    se = np.sqrt(np.maximum(np.diag(covariance), 0)) * (status != u.FIXED)
    estimates = u.wald(values, se, status)
    if scale != "logit":
        bounded = u.on_probability_scale(np.where(probability, values, 0.5), se / spread, status)
        positive = np.concatenate([np.full(len(q), q.positive) for q in quantities.values()]) & (values > 0)
        logged = u.above(0.0, np.where(positive, values, 1.0), se, status)
        lower = np.select([probability, positive], [bounded.lower, logged.lower], estimates.lower)
        upper = np.select([probability, positive], [bounded.upper, logged.upper], estimates.upper)
        estimates = replace(estimates, lower=lower, upper=upper)
    with np.errstate(all="ignore"):
        plausible = _plausible(fit, compute, slopes[status == u.ESTIMATED])
        estimates = estimates.widened(logit(plausible) if scale == "logit" else plausible)
        if scale != "logit":
            both_slopes = np.hstack([slopes, generic])
            estimates = _transformed(fit, compute, sets, both_slopes, estimates, probability | positive)
    _copy_own_intervals(fit, quantities, estimates, scale)
    estimates.estimate[arbitrary] = np.nan
    known = np.where(np.isnan(estimates.se), np.nan, 1)
    jacobian = slopes if fit.likelihood.basis is None else np.linalg.solve(fit.likelihood.basis.T, slopes.T).T
    return Derived(labels, estimates, covariance * np.outer(known, known), jacobian, leaning)


def _sets_at(fit: Fit, points: Array) -> ParameterSets:
    """`points` is (sets, working coordinates)."""
    return ParameterSets(fit.design, fit.data, fit.likelihood.betas(points.T).T)


def _plausible(fit: Fit, compute: Computation, slopes: Array) -> Array:
    """Points by quantities: their values where the likelihood is seen to allow them."""
    points = np.array(fit.estimation.plausible_points(slopes))
    if not len(points):
        return points
    values = stacked(compute(_sets_at(fit, points)))
    if not np.isfinite(values).all():
        # A probability that rounds to 1 gives an infinity of either sign. Its neighbour on the way there tells which.
        nearer = np.clip(points, np.minimum(fit.x, -EDGE), np.maximum(fit.x, EDGE))
        side = np.sign(stacked(compute(_sets_at(fit, nearer))) - stacked(compute(_sets_at(fit, fit.x[None]))))
        values = np.where(np.isinf(values), side * np.inf, values)
    return values


def _transformed(
    fit: Fit, compute: Computation, sets: ParameterSets, slopes: Array, estimates: u.Estimates, bounded: Array
) -> u.Estimates:
    """A monotone function f of one probability with limits (a, b) has the limits f(a) and f(b); on the boundary, none.

    It is of one probability if their `slopes` are parallel, both at the estimates and at the random point.
    The `bounded` rows have a scale that suits them, which will do where that probability's interval is Wald's.
    """
    means, size = tuple(fit.data.covariate_means), len(fit.x)
    used = np.array(sorted(sets.used.get(means, ())), int)
    own, around = fit.values[used], logit(sets.values(used, means)).reshape(2, 2 * size + 1, len(used))
    rises = (around[:, 1 : size + 1] - around[:, size + 1 :]).transpose(0, 2, 1) / (2 * _STEP)
    lengths = np.linalg.norm(rises, axis=2)
    estimated, skewed = estimates.status == u.ESTIMATED, ~np.isin(own.methods(), ("", u.WALD))
    rows = np.append(np.flatnonzero(estimated & ~bounded), np.flatnonzero(estimated & bounded & skewed.any()))
    for row in rows[:_MOST_CARRIED]:
        both = slopes[row].reshape(2, size)
        cosines = abs(np.einsum("pks,ps->pk", rises, both)) / (lengths * u.lengths(both)[:, None])
        alone = (cosines > 1 - 1e-12).all(axis=0) & (skewed if bounded[row] else True)
        if (alone & (own.status == u.BOUNDARY)).any():
            estimates = estimates.withdrawn(np.arange(len(bounded)) == row)
            estimates.status[row] = u.BOUNDARY
            continue
        for k in np.flatnonzero(alone & (own.status == u.ESTIMATED))[:1]:
            ends = logit([own.lower[k], own.upper[k]])
            first, last = np.nan_to_num(ends, neginf=-EDGE, posinf=EDGE)
            # The grid stops short of a limit of 0 or 1. Twice as far out, f has levelled off or else never will.
            logits = np.append(np.linspace(first, last, _GRID), np.nan_to_num(ends, neginf=-2 * EDGE, posinf=2 * EDGE))
            along = _sets_at(fit, fit.x + np.outer(logits - around[0, 0, k], rises[0, k] / (rises[0, k] @ rises[0, k])))
            values, furthest = np.split(stacked(compute(along))[:, row], [_GRID])
            # With another link than the logit, the straight line misses the limits.
            on_course = np.allclose(along.values(used[[k]], means)[:, 0], expit(logits))
            if on_course and abs(np.sign(np.diff(values)).sum()) == _GRID - 1:
                gained = furthest - values[[0, -1]]
                runs_on = abs(gained) > _LEVEL * np.ptp(values)
                limits = np.sort(np.where(runs_on, np.copysign(np.inf, gained), furthest))[:, None]
                method = u.DOUBTFUL if own.methods()[k] == u.DOUBTFUL else TRANSFORMED
                estimates = estimates.with_limits(np.arange(len(bounded)) == row, limits, method)
    return estimates


def _copy_own_intervals(fit: Fit, quantities: dict[str, Quantity], estimates: u.Estimates, scale: str) -> None:
    """A parameter, beta, abundance or SD on its own keeps the interval that the fit gives it."""
    tables = {BetaBlock.word: fit.betas} | {block.word: fit.block_estimates(block) for block in fit.beta_blocks}
    parts = (part for quantity in quantities.values() for part in quantity.parts or [None] * len(quantity))
    for row, part in enumerate(parts):
        if isinstance(part, OfBeta) and scale != "logit":
            own = tables[part.block.word][part.member : part.member + 1]
        elif isinstance(part, Parameter) and part.covariates == tuple(fit.data.covariate_means):
            own = fit.values[np.array([part.value])]
            if own.status[0] == u.ESTIMATED == estimates.status[row]:
                limits = logit([own.lower, own.upper]) if scale == "logit" else (own.lower, own.upper)
                own = estimates[row : row + 1].with_limits(np.ones(1, bool), limits, own.methods()[0])
            elif own.status[0] != u.NOT_ESTIMABLE or scale == "logit":
                continue
        else:
            continue
        for name, column in own.columns().items():
            getattr(estimates, name)[row] = column[0]


def _uses_boundary(fit: Fit, sets: ParameterSets) -> bool:
    statuses = (fit.values_at(np.array(at)).status[list(used)] for at, used in sets.used.items())
    return any((status == u.BOUNDARY).any() for status in statuses)


def _statuses(fit: Fit, slopes: Array, generic: Array, sizes: Array, at_edge: Array, leaning: bool) -> Array:
    """Slopes are judged against those at the random point, so that a quantity's units do not matter."""
    usual = u.lengths(generic)
    constant = np.maximum(usual, u.lengths(slopes)) <= 1e-9 * sizes
    redundant = fit.is_redundant(generic) & ~constant
    relative = slopes / np.maximum(usual, 1e-300)[:, None] * ~constant[:, None]
    status = u.statuses(8 * relative, fit.curvature, redundant)
    if leaning:
        status[(at_edge | (u.lengths(relative) < 4 * _EDGE)) & ~redundant] = u.BOUNDARY
    status[constant] = u.FIXED
    return status
