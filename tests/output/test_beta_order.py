"""Random effects follow all the steps of their kind, also in what version 0.1 saved. The data are simulated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import esurge_py
from esurge_py.sampling.chains import library
from tests.helpers import ROOT, find, run, run_json, write

MODEL = ("simulated.inp", "--transition", "i+ind", "--transition", "f+ind", "--nodes", 5)
KEYS = ["initial.1:1", "transition.1:1", "transition.2:2", "transition.1:2", "transition.2:3", "event.1:2"]


@pytest.fixture(autouse=True)
def old_files(scratch_folder):
    shutil.copytree(ROOT / "tests" / "output" / "format-1" / "effects", ".", dirs_exist_ok=True)


def read(path):
    return json.loads(Path(path).read_text())


def by_key(document, column="value"):
    return {beta["beta"]: beta[column] for beta in document["betas"]}


def test_every_listing_has_esurges_order():
    write("v.ivfv", "1 5 2\n0 0.1\n0 0.2\n1 -1.2\n0 0.4\n0 0.5\n0 0.6\n2 1\n0 0.7\n")
    fit = run_json("fit", *MODEL, "--ivfv", "v.ivfv", "--evaluate", "--out", "new", "--name", "m")
    assert list(by_key(fit).items()) == list(zip(KEYS, [0.1, 0.2, 0.4, 0.5, 0.6, 0.7], strict=True))
    assert [row["sd"] for row in fit["random_effects"]] == pytest.approx([0.25, 0.36])
    assert find(fit["estimates"], step=2, from_=1)["estimate"] == pytest.approx(1 / (1 + np.exp(1.2)))
    assert run_json("derive", "new/m.json", "beta(4)")["derived"][0]["estimate"] == pytest.approx(0.5)
    assert pd.read_excel("new/m.xlsx", "IVFV", header=None).iloc[1, 1] == 3

    listed = run_json("design", *MODEL, "--ivfv", "v.ivfv", "--write-ivfv", "again.ivfv")["betas"]
    assert [beta["beta"] for beta in listed if not beta["fixed"]] == KEYS
    assert np.loadtxt("again.ivfv", skiprows=1) == pytest.approx(np.loadtxt("v.ivfv", skiprows=1))


@pytest.mark.parametrize("name", ["fit.json", "fit.xlsx"])
def test_an_old_fit_with_an_ivfv_file_is_rerun_as_the_same_model(name):
    old, new = read("fit.json"), run_json("rerun", name, "--evaluate", "--no-save")
    assert (list(by_key(new)), new["deviance"]) == (KEYS, pytest.approx(old["deviance"], abs=1e-8))
    assert by_key(new) == pytest.approx(by_key(old))
    assert by_key(new, "se") == pytest.approx(by_key(old, "se"))


def test_an_analysis_added_to_an_old_fit_leaves_all_its_files_in_one_order(caplog):
    old, covariance = read("fit.json"), pd.read_excel("fit.xlsx", "Var-Cov", header=None).to_numpy()
    (third,) = run_json("derive", "fit.json", "beta(3)", "Survival")["derived"][:1]
    assert third["estimate"] == pytest.approx(by_key(old)["transition.2:2"])
    assert "beta(3) is now beta(4)" in caplog.text

    new, sheets = read("fit.json"), pd.read_excel("fit.xlsx", None, header=None)
    values, places = [by_key(old)[key] for key in KEYS], [list(by_key(old)).index(key) for key in KEYS]
    assert (new["format"], list(by_key(new))) == (2, KEYS)
    for ours in (
        new["beta_values"],
        by_key(new).values(),
        sheets["Beta"][1][1:],
        esurge_py.load("fit.json").betas.value,
    ):
        assert list(ours) == pytest.approx(values)
    assert sheets["Var-Cov"].to_numpy() == pytest.approx(covariance[np.ix_(places, places)])
    earlier, _ = new["analyses"].values()
    assert earlier["tables"] == next(iter(old["analyses"].values()))["tables"]
    assert "beta(3) is now beta(4)" in earlier["paragraphs"][0]
    assert run_json("rerun", "fit.xlsx", "--evaluate", "--no-save")["deviance"] == pytest.approx(old["deviance"])


def test_an_old_warning_on_intervals_is_answered_by_the_intervals_that_were_given():
    old = read("fit.json")
    old["histories"]["notes"] = [{"text": "If these are times, the model needs --intervals '1 2'.", "warning": True}]
    for intervals, flagged in (([], True), ([1, 1, 1, 1], False)):
        old["model"]["intervals"] = intervals
        assert ("data" in list(esurge_py.load(write("m.json", json.dumps(old))).health["check"])) == flagged


def test_an_old_posterior_keeps_its_draws_with_their_betas():
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    old, draws = by_key(read("posterior.json")), Path("posterior.nc").read_bytes()
    means = [old[key] for key in KEYS]
    for _ in range(2):
        assert [row["estimate"] for row in run_json("derive", "posterior.json", "beta")["derived"]] == pytest.approx(
            means
        )
        stored = library("xarray").load_dataset("posterior.nc", group="posterior", engine="h5netcdf")["beta"]
        assert [str(name).split()[0] for name in stored["beta_name"].to_numpy()] == KEYS
        assert stored.mean(("chain", "draw")).to_numpy() == pytest.approx(means)
    new = read("posterior.json")
    assert new["beta_values"] == pytest.approx(means) == list(pd.read_excel("posterior.xlsx", "Beta")["Value"])
    assert [key for key, prior in by_key(new, "prior").items() if "halfnormal" in prior] == KEYS[3:5]
    write("posterior.nc", draws)
    assert run_json("derive", "posterior.json", "beta(4)")["derived"][0]["estimate"] == pytest.approx(means[3])


def test_an_old_study_is_assessed_again_but_not_refitted():
    saved = {}
    for path in Path("study-results/fits").iterdir():
        saved[path] = read(path)
        path.write_text(json.dumps(saved[path] | {"flags": ["stale"], "rank": 99}))
    for _ in range(2):
        models = run_json("select", "study.toml")["models"]
        assert all(row["reused"] and row["rank"] < 9 and "stale" not in row["health"] for row in models)
        assert [row["name"] for row in models if "old IVFV order" in row["health"]] == ["fixed by file"]
        assert sorted(row["deviance"] for row in models) == pytest.approx(sorted(r["deviance"] for r in saved.values()))
    assert all(read(path)["starts"] == record["starts"] for path, record in saved.items())

    run(
        "design",
        *MODEL,
        "--fix-beta",
        "transition.2:1=-1.2",
        "--init-beta",
        "transition.1:2=0.9",
        "--write-ivfv",
        "values.ivfv",
    )
    remedied = find(run_json("select", "study.toml")["models"], name="fixed by file")
    assert remedied["reused"]
    assert "old IVFV order" not in remedied["health"]
