"""Simulation and the bootstrap on data with losses, blanks, gaps and recoveries."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logit

from esurge_py.analysis.bootstrap import _saturated
from esurge_py.analysis.decode import decode
from esurge_py.analysis.simulate import simulate
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, find, fitted, histories, refusal, run, run_json, write
from tests.likelihood import oracle


def test_the_saturated_model_counts_a_lost_animal_up_to_its_loss():
    fit = fitted(histories("111 3; 110 2; 110 -5; 101 4; 100 6;"))
    # 10 of 20 are seen at occasion 2; then 3 of the 5 released, and 4 of the other 10.
    expected = 20 * np.log(0.5) + (3 + 6) * np.log(0.6) + (2 + 4) * np.log(0.4)
    assert _saturated(fit.likelihood) == pytest.approx(-2 * expected)


def test_only_the_kinds_of_encounter_that_ended_in_losses_do_so_again():
    fit = fitted(histories("111 3000; 110 1000; 110 -4000; 101 2000; 100 6000; 011 5000; 010 5000;"))
    data = simulate(fit.design, fit.betas.estimate, fit.data, np.random.default_rng(1))
    recaptured = (data.first == 0) & data.seen[:, 1]
    assert data.removed[recaptured].mean() == pytest.approx(0.5, abs=0.02)
    assert not data.removed[~recaptured].any()


def test_a_blank_covariate_is_simulated_at_its_mean():
    data = histories("10 1 49; 11 1 51; 10 -5000 .;")
    design = design_for(data, transition="i+xind", fix="event:nexte=1")
    kept = replace(data, removed=np.zeros(3, bool))
    simulated = simulate(design, np.array([-50.0, 1.0]), kept, np.random.default_rng(1))
    assert simulated.seen[:, 1].mean() == pytest.approx(0.5, abs=0.03)


def test_data_simulated_from_live_dead_pairs_refit_to_the_same_values():
    write("d.inp", "101010 9; 101000 12; 100010 7; 100000 25; 110000 24; 100100 6; 101100 8; 101011 5; 100001 4;")
    first = run_json("fit", "d.inp", "--live-dead", "--out", "out")
    run("simulate", "out", "--times", 500, "--out", "again.inp")
    assert "live-dead pairs" in Path("again.inp").read_text()
    second = run_json("fit", "again.inp", "--live-dead", "--no-save")
    survival = (find(result["estimates"], kind="transition")["estimate"] for result in (first, second))
    assert next(survival) == pytest.approx(next(survival), abs=0.01)
    assert "--pattern live-dead" in refusal("simulate", "--releases", "9 0", "--live-dead")


def trap_history(events, survival, capture):
    """Each state's probability after these events. `capture` is that of the just caught and of the missed."""
    caught, missed, dead = 1.0, 0.0, 0.0
    for event in events[1:]:
        alive = survival * (caught + missed)
        now = 0.0 if event == -1 else survival * (caught * capture[0] + missed * capture[1])
        caught, missed, dead = (now, 0.0, 0.0) if event == 1 else (0.0, alive - now, dead + caught + missed - alive)
    return np.array([caught, missed, dead])


def test_a_capture_step_misses_each_animal_at_its_own_gaps():
    data = histories("11.1 3; 1.01 2; 1110 4; 1..1 1; 10.0 5; 111. 2;")
    design, betas = design_for(data, pattern="trap-dependence"), logit([0.8, 0.6, 0.3])
    expected = [trap_history(events, 0.8, (0.6, 0.3)) for events in data.events]
    fit = fit_design(design, data, RunSettings(evaluate=True), betas)
    assert fit.deviance == pytest.approx(-2 * data.count @ np.log(np.sum(expected, axis=1)))
    assert decode(fit)[2][:, -1] == pytest.approx(expected / np.sum(expected, axis=1, keepdims=True))
    assert not any(note.warning for note in design.notes)


def test_a_capture_step_is_simulated_as_missing_everyone_in_a_gap():
    study = histories("1.0 20000;")
    data = simulate(
        design_for(study, pattern="trap-dependence"), logit([0.8, 0.6, 0.3]), study, np.random.default_rng(1)
    )
    assert data.seen[:, 2].mean() == pytest.approx(0.8 * 0.8 * 0.3, abs=0.01)


def test_gaps_in_a_capture_step_also_lower_the_chance_of_being_seen():
    data = histories(".1.1 3; ..01 2; .110 4; .0.1 1;")
    design = design_for(data, pattern="closed-behaviour", conditioning="seen")
    same = design_for(data, pattern="closed", event="firste+nexte", conditioning="seen")
    betas = logit([0.3, 0.6])
    assert Likelihood(design, data).at(betas).deviance == pytest.approx(oracle.deviance(same, data, betas))


def test_a_step_that_may_or_may_not_capture_is_flagged_until_the_remedy_is_applied():
    data, betas = histories("11.1 3; 10.1 2; 11.0 4;"), logit([0.8, 0.6, 0.3])
    known = design_for(data, pattern="trap-dependence")
    pattern = str(write("p.pat", known.spec.pattern.replace("Capture", "Breeding")))
    (doubt,) = [note for note in design_for(data, pattern=pattern, transition=("i", "f")).notes if note.warning]
    assert (doubt.flag, "t(2)" in doubt.text) == ("capture in a gap", True)
    cured = design_for(data, pattern=pattern, transition=("i", "t(2)+f.t(1 3)"), fix="transition.2:t(2)=0")
    assert not any(note.warning for note in (*cured.notes, *design_for(data, pattern="cjs").notes))
    assert Likelihood(cured, data).at(betas).deviance == pytest.approx(Likelihood(known, data).at(betas).deviance)
