"""The public Python API gives what the commands give, in Python's own terms."""

import inspect
import json
import subprocess
import sys
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import esurge_py as es
from esurge_py.api.arguments import in_python
from esurge_py.cli import main
from esurge_py.storage.studies import MODEL_KEYS
from tests.helpers import EXAMPLE, refusal, run, run_json, write

MODEL = {"transition": ["g", "f"], "event": "firste+nexte.f"}
FLAGS = ("--transition", "g", "--transition", "f", "--event", "firste+nexte.f")
ROWS = ["1101", "1110", "1000", "0110", "0101", "1011", "0011", "1100"] * 6


@pytest.fixture(scope="module")
def birds():
    """Simulated, one row a bird, with a mass and a sex."""
    rng = np.random.default_rng(0)
    return pd.DataFrame({"ch": ROWS, "mass": rng.normal(20, 2, len(ROWS)).round(2), "sex": ["F", "M", "M"] * 16})


def same(table, records, *columns):
    assert table[list(columns)].astype(object).where(table.notna(), None).to_dict("records") == [
        {name: pytest.approx(row[name]) for name in columns} for row in records
    ]


def test_the_public_names():
    errors, classes = (
        {"EsurgeError", "FitError", "InputError"},
        {"Data", "GoodnessOfFit", "Posterior", "Ranking", "Result"},
    )
    verbs = {"fit", "gof", "load", "read", "sample", "select", "simulate"}
    assert set(es.__all__) == errors | classes | verbs | {"__version__"}
    assert all(getattr(es, name).__doc__ for name in es.__all__)
    assert (Path(es.__file__).parent / "py.typed").is_file()


def test_each_flag_of_fit_is_an_argument_and_a_study_key():
    flags = {flag.name for flag in main.commands["fit"].params} - {
        "out",
        "report",
        "plots",
        "xls",
        "no_save",
        "as_json",
    }
    assert flags <= set(inspect.signature(es.fit).parameters)
    assert flags - set(MODEL_KEYS) == {"definition", "c_hat", "workers", "name"}


def test_fit_gives_what_the_command_gives_and_prints_nothing(capfd):
    calls = []
    result = es.fit(data=EXAMPLE, c_hat=2, progress=lambda *call: calls.append(call), **MODEL)
    assert (capfd.readouterr(), list(Path().iterdir())) == (("", ""), [])
    assert ("Fitting from each start", 10, 10) in calls and calls[-1][1] == calls[-1][2]
    command = run_json("fit", EXAMPLE, *FLAGS, "--c-hat", 2, "--no-save")
    assert (result.deviance, result.qaicc, result.notes) == (command["deviance"], command["qaicc"], command["notes"])
    same(result.estimates, command["estimates"], "estimate", "se", "lower", "status")
    assert list(es.load(result.save("out")[0]).betas["se"]) == pytest.approx(list(result.betas["se"]))
    assert result.save("named")[0] == Path("named/model.json")


def test_a_dataframe_is_read_as_its_csv_file_is(birds):
    birds.to_csv("birds.csv", index=False)
    filtered = birds.set_axis(np.arange(len(birds)) * 3)
    table, file = (es.fit(data, group_by="sex", transition="g+xind(mass)") for data in (filtered, "birds.csv"))
    assert table.deviance == file.deviance
    assert es.read(birds).histories[["mass", "sex"]].equals(es.read("birds.csv").histories[["mass", "sex"]])


@pytest.mark.parametrize("kind", [int, float, bool])
def test_an_array_is_animals_by_occasions(kind):
    matrix = np.array([list(map(int, row)) for row in ROWS]).astype(kind)
    expected = es.fit(write("d.inp", "".join(f"{row} 1;\n" for row in ROWS))).deviance
    forms = (matrix, matrix.tolist(), pd.DataFrame(matrix), ROWS, pd.Series(ROWS))
    assert [es.fit(form, starts=1).deviance for form in forms] == pytest.approx([expected] * len(forms))


def test_nan_in_an_array_is_an_unobserved_occasion():
    assert list(es.read([[1, np.nan, 1], [1, 0, 2], [0, 1, 1]]).histories["history"]) == ["1.1", "102", "011"]


