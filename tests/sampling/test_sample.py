from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

from esurge_py.sampling import chains
from tests.helpers import find, refusal, run, run_json, write

pytest.importorskip("nutpie", reason="needs the bayes extra")


@pytest.mark.slow
def test_a_cjs_posterior_matches_numerical_integration():
    write("d.inp", "111 6; 110 4; 101 3; 100 7; 1.1 2;")
    result = run_json(
        "sample", "d.inp", "--chains", 2, "--draws", 4000, "--warmup", 400, "--out", "out", "--checks", 40
    )
    s, p = np.meshgrid(*[(np.arange(600) + 0.5) / 600] * 2)
    again = s * p
    weight = (
        again**12
        * (again * (1 - again)) ** 4
        * (s * (1 - p) * again) ** 3
        * (1 - again - s * (1 - p) * again) ** 7
        * (s * again) ** 2
    )
    weight /= weight.sum()
    for grid, ours in ((s, result["estimates"][0]), (p, result["estimates"][2])):
        mean = (weight * grid).sum()
        sd = np.sqrt((weight * (grid - mean) ** 2).sum())
        assert ours["estimate"] == pytest.approx(mean, abs=4 * sd / np.sqrt(ours["ess"]))
        assert ours["se"] == pytest.approx(sd, rel=0.05)
        assert weight[(grid > ours["lower"]) & (grid < ours["upper"])].sum() == pytest.approx(0.95, abs=0.015)
    assert (result["max_rhat"] < 1.01, result["min_ess"] > 1000, result["divergences"]) == (True, True, 0)

    gap, path = run_json("derive", "out", "Survival - Detection", "path_survival(1, 1, time=1)")["derived"]
    assert gap["pr_positive"] == pytest.approx(weight[s > p].sum() + weight[s == p].sum() / 2, abs=0.03)
    assert path["estimate"] == pytest.approx((weight * s * s).sum(), abs=0.012)

    saved = chains.library("arviz").from_netcdf("out/d-posterior.nc")
    assert float(saved.posterior["estimate"][:, :, 0].mean()) == pytest.approx(result["estimates"][0]["estimate"])
    book = openpyxl.load_workbook("out/d-posterior.xlsx")
    assert (book.sheetnames[9:11], book["Reduced Set of Parameters"]["H2"].value) == (
        ["Beta", "Parameters"],
        pytest.approx(result["estimates"][0]["estimate"]),
    )
    assert all(
        words in Path("out/d-posterior.html").read_text()
        for words in ("uniform on the probability", "Posterior predictive checks", "pr_positive")
    )
    # The two birds that were unobservable at occasion 2 are never simulated as seen there.
    checks = run_json("gof", "out", "--bootstrap", 2000, "--no-save")["events_by_occasion"]
    assert find(checks, occasion=2)["expected"] == pytest.approx(20 * (weight * again).sum(), abs=0.3)
    assert "maximum-likelihood" in refusal("profile", "out")


@pytest.mark.slow
def test_without_information_the_draws_reproduce_the_priors():
    write("d.inp", "001 1; 002 1; 003 1;")
    flags = (
        "--transition",
        "t",
        "--transition",
        "f(1).to+others",
        "--conditioning",
        "first-state",
        "--prior",
        "event:nexte=beta(8,2)",
    )
    result = run_json(
        "sample", "d.inp", *flags, "--chains", 2, "--draws", 3000, "--warmup", 300, "--out", "out", "--checks", 0
    )
    draws = (
        chains.library("arviz")
        .from_netcdf("out/d-posterior.nc")
        .posterior["estimate"]
        .to_numpy()[:, ::3]
        .reshape(2000, -1)
    )
    compared = 0
    for column, row in zip(draws.T, result["estimates"], strict=True):
        if row["status"] == "estimated":
            # Rows 2 and 3 have one beta for their two cells, whose sum is uniform.
            prior = {
                "t(1)": stats.uniform(),
                "t(2)": stats.uniform(),
                "others": stats.uniform(0, 0.5),
                "nexte": stats.beta(8, 2),
            }
            assert stats.kstest(column, prior.get(row["term"], stats.beta(1, 2)).cdf).pvalue > 0.001, row
            assert row["overlap"] > 0.9
            compared += 1
    assert compared == 6
    assert "prior-driven" in [verdict["flag"] for verdict in result["health"]]


@pytest.mark.slow
def test_short_chains_are_not_trusted_and_one_seed_gives_one_answer():
    write("d.inp", "111 60; 110 40; 101 30; 100 70;")
    one, two = (
        run("sample", "d.inp", "--chains", 2, "--warmup", 10, "--draws", 12, "--no-save", "--workers", n).stdout
        for n in (1, 2)
    )
    assert one == two
    assert "raise --draws" in " ".join(one.split())


def test_a_missing_extra_is_one_line(monkeypatch):
    monkeypatch.setattr(chains, "find_spec", lambda name: None)
    assert (
        refusal("sample", "d.inp")
        == 'Error: Bayesian fitting needs the "bayes" extra: in the esurge-py folder, run pip install ".[bayes]"\n'
    )


@pytest.mark.slow
def test_a_warning_on_the_model_is_in_the_posteriors_health():
    write("d.inp", "111 6; 110 4; 101 3; 100 7;")
    result = run_json("sample", "d.inp", "--event", "t", "--chains", 1, "--warmup", 20, "--draws", 20, "--checks", 0)
    assert find(result["health"], check="model")["flag"]
    assert Path("esurge-results/d-posterior.html").read_text().count("detection at the first encounter") == 1
