import json
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import esurge_py
from tests.helpers import EXAMPLE, find, refusal, run, run_json, strict_json, write
from tests.selection.studies import TOP, model, refitted, select

GRID = '[grid]\ntransition = [["i", "g", "t"], ["f"]]\n'


def test_ranking_tests_and_averages_against_single_fits():
    ranking = select(TOP + "c_hat = 4\n" + GRID)
    fits = {
        s: run_json("fit", EXAMPLE, "--transition", s, "--transition", "f", "--c-hat", 4, "--no-save") for s in "igt"
    }
    weights = {s: np.exp((fits["g"]["qaicc"] - fit["qaicc"]) / 2) for s, fit in fits.items()}
    weights = {s: weight / sum(weights.values()) for s, weight in weights.items()}
    assert [row["name"] for row in ranking["models"]] == [
        f"T1({s})" for s in sorted(weights, key=weights.get, reverse=True)
    ]
    assert [row["weight"] for row in ranking["models"]] == pytest.approx(
        sorted(weights.values(), reverse=True), abs=1e-6
    )

    test = find(ranking["likelihood_ratio_tests"], reduced="T1(i)", general="T1(t)")
    assert test["p"] == pytest.approx(stats.chi2.sf((fits["i"]["deviance"] - fits["t"]["deviance"]) / 4, 6), abs=1e-6)
    assert len(ranking["likelihood_ratio_tests"]) == 2

    cells = {"i": (1, 1), "g": (1, 2), "t": (3, 1)}
    rows = {s: find(fits[s]["estimates"], kind="transition", step=1, time=t, group=g) for s, (t, g) in cells.items()}
    mean = sum(weights[s] * rows[s]["estimate"] for s in rows)
    se = np.sqrt(sum(weights[s] * (rows[s]["se"] ** 2 + (rows[s]["estimate"] - mean) ** 2) for s in rows))
    averaged = find(ranking["averaged"], kind="transition", step=1, time=3, group=2)
    assert (averaged["estimate"], averaged["se"]) == pytest.approx((mean, se), abs=1e-5)
    assert list(pd.read_csv("out/ranking.csv")["weight"]) == pytest.approx(
        list(pd.read_excel("out/ranking.xlsx")["weight"])
    )


def test_only_what_changed_is_fitted_again():
    write("d.inp", EXAMPLE.read_text())
    top = 'data = "d.inp"\nstarts = 2\n'
    assert refitted(select(top + model("a", "i") + model("b", "g"))) == ["a", "b"]
    before, written = esurge_py.load("out/models/a.json").betas["se"], Path("out/models/a.xlsx").stat().st_mtime_ns
    assert refitted(select(top + model("a", "i") + model("b", "t"))) == ["b"]
    assert Path("out/models/a.xlsx").stat().st_mtime_ns == written
    assert refitted(select(top + "c_hat = 4\n" + model("a", "i") + model("renamed", "t"))) == []
    assert list(pd.read_excel("out/models/a.xlsx", "Beta")["SE "]) == pytest.approx(list(2 * before))
    assert refitted(select(top + model("a", "i", seed=5) + model("b", "t"))) == ["a"]
    write("d.inp", EXAMPLE.read_text() + "12000000 1 0;")
    assert refitted(select(top + model("a", "i") + model("b", "t"))) == ["a", "b"]


def test_analyses_of_a_model_survive_its_rewriting():
    select(TOP + model("a", "i") + model("b", "g"))
    run("derive", "out/models/a.json", "Survival^2")
    select(TOP + model("a", "i") + model("b", "g"), "--c-hat", 2)
    assert [path.name for path in Path("out/models/earlier").glob("*.xlsx")] == ["a.xlsx"]
    assert "Derived" in openpyxl.load_workbook("out/models/earlier/a.xlsx")


def test_a_saved_model_that_is_beaten_by_a_nested_one_is_refitted_from_it():
    stunted = model("large", "g.t", starts=1, max_iterations=1)
    run("select", write("study.toml", TOP + stunted), "--out", "out", status=1)
    result = run("select", write("study.toml", TOP + stunted + model("small", "g")), "--out", "out", "--json", status=1)
    deviances = {row["name"]: row["deviance"] for row in strict_json(result.stdout)["models"]}
    assert deviances["large"] <= deviances["small"]


def test_one_failing_model_does_not_stop_the_others():
    result = run(
        "select",
        write("study.toml", TOP + model("dead", "i", fix="transition.1:i=0") + model("fine", "g")),
        "--json",
        status=1,
    )
    ranking = strict_json(result.stdout)
    assert [row["name"] for row in ranking["models"]] == ["fine"]
    assert "impossible" in ranking["failed"][0]["error"]


def test_a_full_disk_loses_nothing_finished(monkeypatch):
    real, calls = os.fsync, []

    def filling(descriptor):
        calls.append(descriptor)
        if len(calls) > 7 and os.getpid() == parent:
            raise OSError(28, "No space left on device")
        real(descriptor)

    parent = os.getpid()
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", filling)
        assert (
            "No space"
            in run("select", write("study.toml", TOP + GRID), "--out", "out", "--workers", 1, status=1).stderr
        )
    assert not list(Path("out").rglob("*.partial"))
    assert refitted(select(TOP + GRID)) == ["T1(t)"]


