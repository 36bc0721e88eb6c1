"""The values of a covariate that support a curve, and the histogram of them that is drawn beneath it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories

KEY = "A curve spans only its own data, which the spikes beneath it count."
_BINS, _STRIP, _ALL_STRIPS = 80, 0.1, 0.3


@dataclass(frozen=True, eq=False)
class Support:
    """Distinct `values`, in order, with how often each occurs."""

    values: Array
    counts: Array

    @classmethod
    def of_animals(cls, data: Histories, covariates: Sequence[int], groups: Array) -> "Support":
        """`groups` count from 1."""
        rows = np.isin(data.group, groups - 1)
        table = data.covariates[rows][:, list(covariates)]
        known = ~np.isnan(table)
        values, place = np.unique(table[known], return_inverse=True)
        return cls(values, np.bincount(place, np.broadcast_to(data.count[rows, None], table.shape)[known]))

    def holds(self, x: Array) -> Array:
        margin = 1e-9 * np.ptp(self.values)
        return (self.values[0] - margin <= x) & (x <= self.values[-1] + margin)


def draw_beneath(axes: Any, supports: Sequence[tuple[Support, str]]) -> None:
    """A strip under the plot for each distinct support, in its curve's colour, or grey if several curves share it."""
    strips: dict[bytes, tuple[Support, str]] = {}
    for support, colour in supports:
        content = support.values.tobytes() + support.counts.tobytes()
        strips[content] = support, "#777777" if content in strips else colour
    (low, high), ticks = axes.get_ylim(), axes.get_yticks()
    height = (high - low) * min(_STRIP, _ALL_STRIPS / len(strips))
    for number, (support, colour) in enumerate(strips.values(), 1):
        bins = ((support.values - support.values[0]) * _BINS / (np.ptp(support.values) or 1)).astype(int)
        place = np.unique(bins, return_inverse=True)[1]
        counts = np.bincount(place, support.counts)
        x, floor = np.bincount(place, support.counts * support.values) / counts, low - number * height
        axes.vlines(x, floor, floor + height * np.maximum(0.85 * counts / counts.max(), 0.1), color=colour, gid="data")
    axes.set(yticks=ticks[(low <= ticks) & (ticks <= high + 1e-9)], ylim=(low - (len(strips) + 0.1) * height, high))
    axes.spines["left"].set_bounds(low, high)
