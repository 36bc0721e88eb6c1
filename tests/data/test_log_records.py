"""Logs of sessions, sites, checks and resightings, and series of visit covariates, against histories made by hand."""

import datetime as dt

import numpy as np
import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data, read_data
from esurge_py.data.visits import series, series_names, without_blank_visits
from tests.data.logs import by_id, covariate, log, warnings

TRAPPED = "a,2011-05-01 b,2011-05-01 a,2011-05-03 b,2012-05-02 a,2012-05-04 a,2014-06-01"


def checks(rows, records, **options):
    data = log(rows, "ring,date,fate", state="fate", records=records, **options)
    counts = dict(data.account.rows)
    assert counts.pop("total") == sum(counts.values())
    return data


def test_dates_are_visits_within_years():
    data = log(TRAPPED, sessions="year")
    assert by_id(data) == {"a": "11011", "b": "10100"}
    assert (data.intervals, data.session_names) == ((0, 1, 0, 2), ("2011", "2012", "2014"))
    assert any("2011 (2 visits), 2012 (2 visits)" in note.text for note in data.notes)


def test_a_session_across_new_year():
    rows = "a,2011-12-30 a,2012-01-02 b,2012-07-01 a,2012-12-01 b,2013-01-05"
    data = log(rows, sessions="year", window="11-01:02-28")
    assert by_id(data) == {"a": "1110", "b": "0001"}
    assert (data.intervals, data.session_names) == ((0, 1, 0), ("2011-12", "2012-13"))
    assert "years cut at New Year" in warnings(log(rows.replace("b,2012-07-01", ""), sessions="year"))


def test_visit_numbers_start_again():
    data = log("a,2,2013 a,1,2011 b,2,2011 b,1,2013 b,3,2013", "ring,date,year", sessions="year")
    assert by_id(data) == {"a": "10010", "b": "01101"}
    assert data.intervals == (0, 2, 0, 0)
    assert (data.occasion_names[2], data.covariate_names) == ("2013_1", ())


def test_named_sessions_are_spaced_by_their_dates():
    rows = [f"{row},{name}" for row, name in zip(TRAPPED.split(), "zzzyyx", strict=True)]
    data = log(rows, "ring,date,trip", sessions="trip")
    assert (data.intervals, data.session_names) == ((0, 1, 0, 2), ("z", "y", "x"))


def test_sessions_in_the_periods(tmp_path):
    path = tmp_path / "periods.csv"
    days = ("A,2011-05-01", "A,2011-05-03", "B,2012-05-02", "B,2012-05-04", "C,2014-06-01")
    path.write_text("\n".join(["session,start,end", *(f"{day},{day[2:]}" for day in days)]))
    data = log(TRAPPED, periods=str(path))
    assert by_id(data) == {"a": "11011", "b": "10100"}
    assert (data.intervals, data.session_names) == ((0, 1, 0, 2), ("A", "B", "C"))


@pytest.mark.parametrize(("no", "yes"), [("0", "1"), ("FALSE", "TRUE"), ("no", "Yes"), ("absent", "present")])
def test_each_site_has_its_own_visits(no, yes):
    rows = f"a,2011-05-09,{yes} a,2011-05-01,{no} b,2011-05-02,{no} a,2012-05-03,NA a,2012-05-20,{no} b,2012-06-01,{no}"
    data = checks(rows, "sites", sessions="year")
    assert by_id(data) == {"a": "01.0", "b": "0.0."}
    assert (data.intervals, warnings(data)) == ((0, 1, 0), {})
    single = checks(rows, "sites")
    assert (by_id(single), single.intervals) == ({"a": "010", "b": "00."}, ())
    assert "seasons read as one" in warnings(single)


def test_sites_with_counts_and_a_covariate():
    options = {"state": "n", "records": "sites", "recode": "others=seen", "changing": "wind"}
    data = log("a,1,0,3 a,2,14,NA b,2,0,5", "ring,date,n,wind", **options)
    assert by_id(data) == {"a": "01", "b": ".0"}
    assert series(data, "wind") == [0, 1]
    assert by_id(without_blank_visits(data, ["wind"])) == {"a": "0.", "b": ".0"}


def test_sites_with_only_detections():
    data = log("a,2011-05-01 b,2011-05-02", records="sites")
    assert by_id(data) == {"a": "10", "b": "01"}
    assert "empty sites missing" in warnings(data)


@pytest.mark.parametrize("records", ["sites", "known-fate", "nest", "barker"])
def test_an_unknown_word_is_no_encounter(records):
    with pytest.raises(InputError, match="line 3: say whether 'eaten' means"):
        checks("a,1,NA a,2,eaten", records)


