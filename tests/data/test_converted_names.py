"""Whatever the columns and levels are called, a converted file reads back as the same animals."""

import re

import numpy as np
import pandas as pd
import pytest

import esurge_py
from tests.helpers import run, write

HISTORIES = ["1010", "1100", "0111", "1001", "0110", "1111"]


def converted(names, levels, suffix, counts):
    """Each covariate's values are its own: 10 times its number, plus the row's."""
    rows = [
        [history, count, *(10 * k + row + 0.5 for k in range(1, len(names) + 1)), levels[row % 2], levels[row // 3]]
        for row, (history, count) in enumerate(zip(HISTORIES, counts, strict=True))
    ]
    headings = ["H:", "S:", *(f"COV:{name}" for name in names), "$COV:plumage", "$COV:site"]
    write("given.csv", pd.DataFrame(rows, columns=headings).to_csv(index=False))
    advice = run("convert", "given.csv", f"new{suffix}", "--group-by", "site").stderr
    group = re.search(r"--group-by (\w+)", advice)[1]
    return esurge_py.read("given.csv", group_by="site"), esurge_py.read(f"new{suffix}", group_by=group)


@pytest.mark.parametrize("counts", [[1] * 6, [1, 2, -3, 1, 1, 4]])
@pytest.mark.parametrize("suffix", [".csv", ".txt"])
@pytest.mark.parametrize(
    "names",
    [
        ["n"],
        ["Count", "freq_2"],
        ["ch", "history"],
        ["body mass", "body_mass"],
        ["group"],
        ["Group", "groups", "group"],
    ],
    ids="+".join,
)
def test_no_covariate_is_lost_or_takes_another_role(names, suffix, counts):
    given, again = (data.histories for data in converted(names, ["F", "M"], suffix, counts))
    assert again.shape == given.shape
    assert np.array_equal(again.to_numpy(), given.to_numpy())


@pytest.mark.parametrize("suffix", [".csv", ".txt"])
def test_levels_that_differ_only_in_punctuation_stay_apart(suffix):
    _, again = converted(["mass"], ["2 a", "2/a"], suffix, [1] * 6)
    assert again.groups == 2
    assert list(again.histories["plumage"].factorize()[0]) == [0, 1, 0, 1, 0, 1]


def test_a_table_with_codes_past_9_reads_back():
    events = np.random.default_rng(1).integers(-6, 13, (200, 5)).clip(0)
    write("given.txt", "\n".join(["H:1 H:2 H:3 H:4 H:5", *(" ".join(map(str, row)) for row in events)]))
    run("convert", "given.txt", "new.csv")
    assert list(esurge_py.read("new.csv").histories["history"]) == [" ".join(map(str, row)) for row in events]
