"""Age since first capture, where histories start at the first occasion."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import chisquare

from esurge_py.analysis.decode import decode
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.design.compiler import compile_design
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, fitted, histories
from tests.likelihood import oracle

EVERY = histories("".join(f"{''.join(events)} 1;" for events in itertools.product("01", repeat=4)))
MODEL = {"transition": "a+c(1)", "event": "a", "conditioning": "first-occasion"}
BETAS = np.array([0.2, 1.5, 0.7, -0.4, -0.8, 0.9, 0.1, -0.3])


def probabilities(design):
    return np.exp([-Likelihood(design, EVERY.take(np.array([row]))).at(BETAS).value for row in range(16)])


def test_all_histories_sum_to_one_and_are_simulated_in_proportion():
    design, study = design_for(EVERY, **MODEL), releases(np.array([[30_000, 0, 0, 0]]))
    expected = probabilities(design)
    assert expected.sum() == pytest.approx(1, abs=1e-12)
    counts = np.bincount(simulate(design, BETAS, study, np.random.default_rng(0)).events @ [8, 4, 2, 1])
    assert chisquare(counts[EVERY.events @ [8, 4, 2, 1]], 30_000 * expected).pvalue > 0.01


def test_decoding_equals_the_enumeration_of_paths():
    design = design_for(EVERY, **MODEL)
    data, _, ours = decode(fit_design(design, EVERY, RunSettings(evaluate=True), BETAS))
    for row, events in enumerate(data.events):
        paths = oracle.path_probabilities(design, BETAS, events, 0, [])
        assert ours[row, 2, 0] == pytest.approx(
            sum(p for path, p in paths.items() if not path[2]) / sum(paths.values())
        )


def test_firste_and_nexte_give_the_removal_estimator():
    fit = fitted(histories("11 50000; 10 10000; 01 36000;"), pattern="closed", event="firste+nexte")
    assert fit.abundance.estimate[0] == pytest.approx(60000**2 / (60000 - 36000), rel=1e-4)
    assert fit.reduced["estimate"] == pytest.approx([0.4, 5 / 6], rel=1e-4)


def test_two_ages_of_survival_recover_a_simulated_population_with_transients():
    rng, animals = np.random.default_rng(0), 100_000
    entry, resident = rng.integers(5, size=animals), rng.random(animals) < 0.5
    leaving = entry + np.where(resident, rng.geometric(0.15, animals), 1)
    seen = (np.arange(5) >= entry[:, None]) & (np.arange(5) < leaving[:, None]) & (rng.random((animals, 5)) < 0.6)
    rows, counts = np.unique(seen.astype(int), axis=0, return_counts=True)
    data = histories("".join(f"{''.join(map(str, row))} {count};" for row, count in zip(rows, counts, strict=True)))
    fit = fitted(data, RunSettings(starts=1), pattern="popan", transition="a(1).t+a(2:100)")
    survival = fit.reduced["estimate"][fit.reduced["label"] == "Survival"]
    assert (survival[0], survival[-1]) == pytest.approx((0.85 / 2, 0.85), abs=0.01)
    assert fit.abundance.lower[0] < animals < fit.abundance.upper[0]


def test_a_stored_model_keeps_age_as_time_and_is_flagged():
    new = design_for(EVERY, pattern="occupancy", event="firste+nexte")
    old = compile_design(replace(new.spec, ages_from_capture=False), EVERY)
    by_time, betas = design_for(EVERY, pattern="occupancy", event="t(1,2:4)"), logit([0.7, 0.3, 0.6])
    assert Likelihood(old, EVERY).at(betas).deviance == pytest.approx(oracle.deviance(by_time, EVERY, betas))
    ageless = compile_design(replace(by_time.spec, ages_from_capture=False), EVERY)
    assert [[n.flag for n in d.notes if n.warning] for d in (old, new, ageless)] == [["age means time"], [], []]


def test_a_template_brings_no_behavioural_response_unasked():
    assert design_for(EVERY, pattern="cjs", conditioning="seen").spec.event == ("i",)
    assert design_for(EVERY, pattern="mixture", conditioning="first-occasion").spec.event == ("f",)
