"""E-SURGE's .out, .xls, .def and .mod files, written here in their layouts for one invented model and study."""

import tomllib
from math import exp, log
from pathlib import Path

import pytest
import xlwt

from tests.helpers import refusal, run, run_json, write

DATA = "11 6 2; 10 4 8;"
BETAS = [1.0, -0.5]
# Survival is 1 / (1 + exp(-beta)) in each group, and capture is fixed to 1 at first and to 0.8 later.
AGAIN = [0.8 / (1 + exp(-beta)) for beta in BETAS]
DEVIANCE = round(-2 * (6 * log(AGAIN[0]) + 4 * log(1 - AGAIN[0]) + 2 * log(AGAIN[1]) + 8 * log(1 - AGAIN[1])), 3)
PLACE = "C:\\study\\"

# Two steps share a label, a sentence runs over two lines, and the shortcut `kind` differs between two steps.
REPORT = f"""E-SURGE V 2.2.3
Data File :{PLACE}d.inp
Number of occasions :   2
Number of groups :   2
Number of age classes :   1
~~~~~~~~
Model formula (or file) :
 For Initial State:     IS - Step 1 - (0): i
 For Transition:  phi - Step 1 - (2): kind
 For Event:     phi - Step 1 - (0): firste+kind
Init(values) 0.300000, 0.400000
Init(indices) 1,  2
Fix(values) 1.000000, 0.800000
Fix(indices) 3,  4
~~~~~~~~
# of step for initial state :1
Phrase for step 1 : i
Number of shortcuts : 1
Pattern matrix :
\t\t* \t
Name file for covariates : defaultfile
# of step for transition : 1
 Phrase for step 1 : kind
 Number of shortcuts : 1
kind -> [  [[g(1,2)]]  ]
Pattern matrix :
\ts\t*\t
\t-\t*\t
Name file for covariates :  defaultfile
# of step for encounter : 1
Phrase for step 1 : firste
+kind
Number of shortcuts : 1
kind -> [  [[nexte]]  ]
Pattern matrix :
\t* \tp \t
\t* \t- \t
Name file for covariates :  defaultfile
~~~~~~~~
Link function : logitgen
dev(PI,PHI,B) = {DEVIANCE}
c hat used for the QAIC                : 1.500000
Model type = 0(Markovian), >0(Unavailable) : 0.000000
Conditionality = 0(1st capture), 1(1st occasion), 2(Closed) : 0.000000
Beta#   1# | +1.000000000 -1.000000000 +3.000000000 +1.020000000
Beta#   2# | -0.500000000 -2.500000000 +1.500000000 +1.020000000
"""


def step_rows(heading, sentence, shortcut, pattern):
    return [
        [f"# of step for {heading}", 1],
        ["Phrase for step 1 ", sentence],
        ["Number of shorcut", 1 if shortcut else 0, " "],
        ["", "kind", shortcut] if shortcut else [],
        [" Size of pattern matrix", len(pattern), len(pattern[0])],
        *(["", *row] for row in pattern),
        ["Name file for covariates : ", "defaultfile   "],
        [" "],
    ]


WORKBOOK = {
    "INFO": [
        ["Number of occasions :", 2],
        ["Number of groups :", 2],
        ["Number of age classes : ", 1],
        ["Data File :", f"{PLACE}d.inp  "],
    ],
    "IVFV": [
        ["Fix(values) : real axis:", log(0.8 / 0.2)],
        ["Fix(indices) : real axis:", 4],
        ["Fix(values) : biological axis:", 1],
        ["Fix(indices) : biological axis:", 3],
    ],
    "Model definition": [
        *step_rows("initial state ", "i", "", ["*"]),
        *step_rows("transition : ", "kind", "[  [[g(1,2)]]  ]", ["s*", "-*"]),
        *step_rows("encounter : ", "firste+kind", "[  [[nexte]]  ]", ["*p", "*-"]),
    ],
    "Deviance": [["Link function :", " logitgen "], ["dev(PI,PHI,B) = ", DEVIANCE], ["c hat:", 1.5]],
    "Beta": [["Index", "Value"], [1, BETAS[0]], [2, BETAS[1]]],
    "Parameters": [
        ["Parameters", "From", "To", "Time", "Age", "Group", "Step"],
        *([label, 1, 1, 1, 1, group, 1] for label in ("     IS", "    phi", "    phi") for group in (1, 2)),
    ],
}


