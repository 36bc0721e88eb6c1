"""Labelled series of estimates, laid out in panels. What does not fit is counted and named."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from textwrap import fill

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import marks, style, support
from esurge_py.output.plots.slices import Labels
from esurge_py.storage.sections import Plot

_MOST_SERIES, _MOST_PANELS, _MOST_NAMED = 8, 8, 4


@dataclass(frozen=True, eq=False)
class Line:
    """`data` are the values that support a curve, and `mean` is that of a series with random effects."""

    labels: Labels
    x: Array
    found: u.Estimates
    data: support.Support | None = None
    mean: float | None = None

    @property
    def name(self) -> str:
        return "; ".join(self.labels.values())


def lines_by(words: Mapping[str, Sequence[str]], x: Array, found: u.Estimates, order: Iterable[int]) -> list[Line]:
    """A line for the rows that share all their `words`. Lines, and the points of each, follow the rows' `order`."""
    members: dict[tuple[str, ...], list[int]] = {}
    for row in order:
        members.setdefault(tuple(column[row] for column in words.values()), []).append(row)
    return [Line(dict(zip(words, key, strict=True)), x[rows], found[np.array(rows)]) for key, rows in members.items()]


def lines_plot(
    name: str,
    heading: str,
    lines: Sequence[Line],
    axis_titles: tuple[str, str],
    remarks: Sequence[str] = (),
    bands: bool = False,
    level_names: Sequence[str] | None = None,
    bounded: bool = True,
) -> Plot:
    """`remarks` say what is held still or left out. With `level_names`, even none, x holds whole levels.

    `bounded` values are probabilities.
    """
    pages = _pages(lines)
    figure, panels = style.panels(min(len(pages), _MOST_PANELS), columns=1, sharex=True)
    statuses: list[str] = []
    for axes, (title, page) in zip(panels, pages, strict=False):
        for k, (line, look) in enumerate(zip(page, style.looks(), strict=False)):
            apart = 0 if level_names is None else 0.07 * (k - (len(page) - 1) / 2)
            draw = marks.band if bands else marks.points
            draw(axes, line.x + apart, line.found, fill(line.name, 26), look)
            if line.mean is not None:
                axes.hlines(line.mean, line.x.min(), line.x.max(), look["color"], "--", linewidth=1, gid="mean")
            axes.update_datalim([(line.x.min(), 0), (line.x.max(), 1 if bounded else 0)])
            statuses += line.found.status.tolist()
        axes.set(title=fill(title, 80), ylim=(0, 1 if bounded else None), ylabel=axis_titles[1])
        if beneath := [(line.data, colour) for line, colour in zip(page, style.COLOURS, strict=False) if line.data]:
            support.draw_beneath(axes, beneath)
        axes.tick_params(labelbottom=True)
        if level_names is not None:
            style.whole_ticks(axes, level_names)
        style.legend(axes)
    panels[-1].set_xlabel(axis_titles[0])
    said = [*_left_out(pages[_MOST_PANELS:], len(lines)), *marks.not_drawn(statuses), *remarks]
    if any(line.data for line in lines):
        said.append(support.KEY)
    if any(line.mean is not None for line in lines):
        said.append("Random effects shrink the points towards the model; a dashed line is the mean over time.")
    return style.captioned(name, figure, [heading, *marks.key(statuses, bands)], said)


def _pages(lines: Sequence[Line]) -> list[tuple[str, list[Line]]]:
    """Titled panels. Many series are sorted into panels by the first label that several of them share."""
    by_title = {"": list(lines)}
    for key in lines[0].labels if len(lines) > _MOST_SERIES else ():
        if 1 < len({line.labels.get(key) for line in lines}) <= min(len(lines) / 2, _MOST_PANELS):
            by_title = {}
            for line in lines:
                rest = {name: words for name, words in line.labels.items() if name != key}
                by_title.setdefault(line.labels.get(key, ""), []).append(replace(line, labels=rest))
            break
    return [
        (title, [own[k] for k in part])
        for title, own in by_title.items()
        for part in np.array_split(np.arange(len(own)), -(-len(own) // _MOST_SERIES))
    ]


def _left_out(pages: list[tuple[str, list[Line]]], total: int) -> list[str]:
    names = [f"({'; '.join(filter(None, (title, line.name)))})" for title, page in pages for line in page]
    if not names:
        return []
    count = len(names)
    if count > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], "...", names[-1]]
    return [f"{total - count} of {total} series are shown. Only in the table: {', '.join(names)}."]
