"""The states, deaths and covariates that a log's rows give, and the doubts about them."""

import math

import pytest

import esurge_py
from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.data.writers import conversion_notes
from tests.data.logs import CAPTURES, by_id, covariate, log, warnings
from tests.helpers import run_json, write

REPEATS = ["a,2011-05-01 9:00 pm,A", "a,2011-05-01 10:00,B", "a,2011-05-02,A", "a,2011-05-03,C", "a,2011-05-04,"]


@pytest.mark.parametrize(
    ("rule", "event"), [(None, "B"), ("last", "C"), ("commonest", "A"), ("unknown", "unknown"), ("c,b", "C")]
)
def test_each_rule_for_states_that_disagree(rule, event):
    data = log([*REPEATS, "a,2012-05-01,A"], "ring,date,site", state="site", per="year", repeats=rule)
    assert data.codes[data.events[0, 0]] == event
    assert data.account.lines["states_disagree"] == {"log.csv": [2, 3, 4, 5, 6]}


def test_states_are_recoded_and_choose_their_template():
    rows = "a,2011,N1, a,2012,S, a,2013,?, b,2011,n2, b,2012,S,kept c,2012,S, c,2013,S,"
    recode = ["N1,N2=north", "S=south", "?=unknown", "fate:kept=lost"]
    data = log(rows, "ring,date,site,fate", state="site", recode=recode)
    assert by_id(data) == {"a": "north south unknown", "b": "north south 0", "c": "0 south south"}
    assert data.removed.tolist() == [False, True, False]
    write("log.csv", "\n".join(["ring,date,site,fate", *rows.split()]))
    fit = esurge_py.fit("log.csv", id="ring", when="date", state="site", recode=recode, evaluate=True)
    assert "the uncertain template" in repr(fit) and "north" in repr(fit)
    with pytest.raises(InputError, match="line 3: the state is 0"):
        log("a,2011,1 a,2012,0", "ring,date,seen", state="seen")
    sites = log("a,1,1 a,2,0 b,1,0 b,2,NA", "ring,date,seen", state="seen", recode=["0=unseen", "blank=unobserved"])
    assert by_id(sites) == {"a": "10", "b": "0."}


def test_a_recovery_falls_in_the_interval_from_one_season_to_the_next():
    found = "ring,found,code\na,2012-04-30,1\nb,2012-05-01,1\nc,2012-06-02,7\nc,2012-12-01,1\nd,2013-05-01,1"
    data = log(
        "a,2011-06-01 b,2011-06-01 c,2011-06-01 d,2012-06-01",
        recoveries=write("found.csv", found),
        when=["date", "found"],
        per="year",
        window="05-01:07-31",
        recode="code:1=dead",
    )
    pairs = parse_data(b"1100 1;\n1001 1;\n1011 1;\n0010 1;", "pairs.inp", DataOptions(live_dead=True))
    assert (data.digest, data.occasion_names) == (pairs.digest, ("2011", "2012", "2013"))
    assert data.account.lines == {"after_the_end": {"found.csv": [6]}}


def test_recoveries_with_two_states_have_their_closed_form():
    write("log.csv", "ring,date,site\na,2011,N\na,2012,S\na,2012,dead\nb,2011,S")
    flags = ("--id", "ring", "--when", "date", "--state", "site", "--evaluate", "--out", "o")
    # With every probability at 1/2, and nobody seen alive at the occasion that closes the last interval.
    unseen_after_2012 = 1 / 2 + 1 / 4
    expected = {"a": 1 / 8 * 1 / 4, "b": 1 / 4 + 1 / 4 * unseen_after_2012}
    assert run_json("fit", "log.csv", *flags)["deviance"] == pytest.approx(-2 * math.log(math.prod(expected.values())))
    states = run_json("decode", "o/log.json", "--no-save")["states"]
    assert {row["id"]: row["history_probability"] for row in states} == pytest.approx(expected)
    assert [row["state_name"] for row in states if row["id"] == "a"] == ["N", "S"]


@pytest.mark.parametrize(
    ("rows", "flag", "name", "line"),
    [
        ("a,2011,F, a,2011,F,dead a,2012,F,", "seen after death", "after-death", "line 4"),
        ("a,2011,F, a,2012,F,new", "seen before marking", "before-marking", "line 2"),
        ("a,2011,F,dead", "seen before marking", "before-marking", "line 2"),
        ("a,2011,F, a,2012,M,", "sex changes", "sex-changes", "line 3"),
        ("a1,2011,F, A1,2012,F,", "similar ids", "similar-ids", "lines 2, 3"),
        ("a,,F,", "rows without a time", "no-time", "line 2"),
        ("a,2013,F, a,2071,F,", "stray occasion", "stray-time", "2071"),
    ],
)
def test_what_needs_a_look_is_flagged_until_dismissed(rows, flag, name, line):
    options = {"header": "ring,date,sex,fate", "recode": ["fate:dead=dead", "fate:new=marked"]}
    rows += " z,2011,F, z,2012,F,"
    found = warnings(log(rows, **options))
    assert list(found) == [flag] and line in found[flag]
    assert not warnings(log(rows, dismiss=name, **options))


