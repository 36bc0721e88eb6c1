import json
import re
import shlex
from contextlib import chdir, nullcontext
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from esurge_py.replication import flamingo
from esurge_py.replication.recovery import tally
from esurge_py.replication.session import Session
from esurge_py.replication.tables_and_plots import columns
from tests.helpers import EXAMPLE, refusal, run_json, write

TABLES = {
    "stork": ("AIC, hypotheses 1 to 5", "AIC, hypotheses 6 and 7", "Age curve", "Strategies"),
    "flamingo": ("QAIC, complete data", "Tests by cohort from 1977", "Breeding, complete data", "QAIC, detailed data"),
    "gull": ("Logit covariance", "Backward selection", "Direct slopes", "Appendix regression", "Appendix inputs"),
    "shag": (
        "Annual selection",
        "Migratory fraction",
        "Path probabilities",
        "Fates after a sighting",
        "Annual selection by sex",
    ),
    "great-tit": ("Abundance", "Breeding stages"),
}


def events_of(name, groups):
    data = read_data(Path("study", name), DataOptions(groups=groups))
    return data.events, data.group


def storks_are_seen_only_where_somebody_looked(_):
    visits = re.findall(r"\.t\((.*?)\)", Path("study/age.toml").read_text())
    for name, groups in (("simulated.inp", 3), ("simulated-age.inp", 1)):
        events, _ = events_of(name, groups)
        for habitat, days in enumerate(visits, 1):
            seen = set(np.flatnonzero((events == habitat).any(axis=0)) + 1)
            assert seen
            assert seen <= set(map(int, days.split(",")))


def flamingos_breed_from_three_and_have_no_overdispersion(result):
    assert re.findall(r"--c-hat (\S+)", " ".join(result["commands"])) == ["1.000", "1.000"]
    for name, groups in (("simulated.inp", 1), ("simulated-detailed.inp", 2)):
        events, _ = events_of(name, groups)
        age = np.arange(events.shape[1]) - events.argmax(axis=1)[:, None]
        assert not events[(age == 1) | (age == 2)].any()


def shags_are_home_in_the_breeding_season_and_the_sexes_differ_once(result):
    events, _ = events_of("simulated.inp", 1)
    assert set(events[:, ::5].ravel()) == {0, 1}
    assert not ((events > 0).argmax(axis=1) % 5).any()
    rows = result["tables"]["Female minus male in storms"]
    assert {(row["year"], row["occasion"]) for row in rows if abs(row["true"]) > 1e-9} == {(2012, 5)}


def unmarked_tits_are_caught_before_they_are_logged(_):
    events, group = events_of("simulated.inp", 2)
    winter = events[group == 1, :8]
    untagged = ~np.logical_or.accumulate(winter % 2 == 1, axis=1)
    assert not winter[untagged].any()
    assert not events[group == 1, 8][untagged[:, -1]].any()


def field_storks_take_the_place_of_the_simulated(simulated):
    field = run_json("replicate", "stork", "--out", "second", "--reduced", "--data", "study/simulated.inp")
    assert field["tables"]["AIC, hypotheses 1 to 5"] == simulated["tables"]["AIC, hypotheses 1 to 5"]
    assert (field["simulated"], field["recovery"], "true" in field["tables"]["Strategies"][0]) == (False, [], False)
    assert "needs a second file" in " ".join(field["notes"])
    assert not list(Path("second").glob("simulated*"))


def the_gulls_commands_give_the_same_by_hand(result):
    select, *_, posthoc = (shlex.split(line)[1:] for line in Path("study/commands.txt").read_text().splitlines())
    with chdir("study"):
        assert all(row["reused"] for row in run_json(*select)["models"])
        assert run_json(*posthoc, "--no-save")["steps"] == result["tables"]["Backward selection"]
    assert not Path("study/study-results/models/earlier").exists()
    assert "Compare with --drop-boundary." in Path("study/report.html").read_text(encoding="utf-8")


