"""Models that are not what was meant get a flag, which stops once its remedy is applied."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

from esurge_py.base.errors import InputError
from esurge_py.design.compiler import compile_design
from esurge_py.families.registry import template
from esurge_py.families.templates import step
from esurge_py.language.gepat import Patterns, format_patterns
from esurge_py.language.statement import ModelSpec
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, histories, run, write

ONE = histories("1101 3; 0110 2; 1000 4; 0011 1;")
TWO = histories("1201 3; 0210 2; 1000 4; 0022 1;")
UNEQUAL = (1, 3, 1)
SITES = template("multistate:2").patterns
SURVIVAL, MOVEMENT = SITES.transition


def flags(design):
    return [note.flag for note in design.notes if note.warning]


def with_steps(*steps):
    return str(write("p.pat", format_patterns(Patterns(SITES.initial, steps, SITES.event))))


def as_stored(design, **changes):
    """The model with only the fields that version 1 stored."""
    new = ("ages_from_capture", "capture_steps", "strict", "template_steps")
    return ModelSpec.from_json({key: value for key, value in design.spec.to_json().items() if key not in new} | changes)


@pytest.mark.parametrize(
    ("data", "model", "flag", "remedy"),
    [
        (ONE, {"pattern": "occupancy"}, "no unseen", {"conditioning": "seen"}),
        (ONE, {"conditioning": "first-occasion"}, "no unseen", {"abundance": True}),
        (ONE, {"pattern": "popan", "event": "firste+nexte", "fix": "event:firste=1"}, "never missed", {"fix": ()}),
        (ONE, {"transition": "sex+t", "shortcuts": {"sex": "g"}}, "one group", {"transition": "t"}),
        (ONE, {"transition": "t(1)"}, "cells left out", {"transition": "t(1)+others"}),
        (ONE, {"event": "t"}, "firste not fixed", {"event": "firste+nexte.t"}),
        (ONE, {"transition": "a(1,2)+others", "age_classes": 1}, "age ignored", {"age_classes": 3}),
        (TWO, {"intervals": UNEQUAL}, "unscaled step", {"transition": ("i", "f.to.t(1 3,2)")}),
        (TWO, {"intervals": UNEQUAL, "transition": ("i", "t(1 2,3)")}, "unscaled step", {"transition": ("i", "f+t")}),
    ],
)
def test_each_flag_stops_with_its_remedy(data, model, flag, remedy):
    assert flags(design_for(data, **model)) == [flag]
    assert flags(design_for(data, **model | remedy)) == []


@pytest.mark.parametrize(
    ("data", "model"),
    [
        (histories("110 3; 000 2;"), {"pattern": "occupancy"}),
        (histories("110 3; 101 2;"), {"conditioning": "first-occasion", "event": "t", "fix": "event:t(1)=1"}),
        (ONE, {"pattern": "popan", "initial": "t(1).to", "intervals": UNEQUAL}),
        (ONE, {"pattern": "closed", "intervals": UNEQUAL}),
        (ONE, {"pattern": "trap-dependence", "intervals": UNEQUAL}),
        (ONE, {"pattern": "transience", "intervals": UNEQUAL}),
        (histories("1102 3; 1010 2;"), {"pattern": "live-dead", "intervals": UNEQUAL}),
        (TWO, {"intervals": (2, 2, 2)}),
        (TWO, {"intervals": UNEQUAL, "transition": ("i", "i"), "fix": "transition.2:i=0.2"}),
        (histories("111 3 0.5; 101 2 1.5;"), {"transition": "i+xind+rand(xind)"}),
    ],
)
def test_a_sound_model_has_no_flag(data, model):
    assert flags(design_for(data, **model)) == []


def test_rows_that_no_animal_reaches_need_no_beta():
    to_first = step("Return", 3, [([], 0), ([], 0), ([], 2)])
    assert flags(design_for(TWO, pattern=with_steps(SURVIVAL, to_first, MOVEMENT), transition=("i", "f(1)"))) == []


def test_one_group_names_the_column_that_could_form_groups():
    write("d.csv", "ch,mass,site\n111,20.5,north\n101,19.5,south\n110,21.5,north\n")
    assert "--group-by site" in run("design", "d.csv", "--transition", "g").stderr
    assert "one group" not in run("design", "d.csv", "--transition", "g", "--group-by", "site").stderr


def test_the_g_of_a_template_is_not_flagged():
    spec = design_for(ONE, event="firste+nexte.g").spec
    assert flags(compile_design(replace(spec, transition=("g",)), ONE)) == ["one group"]


@pytest.mark.parametrize("sentence", ["t(2011:2015)", "t(9)+others", "f(2)"])
def test_a_stored_model_with_an_empty_term_opens_flagged(sentence):
    assert "empty term" in flags(compile_design(as_stored(design_for(ONE), transition=[sentence]), ONE))


def test_survival_is_found_wherever_it_stands():
    data = histories("12 1;")
    unlabelled = replace(SURVIVAL, label="T2")
    design = design_for(data, pattern=with_steps(MOVEMENT, unlabelled), transition=("i", "i"), intervals=(3,))
    betas = logit([0.5, 0.2, 0.8, 0.6, 0.6])
    assert Likelihood(design, data).at(betas).value == pytest.approx(-np.log(0.5 * 0.2 * 0.8**3 * 0.6))
    assert (design.spec.interval_step, flags(design)) == (2, [])


def test_a_named_or_stored_step_keeps_its_meaning():
    model = {"pattern": with_steps(MOVEMENT, SURVIVAL), "transition": ("t", "t"), "intervals": UNEQUAL}
    named = design_for(TWO, interval_step=1, **model)
    stored = compile_design(as_stored(named), TWO)
    assert [design.is_timed(design.of("transition")[0]) for design in (named, stored)] == [True, True]
    assert (flags(named), flags(stored)) == ([], ["wrong step scaled"])


def test_in_doubt_the_survival_step_must_be_named():
    fidelity = replace(SURVIVAL, label="Fidelity")
    assert design_for(TWO, pattern=with_steps(fidelity, SURVIVAL, MOVEMENT), intervals=UNEQUAL).spec.interval_step == 2
    with pytest.raises(InputError, match=r"steps 1 \(Fidelity\), 2 \(Fidelity\).*--interval-step"):
        design_for(TWO, pattern=with_steps(fidelity, fidelity, MOVEMENT), intervals=UNEQUAL)
    with pytest.raises(InputError, match="no animal dies"):
        design_for(TWO, pattern=with_steps(MOVEMENT), intervals=UNEQUAL)


@pytest.mark.parametrize(
    ("sentence", "is_lost"),
    [
        ("i+[xind(1)&xind(2)]", True),
        ("t(1)&xind(1)+others", True),
        ("i+slopes(1 2)", True),
        ("i+[t*x(1)&t*x(2)]", True),
        ("i+slopes(1,2)", False),
        ("i+[t(1).xind(1)&t(2).xind(2)]", False),
        ("t(1 2)&t(2 3)", False),
    ],
)
def test_joining_covariates_in_one_cell_is_flagged(sentence, is_lost):
    data = histories("1101 3 0.5 2; 0110 2 1.5 1; 1000 4 -1 7; 0011 1 2 3;")
    covariates = str(write("x.txt", "2\n3\n1 5 2\n3\n4 1 9\n"))
    design = design_for(data, transition=sentence, shortcuts={"slopes": "xind(1,2)"}, covariates=covariates)
    assert ("covariate lost" in flags(design)) == is_lost
