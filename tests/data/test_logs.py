"""Logs, against histories that the tests write out by hand or simulate, and against their authors' own."""

import csv
import datetime as dt
import gzip
import io
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import esurge_py
from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data, read_data
from esurge_py.data.writers import conversion_notes
from tests.helpers import ROOT, refusal, run, run_json, write

CAPTURES = ROOT / "fixtures" / "example" / "captures.csv"
YEARLY = ("--id", "ring", "--when", "date", "--per", "year")


def log(rows, header="ring,date", **options):
    """`rows` are separated by spaces, or are a list."""
    text = "\n".join([header, *(rows.split() if isinstance(rows, str) else rows)])
    return parse_data(text.encode(), "log.csv", DataOptions(**{"id": "ring", "when": "date", **options}))


def by_id(data):
    return {name: data.text(row) for row, name in enumerate(data.ids)}


def warnings(data):
    return {note.flag: note.text for note in data.notes if note.warning}


def covariate(data, name):
    values = data.covariates[:, data.covariate_names.index(name)]
    return [None if np.isnan(v) else data.factors[name][int(v)] if name in data.factors else v for v in values]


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


def test_years_that_cut_a_season_are_flagged():
    assert "--window 12-01:02-29" in warnings(log("a,2011-12-20 a,2012-02-03", per="year"))["years cut at New Year"]


def test_covariates_take_their_value_at_marking_or_at_each_occasion():
    rows = "a,2012,M,adult,12 a,2011,,juv,10 b,2011,F,,NA b,2013,F,adult,9"
    data = log(rows, "ring,date,sex,age,mass", changing="mass")
    assert (covariate(data, "sex"), covariate(data, "age")) == (["M", "F"], ["juv", None])
    assert [covariate(data, name) for name in data.covariate_names[:3]] == [[10, None], [12, None], [None, 9]]
    assert covariate(log(rows, "ring,date,sex,age,mass", changing="mass:carry"), "mass_2013") == [12, 9]


def test_junk_columns_neither_break_nor_flag():
    rows = [f'r{k},{2011 + k % 2},"/* net {k},\nsheet",long,{k % 3},"{k % 2 * "1,"}200",x' for k in range(1100)]
    data = log(rows, "ring,date,remarks,note,name,depth,note")
    assert (data.covariate_names, warnings(data), data.line[2]) == (("note", "name"), {}, 6)
    assert len(log(['a,2011,"open', "a,2012,", "b,2012,"], "ring,date,remarks").ids) == 2


def test_ids_stay_text_through_a_dataframe_a_table_and_decode():
    frame = pd.DataFrame({"ring": ["007", "1E5", "007", "=A", "7"], "date": pd.date_range("2011-05-01", periods=5)})
    data = esurge_py.read(frame, id="ring", when="date")
    assert data.histories.id.tolist() == ["007", "1E5", "=A", "7"]
    assert data.save("out.csv").read_text().split() == ["id,ch", "007,10100", "1E5,01000", "'=A,00010", "7,00001"]
    decoded = esurge_py.fit("out.csv", id="id", evaluate=True).decode()
    assert decoded.id.unique().tolist() == ["007", "1E5", "=A", "7"]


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


def test_further_files_follow_a_study_and_a_workbook():
    write("field/log.csv", "ring,date\na,2011\na,2012\nb,2011\nc,2011")
    write("field/found.csv", "ring,date\nb,2012")
    flags = ("--id", "ring", "--when", "date", "--recoveries", "field/found.csv")
    deviance = run_json("fit", "field/log.csv", *flags, "--out", "field/out")["deviance"]
    Path("field").rename("moved")
    assert run_json("rerun", "moved/out/log.xlsx", "--no-save")["deviance"] == pytest.approx(deviance, abs=1e-4)
    keys = 'format = 1\ndata = "log.csv"\nid = "ring"\nwhen = "date"\nrecoveries = "found.csv"\n[[models]]\nname = "m"'
    ranking = run_json("select", write("moved/study.toml", keys), "--out", "ranked")
    assert ranking["models"][0]["deviance"] == pytest.approx(deviance, abs=1e-4)


def test_r_files_with_dates():
    frame = pd.DataFrame({"ch": pd.Series(["011", "110"], dtype=object), "sex": pd.Categorical(["F", "M"])})
    rdata.write_rds("one.rds", frame)
    rdata.write_rda("two.rda", {"birds": frame, "other": frame[:1]})
    assert esurge_py.read("one.rds").histories.history.tolist() == ["011", "110"]
    assert "birds, other" in refusal("inspect", "two.rda")
    assert esurge_py.read("two.rda", sheet="birds").histories.sex.tolist() == ["F", "M"]
    assert "cannot be read" in refusal("inspect", write("cut.rds", gzip.decompress(Path("one.rds").read_bytes())[:60]))

    def words(*texts):
        return f"16 {len(texts)} " + " ".join(f"262153 {len(text)} {text}" for text in texts)

    def attribute(name, value):
        return f"1026 1 262153 {len(name)} {name} {value}"

    dated = f"782 2 15095 15461 {attribute('class', words('Date'))} 254"
    attributes = [("names", words("ring", "date")), ("class", words("data.frame")), ("row.names", "13 2 NA -2")]
    text = f"A 2 262400 131840 787 2 {words('a', 'a')} {dated} {' '.join(attribute(*a) for a in attributes)} 254 "
    data = esurge_py.read(write("log.rds", text.replace(" ", "\n")), id="ring", when="date")
    assert data.occasion_names == ["2011-05-01", "2012-05-01"]


