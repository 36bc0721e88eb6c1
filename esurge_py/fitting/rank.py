"""The numerical rank of a model on its data, and the directions in which the data say nothing.

The rank is that of the scores, (distinct histories, betas): the derivatives of the histories' log-probabilities. It is
taken at random points, since estimates on a boundary would lower it. With time in both survival and detection, CJS on
four occasions has 6 betas and a rank of 5, because only the product of the last two probabilities enters.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular
from scipy.special import logit

from esurge_py.base.arrays import Array
from esurge_py.fitting.measures import Measure
from esurge_py.fitting.profiles import Profile, Terrain
from esurge_py.fitting.starts import random_point
from esurge_py.fitting.uncertainty import Z
from esurge_py.likelihood.abundance import tilt
from esurge_py.likelihood.objective import Likelihood

THRESHOLD = 1e-6
_POINTS = 5
_DENSE_BETAS = 800


@dataclass(frozen=True, eq=False)
class Identifiability:
    """`null`, (betas, directions), is an orthonormal basis of the redundant directions at the random point `x`."""

    rank: int
    x: Array
    null: Array


def identifiability(likelihood: Likelihood, middle: Array) -> Identifiability:
    """The highest rank at a few random points, which are the same whatever the user's seed.

    It stops at full rank, or when a second point confirms the highest so far.
    """
    best = None
    for attempt in range(_POINTS):
        x = random_point(likelihood, middle, (2024, attempt), 0.5)
        null = _null_space(_gram(likelihood, x))
        rank = likelihood.size - null.shape[1]
        if best and rank == best.rank:
            break
        if not best or rank > best.rank:
            best = Identifiability(rank, x, null)
        if rank == likelihood.size:
            break
    assert best
    return best


def without_vanished_effects(found: Identifiability, likelihood: Likelihood, x: Array) -> Identifiability:
    """Add the directions that only a random effect would tell apart, where its SD is 0 at `x`. The rank stays.

    Differences between animals separate the last survival from the last detection, for instance.
    """
    block = likelihood.beta_blocks.deviations
    vanished = block.places[block.is_negligible(x[block.places])]
    if not len(vanished):
        return found
    kept = ~np.isin(np.arange(len(x)), vanished)
    null = np.eye(len(x))[:, kept] @ _null_space(_gram(likelihood, np.where(kept, found.x, 0))[np.ix_(kept, kept)])
    return replace(found, null=null) if null.shape[1] > found.null.shape[1] else found


def settled_by_boundary(found: Identifiability, terrain: Terrain, c_hat: float) -> Identifiability:
    """Drop the redundant directions that are closed off because a beta in them presses hard against 0 or 1."""
    x = terrain.bottom.x
    suspects = np.flatnonzero((abs(x) > 14) & (np.linalg.norm(found.null, axis=1) > 1e-5))
    firm = [index for index in suspects.tolist() if _presses(terrain, index) and _is_firm(terrain, index, c_hat)]
    return replace(found, null=found.null @ _kernel(found.null[firm])) if firm else found


def _presses(terrain: Terrain, index: int) -> bool:
    """At the end of a level ridge the deviance rises with the square of the probability; at a true boundary it rises
    in proportion, so by a factor of e, not e squared, for each unit of the logit."""
    likelihood, x = terrain.likelihood, terrain.bottom.x
    moved = (np.where(np.arange(len(x)) == index, np.sign(x) * size, x) for size in (11, 12))
    far, near = (likelihood.at(point, terrain.bottom.barrier).value - terrain.bottom.value for point in moved)
    return bool(near > 1e-7 and 2 < far / near < 4)


def _is_firm(terrain: Terrain, index: int, c_hat: float) -> bool:
    """Whether, with all else refitted, the deviance rises materially: at once, and past the 95% cut-off by mid-range.

    One animal at risk gives a rise of 2 for each unit of probability, so half of that is asked for at 0.02.
    """
    likelihood, x = terrain.likelihood, terrain.bottom.x
    axis = np.eye(1, len(x), index)[0] * np.sign(x[index])
    profile = Profile(terrain, Measure(lambda point: (float(axis @ point), axis), float, float, (-np.inf, np.inf)))
    start = x
    for distance, needed in ((0.02, 0.02), (0.5, Z**2 * c_hat)):
        target = float(logit(1 - distance))
        stop = profile.stop_at(target, start + (target - axis @ start) * axis)
        if stop.rise - (_tilt(likelihood, stop.x) - _tilt(likelihood, x)) < needed:
            return False
        start = stop.x
    return True


def _tilt(likelihood: Likelihood, x: Array) -> float:
    block = likelihood.beta_blocks.abundances
    return tilt(block.seen, block.unseen(x[block.places]))


def _gram(likelihood: Likelihood, x: Array) -> Array:
    """(betas, betas). S' S for the scores S. In a large design, neighbouring histories touch few of the betas."""
    if likelihood.size <= _DENSE_BETAS:
        return reduce(np.add, (scores.T @ scores for scores in likelihood.at(x).scores()))
    gram = np.zeros((likelihood.size, likelihood.size))
    for scores in likelihood.at(x).scores():
        for part in np.array_split(scores, len(scores) // _DENSE_BETAS + 1):
            used = np.flatnonzero(part.any(axis=0))
            gram[np.ix_(used, used)] += part[:, used].T @ part[:, used]
    return gram


def _kernel(matrix: Array) -> Array:
    """(columns, directions). An orthonormal basis of the v with `matrix @ v` = 0."""
    _, values, vectors = np.linalg.svd(matrix)
    return vectors[np.count_nonzero(values > 1e-6) :].T


def _null_space(gram: Array) -> Array:
    """(betas, directions). By pivoted Cholesky on unit-length columns, after setting aside those that are all but 0.

    In the pivots' order the factor is [R1 R2], with R1 triangular of the rank's size. So the columns of
    [-R1^-1 R2; I] span the null space. They are scaled back and made orthonormal.
    """
    lengths = np.sqrt(np.diag(gram))
    live = np.flatnonzero(lengths > THRESHOLD / 1000)
    silent = np.eye(len(gram))[:, lengths <= THRESHOLD / 1000]
    if not len(live):
        return silent
    unit = gram[np.ix_(live, live)] / np.outer(lengths[live], lengths[live])
    factor, pivots, rank, _ = lapack.dpstrf(unit, tol=10 * THRESHOLD**2)
    order = live[pivots - 1]
    null = np.zeros((len(gram), len(live) - rank))
    if null.size:
        null[order] = np.vstack([-solve_triangular(factor[:rank, :rank], factor[:rank, rank:]), np.eye(null.shape[1])])
        null[live] /= lengths[live, None]
        null = qr(null, mode="economic")[0]
    return np.hstack([silent, null])
