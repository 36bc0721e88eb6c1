"""Running nutpie's NUTS, one process a chain: its own threads would all wait for Python's one lock."""

import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import FitError, InputError, missing_extra
from esurge_py.base.processes import start_pool, stop_pool
from esurge_py.base.settings import Progress
from esurge_py.base.threads import single_blas_thread
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.sampling.density import Density
from esurge_py.sampling.effect_scales import EffectScales
from esurge_py.sampling.settings import SampleSettings

_STATISTICS = ("diverging", "energy", "logp", "depth", "maxdepth_reached", "step_size")
_counters: Any = None


@dataclass(frozen=True, eq=False)
class Draws:
    """`betas` is chains by draws by betas, and each of `statistics` chains by draws.

    `rival` is how far below the highest mode the next one lies, in log density, if another was found.
    """

    betas: Array
    statistics: dict[str, Array]
    rival: float | None = None


def library(name: str) -> Any:
    """One of the optional libraries, without their announcements."""
    if not all(map(find_spec, ("nutpie", "arviz", "h5netcdf"))):
        raise missing_extra("Bayesian fitting", "bayes")
    with warnings.catch_warnings(action="ignore"):
        return import_module(name)


def run_chains(design: Design, data: Histories, settings: SampleSettings, workers: int, progress: Progress) -> Draws:
    if not len(design.free):
        raise InputError("every beta is fixed, so there is nothing to sample.")
    size = settings.chains * (settings.warmup + settings.draws)
    limits.check(size * len(design.free), limits.ARRAY_ENTRIES, "iterations times betas", "Take fewer draws.")
    progress(0, size)
    with single_blas_thread():
        density = Density(design, data, settings.priors)
        modes = density.modes(settings.seed)
    highest, mode = modes[0]
    counters = multiprocessing.get_context("spawn").Array("q", settings.chains, lock=False)
    pool = start_pool(min(workers, settings.chains), "spawn", _share, counters)
    try:
        futures = [pool.submit(_chain, design, data, settings, density.scales, mode, k) for k in range(settings.chains)]
        library("arviz")
        while wait(futures, 0.2).not_done:
            progress(sum(counters), size)
        betas, statistics = zip(*(future.result() for future in futures), strict=True)
    except (BrokenProcessPool, RuntimeError) as error:
        raise FitError(f"a chain failed ({error}). Try fewer --workers, or a simpler model.") from None
    finally:
        stop_pool(pool)
    rival = next((highest - height for height, _ in modes if height < highest - 0.1), None)
    return Draws(np.array(betas), {name: np.array([own[name] for own in statistics]) for name in statistics[0]}, rival)


def _share(counters: Any) -> None:
    global _counters
    _counters = counters


def _chain(
    design: Design, data: Histories, settings: SampleSettings, scales: EffectScales, mode: Array, chain: int
) -> tuple[Array, dict[str, Array]]:
    nutpie, pyfunc = library("nutpie"), library("nutpie.compiled_pyfunc")
    density, rng = Density(design, data, settings.priors, scales=scales), np.random.default_rng([settings.seed, chain])
    start = density.near(mode, rng)

    def recorder(*_: int) -> Callable[[Array], dict[str, Array]]:
        def record(y: Array) -> dict[str, Array]:
            _counters[chain] += 1
            return {"y": y.copy()}

        return record

    model = pyfunc.from_pyfunc(
        len(mode),
        lambda: density,
        recorder,
        [np.dtype("float64")],
        [(len(mode),)],
        ["y"],
        make_initial_point_fn=lambda _: start,
    )
    with single_blas_thread(), warnings.catch_warnings(action="ignore"):
        trace = nutpie.sample(
            model,
            draws=settings.draws,
            tune=settings.warmup,
            chains=1,
            cores=1,
            seed=int(rng.integers(2**62)),
            target_accept=settings.target_accept,
            save_warmup=False,
            progress_bar=False,
        )
    x = density.working(np.asarray(trace.posterior["y"])[0])
    statistics = {name: np.asarray(trace.sample_stats[name])[0] for name in _STATISTICS}
    statistics["deviance"] = np.array([density.likelihood.at(point).deviance for point in x])
    return density.likelihood.betas(x.T).T, statistics
