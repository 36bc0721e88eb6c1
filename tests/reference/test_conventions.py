"""Conventions of E-SURGE and MARK that users' files and scripts rely on, on invented data and in closed form."""

from math import log

import numpy as np
import openpyxl
import pytest

from tests.helpers import design_for, histories, run, run_json, write

TWO_SITES = "111 3 2; 120 4 1; 202 2 5; 021 3 3; 010 6 2; 200 1 4;"


def workbook(data, *flags):
    run("fit", write("d.inp", data), *flags, "--out", "out", "--name", "m")
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook("out/m.xlsx")}


def test_parameters_run_by_from_to_time_age_group_step_and_kind():
    rows = workbook(TWO_SITES, "--transition", "a", "--transition", "f", "--age-classes", 2, "--evaluate")["Parameters"]
    # Each step's (from, to) cells, the * among them; then the times of each age class, of three occasions.
    steps = [
        ("Initial", 1, [(1, 1), (1, 2)], [[1, 2, 3]]),
        ("Survival", 1, [(1, 1), (2, 2), (1, 3), (2, 3), (3, 3)], [[1, 2], [2]]),
        ("Movement", 2, [(1, 1), (2, 1), (1, 2), (2, 2), (3, 3)], [[1, 2], [2]]),
        ("Detection", 1, [(1, 1), (2, 1), (3, 1), (1, 2), (2, 3)], [[1, 2, 3], [2, 3], [3]]),
    ]
    assert [row[:7] for row in rows[1:]] == [
        (label, *cell, time, age, group, step)
        for label, step, cells, ages in steps
        for group in (1, 2)
        for age, times in enumerate(ages, 1)
        for time in times
        for cell in cells
    ]


def test_events_have_one_age_class_more_than_transitions():
    rows = workbook("1111 3; 1010 2; 0110 4;", "--age-classes", 1, "--evaluate")["Parameters"]
    assert {row[4] for row in rows if row[0] == "Detection"} == {1, 2}


def test_the_reduced_set_has_the_first_cell_of_each_value_but_those_fixed_to_0():
    model = ("--transition", "g", "--transition", "f", "--fix", "transition.2:2=0", "--evaluate")
    rows = workbook(TWO_SITES.replace("021", "022"), *model)["Reduced Set of Parameters"]
    assert [row[:7] for row in rows[1:]] == [
        ("Initial", 1, 1, 1, 1, 1, 1),
        ("Survival", 1, 1, 1, 1, 1, 1),
        ("Survival", 1, 1, 1, 1, 2, 1),
        ("Movement", 1, 2, 1, 1, 1, 2),
        ("Detection", 1, 2, 1, 1, 1, 1),
        ("Detection", 1, 2, 2, 2, 1, 1),
    ]


@pytest.mark.parametrize(
    ("sentence", "names"),
    [
        ("g.t", "g(1).t(1) g(2).t(1) g(1).t(2) g(2).t(2)"),
        ("t.g", "t(1).g(1) t(2).g(1) t(1).g(2) t(2).g(2)"),
        ("g+t", "g(1) g(2) t(2)"),
        ("t(2,1)", "t(2) t(1)"),
    ],
)
def test_betas_run_as_written_with_the_left_factor_fastest(sentence, names):
    design = design_for(histories("111 3 2; 101 2 4;", groups=2), transition=sentence)
    assert [beta.column.label for beta in design.betas if beta.kind == "transition"] == names.split()


def test_the_workbooks_sheets_and_headings():
    book = workbook("11 30; 10 70;", "--fix", "event:nexte=1")
    assert "|".join(list(book)[:11]) == (
        "INFO|IVFV|Model definition|Deviance|Parameter Identifiability|Reduced Set of Parameters|Var-Cov|Hessian|"
        "Hessian eigenvalues|Beta|Parameters"
    )
    for name in ("Parameters", "Reduced Set of Parameters"):
        assert "|".join(book[name][0][:11]) == "Parameters|From|To|Time|Age|Group|Step|Estimates|CI-|CI+|SE "
    assert "|".join(book["Beta"][0][:5]) == "Index|Value|Cl-|Cl+|SE "
    beginnings = {
        "INFO": "Number of occ|Number of states|Number of events|Number of groups|Number of age|Version|Data File",
        "IVFV": "Fix(values) : real|Fix(indices) : real|Fix(values) : biological|Fix(indices) : biological",
        "Model definition": "# of step for initial state|Phrase for step 1|Number of shorcut|Size of pattern matrix",
        "Deviance": "Link|Explicit gradient|TOLF|TOLX|dev(PI,PHI,B)|QAIC =|Estimated model rank|c hat|Model type|Cond",
    }
    for name, labels in beginnings.items():
        for row, label in enumerate(labels.split("|")):
            assert book[name][row][0].startswith(label)


def test_the_workbooks_numbers_for_a_binomial():
    """30 of 100 survive, so the Hessian of -lnL on the logit scale is 100 x 0.3 x 0.7 = 21."""
    book = workbook("11 30; 10 70;", "--fix", "event:nexte=1", "--c-hat", 2)
    assert (book["Hessian"], book["Var-Cov"]) == ([(pytest.approx(21),)], [(pytest.approx(2 / 21),)])
    assert book["Hessian eigenvalues"] == [(None,), (pytest.approx(21),)]
    se = (2 / 21) ** 0.5
    logits = log(30 / 70) + np.array([0, -1.96, 1.96]) * se
    assert book["Beta"][1][1:5] == pytest.approx((*logits, se), abs=1e-4)
    survival, first_capture = book["Reduced Set of Parameters"][1:3]
    assert survival[7:11] == pytest.approx((*(1 / (1 + np.exp(-logits))), 0.3 * 0.7 * se), abs=1e-4)
    assert first_capture[7:11] == (1, 1, 1, 0)


def test_what_cannot_be_estimated_has_an_se_of_0_and_a_note():
    # Two occasions give only the product of survival and capture.
    estimate, lower, upper, se, note = workbook("11 30; 10 70;")["Reduced Set of Parameters"][1][7:]
    assert (lower, upper, se) == (estimate, estimate, 0)
    assert note


PHI, P = 0.8, 0.6


@pytest.mark.parametrize(
    ("record", "intervals", "probability"),
    [
        ("110 1", "1 1", PHI * P * (1 - PHI * P)),
        # A loss ends the history at its last capture.
        ("110 -1", "1 1", PHI * P),
        ("100 -1", "1 1", 1),
        # Survival is per unit of time, and capture is not.
        ("101 1", "2 0.5", PHI**2 * (1 - P) * PHI**0.5 * P),
        ("110 1", "2 0.5", PHI**2 * P * (1 - PHI**0.5 * P)),
        ("110 -1", "2 0.5", PHI**2 * P),
        # A dot says nothing.
        ("1.1 1", "1 1", PHI * PHI * P),
    ],
)
def test_marks_losses_intervals_and_dots(record, intervals, probability):
    values = ("--init", f"transition:1={PHI}", "--init", f"event:nexte={P}", "--intervals", intervals)
    fit = run_json("fit", write("d.inp", f"{record}; 011 1;"), *values, "--evaluate", "--no-save")
    other = PHI ** float(intervals.split()[1]) * P
    assert fit["deviance"] == pytest.approx(-2 * log(probability * other))
