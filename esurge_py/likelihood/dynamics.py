"""A model's matrices as animals meet them, with their own covariates and the intervals applied."""

from functools import reduce

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import STAR, Design, StepDesign
from esurge_py.design.roles import matrix_in_gap
from esurge_py.design.schedule import ANY_STATE
from esurge_py.likelihood.coupling import coupled_cells
from esurge_py.likelihood.links import Link, RowSet, interval_lengths


class Dynamics:
    """For simulating and decoding, which need whole matrices where the likelihood needs only its circuit.

    A kind's matrix is the product of its steps. With survival 0.8 and an interval of 2, the transition of CJS is
    [[0.64, 0.36], [0, 1]]. A step without individual covariates or effects is computed once, as a table.

    The arguments:
        time, age, group, state: (animals,). They count from 0. A `slot` numbers a combination of the first three.
        profiles: (animals, covariates + random effects).
        gap: (animals,). Marks those whose next event is a '.', and which a capture step therefore misses.
    """

    def __init__(self, design: Design, betas: Array) -> None:
        self.design = design
        self._coefficients = design.coefficients(betas)
        self._tables: dict[StepDesign, tuple[Array, Array]] = {}

    def matrices(
        self, kind: str, time: Array, age: Array, group: Array, profiles: Array, gap: Array | None = None
    ) -> Array:
        """Animals by from by to. The initial vector gets a column for 'dead'."""
        steps = self.design.of(kind)
        slot = steps[0].cells.slot(time, age, group)
        product = reduce(np.matmul, (self._whole(step, slot, profiles, gap) for step in steps))
        return np.pad(product, ((0, 0), (0, 0), (0, 1))) if kind == "initial" else product

    def initial(self, time: Array, group: Array, profiles: Array, state: Array) -> Array:
        """Like `matrices`, but the unit vector of a state that is known."""
        if (state == ANY_STATE).all():
            return self.matrices("initial", time, 0 * time, group, profiles)
        return np.eye(self.design.patterns.states)[state, None]

    def rows(self, step: StepDesign, slot: Array, state: Array, profiles: Array, gap: Array | None = None) -> Array:
        """Animals by to: each one's row of one step."""
        if step.terms.multiplier.any():
            result = self._computed(step, slot, state, profiles)
        else:
            table, place = self._table(step)
            result = table[place[slot], state]
        if gap is not None and gap.any() and (misses := matrix_in_gap(self.design, step)) is not None:
            result[gap] = misses[state[gap]]
        return result

    def _whole(self, step: StepDesign, slot: Array, profiles: Array, gap: Array | None) -> Array:
        """(animals, from, to). One step's matrices."""
        if self.design.is_coupled(step):
            result = self._coupled(step, slot, profiles)
        elif step.terms.multiplier.any():
            result = self._all_rows(step, slot, profiles)
        else:
            table, place = self._table(step)
            result = table[place[slot]]
        if gap is not None and gap.any() and (misses := matrix_in_gap(self.design, step)) is not None:
            result[gap] = misses
        return result

    def _coupled(self, step: StepDesign, slot: Array, profiles: Array) -> Array:
        def letters(one: StepDesign) -> Array:
            entry = int(one.cells.entry_free.argmax())
            state = np.full(len(slot), one.cells.entry_from[entry])
            return self._computed(one, slot, state, profiles, per_unit=True)[:, one.cells.entry_to[entry]]

        design, cells = self.design, step.cells
        own, other = letters(step), letters(design.of("transition")[0])
        values = coupled_cells(design.spec.arrangement.coupling, own, other, interval_lengths(design, step, slot))
        result, entry = np.tile((cells.symbols == "*").astype(float), (len(slot), 1, 1)), cells.entry_free.argmax()
        row = cells.entry_from[entry]
        result[:, row, [(cells.symbols[row] == "*").argmax(), cells.entry_to[entry]]] = values
        return result

    def _table(self, step: StepDesign) -> tuple[Array, Array]:
        """The step's distinct matrices, (matrices, from, to), and each slot's place among them."""
        if step not in self._tables:
            every = np.arange(step.cells.slots)
            lengths = interval_lengths(self.design, step, every) if self.design.is_timed(step) else np.ones(len(every))
            slots, place = distinct_rows(np.column_stack([step.slot_matrix, lengths]))
            self._tables[step] = self._all_rows(step, slots, np.zeros((len(slots), 0))), place
        return self._tables[step]

    def _all_rows(self, step: StepDesign, slot: Array, profiles: Array) -> Array:
        height, width = step.cells.step.shape
        states = np.tile(np.arange(height), len(slot))
        rows = self._computed(step, np.repeat(slot, height), states, np.repeat(profiles, height, axis=0))
        return rows.reshape(len(slot), height, width)

    def _computed(self, step: StepDesign, slot: Array, state: Array, profiles: Array, per_unit: bool = False) -> Array:
        """(animals, to). Survival is raised to the interval, unless it is wanted `per_unit` of time."""
        row, powers = step.matrices[step.slot_matrix[slot], state], np.ones(len(slot))
        if self.design.survival_position is not None and self.design.is_timed(step) and not per_unit:
            powers = interval_lengths(self.design, step, slot)
            powers = np.where(step.rows[row, self.design.survival_position[state]] == STAR, -powers, powers)
            powers[(step.rows[row] < 0).all(axis=1)] = 1.0
        link = Link(RowSet.of(self.design, step, row, profiles, powers), self.design)
        result = np.zeros((len(row), step.cells.step.shape[1]))
        result[(step.cells.symbols != "-")[state]] = link.probabilities(self._coefficients)[link.place]
        return result