@pytest.fixture(autouse=True)
def files(scratch_folder):
    write("d.inp", DATA)
    write("m.out", REPORT.replace("\n", " \r\n"))
    book = xlwt.Workbook()
    for name, rows in WORKBOOK.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value)
    book.save("m.xls")


@pytest.mark.parametrize("name", ["m.out", "m.xls"])
def test_a_result_is_rebuilt_whole(name):
    fit = run_json("rerun", name, "--evaluate", "--no-save")
    assert fit["deviance"] == pytest.approx(DEVIANCE, abs=0.0005)
    assert ([beta["value"] for beta in fit["betas"]], fit["c_hat"]) == (BETAS, 1.5)
    assert {(row["kind"], row["label"]) for row in fit["estimates"]} == {("transition", "phi"), ("event", "phi")}


def test_a_reports_settings_are_obeyed():
    write("ages.out", REPORT.replace("age classes :   1", "age classes :   2"))
    assert run_json("rerun", "ages.out", "--evaluate", "--no-save")["model"]["age_classes"] == 2
    identity = REPORT.replace("logitgen", "identity").replace("| +1.0", "| +0.7").replace("| -0.5", "| +0.2")
    estimates = run_json("rerun", write("identity.out", identity), "--evaluate", "--no-save")["estimates"]
    assert [row["estimate"] for row in estimates if row["kind"] == "transition"] == pytest.approx([0.7, 0.2])
    assert "semi-Markov" in refusal("rerun", write("semi.out", REPORT.replace("able) : 0", "able) : 1")))


def test_a_session_gives_its_models_names_and_its_shortcuts():
    # A name (which may look like a report), four numbers, a comment, and the report.
    first = f"A\n25.1\n1.000000\n16\n2\n \n{PLACE}m.out"
    second = f"B.out\n25.1\n1.000000\n16\n2\nmy remark\n{PLACE}{write('n.out', REPORT)}"
    write("s.mod", f"2 2\n{PLACE}d.inp\n2\n{first}\n{second}\n1\nsex [  [[g(1,2)]]  ]\n")
    run("import", "s.mod")
    study = tomllib.loads(Path("study.toml").read_text())
    assert [model["name"] for model in study["models"]] == ["A", "B.out"]
    assert study["shortcuts"]["sex"] == "g(1,2)"


def test_a_definition_brings_its_shortcuts_and_covariates():
    write("x.txt", "1\n2\n2 -1\n")
    steps = {
        "INIT": "i\n0\n1 1\n*\ndefaultfile",
        "TRANSITION": f"sex*x\n1\nsex [  [[g(1,2)]]  ]\n2 2\ns *\n- *\n{PLACE}x.txt",
        "CAPTURE": "firste+nexte\n0\n2 2\n* p\n* -\ndefaultfile",
    }
    sections = "".join(f"---- {kind} ----\n1\n= STEP 1 =\n1\n{step}\n" for kind, step in steps.items())
    write("m.def", f"%%%% VERSION 3.1 %%%%\n3\n{sections}")
    # A slope of 0.5 on the values 2 and -1 gives the two betas above.
    values = ("--init-beta", "transition:1=0.5", "--fix", "event:nexte=0.8")
    fit = run_json("fit", "d.inp", "--def", "m.def", *values, "--evaluate", "--no-save")
    assert fit["deviance"] == pytest.approx(DEVIANCE, abs=0.0005)
