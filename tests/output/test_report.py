import html
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from esurge_py.analysis.predict import predict
from esurge_py.base.tables import records
from esurge_py.cli import main
from esurge_py.data.reader import read_data
from esurge_py.fitting.settings import RunSettings
from esurge_py.output.findings import predicted
from esurge_py.output.fit_figures import estimate_plots
from esurge_py.output.plots.analyses import plots_for
from esurge_py.output.plots.by_clock import Estimated
from esurge_py.output.plots.estimates import plots_of_estimates
from tests.helpers import EXAMPLE, fitted, histories, run, write

pytestmark = pytest.mark.draws


def test_plots_are_saved_in_each_format():
    run("fit", EXAMPLE, "--out", "out")
    run("report", "out/simulated.json", "--plots", "png", "--plots", "svg", "--plots", "pdf")
    starts = [Path(f"out/simulated-plots/state-diagram.{kind}").read_bytes()[:5] for kind in ("png", "svg", "pdf")]
    assert starts == [b"\x89PNG\r", b"<?xml", b"%PDF-"]


def test_the_plotted_points_are_the_estimates():
    write("x.txt", "1\n7\n3 1 4 0 5 9 2\n")
    fit = fitted(read_data(EXAMPLE), transition=("g+t*x", "f"), covariates="x.txt")
    plots = {plot.name: plot.figure.axes[0] for plot in estimate_plots(fit)}
    males = np.array(
        [row["estimate"] for row in records(fit.reduced) if row["label"] == "Survival" and row["group"] == 2]
    )
    by_time, by_covariate = (plots[f"transition-1-by-{axis}"].lines[1] for axis in ("time", "x(1)"))
    assert (by_time.get_label(), list(by_time.get_ydata())) == ("group 2", list(males))
    assert by_covariate.get_xydata().tolist() == sorted(map(list, zip([3, 1, 4, 0, 5, 9, 2], males, strict=True)))


ONE_START = RunSettings(starts=1)


def plots_of(fit):
    return {plot.name: plot for plot in estimate_plots(fit)}


def series_of(plot):
    """The points of each series, by its panel's title and its label."""
    return {
        "; ".join(filter(None, (axes.get_title("left"), line.get_label().replace("\n", " ")))): line.get_ydata()
        for axes in plot.figure.axes
        for line in axes.lines
        if not line.get_label().startswith("_")
    }


def survival(fit, **where):
    rows = records(fit.table(np.arange(len(fit.parameters))))
    wanted = {"label": "Survival", "from": 1, "to": 1, "group": 1} | where
    return next(row["estimate"] for row in rows if all(row[key] == level for key, level in wanted.items()))


def test_survival_by_age_shows_the_normal_years_beside_the_odd_one():
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=("a(1,2:9).t(1:3 5:7,4)", "f"), fix="transition.1:1=0.6")
    shown = series_of(plots_of(fit)["transition-1-by-age"])
    assert {label: list(y) for label, y in shown.items()} == {
        "time 1–3, 5–7": pytest.approx([0.6, survival(fit, time=7, age=2)]),
        "time 4": [survival(fit, time=4, age=1), survival(fit, time=4, age=2)],
    }


@pytest.mark.parametrize(
    "sentences",
    [
        ("g(1).t+g(2)", "f"),
        ("f.g.a.t", "g+a"),
        ("a(1).t+a(2:9).g", "f.t(1:3,4:7)"),
        ("f(1).g(1).a(2,3)+f(2).g(2).t+others", "i"),
        ("c", "f(1).g(1).t&f(2).g(2).t+others"),
    ],
)
def test_a_plot_by_time_or_age_holds_every_estimate_of_its_step(sentences):
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=sentences)
    plots = [plot for name, plot in plots_of(fit).items() if name.startswith("transition")]
    assert plots
    for plot in plots:
        rows = [row for row in records(fit.reduced) if plot.caption.startswith(row["label"])]
        drawn = {y for axes in plot.figure.axes for line in axes.lines for y in line.get_ydata() if not np.isnan(y)}
        estimable = [row["estimate"] for row in rows if row["status"] in ("estimated", "boundary")]
        assert np.unique(np.round(list(drawn), 9)) == pytest.approx(np.unique(np.round(estimable, 9)))


def test_cells_that_form_no_block_are_named_one_by_one():
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=("i", "f(1).g(1)&f(2).g(2)+others"))
    names = [text.get_text() for text in plots_of(fit)["constant-parameters"].figure.axes[0].get_yticklabels()]
    assert "Movement; from state 1, group 1 / from state 2, group 2" in names


def test_series_that_do_not_fit_are_counted_and_named():
    counts = np.random.default_rng(1).integers(5, 30, (4, 70))
    lines = (f"{h} {' '.join(map(str, row))};" for h, row in zip(("111", "110", "101", "100"), counts, strict=True))
    fit = fitted(histories("\n".join(lines), 70), ONE_START, transition="g+t")
    plot = plots_of(fit)["transition-1-by-time"]
    shown = len(series_of(plot))
    assert f"{shown} of 70 series are shown. Only in the table: (group {shown + 1})," in plot.caption
    assert "(group 70)" in plot.figure.get_supxlabel().replace("\n", " ")


