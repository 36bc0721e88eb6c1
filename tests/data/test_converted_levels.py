"""Converted files keep the order of groups and levels."""

from pathlib import Path

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from tests.helpers import run, write


def test_groups_that_are_not_in_alphabetical_order_keep_their_numbers_in_headed():
    run("convert", write("d.csv", "ch,freq_m,freq_f\n101,1,2\n110,3,4"), "out.txt", "--to", "headed")
    data = read_data(Path("out.txt"), DataOptions(group_by=("group",)))
    assert [data.count[data.group == group].tolist() for group in (0, 1)] == [[1, 3], [2, 4]]


def test_text_is_numbered_in_inp_as_the_note_says():
    result = run("convert", write("d.csv", "ch,sex\n101,M\n110,F"), "out.inp")
    assert "the text in 'sex' is numbered from 0: F, M." in result.stderr
    assert Path("out.inp").read_text().splitlines() == ["101 1 1;", "110 1 0;"]
