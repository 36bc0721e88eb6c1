"""Files that are open elsewhere, runs that are killed or overlap, and readers that go away."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest

import esurge_py
from esurge_py.base.files import write_text
from esurge_py.base.filesets import changing
from esurge_py.output.fit_files import FitOutput
from tests.helpers import ROOT, run, write
from tests.selection.studies import TOP, model

FIT = ("fit", "d.inp", "--out", "out", "--starts", 1)
USUAL = ["d.json", "d.txt", "d.xlsx"]


@pytest.fixture(autouse=True)
def data():
    write("d.inp", "111 30; 110 20; 101 15; 100 35; 011 25; 010 35;")


@pytest.fixture
def held(monkeypatch):
    """The names in this set behave as open files do on Windows."""
    names = set()

    def guarded(real):
        def call(*paths, **keywords):
            if any(Path(path).name in names and Path(path).exists() and ".partial" not in str(path) for path in paths):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **keywords)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return names


def listed(folder="out"):
    return sorted(path.name for path in Path(folder).iterdir())


def c_hat(workbook):
    return openpyxl.load_workbook(workbook)["Deviance"]["B8"].value


def stored(path="out/d.json"):
    return json.loads(Path(path).read_text())


def test_an_open_workbook_is_saved_beside_and_the_next_run_repairs_it(held):
    run(*FIT)
    held.add("d.xlsx")
    for value in (2, 3):
        assert "d.new.xlsx" in run(*FIT, "--c-hat", value).stderr
        assert (c_hat("out/d.xlsx"), c_hat("out/d.new.xlsx"), stored()["c_hat"]) == (1, value, value)
    held.add("d.new.xlsx")
    assert "d.new2.xlsx" in run(*FIT, "--c-hat", 4).stderr
    held.clear()
    assert "Warning" not in run("report", "out/d.json").stderr
    assert (listed(), c_hat("out/d.xlsx")) == (["d.html", *USUAL], 4)


def test_edits_saved_in_the_open_workbook_are_kept(held):
    run(*FIT)
    held.add("d.xlsx")
    run(*FIT, "--c-hat", 2)
    book = openpyxl.load_workbook("out/d.xlsx")
    book["INFO"]["D1"] = "mine"
    book.save("out/d.xlsx")
    held.clear()
    assert "has been edited" in run("report", "out/d.json").stderr
    assert (openpyxl.load_workbook("out/d.xlsx")["INFO"]["D1"].value, c_hat("out/d.new.xlsx")) == ("mine", 2)


def test_analyses_add_up_while_every_file_is_open(held):
    run(*FIT)
    held.update(USUAL)
    for name in "ab":
        assert "edited" not in run("derive", "out/d.json", f"{name} = beta(1)").stderr
    held.clear()
    run("decode", "out/d.json")
    assert (listed(), len(stored()["analyses"])) == (["d-states.csv", "d.html", *USUAL], 3)


@pytest.mark.draws
def test_select_goes_on_past_open_files(held):
    select = ("select", write("s.toml", TOP + model("a", "i")), "--out", "out", "--workers", 1)
    run(*select, "--plots", "pdf")
    names = {"a.xlsx", "ranking.xlsx", *listed("out/report-plots")}
    before = sorted(Path("out").rglob("*"))
    held.update(names)
    told = run(*select, "--c-hat", 2).stderr
    assert all(name in told for name in ("a.new.xlsx", "ranking.new.xlsx", ".new.pdf"))
    assert "c-hat 2" in Path("out/report.html").read_text(encoding="utf-8")
    held.clear()
    assert "0 models fitted" in run(*select, "--c-hat", 2).stderr
    assert (sorted(Path("out").rglob("*")), c_hat("out/models/a.xlsx")) == (before, 2)


def test_a_set_that_cannot_be_written_changes_nothing_and_keeps_the_fit(monkeypatch):
    run(*FIT)
    monkeypatch.setattr(FitOutput, "text", lambda *_: (_ for _ in ()).throw(MemoryError))
    assert "d-2.json" in run(*FIT, "--c-hat", 2, status=1).stderr
    assert (listed(), stored()["c_hat"], c_hat("out/d.xlsx")) == (["d-2.json", *USUAL], 1, 1)
    assert esurge_py.load("out/d-2.json").c_hat == 2


def test_a_run_killed_between_two_files_is_completed_by_the_next():
    script = """
import os, pathlib
from esurge_py.base.files import write_text
from esurge_py.base.filesets import changing
with changing(out := pathlib.Path("out")) as files:
    for name in "ab":
        write_text(files.staged(out / name), "new")
    real = os.replace
    os.replace = lambda source, target: os._exit(9) if pathlib.Path(target).name == "b" else real(source, target)
"""
    write("out/a", "old"), write("out/b", "old")
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}).returncode == 9
    with changing(Path("out")):
        assert [Path("out", name).read_text() for name in "ab"] == ["new", "new"]
    assert listed() == ["a", "b"]


def test_runs_on_one_folder_take_turns():
    def count(_):
        with changing(Path("out")) as files:
            write_text(files.staged(path), str(int(path.read_text()) + 1))

    path = write("out/n", "0")
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count, range(60)))
    assert (path.read_text(), listed()) == ("60", ["n"])


def test_overlapping_analyses_lose_nothing_and_never_join_another_fit():
    run(*FIT)
    late = esurge_py.load("out/d.json")
    run(*FIT, "--c-hat", 2)
    first, second = esurge_py.load("out/d.json"), esurge_py.load("out/d.json")
    for name, result in {"a": first, "b": second, "c": late}.items():
        result.derive(f"{name} = beta(1)")
        result.save()
    found = [(one["c_hat"], len(one["analyses"])) for one in (stored(), stored("out/d-2.json"))]
    assert found == [(2, 2), (1, 1)]


def test_a_closed_pipe_loses_nothing():
    reader, writer = os.pipe()
    os.close(reader)
    for words, errors in ((FIT, writer), (("decode", "out/d.json"), subprocess.PIPE)):
        command = [sys.executable, "-m", "esurge_py", *map(str, words)]
        done = subprocess.run(command, stdout=writer, stderr=errors, env=os.environ | {"PYTHONPATH": str(ROOT)})
        assert done.returncode == 0
    os.close(writer)
    assert done.stderr.startswith(b"Saved")
    assert listed() == ["d-states.csv", "d.html", *USUAL]
