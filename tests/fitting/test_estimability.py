"""What the data cannot tell is said to be so, and what they can tell is kept. All data here are simulated."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaln, xlogy

from esurge_py.analysis.derived.delta import derive
from esurge_py.analysis.profile import profile
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.tables import records
from esurge_py.fitting import intervals
from esurge_py.fitting.health import health
from esurge_py.fitting.settings import RunSettings
from tests.helpers import design_for, find, fitted, histories

CUT_OFF = 3.841459


def flags(fit):
    return {verdict.flag for verdict in health(fit)} - {""}


def population(size, occasions, seed, **model):
    layout = releases(np.array([[0] * (occasions - 1) + [size]]))
    design = design_for(layout, **model)
    return simulate(design, design.true_betas(), layout, np.random.default_rng(seed))


def limits(fit, name):
    table = profile(fit, [name], 0.95, lambda *_: None)[0]
    return table["lower"][0], table["upper"][0]


@pytest.mark.parametrize(("size", "detection", "c_hat"), [(3000, 0.3, 1), (400, 0.85, 1), (50_000, 0.5, 2)])
def test_the_textbook_jolly_seber_model_has_no_superpopulation(size, detection, c_hat):
    values = ("initial:i=0.17", "transition.1:i=0.7", f"event:i={detection}")
    data = population(size, 5, size, pattern="popan", init=values)
    fit = fitted(data, RunSettings(starts=2, c_hat=c_hat), pattern="popan", transition="t", event="t")
    assert (fit.abundance.status[0], np.isnan(fit.abundance.estimate[0])) == ("not estimable", True)
    rows = records(fit.reduced)
    known = {(row["label"], row["time"]) for row in rows if row["status"] == "estimated"}
    assert known == {("Survival", t) for t in (1, 2, 3)} | {("Detection", t) for t in (2, 3, 4)}
    assert "redundant" in flags(fit)
    entrants = derive(fit, ["abundance * Entry(to=2)"]).estimates
    assert (entrants.status[0], np.isnan(entrants.estimate[0])) == ("not estimable", True)


def test_constant_survival_does_not_free_the_first_detection_from_the_entries():
    data = population(4000, 5, 1, pattern="popan", init=("initial:i=0.15", "transition.1:i=0.6", "event:i=0.45"))
    assert fitted(data, pattern="popan", event="t").abundance.status[0] == "not estimable"
    pinned = fitted(data, pattern="popan")
    assert (flags(pinned), pinned.abundance.lower[0] < 4000 < pinned.abundance.upper[0]) == (set(), True)


def test_two_classes_on_three_occasions_have_no_abundance():
    data = population(600, 3, 2, pattern="closed:2", init=("event:f(1)=0.6", "event:f(2)=0.2"))
    assert fitted(data, pattern="closed:2").abundance.status[0] == "not estimable"


def test_an_abundance_whose_profile_has_no_upper_limit_has_no_estimate():
    fit = fitted(histories("0010 22; 0100 20; 1000 21; 0001 19; 1111 9; 0111 4; 1101 3; 1010 2;"), pattern="closed:2")
    assert limits(fit, "abundance")[1] == np.inf
    assert (fit.rank, fit.abundance.status[0]) == (4, "not estimable")
    assert "unbounded abundance" in flags(fit)


@pytest.mark.parametrize(
    ("model", "ceiling", "moves"),
    [
        ({"transition": ("i", "f")}, 0.5, 20),
        ({"transition": ("i", "f"), "link": "transition.2=logit"}, 0.5, 20),
        ({"transition": ("i", "f.to"), "fix": "transition.2:f(1).to(3)=0.3"}, 0.7, 12),
    ],
)
def test_a_cell_at_its_ceiling_is_on_the_boundary(model, ceiling, moves):
    data = histories("12 12; 13 8; 22 9; 21 4; 23 3; 33 9; 31 3; 32 2; 10 9; 20 9; 30 9;")
    fit = fitted(data, **model | {"fix": (*filter(None, [model.get("fix")]), "event:nexte=1")})
    row = find(records(fit.reduced), label="Movement", from_=1, to=2)
    assert (row["estimate"], row["status"], row["se"]) == (pytest.approx(ceiling, abs=1e-4), "boundary", None)
    assert "boundary" in flags(fit)
    # Nobody stays, so the likelihood is the cell to the power of its moves.
    expected = (ceiling * np.exp(-CUT_OFF / 2 / moves), ceiling)
    assert limits(fit, "Movement(from=1,to=2)") == pytest.approx(expected, abs=1e-4)


def test_a_remainder_of_zero_is_flagged_although_no_parameter_is_at_a_limit():
    data = histories("12 12; 13 8; 22 9; 21 4; 23 3; 33 9; 31 3; 32 2; 10 9;")
    fit = fitted(data, fix="event:nexte=1")
    assert ("boundary" in fit.reduced["status"], flags(fit)) == (False, {"boundary"})


def cjs_deviance(counts, survival, detection):
    """Of one cohort on three occasions: 111, 110, 101 and 100."""
    both = survival * detection
    cells = np.array([both**2, both * (1 - both), survival * (1 - detection) * both])
    return -2 * xlogy(counts, [*cells, 1 - cells.sum()]).sum()


def survival_limits(counts, c_hat):
    def lowest(survival):
        found = minimize_scalar(lambda p: cjs_deviance(counts, survival, p), bounds=(1e-9, 1), method="bounded")
        return min(found.fun, cjs_deviance(counts, survival, 1.0))

    best = minimize_scalar(lowest, bounds=(1e-6, 1), method="bounded")

    def excess(survival):
        return lowest(survival) - best.fun - CUT_OFF * c_hat

    return brentq(excess, 1e-6, best.x), brentq(excess, best.x, 1) if excess(1) > 0 else 1


@pytest.mark.parametrize(
    ("counts", "c_hat"),
    [((3, 10, 2, 35), 1), ((6, 20, 4, 70), 2.5), ((1, 9, 0, 30), 1), ((2, 12, 0, 90), 1)],
    ids=["skewed", "with c-hat", "detection on the boundary", "and sparser"],
)
def test_where_wald_misleads_the_interval_is_the_profile(counts, c_hat):
    text = "; ".join(f"{history} {n}" for history, n in zip(("111", "110", "101", "100"), counts, strict=True))
    fit = fitted(histories(f"{text};"), RunSettings(starts=3, c_hat=c_hat))
    row = find(records(fit.reduced), label="Survival")
    assert (row["status"], row["interval"]) == ("estimated", "profile")
    assert (row["lower"], row["upper"]) == pytest.approx(survival_limits(np.array(counts), c_hat), abs=0.005)
    own, death = (derive(fit, [name]).estimates for name in ("Survival", "Survival(to=2,from=1)"))
    assert (own.lower[0], own.upper[0]) == (row["lower"], row["upper"])
    assert (death.lower[0], death.upper[0]) == pytest.approx((1 - row["upper"], 1 - row["lower"]))


def test_rich_data_keep_wald_intervals_and_have_no_flag():
    fit = fitted(histories("111 300; 110 1000; 101 200; 100 3500;"))
    assert (set(fit.reduced["interval"]), flags(fit)) == ({"Wald", ""}, set())


def test_a_slope_that_the_data_nearly_separate_is_profiled_and_flagged():
    rows = zip("0001011111", np.arange(10.0), strict=True)
    fit = fitted(histories("".join(f"1{fate} 1 {x};" for fate, x in rows)), transition="i+xind", fix="event:nexte=1")
    fate, x = np.array([0, 0, 0, 1, 0, 1, 1, 1, 1, 1]), np.arange(10.0)

    def excess(slope):
        found = minimize_scalar(lambda a: 2 * np.logaddexp(0, (1 - 2 * fate) * (a + slope * x)).sum(), (-9, 0))
        return found.fun - fit.deviance - CUT_OFF

    slope = fit.betas[np.array([1])]
    expected = (brentq(excess, -1, slope.estimate[0]), brentq(excess, slope.estimate[0], 20))
    assert (slope.interval[0], slope.lower[0], slope.upper[0]) == ("profile", *map(near, expected))


def near(value):
    return pytest.approx(value, abs=0.02)


def test_few_recaptures_give_the_abundance_its_profile_interval():
    fit = fitted(histories("11 2; 10 18; 01 18;"), pattern="closed")

    def deviance(size):
        p = 40 / (2 * size)
        return -2 * (gammaln(size + 1) - gammaln(size - 37) + xlogy(40, p) + xlogy(2 * size - 40, 1 - p))

    best = minimize_scalar(deviance, bounds=(39, 5000), method="bounded")
    expected = [brentq(lambda n: deviance(n) - best.fun - CUT_OFF, *ends) for ends in ((39, best.x), (best.x, 1e5))]
    assert [fit.abundance.lower[0], fit.abundance.upper[0]] == pytest.approx(expected, rel=0.01)
    assert "weakly identified" in flags(fit)


def test_a_life_expectancy_reaches_as_far_as_its_survival_does():
    fit = fitted(histories("11 27; 10 3;"), fix="event:nexte=1")
    expectancy, survival = derive(fit, ["-1 / log(Survival)"]).estimates, find(records(fit.reduced), label="Survival")
    assert expectancy.upper[0] == pytest.approx(-1 / np.log(survival["upper"]), rel=0.1)


def test_an_interval_that_could_not_be_profiled_in_the_work_allowed_is_flagged(monkeypatch):
    monkeypatch.setattr(intervals, "_BUDGET", 1)
    outcomes = set()
    for gradients in (*range(0, 40, 3), 500):
        monkeypatch.setattr(intervals, "_LEAST_GRADIENTS", gradients)
        fit = fitted(histories("111 3; 110 10; 101 2; 100 35;"), RunSettings(starts=1))
        method = find(records(fit.reduced), label="Survival")["interval"]
        said = " ".join(verdict.message for verdict in health(fit))
        assert {"Wald": "not checked", "doubtful": "marked 'doubtful'"}.get(method, "") in said
        assert ("doubtful intervals" in flags(fit)) == ("doubtful" in fit.reduced["interval"])
        outcomes.add(method)
    assert {"doubtful", "profile"} <= outcomes
