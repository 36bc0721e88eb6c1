"""How an estimate is drawn, by its status, and the words that explain it. Every plot of estimates comes here."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural
from esurge_py.base.tables import Table
from esurge_py.fitting import uncertainty as u

PRIOR_DRIVEN = "prior-driven"
_WITH_INTERVAL = (u.ESTIMATED, u.FIXED, PRIOR_DRIVEN)
DRAWN = (*_WITH_INTERVAL, u.BOUNDARY)
FACES = {u.FIXED: "#BBBBBB", u.BOUNDARY: "white", PRIOR_DRIVEN: "white"}
_KEYS = {
    u.FIXED: "A grey point is fixed.",
    u.BOUNDARY: "A hollow point without a bar is on the boundary.",
    PRIOR_DRIVEN: "A hollow point with a bar is prior-driven: the data say little about it.",
}


def estimates_in(table: Table, heading: str = "estimate") -> u.Estimates:
    estimate, se, lower, upper = (np.array(table[name], float) for name in (heading, "se", "lower", "upper"))
    return u.Estimates(estimate, se, lower, upper, np.array(table["status"], object))


def drawable(found: u.Estimates) -> u.Estimates:
    """With NaN for every value and limit that its status does not vouch for."""
    lower, upper = (np.where(np.isin(found.status, _WITH_INTERVAL), end, np.nan) for end in (found.lower, found.upper))
    estimate = np.where(np.isin(found.status, DRAWN), found.estimate, np.nan)
    return replace(found, estimate=estimate, lower=lower, upper=upper)


def points(axes: Any, x: Array, found: u.Estimates, label: str, look: Mapping[str, Any]) -> None:
    found = drawable(found)
    axes.vlines(x, found.lower, found.upper, color=look["color"], linewidth=1)
    axes.plot(x, found.estimate, markersize=4, linewidth=0.7, label=label or None, clip_on=False, **look)
    for status, face in FACES.items():
        if (own := found.status == status).any():
            axes.plot(x[own], found.estimate[own], markersize=4, linewidth=0, mfc=face, clip_on=False, **look)


def band(axes: Any, x: Array, found: u.Estimates, label: str, look: Mapping[str, Any]) -> None:
    found = drawable(found)
    # A few markers tell named curves apart without colour.
    marker = (
        {"marker": look["marker"], "markevery": max(len(x) // 5, 1), "markersize": 4} if label or len(x) < 3 else {}
    )
    dashes = "--" if PRIOR_DRIVEN in found.status else "-"
    axes.fill_between(x, found.lower, found.upper, color=look["color"], alpha=0.18, linewidth=0)
    axes.plot(x, found.estimate, dashes, color=look["color"], label=label or None, clip_on=False, **marker)


def key(statuses: Sequence[str], bands: bool = False) -> list[str]:
    """Explains only the marks that occur."""
    if not bands:
        return ["Bars are 95% intervals.", *(words for status, words in _KEYS.items() if status in statuses)]
    keys = {
        u.BOUNDARY: "Where a curve has no band, it is on the boundary.",
        PRIOR_DRIVEN: "A dashed curve is prior-driven: the data say little about it.",
    }
    return ["Bands are 95% intervals.", *(words for status, words in keys.items() if status in statuses)]


def not_drawn(statuses: Sequence[str]) -> list[str]:
    counts = Counter(status for status in statuses if status not in DRAWN)
    return [f"Not drawn: {plural(count, 'point')} marked '{status}'." for status, count in counts.items()]
