"""Every family against every command, on small simulated data. A cell is a checked result, or a refusal's reason."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import esurge_py as es
from esurge_py.analysis.fit_tables import tables
from esurge_py.output.plots.series import series_plots
from esurge_py.sampling import chains
from esurge_py.selection.study import read_study
from tests.helpers import refusal, run, run_json, write

SESSIONS = '--intervals "0 0 1 0 0 1 0 0"'
ROBUST = {"survival": 0.8, "emigration": 0.2, "detection": 0.6}
JOINT = {"survival": 0.7, "recovery": 0.3, "fidelity": 0.8}
NO_SESSIONS, COUPLED = "no such conditionality", "its probabilities mix"
RECOVERIES, KNOWN, CLOSED = "dead recoveries", "every fate is known", "start at first capture"


@dataclass(frozen=True)
class Case:
    """`truth` begins with the parameter that is varied. `no_...` are the reasons for refusals."""

    reading: str
    truth: dict[str, float]
    model: str = ""
    occasions: int = 4
    no_export: str = ""
    no_ucare: str = ""
    no_bootstrap: str = ""
    plots: tuple[str, ...] = ()

    @property
    def main(self):
        return next(iter(self.truth))

    @property
    def read(self):
        return shlex.split(f"--pattern {self.reading}")

    @property
    def flags(self):
        return [*self.read, *shlex.split(self.model)]

    def simulate(self, animals, out):
        values = [word for name, value in self.truth.items() for word in ("--init", f"{name}:i={value}")]
        run("simulate", *["--releases", f"{animals} " * self.occasions] * 2, *self.flags, *values, "--out", out)


def robust(name, model=""):
    return Case(f"{name} {SESSIONS}", ROBUST, model, 9, NO_SESSIONS, plots=("abundance",))


def pradel(form, value, intervals=""):
    return Case(f"pradel {intervals}", {"survival": 0.7, form: value}, f"--vary {form}=i", no_export=COUPLED)


CASES = {
    "robust": robust("robust"),
    "robust-huggins": robust("robust", "--conditioning seen"),
    "robust-2": robust("robust:2", "--conditioning seen"),
    "known-fate": Case("known-fate", {"survival": 0.8}, no_ucare=KNOWN, plots=("survival_curve",)),
    "nest": Case("nest", {"survival": 0.9}, "--period 4", 6, "", KNOWN, "cannot be compared", ("survival_curve",)),
    "burnham": Case("burnham", JOINT, no_ucare=RECOVERIES),
    "barker": Case("barker", JOINT, "--fix return:i=0", no_ucare=RECOVERIES),
    "brownie": Case("brownie", {"survival": 0.6, "recovery": 0.2}, no_export=COUPLED, no_ucare=RECOVERIES),
    "live-dead-2": Case("live-dead:2", {"survival": 0.7, "recovery": 0.3}, no_ucare=RECOVERIES),
    "recruitment": pradel("recruitment", 0.4),
    "growth": pradel("growth", 1.3, '--intervals "1 2 0.5"'),
    "seniority": pradel("seniority", 0.6),
    "huggins": Case("huggins", {"detection": 0.4}, "--vary detection=i+recapture", 5, no_ucare=CLOSED),
    "closed": Case("closed", {"detection": 0.4}, "--vary detection=i+recapture", 5, no_ucare=CLOSED),
    "popan": Case("popan", {"survival": 0.7}, no_ucare=CLOSED, plots=("population", "entries")),
    "dynamic-occupancy": Case(
        f"dynamic-occupancy {SESSIONS}",
        {"colonisation": 0.2, "extinction": 0.3, "occupancy": 0.6},
        occasions=9,
        no_ucare="for marked animals",
        plots=("occupied",),
    ),
    "occupancy": Case("occupancy", {"occupancy": 0.6}, no_ucare="for marked animals"),
}
QUICK = ("--starts", "1")
pytestmark = pytest.mark.filterwarnings("ignore")


def fit(*arguments):
    return run_json("fit", *arguments, *QUICK, "--no-save")


def row_of(document, name):
    return next(row for row in document["estimates"] if row["label"].lower() == name)


@dataclass(frozen=True)
class Saved:
    case: Case
    data: Path
    path: Path
    document: dict

    @property
    def main(self):
        return row_of(self.document, self.case.main)

    @property
    def reference(self):
        where = ",".join(f"{name}={self.main[name]}" for name in ("from", "to", "time", "age", "group"))
        return f"{self.main['label']}({where})"


@pytest.fixture(scope="module", params=CASES)
def saved(request, tmp_path_factory):
    case, folder = CASES[request.param], tmp_path_factory.mktemp("family")
    case.simulate(240 // case.occasions, data := folder / "simulated.inp")
    document = run_json("fit", data, *case.flags, *QUICK, "--c-hat", "1.5", "--out", folder, "--name", "fit")
    return Saved(case, data, folder / "fit.json", document)


def test_simulated_releases_refit_near_the_truth(saved):
    saved.case.simulate(2400 // saved.case.occasions, "large.inp")
    document = fit("large.inp", *saved.case.flags)
    for name, value in saved.case.truth.items():
        row = row_of(document, name)
        assert abs(row["estimate"] - value) < 4 * row["se"] and row["se"] < 0.05


def test_a_simulated_fit_refits_near_its_estimates(saved):
    run("simulate", saved.path, "--times", "5", "--out", "again.inp")
    again = row_of(fit("again.inp", *saved.case.flags), saved.case.main)
    assert abs(again["estimate"] - saved.main["estimate"]) < 4 * again["se"]


def test_inspect_design_and_convert(saved):
    case = saved.case
    assert run_json("inspect", saved.data, *case.read)["groups"] == 2
    assert run_json("design", saved.data, *case.flags)["free_betas"] == len(saved.document["betas"])
    for name, grouping in (("plain.inp", ()), ("table.csv", ("--group-by", "group"))):
        run("convert", saved.data, name, *case.read)
        assert fit(name, *grouping, *case.flags)["deviance"] == pytest.approx(saved.document["deviance"])


def test_a_printed_template_gives_the_model_or_says_that_it_does_not(saved):
    name = saved.case.read[1]
    told = run("template", name, "--out", "own.pat").stderr
    if "gives another model" in told:
        assert name not in ("huggins", "closed", "popan", "occupancy")
    else:
        own = fit(saved.data, "--pattern", "own.pat", *shlex.split(told.split("add: ")[1]))
        assert own["deviance"] == pytest.approx(fit(saved.data, "--pattern", name)["deviance"])


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_rerun(saved, suffix):
    again = run_json("rerun", saved.path.with_suffix(suffix), *QUICK, "--no-save")
    assert (again["deviance"], again["qaicc"]) == pytest.approx((saved.document["deviance"], saved.document["qaicc"]))


def test_derive_profile_and_decode(saved):
    result, main = es.load(saved.path), saved.main
    derived = result.derive(f"twice = 2 * {saved.reference}").iloc[0]
    assert (derived.estimate, derived.se) == pytest.approx((2 * main["estimate"], 2 * main["se"]), rel=1e-3)
    profile = result.profile(saved.reference).iloc[0]
    assert (profile.lower, profile.upper) == pytest.approx((main["lower"], main["upper"]), abs=2 * main["se"])
    states = pd.DataFrame(run_json("decode", saved.path, "--no-save")["states"])
    assert states.filter(regex="^p_").sum(axis=1).to_numpy() == pytest.approx(1)
    # No state is claimed for the column that only closes the last interval.
    closing = {"known-fate": 1, "live-dead:2": -1}.get(saved.case.read[1], 0)
    assert states.occasion.max() == saved.case.occasions + closing


def test_a_profile_of_everything_has_each_free_estimate(saved):
    profiles = es.load(saved.path).profile()
    free = [row["estimate"] for row in saved.document["estimates"] if row["status"] not in ("fixed", "unused")]
    assert list(profiles.estimate[: len(free)]) == pytest.approx(free)
    assert (profiles.lower[: len(free)] <= np.array(free) + 1e-6).all()


def test_gof(saved):
    case = saved.case
    if case.no_ucare:
        assert case.no_ucare in refusal("gof", saved.data, *case.read)
    else:
        assert ("visits are pooled" in run("gof", saved.data, *case.read).stdout) == ("robust" in case.reading)
    if case.no_bootstrap:
        assert case.no_bootstrap in refusal("gof", saved.path, "--no-save")
    else:
        text = run("gof", saved.path, "--bootstrap", "1", "--no-save").output
        assert ("U-CARE's tests are left out" in text) == bool(case.no_ucare)


def test_export(saved):
    case = saved.case
    if case.no_export:
        assert case.no_export in refusal("export", saved.path, "--out", "plain")
        return
    source = [saved.data, *case.read, "--vary", f"{case.main}={'g' if case.main == 'occupancy' else 't'}"]
    source += ["--vary", "fidelity=t"] if "fidelity" in case.truth else []
    original = run_json("fit", *source, *QUICK, "--out", ".", "--name", "varied")
    run("export", "varied.json", "--out", "plain")
    command = shlex.split(Path("plain/README.txt").read_text(encoding="utf-8").splitlines()[-1])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("plain")
        again = fit(*command[2:])
    assert (again["deviance"], again["rank"]) == pytest.approx((original["deviance"], original["rank"]), abs=1e-3)


def test_the_derived_series_are_plotted(saved):
    plots = list(series_plots(tables(es.load(saved.path)._fitted.fit)))
    assert [plot.name for plot in plots] == [f"derived-{name}" for name in saved.case.plots]
    rows = [*saved.document["derived"], *({"name": "abundance"} | row for row in saved.document["abundance"])]
    for name, plot in zip(saved.case.plots, plots, strict=True):
        (axes,) = plot.figure.axes
        highest = max(row["estimate"] or 0 for row in rows if row["name"] == name)
        assert np.nanmax(np.concatenate([line.get_ydata() for line in axes.lines])) == pytest.approx(highest)
        assert axes.get_ylim()[1] >= highest


def test_init_writes_a_study_of_the_family(saved):
    run("init", saved.data, *saved.case.read)
    study = read_study(Path("study.toml"))
    assert {model.spec.family for model in study.models} == {saved.case.read[1].partition(":")[0]}
    assert len(study.models) >= 3


def with_mass(saved):
    """The data as a table, with a covariate that has no effect."""
    run("convert", saved.data, "table.csv", *saved.case.read)
    table = pd.read_csv("table.csv", dtype={"ch": str})
    table.assign(mass=np.arange(len(table)) % 3 - 1).to_csv("mass.csv", index=False)
    return "mass.csv"


def test_predict(saved):
    flags = [with_mass(saved), *saved.case.read, "--vary", f"{saved.case.main}=i+xind(mass)"]
    if saved.case.read[1] in ("robust", "robust:2"):
        flags += ["--conditioning", "seen"]
    if saved.case.read[1] in ("closed", "popan"):
        assert "covariate" in refusal("fit", *flags)
        return
    betas = run_json("fit", *flags, *QUICK, "--out", ".", "--name", "mass")["betas"]
    slope = next(k for k, beta in enumerate(betas) if "mass" in beta["term"])
    (predicted,) = es.load("mass.json").predict({"mass": 1}).estimate
    assert predicted == pytest.approx(expit(betas[slope - 1]["value"] + betas[slope]["value"]))


@pytest.mark.slow
def test_select_ranks_averages_tests_and_resumes(saved):
    case, given = saved.case, dict(zip(saved.case.flags[::2], saved.case.flags[1::2], strict=True))
    keys = {flag[2:]: [value] if flag in ("--vary", "--fix") else value for flag, value in given.items()}
    keys |= {"period": int(keys["period"])} if "period" in keys else {}
    keys |= {"intervals": list(map(float, keys["intervals"].split()))} if "intervals" in keys else {}
    own = [sentence for sentence in keys.pop("vary", []) if not sentence.startswith(case.main)]
    base = "i+recapture" if "recapture" in case.model else "i"
    lines = [f"{key} = {json.dumps(value)}" for key, value in (keys | {"data": str(saved.data), "vary": own}).items()]
    write("study.toml", "\n".join([*lines, "c_hat = 1.5", "[grid]", f'{case.main} = ["{base}", "{base}+g"]']))
    ranking = run_json("select", "study.toml", "--workers", "1", *QUICK)
    small, large = sorted(ranking["models"], key=lambda model: model["rank"])
    assert small["qaicc"] == pytest.approx(saved.document["qaicc"])
    assert ranking["sample_size"] == saved.document["sample_size"]
    (test,) = ranking["likelihood_ratio_tests"]
    assert (test["statistic"], test["df"]) == pytest.approx(((small["deviance"] - large["deviance"]) / 1.5, 1))
    fits = [json.loads(Path("study-results", model["file"]).read_text()) for model in (small, large)]
    weights = [small["weight"], large["weight"]]
    average = next(row for row in ranking["averaged"] if row["label"].lower() == case.main)
    assert average["estimate"] == pytest.approx(np.dot(weights, [row_of(one, case.main)["estimate"] for one in fits]))
    assert len(ranking["averaged_abundance"]) == len(saved.document["abundance"])
    for row in ranking["averaged_abundance"][:1]:
        assert row["estimate"] == pytest.approx(np.dot(weights, [one["abundance"][0]["estimate"] for one in fits]))
    assert "0 models fitted, 2 reused" in run("select", "study.toml", "--workers", "1", *QUICK).stderr


@pytest.mark.slow
def test_sample(saved, monkeypatch):
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    # A new process would spend seconds on its imports.
    monkeypatch.setattr(chains, "start_pool", lambda _n, _how, *start: ThreadPoolExecutor(1, "", start[0], start[1:]))
    monkeypatch.setattr(chains, "stop_pool", ThreadPoolExecutor.shutdown)
    short = ("--chains", "1", "--warmup", "15", "--draws", "10", "--checks", "1", "--workers", "1", "--no-save")
    document = run_json("sample", saved.data, *saved.case.flags, *short)
    assert row_of(document, saved.case.main)["estimate"] == pytest.approx(
        saved.main["estimate"], abs=3 * saved.main["se"]
    )


def test_a_rate_is_shown_as_a_rate():
    CASES["growth"].simulate(60, "simulated.inp")
    flags = ["simulated.inp", "--pattern", "pradel", "--vary", "growth=t", "--fix", "growth:t(1)=1.5"]
    assert "fixed to 1.5" in run("design", *flags).stdout
    document = run_json("fit", *flags, *QUICK, "--out", ".", "--name", "fit", "--plots", "svg")
    assert "t(1) = 1.5 (rate)" in Path("fit.txt").read_text()
    assert "Initial" not in {row["label"] for row in document["estimates"]}
    assert Path("fit-plots/derived-recruitment.svg").exists()
    (axes,) = next(figure for figure in es.load("fit.json").plot() if figure.get_label() == "transition-2-by-time").axes
    assert axes.get_ylim()[1] > max(axes.lines[0].get_ydata()) >= 1.5


def test_nests_are_listed_at_the_true_ages_at_which_some_were_at_risk():
    # Found, last active, last checked, fate, count, and the age on day 1.
    records = "3 6 6 0 9 -1; 3 4 6 1 3 -1; 8 10 10 0 9 0; 8 8 10 1 2 0;".replace("; ", ";\n")
    write("nests.inp", f"Nest Survival Group=1;\n{records}")
    document = fit("nests.inp", "--pattern", "nest", "--age-at-start", "1", "--vary", "survival=i+linear(trueage)")
    assert [row["trueage"] for row in document["estimates"]] == [1, 2, 3, 7, 8]
    intercept, slope = (beta["value"] for beta in document["betas"])
    for row in document["estimates"]:
        assert row["estimate"] == pytest.approx(expit(intercept + slope * row["trueage"]))
    assert len({row["group"] for row in document["derived"]}) == 1


def test_a_study_of_two_families_says_which_sample_size_it_uses():
    CASES["burnham"].simulate(60, "simulated.inp")
    models = "".join(f'[[models]]\nname = "{name}"\npattern = "{name}"\n' for name in ("live-dead", "burnham"))
    write("study.toml", f'data = "simulated.inp"\nlive_dead = true\n{models}')
    result = run("select", "study.toml", "--workers", "1", *QUICK)
    assert f"n = {fit('simulated.inp', '--pattern', 'burnham')['sample_size']:g} live releases" in result.stdout
    assert "count the sample differently" in result.stderr


def test_what_e_surge_cannot_say_is_not_exported():
    write("returns.inp", "100010 5;\n101011 4;\n101010 9;\n")
    assert "before an animal's return" in refusal("export", "returns.inp", "--pattern", "known-fate", "--out", "plain")
    (sites := CASES["dynamic-occupancy"]).simulate(10, "sites.inp")
    flags = [*sites.read, "--vary", "detection=i+recapture", "--out", "plain"]
    assert "no word for a recapture" in refusal("export", "sites.inp", *flags)


def test_a_visit_covariate_is_predicted_and_simulated_by_its_name():
    rng = np.random.default_rng(1)
    dates = rng.normal(size=(80, 3)).round(1)
    seen = (rng.random((80, 1)) < 0.7) & (rng.random((80, 3)) < expit(dates))
    columns = {f"y{k + 1}": seen[:, k] * 1 for k in range(3)} | {f"date{k + 1}": dates[:, k] for k in range(3)}
    model = {"pattern": "occupancy", "vary": {"detection": "i+xind(date)"}, "starts": 1}
    result = es.fit(pd.DataFrame(columns), **model)
    assert result.predict({"date": 1}).estimate.to_numpy() == pytest.approx(expit(result.betas.value[1:].sum()))
    result.save(".", "fit")
    run("simulate", "fit.json", "--times", "30", "--out", "simulated.csv")
    slope = es.fit("simulated.csv", **model).betas.iloc[-1]
    assert abs(slope.value - result.betas.value.iloc[-1]) < 4 * slope.se
