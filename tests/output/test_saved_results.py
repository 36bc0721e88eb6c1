import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import esurge_py
from esurge_py.base.files import replacing
from esurge_py.output import xlsx
from tests.helpers import EXAMPLE, ROOT, refusal, run, run_json, strict_json, write

FORMAT_1 = ROOT / "tests" / "output" / "format-1"
MODEL = ("--transition", "i+t*x", "--transition", "f", "--event", "firste+nexte.site", "--shortcut", "site=f(1,2)")
MODEL += (
    "--fix",
    "initial:1=0.6",
    "--fix-beta",
    "transition.2:1=-2",
    "--intervals",
    "1 2 1 1 0.5 1 1",
    "--c-hat",
    "1.5",
)


@pytest.fixture
def fit():
    write("x.txt", "1\n7\n3 1 4 1 5 9 2\n")
    return run_json("fit", EXAMPLE, *MODEL, "--covariates", "x.txt", "--out", "out", "--name", "m")


@pytest.mark.parametrize("suffix", [".xlsx", ".json"])
def test_rerun_from_our_own_files(fit, suffix):
    Path("x.txt").unlink()
    again = run_json("rerun", f"out/m{suffix}", "--evaluate", "--no-save")
    assert (again["deviance"], again["qaicc"]) == pytest.approx((fit["deviance"], fit["qaicc"]), abs=1e-8)
    assert [row["se"] for row in again["estimates"]] == pytest.approx([row["se"] for row in fit["estimates"]])


def test_the_workbook_agrees_with_the_json_and_the_api(fit):
    sheets, loaded = pd.read_excel("out/m.xlsx", sheet_name=None, header=None), esurge_py.load("out/m.json")
    assert list(sheets["Beta"].iloc[0]) == ["Index", "Value", "Cl-", "Cl+", "SE ", "Note"]
    assert list(sheets["Beta"].iloc[1:, 4]) == pytest.approx([beta["se"] for beta in fit["betas"]])
    assert sheets["Var-Cov"].to_numpy() == pytest.approx(1.5 * np.linalg.inv(sheets["Hessian"].to_numpy()))
    assert loaded.covariance.to_numpy() == pytest.approx(sheets["Var-Cov"].to_numpy())
    assert list(loaded.parameters["estimate"]) == pytest.approx(list(sheets["Parameters"].iloc[1:, 7]))
    assert (loaded.converged, loaded.rank) == (True, fit["rank"])
    assert f"{fit['deviance']:.4f}" in Path("out/m.txt").read_text()


def test_what_cannot_be_estimated_is_marked_in_the_last_column():
    write("d.inp", "111 30; 110 20; 101 15; 100 35; 011 25; 010 35;")
    run("fit", "d.inp", "--transition", "t", "--event", "firste+nexte.t", "--out", "out")
    row = list(openpyxl.load_workbook("out/d.xlsx")["Reduced Set of Parameters"].values)[2]
    assert (row[10], row[-1]) == (0, "not estimable")


def test_another_model_never_replaces_a_saved_one():
    for sentence in ("i", "g", "i"):
        run("fit", EXAMPLE, "--transition", sentence, "--transition", "f")
    assert sorted(path.name for path in Path("esurge-results").glob("*.xlsx")) == ["simulated-2.xlsx", "simulated.xlsx"]


def test_parameters_past_the_row_limit_go_to_a_csv(monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_ROWS", 100)
    result = run("fit", EXAMPLE, "--out", "out")
    assert "simulated-parameters.csv" in result.stderr
    assert len(pd.read_csv("out/simulated-parameters.csv")) == len(esurge_py.load("out/simulated.json").parameters)


def test_a_failed_write_keeps_the_old_file():
    path = write("kept.txt", "old")
    with pytest.raises(esurge_py.FitError, match="No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in Path().iterdir()] == [("kept.txt", "old")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "later esurge-py"),
        ({"model": 3}, "cut short or edited"),
        ({"beta_values": [0]}, "stores 1 beta"),
    ],
)
def test_damaged_results_are_refused(fit, change, message):
    write("bad.json", json.dumps(strict_json(Path("out/m.json").read_text()) | change))
    assert message in refusal("rerun", "bad.json")


@pytest.mark.parametrize("name", ["fit.json", "fit.xlsx"])
def test_files_of_format_1_still_open(name):
    again = run_json("rerun", FORMAT_1 / name, "--data", EXAMPLE, "--evaluate", "--no-save")
    assert again["deviance"] == pytest.approx(json.loads((FORMAT_1 / "fit.json").read_text())["deviance"], abs=1e-8)


def test_a_study_of_format_1_resumes_without_refitting():
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    shutil.copy(EXAMPLE, "simulated.inp")
    (model,) = run_json("select", "study.toml")["models"]
    assert model["reused"]
    assert model["deviance"] == pytest.approx(5175.5301, abs=1e-4)


def test_a_posterior_of_format_1_still_opens():
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    (survival,) = run_json("derive", "posterior.json", "Survival(group=1)")["derived"]
    assert survival["estimate"] == pytest.approx(0.7593872325, abs=1e-9)
