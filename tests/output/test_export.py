"""Exports, read back through the command line from their files alone, against the original. Data are simulated."""

import re
import shlex
import tomllib
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import esurge_py as es
from esurge_py.api import exporting
from esurge_py.api.inputs import read_and_design
from esurge_py.api.options import DesignOptions
from esurge_py.api.reporter import Reporter
from esurge_py.families.registry import TEMPLATES
from esurge_py.legacy.definitions import parse_shortcut_file
from tests.design.test_words import BIRDS, RAIN, STUDY, YEARS, birds
from tests.helpers import EXAMPLE, ROOT, refusal, run, run_json, write

ESURGE_WORDS = {"i", "t", "a", "c", "g", "f", "to", "firste", "nexte", "others", "x", "xind", "ind", "random", "rand"}
# These need sessions, or are refused, or keep a '.': see test_families_by_commands.py.
OWN_CASES = ("robust", "dynamic-occupancy", "pradel", "brownie", "nest")
FLAT = ("--evaluate", "--no-save", "--kernel", "numpy")


def weather(occasions=YEARS):
    rows = "".join(f"{when},{rain}\n" for when, rain in zip(occasions, RAIN, strict=True))
    return write("weather.csv", f"year,rain\n{rows}")


def exported(*arguments):
    folder = Path(mkdtemp(dir="."))
    return folder, run_json("export", *arguments, "--out", folder)


def check_plain(folder):
    files = {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}
    assert all(text.isascii() for name, text in files.items() if name not in ("README.txt", "study.toml"))
    study = tomllib.loads(files["study.toml"])
    assert not study.keys() & {"vary", "fix", "names", "factor", "age_at_marking", "steps", "lead_in", "live_dead"}
    shortcuts = parse_shortcut_file(files.get("shortcuts.txt", ""), "shortcuts")
    for phrase in [*study["initial"], *study["transition"], *study["event"], *shortcuts.values()]:
        assert set(re.findall("[A-Za-z][A-Za-z0-9]*", phrase)) <= ESURGE_WORDS | shortcuts.keys()
        assert all(
            re.fullmatch("[0-9 ,:]+", inside) for inside in re.findall(r"\b(?:[tacgfx]|to|xind)\((.*?)\)", phrase)
        )
    assert re.fullmatch(r"[-0-9. ;\n]+", files.get("data.inp", "0"))


def round_trip(data, seed=0, redundant=0, **options):
    """The original is evaluated at random betas, and exported as a fit."""
    design = read_and_design(data, DesignOptions(**options), Reporter())[1]
    rng = np.random.default_rng(seed)
    betas = [f"{beta.key}={rng.normal(0, 0.3)}" for beta in design.free_betas if beta.kind != "abundance"]
    original = es.fit(data, init_beta=betas, evaluate=True, kernel="numpy", **options)
    folder = Path(mkdtemp(dir="."))
    original.export(folder)
    check_plain(folder)
    command = (folder / "README.txt").read_text(encoding="utf-8").splitlines()[-1]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        again = run_json(*shlex.split(command)[1:], *FLAT)
    assert len(again["betas"]) == len(original.betas) - redundant
    assert again["deviance"] == pytest.approx(original.deviance, rel=1e-10)
    return folder


