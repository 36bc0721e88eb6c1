"""Figures for the analyses of a fit, drawn from their stored tables."""

from collections.abc import Iterator

import numpy as np

from esurge_py.base.errors import listing, shorten
from esurge_py.base.tables import Table
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.wording import event_words
from esurge_py.output.plots import marks, style
from esurge_py.output.plots.lines import lines_by, lines_plot
from esurge_py.storage.sections import Plot, Section

_MOST_PANELS = 12


def plots_for(section: Section) -> list[Plot]:
    with style.styled():
        if section.kind == "checks":
            return list(_checks(section))
        return [_predictions(section.tables["Predictions"])] if section.kind == "predictions" else []


def _checks(section: Section) -> Iterator[Plot]:
    key = "Diamonds are the data, red where they fall outside the central 95% of the simulated data (bars)."
    for name, table in section.tables.items():
        if "outside" not in table or not len(table["outside"]):
            continue
        titles = np.array([event_words(str(name)) for name in table["event"]], object)
        if "fate" in table:
            titles = titles + ", then " + np.array([event_words(str(name)) for name in table["fate"]], object)
        time, observed, expected, lower, upper = (
            np.array(table[heading], float) for heading in ("occasion", "observed", "expected", "lower", "upper")
        )
        colours = np.where(table["outside"], style.COLOURS[1], "#000000")
        sizes = {title: expected[titles == title].sum() for title in dict.fromkeys(titles)}
        largest = sorted(sizes, key=lambda title: -sizes[title])[:_MOST_PANELS]
        figure, panels = style.panels(len(largest), height=2.3)
        for axes, title in zip(panels, (title for title in sizes if title in largest), strict=True):
            own = titles == title
            axes.vlines(time[own], lower[own], upper[own], color=style.COLOURS[5], linewidth=2.5)
            axes.scatter(time[own], observed[own], s=11, marker="D", c=colours[own], zorder=3)
            axes.set(title=shorten(title, 55), xlabel="Occasion", ylabel="Animals")
            style.whole_ticks(axes)
        said = []
        if rest := listing((f"({title})" for title in sizes if title not in largest), 4):
            said.append(f"The {len(largest)} largest of {len(sizes)} panels are shown. Only in the table: {rest}.")
        yield style.captioned(name.lower().replace(" ", "-"), figure, [f"{name}.", key], said)


def _predictions(table: Table) -> Plot:
    """Against the first covariate that takes several values, with a curve for each setting of everything else."""
    covariates = [name for name in table if name.startswith("xind(")]
    across = next((name for name in covariates if len(set(table[name])) > 1), covariates[0])
    x = np.array(table[across], float)
    found = marks.estimates_in({**table, "status": [note or u.ESTIMATED for note in table["note"]]})
    names = [name for name in ("parameter", "from", "to", "group", "age", "time", *covariates) if name != across]
    words = {name: [f"{name} {level}".removeprefix("parameter ") for level in table[name]] for name in names}
    varying = {name: column for name, column in words.items() if len(set(column)) > 1}
    lines = lines_by(varying, x, found, np.argsort(x, kind="stable"))
    remarks = [
        "Where cells share a curve, only the first is named. What does not move with the covariate is left out, and "
        "covariates that are not named are at their means."
    ]
    if shared := [words[name][0] for name in names if name not in varying]:
        remarks.insert(0, f"Shown: {'; '.join(shared)}.")
    up = "Probability" if "parameter" in varying else table["parameter"][0]
    return lines_plot("predictions", "Predictions.", lines, (across, up), remarks, bands=True)
