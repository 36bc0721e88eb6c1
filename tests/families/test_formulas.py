"""Each family's likelihood against its formula, at random betas."""

from collections import Counter

import numpy as np
import pytest

from esurge_py.likelihood.objective import Likelihood
from tests.families import formulas
from tests.families.formulas import Record, sightings
from tests.families.studies import PAIRED, STUDIES
from tests.likelihood.test_objective import assert_exact_derivatives, every_kernel

every_study = pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)


def some(*names):
    return pytest.mark.parametrize("study", [STUDIES[name] for name in names], ids=names)


@every_study
@pytest.mark.parametrize("seed", range(2))
def test_the_deviance_is_that_of_the_formula(study, seed):
    records = study.records(seed)
    data, design = study.compiled(records)
    betas = study.random_betas(design, seed)
    assert Likelihood(design, data, "numpy").at(betas).deviance == pytest.approx(
        study.deviance(design, betas, records), abs=1e-8
    )


@every_study
@every_kernel
def test_derivatives_equal_finite_differences(study, kernel):
    data, design = study.compiled(study.records(2, 16))
    assert_exact_derivatives(Likelihood(design, data, kernel), study.random_betas(design, 2), barrier=0.1)


def start_of(study, history):
    """What the likelihood is conditional on."""
    if study.pattern.startswith("robust"):
        return next(
            (s, state) for s, state in enumerate(formulas.states_seen(Record(history), study.intervals)) if state
        )
    if study.pattern in (*PAIRED, "brownie"):
        return sightings(history)[0], history.lstrip("0")[0]
    return None


@some(
    *("robust, Huggins", "robust, ind in detection", "robust:2, Huggins", "burnham", "barker", "brownie"),
    *("live-dead:2", "huggins", "huggins, ind", "dynamic-occupancy", "pradel, ind in detection"),
    *("pradel, recruitment", "pradel, growth", "pradel, seniority"),
)
def test_the_probabilities_of_all_histories_sum_to_one(study):
    records = [Record(history, group, 0.3 * group) for history in study.histories for group in (1, 2)]
    data, design = study.compiled(records)
    likelihood, totals = Likelihood(design, data, "numpy"), Counter()
    logs = likelihood.at(study.random_betas(design, 0)).history_logs()[likelihood.place, 0]
    for written, group, log in zip(data.notation.to_written(data.events), data.group, logs, strict=True):
        totals[group, start_of(study, "".join(map(str, written)))] += np.exp(log)
    assert list(totals.values()) == pytest.approx([1] * len(totals), abs=1e-12)


def test_brownies_survival_and_recovery_may_pass_one():
    study = STUDIES["brownie"].but(vary={"survival": "i+a(1)", "recovery": "i+a(1)"}, intervals=(1, 1, 1, 1))
    records, betas = study.records(0), np.array([-2, 2.5, -1, 1.5])
    data, design = study.compiled(records)
    P = study.parameters(design, betas, records[0])
    assert P("survival", a=1) + P("recovery", a=1) > 1.2
    assert Likelihood(design, data).at(betas).deviance == pytest.approx(study.deviance(design, betas, records))
    assert_exact_derivatives(Likelihood(design, data), betas)