def test_the_analyses_give_the_commands_tables_and_are_saved_with_the_result(birds):
    result = es.fit(birds, transition="i+xind(mass)")
    path = result.save("out", "birds")[0]
    asked = [
        (result.derive("twice = Survival^2"), ("derive", "twice = Survival^2"), "derived"),
        (result.predict({"mass": np.array([18, 22.5])}), ("predict", "--at", "mass=18,22.5"), "predictions"),
        (result.profile("beta(2)", level=0.9), ("profile", "beta(2)", "--level", 0.9), "intervals"),
    ]
    for table, (command, *words), key in asked:
        same(table, run_json(command, path, *words, "--no-save")[key], "estimate", "lower", "upper")
    same(result.decode(), run_json("decode", path, "--no-save")["states"], "history", "state", "p_1")
    assert all(isinstance(figure, Figure) and figure.get_label() for figure in result.plot())
    assert "analyses" not in json.loads(path.read_text())
    assert result.save()[0] == path
    assert len(json.loads(es.load(path).save("copy")[0].read_text())["analyses"]) == 4


def test_editing_a_table_does_not_change_the_result():
    result = es.fit(ROWS)
    before, table = result.estimates, result.estimates
    table.loc[0, "estimate"] = 9
    assert result.estimates.equals(before)


def test_gof_of_data_and_of_a_fit():
    command, found = run_json("gof", EXAMPLE), es.gof(es.read(EXAMPLE))
    assert (found.c_hat, found.tests.set_index("test").loc["WBWA", "df"]) == (
        command["c_hat"],
        command["tests"]["WBWA"]["df"],
    )
    result = es.fit(EXAMPLE, **MODEL)
    command = run_json("gof", result.save("out")[0], "--bootstrap", 4, "--seed", 3, "--no-save")
    same(es.gof(result, bootstrap=4, seed=3).bootstrap, command["bootstrap"]["statistics"], "observed", "ratio")


def test_simulate_gives_the_commands_data():
    values = ["transition:i=0.8", "event:nexte=0.5"]
    data = es.simulate(releases=[[40, 40, 0], [10, 0, 0]], init=values, seed=4)
    words = ("--releases", "40 40 0", "--releases", "10,0,0", "--init", values[0], "--init", values[1], "--seed", 4)
    assert data.save("s.inp").read_text() == run("simulate", *words).stdout
    with pytest.raises(es.InputError, match=r"would be lost.* with path\."):
        data.save(write("other.inp", "11 1;"))
    assert es.simulate(es.fit(data), times=2).individuals == 180
    assert es.simulate(releases=np.array([5, 5, 0])).by_occasion["new"].tolist() == [5, 5, 0]


def test_select_ranks_and_opens_its_models():
    study = write("study.toml", f'data = {json.dumps(str(EXAMPLE))}\n[grid]\ntransition = [["i", "g"], ["f"]]\n')
    ranking = es.select(study=study, c_hat=1.5, workers=1)
    same(ranking.models, run_json("select", study, "--c-hat", 1.5)["models"], "name", "qaicc", "weight")
    assert (ranking.best.qaicc, ranking.folder) == (pytest.approx(ranking.models["qaicc"][0]), Path("study-results"))
    with pytest.raises(es.InputError, match="Did you mean 'T1"):
        ranking["T1(h)"]


