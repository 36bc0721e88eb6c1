"""Each template against another route to the same model, or a closed form."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.data.reader import read_data
from esurge_py.families.registry import TEMPLATES
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import EXAMPLE, design_for, fitted, histories, refusal, run, run_json, write


def simulated(pattern, seed=0, **request):
    study = releases(np.array([[400] * 5 + [0]]))
    design = design_for(study, pattern=pattern, **request)
    rng = np.random.default_rng(seed)
    betas = rng.uniform(-0.5, 1.2, len(design.free))
    return simulate(design, betas, study, rng), betas


@pytest.mark.parametrize(
    "name", ["cjs", "multistate", "uncertain", "transience", "trap-dependence", "memory", "live-dead", "occupancy:2"]
)
def test_templates_recover_their_true_values(name):
    data, betas = simulated(name)
    fit = fitted(data, pattern=name)
    assert fit.converged
    assert fit.rank == len(betas)
    assert 0 < fit.likelihood.at(betas).deviance - fit.deviance < chi2.ppf(0.999, len(betas))


def test_transience_equals_two_age_classes_of_survival():
    data, _ = simulated("transience")
    assert fitted(data, pattern="transience").deviance == pytest.approx(
        fitted(data, transition="a(1,2:9)").deviance, abs=1e-5
    )


def test_memory_without_memory_equals_multistate():
    data = read_data(EXAMPLE)
    plain = fitted(data, conditioning="first-state")
    forgetful = fitted(data, pattern="memory", transition=("i", "f(1 3,2 4)"), conditioning="first-state")
    assert forgetful.deviance == pytest.approx(plain.deviance, abs=1e-5)


@pytest.mark.parametrize(
    ("pattern", "history", "values", "probability"),
    [
        ("trap-dependence", "1101", [0.8, 0.7, 0.2], 0.8**3 * 0.7 * 0.3 * 0.2),
        ("live-dead", "1020", [0.8, 0.7, 0.2], 0.8 * 0.3 * 0.2 * 0.2),
        ("occupancy", "000", [0.6, 0.3], 0.4 + 0.6 * 0.7**3),
        ("mixture", "101", [0.6, 0.8, 0.7, 0.2], 0.64 * (0.6 * 0.3 * 0.7 + 0.4 * 0.8 * 0.2)),
    ],
)
def test_history_probabilities_equal_their_closed_forms(pattern, history, values, probability):
    data = histories(f"{history} 1;")
    logits = np.log(np.array(values) / (1 - np.array(values)))
    assert Likelihood(design_for(data, pattern=pattern), data).at(logits).value == pytest.approx(-math.log(probability))


def test_a_written_template_fits_like_the_built_in_one():
    write("m.pat", run("template", "multistate").stdout)
    own, built_in = (
        run_json(
            "fit",
            EXAMPLE,
            "--pattern",
            p,
            "--transition",
            "i",
            "--transition",
            "f",
            "--event",
            "firste+nexte",
            "--no-save",
        )
        for p in ("m.pat", "multistate")
    )
    assert own["deviance"] == pytest.approx(built_in["deviance"])


def test_listing_and_misspelling():
    assert all(name in run("template").stdout for name in TEMPLATES)
    assert "Did you mean 'mixture'?" in refusal("template", "mixtur")
