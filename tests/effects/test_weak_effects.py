"""Intervals where the data say little about an SD. The data are simulated, with no variation between sites or years."""

import numpy as np
import pandas as pd
import pytest

import esurge_py as es

pytestmark = pytest.mark.filterwarnings("ignore")


def fit_by_site_and_year(animals, occasions, sites, seed):
    rng = np.random.default_rng(seed)
    first, alive = rng.integers(0, occasions - 1, animals), np.zeros(animals, bool)
    seen = np.zeros((animals, occasions), int)
    for time in range(occasions):
        alive &= rng.random(animals) < 0.7
        seen[:, time] = alive & (rng.random(animals) < 0.6) | (first == time)
        alive |= first == time
    data = pd.DataFrame(
        {"ch": ["".join(map(str, row)) for row in seen], "site": [f"s{k % sites}" for k in range(animals)]}
    )
    return es.fit(data, vary="survival=i+random(site.t)", starts=1, workers=1)


@pytest.mark.parametrize(("sites", "seed"), [(12, 1), (13, 2)], ids=["300 effects", "325 effects"])
def test_an_effects_interval_is_of_the_size_that_its_sd_allows(sites, seed):
    """No effect can be less certain than its prior at the largest plausible SD, nor all of them known to be 0."""
    result = fit_by_site_and_year(1500, 26, sites, seed)
    largest, reach = result.random_effects.upper[0], (result.effects.upper - result.effects.lower) / 2
    assert largest / 2 < reach.median() and reach.max() < 1.96 * largest


def test_a_small_sds_upper_limit_is_near_that_of_its_profile():
    result = fit_by_site_and_year(600, 11, 5, 2)
    assert 0.01 < result.random_effects.sd[0] < 0.1
    assert result.random_effects.upper[0] == pytest.approx(result.profile("sd(1)").upper[0], rel=0.2)
