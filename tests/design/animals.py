"""Small simulated studies as DataFrames, and a quick fit of them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import esurge_py


def marked(animals=240, occasions=5, seed=1, pair_sd=0.0, year_sd=0.0):
    """Survival rises with mass. Each `pair` is six animals."""
    rng = np.random.default_rng(seed)
    first, mass = rng.integers(0, occasions - 1, animals), rng.normal(size=animals).round(1)
    pair, years = np.arange(animals) // 6, rng.normal(0, year_sd, occasions)
    own = 1 + 0.5 * mass + rng.normal(0, pair_sd, animals)[pair]
    seen, alive = np.zeros((animals, occasions), int), np.zeros(animals, bool)
    for time in range(occasions):
        alive &= rng.random(animals) < expit(own + years[time])
        seen[:, time] = alive & (rng.random(animals) < 0.7) | (first == time)
        alive |= first == time
    return pd.DataFrame(
        {
            "ch": ["".join(map(str, row)) for row in seen],
            "mass": mass,
            "sex": rng.choice(["F", "M"], animals),
            "stage": rng.choice(["juv", "ad"], animals),
            "pair": [f"p{number}" for number in pair],
        }
    )


def fit(data, *vary, **options):
    return esurge_py.fit(data, vary=list(vary), starts=1, workers=1, **options)


def assert_twins(one, other):
    assert one.rank == other.rank
    assert one.deviance == pytest.approx(other.deviance, abs=1e-4)
