"""Damaged caches, edited records, and names and workbooks that no program should have made."""

import io
import json
import os
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import esurge_py
from esurge_py.base.spreadsheets import read_sheets
from tests.helpers import EXAMPLE, ROOT, write
from tests.selection.studies import TOP, model, select

CACHED = """
import pathlib, shutil
from esurge_py.likelihood.compiling import compiled

def double(x):
    return 2 * x

def hits():
    assert (function := compiled(double))(21) == 42
    return sum(function.stats.cache_hits.values())

assert (hits(), hits()) == (0, 1)
for suffix in ("nbi", "nbc"):
    (path,) = pathlib.Path("cache").rglob(f"*.{suffix}")
    whole = path.read_bytes()
    for damaged in (b"", b"rubbish", whole[:-40], whole[:200] + bytes(100) + whole[300:]):
        path.write_bytes(damaged)
        assert (hits(), hits()) == (0, 1)
    path.unlink()
    path.mkdir()  # Not even an administrator can write over a folder.
    assert (hits(), hits()) == (0, 0)
    path.rmdir()
    hits()
print("mended")
"""


def test_a_damaged_numba_cache_is_rebuilt_and_an_unwritable_one_is_done_without():
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": "cache"}
    done = subprocess.run([sys.executable, write("c.py", CACHED)], env=environment, capture_output=True, text=True)
    assert done.stdout.strip() == "mended", done.stderr


@pytest.mark.parametrize("checksum", [True, False])
def test_an_edited_record_never_changes_the_ranking(checksum, monkeypatch):
    monkeypatch.setattr("esurge_py.selection.page.write_page", lambda *_: None)
    study = TOP + model("a", "i")
    clean, (path,) = select(study, "--workers", 1), Path("out/fits").glob("*.fit")
    record = {key: value for key, value in json.loads(path.read_text()).items() if checksum or key != "checksum"}
    judged, size = record["assessment"], len(record["betas"])
    for change in (
        {"deviance": 1.0},
        {"betas": [1e308] * size},
        {"betas": [None] * size},
        {"betas": [0]},
        {"starts": [record["starts"][0] | {"deviance": "low"}]},
        {"assessment": judged | {"rank": "two"}},
        {"assessment": judged | {"rank": 1}},
        {"assessment": judged | {"values": judged["values"] | {"se": [0]}}},
    ):
        path.write_text(json.dumps(record | change))
        again = select(study, "--workers", 1)
        assert again["models"][0]["qaicc"] == pytest.approx(clean["models"][0]["qaicc"]), change
        assert again["averaged"] == clean["averaged"], change


@pytest.mark.draws
def test_names_that_are_not_text_spoil_no_file():
    odd = ["a\uffff", "b\udcff"]
    names = {"groups": odd, "states": odd, "occasions": [f"{k}{odd[k % 2]}" for k in range(8)]}
    result = esurge_py.fit(EXAMPLE, transition=["g+t", "f"], names=names, starts=1)
    result.save("out", "".join(odd), plots=["svg"], xls=True)
    column = [row[-3:] for row in openpyxl.load_workbook("out/a_b.xlsx")["Reduced Set of Parameters"].values]
    assert {"a", "b?"} <= {cell for row in column for cell in row}
    assert {ElementTree.parse(path).getroot().tag[-3:] for path in Path("out/a_b-plots").iterdir()} == {"svg"}
    assert esurge_py.load("out/a_b.json").deviance == pytest.approx(result.deviance)


def test_one_huge_row_is_refused_before_it_is_read():
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(huge := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            row = b"<sheetData><row>" + b"<c><v>1</v></c>" * 400_000 + b"</row></sheetData>"
            target.writestr(
                name, source.read(name).replace(b"<sheetData></sheetData>", row).replace(b"<sheetData />", row)
            )
    tracemalloc.start()
    try:
        with pytest.raises(esurge_py.InputError, match="16,384 columns"):
            read_sheets(huge.getvalue(), "huge.xlsx")
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
