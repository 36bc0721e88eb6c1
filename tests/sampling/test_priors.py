import numpy as np
import pytest

from esurge_py.base.errors import InputError
from esurge_py.likelihood.probabilities import Probabilities
from esurge_py.sampling.density import Density
from tests.helpers import design_for, histories
from tests.likelihood.test_objective import differences

DATA = histories("1230 2 0 0.5; 0312 0 1 1; 2201 3 0 4; 3000 0 4 2;", groups=2)


def density(survival="i", movement="f.to", priors=(), **request):
    return Density(design_for(DATA, transition=(survival, movement), **request), DATA, priors, "numpy")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"survival": "g.t"}, {"uniform on the probability"}),
        ({"survival": "g+t+g.t"}, {"uniform on the probability"}),
        ({"survival": "g+t"}, {"normal(0, 2.5) on the beta"}),
        (
            {"survival": "g(1).[i+xind]+g(2)"},
            {"uniform on the probability", "normal(0, 2.5) on the beta, with covariates centred and scaled"},
        ),
        ({"survival": "i+ind"}, {"normal(0, 2.5) on the beta", "halfnormal(1) on the SD"}),
        (
            {"survival": "t", "priors": ["transition.1:t(2)=beta(8,2)", "transition.1:3=normal(1,0.5)"]},
            {"uniform on the probability", "beta(8, 2) on the probability", "normal(1, 0.5) on the beta"},
        ),
    ],
)
def test_which_prior_is_used(model, words):
    d = density(**model)
    assert {
        w
        for w, beta in zip(d.prior.words, d.likelihood.design.free_betas, strict=True)
        if beta.key.startswith("transition.1")
    } == words


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"survival": "g+t+g.t", "movement": "f.to.g"},
        {"movement": "i"},
        {"fix": "transition.2:f(1).to(2)=0.3", "fix_beta": "transition.2:f(2).to(1)=1", "intervals": (1, 2, 3)},
        {"link": "transition.2=logit"},
    ],
)
def test_the_default_density_is_the_jacobian_of_the_probabilities(model):
    d, rng = density(**model), np.random.default_rng(0)
    design = d.likelihood.design
    probabilities, gaps = Probabilities(design, DATA.covariate_means), []
    for y in rng.normal(-1.5, 0.5, (4, len(design.free))):
        slopes = probabilities.jacobian(y).toarray()[~probabilities.rows.star]
        slopes = np.unique(slopes[slopes.any(axis=1)].round(14), axis=0)
        if "fix_beta" in model:
            # A cell that is held on the real axis moves with its row, but is no dimension of it.
            slopes = slopes[slopes.max(axis=1) > 0]
        gaps.append(d.prior.log_density(y)[0] - np.linalg.slogdet(slopes)[1])
    assert np.ptp(gaps) < 1e-8


def test_the_gradient_of_the_posterior():
    d = density("g+xind+ind", priors=["transition.1:xind=normal(0.2,0.1)", "initial:i=dirichlet(2,3,4)"], nodes=7)
    y = np.linspace(-1, 1, d.likelihood.size)
    assert d(y)[1] == pytest.approx(differences(lambda z: d(z)[0], y), abs=1e-5)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("transition.1:i=beta(2,2)", "not map one to one"),
        ("initial:i=beta(2,2)", "3 probabilities"),
        ("event:firste=uniform", "all fixed"),
        ("event:2=gamma(1)", "DISTRIBUTION"),
        ("event:2=normal(0,0)", "above 0"),
    ],
)
def test_bad_priors(prior, message):
    with pytest.raises(InputError, match=message):
        density("g+t", priors=[prior])
