"""The state diagram: for each step, the states before and after it, and an arrow for each way between them."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, shorten
from esurge_py.design.model import Design, StepDesign
from esurge_py.fitting.result import Fit
from esurge_py.output.plots import ranges, style
from esurge_py.storage.sections import Plot

_WHEN = {"initial": "at the start", "transition": "between occasions", "event": "at each occasion"}
# A line of text is this many inches high, and a printed page holds this many of them.
_LINE, _PAGE, _HEADING = 0.205, 44, 2
_MOST_STEPS, _LONGEST_NAME = 12, 22
# In inches, at the size of the labels.
_LETTER = 0.066


@dataclass(frozen=True, eq=False)
class _Panel:
    """`entries` are the step's arrows, row by row. Each has a line of its own for its label, if there are `labels`."""

    step: StepDesign
    entries: Array
    labels: list[str]

    @property
    def sources(self) -> Array:
        return self.step.cells.entry_from[self.entries]

    @property
    def targets(self) -> Array:
        return self.step.cells.entry_to[self.entries]

    @property
    def lines(self) -> int:
        boxes = max(len(set(self.sources)), len(set(self.targets)))
        return _HEADING + max(len(self.labels), round(1.2 * boxes))


def state_diagram(design: Design, fit: Fit | None = None) -> list[Plot]:
    """With a `fit`, the arrows carry its estimates. A long diagram is cut into figures that each fit on a page."""
    shown = [step for step in design.steps if not ranges.is_structural(design, step)]
    panels = [panel for step in shown[:_MOST_STEPS] if (panel := _panel(design, step, fit)).lines <= _PAGE]
    # Such as Pradel's initial step, which only sets a scale.
    idle = [panel for panel in panels if panel.labels and not any(panel.labels)]
    pages: list[list[_Panel]] = []
    for panel in (panel for panel in panels if panel not in idle):
        if not pages or sum(other.lines for other in pages[-1]) + panel.lines > _PAGE:
            pages.append([])
        pages[-1].append(panel)
    too_large = [step.label for step in shown if all(step is not panel.step for panel in panels)]
    remarks = [f"Too large to draw: {listing(too_large)}."] if too_large else []
    with style.styled():
        return [_page(design, page, remarks, fit is not None) for page in pages]


def _panel(design: Design, step: StepDesign, fit: Fit | None) -> _Panel:
    cells, rows = step.cells, ranges.open_rows(step)
    support = step.matrix_support[:, cells.entry_from, cells.entry_to]
    possible = support.any(axis=0)
    if cells.kind == "event" and design.spec.condition.from_first_capture:
        # A state that is seen only because the first capture is certain gets no arrow for that.
        later = np.unique(step.slot_matrix[cells.slot_levels["a"] > 1])
        possible &= rows[cells.entry_from] | support[later].any(axis=0)
    # A few certain rows, such as that of the dead, complete the picture. Many would bury it.
    drawn = possible & (rows[cells.entry_from] | ((~rows).sum() <= rows.sum() + 1))
    entries = np.flatnonzero(drawn)[np.argsort(cells.entry_from[drawn], kind="stable")]
    if fit is None or len(entries) + _HEADING > _PAGE or len(cells) > ranges.MOST_CELLS:
        return _Panel(step, entries, [])
    values = ranges.StepValues(fit, step)
    # The `*` of a coupled step is not the rest of its row.
    labelled = rows[cells.entry_from] & (cells.entry_free | (not design.is_coupled(step)))
    return _Panel(step, entries, [_label(values, entry) if labelled[entry] else "" for entry in entries])


def _label(values: ranges.StepValues, entry: int) -> str:
    if (span := values.span(entry)) is None:
        return ""
    if span.is_constant:
        lower, upper = values.interval(entry)
        return span.text() + (f" ({ranges.number(lower)}, {ranges.number(upper)})" if upper > lower else "")
    factors = [name for name, varies in values.varies_by.items() if varies[entry]]
    about = "about " if ranges.number(span.low) == ranges.number(span.high) else ""
    return about + span.text() + (f" by {', '.join(factors)}" if factors else "")


