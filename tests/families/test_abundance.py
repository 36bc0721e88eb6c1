"""Abundance against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import digamma

from esurge_py.analysis.derived.delta import derive
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.design.beta_blocks import NOBODY
from tests.helpers import design_for, fitted, histories, refusal, run, run_json, write


def test_time_varying_capture_solves_darrochs_equation_in_each_group():
    fit = fitted(
        histories("111 3 9; 110 7 2; 101 5 4; 011 4 6; 100 20 5; 010 25 7; 001 12 3;", 2), pattern="closed", event="g.t"
    )
    for ours, seen, caught in zip(fit.abundance.estimate, (76, 36), ([35, 39, 24], [20, 24, 22]), strict=True):
        root = brentq(
            lambda n, d=seen, c=caught: digamma(n + 1) - digamma(n - d + 1) + np.log(1 - np.array(c) / n).sum(),
            seen,
            1e4,
        )
        assert ours == pytest.approx(root, abs=1e-2)
    assert fit.rank == 8
    assert (fit.abundance.lower > [76, 36]).all()
    assert derive(fit, ["abundance"]).estimates.lower == pytest.approx(fit.abundance.lower)


def test_two_large_samples_give_lincoln_petersen_and_its_variance():
    fit = fitted(histories("11 20000; 10 60000; 01 30000;"), pattern="closed", event="t")
    assert fit.abundance.estimate[0] == pytest.approx(80000 * 50000 / 20000, rel=2e-5)
    assert fit.abundance.se[0] ** 2 == pytest.approx(80000 * 50000 * 60000 * 30000 / 20000**3, rel=1e-3)


def test_a_behavioural_response_gives_the_removal_estimator():
    path = write("d.inp", "11 50000; 10 10000; 01 36000;")
    assert "--lead-in" in refusal("fit", path, "--pattern", "closed-behaviour")
    (ours,) = run_json("fit", path, "--pattern", "closed-behaviour", "--lead-in", "--no-save")["abundance"]
    assert ours["estimate"] == pytest.approx(60000**2 / (60000 - 36000), rel=1e-4)


def test_when_everyone_is_seen_the_interval_starts_at_the_number_seen():
    run("fit", write("d.inp", "1111 30; 1110 2; 0111 3;"), "--pattern", "closed", "--out", "out")
    (interval,) = run_json("profile", "out", "abundance", "--no-save")["intervals"]
    assert interval["lower"] == 35 < interval["upper"] < 36


def test_popan_gives_jollys_estimates():
    study = releases(np.array([[200_000, 0, 0, 0]]))
    truth = np.array([-0.5, 0, -1, 0.8, -0.2, NOBODY])
    data = simulate(design_for(study, pattern="popan"), truth, study, np.random.default_rng(0))
    fit = fitted(data, pattern="popan", transition="t", event="t")
    detection = fit.reduced["estimate"][fit.reduced["label"] == "Detection"]
    for time in (1, 2):
        now, before, later = data.seen[:, time], data.first < time, data.last > time
        marked = (now & before).sum() + now.sum() * (before & ~now & later).sum() / (now & later).sum()
        assert detection[time] == pytest.approx((now & before).sum() / marked, rel=2e-4)
    assert (fit.rank, fit.abundance.status[0]) == (9, "not estimable")
    constant = fitted(data, pattern="popan")
    assert constant.abundance.lower[0] < 200_000 < constant.abundance.upper[0]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_first_captures_that_never_dwindle_give_no_abundance(seed):
    write("d.inp", "1000 8; 0100 12; 0010 15; 0001 19; 1100 2; 1010 2; 0101 2; 0011 3; 1001 2; 0110 2;")
    result = run_json("fit", "d.inp", "--pattern", "closed-behaviour", "--lead-in", "--seed", seed, "--out", "out")
    # In the limit, 67 first captures are Poisson over 4 occasions; 13 of 92 chances of recapture are taken.
    limit = 67 * np.log(67 / 4) - 67 + 13 * np.log(13 / 92) + 79 * np.log(79 / 92)
    assert result["deviance"] == pytest.approx(-2 * limit, abs=1e-3)
    assert (result["abundance"][0]["estimate"], result["abundance"][0]["status"]) == (None, "not estimable")
    profiled = run("profile", "out", "abundance", "--no-save")
    assert " 145.4\n" in profiled.stdout
    assert "lower deviance" not in profiled.output
