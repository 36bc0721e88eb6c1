"""The slips of a first day, and the sentences that a newcomer would paste into a paper. The data are made up."""

from pathlib import Path

import numpy as np
import pytest

from tests.helpers import find, refusal, run, run_json, write

HISTORIES = "1111 12; 1110 18; 1101 9; 1100 25; 1011 8; 1010 11; 1001 4; 1000 70; 0111 20; 0110 22; 0101 9; 0100 60;"
TRUE_AGE = ("--age-at-marking", 3, "--vary", "survival=trueage(3,4:100)")


def saved(*flags, name="m", data=HISTORIES):
    return run_json("fit", write("d.inp", data), *flags, "--out", "out", "--name", name, "--starts", 1)


def derived(*expressions):
    return run_json("derive", "out/m.json", *expressions, "--no-save")["derived"]


def page(*flags, data=HISTORIES):
    saved(*flags, "--report", data=data)
    return Path("out/m.html").read_text(encoding="utf-8")


def test_true_age_picks_the_row_that_the_table_shows():
    saved(*TRUE_AGE)
    young, old = (row["estimate"] for row in derived("Survival"))
    found = derived(*(f"Survival(trueage={age})" for age in (3, 4, 9)))
    assert young != pytest.approx(old)
    assert [row["estimate"] for row in found] == pytest.approx([young, old, old])
    assert "Use one of 3, 4" in refusal("derive", "out/m.json", "Survival(trueage=1)")
    assert "has no trueage" in refusal("derive", "out/m.json", "Detection(trueage=4)")
    assert "counts from marking" in run("derive", "out/m.json", "Survival").stdout


def test_a_life_expectancy_has_the_limits_that_survival_implies():
    saved("--vary", "survival=a(1,2:9)")
    rows = derived("s = Survival(age=2)", "life = -1 / log(s)", "hazard = -log(s)")
    survival, life, hazard = (find(rows, name=name) for name in ("s", "life", "hazard"))
    logs = np.log([survival["lower"], survival["upper"]])
    assert [life["lower"], life["upper"]] == pytest.approx(-1 / logs)
    assert [hazard["upper"], hazard["lower"]] == pytest.approx(-logs)


def test_limits_are_not_carried_through_two_parameters_or_a_turning_point():
    saved("--vary", "survival=a(1,2:9)")
    middle = derived("Survival(age=2)")[0]["estimate"] + 0.01
    rows = derived("Survival(age=2) - Survival(age=1)", f"(Survival(age=2) - {middle})^2", "2 + 2")
    assert "transformed" not in [row["interval"] for row in rows]


def test_a_life_expectancy_is_positive_where_survival_may_be_1():
    saved(data="111 6; 110 2; 101 3; 100 2; 011 3; 010 2;")
    survival, life = derived("s = Survival", "life = -1 / log(s)")
    assert survival["upper"] == pytest.approx(1, abs=1e-3)
    assert life["lower"] == pytest.approx(-1 / np.log(survival["lower"]))


@pytest.mark.parametrize(
    ("expression", "remedy"), [("ln(Survival)", "logarithm is log"), ("mean(Survival)", "mean(Survival(time=all))")]
)
def test_a_slip_in_an_expression_says_what_to_type(expression, remedy):
    saved("--vary", "survival=t")
    assert remedy in refusal("derive", "out/m.json", expression)


def test_a_column_called_age_is_hinted_once():
    table = write("d.csv", "ch,age\n" + "111,1\n110,2\n101,3\n100,4\n011,5\n010,6\n" * 5)
    run("fit", table, "--out", "out", "--name", "m", "--starts", 1)
    hinted = refusal("derive", "out/m.json", "Survival(zzz=1)").partition(" Use ")[2].partition(".")[0]
    assert hinted.split(", ").count("age") == 1


def test_year_in_a_sentence_points_to_t():
    assert "i+random(t)" in refusal("fit", write("d.inp", HISTORIES), "--vary", "survival=year")


def test_deriving_from_the_wrong_place_names_the_right_one():
    saved()
    saved(name="other")
    message = refusal("derive", "out", "Survival")
    assert "other.json" in message
    assert "best model" not in message
    assert "whales-results" in refusal("derive", write("whales.toml", "format = 1"), "Survival")


def test_a_page_names_events_as_its_tables_do():
    text = page()
    assert "recorded as 1" in text
    assert "code 0" not in text


@pytest.mark.parametrize(
    ("flags", "said", "unsaid"),
    [
        (("--pattern", "occupancy"), "held 268 sites", "N ordered states"),
        (("--pattern", "dynamic-occupancy", "--intervals", "0 1 0"), "held 268 sites", "held 268 individuals"),
        (("--pattern", "closed"), "Abundance was a parameter", "hidden classes"),
        (("--pattern", "huggins"), "Horvitz and Thompson", "hidden classes"),
        (("--vary", "survival=i+random(t)"), "uncertainty in the SDs", "splines"),
    ],
)
def test_the_statement_of_method_is_of_this_model(flags, said, unsaid):
    text = page(*flags)
    assert said in text
    assert unsaid not in text


def test_the_statement_of_method_owns_up_to_too_few_draws():
    pytest.importorskip("nutpie")
    short = ("--chains", 2, "--warmup", 50, "--draws", 50)
    run("sample", write("d.inp", HISTORIES), *short, "--report", "--out", "out", "--name", "m")
    assert "The fit was flagged: " in Path("out/m.html").read_text(encoding="utf-8")
