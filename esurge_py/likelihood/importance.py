"""Checking Laplace's method by importance sampling.

The marginal likelihood is the mean of exp(-f) prior / proposal over draws from the proposal. That is Laplace's normal,
mixed with a tenth of the prior, which finds other modes and bounds the weights. Draws come in opposite pairs, which
cancels most of the skew.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from esurge_py.likelihood.laplace import MarginalPoint

_DRAWS, _FEWEST_DRAWS, _WORK = 1000, 100, 2e8
# The data add to what the prior knows, so A's eigenvalues pass 1 unless the effects are on their way to another mode.
_LEAST_CURVATURE = 0.5


@dataclass(frozen=True)
class Correction:
    """What must be added to Laplace's deviance, with its SE."""

    amount: float
    se: float


def is_unstable(point: MarginalPoint) -> bool:
    """As an eigenvalue of A goes to 0, Laplace's deviance falls without limit, whatever the data say."""
    return bool(np.linalg.svd(point.factor, compute_uv=False).min() ** 2 < _LEAST_CURVATURE)


def correction(point: MarginalPoint) -> Correction:
    tenth = int(np.clip(_WORK / (point.likelihood.joint.work + 10_000), _FEWEST_DRAWS, _DRAWS)) // 20
    normal = np.random.default_rng(0).normal(size=(10 * tenth, len(point.units)))
    near = np.linalg.solve(point.factor.T, normal[tenth:].T).T
    units = np.stack([np.vstack([sign * normal[:tenth], point.units + sign * near]) for sign in (1, -1)])
    prior = -(units**2).sum(axis=2) / 2
    laplace = np.log(np.diag(point.factor)).sum() - (((units - point.units) @ point.factor) ** 2).sum(axis=2) / 2
    with np.errstate(all="ignore"):
        values = np.array([[point.joint_at(point.scales * one).value for one in side] for side in units])
    logs = point.value - values + prior - np.logaddexp(np.log(0.1) + prior, np.log(0.9) + laplace)
    mean = logsumexp(logs) - np.log(logs.size)
    pairs = np.exp(logs - mean).mean(axis=0)
    variance = tenth * (pairs[:tenth].var() + 9 * pairs[tenth:].var()) / len(pairs) ** 2
    return Correction(float(-2 * mean), 2 * float(np.sqrt(variance)))
