"""The .xls against E-SURGE's own, and both workbooks as R reads them."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xlrd

import esurge_py
from esurge_py.output import xls
from esurge_py.output.xlsx import Sheet, write_xlsx
from tests.helpers import EXAMPLE, design_for, histories, run, run_json, write
from tests.selection.studies import TOP, model, refitted, select
from tests.shared import shared_rows

# They record the program, its settings or the machine.
OWN_VALUES = ("Version :", "Data File :", "Explicit gradient :", "TOLF :", "TOLX :")


def cells(path):
    return {
        sheet.name: [sheet.row_values(k) for k in range(sheet.nrows)] for sheet in xlrd.open_workbook(path).sheets()
    }


def bare(row):
    """E-SURGE adds spaces to a sentence, and brackets to a shortcut, as it saves and loads them."""
    return [str(cell).strip("[ ]") for cell in row[1:]]


def in_r(package, code):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    script = write("t.R", f'if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 77)\n{code}')
    done = subprocess.run(["Rscript", script], capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip(f"needs R's {package}")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("case", shared_rows("esurge-runs/ruff/index.csv", 8))
def test_cell_by_cell_against_esurge(case, shared):
    workbook = shared / "esurge-runs" / "ruff" / case["workbook"]
    run("rerun", workbook, "--evaluate", "--xls", "--out", "out", "--name", "m")
    ours, theirs = cells("out/m.xls"), cells(workbook)
    assert [name for name in list(ours)[:11] if name in theirs] == list(theirs)
    del theirs["Parameter Identifiability"]
    for name, rows in theirs.items():
        assert np.shape(ours[name]) == np.shape(rows), name
        for our_row, row in zip(ours[name], rows, strict=True):
            assert list(map(type, our_row)) == list(map(type, row)), (name, row)
            if name in ("Parameters", "Reduced Set of Parameters", "Beta"):
                exact = len(row) if isinstance(row[1], str) else len(row) - 3
                assert our_row[:exact] == pytest.approx(row[:exact], abs=1e-6)
            elif name == "Model definition":
                assert our_row[0] == row[0]
                # A step's shortcuts may come in another order.
                is_shortcut = not row[0].strip() and len(row[1]) > 1
                assert bare(row) in map(bare, ours[name] if is_shortcut else [our_row])
            elif name in ("INFO", "IVFV", "Deviance"):
                exact = 1 if row[0] in OWN_VALUES else len(row)
                assert our_row[:exact] == pytest.approx(row[:exact], abs=0.002)


def test_a_pattern_file_gives_the_labels_of_its_own_workbook(shared):
    folder = shared / "esurge-runs" / "ruff" / "July_13"
    data = folder.parent / "HC_age_males_sat_ind_fad.inp"
    run("fit", data, "--pattern", folder / "July_13_gepat_no_t.pat", "--evaluate", "--xls", "--name", "m", "--out", ".")
    ours, theirs = ({row[0] for row in cells(path)["Parameters"]} for path in ("m.xls", folder / "Model1.xls"))
    assert ours == theirs


def test_readxl_reads_ours_as_it_does_esurges(shared):
    shutil.copy(workbook := shared / "esurge-runs" / "ruff" / "July_3_Phi" / "Model6.xls", "theirs.xls")
    run("rerun", workbook, "--evaluate", "--xls", "--out", ".", "--name", "ours")
    code = """for (sheet in c(6, 10, 11)) for (trim in c(TRUE, FALSE)) {
      both <- lapply(c("ours.xls", "theirs.xls"), readxl::read_xls, sheet = sheet, trim_ws = trim)
      values <- lapply(both, function(one) one[seq_len(ncol(one) - 3)])
      stopifnot(identical(sapply(both[[1]], class), sapply(both[[2]], class)))
      stopifnot(isTRUE(all.equal(values[[1]], values[[2]], tolerance = 1e-6)))
    }
    cat(both[[1]]$Parameters[1])"""
    assert in_r("readxl", code) == "     IS"


def test_openxlsx_reads_headings_ampersands_and_spaces():
    write_xlsx(Path("w.xlsx"), [Sheet.of("s", {"SE ": ["a&b <c>", "  IS"], "CI-": [1.5, 2]})])
    code = 'x <- openxlsx::read.xlsx("w.xlsx"); cat(names(x), x[[1]], x[[2]], sep = "|")'
    assert in_r("openxlsx", code) == "SE|CI-|a&b <c>|  IS|1.5|2"


def test_rerun_reads_it_and_later_commands_keep_it_in_step():
    fit = run_json("fit", EXAMPLE, "--xls", "--out", "out", "--name", "m")
    assert run_json("rerun", "out/m.xls", "--evaluate", "--no-save")["deviance"] == pytest.approx(fit["deviance"])
    run("fit", EXAMPLE, "--c-hat", 2, "--out", "out", "--name", "m")
    run("derive", "out/m.json", "Survival")
    assert (cells("out/m.xls")["Deviance"][7], "Derived" in cells("out/m.xls")) == (["c hat:", 2], True)


def test_an_xls_that_is_not_ours_is_never_replaced():
    theirs, result = write("out/m.xls", "E-SURGE's"), esurge_py.fit(EXAMPLE, starts=1)
    assert Path("out/m-2.xls") in result.save("out", "m", xls=True)
    for _ in range(2):
        assert result.save("out", "m")[0] == Path("out/m.json")
    assert theirs.read_text() == "E-SURGE's"


def test_a_study_adds_it_without_refitting_and_keeps_it_in_step():
    select(TOP + model("a", "i"))
    assert refitted(select("xls = true\n" + TOP + model("a", "i"))) == []
    select(TOP + model("a", "g"))
    assert cells("out/models/a.xls")["Deviance"][4][1] == pytest.approx(
        json.loads(Path("out/models/a.json").read_text())["deviance"]
    )


def test_a_sheet_past_the_limits_is_never_cut_short():
    sizes = {"tall": (65_536, 1), "too tall": (65_537, 1), "wide": (1, 256), "too wide": (1, 257)}
    sheets = [Sheet(name, bulk=list(np.ones(size).T)) for name, size in sizes.items()]
    (note,) = xls.write_xls(Path("w.xls"), sheets, design_for(histories("11 3; 10 2;")))
    found = cells("w.xls")
    assert [np.shape(rows) for rows in found.values()] == [(65_536, 1), (1, 1), (1, 256), (1, 1)]
    assert "w.xlsx" in found["too wide"][0][0]
    assert "'too tall', 'too wide'" in note.text
