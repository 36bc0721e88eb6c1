"""A slice of `benchmarks/audit.py`: the cases in which Wald's intervals alone fall furthest short."""

import pytest

from benchmarks.audit import audit
from benchmarks.audit_populations import audit_population


@pytest.mark.parametrize(
    ("template", "sentence", "size"),
    [
        ("memory:2", "constant", "sparse"),
        ("mixture", "age", "sparse"),
        ("transience", "time", "sparse"),
        ("popan", "time", "rich"),
    ],
)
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
def test_abundances_and_derived_quantities_hold_those_of_a_simulated_population(case, sentence, part):
    counts = audit_population(case, sentence, "sparse", 200, "auto")
    assert counts["held"] >= 0.9 * counts["estimated"]
    assert counts[f"{part}_held"] >= 0.9 * counts[part] > 60
