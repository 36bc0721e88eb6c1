"""Models with effects in a study: nesting, averages and saved fits."""

import json
from pathlib import Path

import pytest

from tests.effects.studies import simulated
from tests.helpers import run_json, write


def select(*models, frame=None):
    frame = simulated(150, 5) if frame is None else frame
    frame.drop(columns="ring").to_csv("birds.csv", index=False)
    text = 'format = 1\ndata = "birds.csv"\nstarts = 1\nfactor = ["site"]\n'
    for model in models:
        sentence, *fixed = model.split(";")
        text += f'[[models]]\nname = "{model}"\ntransition = ["{sentence}"]\nfix_beta = {json.dumps(fixed)}\n'
    return run_json("select", write("study.toml", text), "--workers", 1)


def reused(found):
    return {row["name"] for row in found["models"] if row["reused"]}


def test_years_that_sites_share_are_no_special_case_of_their_own():
    found = select("i", "i+random(t)", "i+random(site.t)", "i+site.random(t)", "a(1,2:9)+random(t)")
    tests = {(row["reduced"], row["general"]): row for row in found["likelihood_ratio_tests"]}
    assert {pair for pair in tests if pair[0] != "i"} == {
        ("i+random(site.t)", "i+site.random(t)"),
        ("i+random(t)", "a(1,2:9)+random(t)"),
    }
    assert "half" in tests["i", "i+random(t)"]["note"]


def test_averages_hold_the_shrunken_years():
    found = select("i", "i+random(t)")
    expected = 0
    for row in found["models"]:
        estimates = json.loads(Path("study-results", row["file"]).read_text())["estimates"]
        survival = [one for one in estimates if one["label"] == "Survival"]
        expected += row["weight"] * survival[0]["estimate"]
    first = found["averaged"][0]
    assert (first["estimate"], first["weight"]) == pytest.approx((expected, 1))


def test_a_fit_is_reused_only_with_the_same_penalties():
    first = ["i+random(t)", "i+smooth(t,4)", "i+random(t);transition:2=0.5", "i+random(pair)"]
    select(*first)
    others = ["i+site.random(t)", "i+smooth(t,5)", "i+random(t);transition:2=0.6", "i+random(mass)"]
    assert reused(select(*first, *others)) == set(first)
    frame = simulated(150, 5)
    assert not reused(select("i+random(pair)", frame=frame.assign(pair=[f"p{k % 75}" for k in range(150)])))
