"""How much of a random effect's variance the covariates beside it explain, by refitting without them.

The share is 1 - (variance with the slopes) / (variance without). With SDs of 0.3 and 0.5, that is 0.64.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc

from esurge_py.base.threads import single_blas_thread
from esurge_py.design.model import Design
from esurge_py.fitting.coordinates import whitening_basis
from esurge_py.fitting.feasibility import centre
from esurge_py.fitting.marginal import MarginalFit
from esurge_py.fitting.optimiser import minimise
from esurge_py.likelihood.laplace import Marginal
from esurge_py.likelihood.objective import Likelihood

_NO_VARIANCE = 1e-4


def explained(fit: MarginalFit) -> list[dict[str, Any]]:
    """A row for each random effect that shares its cells with slopes on time or on external covariates."""
    design, rows = fit.design, []
    for number, deviation in enumerate(np.unique(design.deviation_of_effects).tolist()):
        beta = design.betas[deviation]
        if not fit.starts or beta.fixed or beta.column.spline is not None:
            continue
        if not (slopes := _slopes_beside(design, deviation)):
            continue
        deviance, before = _without(fit, slopes, number)
        after = float(fit.deviations[number])
        statistic, df = max(deviance - fit.deviance, 0) / fit.settings.c_hat, len(slopes)
        # A level that the data do not reach, such as detection at occasion 1, is no observation.
        levels = int((fit.point.is_informed & (design.deviation_of_effects == deviation)).sum())
        rows.append(
            {
                "effect": beta.name,
                "covariates": " + ".join(design.betas[k].column.label for k in slopes),
                "sd_without": before,
                "sd": after,
                "share": max(1 - after**2 / before**2, 0.0) if before**2 > _NO_VARIANCE else None,
                "statistic": statistic,
                "df": df,
                "p": float(chdtrc(df, statistic)),
                "p_few_levels": _small_sample_p(statistic, df, levels),
            }
        )
    return rows


def _small_sample_p(statistic: float, df: int, levels: int) -> float | None:
    """In a regression on n normal values, the likelihood ratio is n ln(1 + F df / (n - df - 1))."""
    left = levels - df - 1
    return float(fdtrc(df, left, np.expm1(min(statistic / levels, 500)) * left / df)) if left > 0 else None


def _slopes_beside(design: Design, deviation: int) -> list[int]:
    own, effects = design.betas[deviation], design.effect_betas[design.deviation_of_effects == deviation]
    terms = design.of(own.kind)[own.step - 1].terms
    touched = np.isin(terms.owner, terms.owner[np.isin(terms.beta, effects)])
    candidates = {k: design.betas[k] for k in np.unique(terms.beta[touched & (terms.multiplier == 0)]).tolist()}
    return [k for k, beta in candidates.items() if beta.is_slope and not beta.fixed and beta.column.spline is None]


def _without(fit: MarginalFit, slopes: list[int], number: int) -> tuple[float, float]:
    """The deviance, and that SD, with these slopes at 0. It starts from the fit's own predictors, and from afar."""
    betas = tuple(replace(b, fixed="real", value=0.0) if k in slopes else b for k, b in enumerate(fit.design.betas))
    design = replace(fit.design, betas=betas)
    with single_blas_thread():
        smaller = Marginal(Likelihood(design, fit.data, fit.likelihood.kernel, whitening_basis(design, fit.data)))
        middle, near = centre(smaller), fit.outer.x[~np.isin(fit.outer.design.free, slopes)]
        deviations = smaller.beta_blocks.deviations.places
        near[deviations] = np.maximum(abs(near[deviations]), middle[deviations])
        descents = [minimise(smaller.for_descent(), x, fit.settings.max_iterations) for x in (near, middle)]
    best = min(descents, key=lambda descent: (not descent.converged, descent.deviance))
    return best.deviance, float(smaller.deviations(best.x)[number])
