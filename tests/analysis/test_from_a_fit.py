import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import expit, logit

from esurge_py.analysis.decode import decode
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.api.fitted import Fitted
from esurge_py.data.histories import UNOBSERVED
from esurge_py.data.reader import read_data
from esurge_py.data.writers import format_inp
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings
from tests.helpers import EXAMPLE, design_for, find, fitted, histories, refusal, run, run_json, write
from tests.likelihood import oracle
from tests.likelihood.random_models import random_model

THREE = "111 30; 110 20; 101 15; 100 35; 011 25; 010 35;"


def saved(data, *flags):
    path = data if isinstance(data, Path) else write("d.inp", data)
    return run_json("fit", path, *flags, "--out", ".", "--name", "m", "--starts", 2)


def derived(*arguments):
    return run_json("derive", "m.json", *arguments, "--no-save")


def test_sums_and_products_of_independent_binomials():
    saved("11 30 10; 10 70 10;", "--transition", "g", "--fix", "event:nexte=1")
    result = derived(
        "a = Survival(g=1)", "b = transition(group=2)", "a - b", "prod(survival(g=1:2))", "1/-log(a)", "a^2"
    )
    va, vb = 0.21 / 100, 0.25 / 20
    values = [0.3, 0.5, -0.2, 0.15, -1 / np.log(0.3), 0.09]
    variances = [va, vb, va + vb, 0.25 * va + 0.09 * vb, va / (0.3 * np.log(0.3) ** 2) ** 2, 0.36 * va]
    assert [row["estimate"] for row in result["derived"]] == pytest.approx(values, abs=1e-5)
    assert [row["se"] ** 2 for row in result["derived"]] == pytest.approx(variances, rel=1e-3)
    assert result["covariance"][2][:2] == pytest.approx([va, -vb], rel=1e-3)
    assert np.array(derived("Survival", "--scale", "logit")["covariance"]) == pytest.approx(
        np.diag([1 / 21, 1 / 5]), abs=1e-5
    )


def test_a_product_is_estimable_where_its_factors_are_not():
    saved(THREE, "--transition", "t", "--event", "firste+nexte.t")
    alone, product = derived("Survival(t=2)", "Survival(t=2)*Detection(t=3)")["derived"]
    assert (alone["status"], alone["se"]) == ("not estimable", None)
    assert (product["estimate"], product["se"]) == pytest.approx((0.5, np.sqrt(0.25 / 110)), rel=1e-4)


def test_a_verdict_does_not_depend_on_the_units():
    saved("1100 20; 1000 35; 0100 25; 1110 0; 0001 3;", "--transition", "t", "--event", "firste+nexte")
    first, last = (derived(*(f"Survival(t={t})*{unit}" for unit in (1e-9, 1, 1e9)))["derived"] for t in (1, 3))
    assert [len({row["status"] for row in rows}) for rows in (first, last)] == [1, 1]
    assert last[0]["status"] == "not estimable"


def test_post_hoc_rows_are_not_matched_to_another_group():
    saved(EXAMPLE, "--transition", "g.t", "--transition", "f")
    table = write("x.csv", "time,group,rain\n1,2,3\n2,2,1\n3,2,4\n4,2,0.5")
    assert "not told apart" in refusal("posthoc", "m.json", "Survival(group=1)", "--covariates", table)
    assert "matches 0" in refusal("posthoc", "m.json", "Survival(group=[1])", "--covariates", table)


