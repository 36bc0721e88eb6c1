"""Several seeded starts, run side by side, and the distinct optima that they reach."""

import re
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.processes import result_of
from esurge_py.base.settings import Progress
from esurge_py.fitting.feasibility import pulled_inside
from esurge_py.fitting.optimiser import Descent, minimise
from esurge_py.likelihood.objective import Likelihood

SAME_OPTIMUM = 0.01
# The end of the origin of a descent whose low deviance was a fault of Laplace's method.
_SET_ASIDE = ", set aside"
_MOVE = re.compile(r"move from (-?\d+\.\d+): ")


@dataclass(frozen=True)
class Start:
    origin: str
    deviance: float
    iterations: int
    converged: bool

    @property
    def left(self) -> float | None:
        """For a move, the deviance of the optimum that it began near."""
        found = _MOVE.match(self.origin)
        return float(found[1]) if found else None

    @property
    def is_move(self) -> bool:
        return self.left is not None

    def origin_of_move(self, kind: str) -> str:
        """The `origin` of a move that begins near the end of this descent."""
        return f"move from {self.deviance:.3f}: {kind}"

    def set_aside(self, deviance: float) -> "Start":
        """With a corrected deviance in place of one that was a fault of Laplace's method."""
        return Start(self.origin + _SET_ASIDE, deviance, self.iterations, converged=False)


@dataclass(frozen=True)
class Optimum:
    """`reached` counts the descent that found it and the starts that confirmed it, but no later move."""

    deviance: float
    reached: int
    converged: bool


def default_starts(likelihood: Likelihood) -> int:
    """It depends on the model and data alone, so that every machine gives one answer."""
    if len(likelihood.design.effect_betas) or likelihood.size > 200 or likelihood.work * likelihood.size >= 50_000_000:
        return 4
    # Sparse data have many optima on the boundary.
    return 30 if likelihood.seen.sum() < 5 * likelihood.size <= 200 else 10


def random_point(likelihood: Likelihood, middle: Array, seed: Sequence[int], spread: float) -> Array:
    noise = np.random.default_rng(seed).normal(0, spread, likelihood.size)
    for block in likelihood.beta_blocks:
        noise[block.places] *= block.start_spread
    return pulled_inside(likelihood, middle + noise, middle)


def run_starts(
    likelihood: Likelihood, points: Sequence[Array], max_iterations: int, workers: int, progress: Progress
) -> list[Descent]:
    """Threads suffice, because the compiled kernel releases the GIL. The NumPy kernel would not gain."""
    workers = likelihood.affordable(workers)
    threads = min(workers, len(points)) if likelihood.kernel == "numba" else 1
    abandoned = threading.Event()

    def tick() -> None:
        if abandoned.is_set():
            raise CancelledError

    def descend(x: Array) -> Descent:
        return minimise(likelihood.for_descent(), x, max_iterations, max(workers // len(points), 1), tick)

    descents: list[Descent] = []
    progress(0, len(points))
    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(descend, x) for x in points] if threads > 1 else []
            for descent in map(result_of, futures) if futures else map(descend, points):
                descents.append(descent)
                progress(len(descents), len(points))
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)
    return descents


def any_set_aside(starts: Sequence[Start]) -> bool:
    return any(start.origin.endswith(_SET_ASIDE) for start in starts)


def distinct_optima(starts: Sequence[Start]) -> list[Optimum]:
    """From the best to the worst."""
    optima = []
    for cluster in _clusters(starts, SAME_OPTIMUM):
        same = [starts[index] for index in sorted(cluster)]
        reached = 1 + sum(not start.is_move for start in same[1:])
        optima.append(Optimum(starts[cluster[0]].deviance, reached, any(start.converged for start in same)))
    return optima


def discoveries(starts: Sequence[Start], tolerance: float = SAME_OPTIMUM) -> list[int]:
    """For each distinct optimum, from the best to the worst, the index of the first descent to reach it."""
    return [min(cluster) for cluster in _clusters(starts, tolerance)]


def _clusters(starts: Sequence[Start], tolerance: float) -> list[list[int]]:
    clusters: list[list[int]] = []
    for index in sorted(range(len(starts)), key=lambda index: starts[index].deviance):
        if not clusters or starts[index].deviance > starts[clusters[-1][0]].deviance + tolerance:
            clusters.append([])
        clusters[-1].append(index)
    return clusters
