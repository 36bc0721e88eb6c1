"""Effects where they meet fixed values, logs and saved files."""

import pandas as pd
import pytest

import esurge_py
from tests.effects.studies import fit, simulated
from tests.helpers import EXAMPLE, refusal, run_json

YEARS = (EXAMPLE, "--pattern", "multistate", "--vary", "survival=i+random(t)")


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        (("--fix", "survival:1=0.6"), "give its logit with --fix-beta"),
        (("--init", "survival:2=0.5"), "with --init-beta"),
        (("--fix", "survival:t(2)=1"), "i+t(2)+random(t)"),
    ],
)
def test_settings_that_cannot_be_meant(setting, remedy):
    assert remedy in refusal("design", *YEARS, *setting)


def test_one_year_is_fixed_beside_the_random_ones():
    found = fit(simulated(), "i+t(2)+random(t)", fix=["transition:t(2)=1"])
    survival = found.estimates.query("label == 'Survival'").set_index("time").estimate
    assert (survival[2], found.rank) == (1, 3)
    assert survival.drop(2).max() < 1


def test_the_design_counts_no_effects_as_betas():
    found = run_json("design", *YEARS)
    assert found["free_betas"] == sum(not beta["fixed"] for beta in found["betas"])
    mean, deviation = (beta for beta in found["betas"] if beta["beta"].startswith("transition.1"))
    assert deviation["cells"] == mean["cells"]


def test_a_log_keeps_thousands_of_pairs_but_no_remarks():
    table = simulated(2200, 4, pair_sd=1)
    rows = [(r.ring, 2000 + t, r.pair, f"about {r.ring}") for r in table.itertuples() for t in range(4) if int(r.ch[t])]
    log = pd.DataFrame(rows, columns=["ring", "year", "pair", "remark"])
    found = fit(log, "i+random(pair)", id="ring", when="year")
    assert found.deviance == pytest.approx(fit(table[["ch", "pair"]], "i+random(pair)").deviance, abs=1e-5)
    assert any("free text" in note and "remark" in note for note in found.notes)


def test_a_saved_fit_comes_back_whole():
    found = fit(simulated(200, 6), "i+smooth(xind(mass),5)+random(t)")
    found.save("out")
    again = esurge_py.load("out/model.json")
    for name in ("estimates", "effects", "process", "curves"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(found, name), atol=1e-4)


def test_shrunken_estimates_are_not_regressed():
    with pytest.raises(esurge_py.InputError, match="shrunken"):
        fit(simulated(100, 5), "i+random(t)").posthoc("Survival", pd.DataFrame({"rain": [1, 3, 2, 5]}))


def test_a_curve_holds_its_fixed_slope():
    curve = fit(simulated(100, 6), "i+smooth(t,4)", fix_beta=["transition:2=0.3", "transition:3=0"]).curves
    assert curve.effect.tolist() == pytest.approx((0.3 * (curve["at"] - curve["at"].mean())).tolist(), abs=1e-9)
