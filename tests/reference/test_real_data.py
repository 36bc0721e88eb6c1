import pytest

from tests.helpers import find, refusal, run_json
from tests.shared import shared_rows

LIVE_DEAD = ("rmark_ld1", "rmark_brownie", "rmark_blckduck", "markbook_recovery-LDLD", "fournier")
REFUSED = {"rmark_plover_mark.inp": "counts of a brood"}
MARKED = {
    "rmark_killdeer.inp": 18,
    "rmark_brownadt.inp": 6835,
    "markbook_sage-grouse-subadult.inp": 1777,
    "markbook_california-male-mallard.inp": 42015,
}


@pytest.mark.parametrize("reading", shared_rows("data/readings.csv", 65))
def test_each_file_reads_as_stated(reading, shared):
    name, flags = reading["file"], []
    path = shared / "data" / name
    if name in REFUSED:
        assert REFUSED[name] in refusal("inspect", path)
        return
    if name in MARKED:
        assert run_json("inspect", path)["individuals"] == MARKED[name]
        return
    if name == "markbook_ED_cov.INP":
        assert "--groups 1" in refusal("inspect", path)
        flags = ["--groups", 1]
    if name.startswith(LIVE_DEAD):
        said = "known-fate pairs" if "known-fate" in reading["note"] else "give --live-dead"
        assert any(said in note for note in run_json("inspect", path)["notes"])
        flags = ["--live-dead"]
    about = run_json("inspect", path, *flags)
    ours = [about["occasions"], about["groups"], len(about["covariates"]), about["individuals"], about["removed"]]
    assert ours == pytest.approx(
        [float(reading[key]) for key in ("occasions", "groups", "covariates", "individuals", "losses")], abs=1e-4
    )
    assert about["live_dead"] or sorted(about["codes"]) == sorted(reading["codes"])


def estimates(shared, file, *flags):
    return run_json("fit", shared / "data" / f"markbook_{file}.inp", *flags, "--no-save")["estimates"]


def assert_alike(rows):
    for key in ("estimate", "se"):
        assert [row[key] for row in rows] == pytest.approx([rows[0][key]] * len(rows), abs=2e-5)


def test_the_three_codings_of_a_missing_occasion_agree(shared):
    lumped = ("--transition", "t(1,2,3 4,5)")
    dot = estimates(shared, "missing_occasion_dot", *lumped)
    zeros = estimates(
        shared,
        "missing_occasion_constrain",
        *lumped,
        "--event",
        "firste+nexte.t(2 3 5 6)+others",
        "--fix",
        "event:others=0",
    )
    dropped = estimates(shared, "missing_occasion_interval", "--transition", "t", "--intervals", "1 1 2 1")
    for rows in zip(dot, zeros, dropped, strict=True):
        assert_alike(rows)


def test_the_two_codings_of_recoveries_agree(shared):
    pairs = estimates(shared, "recovery-LDLD", "--live-dead", "--transition", "t(1,2,3,4 5)")
    states = estimates(
        shared, "recovery-MS", "--pattern", "live-dead", "--transition", "t(1,2,3,4 5)", "--fix", "event:nexte.f(1)=0"
    )
    for rows in zip(pairs, states, strict=True):
        assert_alike(rows)
    assert 0 < find(pairs, kind="event", from_=2)["se"] < 0.1
