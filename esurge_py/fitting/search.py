"""The search for the lowest deviance: a round of starts, and more rounds only where that one leaves doubt.

Every decision is taken between rounds, from deviances and counts of work, so one seed gives one answer on any
number of cores.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.processes import cores
from esurge_py.base.settings import Progress
from esurge_py.data.histories import Histories
from esurge_py.design.alignment import hidden_classes, relabellings
from esurge_py.fitting.agreement import agreeing, is_settled
from esurge_py.fitting.feasibility import centre, pulled_inside
from esurge_py.fitting.optimiser import final_barrier
from esurge_py.fitting.restarts import Restarts
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Start, any_set_aside, default_starts, discoveries, random_point, run_starts
from esurge_py.likelihood.importance import correction, is_unstable
from esurge_py.likelihood.laplace import Marginal
from esurge_py.likelihood.objective import Likelihood

_SPREADS = (1.0, 1.5, 0.5, 2.0, 3.0)
_FRESH_PER_ROUND, _MOVES_PER_ROUND = 3, 5
_MOST_DESCENTS = 600
_MOST_WORK = 1_000_000_000
# With this much work in a Hessian, three starts in four are agreement enough.
_COSTLY = 1_000_000
# After this many descents, those still to come repay loading Numba.
_WORTH_COMPILING = 80
# The share of moves that leave from the best optimum. The runners-up get less and less.
_FROM_BEST = 0.45

# Each with its origin.
Points = list[tuple[str, Array]]


class Search:
    """`starts` is the record of every descent so far. Points are in working coordinates."""

    def __init__(self, likelihood: Likelihood, data: Histories, settings: RunSettings, progress: Progress) -> None:
        self._likelihood, self._data, self._settings, self._progress = likelihood, data, settings, progress
        self._middle = centre(likelihood)
        self._fresh = self._moved = 0
        self._ends: list[Array] = []
        self.starts: list[Start] = []

    def begin(self, first: Array, warm: Mapping[str, Array]) -> None:
        """`warm` holds betas, by their origin."""
        likelihood, asked = self._likelihood, self._settings.starts
        given = {"initial values": first} | {origin: likelihood.coordinates(betas) for origin, betas in warm.items()}
        self._descend(self._given_points(given) + self._fresh_points((asked or default_starts(likelihood)) - 1))
        if asked is None:
            self._go_on()

    def resume(self, lower: Array) -> None:
        """Go on from a point that lies below the best optimum."""
        best = min(self.starts, key=lambda start: start.deviance)
        self._descend([(best.origin_of_move("along a profile"), lower)])
        self._go_on()

    def _descend(self, points: Points) -> None:
        settings, before = self._settings, len(self.starts)
        descents = run_starts(
            self._likelihood,
            [x for _, x in points],
            settings.max_iterations,
            settings.workers or cores(),
            lambda done, total: self._progress(before + done, before + total),
        )
        for (origin, _), descent in zip(points, descents, strict=True):
            self.starts.append(Start(origin, descent.deviance, descent.iterations, descent.converged))
            self._ends.append(descent.x)
        if isinstance(self._likelihood, Marginal):
            self._correct_false_optima(self._likelihood, range(before, len(self.starts)))

    def _correct_false_optima(self, likelihood: Marginal, recent: range) -> None:
        """Where the effects are about to split into two modes, a descent is judged by importance sampling."""
        points = {index: likelihood.for_descent().at(self._ends[index], final_barrier(likelihood)) for index in recent}
        false = [index for index, point in points.items() if point.value == np.inf or is_unstable(point)]
        sound = min((start.deviance for index, start in enumerate(self.starts) if index not in false), default=np.inf)
        for index in false if sound < np.inf else ():
            start, point = self.starts[index], points[index]
            if start.deviance < sound:
                deviance = point.deviance + correction(point).amount if point.value < np.inf else sound + 1
                self.starts[index] = start.set_aside(deviance)

    def best(self) -> Array:
        """Among descents that differ by rounding alone, the earliest is kept."""
        lowest = min(start.deviance for start in self.starts)
        order = [(start.deviance > lowest + 1e-5, not start.converged) for start in self.starts]
        return self._ends[order.index(min(order))]

    def _given_points(self, given: Mapping[str, Array]) -> Points:
        likelihood, points = self._likelihood, []
        # An SD of 0 is a stationary point, and one unseen animal a poor guess.
        special = likelihood.beta_blocks.places
        for origin, x in given.items():
            x = x.copy()
            x[special] = np.where(abs(x[special]) < 0.05, self._middle[special], x[special])
            points.append((origin, pulled_inside(likelihood, x, self._middle)))
        return points

    def _fresh_points(self, count: int) -> Points:
        points = []
        for _ in range(count):
            spread = _SPREADS[self._fresh % len(_SPREADS)]
            self._fresh += 1
            seed = (self._settings.seed, self._fresh)
            points.append(("random", random_point(self._likelihood, self._middle, seed, spread)))
        return points

    def _go_on(self) -> None:
        """After the first round, add rounds of fresh starts and moves for as long as there is doubt."""
        likelihood, starts = self._likelihood, self.starts
        if not likelihood.size or not any(start.converged for start in starts) or any_set_aside(starts):
            return
        if likelihood.work * likelihood.size >= _COSTLY and len(agreeing(starts)) >= 0.75 * len(starts):
            return
        enough, budget = self._unanimity_needed(), max(_MOST_WORK, 4 * self._work())
        while len(starts) < _MOST_DESCENTS and self._work() < budget:
            if len(agreeing(starts)) == len(starts) >= enough or is_settled(starts):
                return
            slow = self._settings.kernel == "auto" and self._likelihood.kernel == "numpy"
            if slow and len(starts) >= _WORTH_COMPILING:
                self._likelihood = likelihood.anew(self._data, "numba")
            self._descend(self._fresh_points(_FRESH_PER_ROUND) + self._moved_points())

    def _unanimity_needed(self) -> int:
        """How many descents must all agree. Ten starts can all miss a small hidden class."""
        likelihood = self._likelihood
        classes = max(map(len, hidden_classes(likelihood.design)), default=1)
        if classes > 2:
            return 56
        modest = likelihood.seen.sum() < 100 * likelihood.size
        if classes == 2 and modest and len(relabellings(likelihood.design)) > 1 and not self._is_sharp(self.best()):
            return 40
        return 0

    def _is_sharp(self, x: Array) -> bool:
        """No combination of betas has an SE above 3, as one on a boundary or between merged classes would.

        Abundances are taken as known, because a ridge towards infinity is no sign of another optimum.
        """
        likelihood = self._likelihood
        others = np.ones(len(x), bool)
        for block in likelihood.beta_blocks:
            others[block.places] = not block.may_be_endless
        hessian = likelihood.at(x, final_barrier(likelihood)).hessian()[np.ix_(others, others)]
        return bool(np.isfinite(hessian).all() and (np.linalg.eigvalsh(hessian) > 1 / 3**2).all())

    def _work(self) -> int:
        """An iteration costs a sweep of the circuit, some dense algebra and the interpreter's overhead."""
        each = self._likelihood.work + self._likelihood.size**2 // 6 + 10_000
        return each * sum(start.iterations for start in self.starts)

    @cached_property
    def _moves(self) -> Restarts:
        return Restarts(self._likelihood)

    def _moved_points(self) -> Points:
        optima = [index for index in discoveries(self.starts) if self.starts[index].deviance < np.inf]
        kinds, points = list(self._moves.kinds), []
        for _ in range(_MOVES_PER_ROUND):
            kind = kinds[self._moved % len(kinds)]
            self._moved += 1
            random = np.random.default_rng((self._settings.seed, self._moved, 1))
            parent = optima[(random.geometric(_FROM_BEST) - 1) % len(optima)]
            x = self._moves.point(kind, self._ends[parent], random)
            points.append((self.starts[parent].origin_of_move(kind), x))
        return points
