"""The process variance, the share explained, and the posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import esurge_py
from tests.effects.studies import fit, rain, simulated
from tests.helpers import write

NORMALS = np.random.default_rng(0).normal(size=(400_000, 2))


def weather():
    return write("rain.csv", pd.DataFrame({"occasion": range(1, 8), "rain": rain()}).to_csv(index=False))


def assert_moments(process, draws):
    assert process.estimate.tolist() == pytest.approx([*draws.mean(axis=0), *draws.var(axis=0)], rel=0.01)


def test_a_covariate_adds_to_the_process_variance_and_explains_a_share():
    frame = simulated(600)
    found, plain = fit(frame, "i+t*x(rain)+random(t)", covariates=weather()), fit(frame, "i+random(t)")
    (mean, slope), sd = found.betas.value[:2], found.random_effects.sd[0]
    assert_moments(found.process, expit(mean + slope * rain() + sd * NORMALS[:, :1]).reshape(-1, 1))
    row = found.explained.iloc[0]
    assert row.statistic == pytest.approx(plain.deviance - found.deviance, abs=1e-4)
    assert row.share == pytest.approx(1 - (sd / plain.random_effects.sd[0]) ** 2, abs=1e-3)


def test_a_process_variance_may_be_0_if_its_sd_may():
    found = fit(simulated(sd=0.3, seed=5), "i+random(t)")
    sd, variance = found.random_effects.iloc[0], found.process.iloc[1]
    assert sd.sd > 0.1 and sd.lower < 1e-3
    assert variance.estimate > 1e-3 and variance.lower < 1e-7


def test_the_process_variance_of_a_rate():
    values = {"vary": ["recruitment=i+random(t)"], "init_beta": ["recruitment:1=-1", "recruitment:2=0.7"]}
    found = fit(simulated(100), [], pattern="pradel", evaluate=True, **values)
    assert_moments(found.process, np.exp(-1 + 0.49 * NORMALS[:, :1]))


def test_the_process_variance_of_a_multinomial_row():
    frame = pd.DataFrame({"ch": ["1231", "2103", "3320", "1100", "0213", "0312"]})
    values = {"vary": ["movement=i+random(f.to.t)"], "init_beta": ["movement:1=-1", "movement:2=0.9"]}
    found = fit(frame, [], pattern="multistate", evaluate=True, **values)
    draws = softmax(np.column_stack([-1 + 0.81 * NORMALS, 0 * NORMALS[:, 0]]), axis=1)[:, :2]
    for name, expected in (("mean", draws.mean()), ("process", draws.var())):
        values = found.process.estimate[found.process.iloc[:, 0].str.startswith(name)]
        assert [values.min(), values.max()] == pytest.approx([expected] * 2, rel=0.01)


@pytest.mark.parametrize(("animals", "sd"), [(300, 0.0), (6000, 0.7)])
@pytest.mark.slow
def test_sampling_meets_no_funnel(animals, sd):
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    frame = simulated(animals, sd=sd)[["ch"]]
    found = fit(frame, "i+random(t)")
    posterior = esurge_py.sample(frame, transition="i+random(t)", chains=1, draws=400, warmup=300)
    assert posterior.divergences == 0
    assert posterior.effects.estimate.tolist() == pytest.approx(found.effects.estimate.tolist(), abs=0.15)
    if not sd:
        posterior.save("out")
        pd.testing.assert_frame_equal(esurge_py.load("out/model-posterior.json").effects, posterior.effects)
