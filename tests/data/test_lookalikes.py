"""Files that can pass for something that they are not, and the way out for those that are what they seem."""

import random
import re

import pytest

import esurge_py
from esurge_py.base.errors import InputError
from esurge_py.data.dismissible import DOUBTS
from tests.data.simulated import HISTORIES, cjs_histories, flags, read, table, texts
from tests.helpers import refusal, run, run_json, write
from tests.shared import shared_rows

CAPTURES = [(animal, t) for animal, history in enumerate(HISTORIES) for t in range(4) if history[t] == "1"]
RINGS = {
    "numbers": lambda animal: animal + 1,
    "rings": lambda animal: animal + 1001,
    "letters": lambda animal: f"A{animal:03}",
    "scattered": lambda animal: random.Random(animal).randrange(10_000, 99_999),
}
TIMES = {
    "year": lambda t: 2001 + t,
    "date": lambda t: f"{2001 + t}-05-01",
    "day": lambda t: f"1{t}.05.2001",
    "occasion": lambda t: t + 1,
}


def pairs(kind, occasions=4, seed=2):
    """Simulated pairs as .inp records. Under 'known-fate' an animal is seen until it dies or its collar fails."""
    rng, records = random.Random(seed), []
    for _ in range(150):
        history, seen = "00" * rng.randrange(occasions), True
        while len(history) < 2 * occasions:
            first = rng.choice("AB") if kind == "multistate" else "1"
            history += first if seen else "0"
            if rng.random() < 0.2:
                history += "1" if kind == "known-fate" or rng.random() < 0.5 else "0"
                break
            history += "2" if kind == "barker" and rng.random() < 0.3 else "0"
            if kind == "known-fate" and rng.random() < 0.1:
                break
            seen = kind == "known-fate" or rng.random() < 0.6
        records.append(f"{history.ljust(2 * occasions, '0')} 1;\n")
    return "".join(records)


def joined(heading):
    return table([(heading, "year", "ch"), *((f"R{a}", 2001 + t, HISTORIES[a]) for a, t in CAPTURES)])


DOUBTFUL = {
    "all-zero": "101 9;\n110 9;\n000 9;",
    "barker": pairs("barker"),
    "brood-counts": "030302 1;\n040400 1;\n020101 1;",
    "fractional-counts": table(((history, 10.5 + k) for k, history in enumerate(HISTORIES)), " "),
    "known-fate": pairs("known-fate"),
    "last-column": table([("X1", "X2", "X3", "X4", "X5"), *((*history, 1) for history in HISTORIES)]),
    "letter-case": "A0a 1;\nAA0 1;",
    "live-dead": pairs("live-dead"),
    "no-zeros": table([("ch",), *((history.replace("0", "2"),) for history in HISTORIES)]),
    "odd-code": "101 1;\n110 1;\n107 1;",
    "repeated-ids": joined("ring"),
    "stated-design": "/* robust design */ 101 1;\n110 1;",
    "uneven-occasions": "y2001,y2002,y2005\n1,0,1\n0,1,1",
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_each_warning_has_a_flag_and_can_be_dismissed(name):
    data = read(DOUBTFUL[name])
    assert flags(data) == [DOUBTS[name]]
    (advised,) = re.findall(r"--dismiss ([\w-]+)", " ".join(note.text for note in data.notes))
    checked = read(DOUBTFUL[name], dismiss=(advised,))
    assert (flags(checked), checked.digest) == ([], data.digest)


def test_reading_options_reach_python_studies_and_saved_fits():
    write("d.csv", joined("ring").replace("year", "année").encode("mac-roman"))
    typed = ("--format", "table", "--encoding", "mac-roman", "--dismiss", "repeated-ids")
    assert "repeated animals" in str(run_json("fit", "d.csv", "--no-save")["health"])
    first = run_json("fit", "d.csv", *typed, "--out", "out", "--name", "m")
    again = run_json("rerun", "out/m.xlsx", "--no-save")
    assert again["data"]["options"] == first["data"]["options"]
    assert "repeated animals" not in str([first["health"], again["health"]])
    result = esurge_py.fit("d.csv", data_format="table", encoding="mac-roman", dismiss="repeated-ids")
    assert "repeated animals" not in result.health.to_string()
    keys = 'data = "d.csv"\ndata_format = "table"\nencoding = "mac-roman"\ndismiss = ["repeated-ids"]\n'
    study = write("s.toml", f'{keys}[[models]]\nname = "m"\n')
    assert run_json("select", study, "--out", "ranked", "--workers", 1)["models"][0]["health"] == "ok"
    assert "data_format" in refusal("select", write("s.toml", 'format = "wide"\ndata = "d.csv"'))


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--dismiss", "The names are after-death, all-zero, barker"),
        ("--data-format", "give one of"),
        ("--encoding", "there is no encoding"),
    ],
)
def test_an_unknown_name_is_refused(flag, message):
    assert message in refusal("inspect", write("d.inp", "101 1;"), flag, "nonsense")


def test_the_format_flag_overrides_the_ranking():
    rows = "1 2 3\n1 0 2\n0 3 1\n1 1 0"
    assert texts(read(rows, data_format="wide")) == ["102", "031", "110"]
    assert texts(read(rows, data_format="matrix", groups=0)) == ["123", "102", "031", "110"]
    both = "ch,y1,y2\n101,1,0\n011,1,1"
    assert (texts(read(both)), texts(read(both, data_format="wide", groups=0))) == (["101", "011"], ["10", "11"])


