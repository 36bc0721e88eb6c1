import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esurge_py.likelihood import blocks
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, histories
from tests.likelihood import oracle
from tests.likelihood.random_models import random_model

seeds = st.integers(0, 2**32)
every_kernel = pytest.mark.parametrize("kernel", ["numpy", "numba", "lanes"])


def differences(function, x, step=1e-6):
    return np.array([(function(x + step * unit) - function(x - step * unit)) / (2 * step) for unit in np.eye(len(x))])


def assert_exact_derivatives(likelihood, x, barrier=0.0):
    point = likelihood.at(x, barrier)
    assert point.gradient == pytest.approx(
        differences(lambda y: likelihood.at(y, barrier).value, x), rel=1e-5, abs=1e-5
    )
    assert point.hessian() == pytest.approx(
        differences(lambda y: likelihood.at(y, barrier).gradient, x), rel=1e-5, abs=1e-5
    )


@every_kernel
@given(seeds)
def test_value_equals_the_enumeration_of_state_paths(kernel, seed):
    design, data, betas = random_model(seed)
    assert Likelihood(design, data, kernel).at(betas).deviance == pytest.approx(
        oracle.deviance(design, data, betas), abs=1e-8
    )


@every_kernel
@given(seeds)
def test_gradient_and_hessian_equal_finite_differences(kernel, seed):
    design, data, betas = random_model(seed)
    assert_exact_derivatives(Likelihood(design, data, kernel), betas, barrier=0.1)


@every_kernel
@given(seeds)
def test_scores_add_up_to_the_gradient(kernel, seed):
    design, data, betas = random_model(seed)
    likelihood = Likelihood(design, data, kernel)
    point = likelihood.at(betas)
    pairs = zip(likelihood.blocks, point.scores(), strict=True)
    assert -sum(likelihood.data.count[block.rows] @ scores for block, scores in pairs) == pytest.approx(
        point.gradient, abs=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_blocks_change_nothing(seed, monkeypatch):
    design, data, betas = random_model(seed)
    whole = Likelihood(design, data).at(betas)
    monkeypatch.setattr(blocks, "SHARED_STEPS", 4)
    split = Likelihood(design, data).at(betas)
    assert len(split.passes) > 1
    assert split.deviance == pytest.approx(whole.deviance, abs=1e-9)
    assert split.hessian() == pytest.approx(whole.hessian(), abs=1e-9)


@every_kernel
def test_two_thousand_occasions_do_not_underflow(kernel):
    data = histories(f"1{'0' * 1998}1 1; {'1' * 2000} 1;")
    likelihood = Likelihood(design_for(data, pattern="mixture"), data, kernel)
    assert likelihood.at(np.zeros(4)).deviance == pytest.approx(-2 * 2 * 1999 * math.log(0.25))
    point, x = likelihood.at(x := np.array([0.3, 0.2, -0.01, 0.01])), x
    assert point.gradient == pytest.approx(differences(lambda y: likelihood.at(y).value, x, 1e-5), rel=1e-5, abs=1e-5)
    assert point.hessian() == pytest.approx(differences(lambda y: likelihood.at(y).gradient, x), rel=1e-4, abs=1e-4)


@every_kernel
def test_zero_probability_stays_zero(kernel):
    data = histories("101 1; 110 1;")
    assert Likelihood(design_for(data, fix="event:nexte=1"), data, kernel).at(np.zeros(1)).deviance == np.inf


def test_a_dot_equals_an_occasion_with_no_detection():
    dotted, zeroed = (histories("1.10 3; 1.01 2; 1.00 4; 0.11 1;"), histories("1010 3; 1001 2; 1000 4; 0011 1;"))
    closed = design_for(zeroed, event="firste+nexte.t(3 4)+others", fix="event:others=0")
    x = np.array([0.4, -0.2])
    assert Likelihood(design_for(dotted), dotted).at(x).deviance == pytest.approx(
        Likelihood(closed, zeroed).at(x).deviance
    )
