"""What leads a report, how it is rounded, and that nothing is hidden."""

from dataclasses import replace
from pathlib import Path

import pytest

from esurge_py.analysis import fit_tables
from esurge_py.base.rounding import rounded
from esurge_py.base.tables import length, records, rows
from esurge_py.data.reader import read_data
from esurge_py.fitting.health import health
from esurge_py.fitting.settings import RunSettings
from esurge_py.output import answer
from esurge_py.output.fit_figures import fit_figures
from esurge_py.output.fit_files import FitOutput
from esurge_py.output.fit_page import Figures, fit_sections
from tests.helpers import EXAMPLE, fitted, histories, run, write

ONE_START = RunSettings(starts=1)
SIMULATED = "1111 20; 1101 9; 1011 8; 1110 14; 1100 30; 1000 60; 0111 22; 0110 25; 0101 8; 0100 50; 0011 40; 0010 60;"


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((0.82234, 0.01204, 0.79761, 0.84462), "0.822 0.012 0.798 0.845"),
        ((0.5, 0.0996, 0.311, 0.689), "0.50 0.10 0.31 0.69"),
        ((2384.796, 226.4, 2038.26, 2942.36), "2385 226 2038 2942"),
        ((0.9996, 0.11, 0.0004, 1.0), ">0.99 0.11 <0.01 1.00"),
        ((-0.001, 0.3, -0.589, 0.587), "0.00 0.30 -0.59 0.59"),
        ((3.1e-9, 1.2e-9, 1e-9, 6e-9), "3.10e-09 1.20e-09 1.00e-09 6.00e-09"),
        ((4e-13, 8e-9, 0.0, 0.0022), "<0.00001 <0.00001 0.00000 0.00220"),
        ((0.763, 0.0, 0.763, 0.763), "0.763 0 0.763 0.763"),
        ((1 - 1e-9, None, None, None), "1"),
        ((0.99987654, None, None, None), ">0.999"),
    ],
)
def test_rounding_follows_the_se(given, shown):
    (row,) = rows(rounded({name: [v] for name, v in zip(("estimate", "se", "lower", "upper"), given, strict=True)}))
    assert " ".join(filter(None, row)) == shown


def test_counts_are_whole_and_small_numbers_keep_their_digits():
    table = rounded({"seen": [1494.0, 20.0], "half": [1.5, 2.0], "covariance": [0.00014321, -2.34e-6]})
    assert list(table.values()) == [["1494", "20"], ["1.5", "2.0"], ["0.000143", "-2.3e-06"]]


def arranged(fit):
    return answer.answer(fit.design, fit.data, fit_tables.tables(fit))


@pytest.mark.parametrize(
    "sentences", [("i", "i"), ("g+t", "f"), ("f.g.a(1,2:9)", "g+a"), ("c", "f(1).g(1).t&f(2).g(2).t+others")]
)
def test_every_free_estimate_leads_and_has_a_label_of_its_own(sentences):
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=sentences)
    found = arranged(fit)
    main = records(found.main["Estimates"])
    free = [row["estimate"] for row in records(fit.reduced) if row["status"] != "fixed"]
    assert sorted(row["estimate"] for row in main) == sorted(free)
    assert list(found.rest["Structural rows"]["term"]) == ["firste"]
    assert len({tuple(row.values())[: list(row).index("estimate")] for row in main}) == len(main)


def test_only_the_coordinates_that_matter_are_shown():
    fit = fitted(histories(SIMULATED), ONE_START, transition="t(1 3,2)")
    table = answer.main_estimates(fit)["Estimates"]
    assert list(table)[:3] == ["parameter", "time", "estimate"]
    assert list(table["time"]) == ["1, 3", "2", ""]


def test_a_value_fixed_to_0_is_named_and_leaves_the_other_rows_their_times():
    data = histories("1011 20; 1010 14; 1001 9; 1000 60; 0011 40; 0010 60;")
    fit = fitted(data, ONE_START, event="firste+nexte.t(2,3 4)", fix="event:nexte.t(2)=0")
    assert list(answer.main_estimates(fit)["Estimates"]["time"]) == ["", "3 to 4"]
    assert "Fixed: Detection (later encounters, time 2) = 0." in FitOutput(fit).summary()


def test_a_users_fixed_1_stays_among_the_estimates():
    fit = fitted(histories("11 30; 10 70;"), ONE_START, fix="event:nexte=1")
    rows = records(answer.main_estimates(fit)["Estimates"])
    assert [(row["parameter"], row["note"]) for row in rows] == [("Survival", ""), ("Detection", "fixed")]


def test_warnings_use_the_studys_names_and_keep_the_key():
    fit = fitted(histories(SIMULATED), ONE_START, transition="t", event="firste+nexte.t")
    spec = replace(fit.design.spec, names={**fit.design.spec.names, "occasions": ("2001", "2002", "2003", "2004")})
    object.__setattr__(fit.design, "spec", spec)
    (message,) = (verdict.message for verdict in health(fit) if verdict.flag == "redundant")
    assert "Survival (time 2003) [transition.1:3], Detection (later encounters, time 2004) [event.1:4]" in message
    assert (
        FitOutput(fit).summary().startswith("The fit converged, with 1 warning to read before quoting it: redundant.")
    )
    assert not next(section for section in fit_sections(fit, Figures()) if section.title == "Betas").folded


def test_a_sound_fit_folds_its_workings_and_draws_no_starts():
    sections = fit_sections(fit := fitted(histories(SIMULATED)), fit_figures(fit))
    assert [s.title for s in sections if s.folded] == ["Checks", "Betas", "Fixed values", "Structural rows"]
    assert "optima" not in [plot.name for section in sections for plot in section.plots]


def test_a_fit_that_stopped_short_says_so_first():
    fit = fitted(read_data(EXAMPLE), RunSettings(starts=1, max_iterations=1), transition=("g.t", "f.t"))
    assert FitOutput(fit).summary().startswith("Do NOT rely on these estimates: not converged")


def test_a_long_parameter_leaves_room_for_the_others():
    fit = fitted(read_data(EXAMPLE), ONE_START, transition=("f+g+a+t", "f"))
    table, text = answer.main_estimates(fit)["Estimates"], FitOutput(fit).summary()
    assert f"... and {length(table) - 4 - 12} more rows" in text
    assert "\n  Detection " in text


def test_the_calendar_is_only_in_the_full_report():
    write("d.inp", SIMULATED.replace("; ", ";\n"))
    shown = run("fit", "d.inp", "--pattern", "popan", "--out", "out").stdout
    assert "\n  Calendar" not in shown
    assert "\n  Calendar" in Path("out/d.txt").read_text(encoding="utf-8")


def test_occupancy_counts_sites_and_detections():
    write("d.inp", "111 10;\n101 9;\n011 8;\n100 3;\n000 40;\n")
    shown = run("fit", "d.inp", "--pattern", "occupancy", "--no-save").stdout
    assert "70 sites" in shown
    assert "n = 67 detections" in shown
