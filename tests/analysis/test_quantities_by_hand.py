"""Derived quantities and predictions against the same arithmetic on the betas."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import esurge_py
from tests.design.animals import fit, marked


def test_all_stands_for_every_level():
    found = fit(marked(), "survival=t")
    assert found.derive("mean(Survival(time=all))").estimate[0] == pytest.approx(expit(found.betas.value[:4]).mean())


def test_a_prediction_holds_the_other_covariates_at_their_means():
    data = marked().assign(wing=lambda data: 5 + 2 * data.mass.to_numpy()[::-1])
    found = fit(data, "survival=i+xind(mass)+xind(wing)")
    predicted = found.predict({"mass": [1.5]})
    assert predicted.estimate[0] == pytest.approx(expit(found.betas.value[:3] @ np.array([1, 1.5, data.wing.mean()])))
    assert f"xind(wing) = {data.wing.mean():g}" in predicted.attrs["notes"][0]


def test_one_occasion_of_a_derived_series():
    found = fit(marked(), pattern="popan")
    row = found.derived.query("name == 'population' and time == 2").iloc[0]
    alone = found.derive("population(time=2)").iloc[0]
    assert [alone.estimate, alone.se] == pytest.approx([row.estimate, row.se])


def test_the_process_variance_of_three_effects_is_that_of_their_sum():
    sentence = "survival=i+random(t)+random(a)+random(sex.t)"
    # An SD is its beta squared.
    betas = ["survival:1=1", "survival:2=0.8", "survival:3=0.6", "survival:4=0.7"]
    found = fit(marked(), sentence, fix_beta=betas)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    survival = expit(1 + np.linalg.norm([0.8**2, 0.6**2, 0.7**2]) * nodes)
    mean = np.average(survival, weights=weights)
    variance = np.average((survival - mean) ** 2, weights=weights)
    assert found.process.estimate.tolist() == pytest.approx([mean, variance], rel=0.01)


def test_the_bootstrap_of_year_effects_rejects_only_a_wrong_model():
    data = marked(year_sd=1)
    transients = pd.DataFrame({"ch": ["10000", "01000", "00100"] * 100 + ["11111"] * 60})
    right, wrong = (
        esurge_py.gof(fit(own, "survival=i+random(t)"), bootstrap=6).bootstrap.ratio[0]
        for own in (data, pd.concat([data[["ch"]], transients]))
    )
    assert 0.5 < right < 1.6
    assert wrong > 3


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("Survival(group=1, sex=F)", "not both"),
        ("Survival(sex=F, group=1)", "the group is repeated"),
        ("Survival(2)", "say which coordinate"),
        ("Survival(time=3:1)", "first:last"),
        ("log(Survival, 2)", "takes one expression"),
    ],
)
def test_an_ambiguous_expression_is_refused(expression, message):
    with pytest.raises(esurge_py.InputError, match=message):
        fit(marked(), "survival=sex").derive(expression)


@pytest.mark.parametrize(
    ("expression", "by_hand"),
    [
        ("1 - Survival", lambda s: 1 - s),
        ("Survival^12", lambda s: s**12),
        ("100 * (1 - Survival)", lambda s: 100 * (1 - s)),
        ("-1 / log(Survival)", lambda s: -1 / np.log(s) if s < 1 else np.inf),
    ],
)
def test_a_steady_function_takes_the_limits_of_a_probability_whose_profile_reaches_1(expression, by_hand):
    histories = ["111"] * 8 + ["110"] * 4 + ["101"] * 3 + ["100"] * 3
    table = fit(histories).derive("Survival", expression)
    assert table.estimate[0] < 0.99 and table.upper[0] == 1
    expected = sorted([by_hand(table.lower[0]), by_hand(1.0)])
    assert [table.lower[1], table.upper[1]] == pytest.approx(expected, abs=1e-6)
