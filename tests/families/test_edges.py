"""Fits of simulated data at the edges of the families, and the health that they report."""

import pytest

import esurge_py as es
from tests.families.formulas import sightings
from tests.families.studies import STUDIES
from tests.helpers import run_json, write

EVEN = (0, 1, 0, 0, 1, 1, 0)


def constant(name, **changes):
    return STUDIES[name].but(vary=dict.fromkeys(STUDIES[name].vary, "i"), **changes)


def with_second_session(records, filling):
    changed = [one._replace(history=one.history[:2] + filling + one.history[5:]) for one in records]
    return [one for one in changed if sightings(one.history)]


@pytest.mark.parametrize("name", ["robust", "robust, Huggins"])
def test_a_session_without_visits_is_a_longer_interval_and_has_no_abundance(name):
    study = constant(name, intervals=EVEN).but(vary={"emigration": 0})
    records = study.simulated(number=200)
    short = study.but(intervals=(0, 2, 1, 0))
    expected = es.fit(study.file(with_second_session(records, "")), starts=1, **short.request)
    dotted = es.fit(study.file(with_second_session(records, "...")), starts=1, **study.request)
    fixed = es.fit(
        study.file(with_second_session(records, "000")),
        starts=1,
        fix="detection:session(2)=0",
        **study.but(vary={"detection": "session(2)+others"}).request,
    )
    for fit in (dotted, fixed):
        assert (fit.deviance, fit.rank) == (pytest.approx(expected.deviance, abs=1e-5), expected.rank)
        made, skipped = (fit.abundance.query(f"session {sign} 2") for sign in ("!=", "=="))
        assert made[["estimate", "se"]].to_numpy() == pytest.approx(
            expected.abundance[["estimate", "se"]].to_numpy(), rel=1e-3
        )
        assert skipped.estimate.isna().all()
        assert "unbounded abundance" not in set(fit.health.flag)


def test_one_interval_of_known_fates_is_recognised_and_is_binomial():
    file = write("fates.inp", "10 30;\n11 10;")
    doubts = [doubt["message"] for doubt in run_json("fit", file, "--no-save")["health"] if doubt["flag"]]
    assert any("--pattern known-fate" in doubt for doubt in doubts)
    fit = es.fit(file, pattern="known-fate")
    assert not any(fit.health.flag)
    assert fit.derived[["estimate", "se"]].to_numpy()[0] == pytest.approx([0.75, (0.75 * 0.25 / 40) ** 0.5], rel=1e-4)
