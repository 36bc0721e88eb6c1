"""A compiled model: which betas drive which cells, with every repeated thing stored once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import NOBODY, Abundances, BetaBlock, BetaBlocks, Deviations, Effects
from esurge_py.design.cells import Cells
from esurge_py.design.columns import DEVIATION, PENALISED, Column, Multiplier
from esurge_py.design.strata import Strata
from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import ModelSpec

STAR, NO_CELL = -1, -2


@dataclass(frozen=True, kw_only=True)
class Beta:
    """`value` is a probability where `fixed` is "probability"; otherwise it is on the real axis.

    `fixed` is "", "probability", "real", or "unused" for a beta that the conditioning removes.
    """

    kind: str
    step: int
    number: int
    column: Column
    fixed: str = ""
    value: float = 0.0

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.step}:{self.number}"

    @property
    def name(self) -> str:
        return f"{self.key} {self.column.label}"

    @property
    def block(self) -> type[BetaBlock]:
        if self.kind == Abundances.word:
            return Abundances
        if self.column.random == PENALISED:
            return Effects
        return Deviations if self.column.random else BetaBlock

    @property
    def is_slope(self) -> bool:
        return self.column.covariate and self.block is BetaBlock

    @property
    def held(self) -> float:
        """What multiplies its design column if it is fixed on the real axis, and otherwise 0."""
        return self.block.coefficient(self.value) if self.fixed == "real" else 0.0


def esurge_order(betas: Sequence[Beta]) -> list[int]:
    """The indices of these betas as E-SURGE lists them: random effects follow all the steps of their kind.

    Penalised effects, which E-SURGE lacks, come last of all.
    """
    kinds = list(dict.fromkeys(beta.kind for beta in betas))
    return sorted(
        range(len(betas)),
        key=lambda k: (betas[k].block is Effects, kinds.index(betas[k].kind), betas[k].block is Deviations),
    )


@dataclass(frozen=True, eq=False)
class DesignRows:
    """The design rows of a step's classes, stored sparsely. Class c owns the terms `start[c]` to `start[c + 1]`.

    Its predictor is the sum over them of `value` * (the product of covariates that `multiplier` numbers) * (the
    coefficient of `beta`). Under `i+xind`, the one class has two terms of value 1, with multipliers 0 (none) and 1.
    `start` is (classes + 1,). The other arrays are (terms,), as is `owner`, each term's class.
    """

    start: Array
    beta: Array
    value: Array
    multiplier: Array

    @cached_property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))


@dataclass(frozen=True, eq=False, kw_only=True)
class StepDesign:
    """Free cells with the same design row form a class; rows and matrices are made distinct in turn.

    `steps.py` works an example.

    Attributes:
        cell_class: (slots, entries). Each cell's class, or `STAR`.
        class_cell: (classes,). Each one's first cell.
        class_fixed: (classes,). The probability to which it is fixed, or NaN.
        class_idle: (classes,). Those that stand for nothing, such as survival within a session.
        rows: (distinct rows, positions). Each multinomial row's classes and `STAR`, left to right, padded by `NO_CELL`.
        matrices: (distinct matrices, from). Their rows, as indices into `rows`.
        slot_matrix: (slots,). Each one's index into `matrices`.
        entry_position: (entries,). Each one's position in its row.
    """

    cells: Cells
    sentence: str
    link: str
    terms: DesignRows
    cell_class: Array
    class_cell: Array
    class_fixed: Array
    class_idle: Array
    rows: Array
    matrices: Array
    slot_matrix: Array
    entry_position: Array

    @property
    def listed(self) -> Array:
        """The classes that tables show. Like E-SURGE, they leave out those that are fixed to 0."""
        return (self.class_fixed != 0) & ~self.class_idle

    @property
    def meant(self) -> Array:
        """(cells,). The letters that are not idle."""
        return np.append(~self.class_idle, False)[self.cell_class.ravel()]

    @cached_property
    def row_fixed(self) -> Array:
        """Like `rows`: the probability of each cell that no beta moves, and NaN for the others.

        An open cell is settled too if it is the only one in its row, or if the fixed cells leave nothing. It then has
        1 less their sum. The appended 0 and NaN are what `NO_CELL` and `STAR`, being -2 and -1, pick.
        """
        fixed = np.append(self.class_fixed, [0.0, np.nan])[self.rows]
        rest = np.maximum(1 - np.nansum(fixed, axis=1, keepdims=True), 0)
        rest[rest < 1e-12] = 0
        settled = (np.isnan(fixed).sum(axis=1, keepdims=True) == 1) | (rest == 0)
        return np.where(np.isnan(fixed) & settled, rest, fixed)

    @cached_property
    def matrix_support(self) -> Array:
        """Matrices by rows by columns: where a probability can be other than zero."""
        cells = self.cells
        support = np.zeros((len(self.matrices), *cells.step.shape), bool)
        fixed = self.row_fixed[self.matrices[:, cells.entry_from], self.entry_position]
        support[:, cells.entry_from, cells.entry_to] = fixed != 0
        return support

    @property
    def label(self) -> str:
        return self.cells.step.label

    def locate(self, cells: Array) -> tuple[Array, Array]:
        """Each cell's distinct row and its position in that row."""
        slot, entry = np.divmod(cells, self.cells.entries)
        return self.matrices[self.slot_matrix[slot], self.cells.entry_from[entry]], self.entry_position[entry]

    def rows_moved_by(self, betas: Array) -> Array:
        """(distinct rows,)."""
        moved = np.bincount(self.terms.owner, np.isin(self.terms.beta, betas), len(self.class_cell)) > 0
        return np.asarray(np.append(moved, [False, False])[self.rows].any(axis=1))

    def driven_by(self, betas: int | list[int]) -> Array:
        classes = self.terms.owner[np.isin(self.terms.beta, betas)]
        return np.flatnonzero(np.isin(self.cell_class.ravel(), classes))


