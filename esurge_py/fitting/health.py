"""A fit's health as separate verdicts, in plain words. Every output shows this one list."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.agreement import NEGLIGIBLE, optima_verdict
from esurge_py.fitting.result import Fit

# An interval this many times as wide as its SE implies.
_WEAK = 1.5


@dataclass(frozen=True)
class Verdict:
    """`flag` is the word for a table's health column, and is empty if all is well."""

    check: str
    flag: str
    message: str


def health(fit: Fit) -> list[Verdict]:
    return [
        _convergence(fit),
        *input_doubts(fit.design, fit.data),
        *_optima(fit),
        *_identifiability(fit),
        *_information(fit),
        *_boundary(fit),
        *_intervals(fit),
        *_quadrature(fit),
    ]


def input_doubts(design: Design, data: Histories) -> list[Verdict]:
    """Every warning that reading the data or compiling the model gave, and that still stands."""
    return [
        Verdict(check, note.flag or f"check the {check}", f"In the {check}: {note.text}")
        for check, notes in (("data", design.unsettled(data.notes)), ("model", design.notes))
        for note in notes
        if note.warning
    ]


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
    if rivals := [rise for rise in rises if NEGLIGIBLE < rise < u.Z**2 * fit.settings.c_hat]:
        yield Verdict(
            "optima",
            "rival optimum",
            f"Another optimum lies only {rivals[0]:.2f} higher in deviance, so the data also support estimates that "
            "may be outside these intervals. Simplify the model, or pool sparse classes.",
        )


def _identifiability(fit: Fit) -> Iterator[Verdict]:
    size, names = len(fit.x), np.array([beta.name for beta in fit.design.free_betas], object)
    if fit.rank == size:
        yield Verdict("identifiability", "", f"The rank equals the number of betas ({size}).")
    elif fit.rank >= np.count_nonzero(fit.likelihood.data.count):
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
        yield Verdict(
            "identifiability",
            "redundant",
            f"The rank is {fit.rank} for {plural(size, 'beta')}. Not separately estimable: "
            f"{listing(names[fit.redundant], 12)}. Their values, and the estimates marked 'not estimable', "
            "may be arbitrary. Constrain or fix some of them.",
        )


def _information(fit: Fit) -> Iterator[Verdict]:
    names, endless = np.array([beta.name for beta in fit.design.free_betas], object), fit.estimation.endless
    if len(endless):
        yield Verdict(
            "abundance",
            "unbounded abundance",
            f"The data set no upper limit to the number unseen ({listing(names[endless])}), so that abundance "
            "has no estimate. 'esurge profile' gives its lower limit. Try a simpler model of detection.",
        )
    flat = (fit.betas.status == u.NOT_ESTIMABLE) & ~fit.redundant
    flat[endless] = False
    if flat.any():
        yield Verdict(
            "information",
            "flat",
            f"At these estimates the data say next to nothing about {listing(names[flat], 12)}. What depends on "
            "them is marked 'not estimable'. Pool sparse classes, or simplify the model.",
        )


def _row_names(fit: Fit, rows: Array) -> list[str]:
    """Of these rows of the reduced set, as 'esurge profile' takes them."""
    table, names = fit.reduced, []
    for row in np.flatnonzero(rows).tolist():
        own = (table["kind"] == table["kind"][row]) & (table["step"] == table["step"][row])
        varying = [name for name in ("from", "to", "time", "age", "group") if np.ptp(table[name][own])]
        where = ",".join(f"{name}={table[name][row]}" for name in varying)
        names.append(f"{table['label'][row]}({where})" if where else table["label"][row])
    return names


def _boundary(fit: Fit) -> Iterator[Verdict]:
    statuses = np.concatenate([fit.reduced["status"], fit.random_effects.status, fit.abundance.status])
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


def _intervals(fit: Fit) -> Iterator[Verdict]:
    """For the reduced set, the abundances, the SDs and the slopes."""
    names, likelihood = np.array([beta.name for beta in fit.design.free_betas], object), fit.likelihood
    slopes = np.flatnonzero([beta.column.covariate and not beta.column.random for beta in fit.design.free_betas])
    reduced = fit.values[fit.parameters.values(fit.parameters.reduced)]
    tables = [(fit.abundance, likelihood.abundances), (fit.random_effects, likelihood.deviations)]
    tables.append((fit.betas[slopes], slopes))

    def named(test: Callable[[u.Estimates], Array]) -> list[str]:
        return [
            *(name for table, betas in tables for name in names[betas][test(table)]),
            *_row_names(fit, test(reduced)),
        ]

    def is_replaced(table: u.Estimates) -> Array:
        return np.isin(table.methods(), (u.PROFILE, u.WIDENED))

    def is_weak(table: u.Estimates) -> Array:
        whole_range = (table.lower == 0) & (table.upper == 1)
        return is_replaced(table) & (whole_range | (table.upper - table.lower > _WEAK * 2 * u.Z * table.se))

    if weak := named(is_weak):
        yield Verdict(
            "intervals",
            "weakly identified",
            f"The data allow a wide range for {listing(weak, 6)}, which the SE does not show. Quote the intervals, "
            "which follow the likelihood, and not the SEs.",
        )
    elif replaced := named(is_replaced):
        text = f"The likelihood is skewed for {plural(len(replaced), 'estimate')}, so the limits follow its profile."
        yield Verdict("intervals", "", text)
    if doubtful := named(lambda table: table.methods() == u.DOUBTFUL):
        yield Verdict(
            "intervals",
            "doubtful intervals",
            f"The likelihood may be far from quadratic for {listing(doubtful, 6)}, and profiling them all would take "
            "long. Their intervals are marked 'doubtful'. 'esurge profile' gives ones that hold.",
        )
    if unchecked := fit.estimation.checked.unchecked:
        text = (
            f"The model is so large that the {unchecked:,} narrowest intervals were not checked against the likelihood."
        )
        yield Verdict("intervals", "", text)
    if (lowest := fit.estimation.checked.lowest) < fit.deviance - 0.05:
        text = f"A lower deviance, {lowest:.3f}, was met in checking the intervals. Fit again with another --seed."
        yield Verdict("optima", "local minimum", text)


def _quadrature(fit: Fit) -> Iterator[Verdict]:
    if fit.design.effects.count:
        change = f"Doubling the quadrature nodes moves the deviance by {fit.quadrature_error:.2g}."
        coarse = fit.quadrature_error > 0.05
        yield Verdict("quadrature", "coarse quadrature" if coarse else "", change + " Raise --nodes." * coarse)
