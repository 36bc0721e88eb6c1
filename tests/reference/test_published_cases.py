import json
import shlex

import pytest

from tests.helpers import find, refusal, run_json
from tests.shared import shared_cases


@pytest.mark.parametrize("case", shared_cases("reference/cases.json", json.load, 22))
def test_published_case(case, shared, monkeypatch):
    monkeypatch.chdir(shared)
    if "error" in case:
        assert case["error"] in refusal("fit", *case["arguments"], "--no-save")
        return
    fit, tolerance = run_json("fit", *case["arguments"], "--no-save"), case.get("tolerance", 0.001)
    assert fit["converged"]
    assert fit["deviance"] <= case.get("deviance_at_most", float("inf"))
    for theirs, ours, margin in (("deviance", "deviance", 0.002), ("aic", "qaic", 0.06), ("rank", "rank", 0)):
        if theirs in case:
            assert fit[ours] == pytest.approx(case[theirs], abs=margin, rel=0)
    if "betas" in case:
        assert [beta["value"] for beta in fit["betas"]] == pytest.approx(case["betas"], abs=tolerance)
    if "random_effect_sd" in case:
        assert fit["random_effects"][0]["sd"] == pytest.approx(case["random_effect_sd"], abs=tolerance)
    for expected in case.get("estimates", ()):
        ours = find(fit["estimates"], **{key: expected[key] for key in expected if key not in ("estimate", "se")})
        assert ours["estimate"] == pytest.approx(expected["estimate"], abs=tolerance)
        assert ours["se"] == pytest.approx(expected["se"], rel=0.02)


@pytest.mark.parametrize("name", ["ruff", "stork", "flamingo", "gull", "shag"])
@pytest.mark.slow
def test_workload(name, shared, monkeypatch):
    monkeypatch.chdir(folder := shared / "bench" / name)
    facts = json.loads((folder / "facts.json").read_text())
    arguments = ["fit", "data.inp", *shlex.split((folder / "arguments.txt").read_text()), "--no-save"]
    at_zero, fit = run_json(*arguments, "--evaluate"), run_json(*arguments)
    assert at_zero["deviance"] == pytest.approx(facts["deviance_at_zero"], abs=1e-4, rel=0)
    assert (len(fit["betas"]), fit["converged"]) == (facts["betas"], True)
    assert fit["deviance"] < facts["peer_deviance"] + 0.01
    assert fit["kernel"] == ("numpy" if name == "ruff" else "numba")
