"""Sessions, tables of periods, states and rows of a log, in their less usual forms."""

import pytest

from esurge_py.base.errors import InputError
from tests.data.logs import by_id, covariate, log, warnings
from tests.helpers import write

DATED = "A,2020-05-01 B,2020-05-02 A,2021-05-02 C,2021-05-01 B,2023-05-01 C,2023-05-02"
BY_VISIT = {"A": "100100", "B": "010010", "C": "001001"}
NIGHTS = [f"{year},n{k},{year}-05-0{k},{year}-05-0{k}" for year in (2020, 2021, 2023) for k in (1, 2)]


def periods(*rows):
    return str(write("p.csv", "\n".join(rows)))


@pytest.mark.parametrize(
    ("sessions", "between", "unit"),
    [
        ("1 2 4", (1, 2), "unit of --sessions"),
        ("S1 S2 S10", (1, 8), "occasion"),
        ("2020-11 2020-12 2021-03", (1, 3), "month"),
        ("spring summer autumn", (1, 1), "interval"),
    ],
)
def test_with_numbered_nights_the_sessions_names_give_the_intervals(sessions, between, unit):
    a, b, c = sessions.split()
    data = log(f"A,{a},1 B,{a},2 A,{b},2 C,{b},1 B,{c},1 C,{c},2", "ring,trip,date", sessions="trip")
    assert (by_id(data), data.session_names) == (BY_VISIT, (a, b, c))
    assert data.intervals == (0, between[0], 0, between[1], 0)
    assert any(note.text.endswith(f"is per {unit}.") for note in data.notes)


def test_overlapping_sessions_keep_their_own_visits_and_are_flagged():
    rows = "A,a,2020-05-01 B,a,2020-06-02 A,b,2020-06-01 C,b,2020-06-03 B,c,2020-06-30 C,c,2020-07-02"
    data = log(rows, "ring,trip,date", sessions="trip")
    assert by_id(data) == {"A": "101000", "B": "010010", "C": "000101"}
    # The middles are 17 May, 2 June and 1 July.
    assert data.intervals == (0, 16, 0, 29, 0)
    assert "b starts on 2020-06-01, before a has ended" in warnings(data)["sessions overlap"]


def test_listed_sessions_that_are_years_may_repeat_their_visits_names():
    data = log(DATED, periods=periods("session,name,start,end", *reversed(NIGHTS)))
    assert (by_id(data), data.intervals) == (BY_VISIT, (0, 1, 0, 2, 0))
    assert data.occasion_names == ("2020_n1", "2020_n2", "2021_n1", "2021_n2", "2023_n1", "2023_n2")


def test_a_periods_name_may_follow_its_dates():
    rows = (f"{year}-05-01,{year}-05-02,{name}" for year, name in ((2020, "c"), (2021, "a"), (2023, "b")))
    data = log(DATED, periods=periods("start,end,name", *rows))
    assert by_id(data) == {"A": "110", "B": "101", "C": "011"}
    assert (data.occasion_names, data.intervals) == (("c", "a", "b"), (1, 2))


def test_a_list_of_names_may_have_a_heading():
    data = log("A,autumn B,summer A,spring B,autumn", periods=periods("occasion", "spring", "summer", "autumn"))
    assert (by_id(data), data.occasion_names) == ({"A": "101", "B": "011"}, ("spring", "summer", "autumn"))


def test_a_state_keeps_its_digit_when_a_lower_one_is_never_seen():
    data = log("A,1,1 A,2,3 B,1,3 B,3,1", "ring,date,site", state="site")
    assert data.events.tolist() == [[1, 3, 0], [3, 0, 1]]


def test_states_that_differ_in_case_are_flagged_and_the_remedy_joins_them():
    rows, header = "A,1,a A,2,A B,1,b B,3,a", "ring,date,site"
    (text,) = warnings(log(rows, header, state="site")).values()
    assert "--recode a=a" in text
    joined = log(rows, header, state="site", recode=("a=a",))
    assert (joined.events.tolist(), warnings(joined)) == ([[1, 1, 0], [2, 0, 1]], {})


@pytest.mark.parametrize(
    ("rows", "masses"), [("1,A,2020,3 2,A,2021,4 3,B,2020,5", [3, 5]), ("A,2020 A,2021,4 B,2020,5,,", [None, 5])]
)
def test_row_names_and_ragged_ends_shift_no_column(rows, masses):
    data = log(rows, "ring,date,mass")
    assert (by_id(data), covariate(data, "mass")) == ({"A": "11", "B": "10"}, masses)


def test_ids_and_measurements_may_be_recoded_to_blanks():
    rows = "A,2020,-9 A,2021,4 XX,2020,1 XX,2021,1 B,2020,5"
    data = log(rows, "ring,date,mass", recode=("ring:XX=blank", "mass:-9=blank"), changing="mass")
    assert by_id(data) == {"A": "11", "B": "10"}
    assert (covariate(data, "mass_2020"), covariate(data, "mass_2021")) == ([None, 5], [4, None])


def test_known_fates_without_the_survivors_last_checks_are_flagged():
    rows, options = "A,1,alive A,2,dead B,1,alive C,1,alive C,3,dead", {"state": "fate", "records": "known-fate"}
    assert list(warnings(log(rows, "ring,date,fate", **options))) == ["no survivors"]
    assert warnings(log(f"{rows} B,3,alive", "ring,date,fate", **options)) == {}


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("A,May A,April B,April B,June", {}, "the order of the occasions May, April, June is not known"),
        ("A,1 A,2 B,3 B,x", {}, "line 5: 'x' stands among numbered occasions"),
        ("A,2020 A,2021", {"per": "month"}, "--when holds years"),
        ("A,2020-01 A,2020-03", {"per": "day"}, "--when holds months"),
        ("A,2020 B,2020", {}, "every row falls in one occasion, 2020"),
        ("A,2020 A,2021,4", {}, "line 3: this row has more cells than the 2 columns"),
        (DATED, {"window": "05-01:06-01"}, "--window needs the length of an occasion"),
        (DATED, {"per": "day", "window": "08-01:09-01"}, "No live encounter is left"),
        (DATED, {"sessions": "year", "window": "08-01:09-01"}, "no row falls in a session"),
        (DATED, {"sessions": "year", "gaps": "unseen"}, "a period without rows is no occasion"),
    ],
)
def test_times_that_give_no_occasions_are_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        log(rows, **options)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["a,2020-05-01 10:00,2020-05-02 10:00"], "made of whole days"),
        (["a,2020-05,2020-06"], "needs a first and a last day"),
        (["a,2020-05-01,2020-05-02", "a,2021-05-01,2021-05-02"], "needs a name of its own"),
        (["session,name,start,end", *NIGHTS, "2020,n3,2024-05-01,2024-05-01"], "no session may interrupt another"),
    ],
)
def test_faulty_periods_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        log(DATED, periods=periods(*rows))


def test_listed_sessions_whose_years_fall_are_refused():
    rows = [f"{name},n{k},{y}-05-0{k},{y}-05-0{k}" for name, y in ((2022, 2020), (2021, 2021)) for k in (1, 2)]
    with pytest.raises(InputError, match="the sessions 2022, 2021 are not in order"):
        log("A,2020-05-01 A,2021-05-02", periods=str(write("p.csv", "\n".join(["session,name,start,end", *rows]))))


@pytest.mark.parametrize(("months", "is_even"), [("May June August", False), ("November January March", True)])
def test_months_by_name_are_flagged_unless_evenly_spaced(months, is_even):
    assert ("uneven intervals" not in warnings(log([f"A,{month}" for month in months.split()]))) == is_even