@pytest.mark.slow
def test_a_script_without_a_main_guard_can_sample():
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    script = f"""
import esurge_py as es
posterior = es.sample({ROWS}, chains=2, warmup=40, draws=30, checks=3, workers=1)
again = es.load(posterior.save("out")[0])
assert again.draws.equals(posterior.draws) and "<table" in again._repr_html_()
print(type(again).__name__, again.draws.shape, len(again.derive("Survival")))
"""
    done = subprocess.run([sys.executable, write("script.py", script)], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("Posterior (60, 2) 1\n", "")


def test_results_show_in_a_notebook_with_the_users_text_as_text(birds):
    result = es.fit(birds.replace("F", "<b>F</b>"), group_by="sex", transition="g", name="<i>")
    for page in (shown._repr_html_() for shown in (result, es.read(birds), es.gof(birds))):
        assert "<table" in page and "<b>" not in page and "<i>" not in page
    assert "&lt;b&gt;F" in result._repr_html_()


def test_an_error_names_the_argument_in_python_and_the_flag_on_the_command_line():
    with pytest.raises(es.InputError, match=r"Add lead_in=True\.$"):
        es.fit(EXAMPLE, pattern="closed-behaviour")
    assert "Add --lead-in." in refusal("fit", EXAMPLE, "--pattern", "closed-behaviour")
    with pytest.raises(es.InputError, match="^max_iterations must be a whole number, 1 or more, not 'many'"):
        es.fit(EXAMPLE, max_iterations="many")
    assert "--max-iterations must be" in refusal("fit", EXAMPLE, "--max-iterations", 0)
    with pytest.raises(es.InputError, match="^groups has no effect"):
        es.fit(es.read(EXAMPLE), groups=1)
    with pytest.raises(TypeError, match="Did you mean 'transition'"):
        es.fit(EXAMPLE, transitions="t")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("give --groups 2, or --group-by sex.", 'give groups=2, or group_by="sex".'),
        ("use --conditioning seen, or --abundance.", 'use conditioning="seen", or abundance=True.'),
        ("Give --intervals '1 1 5' or --def.", 'Give intervals="1 1 5" or definition.'),
        ('Give --intervals "1 1 5", or --vary detection=0.', 'Give intervals="1 1 5", or vary="detection=0".'),
        ("--fix survival:i=0.5 --recode 0=unseen: no", 'fix="survival:i=0.5" recode="0=unseen": no'),
        ("""Give --vary "survival='age'+t".""", """Give vary="survival='age'+t"."""),
        ("Raise --max-iterations or --nodes; give --event once", "Raise max_iterations or nodes; give event once"),
        ("the name 'a--groups' and --unknown stay", "the name 'a--groups' and --unknown stay"),
    ],
)
def test_flags_become_arguments(message, expected):
    assert in_python(message) == expected


def test_bad_input_raises_and_doubtful_input_warns():
    with pytest.raises(es.InputError, match="no such file"):
        es.fit("missing.inp")
    with pytest.raises(es.InputError, match="not dict"):
        es.fit({"ch": ROWS})
    with pytest.warns(UserWarning, match="others") as caught:
        result = es.fit(EXAMPLE, transition=["t(1)", "f"])
    assert caught[0].filename == __file__
    assert any("others" in note for note in result.derive("Survival").attrs["notes"])


def test_tables_of_covariates_may_be_dataframes():
    weather = pd.DataFrame({"time": range(1, 8), "rain": [0.3, -1, 0.8, 1.5, -0.4, 0.1, 2]})
    weather.to_csv("weather.csv", index=False)
    model = {"vary": "survival=i+t*x(rain)", "starts": 1}
    assert (
        len({es.fit(EXAMPLE, covariates=c, **model).deviance for c in (weather.set_index("time"), "weather.csv")}) == 1
    )
    result = es.fit(EXAMPLE, vary="survival=t", starts=1)
    pd.testing.assert_frame_equal(
        result.posthoc("Survival(from=1)", weather), result.posthoc("Survival(from=1)", "weather.csv")
    )


def test_arguments_of_the_wrong_kind_are_named(birds):
    result = es.fit(birds, transition="i+xind(mass)", starts=1, intervals=iter(["1", 2, "1"]))
    slips = {
        "each covariate": lambda: result.predict(birds[["mass"]]),
        "^at must": lambda: result.predict(10),
        "^parameters must": lambda: result.profile(1),
        "level must": lambda: result.profile(level="0.9"),
        "^alpha must": lambda: result.posthoc("Survival", birds, backward=True, alpha=5),
        "^plots must": lambda: result.save("out", plots=True),
        "^progress must": lambda: es.fit(birds, progress=True),
        "^path must": lambda: es.load(None),
        "^group_by has no effect": lambda: es.fit(es.read(birds), group_by="sex"),
    }
    for message, slip in slips.items():
        with pytest.raises(es.InputError, match=message):
            slip()
    result.save("out")
    assert result.save(name="other")[0] == Path("out/other.json")