def test_ranges_count_every_level_and_leave_the_other_coordinates():
    fit = saved(EXAMPLE, "--transition", "g", "--transition", "f", "--intervals", "1 2 1 1 1 1 1")
    survival = np.array([find(fit["estimates"], label="Survival", group=g)["estimate"] for g in (1, 2)])
    leave, back = (find(fit["estimates"], label="Movement", from_=f)["estimate"] for f in (1, 2))

    def values(expression):
        return [row["estimate"] for row in derived(expression)["derived"]]

    assert values("prod(Survival(time=1:3))") == pytest.approx(survival**3)
    assert values("path_survival(1, 2, time=1)") == pytest.approx(survival**3)
    assert values("path_probability(1, 2, [1,2], time=1)") == pytest.approx(survival**3 * leave)
    assert values("share_alive('state 1', 2, time=3, steps=1:2, g=1)") == pytest.approx(
        [leave, leave * (2 - leave - back)]
    )


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("Survivl", "Did you mean 'Survival'?"),
        ("Survival(tim=1)", "Did you mean 'time'?"),
        ("Survival(t=3)", "no time '3'"),
        ("prod(Survival)", "say over which levels"),
        ("Survival*Detection", "different levels of time"),
        ("prod(Survival(t=[1,1]))", "listed twice"),
        ("prod(Detection(t=1:3))", "no such parameter at time 1"),
        ("log(0-1)", "comes to nan"),
        ("__import__('os')", "no meaning here"),
        ("path_survival(1,1,1,time=1)", "outside the study"),
        ("1" + "^1" * 5000, "nests past"),
    ],
    ids=range(11),
)
def test_bad_expressions(expression, message):
    saved(THREE, "--transition", "t", "--event", "firste+nexte.t")
    assert message in refusal("derive", "m.json", expression)


@pytest.mark.parametrize(("alive", "dead", "c_hat"), [(30, 70, 1), (3, 7, 2), (20, 0, 1)])
def test_profile_intervals_of_a_binomial(alive, dead, c_hat):
    saved(f"11 {alive}; 10 {dead};", "--fix", "event:nexte=1", "--c-hat", c_hat)
    (ours,), best = run_json("profile", "m.json", "--no-save")["intervals"], alive / (alive + dead)

    def excess(p):
        return 2 * (alive * np.log(best / p) + (dead and dead * np.log((1 - best) / (1 - p)))) - 3.841459 * c_hat

    assert ours["lower"] == pytest.approx(brentq(excess, 1e-9, best), abs=1e-5)
    assert ours["upper"] == pytest.approx(brentq(excess, best, 1 - 1e-9) if dead else 1, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "flag", "which"),
    [("Movement(f=1)", "--fix", "transition.2:f(1)"), ("beta(2)", "--fix-beta", "transition.1:1")],
)
def test_fixing_a_parameter_at_its_profile_limit_costs_the_cut_off(name, flag, which):
    best = saved(EXAMPLE)["deviance"]
    (interval,) = run_json("profile", "m.json", name, "--no-save")["intervals"]
    for limit in (interval["lower"], interval["upper"]):
        assert run_json("fit", EXAMPLE, flag, f"{which}={limit}", "--no-save")["deviance"] - best == pytest.approx(
            3.8415, abs=2e-3
        )


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_decoding_equals_the_enumeration_of_paths(seed):
    design, data, betas = random_model(seed)
    data, paths, probabilities = decode(fit_design(design, data, RunSettings(evaluate=True), betas))
    for row in range(len(data.count)):
        joint = oracle.path_probabilities(
            design, betas, data.events[row], data.group[row], data.covariates[row], data.removed[row]
        )
        inside = paths[row] >= 0
        assert joint[tuple(paths[row, inside])] == pytest.approx(max(joint.values()))
        expected = sum(weight * np.eye(design.patterns.states)[list(path)] for path, weight in joint.items())
        assert probabilities[row, inside] == pytest.approx(expected / sum(joint.values()), abs=1e-9)


def test_decoding_integrates_over_a_random_effect():
    fit = fitted(histories("100 1;"), RunSettings(evaluate=True), transition="i+ind", init_beta="transition:last=1.2")
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    s = expit(1.44 * z)
    alive = s / 2 * (1 - s / 2)
    assert decode(fit)[2][0, 1, 0] == pytest.approx(weights @ alive / (weights @ (alive + 1 - s)), abs=1e-6)


def test_simulated_frequencies_match_the_probabilities_of_histories():
    study = histories("1.00 40000;")
    design, betas = design_for(study, pattern="uncertain", intervals=(1, 2, 0.5)), np.linspace(-1, 1.5, 7)
    data = simulate(design, betas, study, np.random.default_rng(0)).pooled([])[0]
    expected = np.array(
        [40000 * oracle.history_probability(design, data, betas, row) for row in range(len(data.count))]
    )
    assert (data.events[:, 1] == UNOBSERVED).all()
    assert abs((data.count - expected) / np.sqrt(expected)).max() < 4


