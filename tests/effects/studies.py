"""Small simulated studies."""

import numpy as np
import pandas as pd
from scipy.special import expit

import esurge_py

KNOWN_FATE = {"fix": ["event:nexte=1"], "event": "firste+nexte"}


def simulated(animals=300, occasions=8, sd=0.7, detection=0.7, pair_sd=0.0, seed=1):
    """Survival varies by year, with `rain` among the causes. Both of a pair are marked together."""
    rng = np.random.default_rng(seed)
    years = 0.8 + sd * (0.7 * rain(occasions) + rng.normal(size=occasions - 1))
    pair = np.arange(animals) // 2
    first, own = pair % (occasions - 1), pair_sd * rng.normal(size=animals)[pair]
    seen, alive = np.zeros((animals, occasions), int), np.ones(animals, bool)
    for t in range(occasions):
        seen[:, t] = (first == t) | ((first < t) & alive & (rng.random(animals) < detection))
        if t < occasions - 1:
            alive &= (first > t) | (rng.random(animals) < expit(years[t] + own))
    return pd.DataFrame(
        {
            "ch": ["".join(map(str, row)) for row in seen],
            "mass": rng.normal(size=animals).round(1),
            "site": np.array(["north", "south", "west"])[pair % 3],
            "pair": [f"p{k}" for k in pair],
            "ring": [f"r{k}" for k in range(animals)],
        }
    )


def rain(occasions=8):
    return np.sin(2.0 * np.arange(occasions - 1))


def fates(frame):
    """(animals, intervals) each: who was at risk, and who lived. Detection must be certain."""
    seen = np.array([list(map(int, history)) for history in frame.ch])
    return seen[:, :-1], seen[:, :-1] * seen[:, 1:]


def fit(frame, survival, **options):
    return esurge_py.fit(frame, **{"transition": survival, "starts": 1, "workers": 1} | options)