def _page(design: Design, panels: list[_Panel], remarks: list[str], fitted: bool) -> Plot:
    labels = [label for panel in panels for label in panel.labels]
    said = ["A solid arrow is a parameter, and a dashed one the rest of its row. What is certain may be left out."]
    if labels:
        said.append("A single value has its 95% interval in brackets; 'a to b' is the range of values that vary.")
    if fitted and (bare := [panel.step.label for panel in panels if not panel.labels]):
        said.append(f"Too many arrows to label: {listing(bare)}.")
    said += [*ranges.key(labels), *remarks]
    note = fill(" ".join(said), 105)
    lines = sum(panel.lines for panel in panels) + 0.7 * note.count("\n") + 1.5
    figure = Figure((style.NARROW, _LINE * lines))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, style.NARROW), ylim=(lines, 0))
    axes.set_axis_off()
    top = 0
    for panel in panels:
        _draw(axes, design, panel, top)
        top += panel.lines
    axes.text(0.05, top + 0.5, note, size=7, color=style.QUIET, va="top")
    return Plot("state-diagram", " ".join(["The model's steps, each read from left to right.", *said]), figure)


def _draw(axes: Any, design: Design, panel: _Panel, top: float) -> None:
    title = f"{shorten(ranges.step_title(design, panel.step), 50)} ({_WHEN[panel.step.cells.kind]})"
    axes.text(0.05, top + 1.1, title, weight="bold", va="center")

    def spread(count: int) -> Array:
        return top + _HEADING + (np.arange(count) + 0.5) * (panel.lines - _HEADING) / count - 0.2

    (sources, source), (targets, target) = (np.unique(s, return_inverse=True) for s in (panel.sources, panel.targets))
    levels = spread(len(source)) if panel.labels else spread(len(sources))[source]
    left, right = np.bincount(source, levels) / np.bincount(source), spread(len(targets))
    start = _boxes(axes, [ranges.side_names(design, panel.step, "from")[k] for k in sources], left, "right")
    end = _boxes(axes, [ranges.side_names(design, panel.step, "to")[k] for k in targets], right, "left")
    # Each arrow runs level under its label before it turns, so no label is crossed.
    turn = min(start + 0.3 + _LETTER * 0.92 * max(map(len, panel.labels), default=0), end - 0.3)
    free = panel.step.cells.entry_free[panel.entries]
    paths = [
        [(start, left[i]), (start + 0.2, y), (turn, y), (end - 0.12, right[j]), (end, right[j])]
        for i, y, j in zip(source, levels, target, strict=True)
    ]
    colours, dashes = np.where(free, style.COLOURS[0], "#888888"), ["-" if own else "--" for own in free]
    axes.add_collection(LineCollection(paths, colors=colours, linestyles=dashes, linewidths=0.8))
    axes.plot(np.full(len(right), end - 0.02), right, ">", color=style.QUIET, markersize=4)
    for label, y, own in zip(panel.labels, levels, free, strict=False):
        axes.text(start + 0.26, y - 0.2, label, size=8, va="baseline", color="black" if own else style.QUIET)


def _boxes(axes: Any, names: list[str], levels: Array, align: str) -> float:
    """Draws a column of states at one side, and gives where its arrows meet it."""
    names = [shorten(name, _LONGEST_NAME) for name in names]
    width = 0.15 + _LETTER * max(map(len, names))
    x, gap = (width, 0.05) if align == "right" else (style.NARROW - width, -0.07)
    box = {"boxstyle": "round,pad=0.2", "facecolor": "#F2F2F2", "edgecolor": "#999999", "linewidth": 0.6}
    for name, y in zip(names, levels, strict=True):
        axes.text(x, y, name, ha=align, va="center", size=8, bbox=box)
    return x + gap
