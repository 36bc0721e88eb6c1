"""The plotted numbers, against answers that are worked out here. All data are made up or simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from esurge_py.data.reader import read_data
from esurge_py.fitting.settings import RunSettings
from esurge_py.output.fit_figures import estimate_plots
from esurge_py.output.plots import ranges, style
from esurge_py.output.plots.data_overview import data_plots
from esurge_py.output.plots.diagram import state_diagram
from esurge_py.output.plots.expected import fit_check_plots
from esurge_py.output.plots.matrices import matrix_plots
from tests.helpers import EXAMPLE, design_for, fitted, histories

ONE_START = RunSettings(starts=1)
SEEN = "event:nexte=1"
# Survival is 60 of 100, and then 30 of 60.
CERTAIN = "111 30; 110 30; 100 40;"
# Movement in each of two groups: from 1, 20 and 40 of 100 leave; from 2, 10 and 70 of 100.
MOVES = "11 80 60; 12 20 40; 21 10 70; 22 90 30; 10 50 50; 20 50 50;"


def texts(axes):
    return [text.get_text() for text in axes.texts]


def cells(axes):
    return {tuple(np.round(text.get_position()).astype(int).tolist()): text.get_text() for text in axes.texts}


def drawn(fit):
    return {plot.name: plot.figure.axes[0] for plot in estimate_plots(fit)}


def segments(axes, name):
    return [np.array(own.get_segments()) for own in axes.collections if own.get_gid() == name]


def test_a_constant_arrow_has_its_estimate_and_interval():
    fit = fitted(histories(CERTAIN), ONE_START, transition="i", fix=SEEN)
    (plot,) = state_diagram(fit.design, fit)
    p = 90 / 160
    lower, upper = expit(logit(p) + np.array([-1.96, 1.96]) / np.sqrt(160 * p * (1 - p)))
    assert f"0.56 ({lower:.2f}, {upper:.2f})" in texts(plot.figure.axes[0])


def test_an_arrow_that_varies_has_its_range_without_the_first_capture():
    fit = fitted(histories(CERTAIN), ONE_START, transition="t", fix=SEEN)
    assert {"0.50 to 0.60 by time", "0.40 to 0.50 by time"} <= set(
        texts(state_diagram(fit.design, fit)[0].figure.axes[0])
    )
    fit = fitted(histories(CERTAIN), ONE_START, transition="i", fix="event:nexte=0.9")
    assert {"0.90", "0.10"} <= set(texts(state_diagram(fit.design, fit)[0].figure.axes[0]))


def test_what_is_not_estimable_is_no_part_of_a_range():
    fit = fitted(histories("111 30; 101 10; 110 30; 100 30;"), ONE_START, transition="t", event="firste+nexte.t")
    (plot,) = state_diagram(fit.design, fit)
    # Of the 40 seen at the end, 30 were seen at occasion 2.
    assert any(text.startswith("0.75‡") for text in texts(plot.figure.axes[0]))
    assert "not estimable" in plot.caption


def test_structural_steps_get_no_figure():
    fit = fitted(histories("111 9; 110 8; 101 5; 011 9; 100 9; 010 7; 001 8;"), ONE_START, pattern="popan")
    (plot,) = state_diagram(fit.design, fit)
    assert [text.split()[0] for text in texts(plot.figure.axes[0]) if text.endswith(("start)", "ions)", "ion)"))] == [
        "Entry",
        "Survival",
        "Detection",
    ]
    assert matrix_plots(fit) == []


def test_rounding_hides_no_small_chance():
    assert [ranges.number(p) for p in (0, 0.002, 0.998, 1, 1.2)] == ["0.00", "<0.01", ">0.99", "1.00", "1.20"]


def test_a_matrix_has_a_panel_for_each_of_a_few_groups():
    fit = fitted(histories(MOVES, 2), ONE_START, transition=("i", "f.g"), fix=SEEN)
    plot = next(plot for plot in matrix_plots(fit) if plot.name == "transition-2-matrix")
    assert {axes.get_title("left"): cells(axes) for axes in plot.figure.axes[:2]} == {
        "group 1": {(0, 0): "0.80", (1, 0): "0.20", (0, 1): "0.10", (1, 1): "0.90"},
        "group 2": {(0, 0): "0.60", (1, 0): "0.40", (0, 1): "0.70", (1, 1): "0.30"},
    }


def test_a_matrix_with_many_contexts_shows_ranges():
    data = histories("11 9 8 7 6 5; 12 1 2 3 4 5; 21 2 2 2 2 2; 22 8 8 8 8 8; 10 5 5 5 5 5;", 5)
    fit = fitted(data, ONE_START, transition=("i", "f(1).g+f(2)"), fix=SEEN)
    plot = next(plot for plot in matrix_plots(fit) if plot.name == "transition-2-matrix")
    axes = plot.figure.axes[0]
    shades = np.asarray(axes.collections[0].get_array())
    assert shades == pytest.approx([0.5, 0.9, 0.2, 0.2, 0.1, 0.5, 0.8, 0.8], abs=1e-4)
    assert "over group" in plot.caption


def test_the_data_at_a_glance():
    data = replace(histories("111 3; 101 2; 100 4; 011 5; 010 -1; 001 6;"), occasion_names=("2001", "2002", "2003"))
    counts, array = data_plots(data, design_for(data))
    new, again = (patch.get_data() for patch in counts.figure.axes[0].patches)
    assert (new.values[::2].tolist(), (again.values - again.baseline)[::2].tolist()) == ([9, 6, 6], [0, 3, 10])
    axes = array.figure.axes[0]
    assert cells(axes) == {(2, 1): "3", (3, 1): "2", (3, 2): "8"}
    assert [text.get_text() for text in axes.get_yticklabels()] == ["2001", "2002"]
    assert [text.get_text() for text in axes.child_axes[0].get_yticklabels()] == ["4", "0"]
    assert style.render(array.figure, "svg").startswith(b"<?xml")


def test_observed_against_expected():
    fit = fitted(histories("111 300; 110 300; 100 400;"), ONE_START, transition="i", fix=SEEN)
    (plot,) = fit_check_plots(fit)
    axes, p = plot.figure.axes[0], 900 / 1600
    diamonds = axes.collections[-1]
    assert diamonds.get_offsets()[:, 1].tolist() == [1000, 600, 300]
    # Four standard errors of a mean of 39.
    assert axes.lines[0].get_ydata() == pytest.approx([1000, 1000 * p, 1000 * p * p], abs=10)
    assert len(plot.figure.axes) == 3


def test_a_study_too_large_to_simulate_gets_no_comparison():
    fit = fitted(histories("111 3000000; 110 3000000; 100 4000000;"), ONE_START, transition="i", fix=SEEN)
    assert fit_check_plots(fit) == []


def test_each_curve_spans_its_own_groups_data():
    data = histories("11 2 0 1; 10 8 0 1; 11 15 0 3; 10 5 0 3; 11 0 9 2.2; 10 0 1 2.2; 11 0 4 8; 10 0 6 8;", 2)
    axes = drawn(fitted(data, ONE_START, transition="g+g.xind", fix=SEEN))["transition-1-by-xind-1"]
    ends = np.array([line.get_xydata()[[0, -1]] for line in axes.lines])
    assert ends == pytest.approx(np.array([[(1, 0.2), (3, 0.75)], [(2.2, 0.9), (8, 0.4)]]), abs=1e-4)
    first, second = segments(axes, "data")
    assert (first[:, 0, 0].tolist(), second[:, 0, 0]) == ([1, 3], pytest.approx([2.2, 8]))
    heights = first[:, 1, 1] - first[:, 0, 1]
    assert heights[1] / heights[0] == pytest.approx(2)


def yearly(survivors):
    """A new hundred each year, each followed for one interval."""
    size = len(survivors)
    rows = (
        f"{'0' * k}1{fate}{'0' * (size - k - 1)} {count};"
        for k, alive in enumerate(survivors)
        for fate, count in (("1", -alive), ("0", 100 - alive))
    )
    return histories("\n".join(rows))


def test_random_years_are_shrunk_about_their_mean():
    survivors = np.array([30, 70, 40, 60, 45, 55])
    axes = drawn(fitted(yearly(survivors), ONE_START, transition="i+random(t)", fix=SEEN))["transition-1-by-time"]
    ((mean,),) = segments(axes, "mean")
    # The counts are symmetric about a half.
    assert mean[:, 1] == pytest.approx(0.5, abs=1e-3)
    shrinkage = (axes.lines[0].get_ydata() - 0.5) / (survivors / 100 - 0.5)
    assert ((shrinkage > 0.7) & (shrinkage < 0.95)).all()


def test_a_smooth_of_a_straight_trend_is_that_line():
    trend = np.linspace(-1.2, 1.2, 7)
    data = yearly((100 * expit(trend)).round().astype(int))
    plots = drawn(fitted(data, ONE_START, transition="i+smooth(t)", fix=SEEN))
    assert sorted(plots) == ["transition-1-by-smooth-1", "transition-1-by-time"]
    axes = plots["transition-1-by-smooth-1"]
    x, y = axes.lines[-1].get_data()
    assert (x[0], x[-1]) == (0, 6)
    assert y == pytest.approx(0.4 * (x - 3), abs=0.03)
    assert segments(axes, "data")[0][:, 0, 0].tolist() == list(range(7))


def test_the_axis_is_true_age_where_the_model_uses_it():
    fit = fitted(histories(CERTAIN), ONE_START, transition="trueage", age_at_marking="3", fix=SEEN)
    points = drawn(fit)["transition-1-by-trueage"].lines[0].get_xydata()
    assert points == pytest.approx(np.array([(3, 0.6), (4, 0.5)]), abs=1e-4)


def test_a_diagram_needs_no_fit():
    fit = fitted(read_data(EXAMPLE), ONE_START)
    (plot,) = state_diagram(fit.design)
    assert "dead" in texts(plot.figure.axes[0])
    assert not any(text.startswith("0.") for text in texts(plot.figure.axes[0]))