def test_names_appear_in_all_output_and_stay_text():
    names = '[names]\nstates = ["=north", "<b>south</b>"]\ngroups = ["hens", "cocks"]\n'
    ranking = select(TOP + names + model("=1+1", "g") + model("<b>", "i") + model("../x", "t") + model("X", "g+t"))
    assert sorted(path.name for path in Path().iterdir()) == ["out", "study.toml"]
    assert len({row["file"].lower() for row in ranking["models"]}) == len(list(Path("out/models").glob("*.xlsx"))) == 4
    cell = openpyxl.load_workbook("out/ranking.xlsx")["Ranking"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "\n'=1+1," in Path("out/ranking.csv").read_text()
    page = Path("out/report.html").read_text()
    assert "<b>" not in page
    assert all(text in page for text in ("&lt;b&gt;south", "cocks"))
    sheet = pd.read_excel(Path("out", ranking["models"][0]["file"]).with_suffix(".xlsx"), "Reduced Set of Parameters")
    assert {"=north", "cocks"} <= {*sheet["From name"], *sheet["Group name"]}


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ('patern = "cjs"', "line 4: unknown key 'patern'. Did you mean 'pattern'?"),
        ("[[models]]\n[[models]]\ntransitoin = []", "line 6: unknown key 'transitoin' in [[models]]. Did you mean"),
        ("[[models]]\nc_hat = 2", "belongs at the top"),
        ('groups = "2"', "line 4: 'groups' must be a whole number"),
        (
            '[grid]\ntransition = ["i", "t"]',
            "line 5: 'transition' in [grid] must be one list of alternatives for each step",
        ),
        ("pattern = cjs", "line 4: this is not valid TOML"),
        (model("a", "i") + model("a", "t"), "line 7: the model name 'a' is blank or used twice"),
        (model("a", "i") + model("b", "sex"), "line 7: model 'b': transition step 1: unknown name 'sex'"),
        (model("a", "i") + model("b", "i", conditioning="first-state"), "cannot be ranked"),
        (model("a", "i") + model("b", "i", groups=1), "different data cannot be ranked"),
        ("[grid]\ntransition = " + json.dumps([["i"] * 100] * 20), "past the limit"),
        ("fix = " + "[" * 10_000 + "]" * 10_000, "nest"),
        ('title = "by site, groups = 2"\ngroups = "2"', "line 5: 'groups' must be a whole number"),
        ('models = [\n{name = "a"},\n{name = "b", seed = "x"},\n]', "line 6: 'seed' in [[models]] must be"),
    ],
    ids=range(14),
)
def test_a_bad_study_is_refused_before_any_fit(rest, message):
    assert message in refusal("select", write("study.toml", TOP + rest), "--out", "out")
    assert not Path("out").exists()


def test_init_writes_a_study_that_runs_and_keeps_an_edited_one():
    run("init", EXAMPLE)
    assert len(run_json("select", "study.toml", "--starts", 1)["models"]) == 9
    write("study.toml", "# mine")
    assert "exists already" in refusal("init", EXAMPLE)


def test_swift_grid_agrees_with_the_published_fits(shared):
    effects = ["i", "g", "t", "g+t", "g.t"]
    grid = (
        f"[grid]\ntransition = {json.dumps([effects])}\nevent = "
        f"{json.dumps([[f'firste+nexte.[{e}]' for e in effects]])}"
    )
    models = select(f"data = {json.dumps(str(shared / 'data' / 'rmark_aa.inp'))}\n{grid}")["models"]
    swifts = [case for case in json.loads((shared / "reference" / "cases.json").read_text()) if "swift" in case["name"]]
    assert (len(models), len(swifts)) == (25, 3)
    for case in swifts:
        flags = dict(zip(case["arguments"][1::2], case["arguments"][2::2], strict=True))
        ours = find(models, transition=flags["--transition"], event=flags["--event"])
        assert (ours["deviance"], ours["rank"]) == pytest.approx((case["deviance"], case["rank"]), abs=0.002, rel=0)


@pytest.mark.parametrize(
    ("files", "deviances"),
    [
        (["July_13"], {"Model1": 12847.772, "Model2": 12832.708}),
        (["July_13/July_13_males_all_morphs.mod"], {"Model1": 12847.772, "Model2": 12832.708}),
        (["July_3_Phi/Model11.xls", "July_3_Phi/Model2.out"], {"Model11": 14297.785, "Model2": 14310.902}),
    ],
)
def test_imported_analyses_start_at_esurges_deviance_and_end_below_it(shared, files, deviances):
    run("import", *(shared / "esurge-runs" / "ruff" / file for file in files))
    assert all(
        row["deviance"] < deviances[row["name"]] + 0.001
        for row in run_json("select", "study.toml", "--starts", 2)["models"]
    )
    stored = select("evaluate = true\n" + Path("study.toml").read_text())["models"]
    assert {row["name"]: row["deviance"] for row in stored} == pytest.approx(deviances, abs=0.002, rel=0)