def test_known_fates():
    rows = (
        "a,1,alive a,5,alive b,2,alive b,3,alive b,4,dead c,1,alive c,2,alive c,3,unseen "
        "d,1,alive d,2,alive d,3,unseen d,4,alive d,5,dead e,1,alive e,2,alive e,3,unseen e,4,dead f,3,alive"
    )
    data = checks(rows, "known-fate")
    assert by_id(data) == {"a": "11111", "b": "01120", "c": "11000", "d": "11..2", "e": "11000"}
    assert data.removed.tolist() == [False, False, True, False, True]


def test_simulated_telemetry_gives_its_survival():
    random, rows = np.random.default_rng(1), []
    for animal in range(3000):
        entry, life = random.integers(6), random.geometric(0.2)
        for week in range(entry, min(entry + random.integers(2, 9), 10)):
            fate = "unseen" if week > entry and random.random() < 0.2 else "alive" if week < entry + life else "dead"
            rows.append(f"{animal},{dt.date(2020, 1, 8) + dt.timedelta(weeks=int(week))},{fate}")
            if fate == "dead":
                break
    data = checks(rows, "known-fate", per="week")
    survived, died = (data.events == 1).sum() - len(data.events), (data.events == 2).sum()
    assert abs(survived / (survived + died) - 0.8) < 3 * np.sqrt(0.16 / (survived + died))


def test_nests_of_two_southern_seasons():
    rows = (
        "a,2011-12-30,active a,2011-12-31,active a,2012-01-02,eaten "
        "b,2012-12-29,active b,2013-01-03,fledged c,2012-12-30,active"
    )
    data = checks(rows, "nest", recode="eaten=failed")
    assert by_id(data) == {"a": "011.2.", "b": "111111"}
    assert data.removed.all()
    assert (covariate(data, "year"), data.occasion_names[0]) == (["2011-12", "2012-13"], "12-29")
    with pytest.raises(InputError, match="earlier season"):
        checks(rows.replace("c,", "b,").replace("b,2012-12-29", "b,2011-12-29"), "nest", recode="eaten=failed")


def test_nests_by_numbered_days():
    assert by_id(checks("a,3,active a,6,failed b,4,active b,5,active", "nest")) == {"a": "1..2", "b": "011."}


def test_barker():
    rows = (
        "a,2011-05-01,caught a,2011-09-01,alive a,2012-05-01,caught a,2013-05-05,read a,2014-08-01,alive "
        "a,2014-09-01,dead b,2011-01-01,caught b,2013-05-01,caught b,2014-05-01,caught b,2015-01-01,alive "
        "b,2015-08-01,alive"
    )
    data = checks(rows, "barker", per="year", window="05-01:05-31", recode="read=resighted")
    assert by_id(data) == {"a": "14032", "b": "00113"}
    assert data.codes == ("0", "1", "2", "3", "4")


def test_unmarked_headings():
    text = "site,y.1,y.2,y.3,wind.1,wind.2,wind.3,cov1.1,cov1.2,cov1.3,cov2.1,cov2.2,cov2.3\n"
    text += "a,0,1,1,1,NA,2,11,12,13,14,15,16\nb,NA,NA,NA,NA,NA,NA,21,22,23,24,25,26\nc,0,0,0,1,2,0,31,32,33,34,35,36"
    data = parse_data(text.encode(), "sites.csv", DataOptions(records="sites"))
    assert series_names(data) == ["wind", "cov1", "cov2"]
    assert (series(data, "Wind"), series(data, "site")) == ([1, 2, 3], None)
    once = without_blank_visits(data, ["Wind"])
    assert [once.text(row) for row in range(3)] == ["0.1", "...", "000"]
    assert "1 visit, with 1 detection" in once.notes[-1].text
    assert without_blank_visits(once, ["wind"]) is once
    assert parse_data(text.encode(), "sites.csv", once.options).digest == once.digest


def test_crossbills(shared):
    data = read_data(shared / "families" / "crossbill.csv", DataOptions(records="sites"))
    assert (data.events.shape, warnings(data)) == ((267, 27), {})
    assert data.text(2) == "...000110000111000000001010"
    assert [data.covariate_names[k] for k in series(data, "date")][2:4] == ["date993", "date001"]
    with pytest.raises(InputError, match="--pattern occupancy, or dynamic-occupancy"):
        read_data(shared / "families" / "crossbill.csv")
