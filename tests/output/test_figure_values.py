"""What a figure draws is what the tables and the data hold."""

import numpy as np
import pytest
from scipy.special import expit

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.output.plots.data_overview import data_plots
from esurge_py.output.plots.expected import fit_check_plots
from tests.design.animals import fit, marked
from tests.helpers import design_for, fitted, write


def figure(result, name):
    (found,) = [one for one in result.plot() if one.get_label() == name]
    return found


def test_known_fates_are_drawn_as_those_followed_and_those_that_died():
    data = parse_data(b"known fate group=1;\n48 1;\n45 2;\n39 4;\n", "fates.inp", DataOptions())
    (plot,) = data_plots(data, design_for(data))
    heights = [axes.patches[0].get_data().values[::2].tolist() for axes in plot.figure.axes]
    assert heights == [[48, 45, 39], [1, 2, 4]]


def test_each_sex_has_its_own_process_mean():
    found = fit(marked(year_sd=1), "survival=sex+random(t)")
    lines = figure(found, "transition-1-by-time").axes[0].collections
    dashed = [line.get_segments()[0][0, 1] for line in lines if line.get_gid() == "mean"]
    assert dashed == pytest.approx(found.process.estimate[:2].tolist())


def test_a_nests_covariate_is_drawn_at_the_age_that_the_axis_names():
    rng, records = np.random.default_rng(1), ["Nest Survival Group=1;"]
    for day, life in zip(rng.integers(1, 5, 50), rng.geometric(0.1, 50), strict=True):
        last, failed = day + min(life - 1, 6), int(life <= 6)
        records.append(f"{day} {last} {last + failed} {failed} 1 {1 - day} {rng.normal():.1f};")
    found = fit(write("nests.inp", "\n".join(records)), "survival=i+linear(trueage)+xind(2)", age_at_start="1")
    axes = figure(found, "transition-1-by-xind-2").axes[0]
    age = float(axes.get_ylabel().removeprefix("Survival at true age "))
    (x, y), (intercept, by_age, slope) = axes.lines[0].get_data(), found.betas.value
    assert y == pytest.approx(expit(intercept + by_age * age + slope * x))


def test_the_known_fates_that_are_drawn_as_alive_are_the_survivors_and_not_new_entries():
    data = parse_data(b"known fate group=1;\n40 3;\n47 5;\n52 2;", "k.inp", DataOptions())
    (plot,) = fit_check_plots(fitted(data, pattern="known-fate"))
    alive, died = (axes.collections[-1].get_offsets()[:, 1].tolist() for axes in plot.figure.axes)
    assert (alive, died) == ([37, 42, 50], [3, 5, 2])
