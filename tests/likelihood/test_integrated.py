"""Random effects against adaptive integration, and individual covariates."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.errors import InputError
from esurge_py.fitting.settings import RunSettings
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, fitted, histories, run_json
from tests.likelihood import oracle
from tests.likelihood.test_objective import assert_exact_derivatives, every_kernel

DATA = histories("111 9 2 1 0.5; 101 3 1 4 -1; 110 4 8 0 2; 011 2 5 7 0;", groups=3)


def expectation(function):
    return quad(lambda z: function(z) * norm.pdf(z), -8, 8, epsabs=0, epsrel=1e-9)[0]


@pytest.mark.parametrize("sentence", ["i+ind", "i+t(2)>ind", "i+g.ind", "i+xind.ind", "i+xind+rand(xind)"])
def test_individual_effects(sentence):
    design = design_for(DATA, transition=sentence)
    betas = np.linspace(0.9, 0.4, len(design.free))
    logs = [
        np.log(expectation(lambda z, row=row: oracle.history_probability(design, DATA, betas, row, [z])))
        for row in range(len(DATA.count))
    ]
    assert Likelihood(design, DATA).at(betas).deviance == pytest.approx(-2 * DATA.count @ logs, abs=1e-5)


@pytest.mark.parametrize("animals", [1, 8])
def test_group_effects(animals):
    data = replace(DATA, count=DATA.count * animals)
    design, betas = design_for(data, transition="i+random(g(1 2,3))"), np.array([0.9, 0.8, 0.4])

    def cluster(rows):
        return expectation(
            lambda z: np.prod([oracle.history_probability(design, data, betas, r, [z]) ** data.count[r] for r in rows])
        )

    expected = -2 * np.log([cluster(np.flatnonzero(data.group < 2)), cluster(np.flatnonzero(data.group == 2))]).sum()
    assert Likelihood(design, data).at(betas).deviance == pytest.approx(expected, abs=1e-5)


@every_kernel
@pytest.mark.parametrize(
    "model",
    [
        {"transition": "t+ind", "event": "firste+nexte+nexte>ind", "nodes": 5},
        {"transition": "i+random(g)+ind", "nodes": 5, "conditioning": "first-state"},
        {"pattern": "occupancy", "event": "t+ind", "abundance": True},
    ],
)
def test_derivatives(kernel, model):
    design = design_for(DATA, **model)
    assert_exact_derivatives(Likelihood(design, DATA, kernel), np.linspace(0.9, -0.4, len(design.free)))


def test_simulated_group_effects_are_recovered():
    study = releases(np.tile([60, 60, 60, 0], (40, 1)))
    truth = np.array([0.5, np.sqrt(0.6), 1.0])
    data = simulate(design_for(study, transition="i+random(g)"), truth, study, np.random.default_rng(2))
    fit = fitted(data, RunSettings(starts=1), transition="i+random(g)")
    sd = fit.block_estimates(fit.beta_blocks.deviations)
    assert sd.lower[0] < 0.6 < sd.upper[0] < 1
    assert fit.quadrature_error < 1e-4


def test_time_varying_covariates_equal_external_ones_and_may_be_blank_where_unused():
    data = histories("111 9 3 5; 101 3 3 5; 110 4 3 5; 100 6 3 5; 011 2 . 5; 010 3 . 5;")
    by_time = fitted(data, transition="t")
    assert fitted(data, transition="i+t*xind(1,2)").deviance == pytest.approx(by_time.deviance, abs=1e-5)
    with pytest.raises(InputError, match="line 1: an individual covariate is blank"):
        fitted(data, transition="i+xind(1)")


def test_the_scale_of_covariates_changes_nothing():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 1))
    study = releases(np.array([[300, 300, 0, 0]]), np.hstack([x, x**2]), ("x", "square"))
    data = simulate(design_for(study, transition="i+xind(1,2)"), np.array([1, 0.5, -0.4, 0.5]), study, rng)
    wild = replace(data, covariates=np.hstack([2000 + 5 * x, (2000 + 5 * x) ** 2]))
    tame, other = (fitted(d, RunSettings(starts=1), transition="i+xind(x)+xind(square)") for d in (data, wild))
    assert (other.converged, other.rank, other.deviance) == (True, 4, pytest.approx(tame.deviance, abs=1e-5))
    assert other.betas.se[2] * 25 == pytest.approx(tame.betas.se[2], rel=1e-4)


def test_real_unscaled_covariates_converge(shared):
    fit = run_json("fit", shared / "data" / "rmark_indcov1.inp", "--transition", "i+xind(1,2)", "--no-save")
    assert (fit["converged"], fit["rank"], len(fit["optima"])) == (True, 4, 1)
