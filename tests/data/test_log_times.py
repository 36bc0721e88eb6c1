"""A log's dates and occasions, against histories that the tests write out or simulate."""

import csv
import datetime as dt
import io
import math

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import esurge_py
from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from tests.data.logs import CAPTURES, YEARLY, by_id, log, warnings
from tests.helpers import run, run_json, write

FORMS = {
    "%Y-%m-%d": None,
    "%Y%m%d": None,
    "%Y-%m-%dT10:15:00Z": None,
    "%d %b %Y": None,
    "%B %d, %Y 3:05 PM": None,
    "%d-%b-%y": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%y 08:30": "dmy",
    "%m/%d/%Y": "mdy",
    "excel": None,
}


def written(day, form):
    return f"{(day - dt.date(1899, 12, 30)).days}.25" if form == "excel" else day.strftime(form)


@given(
    histories=st.dictionaries(
        st.from_regex(r"[0-9][0-9E]{0,3}", fullmatch=True),
        st.text("0ABC", min_size=5, max_size=5).filter(lambda history: history != "00000"),
        max_size=12,
    ),
    form=st.sampled_from(list(FORMS)),
    separator=st.sampled_from(",;\t"),
    random=st.randoms(use_true_random=False),
)
def test_histories_come_back_from_a_shuffled_log_of_winters(histories, form, separator, random):
    histories["all"] = "ABCAB"
    rows = [
        (ring, written(dt.date(2010 + time, 11, 1) + dt.timedelta(random.randrange(150)), form), state)
        for ring, history in histories.items()
        for time, state in enumerate(history)
        for _ in range(random.randint(1, 3))
        if state != "0"
    ]
    rows += [("all", written(dt.date(2012, 7, 1), form), "A"), ("", rows[0][1], "B")]
    random.shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("ring", "date", "site"), *rows])
    options = DataOptions(
        id="ring", when="date", state="site", per="year", window="11-01:03-31", date_order=FORMS[form]
    )
    data = parse_data(text.getvalue().encode(), "log.csv", options)
    assert (by_id(data), warnings(data)) == (histories, {})
    assert data.occasion_names == ("2010-11", "2011-12", "2012-13", "2013-14", "2014-15")
    used = sum(5 - history.count("0") for history in histories.values())
    counts = {kind: count for kind, count in data.account.rows.items() if count}
    merged = {"merged": len(rows) - used - 2} if len(rows) > used + 2 else {}
    assert counts == {"total": len(rows), "used": used, "outside": 1, "without_id": 1, **merged}


def test_an_ambiguous_order_is_asked_and_an_impossible_date_is_named():
    with pytest.raises(InputError, match="line 2: .*--date-order dmy for 2011-04-03, or --date-order mdy for 2011-03"):
        log("a,03/04/2011 a,05/06/2012", per="month")
    assert log("a,03/04/2011 a,25/06/2012", per="month").occasion_names == ("2011-04", "2012-06")
    for wrong in ("31/06/2012", "12 mai 2012", "2012"):
        with pytest.raises(InputError, match=f"line 3: '{wrong}' is not a date"):
            log(["a,25/04/2011", f"a,{wrong}", "b,25/05/2012"], per="year")


def test_dates_that_a_spreadsheet_half_converted_are_flagged():
    assert "line 2" in warnings(log("a,2011-05-03 a,25/03/2012", per="year"))["swapped dates"]


@pytest.mark.parametrize("when", ["d,m,y", "y,m,d", "m,d,y"])
def test_a_date_in_three_columns_follows_their_names(when):
    assert log("a,3,4,2011 a,5,6,2011", "ring,d,m,y", when=when).occasion_names == ("2011-04-03", "2011-06-05")


def test_date_cells_of_both_kinds_of_workbook():
    rows = [("ring", "date"), ("007", dt.datetime(2011, 5, 1, 9)), ("007", dt.datetime(2012, 5, 1))]
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    old.dates_1904, sheet = 1, old.add_sheet("log")
    for place, (ring, day) in enumerate(rows):
        new.active.append((ring, day))
        sheet.write(place, 0, ring)
        sheet.write(place, 1, day, xlwt.easyxf(num_format_str="dd/mm/yy"))
    found = new.create_sheet("found")
    found.append(rows[0])
    found.append(("007", dt.datetime(2012, 9, 1)))
    new.save("log.xlsx")
    old.save("log.xls")
    data = esurge_py.read("log.xls", id="ring", when="date", per="year")
    assert (data.occasion_names, data.histories.id[0]) == (["2011", "2012"], "007")
    both = esurge_py.read("log.xlsx", sheet="Sheet", recoveries="log.xlsx#found", id="ring", when="date", per="year")
    assert both.histories.history[0] == "112"


@pytest.mark.parametrize(
    ("values", "options", "names", "intervals"),
    [
        ("2014 2011 2012", {}, "2011 2012 2014", (1, 2)),
        ("2012/13 2011/12", {}, "2011-12 2012-13", ()),
        ("10 9 7", {}, "7 9 10", (2, 1)),
        ("S10 S9", {}, "S9 S10", ()),
        ("third first second", {}, "first second third", ()),
        ("spring autumn", {}, "spring autumn", ()),
        ("2011-05 2012-02 2011-06", {}, "2011-05 2011-06 2012-02", (1, 8)),
        ("2011-05-01 2011-05-02 2011-05-09", {}, "2011-05-01 2011-05-02 2011-05-09", (1, 7)),
        ("2011-05-01 2011-05-02 2011-05-08", {"per": "week"}, "2011-04-25 2011-05-02", ()),
        ("2011-05-01 2011-05-04", {"per": "day", "lead_in": True}, "lead-in 2011-05-01 2011-05-04", (1, 3)),
    ],
)
def test_the_names_order_and_intervals_of_occasions(values, options, names, intervals):
    data = log([f"a,{value}" for value in values.split()], **options)
    assert (data.occasion_names, data.intervals) == (tuple(names.split()), intervals)