def test_a_covariate_plot_names_the_group_that_it_leaves_out():
    write("x.txt", "1\n7\n3 1 4 0 5 9 2\n")
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=("i+g(1).t*x", "f"), covariates="x.txt")
    plot = plots_of(fit)["transition-1-by-x(1)"]
    assert {label: len(y) for label, y in series_of(plot).items()} == {"group 1": 7}
    assert "does not enter there: group 2." in plot.caption


def test_a_covariate_of_groups_keeps_the_group_where_it_is_0():
    write("x.txt", "1\n3\n0 1 3\n")
    data = histories("11 30 40 55; 10 70 60 45;", 3)
    fit = fitted(data, ONE_START, transition="i+g*x", fix="event:nexte=1", covariates="x.txt")
    assert list(plots_of(fit)["transition-1-by-x(1)"].figure.axes[0].lines[0].get_xdata()) == [0, 1, 3]


def test_what_is_not_estimable_is_drawn_nowhere():
    """With survival and detection both free at the end, only their product is known."""
    data = read_data(EXAMPLE)
    mass = np.random.default_rng(1).normal(size=(len(data.count), 1))
    data = replace(data, covariates=mass, covariate_names=("mass",))
    fit = fitted(data, ONE_START, transition=("t+t(1:6).xind", "f"), event="firste+nexte.t")
    by_time = plots_of(fit)["transition-1-by-time"]
    assert np.isnan(by_time.figure.axes[0].lines[0].get_ydata()).tolist() == [False] * 6 + [True]
    assert "Not drawn: 1 point marked 'not estimable'. Individual covariates are at their means." in by_time.caption

    # Nobody is seen again in the second group, so nothing is known about its curve.
    fit = fitted(
        histories("11 3 0 0.1; 10 1 0 0.1; 11 5 0 2; 10 4 0 2; 01 0 4 1; 01 0 4 2;", 2),
        ONE_START,
        transition="g+g.xind",
        fix="event:nexte=1",
    )
    (predictions,) = plots_for(predicted(predict(fit, [])[0], []).section)
    for plot in (plots_of(fit)["transition-1-by-xind-1"], predictions):
        assert {label: np.isnan(y).mean() for label, y in series_of(plot).items()} == {"group 1": 0, "group 2": 1}
        assert "marked 'not estimable'" in plot.caption


def test_prior_driven_estimates_are_hollow():
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=("t", "f"))
    third = fit.parameters.reduced[(fit.reduced["label"] == "Survival") & (fit.reduced["time"] == 3)]
    model = Estimated(fit, {}, prior_driven=third)
    plot = plots_of_estimates(model)[0]
    hollow = plot.figure.axes[0].lines[1]
    assert (list(hollow.get_xdata()), hollow.get_markerfacecolor()) == ([3], "white")
    assert "prior-driven" in plot.caption


@pytest.mark.parametrize("command", ["fit", "select"])
def test_the_page_shows_each_flagged_line_once(command):
    """The years have a gap, a term covers nothing, and the fit is cut short."""
    rows = "\n".join(f"{k},{','.join(h)}" for k, h in enumerate(["1101", "1110", "1000", "0110", "0101", "1011"] * 5))
    write("d.csv", f"ring,2001,2002,2003,2007\n{rows}\n")
    if command == "fit":
        arguments = ("d.csv", "--transition", "t+t(20)", "--max-iterations", 1, "--report")
    else:
        model = '[[models]]\nname = "m"\ntransition = ["t+t(20)"]\nmax_iterations = 1\n'
        arguments = (write("study.toml", f'format = 1\ndata = "d.csv"\n{model}'),)
    CliRunner().invoke(main, [command, *map(str, arguments), "--out", "out"], catch_exceptions=False)
    (saved,) = (path for path in Path("out").rglob("*.json") if path.stem in ("d", "m"))
    flagged = [verdict for verdict in json.loads(saved.read_bytes())["health"] if verdict["flag"]]
    assert {"convergence", "data", "model"} <= {verdict["check"] for verdict in flagged}
    page = html.unescape(next(Path("out").glob("*.html")).read_text(encoding="utf-8")).lower()
    for verdict in flagged:
        assert page.count(re.sub(r"^In the \w+: ", "", verdict["message"]).lower()) == 1


def test_a_note_on_a_page_keeps_the_case_of_a_files_name():
    run("fit", write("birds.inp", "111 30; 110 20; 101 15; 100 35; 011 25; 010 35;"), "--report", "--out", ".")
    assert '<p class="aside">birds.inp: read as' in Path("birds.html").read_text(encoding="utf-8")