WORDS = [
    "sex",
    "SEX(m)",
    '"ringing site"(Île Verte north,south)',
    "age(juv,adult)",
    "g",
    "t",
    "t(1 2,3:99)",
    "a(1,2:100)",
    "c(1:2,3:9)",
    "f(alive)",
    "occasion(2011:2012,2013 2015)",
    "trueage",
    "trueage(0,1:100)",
    "trueage(50,1 2)",
    "[trueage(50,0)&sex]",
    "[sex(F)&occasion(2013)]",
    "[sex(F).t(3)+others]",
    "era",
    "era(2,1 3)",
    "t*x(rain)",
    "occasion(2012,2014)*x(rain)",
    "linear(t)",
    "linear(a)",
    "linear(trueage)",
    "xind(MASS)",
    "t(2,3)*xind(wing,mass)",
]
sentences = st.lists(st.lists(st.sampled_from(WORDS), min_size=1, max_size=2).map(".".join), min_size=1, max_size=3)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=20)
@given(
    survival=sentences,
    detection=sentences,
    effect=st.sampled_from(["", "", "+ind", "+random(sex)", "+sex.ind", "+sex(F)>ind", "+rand(xind(wing))"]),
    intervals=st.sampled_from([(), (1, 2, 1, 1, 3), (0.5, 0.5, 0.25, 2, 0.75)]),
    group_by=st.sampled_from([(), ("age",)]),
    fix=st.sampled_from([(), ("detection:last=0.4",)]),
    dots=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_random_named_model_keeps_its_betas_and_deviance(
    survival, detection, effect, intervals, group_by, fix, dots, seed
):
    table = birds(60, seed).assign(freq=[1, 2, -1] * 20, tarsus=[1.5, None] * 30, wing=np.linspace(-1, 1, 60))
    if dots:
        table["ch"] = [ch[:3] + "." + ch[4:] if ch[3] == "0" and k % 2 else ch for k, ch in enumerate(table.ch)]
    round_trip(
        table,
        seed,
        vary={"survival": "+".join(["i", *survival]) + effect},
        event="firste+nexte.t(6)+nexte.t(2:5).[i+" + "+".join(detection) + "]",
        fix=["event:nexte.t(6)=0.4"] if fix else [],
        shortcuts={"era": "occasion(2011:2012,2013,2014:2016)"},
        names={"occasions": YEARS},
        covariates=weather(),
        age_at_marking="age:juv=0,adult=1",
        intervals=intervals,
        # E-SURGE's random effects are of groups, so the column must form some.
        group_by=(*group_by, "sex") if effect == "+random(sex)" else group_by,
        nodes=5,
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in TEMPLATES if name not in OWN_CASES])
def test_every_template(name):
    family = TEMPLATES[name]
    lead_in, size = family.notation.lead_in, ":2" if name in ("multistate", "uncertain", "memory") else ""
    releases = [[40, 30, 20, 10, 10]] * (family.groups or 1)
    es.simulate(releases=releases, pattern=name + size, lead_in=lead_in).save("simulated.inp")
    data = pd.read_csv("simulated.inp", sep=r"[ ;]+", header=None, engine="python", dtype=str, skiprows=1).dropna(
        axis=1
    )
    data.columns = ["ch", *(f"freq_{g}" for g in range(1, data.shape[1]))]
    data = pd.concat([data.assign(sex="F"), data[::2].assign(sex="M")])
    options = {"pattern": name + size, "lead_in": lead_in}
    design = read_and_design(data, DesignOptions(**options), Reporter())[1]
    step = [step for step in design.steps if step.cells.step.has_parameters][-1]
    folder = round_trip(data, vary={f"{step.cells.kind}.{step.cells.number}": f"[{step.sentence}].sex"}, **options)
    assert ("abundance" in (folder / "README.txt").read_text()) == family.abundance
    assert "." not in (folder / "data.inp").read_text()


def pairs(resighted):
    rng, histories = np.random.default_rng(3), []
    for _ in range(80):
        first = rng.integers(0, 4)
        last = rng.integers(first, 4)
        alive = [t == first or (resighted and first < t <= last and rng.random() < 0.6) for t in range(4)]
        histories.append("".join(f"{int(alive[t])}{int(t == last and rng.random() < 0.4)}" for t in range(4)))
    return pd.DataFrame({"ch": histories, "sex": ["F", "M"] * 40})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("resighted", [True, False])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"vary": ["detection=sex+t", "recovery=i+linear(t)"]},
        {"vary": ["detection=0.5", "recovery=sex"]},
        {"event": "firste+nexte.[t+f]"},
        {"event": "firste+nexte.sex+nexte.ind", "nodes": 5},
    ],
)
def test_the_zeros_of_live_dead_data_are_in_the_ivfv(resighted, model):
    # Where the reference level of a sum is never sampled, one of the original's betas says nothing.
    redundant = int(("sex+t" if resighted else "t+f") in str(model))
    folder = round_trip(pairs(resighted), redundant=redundant, live_dead=True, **model)
    assert {"2   0.0", "2   1.0"} <= set((folder / "ivfv.txt").read_text().splitlines())


@pytest.mark.filterwarnings("ignore")
def test_named_steps_letters_and_first_state():
    sites = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "patterns.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    write("sites.toml", sites.replace("1 = ", "N = ").replace("2 = ", "S = ").replace("Movement", "Déplacement 2"))
    table = birds(60).assign(ch=lambda t: [ch.replace("1", "N", k % 3).replace("1", "S") for k, ch in enumerate(t.ch)])
    vary = ["survival=f(south,north)+sex", "Déplacement 2=to(north)+others"]
    folder = round_trip(table, pattern="sites.toml", vary=vary, conditioning="first-state")
    readme = (folder / "README.txt").read_text(encoding="utf-8")
    assert all(text in readme for text in ("2 = south", "1 = seen in the north", "cannot condition on the first state"))


