"""A fit's health as separate verdicts, in plain words. Every output shows this one list."""

from collections.abc import Iterator

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.agreement import NEGLIGIBLE, optima_verdict
from esurge_py.fitting.interval_verdicts import interval_verdicts
from esurge_py.fitting.marginal import MarginalFit
from esurge_py.fitting.result import Fit
from esurge_py.fitting.starts import any_set_aside
from esurge_py.fitting.verdict import Verdict, input_doubts, judged
from esurge_py.fitting.wording import beta_words
from esurge_py.likelihood.coupling import CoupledLink
from esurge_py.likelihood.importance import is_unstable
from esurge_py.likelihood.inclusion import derives_abundance

__all__ = ["Verdict", "health", "input_doubts"]

# In the deviance. A small error for each of many effects adds up, but moves no estimate.
_LAPLACE_ERROR, _ERROR_FOR_EACH_EFFECT = 0.5, 0.03


def health(fit: Fit) -> list[Verdict]:
    return [
        _convergence(fit),
        *input_doubts(fit.design, fit.data),
        *_optima(fit),
        *_identifiability(fit),
        *_information(fit),
        *_boundary(fit),
        *_coherence(fit),
        *interval_verdicts(fit),
        *_quadrature(fit),
        *(_laplace(fit) if isinstance(fit, MarginalFit) else ()),
    ]


def _named(fit: Fit, betas: Array) -> str:
    return listing(beta_words(fit.design, fit.data, betas), 12)


def _convergence(fit: Fit) -> Verdict:
    gain = f"one more step would lower the deviance by about {fit.curvature.shortfall:.2g}"
    if not fit.starts:
        where = "These values are at a minimum." if fit.at_minimum else f"These values are not at a minimum: {gain}."
        return Verdict(
            "convergence",
            "not fitted",
            f"The model was evaluated, not fitted, and its intervals are unchecked. {where}",
        )
    if fit.converged:
        return Verdict("convergence", "", "Converged: the slope is zero and no direction leads further down.")
    cause = "the surface still bends downwards" if fit.curvature.downhill.size else gain
    if max(start.iterations for start in fit.starts) >= fit.settings.max_iterations:
        cause = f"the limit of {plural(fit.settings.max_iterations, 'iteration')} was reached"
    remedy = "Do not rely on these estimates. Raise --max-iterations, try another --seed, or simplify the model."
    return Verdict("convergence", "not converged", f"NOT converged: {cause}. {remedy}")


def _optima(fit: Fit) -> Iterator[Verdict]:
    if not fit.starts:
        return
    yield Verdict("optima", *optima_verdict(fit.starts))
    rises = [other.deviance - fit.deviance for other in fit.optima if other.converged]
    if rivals := [rise for rise in rises if NEGLIGIBLE < rise < fit.cut_off]:
        yield Verdict(
            "optima",
            "rival optimum",
            f"Another optimum lies only {rivals[0]:.2f} higher in deviance, so the data also support estimates that "
            "may be outside these intervals. Simplify the model, or pool sparse classes.",
        )


def _identifiability(fit: Fit) -> Iterator[Verdict]:
    fit = fit.parametric
    size = len(fit.x)
    if fit.rank == size and not fit.redundant.any():
        yield Verdict("identifiability", "", f"The rank equals the number of betas ({size}).")
    elif size > fit.rank >= np.count_nonzero(fit.likelihood.data.count):
        yield Verdict(
            "identifiability",
            "too few histories",
            f"The rank, {fit.rank} for {plural(size, 'beta')}, is capped by the number of distinct histories, so "
            "the QAIC is too low and most estimates cannot be vouched for. Simplify the model.",
        )
    elif not fit.redundant.any():
        text = f"The rank is {fit.rank} for {plural(size, 'beta')}, but estimates on the boundary settle the rest."
        yield Verdict("identifiability", "", text)
    else:
        lost = ", but a random effect is 0" if fit.identifiability.null.shape[1] > size - fit.rank else ""
        yield Verdict(
            "identifiability",
            "redundant",
            f"The rank is {fit.rank} for {plural(size, 'beta')}{lost}. Not separately estimable: "
            f"{_named(fit, np.flatnonzero(fit.redundant))}. Their values, and the estimates marked 'not estimable', "
            "may be arbitrary. Constrain or fix some of them.",
        )