def test_no_part_of_a_table_is_dropped_on_the_way_in():
    table = pd.DataFrame({"ch": ["101", "110", "111", "011"], "freq": [3, -4, 2, 5], "sex": list("FFMM")})
    data = es.read(table)
    for same_data in (table.set_index(["freq", "sex"]), table.set_index("ch")["freq"], data.histories):
        assert es.read(same_data).histories["count"].tolist() == [3, -4, 2, 5]
    masked = np.ma.masked_equal([[1, 9, 1], [1, 1, 0], [0, 1, 1]], 9)
    for options in ({}, {"occasions": 3, "groups": 0}):
        assert es.read(masked, **options).histories["history"][0] == "1.1"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.profile(level=2), "level must be a number from 0.5 to 0.9999, not 2"),
        (lambda result: result.derive("Survival", scale="log"), 'scale must be one of "probability", "logit"'),
        (lambda result: result.posthoc("Survival", "x.csv", alpha=-1), "alpha must be a number from 0 to 1, not -1"),
        (lambda result: result.posthoc("Survival", None), "covariates must be a path"),
        (lambda result: result.save("out", report="no"), "report must be true or false"),
        (lambda result: result.save("out", plots=["jpg"]), 'plots must be a list of any of "png", "svg", "pdf"'),
        (lambda result: result.posthoc("Survival", "x.csv", ridge=-1), "ridge must be a number, 0 or more, not -1"),
        (lambda result: es.select("study.toml", starts=0), "starts must be a whole number from 1"),
        (lambda result: es.simulate(result, times=0), "times must be a number above 0, up to"),
        (lambda result: es.read(ROWS).save(3), "path must be a path"),
    ],
)
def test_a_bad_argument_of_an_analysis_is_named(call, message):
    with pytest.raises(es.InputError, match=f"^{message}"):
        call(es.fit(ROWS, starts=1))


def test_a_repeated_flag_is_a_list_in_python():
    said = in_python("Give --recode TRUE=seen --recode FALSE=unseen, or use 'esurge derive'.")
    assert said == 'Give recode=["TRUE=seen", "FALSE=unseen"], or use derive().'


def test_progress_reaches_its_total():
    result, last = es.fit(ROWS, starts=1), {}
    result.profile(progress=lambda task, done, total: last.update({task: (done, total)}))
    es.gof(result, bootstrap=3, progress=lambda task, done, total: last.update({task: (done, total)}))
    assert last == {"Profiling": (2, 2), "Refitting simulated data": (3, 3)}


def test_a_ranking_lists_its_models_best_first():
    write("study.toml", f'data = {json.dumps(str(EXAMPLE))}\nstarts = 1\n[grid]\nsurvival = ["i", "g"]')
    ranking = es.select("study.toml", workers=1)
    assert list(ranking) == list(ranking.models["name"]) and "survival(g)" in ranking and "other" not in ranking


def test_a_huge_ridge_gives_ordinary_least_squares():
    result = es.fit(EXAMPLE, vary="survival=t", starts=1)
    logits, rain = result.derive("Survival(from=1)", scale="logit")["estimate"], [0.3, -1, 0.8, 1.5, -0.4, 0.1, 2]
    table = result.posthoc("Survival(from=1)", pd.DataFrame({"rain": rain}), ridge=1e12)
    assert list(table["estimate"]) == pytest.approx(np.polyfit(rain, logits, 1)[::-1])


def test_each_flag_of_select_is_an_argument():
    flags = {flag.name for flag in main.commands["select"].params} - {"as_json"}
    assert flags == set(inspect.signature(es.select).parameters) - {"progress"}
    assert flags == set(get_type_hints(es.select)) - {"progress", "return"}


@pytest.mark.parametrize("argument", ["group_by", "factor", "id"])
def test_every_argument_finds_a_column_by_the_same_spellings(birds, argument):
    birds = birds.rename(columns={"sex": "Adult sex"})
    exact, loose = (es.read(birds, **{argument: name}).histories for name in ("Adult sex", "adult_sex"))
    pd.testing.assert_frame_equal(exact, loose)
    with pytest.raises(es.InputError, match="Did you mean 'Adult sex'"):
        es.read(birds, **{argument: "adult sx"})


@pytest.mark.parametrize("typed", ["Left leg", "LEFT LEG", "left_leg"])
def test_repeated_animals_are_noticed_however_their_column_is_spelt(typed):
    rows = pd.DataFrame({"ch": ROWS, "Left leg": [f"R{k % 23}" for k in range(len(ROWS))]})
    assert any("'R0' comes again in 'Left leg'" in note for note in es.read(rows, id=typed).notes)
