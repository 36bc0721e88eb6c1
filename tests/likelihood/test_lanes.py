"""Lanes against the circuit and closed forms. `test_objective.py` holds them against the enumeration of paths."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.special import log_expit

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.errors import InputError
from esurge_py.data.notations.choice import notation_of
from esurge_py.design.compiler import compile_design
from esurge_py.fitting.feasibility import centre
from esurge_py.fitting.fit import fit_design, prepare
from esurge_py.fitting.settings import RunSettings
from esurge_py.language.gepat import format_patterns
from esurge_py.likelihood.lanes import dealing, running
from esurge_py.likelihood.lanes.vectors import WIDTH, exponential_parts, load, log1p, store
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, histories
from tests.likelihood.random_models import random_model

SESSIONS = "0 0 1 0 2 0"
MODELS = [
    {"vary": ["survival=t+xind(1)+ind", "detection=i+t*xind(1_7)"], "intervals": "1 0.5 2 0 1 3"},
    {"vary": ["survival=a(1,2:9)+xind(1).xind(2)+ind", "detection=g+random(xind(1))"], "nodes": 4},
    {"vary": ["survival=i+xind(1)+random(g)", "detection=i+ind"], "nodes": 3},
    {"pattern": "trap-dependence", "transition": ["i+xind(1)", "f+xind(2)"]},
    {"pattern": "uncertain:2", "conditioning": "first-state", "vary": ["survival=f+xind(1)", "movement=f.xind(2)+f"]},
    {"pattern": "popan", "conditioning": "seen", "vary": ["survival=a(1,2:9)+xind(1)", "detection=t+recapture"]},
    {"pattern": "huggins:2", "vary": ["detection=f+recapture+xind(1)+ind"], "nodes": 5},
    {"pattern": "closed", "vary": ["detection=t+ind"], "nodes": 5},
    {"pattern": "robust", "intervals": SESSIONS, "vary": ["survival=a+xind(1)", "detection=visit+recapture"]},
    {"pattern": "robust:2", "intervals": SESSIONS, "vary": ["emigration=f", "detection=f+recapture+xind(1)"]},
    {
        "pattern": "dynamic-occupancy",
        "intervals": SESSIONS,
        "vary": ["colonisation=i+xind(1)", "detection=i+recapture"],
    },
    {"pattern": "barker", "vary": ["survival=a(1,2:9)+xind(1)", "resighting=t"]},
    {"pattern": "known-fate", "vary": ["survival=t+xind(1)"], "intervals": "1 2 1 1 0.5 1"},
    {"pattern": "nest", "vary": ["survival=i+linear(t)+xind(1)"]},
]


def simulated(model, animals=8, seed=1):
    rng = np.random.default_rng(seed)
    counts = np.full((2, 7), animals)
    study = releases(counts, rng.normal(3, 1, (counts.sum(), 7)), tuple("1234567"))
    if model.get("pattern") not in ("closed", "robust"):
        gaps = (np.arange(7) > study.first[:, None]) & (rng.random(study.events.shape) < 0.15)
        study = replace(study, events=np.where(gaps, -1, study.events).astype(np.int16))
    if model.get("pattern") == "robust:2":
        study = replace(study, events=np.where(study.seen, 1 + study.group[:, None], study.events), codes=tuple("012"))
    if model.get("pattern") == "nest":
        study = replace(study, notation=notation_of("nest"))
    design = design_for(study, **model)
    betas = rng.normal(0, 0.2, len(design.free))
    data = simulate(design, design.true_betas(betas), study, rng)
    return design, replace(data, removed=rng.random(len(data.count)) < 0.1), betas


def assert_alike(lanes, circuit, betas):
    ours, theirs = lanes.at(betas), circuit.at(betas)
    assert ours.deviance == pytest.approx(theirs.deviance, rel=1e-12)
    assert ours.gradient == pytest.approx(theirs.gradient, rel=1e-9, abs=1e-9)
    assert ours.hessian(2) == pytest.approx(theirs.hessian(), rel=1e-8, abs=1e-8)
    assert ours.history_logs() == pytest.approx(theirs.history_logs(), abs=1e-10)
    first, second = (sum(scores.T @ scores for scores in point.scores()) for point in (ours, theirs))
    assert first == pytest.approx(second, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.get("pattern", "cjs"))
def test_lanes_equal_the_circuit_for_every_kind_of_study(model, monkeypatch):
    monkeypatch.setattr(dealing, "_MOST_HISTORIES", 50)
    design, data, betas = simulated(model)
    lanes = Likelihood(design, data, "lanes")
    assert lanes.in_lanes
    assert_alike(lanes, Likelihood(design, data, "numpy"), betas)


@given(st.integers(0, 2**32), st.sampled_from(["+ind", "+random(g)", "+xind(1).ind"]))
def test_lanes_equal_the_circuit_on_random_models_with_effects(seed, effect):
    design, data, _ = random_model(seed)
    transition = (design.spec.transition[0] + effect, *design.spec.transition[1:])
    design = compile_design(replace(design.spec, transition=transition, link=(), fix=(), fix_beta=(), nodes=3), data)
    betas = np.random.default_rng(seed).normal(0, 0.6, len(design.free))
    assert_alike(Likelihood(design, data, "lanes"), Likelihood(design, data, "numpy"), betas)


def test_vanishing_probabilities_keep_their_digits():
    """Ten survivals and sightings at a logit of about -120 each come to e^-2400."""
    data = histories("".join(f"11111111111 1 {z};" for z in (-1, 0, 1)))
    design = design_for(data, vary=["survival=i+xind(1)+ind"], nodes=5)
    points, weights = np.polynomial.hermite_e.hermegauss(5)
    betas, logs = np.array([-120, 2, 1.5, -118.0]), []
    for z in (-1, 0, 1):
        nodes = 10 * (log_expit(-120 + 2 * z + 1.5**2 * points) + log_expit(-118))
        logs.append(nodes.max() + math.log(weights @ np.exp(nodes - nodes.max()) / weights.sum()))
    lanes = Likelihood(design, data, "lanes")
    assert lanes.at(betas).deviance == pytest.approx(-2 * sum(logs), rel=1e-12)
    assert_alike(lanes, Likelihood(design, data, "numpy"), betas)


def test_an_impossible_history_is_named_with_its_line():
    data = histories("111 1 0.5;\n101 1 0.7;\n110 1 0.1;")
    design = design_for(data, vary=["survival=i+xind(1)", "detection=1"])
    with pytest.raises(InputError, match="line 2: the history 101 .* is impossible"):
        prepare(design, data, "lanes")


def test_a_blank_is_refused_only_where_it_is_needed():
    text = "111 1 1 2;\n011 1 . 3;\n110 1 2 {};"
    model = {"vary": ["survival=i+t*xind(1_2)"]}
    data = histories(text.format("1"))
    lanes, circuit = (prepare(design_for(data, **model), data, kernel) for kernel in ("lanes", "numpy"))
    assert_alike(lanes, circuit, np.array([0.3, -0.4, 0.2]))
    data = histories(text.format("."))
    with pytest.raises(InputError, match=r"line 3: an individual covariate is blank \(2\)"):
        prepare(design_for(data, **model), data, "lanes")


def test_a_fit_takes_lanes_by_itself_and_ends_where_the_circuit_does():
    design, data, _ = simulated({"vary": ["survival=t+xind(1)", "detection=t+xind(2)"]}, animals=150)
    data = replace(data, covariates=data.covariates * 100 + 2000)
    ours, theirs = (fit_design(design, data, RunSettings(starts=2, kernel=kernel)) for kernel in ("auto", "numpy"))
    assert ours.likelihood.in_lanes
    assert not theirs.likelihood.in_lanes
    assert (ours.deviance, ours.rank) == (pytest.approx(theirs.deviance, abs=1e-5), theirs.rank)
    assert ours.values.status.tolist() == theirs.values.status.tolist()
    assert ours.values.se == pytest.approx(theirs.values.se, rel=1e-3, nan_ok=True)


def test_the_program_does_not_grow_with_the_animals():
    model = {"vary": ["survival=t+xind(1)+ind"]}
    sizes = []
    for animals in (40, 400):
        design, data, _ = simulated(model, animals)
        machine = Likelihood(design, replace(data, removed=data.removed & False), "lanes").blocks[0].machine
        sizes.append((machine.registers, len(machine.program.instructions)))
    assert sizes[0] == sizes[1]


def test_threads_never_sort_a_shared_matrix():
    """SciPy puts a matrix in order in place, which garbled the fit of a start that was reading it."""
    design, data, _ = simulated({"vary": ["survival=a(1,2:9)+t+xind(1)"]})
    likelihood = prepare(design, data, "numpy")
    before = [link.design.indices.copy() for link in likelihood.links]
    likelihood.at(centre(likelihood)).information()
    assert all((link.design.indices == old).all() for link, old in zip(likelihood.links, before, strict=True))


def test_the_vector_functions_are_right_to_the_last_digits():
    @njit
    def apply(x, result):
        scale, series = exponential_parts(load(x, 0))
        store(result, 0, scale * series + scale)
        store(result, 1, (scale - 1.0) + scale * series)
        store(result, 2, log1p(load(result, 0)))

    rng, result = np.random.default_rng(0), np.empty((3, WIDTH))
    for size in (1e-12, 0.3, 3, 340):
        x = rng.uniform(-size, size, WIDTH)
        apply(x, result)
        assert result == pytest.approx(np.array([np.exp(x), np.expm1(x), np.log1p(np.exp(x))]), rel=2e-15, abs=0)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.get("pattern", "cjs"))
def test_shifted_rows_equal_the_circuit(model, monkeypatch):
    monkeypatch.setattr(running, "_LARGEST_PREDICTOR", 0)
    design, data, betas = simulated(model)
    assert_alike(Likelihood(design, data, "lanes"), Likelihood(design, data, "numpy"), betas)


def test_an_outlying_covariate_counts_in_full():
    """The last animal survives at a logit of -500, and moves with odds of e^600 against e^500."""
    data = histories("123 1 -1;\n211 1 0;\n331 1 1;\n013 1 1000;")
    design = design_for(data, pattern="multistate:3", vary=["survival=i+xind(1)", "movement=f.to.xind(1)"])
    betas = np.array([0.1, -0.1, 0.2, -0.5, 0.6, 0.5, -0.1, -0.2, 0.3, 0.1, 0.4])
    assert_alike(Likelihood(design, data, "lanes"), Likelihood(design, data, "numpy"), betas)


def test_a_steep_slope_far_from_the_mean_is_possible():
    """Survival is certain above 0 and nil below it, so only detection, at a half, is left."""
    data = histories("11 1 0.5;\n11 1 900;\n10 1 -0.5;")
    point = Likelihood(design_for(data, vary=["survival=i+xind(1)"]), data, "lanes").at(np.array([0, 100.0, 0]))
    assert point.deviance == pytest.approx(4 * math.log(2), rel=1e-12)


@pytest.mark.parametrize("kind", ["transition", "event"])
@pytest.mark.parametrize("conditioning", ["first-capture", "first-state", "seen"])
def test_a_row_of_dashes_loses_nothing_at_a_gap_or_after_a_loss(kind, conditioning):
    data = histories("1100 -1 0.5;\n1011 1 0.7;\n11.. 1 0.1;\n1.10 1 0.3;\n1000 -1 0.2;")
    design = design_for(data, vary=["survival=i+xind(1)"], conditioning=conditioning)
    (step,) = design.patterns.of(kind)
    leaky = replace(design.patterns, **{kind: (replace(step, rows=(step.rows[0], ("-", "-"))),)})
    design = compile_design(replace(design.spec, pattern=format_patterns(leaky)), data)
    betas = np.linspace(-0.5, 0.7, len(design.free))
    assert_alike(Likelihood(design, data, "lanes"), Likelihood(design, data, "numpy"), betas)


@pytest.mark.parametrize(("animals", "expected"), [(1, False), (12, True)])
def test_groups_that_would_leave_the_lanes_idle_get_a_circuit(animals, expected):
    counts = np.full((20, 6), animals)
    study = releases(counts, np.random.default_rng(1).normal(size=(counts.sum(), 1)), ("1",))
    assert Likelihood(design_for(study, vary=["survival=g+xind(1)"]), study, "numba").in_lanes == expected
