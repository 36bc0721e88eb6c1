"""The data at a glance: what was seen at each occasion, and the m-array."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm

from esurge_py.base.arrays import Array
from esurge_py.base.errors import shorten
from esurge_py.data import summary
from esurge_py.data.histories import Histories
from esurge_py.data.notations.fates import KnownFatePairs, NestRecords
from esurge_py.design.model import Design
from esurge_py.families.registry import family_of
from esurge_py.output.plots import style
from esurge_py.storage.sections import Plot

_MOST_EVENTS, _MOST_WRITTEN, _WIDEST_M_ARRAY, _MOST_BARS = 8, 14, 200, 60
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||", "++++")
_RECOVERIES = "A recovery counts at the occasion that follows it."


def data_plots(data: Histories, design: Design) -> list[Plot]:
    """The `design` lends its names of occasions and events, and says if the rows are sites, which have no m-array."""
    occasions = design.spec.names.get("occasions") or data.occasion_names
    with style.styled():
        if isinstance(data.notation, NestRecords | KnownFatePairs):
            return [_fates(data, occasions)]
        of_sites = family_of(design.spec).of_sites
        plots = [_encounters(data, occasions, design.spec.names.get("events", ()), "Sites" if of_sites else "Animals")]
        return plots if of_sites or not 2 < data.occasions <= _WIDEST_M_ARRAY else [*plots, *_m_array(data, occasions)]


def _stack(axes: Any, counts: Mapping[str, Array], names: Sequence[str], title: str) -> None:
    """One outline for each layer, as a bar for each count would be slow to draw. Hatching tells them apart in grey."""
    size = len(next(iter(counts.values())))
    gap, floor = 0.1 if size <= _MOST_BARS else 0.0, np.zeros(2 * size - 1)
    edges = (np.arange(1, size + 1)[:, None] + (gap - 0.5, 0.5 - gap)).ravel()
    for (label, own), colour, hatch in zip(counts.items(), style.COLOURS, _HATCHES, strict=False):
        top = floor.copy()
        top[::2] += own
        look = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        axes.stairs(top, edges, baseline=floor, fill=True, label=shorten(label, 24), **look)
        floor = top
    axes.set(ylabel=title, xlim=(0.4, size + 0.6), ylim=(0, 1.05 * max(floor.max(), 1)))
    axes.yaxis.get_major_locator().set_params(integer=True)
    style.whole_ticks(axes, names)
    if len(counts) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)


def _encounters(data: Histories, occasions: Sequence[str], events: Sequence[str], subjects: str) -> Plot:
    totals, counts = summary.by_occasion(data), summary.event_counts(data)
    used = [code for code in range(1, len(data.codes)) if counts[:, code].any()]
    layers = [{"for the first time": totals["new"], "again": totals["seen"] - totals["new"]}]
    if 1 < len(used) <= _MOST_EVENTS:
        names = events if len(set(events)) >= len(data.codes) else [f"event {code}" for code in data.codes]
        layers.append({names[code]: counts[:, code] for code in used})
    figure, panels = style.panels(len(layers), columns=1, height=2.6, width=style.NARROW)
    for axes, own in zip(panels, layers, strict=True):
        _stack(axes, own, occasions, f"{subjects} encountered")
    panels[-1].set_xlabel("Occasion")
    said = [f"Lost on capture, and so not released: {lost:,.10g}."] if (lost := totals["lost"].sum()) else []
    said = [_RECOVERIES] if data.notation.live_dead else said
    said += [f"The codes: {data.notation.legend}."] if data.notation.legend else []
    return style.captioned("data-by-occasion", figure, ["Encounters at each occasion, in all groups together."], said)


def _fates(data: Histories, occasions: Sequence[str]) -> Plot:
    if isinstance(data.notation, NestRecords):
        table = summary.by_day(data)
        counts = {"Nests known active": table["known active"], "Failures found": table["failures"]}
    else:
        table = summary.by_interval(data)
        counts = {"Animals followed": table["followed"], "Deaths": table["died"]}
    figure, panels = style.panels(2, columns=1, height=2.0, width=style.NARROW)
    for axes, (title, own) in zip(panels, counts.items(), strict=True):
        _stack(axes, {title: own}, occasions[: len(own)], title)
    panels[-1].set_xlabel(data.notation.unit.capitalize())
    return Plot("data-by-occasion", f"Those at risk and those lost, by {data.notation.unit}, in all groups.", figure)


def _m_array(data: Histories, occasions: Sequence[str]) -> list[Plot]:
    counts, size = summary.m_array(data)[:-1, 1:], data.occasions - 1
    if not counts.any():
        return []
    figure, (axes,) = style.panels(height=min(1.6 + 0.3 * size, 4.6), width=style.NARROW)
    shown, norm = np.ma.masked_where(np.tri(size, k=-1, dtype=bool), counts), PowerNorm(0.5, 0, counts.max())
    extent = (1.5, size + 1.5, size + 0.5, 0.5)
    image = axes.imshow(shown, cmap=style.SHADES, norm=norm, extent=extent, aspect="auto", interpolation="none")
    axes.set(xlabel="Next encountered", ylabel="Released")
    style.whole_ticks(axes, occasions, _MOST_WRITTEN)
    names = list(occasions) or list(map(str, range(1, size + 2)))
    rows = np.arange(0, size, -(-size // _MOST_WRITTEN))
    axes.set_yticks(rows + 1, [shorten(names[row], 16) for row in rows])
    said = [_RECOVERIES] if data.notation.live_dead else []
    if size <= _MOST_WRITTEN and size * len(f"{counts.max():.0f}") <= 48:
        for row, column in np.argwhere(counts):
            count = counts[row, column]
            style.write_on_shade(axes, column + 2, row + 1, f"{count:.0f}" if count >= 1 else "<1", float(norm(count)))
    else:
        figure.colorbar(image, label="Animals", aspect=30)
    # With recoveries, not all who are encountered are released.
    if size <= _MOST_WRITTEN and not data.notation.kind:
        never = summary.by_occasion(data)["released"][:-1] - counts.sum(axis=1)
        beside = axes.secondary_yaxis("right")
        beside.set_yticks(rows + 1, [f"{abs(count):,.0f}" for count in never])
        beside.set_ylabel("Never encountered again")
    caption = "The m-array: those released at each occasion, by when they were next encountered, in all groups."
    return [style.captioned("data-m-array", figure, [caption], said)]
