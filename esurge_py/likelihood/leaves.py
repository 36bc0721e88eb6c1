"""The initial, transition and event matrices that a set of histories needs, as nodes of a circuit.

A step's matrix is a leaf. It depends on the slot (time, age, group) through the design's distinct matrices, and
beyond that only on its variant: the animal's covariates and the length of the interval. So survival `i` over the
intervals 1, 2, 1 takes two leaves, however many animals there are. With `i+xind`, it takes two for each value.
"""

from functools import reduce
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array, distinct, distinct_rows, expand, offsets
from esurge_py.design.model import STAR, Design, StepDesign
from esurge_py.design.roles import matrix_in_gap
from esurge_py.design.schedule import ANY_STATE
from esurge_py.likelihood.circuit import ONE, CircuitBuilder
from esurge_py.likelihood.coupling import CoupledLink
from esurge_py.likelihood.links import Link, RowSet, interval_lengths


class MatrixNodes:
    """Builds each distinct matrix once, and collects the rows of probabilities behind them.

    The methods' `slot`, `profile`, `time`, `group`, `state` and `gap` have one entry for each matrix that is asked for,
    and so has the array of nodes that they give. `profiles` is (profiles, covariates + random effects).

    Attributes:
        rows: The rows whose cells, end to end, are the probabilities that the leaves copy.
        row_profiles: For each of `rows`, (cells,): a profile under which each cell is needed.
    """

    def __init__(self, design: Design, builder: CircuitBuilder, profiles: Array) -> None:
        self.design = design
        self.builder = builder
        self.profiles = profiles
        self.rows: list[RowSet] = []
        self.row_profiles: list[Array] = []
        self._coupled: list[Array] = []
        self._lengths: list[Array] = []

    def link(self, basis: Array | None) -> Link:
        """For all the rows that were asked for."""
        rows = RowSet.joined(self.rows)
        if not self._coupled:
            return Link(rows, self.design, basis)
        return CoupledLink(rows, self.design, basis, np.hstack(self._coupled), np.concatenate(self._lengths))

    def initial(self, time: Array, group: Array, profile: Array, state: Array) -> Array:
        """The initial vector, or the unit vector of a state that is known."""
        if (state == ANY_STATE).all():
            return self.of("initial", self.design.of("initial")[0].cells.slot(time, 0 * time, group), profile)
        unit_vectors = np.eye(self.design.patterns.states - 1, dtype=bool)[:, None]
        return np.array([self.builder.constant(vector) for vector in unit_vectors])[state]

    def of(self, kind: str, slot: Array, profile: Array, gap: Array | bool = False, bordered: bool = False) -> Array:
        """The product of a kind's steps, for each slot and profile.

        `gap` marks the transitions that lead up to a '.'. `bordered` adds a last row and column, which meet in a 1.
        """
        shape = (self.design.of(kind)[0].cells.slots, len(self.profiles), 2)
        keys, place = distinct(np.ravel_multi_index((slot, profile, np.broadcast_to(gap, slot.shape)), shape))
        slot, profile, gap = np.unravel_index(keys, shape)
        in_gap, factors = gap == 1, []
        for step in self.design.of(kind):
            make_leaves = self._coupled_leaves if self.design.is_coupled(step) else self._leaves
            leaves = make_leaves(step, slot, profile, bordered)
            if in_gap.any() and (misses := matrix_in_gap(self.design, step)) is not None:
                leaves[in_gap] = self.builder.constant(_with_border(misses) if bordered else misses)
            factors.append(leaves)
        return reduce(self.builder.multiply, factors)[place]

    def _leaves(self, step: StepDesign, slot: Array, profile: Array, bordered: bool) -> Array:
        """One step's leaf for each slot and profile."""
        variants = _Variants(self.design, step, self.profiles)
        matrix = step.slot_matrix[slot]
        variant = variants.relevant(step.matrices[matrix], variants.number(slot, profile))
        keys, place = distinct(matrix * variants.count + variant)
        matrix, variant = np.divmod(keys, variants.count)
        row_starts = self._add_rows(step, variants, step.matrices[matrix], variant)

        used, support_index = distinct(matrix)
        supports = step.matrix_support[used]
        owner, row, column = supports.nonzero()
        counts = np.bincount(owner, minlength=len(used))
        leaf, entry = expand(offsets(counts)[support_index], counts[support_index])
        gather = row_starts[leaf, row[entry]] + step.cells.positions[row, column][entry]
        if bordered:
            supports = np.array([_with_border(support) for support in supports])
            gather = np.insert(gather, np.cumsum(counts[support_index]), ONE)
        return self.builder.leaves(supports, support_index, gather)[place]

    def _coupled_leaves(self, step: StepDesign, slot: Array, profile: Array, bordered: bool) -> Array:
        """The row of the step's one letter copies two placeholders, which the `CoupledLink` fills in."""
        cells, first = step.cells, self.design.of("transition")[0]
        own, other = (self._letters(one, slot, profile) for one in (step, first))
        lengths = interval_lengths(self.design, step, slot)
        kept, place = distinct_rows(np.column_stack([own, other, lengths]))
        star = self._append(RowSet.placeholders(2 * len(kept)), np.repeat(profile[kept], 2))[::2]
        self._coupled.append(np.array([own[kept], other[kept], star]))
        self._lengths.append(lengths[kept])
        support = cells.symbols != "-"
        row, column = support.nonzero()
        is_letter = cells.symbols[row, column] != "*"
        gather = np.where(row == row[is_letter], star[:, None] + is_letter, ONE)
        if bordered:
            support, gather = _with_border(support), np.pad(gather, ((0, 0), (0, 1)), constant_values=ONE)
        return self.builder.leaves(support[None], 0 * kept, gather.ravel())[place]

    def _letters(self, step: StepDesign, slot: Array, profile: Array) -> Array:
        """Ask for the step's one letter, per unit of time. Gives its cell for each slot and profile."""
        entry = int(step.cells.entry_free.argmax())
        row = step.matrices[step.slot_matrix[slot], step.cells.entry_from[entry]]
        kept, place = distinct_rows(np.column_stack([row, profile] if step.terms.multiplier.any() else [row]))
        rows = RowSet.of(self.design, step, row[kept], self.profiles[profile[kept]])
        return self._append(rows, profile[kept])[place] + step.entry_position[entry]

    def _append(self, rows: RowSet, profile: Array) -> Array:
        """Put these rows, each with its profile, after the earlier ones. Gives where each one's cells begin."""
        cells_so_far = sum(len(earlier.row) for earlier in self.rows)
        self.rows.append(rows)
        self.row_profiles.append(profile[rows.row])
        return cells_so_far + offsets(np.bincount(rows.row, minlength=len(profile)))[:-1]

    def _add_rows(self, step: StepDesign, variants: "_Variants", rows: Array, variant: Array) -> Array:
        """Ask for these distinct rows, (leaves, from), in each leaf's variant. Gives where each one's cells begin."""
        leaves, height = rows.shape
        variant = variants.relevant(rows.reshape(-1, 1), np.repeat(variant, height))
        shape = (len(step.rows), variants.count, 2)
        wanted = (rows.ravel(), variant, np.tile(variants.survival_is_star, leaves))
        keys, place = distinct(np.ravel_multi_index(wanted, shape))
        row, variant, survival_is_star = np.unravel_index(keys, shape)
        profiles, lengths = variants.settings(variant)
        powers = np.where(variants.timed[row], np.where(survival_is_star, -lengths, lengths), 1.0)
        starts = self._append(RowSet.of(self.design, step, row, self.profiles[profiles], powers), profiles)
        return starts[place.reshape(leaves, height)]