@pytest.mark.parametrize(
    ("rows", "recode"),
    [
        ("a,TRUE,FALSE,TRUE b,FALSE,TRUE,NA", ["true=seen", "false=unseen"]),
        ("a,x,,x b,,x,NA", ["x=seen", "blank=unseen"]),
        ("a,12,0,3 b,0,150,NA", ["others=seen"]),
    ],
)
@pytest.mark.parametrize("header", ["ring,2011,2012,2013", "ring,y2011,y2012,y2013"])
def test_a_wide_table_is_recoded_and_names_its_years(rows, recode, header):
    data = log(rows, header, when=None, recode=recode)
    assert (by_id(data), data.occasion_names) == ({"a": "101", "b": "01."}, ("2011", "2012", "2013"))


def test_flags_that_would_have_no_effect_are_refused():
    assert "--per is for a log" in refusal("inspect", CAPTURES, "--per", "year")
    assert "Did you mean 'ring'" in refusal("inspect", CAPTURES, "--id", "rnig", "--when", "date")
    assert "12-01:05-31" in refusal("inspect", CAPTURES, *YEARLY, "--window", "31-05:01-12")


def authors(path):
    return {row[0]: "".join(row[1:]) for row in list(csv.reader(path.read_text().splitlines()))[1:]}


def test_the_pike_and_the_whales_give_their_authors_histories(shared):
    folder = shared / "logs"
    pike = read_data(folder / "pike.csv", DataOptions(id="id", when="sample"))
    whales = read_data(folder / "whales.csv", DataOptions(id="id", when="date", per="year", window="12-01:05-31"))
    assert by_id(pike) == authors(folder / "pike-histories.csv")
    assert by_id(whales) == authors(folder / "whales-histories.csv")
    assert whales.account.rows["outside"] == 2


def test_the_stoats_the_dippers_and_the_falcons(shared):
    folder = shared / "logs"
    assert "--id ID --when Occasion" in refusal("inspect", folder / "stoats.txt")
    for flags in (("--id", "ID", "--when", "Occasion"), ("--id", 2, "--when", 3)):
        stoats = run_json("inspect", folder / "stoats.txt", *flags)
        assert (stoats["individuals"], stoats["occasions"]) == (20, 7)
    assert read_data(folder / "dipper.rda").digest == read_data(shared / "data" / "rmark_dipper.txt").digest
    options = DataOptions(
        id="Ring_No",
        when=["Ringed_date", "Date_recovered"],
        per="year",
        window="05-01:07-31",
        recoveries=folder / "falcons-recovered.csv",
        recode="Condition_Euring_code:1,2,3=dead",
    )
    falcons = read_data(folder / "falcons-ringed.csv", options)
    counts = dict(falcons.account.rows)
    assert counts.pop("total") == sum(counts.values()) == 1653 + 290
    assert (falcons.individuals, falcons.captures) == (1653, counts["used"])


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


@pytest.mark.parametrize("order", [None, "dmy"])
@pytest.mark.parametrize("rows", ["a,12,5,9 a,13,5,10 b,14,5,11", "a,12.0,5.0,2009.0 a,13.0,5.0,2010.0 b,14,5,2011"])
def test_named_parts_of_a_date_need_no_order(rows, order):
    data = log(rows, "ring,day,month,year", when="day,month,year", per="year", date_order=order)
    assert (data.occasion_names, by_id(data)) == (("2009", "2010", "2011"), {"a": "110", "b": "001"})


def test_ids_that_a_spreadsheet_took_for_numbers():
    assert "line 3" in warnings(log("1E5,2011 9.85121E+14,2012"))["rounded ids"]
    data = log("007,2011 7,2012 NULL,2012")
    assert (list(by_id(data)), warnings(data)) == (["007", "7"], {})
    assert any("'7' and '007'" in note.text for note in data.notes)


@pytest.mark.parametrize("before", [1, 60, 600])
def test_comments_and_repeated_headers_are_no_captures(before):
    data = log([*["a,spring"] * before, "# a,summer", "ring,date", "b,autumn"])
    assert by_id(data) == {"a": "10", "b": "01"}
    notes = " ".join(note.text for note in data.notes)
    assert f"start: lines {before + 2}." in notes
    assert f"header: lines {before + 3}." in notes


def test_two_columns_of_the_same_name_are_refused():
    with pytest.raises(InputError, match="several columns are called 'date'"):
        log("a,2011,2012 b,2012,2013", "ring,date,Date")


def test_deaths_in_a_column_that_is_not_read_are_doubted():
    rows, header = ["a,2011,alive", "a,2012,Found dead", "b,2012,alive"], "ring,date,status"
    assert '--recode "status:found dead=dead"' in warnings(log(rows, header))["dead read as alive"]
    data = log(rows, header, recode="status:found dead=dead")
    assert (by_id(data)["a"], warnings(data)) == ("102", {})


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


def test_a_question_mark_is_an_unknown_state():
    assert log("a,2011,A a,2012,? b,2011,B", "ring,date,site", state="site").codes == (
        log("a,2011,A a,2012, b,2011,B", "ring,date,site", state="site").codes
    )


def test_marking_outside_the_window_is_noted():
    data = log("a,2011-08-05 a,2012-05-01 b,2011-05-01 c,2011-08-05", per="year", window="05-01:07-31")
    assert any("line 2: these animals are marked outside" in note.text for note in data.notes)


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


def test_gaps_are_not_ignored_where_each_date_is_an_occasion():
    rows = "a,2011-05-01 a,2011-05-02 a,2011-05-04"
    with pytest.raises(InputError, match="--per day"):
        log(rows, gaps="unseen")
    assert by_id(log(rows, gaps="unseen", per="day")) == {"a": "1101"}
