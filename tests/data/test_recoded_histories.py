"""--recode on whole histories gives what the same file would, had it been written with those codes."""

import pytest

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from tests.helpers import refusal, run, write

TABLE = "ch,freq\n1230,2\n0312,1\n3003,-4\n1.20,3"


def read(text, **options):
    return parse_data(text.encode(), "d.txt", DataOptions(**options))


def texts(data):
    return [data.text(row) for row in range(len(data.events))]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (("3=2",), "1220 0212 2002 1.20"),
        (("others=seen",), "1110 0111 1001 1.10"),
        (("1=2", "2=1"), "2130 0321 3003 2.10"),
        ((".=unseen",), "1230 0312 3003 1020"),
        (("2=unobserved", "3=2"), "1.20 021. 2002 1..0"),
    ],
)
def test_each_code_is_replaced_once_and_the_counts_stay(rules, expected):
    data = read(TABLE, recode=rules)
    assert texts(data) == expected.split()
    assert (data.count.tolist(), data.removed.tolist()) == ([2, 1, 4, 3], [False, False, True, False])


@pytest.mark.parametrize(
    ("written", "rules", "clean", "options"),
    [
        ("ch\nx-x\n-xx\nxx-", ("x=seen", "-=unseen"), "ch\n101\n011\n110", {}),
        ("A0B 2;\n0BB 3;", ("a,b=seen",), "101 2;\n011 3;", {"groups": 1}),
        ("A0B1 2;\nB100 1;", ("A,B=seen",), "1011 2;\n1100 1;", {"groups": 1, "live_dead": True}),
        ("1011 2;\n1200 1;", ("2=1",), "1011 2;\n1100 1;", {"groups": 1, "records": "known-fate"}),
        ("1 0 12\n0 12 2\n2 1 0", ("12=2",), "1 0 2\n0 2 2\n2 1 0", {"groups": 0}),
        ("H:1 H:2 S:\n1 3 4\n3 2 5", ("3=2",), "H:1 H:2 S:\n1 2 4\n2 2 5", {}),
    ],
)
def test_every_layout_is_recoded_before_its_pairs_are_read(written, rules, clean, options):
    ours, expected = read(written, recode=rules, **options), read(clean, **options)
    assert (texts(ours), ours.codes) == (texts(expected), expected.codes)
    assert ours.count.tolist() == expected.count.tolist()


def test_a_code_of_two_digits_stays_one_occasion():
    assert read(TABLE, recode=("3=10",)).events[:3].tolist() == [[1, 2, 10, 0], [0, 10, 1, 2], [10, 0, 0, 10]]


def test_a_value_that_no_history_holds_is_noted():
    assert any("names '7', which no cell holds" in note.text for note in read(TABLE, recode=("7=1",)).notes)


@pytest.mark.parametrize(
    ("rules", "message"),
    [(["3"], "write VALUES=MEANING"), (["3=1", "3=2"], "gives '3' two meanings"), (["3=dead"], "is for logs")],
)
def test_rules_that_cannot_apply_are_refused(rules, message):
    assert message in refusal("inspect", write("d.csv", TABLE), *(f"--recode={rule}" for rule in rules))


def test_erasing_a_code_says_where_a_loss_then_falls():
    for count, is_told in ((-4, True), (4, False)):
        told = run("inspect", write("d.csv", f"ch,freq\n1003,{count}\n1101,2"), "--recode", "3=unseen").stderr
        assert ("a loss on capture counts at the last encounter" in told) == is_told