def _with_border(support: Array) -> Array:
    result = np.pad(support, (0, 1))
    result[-1, -1] = True
    return result


class _Variants:
    """Numbers the (profile, interval length) pairs between which a step's rows can differ.

    Profiles that agree in the covariates which this step uses count as one.

    Attributes:
        timed: (distinct rows,). Whether the row is raised to the interval.
        survival_is_star: (from,). Whether survival is the `*` of that row of the pattern.
    """

    def __init__(self, design: Design, step: StepDesign, profiles: Array) -> None:
        cells, terms = step.cells, step.terms
        used = sorted(design.variables_in(step))
        self._profile, self._profile_number = distinct_rows(profiles[:, used])
        personal = np.bincount(terms.owner, terms.multiplier > 0, len(step.class_cell)) > 0
        # STAR and NO_CELL are negative, and so index the two that are appended.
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
        """The variant: its distinct profile times the number of lengths, plus its length's number."""
        return self._profile_number[profile] * len(self._lengths) + self._length_number[slot]

    def relevant(self, rows: Array, number: Array) -> Array:
        """Forget the profile wherever none of these rows, (variants, rows), depends on it."""
        return np.where(self._personal[rows].any(axis=1), number, number % len(self._lengths))

    def settings(self, number: Array) -> tuple[Array, Array]:
        """A profile, and the interval's length, for each of these variants."""
        profile, length = np.divmod(number, len(self._lengths))
        return self._profile[profile], self._lengths[length]
