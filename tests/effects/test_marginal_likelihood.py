"""The marginal likelihood and its derivatives, against integrals and differences."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import brentq
from scipy.special import expit, log_expit, logsumexp

from esurge_py.sampling.effect_scales import EffectScales
from tests.effects.studies import KNOWN_FATE, fates, fit, simulated

NODES, WEIGHTS = hermegauss(150)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def binomial(lived, at_risk, logits):
    return lived * log_expit(logits) + (at_risk - lived) * log_expit(-logits)


def integrated(lived, at_risk, mean, sd):
    return -2 * logsumexp(binomial(lived[:, None], at_risk[:, None], mean + sd * NODES), b=WEIGHTS, axis=1).sum()


def laplace(lived, at_risk, mean, sd):
    mode = brentq(lambda b: lived - at_risk * expit(mean + b) - b / sd**2, -10, 10)
    p = expit(mean + mode)
    return -2 * binomial(lived, at_risk, mean + mode) + (mode / sd) ** 2 + np.log1p(sd**2 * at_risk * p * (1 - p))


def test_known_fates_by_year():
    frame = simulated(detection=1)
    at_risk, lived = (one.sum(axis=0) for one in fates(frame))
    found = fit(frame, "i+random(t)", **KNOWN_FATE)
    mean, sd = found.betas.value[0], found.random_effects.sd[0]
    assert found.deviance == pytest.approx(sum(map(laplace, lived, at_risk, [mean] * 7, [sd] * 7)), abs=1e-6)
    exact, correction = integrated(lived, at_risk, mean, sd), found._fitted.fit.correction
    assert found.deviance == pytest.approx(exact, abs=0.1)
    assert found.deviance + correction.amount == pytest.approx(exact, abs=3 * correction.se)
    assert not found.health.flag.any()


def test_pairs_are_integrated_out():
    frame = simulated(detection=1, sd=0, pair_sd=1)
    at_risk, lived = (one.sum(axis=1).reshape(-1, 2).sum(axis=1) for one in fates(frame))
    found = fit(frame, "i+random(pair)", **KNOWN_FATE)
    assert found.random_effects.sd[0] > 0.5
    exact = integrated(lived, at_risk, found.betas.value[0], found.random_effects.sd[0])
    assert found.deviance == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize(
    ("clusters", "same", "options"), [("pair", "random(g)", {"group_by": ["pair"]}), ("ring", "ind", {})]
)
def test_clusters_that_are_groups_or_animals(clusters, same, options):
    frame, values = simulated(60), {"init_beta": ["transition:1=0.6", "transition:2=0.9"], "evaluate": True}
    own, other = fit(frame, f"i+random({clusters})", **values), fit(frame, f"i+{same}", **values, **options)
    assert own.deviance == pytest.approx(other.deviance, abs=1e-8)


@pytest.mark.parametrize(
    ("survival", "options"),
    [
        ("i+random(t)", {"event": "firste+nexte+random(nexte.t)"}),
        ("i+ind+random(t)", {"nodes": 5}),
        ("i+random(pair)+random(t)", {"nodes": 5}),
        ("site+random(site.t)", {}),
        ("i+smooth(xind(mass),5)+random(t)", {}),
        ("i+smooth(xind(mass),5)+random(t)", {"kernel": "numba"}),
        ("i+random(t)+random(a)", {"fix_beta": ["transition:random(t)=0.8"]}),
        ("i+random(t)", {"link": ["transition=identity"], "init": ["transition:i=0.6"]}),
        ("i+random(t)", {"pattern": "pradel", "transition": [], "vary": ["survival=i+random(t)"]}),
    ],
)
def test_derivatives_against_differences(survival, options):
    near = fit(simulated(120, 6), survival, **{"evaluate": True, "kernel": "numpy"} | options)._fitted.fit
    likelihood = near.parametric.likelihood
    x = np.random.default_rng(0).uniform(0.5, 0.7, likelihood.size)
    if "link" in options:
        x = likelihood.coordinates(np.array([0.6, 0.25, 0.5]))
    point, steps = likelihood.at(x), 1e-4 * np.eye(len(x))
    sides = [(likelihood.at(x + step), likelihood.at(x - step)) for step in steps]
    assert point.gradient == pytest.approx([(a.value - b.value) / 2e-4 for a, b in sides], abs=1e-3)
    differences = np.array([(a.gradient - b.gradient) / 2e-4 for a, b in sides])
    assert point.final_hessian() == pytest.approx(differences, rel=1e-3, abs=0.01)


def test_a_smooth_without_variance_is_a_line():
    frame = simulated()
    line = fit(frame, "i+xind(mass)")
    smooth = fit(frame, "i+smooth(xind(mass))", fix_beta=["transition:smooth(xind(mass))=0"])
    assert (smooth.deviance, smooth.rank) == (pytest.approx(line.deviance, abs=1e-6), line.rank)
    assert smooth.smooths.edf[0] == pytest.approx(1, abs=1e-4)
    at = {"mass": [-1, 2]}
    assert smooth.predict(at).se.tolist() == pytest.approx(line.predict(at).se.tolist(), rel=1e-3)


def test_the_density_of_the_sampler_against_its_definition():
    rng = np.random.default_rng(0)
    scales = EffectScales(np.array([0, 0, -1, 1]), np.full(4, 0.4), rng.uniform(0, 9, 4), rng.normal(size=4))
    y, slopes, steps = rng.normal(size=6), rng.normal(size=4), 1e-6 * np.eye(6)

    def differences(function):
        return np.array([(function(y + step) - function(y - step)) / 2e-6 for step in steps])

    value, gradient = scales.log_density(y, slopes)
    sds, jacobian = scales.deviations(y), np.linalg.det(differences(scales.effects)[2:])
    assert value == pytest.approx(np.log(jacobian / sds.prod()) - ((scales.effects(y) / sds) ** 2).sum() / 2)
    assert gradient == pytest.approx(
        differences(lambda y: scales.log_density(y, slopes)[0] + slopes @ scales.effects(y))
    )