@dataclass(frozen=True)
class RandomEffects:
    """The standard normal variables that are integrated out. They follow the covariates in a profile.

    The `group` effects are shared by `clusters` of groups, or by the animals that agree in the covariate `column`.
    """

    individual: int = 0
    group: int = 0
    clusters: tuple[int, ...] = ()
    # The keys of saved fits hold this class's text, which must stay as it was for them.
    column: int | None = field(default=None, repr=False)

    def clusters_of(self, data: Histories) -> Array:
        """(rows,). Each one's cluster, from 0. A row whose cluster is blank is one of its own."""
        if self.column is None:
            return np.array(self.clusters or [0] * data.groups)[data.group]
        return np.unique(data.covariates[:, self.column], return_inverse=True, equal_nan=False)[1]

    @property
    def count(self) -> int:
        return self.individual + self.group


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """`survival_position` gives, for each row of the interval step, the cell raised to the interval.

    `betas` run step by step. Users see them in `order`, and every vector of free betas runs as `free` does.
    `added_notes` are those of the `notes` that compiling cannot give again, so they are saved with a fit.
    """

    spec: ModelSpec
    patterns: Patterns
    occasions: int
    groups: int
    age_classes: int
    steps: tuple[StepDesign, ...]
    betas: tuple[Beta, ...]
    multipliers: tuple[Multiplier, ...]
    covariates: int
    effects: RandomEffects
    survival_position: Array | None
    notes: tuple[Note, ...]
    added_notes: tuple[Note, ...] = ()

    def with_notes(self, notes: Sequence[Note]) -> "Design":
        return replace(self, notes=(*self.notes, *notes), added_notes=(*self.added_notes, *notes))

    def unsettled(self, notes: Iterable[Note]) -> list[Note]:
        """These notes on the data, less those whose remedy this model applies."""
        return [
            note
            for note in notes
            if not (note.settled_by and getattr(self.spec, note.settled_by)) and self.spec.family not in note.families
        ]

    def notes_with(self, data: Histories) -> list[Note]:
        """All that stand on the data and the model."""
        return [*self.unsettled(data.notes), *self.notes]

    def of(self, kind: str) -> list[StepDesign]:
        return [step for step in self.steps if step.cells.kind == kind]

    @cached_property
    def order(self) -> list[int]:
        return esurge_order(self.betas)

    def order_of(self, kind: str) -> list[int]:
        return [
            index for index in self.order if self.betas[index].kind == kind and self.betas[index].block is not Effects
        ]

    @cached_property
    def free(self) -> Array:
        return np.array([index for index in self.order if not self.betas[index].fixed], np.int64)

    @cached_property
    def free_place(self) -> Array:
        """(betas,). Each one's place among the free ones, or -1."""
        place = np.full(len(self.betas), -1)
        place[self.free] = np.arange(len(self.free))
        return place

    @cached_property
    def held(self) -> Array:
        """(betas,). The `held` of each."""
        return np.array([beta.held for beta in self.betas], float)

    @cached_property
    def stepwise_places(self) -> Array:
        """Where each free beta would stand if they ran step by step."""
        return np.argsort(np.argsort(self.free))

    @cached_property
    def free_betas(self) -> tuple[Beta, ...]:
        return tuple(self.betas[index] for index in self.free)

    @property
    def start(self) -> Array:
        return np.array([beta.value for beta in self.free_betas], float)

    def plain_places(self, step: StepDesign) -> Array:
        """Which of the free betas belong to this step and stand for themselves."""
        wanted = (step.cells.kind, step.cells.number, BetaBlock)
        return np.flatnonzero([(beta.kind, beta.step, beta.block) == wanted for beta in self.free_betas])

    def beta_blocks(self, data: Histories) -> BetaBlocks:
        sizes, strata = self._places(Abundances), self.strata(data)
        seen = strata.seen(data) if len(sizes) else np.zeros(0)
        return BetaBlocks(
            Deviations(self._places(Deviations)), Abundances(sizes, seen, strata), Effects(self._places(Effects))
        )

    @cached_property
    def effect_betas(self) -> Array:
        """The penalised ones, among all the betas."""
        return np.flatnonzero([beta.block is Effects for beta in self.betas])

    @cached_property
    def deviation_of_effects(self) -> Array:
        """For each of `effect_betas`, the beta of its SD."""
        sets = {(b.kind, b.step, b.column.penalty): k for k, b in enumerate(self.betas) if b.column.random == DEVIATION}
        effects = (self.betas[index] for index in self.effect_betas)
        return np.array([sets[beta.kind, beta.step, beta.column.penalty] for beta in effects], np.int64)

    @cached_property
    def random_effect_betas(self) -> Array:
        """Those of `effect_betas` that a new study would draw anew, which a smooth's are not."""
        return self.effect_betas[np.array([self.betas[k].column.spline is None for k in self.effect_betas], bool)]

    @property
    def penalised(self) -> bool:
        return any(not self.betas[index].fixed for index in self.effect_betas)

    @cached_property
    def without_effects(self) -> "Design":
        """With the penalised effects at 0. Its free betas are the model's parameters, and the first of this one's."""
        if not self.penalised:
            return self
        return replace(
            self, betas=tuple(replace(b, fixed="real", value=0.0) if b.block is Effects else b for b in self.betas)
        )

    def with_new_effects(self, betas: Array, rng: np.random.Generator, which: Array | None = None) -> Array:
        """These free betas, with the random effects, or else `which`, drawn from their normal distributions.

        Each is N(0, SD^2), with the SD of its set at these betas. `betas` is (free betas,), and `which` holds some of
        the `effect_betas`.
        """
        values = self.held.copy()
        values[self.free] = self.coefficients(betas)
        which = self.random_effect_betas if which is None else which
        result, chosen = betas.copy(), np.isin(self.effect_betas, which)
        result[self._places(Effects)[chosen]] = rng.normal(0, values[self.deviation_of_effects[chosen]])
        return result

    def strata(self, data: Histories) -> Strata:
        return Strata.of(self.spec, data, self.patterns.events)

    def coefficients(self, betas: Array) -> Array:
        """What multiplies the design column of each free beta."""
        result = betas.astype(float)
        for block in {beta.block for beta in self.free_betas}:
            places = self._places(block)
            result[places] = block.coefficient(betas[places])
        return result

    def true_betas(self, betas: Array | None = None, unseen: Array | None = None) -> Array:
        """The betas to simulate with, where the animals given are the whole population: `betas`, or else `start`.

        With `unseen`, the number that the simulation missed in each group, they are the truth for its data.
        """
        result = self.start if betas is None else betas.copy()
        if len(places := self._places(Abundances)):
            result[places] = NOBODY if unseen is None else Abundances.beta_for_unseen(unseen)
        return result

    def enlarged_betas(self, betas: Array, times: float) -> Array:
        """The same model for a population that is this many times as large."""
        result = betas.copy()
        result[self._places(Abundances)] += Abundances.beta_for_unseen(times)
        return result

    def _places(self, block: type[BetaBlock]) -> Array:
        return np.flatnonzero([beta.block is block for beta in self.free_betas])

    def variables_in(self, *steps: StepDesign) -> set[int]:
        """The individual covariates and random effects that these steps use, by their place in a profile."""
        return {index for step in steps for own in np.unique(step.terms.multiplier) for index in self.multipliers[own]}

    @cached_property
    def used_covariates(self) -> list[int]:
        return sorted(index for index in self.variables_in(*self.steps) if index < self.covariates)

    def is_timed(self, step: StepDesign) -> bool:
        """Whether this step is raised to the lengths of unequal intervals."""
        place = (step.cells.kind, step.cells.number)
        return self.survival_position is not None and place == ("transition", self.spec.interval_step)

    def is_coupled(self, step: StepDesign) -> bool:
        return self.spec.arrangement.is_coupled(step.cells.kind, step.cells.number)

    def is_rate(self, step: StepDesign) -> bool:
        return self.spec.arrangement.is_rate(step.cells.kind, step.cells.number)

    def is_unused(self, step: StepDesign) -> bool:
        return step.cells.kind == "initial" and any(beta.fixed == "unused" for beta in self.betas)
