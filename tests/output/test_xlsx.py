"""Workbooks as another program reads them."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies

from esurge_py.output import xlsx
from esurge_py.output.xlsx import MAX_TEXT, Sheet, write_xlsx


def written(*sheets):
    write_xlsx(Path("w.xlsx"), sheets)
    return openpyxl.load_workbook("w.xlsx")


def both_ways(values):
    """The cells that these values become, as rows and then as a bulk column."""
    page = written(Sheet("s", [[value] for value in values], [np.array(values, object)]))["s"]
    return [page.cell(row, 1) for row in range(1, 2 * len(values) + 1)]


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "#N/A", "007", "1e5", "TRUE", "https://example.org", " SE ", "a&b <c> \"d'", "φ🐦\n\tb"]
    texts += ["_x0041_", "_x0041_x0042_", "&amp;"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in both_ways(texts)] == [
        (text, "s", None) for text in texts * 2
    ]


def test_what_xml_or_excel_cannot_hold_is_left_out():
    cells = both_ways(["a\x00\x0b\x1f\ufffe\uffffb", "a\ud800b", "&" * 40_000])
    assert [cell.value for cell in cells] == ["ab", "a?b", "&" * MAX_TEXT] * 2


@given(strategies.text(strategies.characters(exclude_categories=())))
def test_any_text_gives_well_formed_xml(text):
    write_xlsx(Path("w.xlsx"), [Sheet("s", [[text, "end"]])])
    with zipfile.ZipFile("w.xlsx") as archive:
        parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}
    assert list(parts["xl/sharedStrings.xml"].itertext())[-1] == "end"


def test_text_is_in_shared_strings_which_openxlsx_needs():
    written(Sheet.of("s", {"SE ": ["a&b", "a&b", "_x0041_"]}))
    with zipfile.ZipFile("w.xlsx") as archive:
        strings = ElementTree.fromstring(archive.read("xl/sharedStrings.xml"))
    assert list(strings.itertext()) == ["SE ", "a&b", "_x005F_x0041_"]


def test_numbers_booleans_and_gaps():
    values = [1, True, np.False_, 0, np.int64(7), -2.5e-300, np.nan, np.inf, None, ""]
    cells = [(cell.value, cell.data_type) for cell in both_ways(values)]
    assert cells == [(1, "n"), (True, "b"), (False, "b"), (0, "n"), (7, "n"), (-2.5e-300, "n"), *[(None, "n")] * 4] * 2


def test_a_matrix_past_column_zz_and_over_several_chunks(monkeypatch):
    monkeypatch.setattr(xlsx, "_CHUNK_CELLS", 1500)
    matrix = np.random.default_rng(1).normal(size=(5, 710))
    written(Sheet("s", bulk=list(matrix.T)))
    page = openpyxl.load_workbook("w.xlsx", read_only=True)["s"]
    assert np.array(list(page.values)) == pytest.approx(matrix, rel=1e-14)


def test_layout():
    book = written(Sheet.of("A & B", {"n": [1], "note": ["long " * 30]}), Sheet("empty"), Sheet("Empty"))
    page = book["A & B"]
    assert book.sheetnames == ["A & B", "empty", "Empty1"]
    assert (page.freeze_panes, page["A1"].font.b, page["A2"].font.b) == ("A2", True, False)
    assert (page["B2"].alignment.wrap_text, page.column_dimensions["A"].width) == (True, 4)