def test_names_in_no_evident_order_must_be_listed():
    with pytest.raises(InputError, match="--periods"):
        log("a,autumn b,spring")
    assert by_id(log("a,autumn b,spring", periods=write("p.txt", "spring\nhigh summer\nautumn"))) == {
        "a": "001",
        "b": "100",
    }


def test_occasions_from_a_table_of_dates():
    periods = "name,start,end\nlate,2014-05-01,2014-05-31\nearly,2011-05-01,2011-05-31\nnone,2012-05-01,2012-05-31"
    data = log("a,2011-05-31 a,2011-06-01 a,2014-05-01", periods=write("p.csv", periods))
    assert (by_id(data), data.occasion_names, data.intervals) == ({"a": "101"}, ("early", "none", "late"), (1, 2))
    assert data.account.lines == {"outside": {"log.csv": [3]}}
    with pytest.raises(InputError, match="p.csv, line 2: .*before another has ended"):
        log("a,2011-05-31", periods=write("p.csv", "2011-05-01,2011-05-31\n2011-05-31,2011-06-30"))


def with_a_year_missing():
    lines = [line for line in CAPTURES.read_text().splitlines() if ",2014-" not in line]
    return write("gap.csv", "\n".join(lines))


def test_a_year_without_field_work_is_a_longer_interval_or_a_dot_and_only_on_request_a_zero():
    skip, dot, zero = (
        run_json("fit", with_a_year_missing(), *YEARLY, *flags, "--no-save", "--starts", 1)["deviance"]
        for flags in ((), ("--gaps", "unobserved"), ("--gaps", "unseen"))
    )
    assert skip == pytest.approx(dot) and zero > skip + 10
    assert "no live animal is recorded in 2014" in run("inspect", "gap.csv", *YEARLY).stderr


@pytest.mark.parametrize("pattern", ["closed", "occupancy", "popan"])
def test_intervals_from_the_dates_suit_models_without_survival_too(pattern):
    flags = (*YEARLY, "--pattern", pattern, "--no-save", "--evaluate")
    skip, dot = (run_json("fit", with_a_year_missing(), *flags, "--gaps", gaps) for gaps in ("skip", "unobserved"))
    assert math.isfinite(skip["deviance"])
    assert pattern == "popan" or skip["deviance"] == pytest.approx(dot["deviance"])


def test_moves_without_survival_are_flagged_over_uneven_intervals():
    pattern = "%%%% VERSION 2.0 %%%%%%\n3\n%%%% Initial state %%%%%%\n1\n1 2 I\np *\n%%%% Transition %%%%%%\n1\n"
    pattern += "3 3 Move\n* m -\nm * -\n- - *\n%%%% Event %%%%%%\n1\n3 2 P\n* -\n* p\n* -\n"
    flags = (*YEARLY, "--pattern", write("sites.pat", pattern), "--conditioning", "first-occasion")
    assert "no step is survival" in run("design", with_a_year_missing(), *flags).stderr
    assert "no step is survival" not in run("design", "gap.csv", *flags, "--gaps", "unobserved").stderr


def test_years_that_cut_a_season_are_flagged():
    assert "--window 12-01:02-29" in warnings(log("a,2011-12-20 a,2012-02-03", per="year"))["years cut at New Year"]


@pytest.mark.parametrize("order", [None, "dmy"])
@pytest.mark.parametrize("rows", ["a,12,5,9 a,13,5,10 b,14,5,11", "a,12.0,5.0,2009.0 a,13.0,5.0,2010.0 b,14,5,2011"])
def test_named_parts_of_a_date_need_no_order(rows, order):
    data = log(rows, "ring,day,month,year", when="day,month,year", per="year", date_order=order)
    assert (data.occasion_names, by_id(data)) == (("2009", "2010", "2011"), {"a": "110", "b": "001"})


def test_a_few_summer_rows_do_not_hide_a_winter_season():
    rows = [f"a{k},2011-{month:02}-10" for k in range(20) for month in (1, 2, 11, 12)]
    data = log([*rows, "y,2011-05-01", "z,2012-08-01"], per="year")
    assert "--window 11-01:02-29" in warnings(data)["years cut at New Year"]


def test_named_occasions_that_skip_a_year_are_doubted():
    assert "2011" in warnings(log(["a,spring 2010", "a,autumn 2010", "a,spring 2012"]))["uneven intervals"]
    assert (
        "2011" in warnings(log("a,2010,1 a,2010,2 a,2012,1", "ring,year,visit", when="year,visit"))["uneven intervals"]
    )
    assert not warnings(log(["a,spring 2010", "a,autumn 2010", "a,spring 2011"]))


def test_marking_outside_the_window_is_noted():
    data = log("a,2011-08-05 a,2012-05-01 b,2011-05-01 c,2011-08-05", per="year", window="05-01:07-31")
    assert any("line 2: these animals are marked outside" in note.text for note in data.notes)


def test_gaps_are_not_ignored_where_each_date_is_an_occasion():
    rows = "a,2011-05-01 a,2011-05-02 a,2011-05-04"
    with pytest.raises(InputError, match="--per day"):
        log(rows, gaps="unseen")
    assert by_id(log(rows, gaps="unseen", per="day")) == {"a": "1101"}
