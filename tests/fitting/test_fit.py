import math

import numpy as np
import pytest

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.errors import InputError
from esurge_py.base.tables import records
from esurge_py.data.reader import read_data
from esurge_py.fitting.health import health
from esurge_py.fitting.settings import RunSettings
from tests.helpers import EXAMPLE, design_for, find, fitted, histories, run, strict_json, write

THREE = histories("111 30; 110 20; 101 15; 100 35; 011 25; 010 35;")


def flags(fit):
    return {verdict.flag for verdict in health(fit)} - {""}


@pytest.mark.parametrize("c_hat", [1, 2.5])
def test_known_fates_give_the_binomial_answers(c_hat):
    fit = fitted(histories("11 30; 10 70;"), RunSettings(c_hat=c_hat), fix="event:nexte=1")
    survival = find(records(fit.reduced), kind="transition")
    deviance, margin = -2 * (30 * math.log(0.3) + 70 * math.log(0.7)), 1.959964 * math.sqrt(c_hat / 21)
    assert (fit.deviance, survival["estimate"]) == pytest.approx((deviance, 0.3), abs=1e-5)
    assert survival["se"] == pytest.approx(math.sqrt(c_hat * 0.21 / 100), rel=1e-4)
    assert survival["lower"] == pytest.approx(1 / (1 + 7 / 3 * math.exp(margin)), rel=1e-4)
    assert fit.qaicc == pytest.approx(deviance / c_hat + 2 + 4 / (130 - 2))


def test_the_last_survival_and_detection_are_named_as_not_estimable():
    fit = fitted(THREE, transition="t", event="firste+nexte.t")
    assert (fit.rank, fit.converged, flags(fit)) == (3, True, {"redundant"})
    assert "(time 2) [transition.1:2], Detection (later encounters, time 3) [event.1:3]" in health(fit)[2].message
    rows = records(fit.reduced)
    assert [row["status"] for row in rows] == ["estimated", "not estimable", "fixed", "estimated", "not estimable"]
    assert rows[1]["se"] is None
    # Jolly's closed form: M = m + R z / r.
    assert rows[0]["estimate"] == pytest.approx((50 + 110 * 15 / 55) / 100, abs=1e-4)


def test_a_boundary_estimate_is_marked_and_leaves_the_other_se_right():
    fit = fitted(histories("111 30; 110 20; 100 50;"))
    survival, _, detection = records(fit.reduced)
    assert (fit.converged, flags(fit), detection["status"], detection["se"]) == (True, {"boundary"}, "boundary", None)
    assert survival["se"] == pytest.approx(math.sqrt(80 * 70 / 150**3), rel=1e-3)


def test_a_small_probability_with_a_finite_se_is_not_on_the_boundary():
    fit = fitted(histories("11 20; 10 999980; 01 1;"), fix="event:nexte=1")
    assert flags(fit) == set()


def test_the_iteration_limit_is_not_convergence():
    result = run("fit", EXAMPLE, "--max-iterations", 2, "--json", "--no-save", status=1)
    assert strict_json(result.stdout)["converged"] is False
    assert "limit of 2 iterations" in result.stderr


def test_a_mixture_leaves_the_saddle_at_which_its_classes_are_alike():
    study = releases(np.array([[600, 600, 0, 0, 0, 0, 0]]))
    data = simulate(design_for(study, pattern="mixture"), np.array([0, 2, -1.5, 1.5]), study, np.random.default_rng(0))
    once = fitted(data, RunSettings(starts=1), pattern="mixture")
    assert once.converged
    assert once.deviance == pytest.approx(fitted(data, RunSettings(starts=8), pattern="mixture").deviance, abs=1e-4)


def test_a_model_with_nothing_free():
    fit = fitted(THREE, fix=("transition:i=0.5", "event:nexte=0.5"))
    assert (fit.rank, fit.converged) == (0, True)


def test_an_impossible_history_is_named_with_its_line_and_occasion():
    with pytest.raises(InputError, match="line 3: the history 01021 .* code 1 at occasion 5"):
        fitted(histories("11200 1;\n\n01021 1;"), transition=("i", "f"), fix="transition.2:f(2)=0")


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
def test_one_seed_gives_one_answer_whatever_the_workers(kernel):
    data = read_data(EXAMPLE)
    one, three = (
        fitted(data, RunSettings(starts=5, seed=7, kernel=kernel, workers=n), transition=("g.t", "f.t")) for n in (1, 3)
    )
    assert one.starts == three.starts
    assert np.array_equal(one.covariance, three.covariance)


def test_a_start_deep_in_a_false_boundary_comes_back():
    stuck = fitted(THREE, RunSettings(starts=1), transition="t", init_beta="transition:1=80")
    assert stuck.deviance == pytest.approx(fitted(THREE, transition="t").deviance, abs=1e-5)


def test_sparse_data_get_enough_starts_to_find_an_optimum_in_a_corner():
    data = histories(
        "00111 2 1; 00011 2 0; 01000 1 1; 10000 2 1; 11000 0 1; 00010 0 2; 11110 0 1; 00100 0 1;", groups=2
    )
    fit = fitted(data, RunSettings(), transition="g", event="firste+nexte.[g+t]")
    # There, group 1 is never seen at occasions 2 and 3, and every other detection is certain.
    s = np.linspace(0.5, 0.9, 4001)
    best = np.log(s**6 * (1 - s**2) * (1 - s**3) ** 2).max() + 6 * math.log(6 / 13) + 7 * math.log(7 / 13)
    assert fit.deviance == pytest.approx(-2 * best, abs=1e-3)


def test_a_rank_that_is_capped_by_the_number_of_histories_says_so():
    assert "too few histories" in flags(fitted(histories("110100 5; 101001 4;"), transition="t"))


@pytest.mark.parametrize(
    "model", [{"intervals": (365.0,) * 7}, {"intervals": (0.01,) * 7}, {"fix_beta": "transition.1:2=0.02"}]
)
def test_the_rank_does_not_depend_on_units(model):
    write("years.txt", "1\n7\n" + " ".join(map(str, range(1981, 1988))))
    survival = "i+t*x" if "fix_beta" in model else "f"
    fit = fitted(read_data(EXAMPLE), transition=(survival, "f"), covariates="years.txt", **model)
    assert (fit.rank, fit.converged) == (len(fit.x), True)
    assert "not estimable" not in fit.reduced["status"]


def test_an_occasion_without_captures_leaves_the_other_estimates_their_ses():
    data = histories("1101 30; 1100 20; 1001 15; 1000 35; 0101 25; 0100 35;")
    free, fixed = (fitted(data, pattern="closed", event="t", fix=fix) for fix in ((), "event:t(3)=0"))
    assert list(free.reduced["status"]) == ["estimated", "estimated", "boundary", "estimated"]
    assert free.abundance.se == pytest.approx(fixed.abundance.se, rel=1e-3)


def test_the_end_of_a_ridge_is_not_taken_for_a_boundary():
    fit = fitted(THREE, RunSettings(starts=1), transition="t", event="firste+nexte.t", init_beta="event:t(3)=25")
    assert (fit.x[-1] > 14, list(fit.reduced["status"][[1, 4]])) == (True, ["not estimable"] * 2)
