"""One step's estimates against time and age."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from esurge_py.analysis.estimates import true_ages
from esurge_py.analysis.fit_tables import PROCESS_TITLE
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.tables import Table
from esurge_py.data.notations.fates import NestRecords
from esurge_py.design.model import StepDesign
from esurge_py.design.names import time_names
from esurge_py.design.parameters import Parameters
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.result import Fit
from esurge_py.output.plots import marks
from esurge_py.output.plots.effects import process_mean
from esurge_py.output.plots.lines import Line, lines_plot
from esurge_py.output.plots.slices import Slices, is_recapture_age
from esurge_py.storage.sections import Plot

if TYPE_CHECKING:
    from esurge_py.sampling.posterior import Sampled


class Estimated:
    """A fit or a posterior, as far as its plots need it.

    Attributes:
        values: The design's distinct values.
        at: Gives them for other individual covariates.
        tables: By title. They give the smooths, the derived series, and the means of what has random effects.
        prior_driven: The numbers of those of a posterior's reduced parameters that the data say little about.
    """

    def __init__(self, model: "Fit | Sampled", tables: Mapping[str, Table], prior_driven: Any = ()) -> None:
        self.design, self.data, self.values, self.at = model.design, model.data, model.values, model.values_at
        self.tables, self.prior_driven, self._parameters = tables, prior_driven, Parameters(model.design)
        self.is_daily = isinstance(model.data.notation, NestRecords)

    def of(self, step: StepDesign, cells: Array, values: u.Estimates | None = None) -> u.Estimates:
        found = (values or self.values)[self._parameters.values_of(step, cells)]
        reduced = self._parameters.numbers_of(step, step.class_cell[step.cell_class.ravel()[cells]])
        return replace(found, status=np.where(np.isin(reduced, self.prior_driven), marks.PRIOR_DRIVEN, found.status))


class ClockPlots:
    """Of these `cells` of one step."""

    def __init__(self, model: Estimated, step: StepDesign, cells: Array, has_certain: bool) -> None:
        self._model, self._step, self._cells, self._has_certain = model, step, cells, has_certain
        self._classes = step.cell_class.ravel()[cells]
        # A class has several estimates where other cells of its multinomial row vary.
        _, self._alike = distinct_rows(np.column_stack([self._classes, model.of(step, cells).estimate.round(10)]))
        self._slices = Slices(model.design, step, cells, self._alike)
        self._stem = f"{step.cells.kind}-{step.cells.number}"
        self.is_rate = model.design.is_rate(step)
        self.label, self.count = step.label, int(self._alike.max()) + 1

    def remarks(self, moved: Sequence[int] = ()) -> list[str]:
        """What the plots of this step hold still or leave out. `moved` are the covariates along the axis."""
        design, remarks = self._model.design, []
        used = design.variables_in(self._step)
        if any(index < design.covariates and index not in moved for index in used):
            remarks.append(f"{'Other individual' if moved else 'Individual'} covariates are at their means.")
        if any(index >= design.covariates for index in used):
            remarks.append("Random effects are at 0.")
        if self._has_certain:
            remarks.append("Values fixed to 0 or 1 are left out.")
        return remarks

    def _plot(self, by: str, heading: str, lines: list[Line], across: str, remarks: list[str], **options: Any) -> Plot:
        """`options` are those of `lines_plot`."""
        name, titles = f"{self._stem}-by-{by}", (across, self.label)
        return lines_plot(name, heading, lines, titles, remarks, bounded=not self.is_rate, **options)

    def constants(self, most: int) -> list[tuple[str, u.Estimates]]:
        slices = [self._slices.of(self._alike == number) for number in range(min(self.count, most))]
        slices.sort(key=lambda one: min(one.places.tolist()))
        return [
            ("; ".join([self.label, *labels.values()]), self._model.of(self._step, one.cells))
            for one, labels in zip(slices, self._slices.labels(slices), strict=True)
        ]

    def against(self, clock: str) -> Iterator[Plot]:
        step, spec = self._step, self._model.design.spec
        if (clock == "age" and is_recapture_age(self._model.design, step)) or not (slices := self._slices.along(clock)):
            return
        process = self._model.tables.get(PROCESS_TITLE, {}) if clock == "time" else {}
        lines = [
            Line(
                labels,
                step.cells.coordinates(one.cells)[clock],
                self._model.of(step, one.cells),
                mean=process_mean(self._model.design, step, one, process),
            )
            for one, labels in zip(slices, self._slices.labels(slices), strict=True)
        ]
        across = "Age class" if clock == "age" else "Session" if step.cells.sessions else "Occasion"
        if step.cells.kind == "transition":
            across += " at the start of the interval"
        names = time_names(spec, step.cells.kind) if clock == "time" else ()
        if clock == "age" and step.cells.ages < step.cells.times:
            names = (*map(str, range(1, step.cells.ages)), f"{step.cells.ages}+")
        yield self._plot(clock, f"{self.label} by {clock}.", lines, across, self.remarks(), level_names=names)

    def against_true_age(self) -> Iterator[Plot]:
        """Where the estimates depend on nothing else."""
        model, step = self._model, self._step
        if (ages := true_ages(model.design, model.data, step)) is None:
            return
        x, first, place = np.unique(ages[self._cells], return_index=True, return_inverse=True)
        if (self._alike[first][place] == self._alike).all():
            line, heading = Line({}, x, model.of(step, self._cells[first])), f"{self.label} by true age."
            remarks = self.remarks()
            if step.cells.ages < step.cells.times and not model.design.spec.age_at_start:
                remarks.append("The last point holds for older animals too.")
            names = None if model.is_daily or (x % 1).any() else ()
            yield self._plot("trueage", heading, [line], "True age", remarks, bands=model.is_daily, level_names=names)

    def at_middle_age(self) -> Self:
        """One curve against a covariate stands for those of all the true ages."""
        ages = true_ages(self._model.design, self._model.data, self._step)
        assert ages is not None
        middle = np.quantile(ages[self._cells], 0.5, method="lower")
        plots = type(self)(self._model, self._step, self._cells[ages[self._cells] == middle], self._has_certain)
        plots.label = f"{self.label} at true age {middle:g}"
        return plots
