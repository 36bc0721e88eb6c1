"""Fates in a window of the year, and nests at any time of it."""

import math
from pathlib import Path

import pytest

from tests.helpers import run, run_json, write

COLLARS = """collar,entry,exit,fate
a,2020-01-01,2021-12-31,alive
b,2020-01-01,2020-11-15,dead
c,2020-01-01,2021-04-15,dead
d,2020-01-01,2021-02-10,dead"""


def nest_records(*arguments):
    run("convert", *arguments[:1], "out.csv", *arguments[1:])
    return [",".join(line.split(",")[1:5]) for line in Path("out.csv").read_text().splitlines()[1:]]


@pytest.mark.parametrize(
    ("per", "window", "at_risk"), [("month", "03-01:05-31", 6 + 3 + 5 + 3), ("day", "04-13:04-16", 8 + 4 + 7 + 4)]
)
def test_only_the_intervals_and_deaths_in_the_window_count(per, window, at_risk):
    fit = run_json("fit", write("d.csv", COLLARS), "--per", per, "--window", window, "--no-save")
    # One death in so many intervals at risk has odds of survival of at_risk - 1.
    assert [math.exp(beta["value"]) for beta in fit["betas"]] == pytest.approx([at_risk - 1], rel=1e-4)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            "a,2020-01-01,2020-07-10,2020-07-10,hatched\nb,2020-07-01,2021-01-10,2021-01-15,failed",
            ["1,192,192,0", "183,376,381,1"],
        ),
        (
            "a,2020-01-01,2021-02-10,2021-02-10,hatched\nb,2020-07-01,2020-07-10,2020-07-15,failed",
            ["1,407,407,0", "183,192,197,1"],
        ),
    ],
)
def test_records_that_cover_the_year_are_numbered_straight_on(rows, expected):
    assert nest_records(write("d.csv", f"nest,found,last active,last checked,fate\n{rows}")) == expected


def test_a_log_of_one_seasons_nests_counts_days_from_its_first_check():
    rows = "nest,date,fate\nA,2020-04-29,active\nA,2020-05-03,failed\nB,2020-05-01,active\nB,2020-05-07,hatched"
    flags = ("--id", "nest", "--when", "date", "--state", "fate", "--records", "nest")
    assert nest_records(write("d.csv", rows), *flags) == ["1,1,5,1", "3,9,9,0"]


def test_a_window_to_28_february_keeps_a_leap_february_and_says_what_it_leaves_out():
    path = write("k.csv", "collar,entry,exit,fate\na,2020-01-01,2021-12-31,alive\nb,2020-01-01,2021-04-15,dead")
    told = run("inspect", path, "--per", "month", "--window", "12-01:02-28").output
    # January, February and December, of both years.
    assert "6 intervals" in told and "only the time within 12-01:02-28 counts" in told
