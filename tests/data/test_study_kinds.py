import re

import pytest

from tests.data.simulated import flags, read

PLAIN, PAIRS, SITES = "1010 9;\n0110 9;", "1010 2;\n1001 2;", "1010 9;\n0110 9;\n0000 9;"


def advised(data):
    return [re.search(r"--pattern ([\w-]+)", note.text)[1] for note in data.notes if note.warning]


@pytest.mark.parametrize(
    ("comment", "records", "pattern"),
    [
        ("Robust Design, Huggins model", PLAIN, "robust"),
        ("2 primary periods", PLAIN, "robust"),
        ("time intervals = 0 1 0", PLAIN, "robust"),
        ("robust design", SITES, "dynamic-occupancy"),
        ("multi-season occupancy", PLAIN, "dynamic-occupancy"),
        ("occupancy of ponds", SITES, "occupancy"),
        ("", SITES, "occupancy"),
        ("radio-tracked fawns", "10 5;\n11 3;", "known-fate"),
        ("Barker model", PAIRS, "barker"),
        ("Burnham's joint live-dead model", PAIRS, "burnham"),
        ("Brownie", PAIRS, "brownie"),
        ("Huggins closed captures", PLAIN, "huggins"),
        ("a closed population", PLAIN, "closed"),
        ("for the Pradel model", PLAIN, "pradel"),
        ("Jolly-Seber", PLAIN, "popan"),
        ("nest survival", PLAIN, "nest"),
    ],
)
def test_the_file_names_its_pattern(comment, records, pattern):
    data = read(f"/* {comment} */\n{records}")
    assert advised(data) == [pattern]
    assert {pattern, "pattern"} <= set(data.notes[-1].families)


@pytest.mark.parametrize(
    "comment",
    [
        "a robust sample from nest boxes under a closed canopy",
        "Pradel et al. (1997); Pradel 1996; data of R. Pradel; Huggins's data",
        "see Burnham and Anderson; the Link and Barker model",
        "Cormack-Jolly-Seber",
        "a multi-season study, with nest box occupancy as a covariate",
        "primary feathers were measured; time intervals = 1 2 1",
        "Simulated data, from popan, with seed 1",
    ],
)
@pytest.mark.parametrize("records", [PLAIN, PAIRS])
def test_other_uses_of_the_words_raise_no_alarm(comment, records):
    assert flags(read(f"/* {comment} */\n{records}")) == []


@pytest.mark.parametrize(("stated", "quoted"), [("0, 1.5, 0", True), ("0 1", False)])
def test_intervals_are_quoted_if_their_number_is_right(stated, quoted):
    warning = read(f"/* robust design, time intervals = {stated} */\n{PLAIN}").notes[-1]
    assert ('--intervals "0' in warning.text, '--intervals "0 1.5 0"' in warning.text) == (quoted, quoted)


def test_sites_may_be_empty():
    assert flags(read(SITES, records="sites")) == []


@pytest.mark.parametrize(
    ("file", "groups", "pattern"),
    [
        ("families/albatross_robust.inp", 1, "robust"),
        ("data/rmark_robust.inp", 1, "robust"),
        ("families/buzzard_barker.inp", 2, "barker"),
        ("families/buzzard_burnham.inp", 2, "burnham"),
        ("families/arkansas_geese_groups.inp", 6, "burnham"),
        ("families/spotted_owl_seasons.inp", 1, "dynamic-occupancy"),
        ("data/rmark_blckduck.inp", 1, "known-fate"),
        ("families/fawns_known_fate.inp", 4, "known-fate"),
        ("data/markbook_recovery-LDLD.inp", None, "brownie"),
    ],
)
def test_real_files(file, groups, pattern, shared):
    assert advised(read((shared / file).read_bytes(), groups=groups)) == [pattern]
