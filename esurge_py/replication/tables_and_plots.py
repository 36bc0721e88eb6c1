"""Tables and figures that the replications share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import esurge_py as es
from esurge_py.base.tables import Table, from_records, records
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting import views
from esurge_py.output.plots import marks, style
from esurge_py.replication.session import Session
from esurge_py.storage.sections import Plot

Row = dict[str, Any]
Rows = list[Row]
_FIGURES = ("true", "estimate", "se", "lower", "upper", "pr_positive", "outcome", "status")


def rows_of(frame: pd.DataFrame) -> Rows:
    """With None for NaN."""
    return records(frame.to_dict("list"))


def where(rows: Rows, column: str, *values: object) -> Rows:
    """Those with one of these values."""
    return [row for row in rows if row.get(column) in values]


def split(rows: Rows, column: str) -> dict[str, Rows]:
    """By their value in this column, in order of appearance. Without a column, they all come under ''."""
    parts: dict[str, Rows] = {}
    for row in rows:
        parts.setdefault(row[column] if column else "", []).append(row)
    return parts


def columns(rows: Rows, *names: str) -> Table:
    """These columns, then the true value if there is one, and the estimate with its interval."""
    shown = (*names, *(f"{name}_name" for name in names), *_FIGURES)
    present = [name for name in shown if any(row.get(name) is not None for row in rows)]
    table = {name: [row.get(name) for row in rows] for name in present}
    # However the other intervals were made, they can be quoted as they stand.
    table["interval"] = [u.DOUBTFUL if row.get("interval") == u.DOUBTFUL else "" for row in rows]
    return views.readable(table)


def ranking_table(ranking: es.Ranking) -> Table:
    """By QAIC, as in the papers."""
    models = from_records(sorted(rows_of(ranking.models), key=lambda row: row["qaic"]))
    return {
        "model": models["name"],
        "deviance": models["deviance"],
        "k": models["rank"],
        "AIC" if ranking.c_hat == 1 else "QAIC": models["qaic"],
        "delta": [qaic - models["qaic"][0] for qaic in models["qaic"]],
        "health": models["health"],
    }


def derived(session: Session, model: es.Result | es.Posterior, *expressions: str) -> Rows:
    rows = rows_of(session.derive(model, *expressions))
    return with_truth(rows, session.truth.of(expressions)) if session.truth else rows


def with_truth(rows: Rows, values: Sequence[float] | np.ndarray) -> Rows:
    return [row | {"true": float(value)} for row, value in zip(rows, values, strict=True)]


def estimates_of(rows: Rows) -> u.Estimates:
    return marks.estimates_in({key: [row.get(key) for row in rows] for key in _FIGURES})


def series_plot(
    name: str,
    caption: str,
    rows: Rows,
    x: str,
    labels: tuple[str, str],
    by: str = "",
    panel: str = "",
    categories: Sequence[str] = (),
) -> Plot:
    """Estimates with 95% intervals against the column `x`, and any true values as crosses.

    There is a series for each value in the column `by`, and a panel for each in the column `panel`.
    """
    panels = {title: split(own, by) for title, own in split(rows, panel).items()}
    statuses = [row["status"] for series in panels.values() for own in series.values() for row in own]
    with style.styled():
        figure, everywhere = style.panels(len(panels), sharey=True)
        for axes, (title, series) in zip(everywhere, panels.items(), strict=True):
            for k, ((label, own), look) in enumerate(zip(series.items(), style.looks(), strict=False)):
                across, true = (np.array([row.get(key) for row in own], float) for key in (x, "true"))
                gap = np.diff(np.unique(across)).min(initial=1)
                across += gap * 0.16 * (k - (len(series) - 1) / 2)
                marks.points(axes, across, estimates_of(own), label, look | {"linestyle": "" if categories else "-"})
                axes.plot(across, true, "x", color="black", markersize=3.5, markeredgewidth=0.8, clip_on=False)
                if categories:
                    crowded = len(panels) > 1 and len("".join(categories)) > 24
                    axes.set_xticks(range(1, len(categories) + 1), categories, size="small" if crowded else None)
                    axes.set_xlim(0.5, len(categories) + 0.5)
                elif gap == 1:
                    style.whole_ticks(axes, most=10 if len(panels) == 1 else 5)
            axes.set(title=title, xlabel=labels[0], ylabel=labels[1], ylim=(0, 1))
            style.legend(axes, beside=len(panels) == 1)
        return style.captioned(name, figure, [caption, *marks.key(statuses)], marks.not_drawn(statuses))
