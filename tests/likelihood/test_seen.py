"""The likelihood given that an animal is seen. Random models of it are in test_objective.py."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import chisquare

from esurge_py.analysis.decode import decode
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.errors import InputError
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, fitted, histories, refusal, run, run_json, write
from tests.likelihood import oracle
from tests.likelihood.test_integrated import expectation
from tests.likelihood.test_objective import assert_exact_derivatives, every_kernel

DATA = histories("111 3 2 0.5; 1.1 1 1 -1; 010 -2 4 2; .01 2 3 0; 100 5 1 1;", groups=2)
CLOSED = "111 3; 110 7; 101 5; 011 4; 100 20; 010 25; 001 12;"
HUGGINS = {"pattern": "closed", "conditioning": "seen"}


def closed_form(row, p):
    """A history of DATA, and being seen at all, where detection is p throughout."""
    events = DATA.events[row]
    lived = events[: DATA.last[row] + 1] if DATA.removed[row] else events
    return p ** (lived == 1).sum() * (1 - p) ** (lived == 0).sum(), -np.expm1((events >= 0).sum() * np.log1p(-p))


@every_kernel
@pytest.mark.parametrize("intercept", [0.3, -12, -40])
def test_huggins_likelihood_keeps_its_digits_however_low_detection_is(kernel, intercept):
    likelihood = Likelihood(design_for(DATA, event="i+xind", **HUGGINS), DATA, kernel)
    ratios = [np.divide(*closed_form(row, expit(intercept + 0.4 * x))) for row, x in enumerate(DATA.covariates[:, 0])]
    betas = np.array([intercept, 0.4])
    assert likelihood.at(betas).deviance == pytest.approx(-2 * DATA.count @ np.log(ratios), rel=1e-12)
    assert_exact_derivatives(likelihood, betas)


def test_individual_effects_are_integrated_before_dividing():
    ratios = [
        expectation(lambda z, row=row: closed_form(row, expit(-0.5 + 0.81 * z))[0])
        / expectation(lambda z, row=row: closed_form(row, expit(-0.5 + 0.81 * z))[1])
        for row in range(len(DATA.count))
    ]
    point = Likelihood(design_for(DATA, event="i+ind", **HUGGINS), DATA).at(np.array([-0.5, 0.9]))
    assert point.deviance == pytest.approx(-2 * DATA.count @ np.log(ratios), abs=1e-6)


def given_group_effect(group, z):
    rows = np.flatnonzero(DATA.group == group)
    return np.prod([np.divide(*closed_form(row, expit(-0.5 + 0.81 * z))) ** DATA.count[row] for row in rows])


def test_a_group_effect_is_shared_by_its_animals_and_their_divisors():
    clusters = [expectation(lambda z, group=group: given_group_effect(group, z)) for group in (0, 1)]
    point = Likelihood(design_for(DATA, event="i+random(g)", **HUGGINS), DATA).at(np.array([-0.5, 0.9]))
    assert point.deviance == pytest.approx(-2 * np.log(clusters).sum(), abs=1e-6)


@every_kernel
def test_derivatives_with_both_kinds_of_effect(kernel):
    design = design_for(DATA, pattern="popan", conditioning="seen", transition="i+random(g)", event="t+ind", nodes=4)
    assert_exact_derivatives(Likelihood(design, DATA, kernel), np.linspace(0.9, -0.4, len(design.free)))


def test_decoding_weighs_group_effects_by_the_conditional_likelihood():
    design = design_for(DATA, transition="i", event="i+random(g)", fix="transition:i=0.7", conditioning="seen")
    betas, row = np.array([-0.5, 0.9]), int(np.flatnonzero((DATA.last == 0) & (DATA.group == 1))[0])
    grid = np.linspace(-6, 6, 41)
    weights, alive = np.exp(-(grid**2) / 2), []
    for k, z in enumerate(grid):
        for r in np.flatnonzero(DATA.group == 1):
            ratio = oracle.history_probability(design, DATA, betas, r, [z])
            weights[k] *= (ratio / oracle.seen_probability(design, DATA, betas, r, [z])) ** DATA.count[r]
        paths = oracle.path_probabilities(design, betas, DATA.events[row], 1, [0, z])
        alive.append(paths[0, 0, 0] / sum(paths.values()))
    probabilities = decode(fit_design(design, DATA, RunSettings(evaluate=True), betas))[2]
    assert probabilities[row, 2, 0] == pytest.approx(np.average(alive, weights=weights), abs=1e-5)


def test_constant_detection_solves_the_truncated_binomial_and_occupancy_drops_out():
    p = brentq(lambda p: 3 * p / (1 - (1 - p) ** 3) - 98 / 76, 0.01, 0.99)
    fit = fitted(histories(CLOSED + "000 9;"), **HUGGINS)
    assert (fit.rank, fit.reduced["estimate"][0]) == (1, pytest.approx(p, abs=1e-6))
    sites = fitted(histories(CLOSED), pattern="occupancy", conditioning="seen")
    assert (sites.rank, sites.redundant.tolist()) == (1, [True, False])
    assert sites.deviance == pytest.approx(fit.deviance)


def test_simulated_histories_have_their_conditional_probabilities():
    study = releases(np.array([[20_000, 0, 0, 0]]))
    study = replace(study, events=np.array([[1, -1, 0, 0]], np.int16))
    design = design_for(study, event="i+ind", **HUGGINS)
    data = simulate(design, np.array([-2.5, 1.1]), study, np.random.default_rng(1))
    assert (data.events[:, 1] == -1).all()
    shares = np.array(
        [
            expectation(lambda z, k=k: expit(-2.5 + 1.21 * z) ** k * expit(2.5 - 1.21 * z) ** (3 - k))
            for k in map(sum, itertools.product((0, 1), repeat=3))
        ][1:]
    )
    counts = np.bincount(data.events[:, [0, 2, 3]] @ [4, 2, 1], minlength=8)
    assert chisquare(counts[1:], 20_000 * shares / shares.sum()).pvalue > 0.01


def test_what_is_next_to_never_seen_is_not_simulated():
    study = releases(np.array([[2, 0]]))
    with pytest.raises(InputError, match="next to never seen"):
        simulate(design_for(study, **HUGGINS), np.array([-40.0]), study, np.random.default_rng(1))


def test_a_saved_fit_goes_through_the_later_commands():
    model = (write("d.inp", CLOSED), "--pattern", "closed", "--conditioning", "seen")
    first = run_json("fit", *model, "--out", "out")
    (detection,) = {row["estimate"] for row in first["estimates"] if row["kind"] == "event"}
    assert [row["estimate"] for row in first["abundance"]] == pytest.approx(
        [76 / (1 - (1 - detection) ** first["data"]["occasions"])]
    )
    assert run_json("rerun", "out/d.json", "--evaluate", "--no-save")["deviance"] == pytest.approx(first["deviance"])
    run("simulate", "out", "--out", "again.inp")
    assert run_json("inspect", "again.inp")["individuals"] == 76
    assert "first-occasion" in refusal("fit", *model, "--abundance")


@pytest.mark.parametrize("conditioning", ["seen", "first-occasion"])
def test_dots_that_fill_a_lost_animals_history_change_nothing(conditioning):
    rest = "11.1 3; 10.1 5; 01.1 4; 10.0 20; 01.0 25; 00.1 12;"
    data = [histories(f"{rest} 1{after} -9;") for after in ("0.0", "...")]
    fits = [fitted(one, pattern="closed", conditioning=conditioning) for one in data]
    assert fits[1].deviance == pytest.approx(fits[0].deviance, abs=1e-8)
    drawn = simulate(fits[1].design, fits[1].beta_values, data[1], np.random.default_rng(1))
    assert ((drawn.events < 0) == [False, False, True, False]).all()


def test_dots_until_an_animal_is_marked_are_flagged():
    def flags(text):
        return {note.flag for note in design_for(histories(text), **HUGGINS).notes if note.warning}

    assert flags("111 3; 100 20; .11 4; .10 25; ..1 12;") == {"dots until marked"}
    assert flags("111 3; 100 20; 011 4; .10 25; .01 12;") == flags(".11 4; .10 25; .01 12;") == set()
