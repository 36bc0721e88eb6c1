"""What a fit of simulated data derives, with SEs from the formula's own curvature and the delta method."""

import math
from functools import partial
from itertools import accumulate, product
from operator import mul

import numpy as np
import pytest

import esurge_py as es
from tests.families import formulas
from tests.families.formulas import Record, sightings
from tests.families.studies import STUDIES
from tests.helpers import run_json, write
from tests.likelihood.test_objective import differences

C_HAT = 1.7


class Checked:
    def __init__(self, name, options=None, **vary):
        study = STUDIES[name]
        self.study = study.but(vary=dict.fromkeys(study.vary, "i") | vary, options=study.options | (options or {}))
        self.records = self.study.simulated(number=200)
        self.design = self.study.compiled(self.records)[1]
        self.fit = es.fit("study.inp", **self.study.request, c_hat=C_HAT, starts=1)
        self.betas = self.fit.betas.value.to_numpy()
        curvature = differences(lambda x: differences(self.deviance, x, 1e-3), self.betas, 1e-3)
        self.covariance = 2 * C_HAT * np.linalg.inv(curvature)
        self.mean_x = np.average([one.x for one in self.records], weights=[one.count for one in self.records])

    def deviance(self, betas):
        return self.study.deviance(self.design, betas, self.records)

    def assert_equals(self, table, quantity, sampling_variance=0):
        """`quantity` is given a function from a record to its parameters."""

        def at(betas):
            return np.array(quantity(partial(self.study.parameters, self.design, betas)))

        slopes = differences(at, self.betas)
        variance = np.diag(slopes.T @ self.covariance @ slopes) + C_HAT * sampling_variance
        assert list(table.estimate) == pytest.approx(at(self.betas), rel=1e-7)
        assert list(table.se) == pytest.approx(np.sqrt(variance), rel=1e-4)

    def assert_derives(self, name, series):
        """For a typical animal of each group."""
        typical = [Record("", group, self.mean_x) for group in (1, 2)]
        table = self.fit.derived.query(f"name == '{name}'")
        self.assert_equals(table, lambda of: [value for one in typical for value in series(of(one))])


@pytest.mark.parametrize(
    ("name", "detection"),
    [("huggins", "i+recapture+xind(1)"), ("robust, Huggins", "i+recapture+xind(1)"), ("robust:2, Huggins", "i+f(2)")],
)
def test_horvitz_and_thompsons_abundance(name, detection):
    one = Checked(name, detection=detection)

    def sums(which, of):
        return [
            value for _, value in sorted(formulas.horvitz_thompson(one.records, of, one.study.intervals)[which].items())
        ]

    variances = sums(1, partial(one.study.parameters, one.design, one.betas))
    one.assert_equals(one.fit.abundance, partial(sums, 0), np.array(variances))


@pytest.mark.parametrize("form", ["recruitment", "growth", "seniority"])
def test_each_of_pradels_forms_gives_the_others(form):
    one = Checked(f"pradel, {form}", survival="i+t(2)+g(2)", **{form: "i+t(3)+xind(1)"})
    rates = {"recruitment": lambda growth, S: growth - S, "growth": lambda growth, S: growth}
    for name, rate in (rates | {"seniority": lambda growth, S: S / growth}).items():
        if name != form:
            one.assert_derives(
                name, lambda P, rate=rate: [rate(formulas.growth(P, form, t), P("survival", t=t)) for t in range(1, 5)]
            )


def test_the_survival_curve_of_known_fates():
    one = Checked("known-fate", survival="i+a(2:100)+t(3)+g(2)+xind(1)")

    def curve(P):
        return list(accumulate((P("survival", t=t, a=t) ** d for t, d in enumerate(one.study.intervals, 1)), mul))

    one.assert_derives("survival_curve", curve)
    one.assert_derives("period_survival", lambda P: curve(P)[-1:])


def test_nest_success_from_the_usual_day_of_finding():
    one = Checked("nest", {"period": 3}, survival="i+linear(a)+linear(t)+xind(1)")
    days = sorted(record.history[0] for record in one.records for _ in range(record.count))
    start = days[len(days) // 2 - 1]
    one.assert_derives("period_survival", lambda P: [math.prod(P("survival", t=start + n, a=n + 1) for n in range(3))])


def test_occupancy_by_season_is_a_mean_over_sites():
    one = Checked("dynamic-occupancy", occupancy="i+xind(1)", colonisation="i+session(2)")

    def occupied(P):
        shares = [P("occupancy")]
        for s in (1, 2, 3):
            shares.append(shares[-1] * (1 - P("extinction")) + (1 - shares[-1]) * P("colonisation", session=s))
        return shares

    def means(of):
        groups = [[site for site in one.records if site.group == group] for group in (1, 2)]
        return np.ravel([np.average([occupied(of(s)) for s in own], 0, [s.count for s in own]) for own in groups])

    one.assert_equals(one.fit.derived, means)


def live_releases(record):
    return len(sightings(record.history[::2])) - record.lost


SAMPLE_SIZES = {
    ("robust", "robust:2", "robust, Huggins", "pradel, growth"): lambda record: len(sightings(record.history)),
    ("known-fate",): lambda record: len(sightings(record.history[::2])),
    ("nest",): lambda record: record.history[1] - record.history[0] + record.history[3],
    ("brownie", "burnham", "barker"): live_releases,
    ("huggins",): lambda record: len(record.history),
    ("dynamic-occupancy, a season not surveyed",): lambda record: 3,
}


@pytest.mark.parametrize(
    ("name", "size"), [one for names, size in SAMPLE_SIZES.items() for one in product(names, [size])]
)
def test_the_sample_size_is_marks(name, size):
    study = STUDIES[name]
    records = study.records(0)
    fit = run_json(
        "fit", study.file(records), *study.but(vary=dict.fromkeys(study.vary, "i")).flags, "--evaluate", "--no-save"
    )
    assert fit["sample_size"] == sum(record.count * size(record) for record in records)


def test_entries_that_rest_on_a_boundary_get_no_se():
    """Nobody is first seen at the third occasion, so nobody is estimated to have entered before it."""
    rows = {"1111": 20, "1011": 8, "1100": 14, "1000": 20, "0111": 16, "0101": 7, "0100": 12, "0001": 25, "1110": 9}
    data = write("d.inp", "".join(f"{history} {count};\n" for history, count in rows.items()))
    table = es.fit(data, pattern="popan", starts=1).derived
    entries = table[table.name == "entries"]
    vanished = entries[entries.estimate < 1e-4]
    assert vanished.status.tolist() == ["boundary"] and vanished.se.isna().all()
    assert (entries[entries.estimate > 1].status == "estimated").all()
