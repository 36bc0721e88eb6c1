"""Figures printed in the stork and gull appendices."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit

from esurge_py.analysis.derived.delta import derive
from esurge_py.analysis.posthoc import backward, gls, t_test
from esurge_py.analysis.predict import predict
from esurge_py.base.tables import records
from esurge_py.fitting.settings import RunSettings
from esurge_py.replication.gull_appendix import printed_and_ours
from tests.helpers import ROOT, fitted, histories, run, run_json, write

EVALUATE = RunSettings(evaluate=True)
GULL = ROOT / "fixtures" / "gull" / "appendix.toml"


def test_stork_age_curve():
    betas, covariance = (
        np.array([0.709827858, 1.326272145]),
        np.array([[0.1384601, -0.15111164], [-0.15111164, 0.23261706]]),
    )
    starts = [f"transition:{k + 1}={beta}" for k, beta in enumerate(betas)]
    fit = fitted(
        histories("11 3 0.1; 10 1 0.1; 11 5 2; 10 1 2;"),
        EVALUATE,
        transition="i+xind(1)",
        fix="event:nexte=1",
        init_beta=starts,
    )
    inverse = np.linalg.inv(fit.likelihood.basis)
    fit = replace(fit, curvature=replace(fit.curvature, inverse=inverse @ covariance @ inverse.T))
    table, notes = predict(fit, ["1=0.1:0.1:2"])
    design = np.column_stack([np.ones(20), np.arange(1, 21) / 10])
    curve = expit(design @ betas)
    assert (table["estimate"], notes) == (pytest.approx(curve), [])
    assert table["se"] == pytest.approx(curve * (1 - curve) * np.sqrt(np.diag(design @ covariance @ design.T)))
    assert derive(fit, ["Survival(xind=2)"]).estimates.se == pytest.approx(table["se"][-1:])


def test_gull_derivative_matrix():
    settlement = {(1, 2): 0.864490279, (1, 3): 0.122653714, (1, 4): 0.012856008 - 2e-9}
    settlement |= {
        (2, 1): 0.951107187,
        (2, 3): 3e-9,
        (2, 4): 0.034963919,
        (3, 1): 0.152821028,
        (3, 2): 0.030192514,
        (3, 4): 3.217e-6,
    }
    printed = [
        [
            [0.117146837, -0.106032943, -0.011113894],
            [-0.106032943, 0.10760978, -0.001576837],
            [-0.011113894, -0.001576837, 0.012690731],
        ],
        [
            [0.046502306, -2.85332e-09, -0.033254435],
            [-2.85332e-09, 3e-09, -1.04892e-10],
            [-0.033254435, -1.04892e-10, 0.033741443],
        ],
        [
            [0.129466761, -0.004614051, -4.91625e-07],
            [-0.004614051, 0.029280926, -9.71293e-08],
            [-4.91625e-07, -9.71293e-08, 3.21699e-06],
        ],
    ]
    starts = [f"transition.2:f({a}).to({b})={p}" for (a, b), p in settlement.items()]
    fit = fitted(histories("12 1; 34 1;"), EVALUATE, init=starts)
    labels = [beta.column.label for beta in fit.design.free_betas]
    jacobian = derive(fit, [f"Movement(from={a},to={b})" for a, b in settlement]).jacobian
    ours = jacobian[:, [labels.index(f"f({a}).to({b})") for a, b in settlement]]
    assert ours == pytest.approx(
        np.block([[np.array(block) * (i == j) for j in range(3)] for i, block in enumerate(printed)]), abs=3e-9
    )


@pytest.mark.parametrize(
    ("df", "table_b", "table_a"),
    [
        (
            7,
            [(-5.4796, 3.7400), (-4.3425, 7.1805), (12.9490, 6.7718), (-0.7569, 7.6182), (-2.6419, 6.0456)],
            [0.1863, 0.5644, 0.0974, 0.9236, 0.6753],
        ),
        (
            8,
            [(-5.3278, 3.1953), (-3.7640, 3.9341), (12.6553, 5.7031), (-2.4849, 5.4624)],
            [0.1340, 0.3667, 0.0573, 0.6613],
        ),
        (9, [(-4.5868, 2.6250), (-3.7283, 3.7560), (10.5686, 3.2363)], [0.1145, 0.3468, 0.0098]),
        (10, [(-3.5981, 2.4269), (11.6134, 3.0581)], [0.1690, 0.0035]),
    ],
)
def test_gull_t_tests(df, table_b, table_a):
    assert t_test(*np.array(table_b).T, df) == pytest.approx(table_a, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_gls_against_statsmodels(seed):
    rng = np.random.default_rng(seed)
    root, x = rng.normal(size=(12, 12)), rng.normal(size=(12, 3))
    covariance, y = root @ root.T / 50 + 1e-5 * np.eye(12), 5 * x[:, 1] + root @ rng.normal(size=12) / 7
    ours, theirs = (
        gls(y, covariance, dict(zip("abc", x.T, strict=True))),
        sm.GLS(y, sm.add_constant(x), covariance).fit(),
    )
    assert np.array([ours.estimate, ours.se, ours.p]) == pytest.approx(
        np.array([theirs.params, theirs.bse, theirs.pvalues])
    )
    steps = backward(y, covariance, dict(zip("abc", x.T, strict=True)), 0.001)
    assert (steps[-1].terms, "abc"[theirs.pvalues[1:].argmax()] in steps[1].terms) == (["intercept", "b"], False)


def test_a_boundary_estimate_gets_the_ridge_or_is_dropped():
    run(
        "fit",
        write("d.inp", "11 30 40 55 9; 10 70 60 45 0;"),
        "--transition",
        "g",
        "--fix",
        "event:nexte=1",
        "--out",
        "out",
    )
    arguments = ("posthoc", "out", "Survival", "--covariates", write("x.csv", "x\n1\n2\n3\n4"), "--no-save")
    assert [(row["logit"], row["variance"]) for row in run_json(*arguments)["data"]][-1] == (18, 1e-5)
    assert run_json(*arguments, "--drop-boundary")["steps"][1]["df"] == 1


def test_the_gull_figures_are_those_that_the_appendix_prints(shared):
    text = (shared / "papers" / "gull-dispersal.txt").read_text(encoding="utf-8")
    ours = tomllib.loads(GULL.read_text(encoding="utf-8"))

    def numbers(start, end):
        part = text[text.index(start) + len(start) :].partition(end)[0]
        return [float(number) for number in re.findall(r"-?[\d.]+", re.sub(r"-\s+", "-", part))]

    assert ours["logits"] == numbers("\nLTMU =", "VLTMU")
    assert ours["distance"] == numbers("\nA =", "LTMU")[1::2]
    assert ours["beta_covariance"] == [numbers(f"VCV[{row},]<-c(", ")")[:9] for row in range(1, 10)]
    rounded = re.findall(r"-?\d\.\d+", text.partition("VLTMU =\n")[2])[:144]
    assert ours["logit_covariance"] == np.array(rounded, float).reshape(12, 12)[:9, :9].tolist()


def test_gull_regression_from_the_printed_inputs():
    """Against finite differences and statsmodels."""
    printed = tomllib.loads(GULL.read_text(encoding="utf-8"))
    p = np.reshape(printed["settlement"][:9], (3, 3))
    p[0, 2] -= 2e-9  # the printed row leaves nothing for the ghost site

    def logits(betas):
        odds = np.exp(betas.reshape(3, 3))
        return logit(odds / (1 + odds.sum(axis=1, keepdims=True))).ravel()

    betas = np.log(p / (1 - p.sum(axis=1, keepdims=True))).ravel()
    slopes = np.column_stack([(logits(betas + h) - logits(betas - h)) / 2e-5 for h in 1e-5 * np.eye(9)])
    covariance = np.pad(slopes @ printed["beta_covariance"] @ slopes.T, (0, 3)) + 1e-5 * np.eye(12)
    theirs = sm.GLS(printed["logits"], sm.add_constant(printed["distance"]), covariance).fit()
    paper, ours, *_ = records(next(printed_and_ours(GULL, "ABCD")).tables["Appendix regression"])
    found = [ours[key] for key in ("intercept", "slope", "intercept_se", "slope_se")]
    assert found == pytest.approx([*theirs.params, *theirs.bse], rel=1e-4)
    assert (paper["intercept"], paper["slope"]) == (-5.596, -7.7173)