@pytest.mark.parametrize("heading", ["ring", "ID", "Band No.", "tag_id", "animal", "PIT", "IndividualID", "Kennung"])
def test_repeated_animals_are_flagged_under_any_heading(heading):
    (warning,) = [note.text for note in read(joined(heading)).notes if note.warning]
    assert f"{len(HISTORIES)} different values in {len(CAPTURES)} rows" in warning


def test_an_animal_split_over_two_rows_is_flagged():
    rows = [("id", "y1", "y2", "y3", "y4"), *((k, *history) for k, history in enumerate(HISTORIES)), (7, 0, 0, 1, 1)]
    assert flags(read(table(rows))) == ["repeated animals"]


@pytest.mark.parametrize(
    "rows",
    [
        [("ring", "ch"), *((["red", "blue", "none"][k % 3], h) for k, h in enumerate(HISTORIES))],
        [("ring", "ch"), *((k if k % 2 else "NA", h) for k, h in enumerate(HISTORIES))],
        [("ring", "ch"), *((k if k % 9 else f"A{k}", h) for k, h in enumerate(HISTORIES))],
        [("nest", "ch"), *((k // 3, h) for k, h in enumerate(HISTORIES))],
        [("id", "ch", "freq"), *((k // 2, h, 1 if k % 2 else -1) for k, h in enumerate(HISTORIES))],
        [("id", "year", "captures"), *((1001 + k, 2001 + h.index("1"), h) for k, h in enumerate(HISTORIES))],
        [(h, 1, 2001 + h.index("1")) for h in HISTORIES],
        [(h, f"{2001 + h.index('1')}-05-{1 + k % 28:02}") for k, h in enumerate(HISTORIES)],
    ],
    ids=["colours", "unringed", "mixed rings", "nests", "losses", "cohort", "bare cohort", "bare date"],
)
def test_sound_tables_are_neither_logs_nor_flagged(rows):
    data = read(table(rows))
    assert (texts(data), flags(data)) == (HISTORIES, [])


@pytest.mark.parametrize("ring", RINGS)
@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("header", [(), ("ring", None, "trap"), ("Kennung", None, "Falle")], ids=str)
def test_a_log_is_refused_in_every_shape(ring, time, header):
    rows = [(RINGS[ring](animal), TIMES[time](t), f"T0{animal % 3}") for animal, t in CAPTURES]
    if header:
        rows.insert(0, (header[0], time, header[2]))
    for columns in ((0, 1), (1, 0), (0, 1, 2)):
        with pytest.raises(InputError, match="line 1: this is a log of captures"):
            read(table([row[k] for k in columns] for row in rows))


@pytest.mark.parametrize("stem", ["V", "X", "occ", "Column", None])
def test_the_last_of_a_series_is_no_count(stem):
    recoded = [history.replace("0", "2") for history in HISTORIES]
    header = [[f"{stem}{k}" for k in range(1, 5)]] if stem else []
    data = read(table([*header, *recoded]))
    assert (texts(data), data.individuals) == (recoded, len(recoded))


def test_a_last_column_of_ones_is_never_taken_silently():
    content = table([[f"V{k}" for k in range(1, 6)], *((*history, 1) for history in HISTORIES)])
    assert flags(read(content)) == ["count or occasion"]
    for groups, ending in ((1, ""), (0, "1")):
        data = read(content, groups=groups)
        assert (texts(data), flags(data)) == ([history + ending for history in HISTORIES], [])


@pytest.mark.parametrize("occasions", [2, 3, 8])
@pytest.mark.parametrize("live_dead", [False, True])
def test_known_fate_is_flagged_however_it_is_read(occasions, live_dead):
    data = read(pairs("known-fate", occasions), live_dead=live_dead)
    assert flags(data) == ["known-fate pairs"]
    assert not any("--live-dead" in note.text for note in data.notes)


def test_barker_pairs_are_named_and_never_sent_to_the_other_reading():
    path = write("d.inp", pairs("barker"))
    for said in (refusal("fit", path, "--live-dead"), run("inspect", path).stderr):
        assert "--pattern barker" in said
        assert "--live-dead" not in said


@pytest.mark.parametrize("seed", range(20))
def test_ordinary_histories_and_live_dead_pairs_get_no_flag(seed):
    assert flags(read("\n".join(cjs_histories(40, 4 + 2 * (seed % 3), seed)))) == []
    assert flags(read(pairs("live-dead", seed=seed), live_dead=True)) == []


@pytest.mark.parametrize("reading", shared_rows("data/readings.csv", 65))
def test_no_real_file_gets_a_false_flag(reading, shared):
    content, said = (shared / "data" / reading["file"]).read_bytes(), reading["note"]
    if "brood" in said:
        with pytest.raises(InputError, match="Fit them in MARK"):
            read(content)
        return
    groups = int(reading["groups"]) if reading["layout"] == "inp" else None
    data = read(content, groups=groups)
    if reading["occasions"] and data.occasions == 2 * int(reading["occasions"]):
        data = read(content, groups=groups, live_dead=True)
    expected = {
        "rmark_robust.inp": ["another kind of study"],
        "rmark_MSJS.inp": ["another kind of study"],
        "rmark_adult.inp": ["live-dead pairs"],
        "rmark_nicholsmsoccupancy.inp": ["all-zero histories"],
    }
    assert flags(data) == (["known-fate pairs"] if "known-fate" in said else expected.get(reading["file"], []))
