"""A series of covariate columns goes with the occasions from left to right. Where that may be wrong, it is flagged."""

import numpy as np
import pytest
from scipy.special import expit

from tests.helpers import run_json, write

TEN = list(range(1, 11))
NUMBERED = ("y.{}", "wind.{}")
DATED = ("2020-05-0{}", "wind_2020-05-0{}")


def fitted(visits, winds, headings, pattern, *flags):
    """Simulated, with a slope of 2 on the wind. `visits` and `winds` are the orders of the columns."""
    rng = np.random.default_rng(1)
    wind = rng.normal(size=(150, len(visits))).round(2)
    seen = (rng.random(wind.shape) < expit(2 * wind)) & (rng.random((150, 1)) < 0.7)
    head = [*map(headings[0].format, visits), *map(headings[1].format, winds)]
    cells = np.hstack([seen[:, np.array(visits) - 1].astype(int).astype(str), wind[:, np.array(winds) - 1].astype(str)])
    write("d.csv", "\n".join(",".join(row) for row in [head, *cells]))
    model = ("--pattern", pattern, "--vary", "detection=i+xind(wind)", "--starts", "1")
    return run_json("fit", "d.csv", *model, *flags, "--no-save")


def is_flagged(fit):
    return "occasions out of order" in [line["flag"] for line in fit["health"]]


@pytest.mark.parametrize(("order", "headings", "pattern"), [(TEN, NUMBERED, "occupancy"), (TEN[:5], DATED, "cjs")])
def test_a_series_in_order_gives_its_slope(order, headings, pattern):
    fit = fitted(order, order, headings, pattern)
    assert not is_flagged(fit)
    assert abs(fit["betas"][-1]["value"] - 2) < 3 * fit["betas"][-1]["se"]


@pytest.mark.parametrize(
    ("visits", "winds", "headings", "pattern"),
    [
        ([1, 3, 2], [1, 2, 3], NUMBERED, "occupancy"),
        ([1, 2, 3], [1, 3, 2], NUMBERED, "occupancy"),
        (TEN, sorted(TEN, key=str), NUMBERED, "occupancy"),
        (TEN, sorted(TEN, key=str), NUMBERED, "cjs"),
        ([4, 3, 2, 1], [4, 3, 2, 1], DATED, "cjs"),
        ([4, 3, 2, 1], [1, 2, 3, 4], (DATED[0], "wind{}"), "cjs"),
    ],
)
def test_a_series_that_may_not_match_its_occasions_is_flagged(visits, winds, headings, pattern):
    assert is_flagged(fitted(visits, winds, headings, pattern))


def test_the_flag_goes_where_the_dates_settle_it_or_the_user_does():
    in_order = fitted([1, 2, 3, 4], [1, 2, 3, 4], DATED, "cjs")
    sorted_for_us = fitted([4, 3, 2, 1], [1, 2, 3, 4], DATED, "cjs")
    assert not is_flagged(sorted_for_us) and sorted_for_us["deviance"] == pytest.approx(in_order["deviance"])
    assert not is_flagged(fitted([1, 2, 3], [1, 3, 2], NUMBERED, "occupancy", "--dismiss", "occasion-order"))
