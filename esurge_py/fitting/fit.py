"""From a design and its data to a `Fit`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import FitError, InputError, Note, log, plural
from esurge_py.base.processes import cores
from esurge_py.base.settings import Progress
from esurge_py.base.threads import single_blas_thread
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.coordinates import whitening_basis
from esurge_py.fitting.curvature import examine
from esurge_py.fitting.feasibility import centre, check_possible
from esurge_py.fitting.marginal import MarginalFit
from esurge_py.fitting.optimiser import final_barrier
from esurge_py.fitting.profiles import Terrain
from esurge_py.fitting.rank import identifiability, settled_by_boundary, without_vanished_effects
from esurge_py.fitting.result import Fit
from esurge_py.fitting.search import Search
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Start, any_set_aside
from esurge_py.likelihood.laplace import Marginal
from esurge_py.likelihood.objective import Likelihood

# How often the default search goes on from a lower point that the check of the intervals has met.
_MOST_RESUMPTIONS = 3
_MANY_BETAS, _MUCH_WORK = 1_000, 500_000_000


def prepare(design: Design, data: Histories, kernel: str = "auto") -> Likelihood:
    """What is maximised, in working coordinates: with any penalised effects integrated out."""
    joint = prepare_joint(design, data, kernel)
    return Marginal(joint) if design.penalised else joint


def prepare_joint(design: Design, data: Histories, kernel: str = "auto") -> Likelihood:
    """The likelihood given any penalised effects, once the data are known to be possible."""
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
    assessing: Callable[[], None] = lambda: None,
) -> Fit:
    """`initial` replaces the design's initial values; `warm` adds starts, by their origin. Both hold betas.

    `progress` counts the starts, and `assessing` is called once they are done.
    """
    with single_blas_thread():
        likelihood = prepare(design, data, settings.kernel)
        first = likelihood.coordinates(design.start if initial is None else initial)
        _announce(likelihood)
        if settings.evaluate:
            assessing()
            return assess(likelihood, data, settings, first, ())
        search = Search(likelihood, data, settings, progress)
        search.begin(first, warm or {})
        assessing()
        fit = assess(likelihood, data, settings, search.best(), search.starts)
        for _ in range(_MOST_RESUMPTIONS if settings.starts is None else 0):
            if not (lower := fit.estimation.checked.lower) or any_set_aside(fit.starts):
                break
            search.resume(lower.x)
            fit = assess(likelihood, data, settings, search.best(), search.starts)
        return fit


def _announce(likelihood: Likelihood) -> None:
    if likelihood.size > _MANY_BETAS or likelihood.work * likelihood.size > _MUCH_WORK:
        sizes = f"{plural(likelihood.size, 'beta')} and {len(likelihood.data.count):,} distinct histories"
        log(Note(f"with {sizes}, this may take minutes."))


def fit_at(design: Design, data: Histories, settings: RunSettings, betas: Array, starts: Sequence[Start]) -> Fit:
    """A fit that was made earlier, from its betas and the record of its starts."""
    with single_blas_thread():
        likelihood = prepare(design, data, settings.kernel)
        return assess(likelihood, data, settings, likelihood.coordinates(betas), starts)


def assess(likelihood: Likelihood, data: Histories, settings: RunSettings, x: Array, starts: Sequence[Start]) -> Fit:
    """The Hessian, rank and the rest at `x`."""
    point = likelihood.at(x, final_barrier(likelihood))
    if point.value == np.inf:
        raise InputError(
            "the data have probability 0 at these values, or a probability lies outside 0 to 1. Give milder "
            "initial values with --init or --init-beta."
        )
    hessian, gradient, deviance = point.final_hessian(settings.workers or cores()), point.gradient, point.deviance
    del point
    if not np.isfinite(hessian).all():
        raise FitError("the Hessian overflowed at these betas. Try milder initial values, or more starts.")
    identified = without_vanished_effects(identifiability(likelihood, centre(likelihood)), likelihood, x)
    curvature = examine(hessian, gradient, identified.null.shape[1])
    if identified.null.size:
        settled = settled_by_boundary(identified, Terrain(likelihood, x, curvature), settings.c_hat)
        if settled is not identified:
            identified, curvature = settled, examine(hessian, gradient, settled.null.shape[1])
    design, error = likelihood.design, 0.0
    if design.effects.count:
        finer = likelihood.anew(data, likelihood.kernel, _finer_nodes(design))
        error = abs(finer.at(x).deviance - deviance)
    fit = Fit(
        data=data,
        likelihood=likelihood,
        settings=settings,
        x=x,
        deviance=deviance,
        curvature=curvature,
        identifiability=identified,
        starts=tuple(starts),
        quadrature_error=error,
    )
    return MarginalFit.of(fit) if isinstance(likelihood, Marginal) else fit


def _finer_nodes(design: Design) -> int:
    """About twice the nodes in all."""
    return min(int(design.spec.nodes * 2 ** (1 / design.effects.count)) + 1, 350)
