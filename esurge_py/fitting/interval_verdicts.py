"""What the check of a fit's intervals against its likelihood has to say."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.base.tables import Table
from esurge_py.design.model import Design
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.result import Fit
from esurge_py.fitting.verdict import Verdict
from esurge_py.fitting.wording import beta_words, distinctive_names

# An interval this many times as wide as its SE implies.
_WEAK = 1.5
_NEXT_TO_0 = 0.001


def interval_verdicts(fit: Fit) -> Iterator[Verdict]:
    """For the reduced set, the abundances, the SDs and the slopes."""
    # A smooth's slope means little apart from its curve, which has a band.
    slopes = np.flatnonzero([beta.is_slope and beta.column.spline is None for beta in fit.design.free_betas])
    reduced = fit.values[fit.reduced_values]
    tables = [(fit.block_estimates(block), block.places) for block in reversed(fit.parametric.beta_blocks)]
    tables.append((fit.betas[slopes], slopes))

    def named(test: Callable[[u.Estimates], Array]) -> list[str]:
        return [
            *(name for table, betas in tables for name in beta_words(fit.design, fit.data, betas[test(table)])),
            *_row_names(fit, test(reduced) & ~fit.parameters.predicted[fit.reduced_values]),
        ]

    def is_replaced(table: u.Estimates) -> Array:
        return np.isin(table.methods(), (u.PROFILE, u.WIDENED))

    def is_weak(table: u.Estimates) -> Array:
        whole_range = (table is reduced) & (table.lower < _NEXT_TO_0) & (table.upper > 1 - _NEXT_TO_0)
        return whole_range | (is_replaced(table) & (table.upper - table.lower > _WEAK * 2 * u.Z * table.se))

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
    if lower := fit.estimation.checked.lower:
        remedy = "Fit again with another --seed" + (", and without --starts." if fit.settings.starts else ".")
        text = f"A lower deviance, {lower.deviance:.3f}, was met in checking the intervals. {remedy}"
        yield Verdict("optima", "local minimum", text)


def _row_names(fit: Fit, rows: Array) -> list[str]:
    """Of these rows of the reduced set, as 'esurge profile' takes them."""
    table, names = fit.reduced, []
    for row in np.flatnonzero(rows).tolist():
        own = (table["kind"] == table["kind"][row]) & (table["step"] == table["step"][row])
        varying = [name for name in ("from", "to", "time", "age", "group") if np.ptp(table[name][own])]
        where = ",".join(f"{name}={_level(fit.design, table, row, name)}" for name in varying)
        names.append(f"{table['label'][row]}({where})" if where else table["label"][row])
    return names


def _level(design: Design, table: Table, row: int, coordinate: str) -> str:
    """By its name, if that can be typed as it stands."""
    level = int(table[coordinate][row])
    names = distinctive_names(design, table["kind"][row], table["step"][row], coordinate)
    name = names[level - 1] if level <= len(names) else ""
    return name if re.fullmatch(r"[0-9]+|[A-Za-z][A-Za-z0-9]*", name) and name != "all" else str(level)
