"""The gull appendix's printed inputs and results, beside what this program makes of the same inputs."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

from esurge_py.analysis.posthoc import BOUNDARY_LOGIT, gls, t_test
from esurge_py.base.arrays import Array
from esurge_py.base.tables import from_records
from esurge_py.output.findings import matrix_table
from esurge_py.replication.tables_and_plots import Rows
from esurge_py.storage.sections import Section

_RIDGE = 1e-5
# The moves from Mallorca come last. They are on the boundary, and have no variance.
_INTERIOR = 9


def printed_and_ours(path: Path, sites: Sequence[str]) -> Iterator[Section]:
    printed = tomllib.loads(path.read_text(encoding="utf-8"))
    moves = [f"{origin} to {site}" for origin in sites for site in sites if site != origin]
    settlement = np.array(printed["settlement"])
    logits = np.nan_to_num(logit(settlement), posinf=BOUNDARY_LOGIT, neginf=-BOUNDARY_LOGIT)
    covariance = np.pad(_logit_covariance(settlement[:_INTERIOR], np.array(printed["beta_covariance"])), (0, 3))
    rounded = np.pad(printed["logit_covariance"], (0, 3))
    inputs = {
        "move": moves,
        "distance": printed["distance"],
        "printed probability": settlement,
        "printed logit": printed["logits"],
        "our logit": logits,
        "printed variance": np.diag(rounded),
        "our variance": np.diag(covariance),
    }
    lowest = np.linalg.eigvalsh(rounded + _RIDGE * np.eye(len(moves))).min()
    words = [
        "Nothing in this section is simulated or made up. 'Our' logits come from the printed probabilities, and 'our' "
        "covariance from those and the printed covariance of the betas, by the delta method.",
        "The printed regression cannot be reproduced to its digits. The printed covariance of the logits is rounded to "
        f"three decimals, which leaves it a negative eigenvalue ({lowest:.5f}), so no regression can be run on it. Nor "
        "do the printed inputs quite agree with one another: compare the logits and variances below.",
        f"The three moves from Mallorca have logits of ±{BOUNDARY_LOGIT:g} and only the ridge, {_RIDGE:g}, as their "
        "variance, so they weigh heavily. The mean square (mse) is in the millions; a line that fits gives about 1.",
    ]
    tables = {
        "Appendix regression": from_records(_regressions(printed, logits, covariance)),
        "Appendix inputs": inputs,
        "Printed logit covariance": matrix_table(moves, rounded),
        "Our logit covariance": matrix_table(moves, covariance),
    }
    yield Section("The appendix's regression on distance", words, tables)
    words = [
        "The appendix prints no values for pairs, foraging area or breeding success, so its backward selection cannot "
        "be run again. Only its t-tests can be checked, from its own slopes and SEs. At step 4, Table B prints the "
        "slope in the row of distance; its p is the one that Table A gives to pairs, so it is listed under pairs here."
    ]
    headings = ("step", "df", "term", "printed estimate", "printed se", "printed p")
    tests = [dict(zip(headings, row, strict=True)) for row in printed["backward"]]
    for test in tests:
        test["our p"] = float(t_test(test["printed estimate"], test["printed se"], test["df"]))
    yield Section("The appendix's backward selection", words, {"Appendix t-tests": from_records(tests)})


def _logit_covariance(p: Array, of_betas: Array) -> Array:
    """Among the three moves from one colony, d logit(p_j) / d beta_k = ((j = k) - p_k) / (1 - p_j)."""
    origin = np.arange(len(p)) // 3
    slopes = (np.eye(len(p)) - np.where(origin[:, None] == origin, p, 0)) / (1 - p[:, None])
    return slopes @ of_betas @ slopes.T


def _regressions(printed: dict[str, Any], our_logits: Array, covariance: Array) -> Rows:
    distance, logits = np.array(printed["distance"]), np.array(printed["logits"])
    rows = [{"inputs": "the result as printed"} | printed["regression"]]
    for inputs, response, count in (
        ("printed logits, our covariance", logits, len(logits)),
        ("our logits, our covariance", our_logits, len(logits)),
        ("printed logits, our covariance, without Mallorca", logits, _INTERIOR),
    ):
        fit = gls(response[:count], covariance[:count, :count] + _RIDGE * np.eye(count), {"distance": distance[:count]})
        rows.append(
            {"inputs": inputs, "intercept": fit.estimate[0], "intercept_se": fit.se[0]}
            | {"slope": fit.estimate[1], "slope_se": fit.se[1], "mse": fit.mse}
        )
    return rows
