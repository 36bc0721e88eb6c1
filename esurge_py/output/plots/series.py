"""Abundance by session, and the series that a family derives, such as a survival curve."""

from collections.abc import Iterator, Mapping

import numpy as np

from esurge_py.analysis.fit_tables import DERIVED_TITLE
from esurge_py.base.arrays import Array
from esurge_py.base.tables import Table, length
from esurge_py.design.beta_blocks import Abundances
from esurge_py.output.plots import marks
from esurge_py.output.plots.lines import lines_by, lines_plot
from esurge_py.storage.sections import Plot

_ACROSS = {"session": "Session", "time": "Occasion", "days": "Days", "intervals": "Intervals"}
_PROBABILITIES = ("survival_curve", "seniority", "occupied")


def series_plots(tables: Mapping[str, Table]) -> Iterator[Plot]:
    """`tables` are those of a fit or a posterior, by title."""
    if length(sizes := tables.get(Abundances.title, {})):
        yield from _plot("abundance", sizes, np.arange(length(sizes)))
    if length(derived := tables.get(DERIVED_TITLE, {})):
        for name in dict.fromkeys(derived["name"]):
            yield from _plot(name, derived, np.flatnonzero(np.asarray(derived["name"]) == name))


def _plot(name: str, table: Table, rows: Array) -> Iterator[Plot]:
    own = {heading: np.asarray(column)[rows] for heading, column in table.items()}
    axis = next((axis for axis in _ACROSS if axis in own and len(set(own[axis].tolist())) > 1), None)
    if axis is None:
        return
    x = own[axis].astype(int)
    words = {
        key: [f"{key} {level}" for level in own.get(f"{key}_name", own[key])]
        for key in ("group", "state")
        if len(set(own.get(key, ()))) > 1
    }
    names = dict(zip(x.tolist(), map(str, own.get(f"{axis}_name", ())), strict=False))
    title, is_curve = name.replace("_", " ").capitalize(), axis.endswith("s")
    yield lines_plot(
        f"derived-{name}",
        f"{title}.",
        lines_by(words, x, marks.estimates_in(own), range(len(x))),
        (_ACROSS[axis], title),
        bands=is_curve,
        level_names=None if is_curve else [names.get(level, "") for level in range(1, max(names, default=0) + 1)],
        bounded=name in _PROBABILITIES,
    )
