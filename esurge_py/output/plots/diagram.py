"""The patterns as a state diagram: a column of states before and after each step."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from esurge_py.base.errors import shorten
from esurge_py.design.model import Design
from esurge_py.design.names import axis_names
from esurge_py.language.statement import KINDS
from esurge_py.output.plots.style import COLOURS, WIDTH
from esurge_py.storage.sections import Plot

_TITLES = {"initial": "At first encounter", "transition": "From one occasion to the next", "event": "At each occasion"}
_MOST_STATES = 60


def state_diagram(design: Design) -> list[Plot]:
    heights = [max(max(step.shape) for step in design.patterns.of(kind)) + 1.8 for kind in KINDS]
    if max(heights) > _MOST_STATES:
        return []
    width = max(WIDTH, 2.2 * (max(len(design.patterns.of(kind)) for kind in KINDS) + 1))
    figure = Figure((width, 0.25 * sum(heights)))
    rows = figure.subplots(
        3, height_ratios=heights, gridspec_kw={"left": 0, "right": 1, "top": 1, "bottom": 0, "hspace": 0}
    )
    for axes, kind, height in zip(rows, KINDS, heights, strict=True):
        _draw_kind(axes, design, kind, height)
    caption = (
        "The patterns, read from left to right. A solid arrow is a parameter; a dashed one is the rest of its row (*)."
    )
    return [Plot("state-diagram", caption, figure)]


def _draw_kind(axes: Any, design: Design, kind: str, height: float) -> None:
    steps, states = design.patterns.of(kind), design.patterns.states
    unnamed = {"states": (*map(str, range(1, states)), "dead")}
    design = replace(design, spec=replace(design.spec, names={**unnamed, **design.spec.names}))
    columns = [["new"] if kind == "initial" else axis_names(design.spec, design.patterns, kind, 1, "from")]
    columns += [axis_names(design.spec, design.patterns, kind, number, "to") for number in range(1, len(steps) + 1)]
    columns = [[shorten(name, 18) for name in names] for names in columns]
    inch = 1 / axes.figure.get_figwidth()
    x = np.linspace(0.8 * inch, 1 - 0.8 * inch, len(columns))
    y = [1.7 + (height - 1.8 - len(names)) / 2 + np.arange(len(names)) for names in columns]
    margins = [(0.085 + 0.031 * max(map(len, names))) * inch for names in columns]
    axes.set(xlim=(0, 1), ylim=(height, 0))
    axes.set_axis_off()
    axes.text(0, 0.35, _TITLES[kind], weight="bold", va="center")
    for across, downs, names in zip(x, y, columns, strict=True):
        for down, name in zip(downs, names, strict=True):
            box = {"boxstyle": "round,pad=0.25", "facecolor": "#F2F2F2", "edgecolor": "#999999", "linewidth": 0.6}
            axes.text(across, down, name, ha="center", va="center", size=8, bbox=box)
    for k, step in enumerate(steps):
        axes.text(
            (x[k] + x[k + 1]) / 2, 1.05, f"{k + 1}. {shorten(step.label, 20)}", ha="center", va="center", style="italic"
        )
        symbols = np.array(step.rows)
        for chosen, colour, dashes in (
            (symbols == "*", "#888888", "--"),
            (~np.isin(symbols, ["-", "*"]), COLOURS[0], "-"),
        ):
            ends = [
                ((x[k] + margins[k], y[k][i]), (x[k + 1] - margins[k + 1], y[k + 1][j])) for i, j in np.argwhere(chosen)
            ]
            axes.add_collection(LineCollection(ends, colors=colour, linestyles=dashes, linewidths=0.9))
            axes.plot([end[0] for _, end in ends], [end[1] for _, end in ends], ">", color=colour, markersize=3)
