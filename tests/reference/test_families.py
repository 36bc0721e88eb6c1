"""What MARK and unmarked printed for the robust design, fates, recoveries, Pradel's models and the rest."""

import json

import pytest

from tests.helpers import find, run_json
from tests.shared import shared_cases

# The cases that the list describes in words, by their files.
IN_WORDS = {
    "families/mallard_nests.inp": "--age-at-start 6 --vary survival=i+linear(trueage)+xind(2)",
    "families/crossbill.csv": "--vary occupancy=i+xind(forest) --vary colonisation=t --vary extinction=t "
    "--vary detection=session+xind(date)+xind(date).xind(date)+xind(forest)",
    "families/river_turtles.inp": "--vary survival=g --vary detection=g --vary entry=i",
}


def arguments_of(case):
    if "arguments" in case:
        return case["arguments"]
    intervals = ["--intervals", " ".join(map(str, case["intervals"]))] if "intervals" in case else []
    return [case["data"], "--pattern", case["pattern"], *IN_WORDS[case["data"]].split(), *intervals]


def assert_agrees(row, expected, less=0):
    estimate, se = expected
    assert row["estimate"] - less == pytest.approx(estimate, abs=0.01 * se)
    assert row["se"] == pytest.approx(se, rel=0.02)


@pytest.mark.parametrize("case", shared_cases("reference/families.json", json.load, 19))
def test_reference_case(case, shared, monkeypatch):
    monkeypatch.chdir(shared)
    fit = run_json("fit", *arguments_of(case), "--no-save")
    assert fit["converged"]
    if "deviance_at_most" in case:
        assert fit["deviance"] <= case["deviance_at_most"]
    else:
        assert fit["deviance"] == pytest.approx(case["deviance"], abs=0.002, rel=0)
    assert fit["rank"] == case.get("rank", fit["rank"])
    for key in {"unseen", "sizes"} & set(case):
        for row, expected in zip(fit["abundance"], case[key], strict=True):
            assert_agrees(row, expected, row["seen"] if key == "unseen" else 0)
    for key, expected in case.get("derived", {}).items():
        name, (group, time) = {"B": "entries", "N": "population"}[key[0]], json.loads(key[1:])
        assert_agrees(find(fit["derived"], name=name, group=group, time=time), expected)
    assert not [doubt for doubt in fit["health"] if doubt["flag"] and "--pattern" in doubt["message"]]
