"""Smooth curves on the link scale, and the means about which random effects vary. Both come from a fit's tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from esurge_py.analysis.smooths import curves
from esurge_py.base.arrays import Array
from esurge_py.base.errors import shorten
from esurge_py.base.tables import Table, length
from esurge_py.data.histories import Histories
from esurge_py.design.model import Beta, Design, StepDesign
from esurge_py.output.plots import marks, style, support
from esurge_py.output.plots.slices import Slice
from esurge_py.storage.sections import Plot

_MOST_SMOOTHS = 12


def process_mean(design: Design, step: StepDesign, series: Slice, process: Table) -> float | None:
    """The mean that the table gives for this series, if random effects move it."""
    if not length(process) or not step.rows_moved_by(design.random_effect_betas)[step.locate(series.cells)[0]].any():
        return None
    own = np.array(process["name"], object) == f"mean of {step.label}"
    for name, levels in series.levels.items():
        if name in process:
            own &= np.array([level is None or level in levels for level in process[name]])
    if own.sum() != 1:
        return None
    (mean,) = marks.drawable(marks.estimates_in(process)[own]).estimate
    return None if np.isnan(mean) else float(mean)


def smooth_plots(design: Design, data: Histories, table: Table) -> Iterator[Plot]:
    for number, curve in enumerate(list(curves(design))[:_MOST_SMOOTHS] if length(table) else (), 1):
        own = design.betas[curve.deviation]
        step = design.of(own.kind)[own.step - 1]
        rows = np.flatnonzero(np.array(table["smooth"], object) == curve.name)
        x, held = np.array(table["at"], float)[rows], _support(design, data, step, own)
        if not len(held.values) or not (inside := held.holds(x)).any():
            continue
        found, label = marks.estimates_in(table, "effect")[rows[inside]], step.label
        figure, (axes,) = style.panels()
        axes.axhline(0, color="#BBBBBB", linewidth=0.6)
        marks.band(axes, x[inside], found, "", next(style.looks()))
        axes.set(title=shorten(own.column.penalty, 80), ylabel=f"Effect on {label} (link scale)")
        _name_axis(axes, design, curve.variable, held.values)
        support.draw_beneath(axes, [(held, "#777777")])
        said = ["The effect is 0 on average over the data.", support.KEY, *marks.not_drawn(found.status.tolist())]
        caption = [f"{label}: the smooth of {curve.variable}.", *marks.key(found.status.tolist(), True)]
        yield style.captioned(f"{own.kind}-{own.step}-by-smooth-{number}", figure, caption, said)


def _support(design: Design, data: Histories, step: StepDesign, smooth: Beta) -> support.Support:
    """The values that the smooth's slope multiplies: those of its groups' animals, or else of its cells."""
    terms, betas = step.terms, design.betas
    own = np.array([beta.column.penalty == smooth.column.penalty for beta in betas])[terms.beta]
    slope = own & np.array([beta.is_slope for beta in betas])[terms.beta]
    classes = np.unique(terms.owner[own & step.listed[terms.owner]])
    if covariates := sorted({design.multipliers[m][0] for m in np.unique(terms.multiplier[slope]) if m}):
        cells = np.flatnonzero(np.isin(step.cell_class.ravel(), classes))
        return support.Support.of_animals(data, covariates, np.unique(step.cells.shown("g", cells)))
    # A cell whose value is 0 has no term for the slope.
    values = np.unique(np.bincount(terms.owner[slope], terms.value[slope], len(step.class_cell))[classes])
    return support.Support(values, np.ones(len(values)))


def _name_axis(axes: Any, design: Design, variable: str, values: Array) -> None:
    """A smooth of time runs over the time since the first occasion, which is marked with the occasions' names."""
    spec = design.spec
    if variable.lower() not in ("t", "time"):
        axes.set_xlabel({"a": "Time since first capture", "trueage": "True age"}.get(variable.lower(), variable))
    elif spec.arrangement.sessions:
        axes.set_xlabel("Time since the first session")
    else:
        clock = np.cumsum([0, *(spec.intervals or [1] * (design.occasions - 1))])
        shown = np.flatnonzero((values[0] - 1e-9 <= clock) & (clock <= values[-1] + 1e-9))
        names = [spec.name_of("occasions", k + 1) for k in shown.tolist()]
        stride = max(-(-len(names) // style.room_for(names)), 1)
        axes.set(xticks=clock[shown[::stride]], xticklabels=names[::stride], xlabel="Occasion")
