import json
from dataclasses import replace

import numpy as np
import pytest

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.data.reader import read_data
from esurge_py.fitting import search
from esurge_py.fitting.agreement import is_settled, optima_verdict
from esurge_py.fitting.feasibility import centre
from esurge_py.fitting.fit import fit_design, prepare
from esurge_py.fitting.restarts import LogOdds, Restarts
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Start, distinct_optima
from tests.helpers import EXAMPLE, design_for, fitted, histories, run_json

RUGGED = {"pattern": "mixture", "initial": "t", "transition": "f", "event": "firste+nexte.f.t"}


def simulated_classes(animals, seed):
    study = releases(np.array([[animals] * 5 + [0]]))
    truth = np.array([0, 1.5, -1, 1.5])
    return simulate(design_for(study, pattern="mixture"), truth, study, np.random.default_rng(seed))


@pytest.fixture(scope="module")
def rugged():
    return simulated_classes(20, 5)


@pytest.mark.slow
def test_the_default_finds_what_ten_starts_miss(rugged):
    ten, many = (fitted(rugged, RunSettings(starts=starts, kernel="numba"), **RUGGED) for starts in (10, 100))
    assert ten.deviance > many.deviance + 0.1
    for seed in (1, 2):
        fit = fitted(rugged, RunSettings(seed=seed, kernel="numba"), **RUGGED)
        assert fit.deviance < many.deviance + 0.01
        assert optima_verdict(fit.starts)[0] == ""


def test_a_number_of_starts_is_exactly_that_and_the_default_begins_with_the_same(rugged, monkeypatch):
    monkeypatch.setattr(search, "_MOST_DESCENTS", 34)
    plain = fitted(rugged, RunSettings(starts=12), **RUGGED)
    assert [start.origin for start in plain.starts] == ["initial values"] + ["random"] * 11
    fresh = [start for start in fitted(rugged, RunSettings(), **RUGGED).starts if not start.is_move]
    assert tuple(fresh[:12]) == plain.starts


def test_a_search_gives_one_answer_whatever_the_workers(rugged, monkeypatch):
    monkeypatch.setattr(search, "_MOST_DESCENTS", 50)
    monkeypatch.setattr(search, "_WORTH_COMPILING", 18)
    one, three = (fitted(rugged, RunSettings(workers=workers), **RUGGED) for workers in (1, 3))
    assert any(start.is_move for start in one.starts)
    assert one.starts == three.starts
    assert np.array_equal(one.x, three.x)


def test_a_search_that_is_cut_short_is_flagged_and_can_go_on_from_its_best(rugged, monkeypatch):
    design = design_for(rugged, **RUGGED)
    with monkeypatch.context() as patch:
        patch.setattr(search, "_MOST_DESCENTS", 18)
        short = fit_design(design, rugged, RunSettings(kernel="numba"))
    assert optima_verdict(short.starts)[0] == "search unfinished"
    longer = fit_design(design, rugged, RunSettings(seed=2, kernel="numba"), short.betas.estimate)
    assert longer.deviance < short.deviance + 1e-4
    assert optima_verdict(longer.starts)[0] == ""


def test_easy_models_stop_after_the_first_round():
    endless = histories("10000 30; 01000 28; 00100 33; 00010 25; 00001 31; 11110 3; 01111 4; 11011 5; 11111 2;")
    fits = [
        fitted(read_data(EXAMPLE), RunSettings(), transition=("g.t", "f")),
        fitted(simulated_classes(300, 0), RunSettings(), pattern="mixture"),
        fitted(endless, RunSettings(), pattern="closed:2"),
    ]
    assert len(fits[-1].estimation.endless) == 1
    assert [len(fit.starts) for fit in fits] == [10, 10, 10]


def test_swapping_two_classes_throughout_changes_nothing(rugged):
    likelihood = prepare(design_for(rugged, **RUGGED | {"pattern": "mixture:3", "initial": "to.t"}), rugged)
    odds, x = LogOdds(likelihood), np.random.default_rng(0).normal(size=likelihood.size)
    swapped = odds.nearest(x, odds.at(x, 1e-12, np.array([2, 1, 0, 3])))
    assert abs(swapped - x).max() > 1
    assert likelihood.at(swapped).deviance == pytest.approx(likelihood.at(x).deviance, abs=1e-2)


@pytest.mark.parametrize(
    "model",
    [
        {"pattern": "mixture", "transition": "f+xind(1)", "intervals": (1, 2, 0.5, 1, 1)},
        {"pattern": "mixture:3", "initial": "to", "link": ("initial=logit", "transition=identity")},
        {"pattern": "mixture", "transition": "a+ind", "age_classes": 2, "fix": "event:nexte.f(1)=1"},
        {"pattern": "mixture:3", "initial": "to", "fix": "initial:to(1)=1"},
        {"pattern": "closed:2"},
        {"pattern": "popan"},
        {"pattern": "occupancy"},
        {"pattern": "transience"},
        {"pattern": "trap-dependence"},
    ],
    ids=lambda model: model["pattern"],
)
def test_every_move_gives_a_new_point_at_which_the_data_are_possible(rugged, model):
    random = np.random.default_rng(0)
    data = replace(rugged, covariates=random.normal(50, 9, (len(rugged.count), 1)), covariate_names=("mass",))
    likelihood = prepare(design_for(data, **model), data)
    moves, x = Restarts(likelihood), centre(likelihood)
    for kind in list(moves.kinds) * 3:
        moved = moves.point(kind, x, random)
        assert np.isfinite(likelihood.at(moved).deviance)
        assert not np.array_equal(moved, x)


def fresh(*deviances):
    return [Start("random", deviance, 20, True) for deviance in deviances]


def moved(left, *deviances):
    return [Start(fresh(left)[0].origin_of_move("shaken"), deviance, 20, True) for deviance in deviances]


def test_a_move_that_falls_back_confirms_nothing():
    starts = fresh(-100, -90, -90) + moved(-100, *[-100] * 300)
    assert [optimum.reached for optimum in distinct_optima(starts)] == [1, 2]
    assert not is_settled(starts)
    flag, message = optima_verdict(starts)
    assert flag == "best found once"
    assert "1 of 3 starts" in message
    assert "--starts" not in message
    for confirmation in (fresh(-100), moved(-90, -100)):
        assert is_settled(starts + confirmation)
        assert optima_verdict(starts + confirmation)[0] == ""


def test_only_a_late_optimum_near_the_best_leaves_a_search_unfinished():
    starts = fresh(100, 100, 103) + moved(100, *[100] * 80)
    assert optima_verdict(starts + moved(100, 100.5))[0] == "search unfinished"
    assert optima_verdict(starts + moved(100, 120))[0] == ""


def test_plain_starts_are_flagged_for_a_lone_best_but_not_for_rounding():
    assert optima_verdict(fresh(100, 101, 101))[0] == "best found once"
    assert optima_verdict(fresh(100, 100.02, 100.03))[0] == ""


@pytest.mark.parametrize("name", ["dupuis f.t", "wolf mixture 3"])
@pytest.mark.parametrize("seed", [2, 3])
def test_hard_real_models_reach_the_best_known_optimum(shared, name, seed):
    (case,) = [case for case in json.loads((shared / "reference" / "optima.json").read_text()) if case["name"] == name]
    data, *model = case["arguments"]
    fit = run_json("fit", shared / data, *model, "--seed", seed, "--kernel", "numba", "--no-save")
    assert fit["deviance"] < case["best_known"] + 0.1
