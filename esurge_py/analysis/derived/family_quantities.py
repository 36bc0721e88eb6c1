"""A family's own derived quantities, such as a survival curve, at many sets of betas."""

from functools import cached_property

import numpy as np
from scipy import sparse

from esurge_py.analysis.derived.parameter_sets import ParameterSets, generic_betas
from esurge_py.analysis.derived.quantities import Quantity
from esurge_py.base.arrays import Array, distinct, distinct_rows, offsets
from esurge_py.data.histories import Histories
from esurge_py.design.ages import depends_on_age
from esurge_py.design.compiler import context_of
from esurge_py.design.elapsed import group_ages, marking_column
from esurge_py.design.model import NO_CELL, Design, StepDesign
from esurge_py.families.derived import Series, Subjects, TrueAges
from esurge_py.families.registry import family_of
from esurge_py.likelihood.links import Link, RowSet


class SubjectValues:
    """The `Values` of a family's subjects. Set `betas`, and then ask for its `series`."""

    def __init__(self, design: Design, data: Histories) -> None:
        self._design, self._data, self._family = design, data, family_of(design.spec)
        self._steps = {step.label: step for step in design.steps}
        self._rows: dict[tuple[str, bool], tuple[Link, Array]] = {}
        self._abundances = design.beta_blocks(data).abundances
        self.cells_used: list[tuple[StepDesign, Array]] = []
        # Any will do to see which series there are, and along what they vary.
        self.betas = generic_betas(design, 0.2)

    @cached_property
    def subjects(self) -> Subjects:
        spec, ages = self._design.spec, group_ages(context_of(self._design, self._data))
        return self._family.subjects(
            spec, self._data, None if ages is None else TrueAges(marking_column(spec, self._data), ages)
        )

    @property
    def applies(self) -> bool:
        """The sums over a whole population would need its mixture of ages and effects."""
        design = self._design
        return not (design.spec.abundance and (design.effects.count or depends_on_age(design, "transition")))

    def series(self) -> dict[str, Series]:
        with np.errstate(all="ignore"):
            return self._family.derived(self._design.spec, self._data, self) if self.applies else {}

    def about(self) -> str:
        return self._family.about_derived(self._design.spec, self._data, self.subjects)

    def by_time(self, label: str) -> Array:
        step = self._steps[label]
        values = self._cells(label, whole_row=False)
        return values / (1 - values) if self._design.is_rate(step) else values

    def first_row(self, label: str) -> Array:
        return self._cells(label, whole_row=True)

    def abundance(self) -> Array:
        return self._abundances.value(self.betas[self._abundances.places])[self.subjects.group]

    def _cells(self, label: str, whole_row: bool) -> Array:
        if (label, whole_row) not in self._rows:
            self._rows[label, whole_row] = self._link(self._steps[label], whole_row)
        link, places = self._rows[label, whole_row]
        return link.probabilities(self._design.coefficients(self.betas))[places]

    def _link(self, step: StepDesign, whole_row: bool) -> tuple[Link, Array]:
        """For the distinct rows that the subjects need; and where each subject's cells lie in it."""
        cells, own, design = step.cells, self.subjects, self._design
        times = cells.shown_times[: 1 if whole_row or cells.kind == "initial" else None]
        slot = cells.slot(times, np.maximum(times - own.start[:, None], 0), own.group[:, None])
        letter = int(cells.entry_free.argmax())
        letters = np.flatnonzero(cells.entry_free & (cells.entry_from == cells.entry_from[letter]))
        starts = np.unique(slot)[:, None] * cells.entries
        self.cells_used.append((step, (starts + (letters if whole_row else letter)).ravel()))
        profiles = np.hstack([own.covariates, np.zeros((len(slot), design.effects.count))])
        used = sorted(design.variables_in(step))
        examples, profile = distinct_rows(profiles[:, used])
        keys, place = distinct(
            (step.matrices[step.slot_matrix[slot], cells.entry_from[letter]] * len(examples) + profile[:, None]).ravel()
        )
        row, profile = np.divmod(keys, len(examples))
        link = Link(RowSet.of(design, step, row, profiles[examples[profile]]), design)
        sizes = (step.rows[row] != NO_CELL).sum(axis=1)
        within = np.arange(sizes[0]) if whole_row else step.entry_position[letter]
        return link, link.place[offsets(sizes)[place].reshape(slot.shape) + within]


def family_quantities(sets: ParameterSets) -> dict[str, Quantity]:
    """By name. A rate that is the same at all times is given once."""
    values = SubjectValues(sets.design, sets.data)
    if not (generic := values.series()):
        return {}
    for step, cells in values.cells_used:
        sets.note_use(sets.parameters.values_of(step, cells), tuple(sets.data.covariate_means))
    groups, place = np.unique(values.subjects.group, return_inverse=True)
    weights = values.subjects.weight / np.bincount(place, values.subjects.weight)[place]
    mean = sparse.csr_array((weights, (place, np.arange(len(place)))))
    drawn: dict[str, list[Array]] = {name: [] for name in generic}
    for betas in sets.betas:
        values.betas = betas
        for name, series in values.series().items():
            drawn[name].append(mean @ series.values)
    return {name: _quantity(np.array(drawn[name]), series, groups) for name, series in generic.items()}


def _quantity(values: Array, generic: Series, groups: Array) -> Quantity:
    """`values` is (sets, groups, points)."""
    levels = np.arange(1, values.shape[2] + 1) if generic.levels is None else generic.levels
    labels = {"group": np.repeat(groups + 1, len(levels)), generic.axis: np.tile(levels, len(groups))}
    if generic.is_rate and (np.ptp(generic.values, axis=1) <= 1e-13 * abs(generic.values).max(axis=1)).all():
        values, labels = values[:, :, :1], {"group": groups + 1}
    return Quantity(values.reshape(len(values), -1), labels=labels, probability=generic.probability, positive=True)
