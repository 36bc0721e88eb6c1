"""Files that release 0.3.0 wrote, from simulated data. Each must go on giving the numbers that it holds."""

import json
import shutil
from pathlib import Path

import pytest

import esurge_py
from tests.helpers import ROOT, run_json

FORMAT_2 = ROOT / "tests" / "output" / "format-2"
FITS = ("words", "effects", "sites", "robust", "nest", "pradel", "brownie", "popan")


@pytest.fixture(autouse=True)
def released_files(scratch_folder):
    shutil.copytree(FORMAT_2, ".", dirs_exist_ok=True)


def stored(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", FITS)
def test_a_fit_opens_whole(name):
    """Later releases may add columns, but keep every row and value."""
    esurge_py.load(f"fits/{name}.json").save("again", name)
    then, now = stored(f"fits/{name}.json"), stored(f"again/{name}.json")
    assert (now["deviance"], now["qaicc"]) == pytest.approx((then["deviance"], then["qaicc"]), abs=1e-6)
    for table in ("betas", "estimates", "random_effects", "effects", "abundance", "derived"):
        for new, old in zip(now[table], then[table], strict=True):
            for key, value in old.items():
                assert new[key] == (pytest.approx(value, 1e-4, 1e-6) if isinstance(value, float) else value), key


@pytest.mark.parametrize("name", FITS)
def test_a_workbook_reruns(name):
    then, now = stored(f"fits/{name}.json"), run_json("rerun", f"fits/{name}.xlsx", "--evaluate", "--no-save")
    assert (now["deviance"], now["qaicc"]) == pytest.approx((then["deviance"], then["qaicc"]), abs=1e-6)
    for new, old in zip(now["estimates"], then["estimates"], strict=True):
        assert (new["estimate"], new["se"] or 0) == pytest.approx((old["estimate"], old["se"] or 0), rel=1e-4)


def test_a_fit_keeps_its_analyses_when_another_is_added():
    (key, section), *_ = stored("fits/words.json")["analyses"].items()
    run_json("derive", "fits/words.json", "odds = Detection / (1 - Detection)")
    analyses = stored("fits/words.json")["analyses"]
    assert len(analyses) == 2 and analyses[key] == section


def test_a_study_resumes_without_refitting():
    now, then = run_json("select", "study.toml", "--workers", "1")["models"], stored("ranking.json")["models"]
    assert all(model["reused"] for model in now)
    assert {model["name"]: model["qaicc"] for model in now} == pytest.approx({m["name"]: m["qaicc"] for m in then})


def test_a_posterior_keeps_its_draws():
    pytest.importorskip("nutpie", reason="needs the bayes extra")
    posterior, then = esurge_py.load("posterior.json"), stored("posterior.json")["estimates"]
    assert len(posterior.draws) == 80
    assert list(posterior.estimates["estimate"]) == pytest.approx([row["estimate"] for row in then])
