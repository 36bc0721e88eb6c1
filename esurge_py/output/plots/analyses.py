"""Figures for the analyses of a fit, drawn from their stored tables."""

from collections.abc import Iterator

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, shorten
from esurge_py.base.tables import Table
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.wording import event_words
from esurge_py.output.plots import style
from esurge_py.output.plots.lines import Line, lines_plot
from esurge_py.storage.sections import Plot, Section

_MOST_PANELS = 12


def plots_for(section: Section) -> list[Plot]:
    with style.styled():
        if section.kind == "checks":
            return list(_checks(section))
        return [_predictions(section.tables["Predictions"])] if section.kind == "predictions" else []


def _numbers(table: Table, *names: str) -> list[Array]:
    return [np.array(table[name], float) for name in names]


def _checks(section: Section) -> Iterator[Plot]:
    key = "Diamonds are the data, red where they fall outside the central 95% of the simulated data (bars)."
    for name, table in section.tables.items():
        if "outside" not in table or not len(table["outside"]):
            continue
        titles = np.array([event_words(str(name)) for name in table["event"]], object)
        if "fate" in table:
            titles = titles + ", then " + np.array([event_words(str(name)) for name in table["fate"]], object)
        time, observed, expected, lower, upper, outside = _numbers(
            table, "occasion", "observed", "expected", "lower", "upper", "outside"
        )
        sizes = {title: expected[titles == title].sum() for title in dict.fromkeys(titles)}
        largest = sorted(sizes, key=lambda title: -sizes[title])[:_MOST_PANELS]
        figure, panels = style.panels(len(largest), height=2.3)
        for axes, title in zip(panels, (title for title in sizes if title in largest), strict=True):
            own = titles == title
            axes.vlines(time[own], lower[own], upper[own], color=style.COLOURS[5], linewidth=2.5)
            axes.scatter(
                time[own],
                observed[own],
                s=11,
                marker="D",
                c=np.where(outside[own], style.COLOURS[1], "#000000"),
                zorder=3,
            )
            axes.set(title=shorten(title, 55), xlabel="Occasion", ylabel="Animals")
            style.whole_ticks(axes)
        said = []
        if rest := [f"({title})" for title in sizes if title not in largest]:
            said = [
                f"The {len(largest)} largest of {len(sizes)} panels are shown. Only in the table: {listing(rest, 4)}."
            ]
        style.footnote(figure, said)
        yield Plot(name.lower().replace(" ", "-"), " ".join([f"{name}.", key, *said]), figure)


def _predictions(table: Table) -> Plot:
    """Against the first covariate that takes several values, with a curve for each setting of everything else."""
    covariates = [name for name in table if name.startswith("xind(")]
    across = next((name for name in covariates if len(set(table[name])) > 1), covariates[0])
    x, *numbers = _numbers(table, across, "estimate", "se", "lower", "upper")
    status = np.array([note or u.ESTIMATED for note in table["note"]], object)
    found = u.Estimates(numbers[0], numbers[1], numbers[2], numbers[3], status)
    names = [name for name in ("parameter", "from", "to", "group", "age", "time", *covariates) if name != across]
    words = {name: [f"{name} {level}".removeprefix("parameter ") for level in table[name]] for name in names}
    varying = [name for name in names if len(set(words[name])) > 1]
    curves: dict[tuple[str, ...], list[int]] = {}
    for row in np.argsort(x, kind="stable"):
        curves.setdefault(tuple(words[name][row] for name in varying), []).append(row)
    lines = [Line(dict(zip(varying, key, strict=True)), x[rows], found[np.array(rows)]) for key, rows in curves.items()]
    remarks = [
        "Where cells share a curve, only the first is named. What does not move with the covariate is left out, and "
        "covariates that are not named are at their means."
    ]
    if shared := [words[name][0] for name in names if name not in varying]:
        remarks.insert(0, f"Shown: {'; '.join(shared)}.")
    up = "Probability" if "parameter" in varying else table["parameter"][0]
    return lines_plot("predictions", "Predictions.", lines, (across, up), remarks, bands=True)
