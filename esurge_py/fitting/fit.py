"""From a design and its data to a `Fit`."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from esurge_py.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.errors import FitError, InputError
from esurge_py.fitting.coordinates import whitening_basis
from esurge_py.fitting.curvature import examine
from esurge_py.fitting.feasibility import centre, check_possible, pulled_inside
from esurge_py.fitting.optimiser import final_barrier
from esurge_py.fitting.profiles import Terrain
from esurge_py.fitting.rank import identifiability, settled_by_boundary
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Progress, Start, cores, default_starts, random_point, run_starts
from esurge_py.likelihood.objective import Likelihood

_SPREADS = (1.0, 1.5, 0.5, 2.0, 3.0)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_blas_thread() -> Any:
    """Our own threads use the cores, and BLAS then rounds alike whatever their number."""
    return _thread_pools().limit(limits=1, user_api="blas")


def prepare(design: Design, data: Histories, kernel: str = "auto") -> Likelihood:
    """The likelihood in working coordinates, once the data are known to be possible."""
    likelihood = Likelihood(design, data, kernel, whitening_basis(design, data))
    check_possible(likelihood, centre(likelihood))
    return likelihood


def fit_design(
    design: Design,
    data: Histories,
    settings: RunSettings,
    initial: Array | None = None,
    warm: Mapping[str, Array] | None = None,
    progress: Progress = lambda done, total: None,
) -> Fit:
    """`initial` replaces the design's initial values; `warm` adds starts, by their origin. Both hold betas."""
    with single_blas_thread():
        likelihood = prepare(design, data, settings.kernel)
        first = likelihood.coordinates(design.start if initial is None else initial)
        if settings.evaluate:
            return assess(likelihood, data, settings, first, ())
        points = _starting_points(likelihood, first, warm or {}, settings)
        descents = run_starts(
            likelihood, [x for _, x in points], settings.max_iterations, settings.workers or cores(), progress
        )
        starts = [
            Start(origin, d.deviance, d.iterations, d.converged)
            for (origin, _), d in zip(points, descents, strict=True)
        ]
        # Among starts that differ by rounding alone, the earliest is kept.
        lowest = min(descent.deviance for descent in descents)
        best = min(descents, key=lambda d: (d.deviance > lowest + 1e-5, not d.converged))
        return assess(likelihood, data, settings, best.x, starts)


def fit_at(design: Design, data: Histories, settings: RunSettings, betas: Array, starts: Sequence[Start]) -> Fit:
    """A fit that was made earlier, from its betas and the record of its starts."""
    with single_blas_thread():
        likelihood = prepare(design, data, settings.kernel)
        return assess(likelihood, data, settings, likelihood.coordinates(betas), starts)


def _starting_points(
    likelihood: Likelihood, first: Array, warm: Mapping[str, Array], settings: RunSettings
) -> list[tuple[str, Array]]:
    middle = centre(likelihood)
    given = {"initial values": first} | {origin: likelihood.coordinates(betas) for origin, betas in warm.items()}
    points = []
    for origin, x in given.items():
        # An SD of 0 is a stationary point, and one unseen animal a poor guess.
        special = np.concatenate([likelihood.deviations, likelihood.abundances])
        x = x.copy()
        x[special] = np.where(abs(x[special]) < 0.05, middle[special], x[special])
        points.append((origin, pulled_inside(likelihood, x, middle)))
    for number in range(1, settings.starts or default_starts(likelihood)):
        spread = _SPREADS[(number - 1) % len(_SPREADS)]
        points.append(("random", random_point(likelihood, middle, (settings.seed, number), spread)))
    return points


def assess(likelihood: Likelihood, data: Histories, settings: RunSettings, x: Array, starts: Sequence[Start]) -> Fit:
    """The Hessian, rank and the rest at `x`."""
    point = likelihood.at(x, final_barrier(likelihood))
    if point.value == np.inf:
        raise InputError(
            "the data have probability 0 at these values, or a probability lies outside 0 to 1. Give milder "
            "initial values with --init or --init-beta."
        )
    hessian, gradient, deviance = point.hessian(settings.workers or cores()), point.gradient, point.deviance
    del point
    if not np.isfinite(hessian).all():
        raise FitError("the Hessian overflowed at these betas. Try milder initial values, or more starts.")
    identified = identifiability(likelihood, centre(likelihood))
    curvature = examine(hessian, gradient, identified.null.shape[1])
    if identified.null.size:
        settled = settled_by_boundary(identified, Terrain(likelihood, x, curvature), settings.c_hat)
        if settled is not identified:
            identified, curvature = settled, examine(hessian, gradient, settled.null.shape[1])
    design, error = likelihood.design, 0.0
    if design.effects.count:
        finer = Likelihood(design, data, likelihood.kernel, likelihood.basis, _finer_nodes(design))
        error = abs(finer.at(x).deviance - deviance)
    return Fit(data, likelihood, settings, x, deviance, curvature, identified, tuple(starts), error)


def _finer_nodes(design: Design) -> int:
    """About twice the nodes in all."""
    return min(int(design.spec.nodes * 2 ** (1 / design.effects.count)) + 1, 350)
