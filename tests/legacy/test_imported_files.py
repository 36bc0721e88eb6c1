"""The further files that an imported model names. The data are made up."""

from pathlib import Path

import pytest

from tests.helpers import refusal, run, run_json, write

HISTORIES = "1101 5; 1010 4; 1111 3; 1000 9; 0110 4; 0101 2; 0011 5; 0010 3; 1100 6;"
DEFINITION = (
    "-----Initial-----|=STEP1=|1|i|0|1 1|*|defaultfile|"
    "-----Transition-----|=STEP1=|1|i+t*x(1)|0|2 2|y *|- *|C:\\field\\rain.txt|"
    "-----Event-----|=STEP1=|1|firste+nexte|0|2 2|* b|* -|defaultfile"
).replace("|", "\n")


@pytest.fixture(autouse=True)
def files(scratch_folder):
    write("d.inp", HISTORIES)
    write("m.def", DEFINITION)
    write("rain.txt", "1\n3\n1 5 2")


def test_external_covariates_are_found_beside_the_model_and_reach_the_study():
    run("import", "m.def", "--data", "d.inp", "--out", "sub/study.toml")
    (ranked,) = run_json("select", "sub/study.toml")["models"]
    direct = run_json("fit", "d.inp", "--covariates", "rain.txt", "--vary", "survival=i+t*x(1)", "--no-save")
    assert ranked["deviance"] == pytest.approx(direct["deviance"], abs=1e-6)


def test_a_listed_model_without_its_report_is_left_out_with_a_warning():
    write("s.mod", "1 1\nd.inp\n1\ngone\n1\n2\n3\n4\nC:\\gone.out\n0")
    assert "no E-SURGE model was found" in refusal("import", "s.mod")
    assert "lists 'gone', but gone.out is not beside it" in run("import", "s.mod", "m.def", "--data", "d.inp").stderr
    assert Path("study.toml").read_text().count("[[models]]") == 1
