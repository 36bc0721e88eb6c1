import json
from dataclasses import replace

import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.notations.choice import notation_of
from esurge_py.data.notations.fates import NestRecords
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.data.renotation import looks_like, recoded
from esurge_py.data.summary import by_day
from esurge_py.data.writers import format_converted, format_simulated
from esurge_py.output.listings import data_text
from esurge_py.storage.histories import histories_document, stored_histories
from tests.data.simulated import read
from tests.data.test_lookalikes import pairs
from tests.helpers import run, run_json, write


@pytest.mark.parametrize(
    ("options", "events", "occasions"),
    [
        ({}, "100011", 6),
        ({"lead_in": True}, ".100011", 6),
        ({"live_dead": True}, "1012", 3),
        ({"live_dead": True, "lead_in": True}, ".1012", 3),
    ],
)
def test_records_become_events_and_are_written_back(options, events, occasions):
    data = parse_data(b"100011 2;", "test.inp", DataOptions(**options))
    assert data.text(0) == events
    assert data.notation.written_occasions(data.occasions) == occasions
    assert format_simulated(data, "by hand").splitlines()[1:] == ["100011 2;"]


def same(one, other):
    return (one.digest, one.notation, one.codes) == (other.digest, other.notation, other.codes)


@pytest.mark.parametrize(
    ("options", "record", "events", "lost"),
    [
        ({"records": "barker"}, "12100201 2", "14032", False),
        ({"records": "barker"}, "1100 2", "120", False),
        ({"records": "barker"}, "121000 -2", "1400", True),
        ({"records": "barker", "lead_in": True}, "1202 2", ".133", False),
        ({"records": "known-fate"}, "0010001100 2", "011.20", False),
        ({"records": "known-fate"}, "101000 2", "1110", True),
        ({"records": "known-fate"}, "100010 2", "11.1", False),
        ({"records": "known-fate"}, "11 2", "12", False),
        ({"records": "known-fate"}, "10 2", "11", False),
        ({"live_dead": True}, "100021 2", "1023", False),
    ],
)
def test_pairs_are_read_and_written_back(options, record, events, lost):
    data = read(f"{record};", **options)
    assert (data.text(0), data.removed[0]) == (events, lost)
    assert format_simulated(data, "by hand").splitlines()[1:] == [f"{record};"]


@pytest.mark.parametrize("content", ["A000B1 1;\nB001.. 1;", "A000BB 1;\nB00B00 1;", "100021 1;\n200100 1;"])
def test_states_in_pairs(content):
    data = read(content, live_dead=True)
    assert (data.events.tolist(), data.notation.sightings) == ([[1, 0, 2, 3], [2, 0, 3, 0]], 2)
    assert not any("A = 2" in note.text for note in data.notes)


@pytest.mark.parametrize(
    ("records", "record", "message"),
    [
        ("known-fate", "1001 1", "line 2: .* here is a 01"),
        ("known-fate", "1110 1", "line 2: .* after its death"),
        ("known-fate", "1.10 1", "line 2: .* fate is unknown"),
        ("known-fate", "1200 1", "line 2: .* one is not"),
        ("barker", "1012 -1", "line 2: .* resighted after its last capture"),
        ("barker", "10.. 1", "line 2: .* '.' after marking"),
        ("barker", "0210 1", "line 2: .* before it is marked"),
        ("barker", "2000 1", "line 2: .* one is not"),
        ("nest", "1000 1", "not nest records"),
    ],
)
def test_impossible_records_are_refused(records, record, message):
    with pytest.raises(InputError, match=message):
        read(f"1010 1;\n{record};", records=records)


def test_known_fates_by_interval():
    content = "101010 5;\n101100 2;\n100000 3;\n000000 7;\n001010 1;\n100010 4;"
    about = run_json("inspect", write("d.inp", content), "--records", "known-fate")
    counts = [[row[name] for name in ("entered", "censored", "followed", "died")] for row in about["by_interval"]]
    assert counts == [[14, 0, 14, 0], [1, 3, 8, 2], [0, 0, 10, 0]]
    assert any("line 4: 1 record of 00" in note for note in about["notes"])


@pytest.mark.parametrize("records", ["known-fate", "barker"])
@pytest.mark.parametrize("name", ["new.inp", "new.csv", "new.txt"])
def test_converted_pairs_read_back(records, name):
    path = write("d.inp", pairs(records))
    run("convert", path, name, "--records", records)
    assert len({run_json("inspect", file, "--records", records)["hash"] for file in (path, name)}) == 1


def test_nests_are_written_as_records_and_counted_by_day():
    data = replace(read("011.2. 2 0;\n1.1.1. 0 1;\n1.2.2. 1 0;", groups=2), notation=NestRecords())
    records = ["Nest Survival Group=1;", "2 3 5 1 2;", "1 1 3 1 1;", "Nest Survival Group=2;", "1 5 5 0 1;"]
    assert format_converted(data, "inp").splitlines() == ["/* Occasions=6 */", *records]
    assert format_converted(data, "table").splitlines()[1].startswith("2,3,5,1,2")
    assert by_day(data)["known active"].tolist() == [2, 3, 3, 1, 1, 0]
    assert "4 nests, 6 days" in data_text(data)


def test_each_notation_is_saved_and_has_its_own_hash():
    plain = read("1020 1;\n1100 1;")
    kinds = [replace(plain, notation=notation_of(kind)) for kind in ("", "live-dead", "barker", "known-fate", "nest")]
    assert len({data.digest for data in kinds}) == 5
    for data in [*kinds, read("A0B1 1;", live_dead=True), read("/* robust design */ 101 1;")]:
        stored = json.loads(json.dumps(histories_document(data)))
        if data.notation.kind in ("", "live-dead"):
            del stored["kind"]
        again = stored_histories({"histories": stored, "format": 2, "data": {"source": "d"}}, DataOptions())
        assert same(again, data)
        assert again.notes == data.notes


@pytest.mark.parametrize("simulated", ["live-dead", "multistate", "barker", "known-fate"])
def test_recoding_equals_reading_again(simulated):
    kind = "live-dead" if simulated == "multistate" else simulated
    plain = read(pairs(simulated))
    direct = read(pairs(simulated), **({"live_dead": True} if kind == "live-dead" else {"records": kind}))
    late = recoded(plain, kind)
    assert (looks_like(plain), looks_like(late)) == (kind, "")
    assert same(late, direct)
    assert (late.notes, late.options) == (direct.notes, direct.options)
    assert recoded(late, kind) is late


def test_a_recovery_matrix_can_be_barker_data_but_not_known_fates():
    matrix = "recovery matrix group=1;\n3 2;\n 4;\n10 20;"
    assert same(recoded(read(matrix), "barker"), read(matrix, records="barker"))
    with pytest.raises(InputError, match="here is a 01"):
        recoded(read(matrix), "known-fate")