@pytest.mark.filterwarnings("ignore")
def test_more_than_ten_events_go_into_a_headed_file():
    letters = np.random.default_rng(0).choice(list("0ABCDEFGHIJK"), (200, 3))
    table = pd.DataFrame({"ch": ["A" + "".join(row) for row in letters], "sex": ["F", "M"] * 100})
    assert (round_trip(table, vary=["survival=sex", "movement=i"]) / "data.txt").exists()


def test_a_studys_model_has_the_studys_groups_and_refits_to_the_same_minimum():
    weather()
    BIRDS.to_csv("birds.csv", index=False)
    study = write("study.toml", "c_hat = 1.5\n" + STUDY[: STUDY.index("[grid]")] + '[[models]]\nname = "flat"\n')
    ranked = {row["name"]: row for row in run_json("select", study, "--workers", 1)["models"]}
    for name, model in ranked.items():
        folder, document = exported(study, "--name", name)
        assert "  4 = M juv" in (folder / "README.txt").read_text()
        (again,) = run_json("select", folder / "study.toml", "--workers", 1, "--out", f"{name}-again")["models"]
        assert [again[key] for key in ("deviance", "qaicc")] == pytest.approx([model["deviance"], model["qaicc"]])
        assert run_json("fit", *document["fit_arguments"], *FLAT)["deviance"] == pytest.approx(document["deviance"])
    folder, document = exported(Path("study-results") / ranked["young"]["file"])
    assert f"expect a deviance of {ranked['young']['deviance']:.4f}" in " ".join(
        (folder / "README.txt").read_text().split()
    )
    assert parse_shortcut_file((folder / "shortcuts.txt").read_text(), "") == {
        "trueage1": "g(2 4).a(1)+[g(1 3)&[g(2 4).a(2)]]",
        "sex": "g(1 2,3 4)",
    }
    assert "--name" in refusal("export", study)


def test_an_identity_link_is_checked_although_its_initial_values_are_impossible():
    _, document = exported(EXAMPLE, "--link", "event=identity")
    assert document["deviance"] is None
    assert "event.1=identity" in document["fit_arguments"]


@pytest.mark.filterwarnings("ignore")
def test_a_blank_covariate_is_written_as_0_unless_the_model_needs_it():
    table = birds(60).assign(mass=lambda t: t.mass.where(t.sex == "F"))
    round_trip(table, vary="survival=sex+sex(F).xind(mass)")
    table.to_csv("birds.csv", index=False)
    assert "is blank (mass)" in refusal("export", "birds.csv", "--vary", "survival=i+xind(mass)")


def test_what_esurge_lacks_is_told_and_an_sd_starts_away_from_0():
    folder, document = exported(write("gaps.inp", "1.1 5;\n110 7;\n101 3;\n000 2;\n"), "--transition", "i+ind")
    assert ["'.'" in text for text in document["beyond_esurge"]] == [True]
    assert "000" not in (folder / "data.inp").read_text()
    again = run_json("fit", *document["fit_arguments"], *FLAT)
    assert again["betas"][1]["value"] != 0
    assert again["deviance"] == pytest.approx(document["deviance"])


@pytest.mark.filterwarnings("ignore")
def test_a_fit_with_abundance_refits_to_the_same_size():
    result = es.fit(birds(100), pattern="closed", vary="detection=sex", starts=1)
    result.export("out")
    (again,) = run_json("select", "out/study.toml", "--workers", 1)["models"]
    assert again["deviance"] == pytest.approx(result.deviance, abs=1e-4)


def test_nothing_is_overwritten():
    write("out/ivfv.txt", "mine")
    assert "would be lost" in refusal("export", EXAMPLE, "--out", "out")
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


def test_a_wrong_sentence_is_caught_before_anything_is_written(monkeypatch):
    def swapped(design, data, spell=exporting.plain_sentences):
        plain = spell(design, data)
        plain.sentences["transition"][0] = "g(2,1)"
        return plain

    monkeypatch.setattr(exporting, "plain_sentences", swapped)
    assert "same deviance" in run("export", EXAMPLE, "--vary", "survival=g", "--out", "out", status=1).stderr
    assert not Path("out").exists()


def test_a_real_esurge_run_comes_back_with_its_deviance(shared):
    ruff = shared / "esurge-runs" / "ruff"
    stored = run_json("rerun", ruff / "July_13" / "Model1.xls", "--evaluate", "--out", "fits", "--name", "ruff")
    folder, document = exported("fits/ruff.json")
    check_plain(folder)
    assert run_json("fit", *document["fit_arguments"], *FLAT)["deviance"] == pytest.approx(stored["deviance"])
