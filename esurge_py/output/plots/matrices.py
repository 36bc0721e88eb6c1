"""Each step's matrix as a heat map: a panel for each context if there are few, and otherwise the range in each cell."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import shorten
from esurge_py.design.model import StepDesign
from esurge_py.fitting.result import Fit
from esurge_py.output.plots import ranges, style
from esurge_py.output.plots.slices import level_words
from esurge_py.storage.sections import Plot

_MOST_PANELS, _MOST_STEPS, _MOST_LEVELS = 4, 8, 40
# Of columns and of cells, beyond which numbers would not be legible.
_MOST_WRITTEN_ACROSS, _MOST_WRITTEN = 12, 150
_SIDES = {"initial": ("From", "To"), "transition": ("From", "To"), "event": ("State", "Event")}
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


def matrix_plots(fit: Fit) -> list[Plot]:
    """For the steps with several rows to estimate. One row is plainer in the state diagram."""
    chosen = [
        step
        for step in fit.design.steps
        if len(step.cells) <= ranges.MOST_CELLS
        and not (ranges.is_structural(fit.design, step) or fit.design.is_coupled(step))
        and 1 < ranges.open_rows(step).sum() <= _MOST_LEVELS
        and step.cells.step.shape[1] <= _MOST_LEVELS
    ]
    with style.styled():
        return [plot for step in chosen[:_MOST_STEPS] for plot in _heat_map(fit, step)]


def _contexts(fit: Fit, step: StepDesign, values: ranges.StepValues, most: int) -> dict[str, Array]:
    """The slots of each panel, by its title. Panels are used only if naming their levels tells them apart."""
    slots = np.flatnonzero(values.applies.any(axis=1))
    whole = {"": slots}
    _, one_each, matrix = np.unique(step.slot_matrix[slots], return_index=True, return_inverse=True)
    first, context = distinct_rows(np.nan_to_num(values.estimates[slots[one_each]], nan=-1).round(10))
    if not 1 < len(first) <= most:
        return whole
    where = step.cells.coordinates(slots * step.cells.entries)
    context, panels = context[matrix], {}
    for number in dict.fromkeys(context.tolist()):
        own = context == number
        inside = {name: np.isin(where[name], where[name][own]) for name in ("group", "age", "time")}
        # Age cannot exceed time, so one of them often follows from the other.
        for name in ("time", "age", "group"):
            others = [mask for other, mask in inside.items() if other != name]
            if others and (np.all(others, axis=0) == own).all():
                del inside[name]
        if (np.all(list(inside.values()), axis=0) != own).any():
            return whole
        panels["; ".join(level_words(fit.design, step, name, where[name][own]) for name in inside)] = slots[own]
    return panels if len(panels) == len(first) else whole


def _heat_map(fit: Fit, step: StepDesign) -> list[Plot]:
    cells, values = step.cells, ranges.StepValues(fit, step)
    entries = np.flatnonzero(ranges.open_rows(step)[cells.entry_from] & values.applies.any(axis=0))
    if not len(entries):
        return []
    rows, y = np.unique(cells.entry_from[entries], return_inverse=True)
    columns, x = np.unique(cells.entry_to[entries], return_inverse=True)
    down = [shorten(ranges.side_names(fit.design, step, "from")[k], 20) for k in rows]
    across = [shorten(ranges.side_names(fit.design, step, "to")[k], 20) for k in columns]
    abreast = 2 if len(columns) <= 4 else 1
    contexts = _contexts(fit, step, values, min(_MOST_PANELS, max(abreast * (16 // len(rows)), 1)))
    abreast = min(abreast, len(contexts))
    slanted = max(map(len, across)) * len(columns) * abreast > 48
    height = min(0.36 * len(rows), 6.5) + (1.2 if slanted else 0.65)
    figure, panels = style.panels(len(contexts), columns=abreast, sharey=True)
    figure.set_size_inches(style.NARROW, height * -(-len(contexts) // abreast) + 0.7)
    written = len(columns) <= _MOST_WRITTEN_ACROSS and len(entries) <= _MOST_WRITTEN
    every: list[ranges.CellRange] = []
    for axes, (title, slots) in zip(panels, contexts.items(), strict=True):
        spans = {
            (i, j): span
            for i, j, entry in zip(x, y, entries.tolist(), strict=True)
            if (span := values.span(entry, slots))
        }
        _paint(axes, spans, written)
        every += spans.values()
        axes.set(title=shorten(title, 70 // abreast), xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5))
        axes.set_xticks(range(len(columns)), across, **(style.SLANTED if slanted else {}))
        axes.set_yticks(range(len(rows)), down)
        axes.set(ylabel=_SIDES[cells.kind][0], xlabel=_SIDES[cells.kind][1])
        axes.tick_params(length=0, labelsize=8 if max(len(rows), len(columns)) <= 24 else 6)
    title = ranges.step_title(fit.design, step)
    figure.colorbar(ScalarMappable(Normalize(0, 1), style.SHADES), ax=panels, label=shorten(title, 40), aspect=30)
    said = ["A blank cell cannot happen, and rows that are certain are left out."]
    if any(span.high > span.low + ranges.EQUAL for span in every):
        factors = ", ".join(name for name, varies in values.varies_by.items() if varies.any())
        over = f", over {factors}" if factors else ""
        said.append(f"A split cell shows the least and greatest of its values{over}.")
    said += ranges.key(span.text() for span in every)
    return [style.captioned(f"{cells.kind}-{cells.number}-matrix", figure, [f"{title}, as a matrix."], said)]


def _paint(axes: Any, spans: dict[tuple[int, int], ranges.CellRange], written: bool) -> None:
    """The upper half of a cell has the shade of its least value, and the lower half that of its greatest."""
    halves = [(_SQUARE * (1, 0.5) + (x, y + shift)) for x, y in spans for shift in (-0.25, 0.25)]
    shades = np.array([end for span in spans.values() for end in (span.low, span.high)])
    axes.add_collection(
        PolyCollection(halves, array=shades, cmap=style.SHADES, norm=Normalize(0, 1), edgecolors="face")
    )
    outlines = [_SQUARE + place for place in spans]
    axes.add_collection(PolyCollection(outlines, facecolors="none", edgecolors="#999999", linewidths=0.5))
    for (x, y), span in spans.items():
        parts = span.text("\n").split("\n") if written else [span.signs if span.low >= 0 else "?"]
        for text, end, shift in zip(parts, (span.low, span.high), (-0.24, 0.27) if parts[1:] else (0,), strict=False):
            style.write_on_shade(axes, x, y + shift, text, end)
