"""Ridges that an individual effect opens or closes, against a CJS likelihood written out here. Data are simulated."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import minimize
from scipy.special import expit, logit

from esurge_py.analysis.derived.delta import derive
from esurge_py.base.tables import records
from esurge_py.fitting import search
from esurge_py.fitting.settings import RunSettings
from tests.fitting.test_estimability import CUT_OFF, flags, limits
from tests.helpers import find, fitted, histories

VARIED = histories(
    "11100 8; 01111 6; 01011 7; 10100 7; 00101 21; 00011 47; 11110 8; 01000 75; 10111 2; 10011 1; 11101 1; 01010 20;"
    "11001 4; 10000 67; 01001 5; 11010 3; 10010 6; 01101 7; 00111 15; 11000 25; 10001 1; 01110 12; 00100 83; 10101 3;"
    "00010 93; 11011 4; 11111 2; 01100 31; 00110 32; 10110 4;"
)
ALIKE = histories(
    "11100 14; 01111 9; 01011 5; 10100 12; 00101 16; 00011 49; 11110 7; 01000 61; 10111 2; 10011 1; 11101 1; 01010 12;"
    "11001 1; 10000 72; 01001 5; 11010 5; 10010 3; 01101 4; 00111 14; 11000 24; 10001 2; 01110 9; 00100 81; 10101 4;"
    "00010 115; 11111 2; 01100 25; 00110 37; 10110 8;"
)
FEW = histories(
    "11100 1; 00101 1; 10100 1; 00011 6; 11110 1; 01000 7; 01010 1; 10000 6; 11010 1; 10010 1; 11000 1; 01110 1;"
    "00100 8; 00010 12; 01100 4;"
)
BY_TIME = {"transition": "t+ind", "event": "firste+nexte.t", "nodes": 15}


def frailty_deviance(data, survival_logits, sd, detection, nodes):
    z, weights = hermegauss(nodes)
    alive, dead = np.zeros((2, len(data.count), nodes))
    for time, (centre, p) in enumerate(zip(survival_logits, detection, strict=True)):
        alive[data.first == time] = 1
        survival, seen = expit(centre + sd * z), data.seen[:, time + 1, None]
        alive, dead = alive * survival * np.where(seen, p, 1 - p), (dead + alive * (1 - survival)) * ~seen
    return -2 * data.count @ np.log((alive + dead) @ weights / weights.sum())


def test_without_differences_between_animals_the_last_survival_and_detection_are_not_told_apart():
    fit = fitted(ALIKE, RunSettings(starts=2), **BY_TIME)
    rows = records(fit.reduced)
    unknown = {(row["label"], row["time"]) for row in rows if row["status"] == "not estimable"}
    assert (fit.rank, unknown) == (9, {("Survival", 4), ("Detection", 5)})
    assert flags(fit) == {"redundant", "boundary"}
    assert derive(fit, ["Survival(time=4) * Detection(time=5, age=2)"]).estimates.status[0] == "estimated"


def test_an_interval_follows_a_curved_ridge_to_its_end():
    fit = fitted(VARIED, RunSettings(starts=2), **BY_TIME)

    def certain_at_last(x):
        return frailty_deviance(VARIED, x[:4], x[4], [*expit(x[5:]), 1], 15)

    assert minimize(certain_at_last, np.full(8, 0.3)).fun < fit.deviance + CUT_OFF
    assert find(records(fit.reduced), label="Detection", time=5)["upper"] == 1
    assert "weakly identified" in flags(fit)
    # The rate is infinite where detection rounds to 1, and that must not turn into a lower limit.
    rate = derive(fit, ["-1 / log(Detection(time=5, age=2))"]).estimates
    assert 0 < rate.lower[0] < rate.estimate[0] < 1e3 < rate.upper[0]


def test_a_profile_lets_an_sd_of_zero_grow():
    fit = fitted(FEW, transition="i+ind")
    assert fit.block_estimates(fit.beta_blocks.deviations).status[0] == "boundary"
    centre = logit(limits(fit, "Survival")[1])
    lowest = minimize(lambda x: frailty_deviance(FEW, [centre] * 4, x[0], [expit(x[1])] * 4, 29), [3.0, 0.0]).fun
    assert lowest - fit.deviance == pytest.approx(CUT_OFF, abs=0.02)


def test_the_default_search_goes_on_from_a_lower_point_that_a_profile_meets(monkeypatch):
    monkeypatch.setattr(search, "_MOST_DESCENTS", 2)
    monkeypatch.setattr(search, "default_starts", lambda likelihood: 2)
    data = histories(
        "11100 5; 01111 9; 01011 11; 00101 12; 10100 19; 00011 20; 11110 8; 01000 31; 10111 3; 10011 10; 11101 10;"
        "01010 13; 11001 7; 10000 36; 01001 18; 11010 5; 10010 8; 01101 7; 00111 15; 11000 9; 10001 11; 01110 7;"
        "10101 11; 00100 42; 00010 36; 11011 10; 11111 6; 01100 9; 00110 13; 10110 5;"
    )
    model = {"pattern": "trap-dependence", "transition": ("i+ind", "f+ind"), "nodes": 29}
    plain, default = (fitted(data, RunSettings(starts=starts, kernel="numba"), **model) for starts in (2, None))
    assert ("local minimum" in flags(plain), "local minimum" in flags(default)) == (True, False)
    assert default.deviance < plain.deviance - 0.4
