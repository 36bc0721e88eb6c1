"""Against E-SURGE's own output."""

import csv
import json

import numpy as np
import openpyxl
import pytest
import xlrd

from esurge_py.analysis.simulate import releases
from esurge_py.design.compiler import compile_design
from esurge_py.design.parameters import Parameters
from esurge_py.language.statement import ModelSpec
from esurge_py.likelihood.probabilities import Probabilities
from tests.helpers import run, run_json
from tests.shared import SHARED, shared_cases, shared_rows

INDEX = "esurge-runs/ruff/index.csv"


def result_files(stream):
    """Each run's workbook, and its report if that was kept."""
    for case in csv.DictReader(stream):
        yield {"file": case["workbook"]} | case
        report = case["workbook"].removesuffix(".xls") + ".out"
        if (SHARED / "esurge-runs" / "ruff" / report).exists():
            yield {"file": report} | case


def their_sheet(path, name):
    sheet = xlrd.open_workbook(path).sheet_by_name(name)
    return [sheet.row_values(row) for row in range(sheet.nrows)]


def our_book():
    return openpyxl.load_workbook("out/m.xlsx", read_only=True)


@pytest.mark.parametrize("case", shared_cases(INDEX, result_files, 14))
def test_evaluation_at_the_stored_betas(case, shared):
    folder = shared / "esurge-runs" / "ruff"
    workbook = folder / case["workbook"]
    fit = run_json(
        "rerun", folder / case["file"], "--data", folder / case["data"], "--evaluate", "--out", "out", "--name", "m"
    )
    assert fit["deviance"] == pytest.approx(float(case["deviance"]), abs=0.002, rel=0)
    assert (fit["rank"], len(fit["betas"])) == (int(case["rank"]), int(case["betas"]))
    for name in ("Parameters", "Reduced Set of Parameters"):
        theirs, ours = their_sheet(workbook, name), list(our_book()[name].values)
        assert list(ours[0][:11]) == theirs[0]
        assert [row[:7] for row in ours[1:]] == [(row[0].strip(), *row[1:7]) for row in theirs[1:]]
        assert [row[7] for row in ours[1:]] == pytest.approx([row[7] for row in theirs[1:]], abs=1e-6, rel=0)


@pytest.mark.parametrize("case", shared_rows(INDEX, 8))
def test_a_refit_ends_at_or_below_esurge(case, shared):
    folder = shared / "esurge-runs" / "ruff"
    fit = run_json("rerun", folder / case["workbook"], "--no-save")
    assert fit["converged"]
    assert fit["deviance"] <= float(case["deviance"]) + 0.0005


def test_hessian_and_layout(shared):
    workbook = shared / "esurge-runs" / "ruff" / "July_3_Phi" / "Model6.xls"
    run("rerun", workbook, "--evaluate", "--out", "out", "--name", "m")
    book, theirs = our_book(), np.array(their_sheet(workbook, "Hessian"))
    assert abs(np.array(list(book["Hessian"].values)) - theirs).max() < 0.001 * abs(theirs).max()
    assert book.sheetnames[:11] == xlrd.open_workbook(workbook).sheet_names()
    assert list(next(book["Beta"].values)[:5]) == their_sheet(workbook, "Beta")[0]
    for name in ("INFO", "IVFV", "Model definition", "Deviance", "Hessian eigenvalues"):
        rows = their_sheet(workbook, name)
        ours = [row[0] if row else None for row in book[name].values][: len(rows)]
        headings = [
            [cell.strip() if isinstance(cell, str) else "" for cell in column]
            for column in (ours, [row[0] for row in rows])
        ]
        assert headings[0] == headings[1]


def test_published_betas_with_random_effects_in_two_steps(shared):
    """Choquet and Gimenez (2012): both SDs are next to 0, so the deviance is that of the model without them."""
    sentences = ("--transition", "t(1 4 5 6,2 3)+ind", "--transition", "t(1:4)+t(5 6).f+ind")
    pattern, values = shared / "reference" / "patterns" / "trap_dependence.pat", shared / "faults" / "two-effects.fix"
    data = shared / "data" / "r2ucare_ed.inp"
    fit = run_json("fit", data, "--pattern", pattern, *sentences, "--ivfv", values, "--nodes", 3, "--evaluate")
    assert fit["deviance"] == pytest.approx(650.910, abs=0.002, rel=0)


def snow_goose_design(shared):
    folder = shared / "esurge-runs" / "snow-goose"
    model = json.loads((folder / "model.json").read_text())
    spec = ModelSpec.from_json(
        model | {"pattern": (folder / "model.pat").read_text(), "ivfv": (folder / "ivfv.txt").read_text()}
    )
    return compile_design(spec, releases(np.ones((model["groups"], model["occasions"]), int))), model


def test_snow_goose_estimates(shared):
    def table(name):
        with (shared / "esurge-runs" / "snow-goose" / name).open(encoding="utf-8-sig") as stream:
            return list(csv.reader(stream, delimiter=";"))[1:]

    design, model = snow_goose_design(shared)
    places = [(beta.kind, beta.step) for beta in design.betas]
    assert [places.count(place) for place in dict.fromkeys(places)] == model["betas_per_step"]
    betas = np.array([float(row[1].replace(",", ".")) for row in table("betas.csv")])
    parameters, theirs = Parameters(design), table("reduced_set.csv")
    where = parameters.coordinates(parameters.reduced)
    ours = Probabilities(design, np.zeros(0)).values(betas)[parameters.values(parameters.reduced)]
    assert (len(ours), design.notes) == (459, ())
    assert np.column_stack([where[k] for k in ("from", "to", "time", "age", "group", "step")]).tolist() == [
        list(map(int, row[1:7])) for row in theirs
    ]
    assert ours == pytest.approx([float(row[7].replace(",", ".")) for row in theirs], abs=1e-6, rel=0)
