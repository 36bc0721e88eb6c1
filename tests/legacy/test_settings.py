"""Reports laid out as E-SURGE's, written here from fits to simulated data."""

import tomllib
from pathlib import Path

import openpyxl
import pytest

import esurge_py
from esurge_py.language.statement import CONDITIONINGS
from tests.helpers import run, run_json, write

EFFECTS = ("--transition", "i+ind", "--transition", "f+ind")
VALUES = ("--init-beta", "transition.1:2=1.6", "--init-beta", "transition.2:2=-1", "--init-beta", "event:last=1")
FIXED = ("--fix", "transition.2:1=0.2", "--fix-beta", "transition.2:3=0.9")


def stored(flags, conditionality=0, order=15, fixed=("", "")):
    """Evaluate a model, and write m.out and m.xlsx with what E-SURGE would record of it."""
    fit = run_json("fit", "d.inp", *flags, "--evaluate", "--out", "ours", "--name", "m")
    book = openpyxl.load_workbook("ours/m.xlsx")
    for name in book.sheetnames[11:]:
        del book[name]
    book["Deviance"].delete_rows(11, 9)
    book["Deviance"]["B10"] = conditionality
    book.save("m.xlsx")
    rows = (row for name in ("INFO", "Model definition", "Deviance") for row in book[name].values)
    lines = ["\t".join(str(cell) for cell in row if cell is not None) for row in rows]
    lines += [
        f"Order for the Gauss-Hermite interpolation : {order:f} ",
        f"Fix(values) {fixed[0]}",
        f"Fix(indices) {fixed[1]}",
    ]
    lines += [f"Beta# {beta['index']}# | {beta['value']:.9f}" for beta in fit["betas"]]
    write("m.out", "\n".join(lines))
    return fit


def check(name, fit, **settings):
    again = run_json("rerun", name, "--evaluate", "--no-save")
    assert again["deviance"] == pytest.approx(fit["deviance"], abs=1e-6)
    assert {key: again["model"][key] for key in settings} == settings
    assert "Warning" not in run("import", name).stderr
    (model,) = tomllib.loads(text := Path("study.toml").read_text())["models"]
    assert {key: model[key] for key in settings} == settings
    (ranked,) = run_json("select", write("study.toml", "evaluate = true\n" + text))["models"]
    assert ranked["deviance"] == pytest.approx(fit["deviance"], abs=1e-6)


@pytest.mark.parametrize(("name", "order"), [("m.out", 4), ("m.xlsx", 15)])
def test_the_order_of_quadrature_and_the_fixed_indices_are_esurges(name, order):
    run("simulate", "--releases", "60 40 0 0", "--pattern", "multistate:2", "--out", "d.inp")
    fit = stored((*EFFECTS, *VALUES, *FIXED, "--nodes", order), order=order, fixed=("0.2, 0.9, 1", "3, 6, 7"))
    check(name, fit, nodes=order)


def occupancy(conditioning):
    write("d.inp", "111 12; 110 9; 101 7; 011 8; 100 15; 010 11; 001 10;")
    run("template", "cjs", "--out", "p.pat")
    return ("--pattern", "p.pat", "--event", "i", "--init", "event:1=0.4", "--conditioning", conditioning)


@pytest.mark.parametrize("conditionality", [1, 2])
@pytest.mark.parametrize("conditioning", [name for name in CONDITIONINGS if name != "first-state"])
def test_the_conditioning_is_the_one_that_gives_the_stored_deviance(conditioning, conditionality):
    fit = stored(occupancy(conditioning), conditionality)
    again = run_json("rerun", "m.out", "--evaluate", "--no-save")
    assert (again["model"]["conditioning"], again["deviance"]) == (conditioning, pytest.approx(fit["deviance"]))
    run("import", "m.xlsx")
    assert tomllib.loads(Path("study.toml").read_text())["models"][0]["conditioning"] == conditioning


def test_when_no_conditioning_gives_it_the_fit_stays_flagged():
    stored(occupancy("first-occasion"), 2)
    write("d.inp", Path("d.inp").read_text() + "111 5;")
    assert "No other conditioning gives it" in run("import", "m.out").stderr
    fit = run_json("rerun", "m.out", "--out", "out")
    assert fit["model"]["conditioning"] == "first-occasion"
    assert "stored deviance differs" in [verdict["flag"] for verdict in fit["health"]]
    assert "stored deviance differs" in list(esurge_py.load("out/m.json").health["flag"])


def test_models_with_different_c_hats_are_imported_with_a_warning():
    write("d.inp", "111 30; 110 20; 101 15; 100 35; 011 25; 010 35;")
    for name, c_hat in (("a", 1), ("b", 3), ("c", 3)):
        run("fit", "d.inp", "--c-hat", c_hat, "--out", "ours", "--name", name)
        book = openpyxl.load_workbook(f"ours/{name}.xlsx")
        del book["Saved model"]
        book.save(f"{name}.xlsx")
    assert "different c-hats (1.0, 3.0)" in run("import", "a.xlsx", "b.xlsx").stderr
    assert "c-hat" not in run("import", "b.xlsx", "c.xlsx", "--out", "alike.toml").stderr