def _information(fit: Fit) -> Iterator[Verdict]:
    endless = fit.estimation.endless
    if len(endless):
        yield Verdict(
            "abundance",
            "unbounded abundance",
            f"The data set no upper limit to the number unseen in {_named(fit, endless)}, so that abundance "
            "has no estimate. 'esurge profile' gives its lower limit. Try a simpler model of detection.",
        )
    if derives_abundance(fit.design):
        strata, lost = fit.design.strata(fit.data), fit.abundance.status == u.NOT_ESTIMABLE
        terms, empty = np.array(strata.terms()), strata.seen(fit.data) == 0
        if empty.any():
            yield Verdict("abundance", "", f"Nobody was seen in {listing(terms[empty])}, which has no abundance.")
        if (lost := lost & ~empty).any():
            text = f"The data set no upper limit to the abundance of {listing(terms[lost])}, so it has no estimate."
            yield Verdict("abundance", "unbounded abundance", f"{text} Try a simpler model of detection.")
    flat = (fit.betas.status == u.NOT_ESTIMABLE) & ~fit.redundant
    flat[endless] = flat[len(fit.parametric.x) :] = False
    if flat.any():
        yield Verdict(
            "information",
            "flat",
            f"At these estimates the data say next to nothing about {_named(fit, np.flatnonzero(flat))}. "
            "What depends on them is marked 'not estimable'. Pool sparse classes, or simplify the model.",
        )


def _boundary(fit: Fit) -> Iterator[Verdict]:
    statuses = np.concatenate(
        [fit.reduced["status"], *(fit.block_estimates(block).status for block in fit.parametric.beta_blocks)]
    )
    # A row's `*` is not in the reduced set, and can be 0 while none of the row's parameters is at its limit.
    rows, on_boundary = fit.probabilities.rows, fit.values.status == u.BOUNDARY
    alone = len(np.setdiff1d(rows.row[on_boundary], rows.row[on_boundary & ~rows.star]))
    if count := int((statuses == u.BOUNDARY).sum()) + alone:
        yield Verdict(
            "boundary",
            "boundary",
            f"{plural(count, 'estimate')} on the boundary, where an SE means nothing and none is given. The other "
            "SEs take them as known. 'esurge profile' gives intervals that hold there.",
        )


def _coherence(fit: Fit) -> Iterator[Verdict]:
    """Of two steps that are coupled."""
    coupling = fit.design.spec.arrangement.coupling
    if coupling not in ("brownie", "growth"):
        return
    links = [link for link in fit.likelihood.links if isinstance(link, CoupledLink)]
    x = fit.design.coefficients(fit.x)
    least = min((link.probabilities(x)[link.outputs].min() for link in links), default=1)
    if coupling == "brownie" and least < -1e-6:
        yield Verdict(
            "coherence",
            "sum above 1",
            "In some interval, survival and recovery sum to more than 1. Brownie's model allows that, but no "
            "population does. Simplify the model, or use --pattern live-dead, for Seber's recovery rate.",
        )
    if coupling == "growth" and least < 1e-4:
        yield Verdict(
            "coherence",
            "no recruitment",
            "In some interval, growth is held at survival, since it cannot be less. The SEs of both mean little there. "
            "Vary recruitment in place of growth, which shows it as a boundary.",
        )


def _quadrature(fit: Fit) -> Iterator[Verdict]:
    if fit.design.effects.count:
        change = f"Doubling the quadrature nodes moves the deviance by {fit.quadrature_error:.2g}."
        yield judged("quadrature", change, fit.quadrature_error > 0.05, "coarse quadrature", "Raise --nodes.")


def _laplace(fit: MarginalFit) -> Iterator[Verdict]:
    found, allowed = fit.correction, _LAPLACE_ERROR + _ERROR_FOR_EACH_EFFECT * fit.degrees_of_freedom.sum()
    text = f"Importance sampling moves the deviance of Laplace's method by {found.amount:+.2f} (SE {found.se:.2f})."
    remedy = "'esurge sample' needs no such approximation; or use fixed effects."
    if is_unstable(fit.point) or abs(found.amount) > allowed + 2 * min(found.se, allowed):
        cause = "The effects are close to having several modes. " if is_unstable(fit.point) else ""
        text = f"{cause}{text} Do NOT rely on the SDs, the SEs or the QAIC. {remedy}"
        yield Verdict("laplace", "poor approximation", text)
    elif any_set_aside(fit.starts):
        text = (
            "Laplace's method fails for larger SDs, where the effects have several modes. Its lowest deviances lay "
            f"there and were set aside, so the SDs may be too small. {remedy}"
        )
        yield Verdict("laplace", "poor approximation", text)
    else:
        yield Verdict("laplace", "", text)
    if fit.settings.c_hat > 1 and len(fit.design.random_effect_betas):
        text = "c-hat widens the SEs, but is not taken out of the random effects, whose SDs may then be too large."
        yield Verdict("laplace", "", text)
