"""Estimates against time, age and covariates, with their intervals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from esurge_py.analysis.estimates import relevant, true_ages
from esurge_py.analysis.tables import CURVES_TITLE, PROCESS_TITLE
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import listing
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.names import time_names
from esurge_py.design.parameters import Parameters
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import marks
from esurge_py.output.plots.dots import dots_plot
from esurge_py.output.plots.effects import process_mean, smooth_plots
from esurge_py.output.plots.lines import Line, lines_plot
from esurge_py.output.plots.slices import Slices, is_recapture_age
from esurge_py.output.plots.support import Support
from esurge_py.storage.sections import Plot

_MOST_COVARIATES, _CURVE_POINTS = 8, 31


class EstimatePlots:
    """`values` are the design's distinct values; `at` gives them for other individual covariates.

    `prior_driven` holds the numbers of those of a posterior's reduced parameters that the data say little about.
    `tables`, by title, give the smooths and the means of what has random effects.
    """

    def __init__(
        self,
        design: Design,
        data: Histories,
        values: u.Estimates,
        at: Callable[[Array], u.Estimates],
        prior_driven: Array | Sequence[int] = (),
        tables: Mapping[str, Table] | None = None,
    ) -> None:
        self.design, self.data, self.at, self.tables = design, data, at, tables or {}
        self._values, self._prior_driven, self._parameters = values, prior_driven, Parameters(design)

    def all(self) -> Iterator[Plot]:
        constant = []
        for step in self.design.steps:
            free = np.flatnonzero(relevant(self.design, self.data, step))
            found = self.of(step, free)
            # A value fixed to 0 or 1 is structure, such as the first capture, and would make everything vary by age.
            certain = (found.status == u.FIXED) & (np.minimum(found.estimate, abs(1 - found.estimate)) < 1e-12)
            shown = ~certain & (found.status != u.UNUSED)
            if (found.status[shown] == u.FIXED).all():
                continue
            plots = _StepPlots(self, step, free[shown], bool(certain.any()))
            if by_true_age := list(plots.against_true_age()):
                daily = self.data.notation.kind == "nest"
                yield from (*by_true_age, *(plots.at_middle_age() if daily else plots).against_individual())
                continue
            by_clock = [*plots.against("time"), *plots.against("age")]
            if not by_clock:
                constant.append(plots)
            yield from (*by_clock, *plots.against_external(), *plots.against_individual())
        if constant:
            yield dots_plot(constant)
        yield from smooth_plots(self.design, self.data, self.tables.get(CURVES_TITLE, {}))

    def of(self, step: StepDesign, cells: Array, values: u.Estimates | None = None) -> u.Estimates:
        found = (values or self._values)[self._parameters.values_of(step, cells)]
        reduced = self._parameters.numbers_of(step, step.class_cell[step.cell_class.ravel()[cells]])
        return replace(found, status=np.where(np.isin(reduced, self._prior_driven), marks.PRIOR_DRIVEN, found.status))


class _StepPlots:
    """Of these `cells` of one step."""

    def __init__(self, model: EstimatePlots, step: StepDesign, cells: Array, has_certain: bool) -> None:
        self._model, self._step, self._cells, self._has_certain = model, step, cells, has_certain
        self._classes = step.cell_class.ravel()[cells]
        # A class has several estimates where other cells of its multinomial row vary.
        _, self._alike = distinct_rows(np.column_stack([self._classes, model.of(step, cells).estimate.round(10)]))
        self._slices = Slices(model.design, step, cells, self._alike)
        self._stem = f"{step.cells.kind}-{step.cells.number}"
        self.is_rate = model.design.is_rate(step)
        self.label, self.count = step.cells.step.label, int(self._alike.max()) + 1

    def remarks(self, moved: Sequence[int] = ()) -> list[str]:
        """What the plots of this step hold still or leave out. `moved` are the covariates along the axis."""
        design, remarks = self._model.design, []
        used = {
            index for multiplier in np.unique(self._step.terms.multiplier) for index in design.multipliers[multiplier]
        }
        if any(index < design.covariates and index not in moved for index in used):
            remarks.append(f"{'Other individual' if moved else 'Individual'} covariates are at their means.")
        if any(index >= design.covariates for index in used):
            remarks.append("Random effects are at 0.")
        if self._has_certain:
            remarks.append("Values fixed to 0 or 1 are left out.")
        return remarks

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
        heading = f"{self.label} by {clock}."
        yield lines_plot(
            f"{self._stem}-by-{clock}",
            heading,
            lines,
            (across, self.label),
            self.remarks(),
            level_names=names,
            bounded=not self.is_rate,
        )

    def against_true_age(self) -> Iterator[Plot]:
        """Where the estimates depend on nothing else."""
        model, step = self._model, self._step
        if (ages := true_ages(model.design, model.data, step)) is None:
            return
        x, first, place = np.unique(ages[self._cells], return_index=True, return_inverse=True)
        if (self._alike[first][place] == self._alike).all():
            line, heading = Line({}, x, model.of(step, self._cells[first])), f"{self.label} by true age."
            daily, remarks = model.data.notation.kind == "nest", self.remarks()
            if step.cells.ages < step.cells.times and not model.design.spec.age_at_start:
                remarks.append("The last point holds for older animals too.")
            names = None if daily or (x % 1).any() else ()
            yield lines_plot(
                f"{self._stem}-by-trueage", heading, [line], ("True age", self.label), remarks, daily, names
            )

    def at_middle_age(self) -> "_StepPlots":
        """One curve against a covariate stands for those of all the true ages."""
        ages = true_ages(self._model.design, self._model.data, self._step)
        assert ages is not None
        middle = np.quantile(ages[self._cells], 0.5, method="lower")
        plots = _StepPlots(self._model, self._step, self._cells[ages[self._cells] == middle], self._has_certain)
        plots.label = f"{self.label} at true age {middle:g}"
        return plots

    def _without_slope(self, drawn: Array) -> list[str]:
        """Names the cells that the mask `drawn` leaves out of a plot against a covariate."""
        if drawn.all():
            return []
        if (elsewhere := ~self._slices.at_places_of(drawn)).sum() == (~drawn).sum():
            (labels,) = self._slices.labels([self._slices.of(elsewhere)])
            return [f"Not shown, as this covariate does not enter there: {'; '.join(labels.values())}."]
        return ["Whatever the legend does not name is not shown, as this covariate does not enter there."]

    def against_external(self) -> Iterator[Plot]:
        step, terms, betas = self._step, self._step.terms, self._model.design.betas
        slope = np.array([betas[k].column.covariate for k in terms.beta], bool) & (terms.multiplier == 0)
        covariate = np.array([_covariate_name(betas[k].column.label) for k in terms.beta])
        names = list(dict.fromkeys(covariate[slope].tolist()))
        for name in names:
            own = slope & (covariate == name)
            if not (masks := self._on_one_line(slope, own)):
                continue
            value = np.bincount(terms.owner[own], terms.value[own], len(step.class_cell))
            slices, lines = [self._slices.of(mask) for mask in masks], []
            for one, labels in zip(slices, self._slices.labels(slices), strict=True):
                x = value[step.cell_class.ravel()[one.cells]]
                order = np.argsort(x, kind="stable")
                lines.append(Line(labels, x[order], self._model.of(step, one.cells[order])))
            remarks = [*self._without_slope(np.any(masks, axis=0)), *self.remarks()]
            if len(names) > 1:
                remarks.insert(0, "The other external covariates are not held still: each point has its own values.")
            heading = f"{self.label} against the covariate {name}."
            yield lines_plot(
                f"{self._stem}-by-{name}",
                heading,
                lines,
                (f"Covariate {name}", self.label),
                remarks,
                bounded=not self.is_rate,
            )

    def _on_one_line(self, slope: Array, own: Array) -> list[Array]:
        """Masks of the cells that share an intercept and a slope. `slope` and `own` are masks of the step's terms:
        those of all external covariates, and of the one along the axis."""
        terms = self._step.terms
        by_betas: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {}
        for number in np.unique(self._classes):
            row = slice(terms.start[number], terms.start[number + 1])
            by_betas.setdefault((tuple(terms.beta[row][~slope[row]]), tuple(terms.beta[row][own[row]])), []).append(
                number
            )
        masks = []
        for (intercept, slopes), classes in by_betas.items():
            if slopes:
                # A cell whose covariate is 0 has no term for it.
                mask, at_zero = (
                    np.isin(self._classes, which) for which in (classes, by_betas.get((intercept, ()), []))
                )
                if self._slices.varies_within_places(mask):
                    at_zero &= self._slices.at_places_of(mask)
                masks.append(mask | at_zero)
        return masks

    def against_individual(self) -> Iterator[Plot]:
        """Covariates that share one slope, such as a mass for each year, are moved together."""
        terms, design, data = self._step.terms, self._model.design, self._model.data
        used = set(design.used_covariates)
        by_beta = (
            used & {k for s in np.unique(terms.multiplier[terms.beta == beta]) for k in design.multipliers[s]}
            for beta in np.unique(terms.beta[terms.multiplier > 0])
        )
        sets = list(dict.fromkeys(tuple(sorted(own)) for own in by_beta if own))
        others = [data.covariate_names[index] for indices in sets[_MOST_COVARIATES:] for index in indices]
        remarks = [f"There is no plot against {listing(others)}: use 'esurge predict'."] if others else []
        for indices in sets[:_MOST_COVARIATES]:
            uses = np.array([bool(set(indices) & set(multiplier)) for multiplier in design.multipliers])[
                terms.multiplier
            ]
            drawn = np.isin(self._classes, terms.owner[uses])
            known = data.covariates[:, indices][~np.isnan(data.covariates[:, indices])]
            if not drawn.any() or len(np.unique(known)) < 2:
                continue
            if lines := self._curves(drawn, indices, np.linspace(known.min(), known.max(), _CURVE_POINTS)):
                name = listing((data.covariate_names[index] for index in indices), 3)
                yield lines_plot(
                    f"{self._stem}-by-xind-{indices[0] + 1}",
                    f"{self.label} against the individual covariate {name}.",
                    lines,
                    (f"Individual covariate {name}", self.label),
                    [*self._without_slope(drawn), *self.remarks(indices), *remarks],
                    bands=True,
                    bounded=not self.is_rate,
                )

    def _curves(self, drawn: Array, indices: tuple[int, ...], grid: Array) -> list[Line]:
        """Each spans the values that the animals of its groups have."""
        data = self._model.data
        moved = np.isin(np.arange(len(data.covariate_means)), indices)
        numbers, first = np.unique(self._alike[drawn], return_index=True)
        cells = self._cells[drawn][first]

        @cache
        def at(x: float) -> dict[str, Array]:
            return self._model.of(self._step, cells, self._model.at(np.where(moved, x, data.covariate_means))).columns()

        distinct, curve = distinct_rows(np.column_stack([at(x)["estimate"] for x in grid]).round(10))
        slices = [self._slices.of(np.isin(self._alike, numbers[curve == k])) for k in range(len(distinct))]
        supported = cache(lambda groups: Support.of_animals(data, indices, np.array(groups)))
        lines = []
        for k, one, labels in zip(distinct, slices, self._slices.labels(slices), strict=True):
            if not len((support := supported(tuple(np.unique(one.places[:, 2])))).values):
                continue
            x = grid[support.holds(grid)]
            # Each further point costs an evaluation of the whole model.
            if not len(x) or at.cache_info().currsize < 2 * _CURVE_POINTS:
                x = np.union1d(x, support.values[[0, -1]])
            found = u.Estimates(**{name: np.array([at(value)[name][k] for value in x]) for name in at(x[0])})
            lines.append(Line(labels, x, found, support))
        return lines


def _covariate_name(label: str) -> str:
    return next((part for part in label.split(".") if part.startswith("x(")), label)
