"""New starting points near a known optimum, which keep most of what it has right.

A move edits log-odds, each cell's against its row's `*`, so that it means the same whatever the sentences. Least
squares then finds the betas that come nearest to the edited values.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.alignment import entry_map, hidden_classes
from esurge_py.design.parameters import Parameters
from esurge_py.fitting.feasibility import centre, pulled_inside
from esurge_py.likelihood.objective import Likelihood
from esurge_py.likelihood.probabilities import Probabilities

Random = np.random.Generator
# A probability nearer 0 than this has too little slope to follow a move.
_FLOOR = 0.02


class LogOdds:
    """One log-odds for each distinct free design row, taken at that row's first cell and the mean covariates.

    Attributes:
        step, state, time, group, initial: (log-odds,). Where each one's cell is. `step` and `state` count from 0, and
            the state is the cell's row, or its column in an initial step.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._design = design = likelihood.design
        self._parameters = parameters = Parameters(design)
        self._link = link = Probabilities(design, likelihood.data.covariate_means, likelihood.basis).link
        self._cells = [step.class_cell[np.isnan(step.row_fixed[step.locate(step.class_cell)])] for step in design.steps]
        numbers = np.concatenate(list(map(parameters.numbers_of, design.steps, self._cells)))
        where = parameters.coordinates(numbers)
        self.step = np.repeat(np.arange(len(design.steps)), [len(cells) for cells in self._cells])
        self.state = np.where(where["kind"] == "initial", where["to"], where["from"]) - 1
        self.time, self.group, self.initial = where["time"], where["group"], where["kind"] == "initial"
        self._identity = np.array([step.link == "identity" for step in design.steps])[self.step]
        self._rows = link.place[parameters.values(numbers)]
        self._matrix = sparse.csr_array(link.design[self._rows])
        self._normal = cho_factor((self._matrix.T @ self._matrix).toarray() + 1e-6 * np.eye(likelihood.size))

    def at(self, x: Array, floor: float = _FLOOR, order: Array | None = None) -> Array:
        """No probability counts as less than `floor`. With `order`, state s takes the values of state `order[s]`."""
        logs = np.log(np.maximum(self._link.probabilities(x)[self._link.place], floor))
        same = np.arange(self._design.patterns.states)
        order, parts = same if order is None else order, []
        for step, chosen in zip(self._design.steps, self._cells, strict=True):
            cells = step.cells
            source = np.arange(cells.entries)
            # Where the pattern has no counterpart, renumber the rows alone, or failing that nothing.
            for destinations in (same, order):
                found = entry_map(self._design, cells, order, destinations)
                source = np.where(found < 0, source, found)
            star = np.zeros(cells.step.shape[0], np.int64)
            star[cells.entry_from[~cells.entry_free]] = np.flatnonzero(~cells.entry_free)
            slot, entry = np.divmod(chosen, cells.entries)
            own, reference = (
                logs[self._parameters.values_of(step, slot * cells.entries + source[entries])]
                for entries in (entry, star[cells.entry_from[entry]])
            )
            parts.append(own - reference)
        return np.concatenate(parts)

    def nearest(self, x: Array, odds: Array) -> Array:
        """`x`, changed to give about these log-odds: by (X' X + 1e-6 I)^-1 X' gap, for X of (log-odds, betas)."""
        gap = np.where(self._identity, expit(odds), odds) - self._link.predictors(x)[self._rows]
        return x + cho_solve(self._normal, self._matrix.T @ gap)


class Restarts:
    """`kinds` are the moves that suit this model, by name, in the order in which they take turns."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._middle = likelihood, centre(likelihood)
        self._odds, self._classes = LogOdds(likelihood), hidden_classes(likelihood.design)
        self.kinds: dict[str, Callable[[Array, Random], Array]] = {
            "boundaries released": self._release,
            "part redrawn": self._redraw,
            "shaken": self._shake,
            "states shifted": self._shift,
        }
        if self._classes:
            self.kinds |= {"class split": self._split, "classes swapped": self._swap}

    def point(self, kind: str, x: Array, random: Random) -> Array:
        likelihood = self._likelihood
        # The noise breaks the symmetry between classes that a move has made alike.
        moved = self._odds.nearest(x, self.kinds[kind](x, random)) + random.normal(0, 0.1, len(x))
        special = likelihood.beta_blocks.places
        moved[special] = self._middle[special]
        return pulled_inside(likelihood, moved, self._middle)

    def _release(self, x: Array, random: Random) -> Array:
        """Bring every probability well inside its range, and send a few of those on a boundary to the other side."""
        odds = self._odds.at(x, random.uniform(0.05, 0.3))
        edge = np.flatnonzero(abs(self._odds.at(x, 1e-4)) > 5)
        odds[random.permutation(edge)[: random.integers(5)]] *= -1
        return odds

    def _redraw(self, x: Array, random: Random) -> Array:
        odds = self._odds.at(x)
        part = self._part(random, self._odds.state)
        return np.where(part, random.normal(0, 2, len(odds)), odds)

    def _shake(self, x: Array, random: Random) -> Array:
        odds = self._odds.at(x, 0.05)
        return odds + random.normal(0, 2, len(odds))

    def _shift(self, x: Array, random: Random) -> Array:
        """Move each state of each step and group as a whole. In an additive model, a shake averages out over time."""
        odds = self._odds.at(x, 0.05)
        level = distinct_rows(np.column_stack([self._odds.step, self._odds.state, self._odds.group]))[1]
        return odds + random.normal(0, 3, level.max() + 1)[level] + random.normal(0, 1, len(odds))

    def _split(self, x: Array, random: Random) -> Array:
        """Give up one class, and put in its place a copy of another. The two are pushed apart in each step."""
        kept, lost = self._pair(random)
        order = np.arange(self._likelihood.design.patterns.states)
        order[lost] = kept
        odds = self._odds.at(x, 0.05, order)
        if random.random() < 0.5:
            odds[self._odds.initial] = 0
        side = np.select([self._odds.state == kept, self._odds.state == lost], [1.0, -1.0])
        return odds + side * random.normal(0, 1, len(self._likelihood.design.steps))[self._odds.step]

    def _swap(self, x: Array, random: Random) -> Array:
        """Exchange two classes in a part of the model. To do so throughout would only rename them."""
        pair = self._pair(random)
        order = np.arange(self._likelihood.design.patterns.states)
        order[pair] = pair[::-1]
        return np.where(self._part(random, self._odds.step), self._odds.at(x, order=order), self._odds.at(x))

    def _pair(self, random: Random) -> Array:
        return random.choice(self._classes[random.integers(len(self._classes))], 2, replace=False)

    def _part(self, random: Random, factor: Array) -> Array:
        """The log-odds of one level of `factor`, of one group, around one time, or to one side of it."""
        time, group = self._odds.time, self._odds.group
        moment = random.integers(1, time.max() + 1)
        parts = [
            factor == random.choice(np.unique(factor)),
            group == random.choice(np.unique(group)),
            abs(time - moment) <= random.integers(1, max(2, time.max() // 4) + 1),
            time >= moment if random.random() < 0.5 else time <= moment,
        ]
        proper = [part for part in parts if part.any() and not part.all()] or parts
        return proper[random.integers(len(proper))]