# A run is slow, so all that is asked of a study is asked of one run.
FURTHER_CHECKS = {
    "stork": (storks_are_seen_only_where_somebody_looked, field_storks_take_the_place_of_the_simulated),
    "flamingo": (flamingos_breed_from_three_and_have_no_overdispersion,),
    "gull": (the_gulls_commands_give_the_same_by_hand,),
    "shag": (shags_are_home_in_the_breeding_season_and_the_sexes_differ_once,),
    "great-tit": (unmarked_tits_are_caught_before_they_are_logged,),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.slow
def test_a_reduced_replication_recovers_its_true_values(name):
    if name == "shag":
        pytest.importorskip("nutpie", reason="needs the bayes extra")
    result = run_json("replicate", name, "--out", "study", "--reduced")
    assert all(result["tables"][table] for table in TABLES[name])
    assert set(TABLES[name]) <= set(openpyxl.load_workbook("study/tables.xlsx", read_only=True).sheetnames)
    assert result["recovery"]
    for number, recovery in enumerate(result["recovery"], 1):
        rows = result["tables"][f"True and recovered {number}"]
        with_interval = [row for row in rows if row["note"] in ("", "doubtful interval")]
        inside = [row for row in with_interval if row["lower"] <= row["true"] <= row["upper"]]
        assert (recovery["estimates"], recovery["inside"]) == (len(rows), len(inside))
        assert recovery["without_interval"] == len(rows) - len(with_interval)
        assert recovery["p"] > 0.001 if "p" in recovery else recovery["inside"] > 0.85 * recovery["intervals"]
    assert all("Simulated" in path.read_text()[:50] for path in Path("study").glob("*.inp"))
    assert "(simulated data)" in Path("study/report.html").read_text(encoding="utf-8")
    for _, verb, file, *words in map(shlex.split, result["commands"]):
        if file.endswith(".json"):
            analyses = json.loads(Path("study", file).read_bytes())["analyses"]
            assert any(key.startswith(verb) and words[-1 if verb == "predict" else 0] in key for key in analyses)
            assert Path("study", file).with_suffix(".html").is_file()
    for check in FURTHER_CHECKS[name]:
        check(result)


def test_a_used_folder_and_data_of_another_design_are_refused():
    assert "the gull study has 18" in refusal("replicate", "gull", "--data", EXAMPLE)
    assert "exists already" in refusal("replicate", "gull")


def test_a_step_that_fails_is_named_with_its_folder():
    write("birds.inp", "1" + "7" * 17 + " 5;\n")
    message = refusal("replicate", "gull", "--data", "birds.inp")
    assert "in gull, 'esurge select study.toml --out study-results' failed: " in message
    assert "field.inp, line 1" in message


def test_only_an_estimated_row_counts_as_having_an_interval():
    def row(status, lower, upper):
        return {"status": status, "lower": lower, "upper": upper, "true": 0.5}

    rows = [row("estimated", 0.4, 0.6), row("estimated", 0.6, 0.7), row("estimated", None, None)]
    rows += [row(status, 0.0, 1.0) for status in ("boundary", "not estimable", "weak")]
    assert tally(rows)[0] == {"estimates": 6, "intervals": 2, "inside": 1, "without_interval": 4}


def test_a_doubtful_interval_is_marked_and_counted():
    row = {"status": "estimated", "estimate": 0.5, "lower": 0.4, "upper": 0.6, "true": 0.5}
    rows = [row | {"interval": method} for method in ("Wald", "profile", "doubtful")]
    assert list(columns(rows)["note"]) == ["", "", "doubtful interval"]
    counts, words = tally(rows)
    assert counts["inside"] == 3
    assert "'doubtful' for 1" in " ".join(words)


def test_only_field_flamingos_get_the_c_hat_of_their_tests(tmp_path):
    """Birds that are seen one year are seen the next, which the tests by cohort reject."""
    counts = {"11111": 60, "11000": 60, "10011": 40, "10001": 40, "10111": 5, "11001": 5, "11100": 9, "10100": 30}
    session = Session("flamingo", tmp_path / "study", [], 1, "reduced", lambda command: nullcontext())
    write("study/simulated.inp", "".join(f"{history:0<25} {count};\n" for history, count in counts.items()))
    tests = run_json("gof", "study/simulated.inp", "--by-cohort")["overall"]
    assert tests["statistic"] > 2 * tests["df"]
    field = flamingo._goodness_of_fit(session, "simulated.inp", 1, 1977)[1]
    session.truth = object()
    simulated = flamingo._goodness_of_fit(session, "simulated.inp", 1, 1977)[1]
    assert (field, simulated) == (pytest.approx(tests["statistic"] / tests["df"]), 1)
