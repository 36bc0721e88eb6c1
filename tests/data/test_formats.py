"""One set of animals, saved in every way that we read."""

import io
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from esurge_py.base import limits
from esurge_py.base.errors import InputError
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data, read_data
from tests.helpers import refusal, run, run_json, write

RANDOM = random.Random(3)
ANIMALS = [("".join(RANDOM.choices("0012", k=5)), RANDOM.choice(["female", "male"])) for _ in range(60)]
ANIMALS = [(history, sex) for history, sex in ANIMALS if history != "00000"]
POOLED = {history: [ANIMALS.count((history, sex)) for sex in ("female", "male")] for history, _ in ANIMALS}
YEARS = [f"y{year}" for year in range(2001, 2006)]
BY_SEX = {"group_by": ("sex",)}


def lines(rows, separator=" ", end=""):
    return "".join(separator.join(map(str, row)) + end + "\n" for row in rows)


def workbook(rows, number_format=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"] if number_format else ():
        cell.number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


INP = lines(([history, *counts] for history, counts in POOLED.items()), end=";")
TABLE = [("ch", "sex"), *ANIMALS]
WIDE = [(*YEARS, "sex"), *((*history, sex) for history, sex in ANIMALS)]
MATRIX = [(*history, *counts) for history, counts in POOLED.items()]
SAVED = {
    "inp": (INP, {}),
    "inp, comments": ("/* a;\nb */" + INP.replace(" ", " /* c */\t", 3).replace(";", "; /* ; */"), {}),
    "inp, one line, no last semicolon": (INP.replace("\n", " ").rstrip("; "), {}),
    "inp, letters": (lines(([h.translate(str.maketrans("12", "AB")), *n] for h, n in POOLED.items()), end=";"), {}),
    "inp, title and -0": ("Dippers 1981-1987\n\n" + INP.replace(" 0;", " -0;"), {}),
    "inp, no semicolons": (INP.replace(";", ""), {}),
    "inp through a spreadsheet": (INP.replace(" ", ","), {}),
    "inp, text covariate": (lines(([h, 1, sex] for h, sex in ANIMALS), end=" ;"), {"group_by": ("1",)}),
    "headed": (lines([("H:", "S:", "$COV:sex"), *((h, 1, sex) for h, sex in ANIMALS)]), BY_SEX),
    "headed by occasion": (lines([(*(f"H:{y}" for y in YEARS), "S:", "S:"), *MATRIX], "\t"), {}),
    "biomeco": (f"{len(MATRIX)} 7\n$\nlabels.txt\n" + lines(MATRIX), {"groups": 2}),
    "matrix with counts": (lines(MATRIX), {"groups": 2}),
    "matrix with a text column": (lines(WIDE[1:], ";"), {"group_by": ("1",)}),
    "csv": (lines(TABLE, ","), BY_SEX),
    "csv with an id, a title and margins": (
        "Birds,,,\n,,,\n" + lines(((k or "ring", *row, "") for k, row in enumerate(TABLE)), ","),
        BY_SEX,
    ),
    "R's write.csv": (lines(([f'"{cell}"' for cell in (k or "", *row)] for k, row in enumerate(TABLE)), ","), BY_SEX),
    "R's write.table": (
        '"ch" "sex"\n' + lines([f'"{cell}"' for cell in (k, *row)] for k, row in enumerate(ANIMALS, 1)),
        BY_SEX,
    ),
    "csv, counts by group": (lines([("CH", "freq_f", "freq_m"), *((h, *n) for h, n in POOLED.items())], ";"), {}),
    "csv, zeros lost": (lines([TABLE[0], *((int(h), sex) for h, sex in ANIMALS)], ","), BY_SEX | {"occasions": 5}),
    "codes as decimals": (lines([WIDE[0], *((*map(float, row[:5]), row[5]) for row in WIDE[1:])], ","), BY_SEX),
    "tsv by occasion": (lines(WIDE, "\t"), BY_SEX),
    "csv headed by years": (lines([(*range(2001, 2006), "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv headed 1 to 5": (lines([(*range(1, 6), "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv headed by months": (
        lines([("May", "June", "July", "Aug", "Sept", "sex"), *WIDE[1:]], ","),
        BY_SEX | {"occasions": 5},
    ),
    "csv headed by dates": (lines([("24-May", "31-May", "7-Jun", "14-Jun", "2-Jul", "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv headed by ordinals": (lines([("1st", "2nd", "3rd", "4th", "5th", "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv, marking then recaptures": (
        lines([("mark", "r1", "r2", "r3", "r4", "sex"), *WIDE[1:]], ","),
        BY_SEX | {"occasions": 5},
    ),
    "csv, another series in front": (
        lines([("age1", "age2", *WIDE[0]), *((1, 0, *row) for row in WIDE[1:])], ","),
        BY_SEX | {"occasions": 5},
    ),
    "csv headed across a century": (lines([("y98", "y99", "y00", "y01", "y02", "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv, a life history beside": (lines([(*WIDE[0], "history"), *((*row, "wild") for row in WIDE[1:])], ","), BY_SEX),
    "csv, a # in a heading": (lines([("y98", "y99", "y00", "y01", "y#", "sex"), *WIDE[1:]], ","), BY_SEX),
    "csv, empty cells past the header": ("Birds,,2001\nch,sex\n" + lines(((*row, "") for row in ANIMALS), ","), BY_SEX),
    "csv, a site called ch": (lines([("site", *WIDE[0]), *(("ch", *row) for row in WIDE[1:])], ","), BY_SEX),
    "pandas, with its index": (
        lines([("", *range(5), "sex"), *((k, *row) for k, row in enumerate(WIDE[1:]))], ","),
        BY_SEX,
    ),
    "R's table": (lines([("", "F", "M"), *((h, *n) for h, n in POOLED.items())], ","), {"groups": 2}),
    "csv, a count by another name": (
        lines([("ch", "sex", "number"), *((h, k + 1, n[k]) for h, n in POOLED.items() for k in (0, 1))], ","),
        BY_SEX | {"groups": 1},
    ),
    "csv, spaces in the first column": (
        lines([("site", *TABLE[0]), *(("North Wood", *row) for row in ANIMALS)], ","),
        BY_SEX,
    ),
    "csv, separators in notes": (
        lines([(*TABLE[0], "note", "rings"), *((*row, "seen; well", "R/*|GB") for row in ANIMALS)], ","),
        BY_SEX,
    ),
    "csv, a note of two lines": (
        lines([(*TABLE[0], "note"), *((*row, '"seen,\nwell"') for row in ANIMALS)], ","),
        BY_SEX,
    ),
    "inp, quoted by R": (lines([f'"{line}"'] for line in INP.splitlines()), {}),
    "inp, pasted into a column": (workbook([line] for line in INP.splitlines()), {}),
    "inp, spread over cells": (workbook([f"/* {h} */", h, *n, ";"] for h, n in POOLED.items()), {}),
    "xlsx": (workbook([["Birds"], [], *TABLE]), BY_SEX),
    "xlsx, formatted numbers": (workbook([TABLE[0], *((int(h), sex) for h, sex in ANIMALS)], "00000"), BY_SEX),
    "xlsx by occasion": (workbook([WIDE[0], *([*map(int, row[:5]), row[5]] for row in WIDE[1:])]), BY_SEX),
}
TEXTS = [name for name, (content, _) in SAVED.items() if isinstance(content, str)]


def animals(content, **options):
    data = parse_data(content if isinstance(content, bytes) else content.encode(), "d", DataOptions(**options))
    rows = np.repeat(np.arange(len(data.count)), data.count.astype(int))
    return sorted(("".join(map(str, data.events[row])), ("female", "male")[data.group[row]]) for row in rows)


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_animals(name):
    assert animals(SAVED[name][0], **SAVED[name][1]) == sorted(ANIMALS)


@given(
    st.sampled_from(TEXTS),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["", "\n\n", "Données de l'étude\n"]),
    st.sampled_from([" ", "\u00a0"]),
)
def test_however_it_is_saved(name, encoding, line_end, above, space):
    text, options = SAVED[name]
    assert animals((above + text).replace(" ", space).replace("\n", line_end).encode(encoding), **options) == sorted(
        ANIMALS
    )


def test_decimal_commas_blanks_and_losses():
    data = parse_data(b"ch;freq;mass\n0101;2;3,5\n0110;-1;\n1100;0,5;-1e1\n", "d", DataOptions())
    assert (data.count.tolist(), data.removed.tolist()) == ([2, 1, 0.5], [False, True, False])
    assert data.covariates.ravel() == pytest.approx([3.5, np.nan, -10], nan_ok=True)


def test_two_spellings_of_a_group_are_not_two_groups():
    path = write("d.csv", "ch,sex\n0101,male\n0101,Male.\n0110,female")
    assert "line 3: 'sex' is written both 'male' and 'Male.'" in refusal("inspect", path, "--group-by", "sex")


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("recovery matrix group=1;\n3 2;\n 4;\n10 20;", ("--groups", 0), "Leave out --groups"),
        ("..1001 1;\n10..10 1;", ("--live-dead",), "line 2: live-dead pairs cannot hold a '.'"),
        ("y1,y2,y3\n1,0,1\n0,1,1", ("--occasions", 4), "4 in all"),
        ("ch,sex\n101,1\n101,1\n110,2", ("--groups", 1), "'sex' may be a count"),
    ],
)
def test_a_flag_that_contradicts_the_file_is_refused(content, flags, message):
    assert message in refusal("inspect", write("d.txt", content), *flags)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("y2001,y2002,y2005\n1,0,1\n0,1,1", '--intervals "1 3"'),
        ("y1,y2,y3\n" + "1,NA,1\nNA,1,1\n" * 5, "no history holds a 0"),
        ("y1,y2,y3\n" + "1,0,1\n0,1,1\n" * 5 + "11,0,1", "line 12: the code 11 stands here"),
    ],
)
def test_what_is_possible_but_unlikely_gets_a_warning(content, message):
    assert any(note.warning and message in note.text for note in parse_data(content.encode(), "d", DataOptions()).notes)


def test_a_recovery_matrix_becomes_histories():
    data = parse_data(b"recovery matrix group=1;\n3 2;\n 4;\n10 20;", "d", DataOptions())
    assert {data.text(row): data.count[row] for row in range(5)} == {"100": 5, "120": 3, "102": 2, "010": 16, "012": 4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0101 1;\n011 1;\n0110 1;", "line 2: the histories are ragged"),
        ("011 1;\n0101 1;\n0110 1;", "line 1: the histories are ragged"),
        ("0101 1;\n0110 1\n0011 1;\n1111 1;", "line 2: this record has no ';'"),
        ("0101 1 0;\n0110 1;\n0011 0 1;", "line 2: this record has 1 column"),
        ("0101 1;\n0110 l;\n0011 1;", "line 2: 'l' stands in a column of numbers"),
        ("0101 1;\n01?0 1;", "line 2: '?' at occasion 3 is not an event code"),
        ("0101 1;\n/* oops\n0110 1;", "line 2: a comment opens here"),
        ("0101 1 1 2.5;\n0110 1 0 3.5;", "--groups 1 for 1 group and 2 covariates, or --groups 2"),
        ("0101 3 1;\n0101 5 2;\n0110 2 1;\n0110 4 2;", "more than one reading fits"),
        ("ch,freq\n101,1\n11,1\n1100,1", "give --occasions 4"),
        ("ch,freq\n1.1E+17,1\n1.01E+17,1", "line 2: a spreadsheet has rounded"),
        ('ch,freq\n0101,"1,200"\n0110,35', "line 2: '1,200' may be thousands"),
        ("ch,birds\n0101,12\n0110,35", "'birds' may be a count"),
        ("y1,y2,y3\n1,0,1\n1,,1\n0,1,1", "line 3: occasion 2 is empty"),
        ("May,June,July\n1,0,1\n0,1,1", "does not say which columns hold the histories"),
        ("1 0 1 3\n1 1 0 5\n0 1 1 2", "--groups 0 if every column is an occasion"),
        ("5 4\n$\n$\n1 0 1 3\n1 1 0 5", "line 1: 5 rows of 4 columns are announced"),
        ("recovery matrix group=1;\n30 2;\n 4;\n10 20;", "line 2: 32 of this cohort are recovered"),
        ("Nest survival group=1;\n1 9 9 0;", "line 2: this record has 4 values"),
        ("ch,freq\n01011,1\n01100,1\n11100,2\nTotal,4", "line 5: 'Total' is a word"),
        ("y1,y2,y3\n" + "1,0,1\n" * 20 + "#N/A,0,1\n", "line 22: '#N/A' at occasion 1"),
        ("y1,y2,y3\nnone,0,1\n" + "1,0,1\n0,1,1\n" * 20, "line 2: 'none' at occasion 1"),
        ("ch,sex,number\n101,1,12\n101,2,9\n110,1,9\n110,2,3", "'number' may be a count"),
        ("ch,n\n" + "101,2\n100,1\n" * 5, "it equals the number of encounters"),
        ("mark,r1,r2\n1,0,1\n0,1,1", "does not say which columns hold the histories"),
        ("y1,y2,y3a,y3b\n1,0,1,0\n0,1,1,1", "does not say which columns hold the histories"),
        ("id,year,seen\n1,2001,1\n1,2002,1\n2,2001,1", "--id id --when year"),
        ("1 2 3\n1 0 2\n0 3 1\n1 1 0", "line 1: from this row on, the file can be read in more than one way"),
        ("id,y1,y2,y3\na,1,0,1\nb,1,1,0\nc,0,1,1\nall,2,2,2", "line 5: this row holds the totals"),
        ("1001 1011 1;\n1002 1100 1;\n1003 0110 1;", "line 1: the first column seems to describe the animal"),
        ("1001,1,0,1\n1002,1,1,0\n1003,0,1,1", "the first column seems to describe the animal"),
        ("F 1 0 1\nM 1 1 0\nM 0 1 1", "the first column seems to describe the animal"),
        ("/* age groups=2 */\n101 1 25;\n110 1 31;\n011 1 28;", "more than one reading fits"),
        ("1," * 30_000 + "1", "columns: 30,001 is past the limit"),
        ("CH,freq_f,freq_m", "no history below it"),
        ("y3,y1,y2\n1,0,1\n0,1,1", "the occasion 'y1' stands after 'y3'"),
        ("ring,2003,2002,2001\nA1,1,0,1\nA2,0,1,1\nA3,1,1,0", "the occasion '2002' stands after '2003'"),
        ("N,ch\n" + lines(((k, "101") for k in range(1, 12)), ","), "but it numbers the rows"),
        ("ch,frequency\n" + lines((("101", 150 + k / 8) for k in range(12)), ","), "look like a measurement"),
        ("y1,y2,y3\nTRUE,FALSE,TRUE\nFALSE,TRUE,TRUE", "line 2: 'TRUE' at occasion 1 is not an event code"),
        ("ring,ch,n\n" + lines(((f"A{k}", "101", k * k % 5 + 1) for k in range(12)), ","), "one named animal"),
        ("ch,freq", "no history below it"),
        ("ch,freq\n,1\n,2", "line 2: the history is empty"),
        ("0101 0;", "every count is 0"),
        ("", "holds no histories"),
        (b"\x00\x01\x02" * 99, "not a text file"),
        (b"PK\x03\x04 cut short", "not a workbook that can be read"),
        ("1" * 6000 + " 1;", "past the limit of 5,000"),
    ],
    ids=range(48),
)
def test_refusals(content, message):
    error = refusal("inspect", write("d.inp", content))
    assert error.startswith("Error: d.inp")
    assert message in error


def test_sizes_are_checked_before_reading(monkeypatch):
    with zipfile.ZipFile("d.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "0" * 200_000)
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100_000)
    assert "unpacked bytes: 200,000 is past the limit" in refusal("inspect", "d.xlsx")
    monkeypatch.setattr(limits, "DATA_BYTES", 10)
    with pytest.raises(InputError, match="size in bytes"):
        read_data(Path("d.xlsx"))


@pytest.mark.parametrize(("output", "flags"), [("o.inp", ("--groups", 2)), ("o.txt", ("--group-by", "group"))])
def test_convert_keeps_everything(output, flags):
    write("d.csv", "ch,freq,sex,mass\n0AB0,2,wild male,3.5\nA00B,-1,female,1e-7\nAA00,1,female,2")
    run("convert", "d.csv", output, "--group-by", "sex")
    assert run_json("inspect", output, *flags)["hash"] == run_json("inspect", "d.csv", "--group-by", "sex")["hash"]


def test_converted_inp_is_as_plain_as_esurge_needs():
    assert run("convert", write("d.inp", "/* x */ 0AB0\t2 0; 0AB0 0 1; A00B 0 -1")).stdout == "0120 2 1;\n1002 0 -1;\n"
