"""The initial, transition and event matrices that a set of histories needs, as nodes of a circuit."""

from functools import reduce
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array, distinct, distinct_rows, expand, offsets
from esurge_py.design.model import NO_CELL, STAR, Design, StepDesign
from esurge_py.design.roles import matrix_in_gap
from esurge_py.likelihood.circuit import ONE, Builder
from esurge_py.likelihood.links import RowSet


class Matrices:
    """Builds each distinct matrix once, and collects the rows of probabilities behind them."""

    def __init__(self, design: Design, builder: Builder, profiles: Array) -> None:
        self._design = design
        self._builder = builder
        self._profiles = profiles
        self.rows: list[RowSet] = []
        self.row_profiles: list[Array] = []

    def of(self, kind: str, slot: Array, profile: Array, gap: Array | bool = False, bordered: bool = False) -> Array:
        """The product of a kind's steps, for each slot and profile.

        `gap` marks the transitions that lead up to a '.'. `bordered` adds a last row and column, which meet in a 1.
        """
        keys, place = distinct((slot * len(self._profiles) + profile) * 2 + gap)
        slot, profile = np.divmod(keys // 2, len(self._profiles))
        in_gap, factors = keys % 2 == 1, []
        for step in self._design.of(kind):
            leaves = self._leaves(step, slot, profile, bordered)
            if in_gap.any() and (misses := matrix_in_gap(self._design, step)) is not None:
                leaves[in_gap] = self._builder.constant(_with_border(misses) if bordered else misses)
            factors.append(leaves)
        return reduce(self._builder.multiply, factors)[place]

    def _leaves(self, step: StepDesign, slot: Array, profile: Array, bordered: bool) -> Array:
        variant = _Variants(self._design, step, self._profiles)
        number = variant.number(slot, profile)
        matrix = step.slot_matrix[slot]
        keys, place = distinct(matrix * variant.count + variant.relevant(step.matrices[matrix], number))
        matrix, number = np.divmod(keys, variant.count)
        rows = step.matrices[matrix]
        shaped = np.broadcast_to(np.arange(rows.shape[1]), rows.shape).ravel()
        numbers = variant.relevant(rows.reshape(-1, 1), np.repeat(number, rows.shape[1]))
        survives = variant.survival_is_star[shaped]
        keys, row_place = distinct((rows.ravel() * variant.count + numbers) * 2 + survives)
        distinct_row, numbers = np.divmod(keys // 2, variant.count)
        profiles, powers = variant.settings(numbers)
        powers = np.where(variant.timed[distinct_row], np.where(keys % 2, -powers, powers), 1.0)
        starts = offsets((step.rows[distinct_row] != NO_CELL).sum(axis=1)) + sum(len(r.row) for r in self.rows)
        self.rows.append(RowSet.of(self._design, step, distinct_row, self._profiles[profiles], powers))
        self.row_profiles.append(profiles[self.rows[-1].row])
        used, kind = distinct(matrix)
        supports = step.matrix_support[used]
        owner, row, column = supports.nonzero()
        counts = np.bincount(owner, minlength=len(used))
        leaf, entry = expand(offsets(counts)[kind], counts[kind])
        position = (np.cumsum(step.cells.symbols != "-", axis=1) - 1)[row, column]
        gather = starts[row_place.reshape(rows.shape)[leaf, row[entry]]] + position[entry]
        if bordered:
            supports = np.array([_with_border(support) for support in supports])
            gather = np.insert(gather, np.cumsum(counts[kind]), ONE)
        return self._builder.leaves(supports, kind, gather)[place]


def _with_border(support: Array) -> Array:
    result = np.pad(support, (0, 1))
    result[-1, -1] = True
    return result


class _Variants:
    """Numbers the (profile, interval length) pairs between which a step's rows can differ."""

    def __init__(self, design: Design, step: StepDesign, profiles: Array) -> None:
        cells, terms = step.cells, step.terms
        used = sorted({index for source in np.unique(terms.source) for index in design.sources[source]})
        self._profile, self._profile_number = distinct_rows(profiles[:, used])
        personal = np.bincount(terms.owner, terms.source > 0, len(step.class_cell)) > 0
        self._personal: Any = np.append(personal, [False, False])[step.rows].any(axis=1)
        self._lengths, self._length_number = np.ones(1), np.zeros(cells.slots, np.int64)
        self.timed: Any = np.zeros(len(step.rows), bool)
        self.survival_is_star = np.zeros(cells.step.shape[0], np.int64)
        survival = design.survival_position
        if survival is not None and design.is_timed(step):
            self._lengths, number = np.unique(design.spec.intervals, return_inverse=True)
            self._length_number = number[cells.slot_levels["t"] - 1]
            self.timed = (step.rows >= 0).any(axis=1)
            self.survival_is_star = step.rows[step.matrices[0], survival] == STAR
        self.count = len(self._profile) * len(self._lengths)

    def number(self, slot: Array, profile: Array) -> Array:
        return self._profile_number[profile] * len(self._lengths) + self._length_number[slot]

    def relevant(self, rows: Array, number: Array) -> Array:
        """Forget the profile wherever none of these rows depends on it."""
        return np.where(self._personal[rows].any(axis=1), number, number % len(self._lengths))

    def settings(self, number: Array) -> tuple[Array, Array]:
        profile, length = np.divmod(number, len(self._lengths))
        return self._profile[profile], self._lengths[length]
