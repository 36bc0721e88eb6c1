"""All of a model's probabilities in one numbering: E-SURGE's `Par#`, and the distinct values behind it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array, offsets
from esurge_py.design.model import NO_CELL, Design, StepDesign


@dataclass(frozen=True, eq=False)
class Parameters:
    """Parameters count from 0 through the steps' cells. Each reads one of the distinct values.

    Those are the cells of each step's distinct rows, laid end to end. Constant CJS survival over four occasions has
    nine parameters, which read three values: phi, 1 - phi and the 1 of the dead.

    Attributes:
        starts: (steps + 1,). Each step's first parameter.
        value_steps: (values,). The step of each value.
    """

    design: Design

    @cached_property
    def starts(self) -> Array:
        return offsets(np.array([len(step.cells) for step in self.design.steps]))

    def __len__(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def _row_starts(self) -> list[Array]:
        result, start = [], 0
        for step in self.design.steps:
            result.append(offsets((step.rows != NO_CELL).sum(axis=1)) + start)
            start = result[-1][-1]
        return result

    @cached_property
    def value_steps(self) -> Array:
        return np.repeat(np.arange(len(self._row_starts)), [rows[-1] - rows[0] for rows in self._row_starts])

    @cached_property
    def predicted(self) -> Array:
        """(values,). Those of the rows that a penalised effect moves."""
        steps, effects = self.design.steps, self.design.effect_betas
        return np.concatenate([np.repeat(s.rows_moved_by(effects), (s.rows != NO_CELL).sum(axis=1)) for s in steps])

    def values_of(self, step: StepDesign, cells: Array) -> Array:
        row, position = step.locate(cells)
        return self._row_starts[self.design.steps.index(step)][row] + position

    def numbers_of(self, step: StepDesign, cells: Array) -> Array:
        return self.starts[self.design.steps.index(step)] + cells

    @cached_property
    def every(self) -> Array:
        """All those that users can tell apart."""
        return np.concatenate([self.numbers_of(step, step.cells.distinct) for step in self.design.steps])

    @cached_property
    def reduced(self) -> Array:
        """The first free cell of each distinct design row."""
        return np.concatenate([self.numbers_of(step, step.class_cell[step.listed]) for step in self.design.steps])

    def _by_step(self, numbers: Array) -> Iterable[tuple[StepDesign, Array, Array]]:
        owner = np.searchsorted(self.starts, numbers, side="right") - 1
        for index, step in enumerate(self.design.steps):
            yield step, owner == index, numbers[owner == index] - self.starts[index]

    def values(self, numbers: Array) -> Array:
        result = np.empty(len(numbers), np.int64)
        for step, which, cells in self._by_step(numbers):
            result[which] = self.values_of(step, cells)
        return result

    def coordinates(self, numbers: Array) -> dict[str, Array]:
        """The columns label, kind, step, from, to, time, age and group."""
        result = {name: np.empty(len(numbers), object) for name in ("label", "kind")}
        result |= {name: np.empty(len(numbers), np.int64) for name in ("step", "from", "to", "time", "age", "group")}
        for step, which, cells in self._by_step(numbers):
            own = {"label": step.label, "kind": step.cells.kind, "step": step.cells.number}
            for name, column in (own | step.cells.coordinates(cells)).items():
                result[name][which] = column
        return result
