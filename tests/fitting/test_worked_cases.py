"""The cases that the docstrings work by hand, and the optimiser on an objective that is no likelihood."""

import numpy as np
import pytest

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.coordinates import whitening_basis
from esurge_py.fitting.curvature import examine
from esurge_py.fitting.lifts import Lifts
from esurge_py.fitting.optimiser import Optimiser, minimise
from esurge_py.fitting.resuming import resume
from esurge_py.likelihood.abundance import log_coefficient
from esurge_py.likelihood.dynamics import Dynamics
from esurge_py.likelihood.objective import Likelihood
from esurge_py.likelihood.probabilities import Probabilities
from tests.helpers import design_for, fitted, histories

CJS = {"transition": "i", "event": "firste+nexte"}


class Bowl:
    """x' H x / 2 - b' x."""

    bounded = 0

    def __init__(self, hessian, pull):
        self.hessian, self.pull = np.array(hessian, float), np.array(pull, float)

    def at(self, x, barrier=0.0):
        return InBowl(self, x, barrier)


class InBowl:
    def __init__(self, bowl, x, barrier):
        self._bowl, self.x, self.barrier = bowl, x, barrier
        self.value = x @ bowl.hessian @ x / 2 - bowl.pull @ x
        self.deviance, self.gradient = 2 * self.value, bowl.hessian @ x - bowl.pull

    def information(self):
        return np.diag(self._bowl.hessian)

    def hessian(self, threads):
        return self._bowl.hessian.copy()

    def score_curvature(self):
        return None

    def vanishing_cells(self):
        return iter(())


def lifts_of(powers, bends):
    axes, ones = np.eye(len(powers)), np.ones(len(powers))
    return Lifts(
        slopes=axes, directions=axes, offsets=0 * ones, powers=np.array(powers), ranges=ones, bends=np.array(bends)
    )


def test_any_objective_can_be_minimised_or_resumed():
    bowl, start = Bowl([[40, 3], [3, 2]], [1, -2]), np.zeros(2)
    lowest = np.linalg.solve(bowl.hessian, bowl.pull)
    assert minimise(bowl, start, 100).x == pytest.approx(lowest, abs=1e-4)
    optimiser, inverse = Optimiser(bowl, start, 0.0), np.zeros((2, 2), order="F")
    assert optimiser.refresh(inverse)
    assert np.triu(inverse) == pytest.approx(np.triu(np.linalg.inv(bowl.hessian)), rel=1e-3)
    assert resume(optimiser, inverse, lifts_of([0, 0], [0, 0])[:0]).x == pytest.approx(lowest, abs=1e-3)


def test_a_lift_promises_the_fall_in_deviance():
    # A probability and a variance with a slope of -2 in their size; one that is lost; one that is not at 0.
    x = np.array([np.log(1e-6), 0.01, -40, 0])
    slopes_in_x = -2 * np.array([1e-6, 4 * 0.01**3, 1, 1])
    point = Bowl(np.zeros((4, 4)), -slopes_in_x).at(x)
    assert lifts_of([0, 4, 0, 0], [100] * 4).promises(point) == pytest.approx([0.04, 0.04, np.inf, 0])


def test_blocks_carry_betas_to_values_and_back():
    data = histories("110 30;\n011 30;\n000 5;")
    design = design_for(data, pattern="closed", event="i+ind")
    deviations, abundances, _ = design.beta_blocks(data)
    betas = np.array([-0.3, -0.7, np.log(20)])
    assert design.coefficients(betas)[:2] == pytest.approx([-0.3, 0.49])
    assert deviations.value(betas[deviations.places]) == pytest.approx([0.49])
    assert abundances.value(betas[abundances.places]) == pytest.approx([80])
    assert abundances.value(design.enlarged_betas(betas, 3)[abundances.places]) == pytest.approx([120])
    assert design.true_betas(betas, unseen=np.array([7])) == pytest.approx([-0.3, -0.7, np.log(7)])
    for block in (deviations, abundances):
        start = block.start()
        assert block.beta_at(block.value(start)) == pytest.approx(start)
        assert block.slopes(start) == pytest.approx((block.value(start + 1e-6) - block.value(start - 1e-6)) / 2e-6)


def test_true_betas_add_nobody_to_the_population():
    layout = releases(np.array([[0, 0, 40]]))
    design = design_for(layout, pattern="closed", event="i", init_beta="event:1=30")
    assert simulate(design, design.true_betas(), layout, np.random.default_rng(0)).count.sum() == 40


def test_the_likelihood_by_hand():
    data = histories("11 3;\n10 1;")
    assert Likelihood(design_for(data, **CJS), data).at(np.zeros(2)).deviance == pytest.approx(8.893, abs=5e-4)
    assert log_coefficient(np.array([2.0]), np.array([3.0])) == pytest.approx(np.log(20))


def test_survival_over_an_interval():
    design = design_for(histories("111 3;\n100 1;"), **CJS, intervals=(2, 1), init="transition:i=0.8")
    first = np.zeros(1, np.int64)
    matrix = Dynamics(design, design.start).matrices("transition", first, first, first, np.zeros((1, 0)))[0]
    assert matrix == pytest.approx(np.array([[0.64, 0.36], [0, 1]]))


def test_curvature_and_wald_limits_by_hand():
    curvature = examine(np.diag([4.0, 0]), np.array([0.2, 0]), 0)
    assert curvature.inverse == pytest.approx(np.diag([0.25, 0]))
    assert (curvature.flat.shape[1], curvature.shortfall) == (1, pytest.approx(0.01))
    half = u.on_probability_scale(np.array([0.5]), np.ones(1), np.array([u.ESTIMATED]))
    assert [half.se[0], half.lower[0], half.upper[0]] == pytest.approx([0.25, 0.123, 0.877], abs=5e-4)


def test_a_covariate_is_centred_and_scaled():
    data = releases(np.array([[2000, 0]]), np.random.default_rng(0).normal(50, 5, (2000, 1)), ("mass",))
    basis = whitening_basis(design_for(data, transition="i+xind", event="firste+nexte"), data)
    assert basis[:2, :2] == pytest.approx(np.array([[1, -10], [0, 0.2]]), rel=0.1)


def test_the_rank_of_cjs_by_time():
    layout = releases(np.array([[100, 100, 100, 0]]))
    data = simulate(design_for(layout, **CJS), np.ones(2), layout, np.random.default_rng(0))
    fit = fitted(data, transition="t", event="firste+nexte.t")
    assert (len(fit.x), fit.rank) == (6, 5)


@pytest.mark.parametrize(
    ("link", "row"), [("generalised-logit", [1 / 2, 1 / 4, 1 / 4]), ("logit", [2 / 3, 1 / 2, -1 / 6])]
)
def test_a_row_under_each_link(link, row):
    design = design_for(
        histories("123 3;\n310 1;\n201 1;"), pattern="multistate:3", initial="to", link=f"initial={link}"
    )
    betas = np.zeros(len(design.free))
    betas[0] = np.log(2)
    assert Probabilities(design, np.zeros(0)).values(betas)[:3] == pytest.approx(row)