def test_covariates_take_their_value_at_marking_or_at_each_occasion():
    rows = "a,2012,M,adult,12 a,2011,,juv,10 b,2011,F,,NA b,2013,F,adult,9"
    data = log(rows, "ring,date,sex,age,mass", changing="mass")
    assert (covariate(data, "sex"), covariate(data, "age")) == (["M", "F"], ["juv", None])
    assert [covariate(data, name) for name in data.covariate_names[:3]] == [[10, None], [12, None], [None, 9]]
    assert covariate(log(rows, "ring,date,sex,age,mass", changing="mass:carry"), "mass_2013") == [12, 9]


@pytest.mark.parametrize(
    "options",
    [
        {"transition": "i+ind", "nodes": 5},
        {"conditioning": "seen", "event": "i+ind", "nodes": 5},
        {"conditioning": "first-state", "state": "age"},
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_probabilities_of_the_histories_give_the_deviance(options):
    options = {"id": "ring", "when": "date", "per": "year", "recode": "mass:19.0,20.0=lost", **options}
    fit = esurge_py.fit(CAPTURES, starts=1, max_iterations=3, **options)
    assert -2 * fit.decode().groupby("id").history_log_probability.first().sum() == pytest.approx(fit.deviance)


@pytest.mark.parametrize("when", [("ringed", "found"), ("found", "ringed")])
def test_recoveries_that_repeat_the_ringing_date_use_their_own(tmp_path, when):
    found = tmp_path / "found.csv"
    found.write_text("ring,ringed,found\na,2011,2013\n")
    assert by_id(log("a,2011 b,2012 c,2013", "ring,ringed", when=when, recoveries=str(found)))["a"] == "1002"


def test_recoveries_that_all_have_the_ringing_date_are_doubted(tmp_path):
    found = tmp_path / "found.csv"
    found.write_text("ring,date,found\n" + "".join(f"a{k},2011,2012\n" for k in range(10)))
    rows = [f"a{k},2011" for k in range(10)]
    assert "found when marked" in warnings(log(rows, recoveries=str(found)))
    assert not warnings(log(rows, when=("date", "found"), recoveries=str(found)))


def test_deaths_in_a_column_that_is_not_read_are_doubted():
    rows, header = ["a,2011,alive", "a,2012,Found dead", "b,2012,alive"], "ring,date,status"
    assert '--recode "status:found dead=dead"' in warnings(log(rows, header))["dead read as alive"]
    data = log(rows, header, recode="status:found dead=dead")
    assert (by_id(data)["a"], warnings(data)) == ("102", {})


def test_a_question_mark_is_an_unknown_state():
    assert log("a,2011,A a,2012,? b,2011,B", "ring,date,site", state="site").codes == (
        log("a,2011,A a,2012, b,2011,B", "ring,date,site", state="site").codes
    )


@pytest.mark.parametrize("state", [(), ("n",)])
def test_a_blank_count_is_not_silently_a_detection(state):
    rows, header = "a,1,0 a,2,NA b,1,3 b,2,0", "ring,date,n"
    assert "line 3" in warnings(log(rows, header, state=state, recode="n:0=unseen"))["blanks read as seen"]
    data = log(rows, header, state=state, recode=("n:0=unseen", "n:blank=unobserved"))
    assert by_id(data) == {"a": "0.", "b": "10"}
    assert "blanks read as seen" not in warnings(data)


def test_the_sentence_for_a_changing_covariate_allows_for_a_lead_in():
    data = log("a,2011,5 a,2012,6 b,2013,7", "ring,date,mass", changing="mass:carry", lead_in=True)
    assert any("t(2_3)*xind(1:2)" in note.text for note in data.notes)


def test_rare_remarks_are_not_slips_in_a_column_of_numbers():
    data = log("a,2011,limps b,2011, c,2012,", "ring,date,remark")
    assert not any("column of numbers" in note.text for note in data.notes)


def test_converted_recoveries_name_their_template():
    data = log("a,2011,A a,2012,dead b,2012,B", "ring,date,site", state="site")
    assert any("event 3 is 'found dead'" in note.text for note in conversion_notes(data, "table"))
