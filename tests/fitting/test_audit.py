"""A slice of the coverage audit: the cases in which Wald's intervals alone fall furthest short."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import chi2

from benchmarks.audit import audit
from benchmarks.audit_effects import audit_effects
from benchmarks.audit_populations import audit_population, tables_of
from benchmarks.models import compiled
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings
from tests.helpers import write


@pytest.mark.parametrize(
    ("template", "sentence", "size"),
    [
        ("memory:2", "constant", "sparse"),
        ("mixture", "age", "sparse"),
        ("transience", "time", "sparse"),
        ("popan", "time", "rich"),
    ],
)
@pytest.mark.slow
def test_the_intervals_of_estimated_rows_hold_the_truth(template, sentence, size):
    counts = audit(template, sentence, size, 200, "auto")
    assert counts["held"] >= 0.9 * counts["estimated"] > 70
    assert counts["unknown"] <= 0.03 * counts["rows"]


@pytest.mark.parametrize(
    ("case", "sentence", "part"),
    [
        ("robust, Huggins", "time", "sizes"),
        ("nest", "age", "derived"),
        ("pradel, recruitment", "group", "derived"),
        ("dynamic-occupancy", "constant", "derived"),
    ],
)
@pytest.mark.slow
def test_abundances_and_derived_quantities_hold_those_of_a_simulated_population(case, sentence, part):
    counts = audit_population(case, sentence, "sparse", 200, "auto")
    assert counts["held"] >= 0.9 * counts["estimated"]
    assert counts[f"{part}_held"] >= 0.9 * counts[part] > 60


def test_year_effects_and_their_sd_hold_the_truth():
    counts = audit_effects("survival", 8, "sparse", 8, "auto")
    assert counts["probabilities held"] >= 0.9 * counts["probabilities"] > 45
    assert counts["SD held"] == counts["mean held"] == 8
    assert counts["poor"] == counts["unconverged"] == 0


def test_the_band_of_a_smooth_holds_a_straight_and_a_curved_truth():
    counts = audit_effects("smooth(t)", 8, "rich", 4, "auto")
    assert counts["curve held"] >= 0.9 * counts["curve"] == 180


def test_the_sd_of_a_few_well_known_years_reaches_the_restricted_limit():
    """With no sampling error, -2 ln of the restricted likelihood is (n - 1) ln(variance) + squares / variance."""
    logits, marked = np.array([0.2, 1.4, 0.9, -0.1, 0.6]), 20_000
    lines = []
    for year, survivors in enumerate((marked * expit(logits)).round().astype(int)):
        lines += [
            f"{'0' * year}11{'0' * (4 - year)} {-survivors};",
            f"{'0' * year}10{'0' * (4 - year)} {marked - survivors};",
        ]
    words = ["--pattern", "cjs", "--vary", "survival=i+random(t)", "--vary", "detection=1"]
    data, design = compiled(write("simulated.inp", "\n".join(lines)), words)
    (row,) = tables_of(fit_design(design, data, RunSettings(workers=1, starts=1)))["random_effects"]
    ratio = brentq(lambda r: 4 * (np.log(r) + 1 / r - 1) - chi2.ppf(0.95, 1), 1, 100)
    assert row["upper"] == pytest.approx(np.sqrt(ratio) * logits.std(ddof=1), rel=0.01)
