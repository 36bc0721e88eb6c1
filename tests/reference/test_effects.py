"""Random effects of time and smooths, against TMB and mgcv."""

import json
import shlex
from pathlib import Path

import pytest

from tests.helpers import run_json
from tests.shared import shared_cases


def fit(shared, monkeypatch, *arguments):
    out = Path.cwd()
    monkeypatch.chdir(shared)
    return run_json("fit", *arguments, "--workers", 1, "--out", out, "--name", "model")


def flags(found):
    return {verdict["flag"] for verdict in found["health"]} - {""}


@pytest.mark.parametrize("case", shared_cases("reference/effects.json", json.load, 3))
def test_years_agree_with_tmb(case, shared, monkeypatch):
    found = fit(shared, monkeypatch, *case["arguments"], "--starts", 1)
    betas = [beta for beta in found["betas"] if "random" not in beta["term"]]
    assert found["deviance"] == pytest.approx(case["deviance"], abs=0.005)
    assert [row["sd"] for row in found["random_effects"]] == pytest.approx(case["sds"], abs=0.003)
    assert [beta["value"] for beta in betas] == pytest.approx(case["betas"], abs=0.003)
    assert [beta["se"] for beta in betas] == pytest.approx(case["beta_ses"], rel=0.03)
    assert [row["estimate"] for row in found["effects"]] == pytest.approx(case["effects"], abs=0.003)
    assert not flags(found)


def test_a_smooth_agrees_with_mgcv(shared, monkeypatch, tmp_path):
    case = json.loads((shared / "reference/smooth.json").read_text())
    assert not flags(fit(shared, monkeypatch, *case["arguments"], "--starts", 1))
    at = "1=" + ",".join(map(str, case["at"]))
    rows = run_json("predict", tmp_path / "model.json", "--at", at, "--no-save")["predictions"][: len(case["at"])]
    assert [row["estimate"] for row in rows] == pytest.approx(case["survival"], abs=0.01)
    assert [row["se"] for row in rows] == pytest.approx(case["se"], rel=0.2)


def test_many_years_reach_the_optimum_of_the_peer(shared, monkeypatch):
    folder = shared / "bench/years"
    facts = json.loads((folder / "facts.json").read_text())
    found = fit(folder, monkeypatch, "data.inp", *shlex.split((folder / "arguments.txt").read_text()), "--starts", 1)
    assert found["deviance"] == pytest.approx(facts["peer_deviance"], abs=0.005)
    assert [row["sd"] for row in found["random_effects"]] == pytest.approx(facts["peer_sds"], abs=0.003)
    assert not flags(found)


def test_the_storks_are_flagged(shared, monkeypatch):
    found = fit(shared, monkeypatch, "data/iegb_cigognes-2002-3G.inp", "--transition", "i+random(t)")
    assert "poor approximation" in flags(found)
    assert not any("--starts" in verdict["message"] for verdict in found["health"])
    (beta,) = [beta for beta in found["betas"] if "random" in beta["term"]]
    assert (beta["status"], beta["se"]) == ("boundary", None)
