"""Whatever is doubtful about a fit shows wherever a study shows the fit. The data are made up or simulated."""

import html
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import esurge_py
from esurge_py.base.errors import Note
from esurge_py.fitting import uncertainty as u
from esurge_py.selection import averaging, study
from esurge_py.selection.nesting import Nesting
from tests.helpers import EXAMPLE, find, run, strict_json, write
from tests.selection.studies import TOP, model, refitted, select

DOUBT = Note("Occasions look uneven.", warning=True, flag="uneven", settled_by="intervals")


def doubt_the_data(patch):
    read = study.read_data
    patch.setattr(study, "read_data", lambda *given: replace(read(*given), notes=(DOUBT,)))


def places_flagged(name, flag):
    """For the ranking's JSON and workbook, and the model's own JSON and workbook: whether it has the flag."""
    ranking, own = (json.loads(Path("out", file).read_text()) for file in ("ranking.json", f"models/{name}.json"))
    return {
        flag in find(ranking["models"], name=name)["health"],
        flag in pd.read_excel("out/ranking.xlsx", index_col="name")["health"][name],
        flag in [verdict["flag"] for verdict in own["health"]],
        flag in list(pd.read_excel(f"out/models/{name}.xlsx", "Health")["flag"]),
    }


def test_a_warning_comes_and_goes_while_the_fit_is_reused(monkeypatch):
    text = TOP + model("a", "i") + model("b", "g")
    select(text)
    with monkeypatch.context() as patch:
        doubt_the_data(patch)
        result = run("select", "study.toml", "--out", "out", "--json")
        ranking = strict_json(result.stdout)
        assert (refitted(ranking), places_flagged("a", "uneven")) == ([], {True})
        assert result.stderr.count(DOUBT.text) == Path("out/report.html").read_text().count(DOUBT.text) == 1
        assert "'a' is flagged: uneven" in ranking["likelihood_ratio_tests"][0]["note"]

        remedy = "intervals = [1, 1, 1, 1, 1, 1, 1]\n"
        result = run("select", write("study.toml", remedy + text), "--out", "out")
        assert "uneven" not in result.output + Path("out/report.html").read_text()
        assert ("2 reused" in result.stderr, places_flagged("a", "uneven")) == (True, {False})
    assert (refitted(select(text)), places_flagged("a", "uneven")) == ([], {False})


def test_models_that_share_a_fit_keep_their_own_warnings():
    write("x.txt", "1\n7\n3 1 4 1 5 9 2\n")
    for _ in range(2):
        ranking = select(TOP + 'covariates = "x.txt"\n' + model("plain", "t") + model("dropped", "t+t*x"))
        assert len(list(Path("out/fits").glob("*.fit"))) == 1
        assert [find(ranking["models"], name=name)["health"] == "ok" for name in ("plain", "dropped")] == [True, False]


def test_a_record_is_assessed_at_the_present_c_hat_whatever_model_used_it_last():
    first = select(TOP + model("a", "g"))
    assert refitted(select(TOP + model("b", "g"), "--c-hat", 4)) == []
    again = select(TOP + model("a", "g"))
    assert refitted(again) == []
    assert [row["se"] for row in again["averaged"]] == pytest.approx([row["se"] for row in first["averaged"]])


def test_a_record_whose_betas_no_longer_give_its_deviance_is_refitted():
    (before,) = select(TOP + model("a", "g"))["models"]
    (path,) = Path("out/fits").glob("*.fit")
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"format": 1, "betas": [beta + 0.1 for beta in record["betas"]]}))
    (after,) = select(TOP + model("a", "g"))["models"]
    assert (after["reused"], after["deviance"]) == (False, pytest.approx(before["deviance"]))


def test_a_beaten_fit_is_flagged_in_its_own_files_until_it_is_no_longer_beaten(monkeypatch):
    # Spoil the start from the nested model, as rounding or a boundary can.
    monkeypatch.setattr(Nesting, "carry", lambda *_: np.full(18, 3.0))
    large = model("large", "g.t", starts=1, max_iterations=1, init_beta="transition.1:g.t=3")
    for _ in range(2):
        result = run("select", write("study.toml", TOP + large + model("small", "g")), "--out", "out", status=1)
        assert (result.stderr.count("which is nested in it"), places_flagged("large", "local minimum")) == (1, {True})
    run("derive", "out/models/large.json", "beta(1)")
    assert places_flagged("large", "local minimum") == {True}
    assert "above 'small'" in html.unescape(Path("out/models/large.html").read_text())
    assert "local minimum" in list(esurge_py.load("out/models/large.json").health["flag"])
    run("select", write("study.toml", TOP + large), "--out", "out", status=1)
    assert places_flagged("large", "local minimum") == {False}


def test_an_average_that_a_heavy_model_cannot_estimate_has_no_interval():
    write("d.inp", "1111 20; 1110 12; 1101 9; 1100 25; 1011 9; 1010 9; 1001 4; 1000 60; 0111 25; 0110 14; 0101 12;")
    write("d.inp", Path("d.inp").read_text() + "0100 40; 0011 40; 0010 50;")
    models = '[[models]]\nname = "full"\nevent = "firste+nexte.t"\n[[models]]\nname = "simple"\n'
    ranking = select(f'data = "d.inp"\nstarts = 2\ntransition = "t"\n{models}')
    assert 0.1 < find(ranking["models"], name="full")["weight"] < 0.5
    first, last = (find(ranking["averaged"], kind="transition", time=time) for time in (1, 3))
    assert (first["status"], last["status"], last["se"], last["lower"]) == ("estimated", "partly estimable", None, None)


def test_an_average_of_boundary_estimates_is_on_the_boundary_even_at_one_half():
    sums = averaging._moments(u.Estimates(*np.array([[0.5], [0], [0.5], [0.5]]), np.array([u.BOUNDARY])))
    assert list(averaging._estimates(sums, np.array([False])).status) == [u.BOUNDARY]


@pytest.mark.parametrize(("fix", "flagged"), [("transition.2:1=0.2", True), ("transition.1:1=0.7", False)])
def test_an_old_import_is_flagged_where_it_may_fix_the_wrong_beta(fix, flagged):
    text = f"data = {json.dumps(str(EXAMPLE))}\nstarts = 1\nnodes = 3\n" + model("a", "i+ind", fix=fix)
    heading = "# Imported from E-SURGE. Fit these models with: esurge select study.toml\n"
    select(heading + text)
    assert places_flagged("a", "old import") == {flagged}
    assert (refitted(select(text)), places_flagged("a", "old import")) == ([], {False})