def test_simulate_from_values_and_from_a_fit():
    run(
        "simulate",
        "--releases",
        "3000 3000 0 0",
        "--init",
        "transition:i=0.8",
        "--fix",
        "event:nexte=0.4",
        "--out",
        "s.inp",
    )
    assert "Simulated data" in Path("s.inp").read_text()
    assert [row["estimate"] for row in saved(Path("s.inp"))["estimates"]] == pytest.approx([0.8, 1, 0.4], abs=0.04)
    assert run("simulate", "m.json", "--seed", 3).stdout == run("simulate", "m.json", "--seed", 3).stdout
    assert read_data(write("t.inp", run("simulate", "m.json", "--times", 0.5).stdout)).individuals == 3000


def test_the_bootstrap_tells_the_true_model_from_a_wrong_one():
    study = releases(np.array([[300] * 4 + [0]]))
    data = simulate(
        design_for(study, pattern="trap-dependence"), np.array([1.5, 1, -1]), study, np.random.default_rng(0)
    )
    p = {}
    for pattern in ("trap-dependence", "cjs"):
        run("fit", write("d.inp", format_inp(data)), "--pattern", pattern, "--out", pattern)
        result = run_json("gof", pattern, "--bootstrap", 39, "--no-save")
        p[pattern] = [row["p"] for row in result["bootstrap"]["statistics"]]
    assert p["cjs"] == [1 / 40, 1 / 40]
    assert min(p["trap-dependence"]) > 0.05
    assert find(result["events_by_occasion"], occasion=3)["observed"] == data.seen[:, 2].sum()


def test_analyses_reach_the_workbook_and_reports_and_spare_an_edited_workbook():
    saved(EXAMPLE, "--transition", "t", "--transition", "f")
    write("x.csv", "time;rain\n" + "".join(f"{t};{t * t % 5},5\n" for t in (7, 6, 5, 3, 2, 1)))
    for command in (
        ("derive", "gap = Survival(t=1)-Survival(t=2)"),
        ("derive", "Movement"),
        ("profile", "beta(1)"),
        ("decode",),
        ("gof", "--bootstrap", 5),
        ("posthoc", "Survival", "--covariates", "x.csv"),
    ):
        run(command[0], "m.json", *command[1:])
    names = {
        "Derived",
        "Derived 2",
        "Profile intervals",
        "Most likely paths",
        "U-CARE tests",
        "Bootstrap",
        "Post hoc regression",
    }
    book = openpyxl.load_workbook("m.xlsx")
    assert names <= set(book.sheetnames[11:])
    assert all(name in Path(file).read_text() for name in names - {"Derived 2"} for file in ("m.html", "m.txt"))
    assert pd.read_csv("m-states.csv").filter(like="p_").sum(axis=1).to_numpy() == pytest.approx(1)
    survival = Fitted.load(Path("m.json")).fit.reduced["estimate"][1:8]
    assert list(pd.read_excel("m.xlsx", "Post hoc data")["logit"]) == pytest.approx(logit(survival[[6, 5, 4, 2, 1, 0]]))
    book["INFO"]["D1"] = "my remark"
    book.save("m.xlsx")
    assert "has been edited" in run("derive", "m.xlsx", "Detection").stderr
    assert openpyxl.load_workbook("m.xlsx")["INFO"]["D1"].value == "my remark"
    assert len(json.loads(Path("m.json").read_text())["analyses"]) == 8


def test_predict_refuses_a_value_at_which_the_identity_link_leaves_its_range():
    write("d.inp", "11 30 0; 10 70 0; 11 60 1; 10 40 1;")
    model = ("--groups", 1, "--transition", "i+xind", "--fix", "event:nexte=1", "--link", "transition=identity")
    run("fit", "d.inp", *model, "--out", "out")
    assert " 0.90  0.11 " in run("predict", "out", "--at", "xind1=2", "--no-save").stdout
    assert "outside 0 to 1" in refusal("predict", "out", "--at", "xind1=3", "--no-save")