def test_importing_def_files(shared):
    folder = shared / "esurge-runs" / "ruff"
    run("import", folder / "July_13" / "gemaco_model1.def", "--data", folder / "HC_age_males_sat_ind_fad.inp")
    assert run_json("select", "study.toml")["models"][0]["rank"] == 30
    message = refusal(
        "import", folder / "other" / "undefined_shortcut.def", "--data", folder / "HC1111MF.inp", "--out", "b.toml"
    )
    assert "undefined_shortcut.def: line 26: transition step 2: unknown name 'sex'" in message


def test_hidden_classes_are_put_in_one_order_before_averaging():
    simulate = ("--pattern", "mixture", "--init", "transition:i=0.9", "--init", "event:2=0.15", "--init", "event:3=0.8")
    run("simulate", "--releases", "400 400 0 0 0 0 0", *simulate, "--out", "d.inp")
    models = "".join(
        f'[[models]]\ntransition = "{survival}"\ninit = ["event:2={a}", "event:3={b}"]\n'
        for survival, a, b in (("t(1:3,4:6)", 0.15, 0.8), ("a(1,2:6)", 0.8, 0.15))
    )
    ranking = select(f'data = "d.inp"\npattern = "mixture"\nstarts = 1\n{models}')
    assert min(row["weight"] for row in ranking["models"]) > 0.1
    detection = sorted(
        row["estimate"] for row in ranking["averaged"] if row["kind"] == "event" and row["status"] != "fixed"
    )
    assert detection == pytest.approx([0.15, 0.8], abs=0.04)


def test_each_group_may_number_its_hidden_classes_in_its_own_way():
    simulate = ("--pattern", "mixture", "--init", "transition:i=0.9", "--init", "event:2=0.15", "--init", "event:3=0.8")
    run("simulate", *["--releases", "400 400 0 0 0 0 0"] * 2, *simulate, "--out", "d.inp")
    alike = '["event:nexte.f(1)=0.15", "event:nexte.f(2)=0.8"]'
    crossed = '["event:nexte.[f(1).g(1)+f(2).g(2)]=0.15", "event:nexte.[f(2).g(1)+f(1).g(2)]=0.8"]'
    models = "".join(
        f'[[models]]\ntransition = "{survival}"\ninit = {init}\n'
        for survival, init in (("t(1:3,4:6)", alike), ("a(1,2:6)", crossed))
    )
    ranking = select(
        f'data = "d.inp"\npattern = "mixture"\nstarts = 1\ninitial = "g"\nevent = "firste+nexte.f.g"\n{models}'
    )
    assert min(row["weight"] for row in ranking["models"]) > 0.1
    detection = sorted(
        row["estimate"] for row in ranking["averaged"] if row["kind"] == "event" and row["status"] != "fixed"
    )
    assert detection == pytest.approx([0.15, 0.15, 0.8, 0.8], abs=0.04)


def test_closed_models_rank_together_and_average_their_abundance():
    write("d.inp", "111 3; 110 7; 101 5; 011 4; 100 20; 010 25; 001 12;")
    models = '[[models]]\nname = "M0"\npattern = "closed"\n[[models]]\nname = "Mb"\npattern = "closed-behaviour"\n'
    ranking = select(f'data = "d.inp"\nlead_in = true\n{models}')
    alone = run_json("fit", "d.inp", "--pattern", "closed", "--no-save")
    assert find(ranking["models"], name="M0")["deviance"] == pytest.approx(alone["deviance"], abs=1e-6)
    sizes = [strict_json(Path("out", row["file"]).read_text())["abundance"][0] for row in ranking["models"]]
    weights, (averaged,) = [row["weight"] for row in ranking["models"]], ranking["averaged_abundance"]
    mean = np.dot(weights, [size["estimate"] for size in sizes])
    variance = np.dot(weights, [size["se"] ** 2 + (size["estimate"] - mean) ** 2 for size in sizes])
    assert (averaged["estimate"], averaged["se"] ** 2) == pytest.approx((mean, variance))
    assert averaged["lower"] > 76


@pytest.mark.draws
def test_figures_of_an_earlier_best_model_do_not_stay():
    select(TOP + model("old", "t"), "--plots", "png")
    old = {path.stem for path in Path("out/report-plots").iterdir()}
    write("out/report-plots/mine.png", "kept")
    assert "also holds old" in " ".join(select(TOP + model("new", "g"))["notes"])
    left = {path.stem for path in Path("out/report-plots").iterdir()}
    overview = {"data-by-occasion", "data-m-array", "expected-by-event", "expected-by-occasion", "state-diagram"}
    matrices = {"transition-1-matrix", "transition-2-matrix", "event-1-matrix"}
    assert "transition-1-by-time" in old and left == {"constant-parameters", "mine", *overview, *matrices}
