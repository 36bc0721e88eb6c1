"""Nest records and known fates, from MARK's files and from tables."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from esurge_py.base.errors import InputError
from esurge_py.data.events import UNOBSERVED
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data, read_data

NESTS = "nest,found,last active,last checked,fate\n"
ANIMALS = "id,entry,exit,fate\n"


def read(text, **options):
    return parse_data(text.encode(), "file", DataOptions(**options))


def shown(data):
    return ["".join("." if event == UNOBSERVED else str(event) for event in row) for row in data.events]


def said(data):
    return " ".join(note.text for note in data.notes)


def test_mallards_give_marks_deviance(shared):
    data = read_data(shared / "families" / "mallard_nests.inp")
    survived, failed = (data.events == 1).sum(axis=1) - 1, (data.events == 2).any(axis=1)
    gap = ((data.events == 2).argmax(axis=1) - data.first - survived)[failed]

    def deviance(s):
        return -2 * (data.count @ survived * np.log(s) + data.count[failed] @ np.log(1 - s**gap))

    best = minimize_scalar(deviance, bounds=(0.5, 0.999), options={"xatol": 1e-9})
    assert best.fun == pytest.approx(1567.1159, abs=1e-4)
    assert (data.occasions, data.covariate_names) == (90, tuple("123456"))


def test_marks_nests_have_groups_and_account_for_what_is_left_out():
    text = "Nest Survival Group=1;\n2 3 5 1 2 7;\n2 2 2 1 1 8;\nnest survival group = 2 ;\n1 3 4 0 1 9;\n3 3 3 0 1 1;"
    data = read(text, occasions=6)
    assert shown(data) == ["011.2.", "111..."]
    assert (data.group.tolist(), data.count.tolist(), data.covariates.tolist()) == ([0, 1], [2, 1], [[7], [9]])
    assert data.removed.all()
    assert all(part in said(data) for part in ("line 3: 1 left out", "line 6: 1 left out", "line 5: a success ends"))
    assert not any(note.warning for note in data.notes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2 3 5 1 1;\n1 4 4 0 1;", {"records": "nest"}),
        ("FirstFound,LastPresent,LastChecked,Fate,Freq\n2,3,5,1,1\n1,4,4,0,1", {}),
        ("Date found;Last active;Last visit;Success\n2;3;5;0\n1;4;;1", {}),
        (NESTS + "a,2/5/21,3/5/21,5/5/21,Failed\nb,1/5/21,4/5/21,4/5/21,fledged", {"date_order": "dmy"}),
        (
            "a,b,c,d\n2,3,5,P\n1,4,4,H",
            {"entry": "a", "last_alive": "b", "last_check": "c", "fate": "d", "recode": ("P=dead", "others=alive")},
        ),
    ],
)
def test_every_way_of_writing_nests_gives_the_same_events(text, options):
    assert shown(read(text, **options)) == ["011.2", "1111."]


def test_seasons_that_cross_new_year_share_their_days():
    text = NESTS + "a,2020-12-30,2021-01-02,2021-01-02,0\nb,2022-01-01,2022-01-01,2022-01-03,1"
    data = read(text)
    assert (shown(data), len(data.factors["year"]), data.ids.tolist()) == (["1111.", "001.2"], 2, ["a", "b"])
    assert "day 1 is 2020-12-30, 2021-12-30" in said(data)
    assert shown(read(text, window="12-29:02-01")) == ["01111.", "0001.2"]


def test_summaries_enter_and_leave_with_their_interval():
    data = read("known fate group=1;\n10 1;\n8 0;\nknown fate group=2;\n0 0;\n5 2;")
    assert shown(data) == ["110", "120", "011", "011", "012"]
    assert (data.count.tolist(), data.removed.tolist()) == ([9, 1, 8, 3, 2], [True, False, False, False, False])


def test_an_animal_may_return():
    data = read(ANIMALS + "a,4,5,dead\na,2,3,lost signal\nb,1,3,censored\nc,1,6,alive\nd,2,2,dead", id=("id",))
    assert (shown(data), data.removed.tolist()) == (["011.20", "111000", "111111"], [False, True, False])
    assert "line 6: 1 left out" in said(data)


def test_months_count_from_their_start_and_a_new_collar_is_no_break():
    rows = "a,2021-01-01,2021-02-10,0\na,2021-02-10,2021-04-10,0\nb,2021-01-05,2021-03-01,1\nc,2021-01-01,2021-04-02,1"
    data = read(ANIMALS + rows, per="month", id=("id",))
    assert shown(data) == ["1111", "0112", "1111"]
    assert data.occasion_names == ("2021-01-01", "2021-02-01", "2021-03-01", "2021-04-01")


def test_partial_intervals_leave_simulated_survival_unbiased():
    rng, size = np.random.default_rng(1), 30_000
    entry = rng.integers(0, 40, size)
    death, censored = entry + rng.geometric(0.01, size), np.minimum(entry + rng.geometric(0.04, size), 59)
    spells = zip(entry + 1, np.minimum(death, censored) + 1, 1 * (death <= censored), strict=True)
    data = read("entry,exit,dead\n" + "\n".join(f"{a},{b},{c}" for a, b, c in spells), per="week")
    at_risk, expected = (data.events > 0).sum() - len(data.events), 1 - 0.99**7
    assert (data.events == 2).sum() / at_risk == pytest.approx(expected, abs=3 * np.sqrt(expected / at_risk))


def test_long_studies_are_by_the_week():
    assert read(f"{ANIMALS}a,2020-01-01,{date(2020, 1, 1) + timedelta(1399)},alive").occasions == 201


@pytest.mark.parametrize(
    ("text", "options", "flag"),
    [
        (NESTS + "a,1,3,7,dead\nb,1,9,9,alive", {"records": "known-fate"}, "ragged checks"),
        (NESTS + "a,1,3,7,0\nb,1,9,9,1", {}, "reversed fates"),
        (ANIMALS + "a,1,3,0\na,1,3,0", {}, "repeated animals"),
    ],
)
def test_doubts(text, options, flag):
    assert [note.flag for note in read(text, **options).notes if note.warning] == [flag]


def test_histories_beside_fates_are_still_histories():
    assert shown(read("ch,start,end,fate\n0101,2,4,0\n1100,1,2,1", groups=0)) == ["0101", "1100"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("nest survival group=1;\n1 2 3 1 1;\n4 3 5 1 1;", {}, "line 3: the last day active is before"),
        ("nest survival group=1;\n1 4 3 1 1;", {}, "line 2: the last check is before"),
        ("nest survival group=1;\n0 2 3 1 1;", {}, "line 2: the day found is before day 1"),
        ("nest survival group=1;\n1 2 3 2 1;", {}, "line 2: the fate is 2"),
        ("nest survival group=1;\n1 2 3 1 1;", {"occasions": 2}, "Raise --occasions"),
        ("nest survival group=1;\n1 2 3 1 1;", {"records": "known-fate"}, "--pattern nest"),
        ("known fate group=1;\n5 1;\n2 3;", {}, "line 3: the deaths must lie"),
        (ANIMALS + "a,1,3,dead\nb,1,4,failed\nc,1,4,lost", {}, "line 3: .* by 'failed', 'lost'"),
        (ANIMALS + "a,1,3,1\nb,1,4,2", {"recode": ("2=dead",)}, "by '1'"),
        (ANIMALS + "a,1,3,1\nb,1,4,0", {"recode": ("0=dead",)}, "by '1'"),
        ("entry,exit,fate (1=alive)\n1,3,1\n1,4,0", {}, "by '1', '0'"),
        (ANIMALS + "a,1/2/2020,3/4/2020,dead", {}, "--date-order"),
        (ANIMALS + "a,1,3,dead\na,5,6,alive", {"id": ("id",)}, "line 3: this animal died on line 2"),
        (ANIMALS + "a,1,5,alive\na,4,6,alive", {"id": ("id",)}, "line 3: this animal is still being followed"),
        ("debut,fin,sort\n1,30,mort\n2,14,vivant", {"records": "known-fate"}, "with --entry"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
