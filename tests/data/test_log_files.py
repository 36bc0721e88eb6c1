"""Logs in the files that users keep, and real ones against their authors' own histories."""

import csv
import gzip
from pathlib import Path

import pandas as pd
import pytest
import rdata

import esurge_py
from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from tests.data.logs import CAPTURES, YEARLY, by_id, log, warnings
from tests.helpers import refusal, run_json, write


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
