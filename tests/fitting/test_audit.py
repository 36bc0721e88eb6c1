"""A slice of `benchmarks/audit.py`: the cases in which Wald's intervals alone fall furthest short."""

import pytest

from benchmarks.audit import audit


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
