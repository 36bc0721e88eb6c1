"""Estimates against time, age and covariates, with their intervals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from textwrap import fill

import numpy as np

from esurge_py.analysis.estimates import relevant, true_ages
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import listing
from esurge_py.base.files import writable
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.names import time_names
from esurge_py.design.parameters import Parameters
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import marks, style
from esurge_py.output.plots.lines import Line, lines_plot
from esurge_py.output.plots.slices import Slices, is_recapture_age
from esurge_py.storage.sections import Plot

_MOST_DOTS, _MOST_COVARIATES, _CURVE_POINTS = 60, 8, 31


class EstimatePlots:
    """`values` are the design's distinct values; `at` gives them for other individual covariates.

    `prior_driven` holds the numbers of those of a posterior's reduced parameters that the data say little about.
    """

    def __init__(
        self,
        design: Design,
        data: Histories,
        values: u.Estimates,
        at: Callable[[Array], u.Estimates],
        prior_driven: Array | Sequence[int] = (),
    ) -> None:
        self.design, self.data, self.at = design, data, at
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
                yield from (*by_true_age, *plots.at_middle_age().against_individual())
                continue
            by_clock = [*plots.against("time"), *plots.against("age")]
            if not by_clock:
                constant.append(plots)
            yield from (*by_clock, *plots.against_external(), *plots.against_individual())
        if constant:
            yield _dots(constant)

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
        lines = [
            Line(labels, step.cells.coordinates(one.cells)[clock], self._model.of(step, one.cells))
            for one, labels in zip(slices, self._slices.labels(slices), strict=True)
        ]
        across = "Age class" if clock == "age" else "Session" if step.cells.sessions else "Occasion"
        if step.cells.kind == "transition":
            across += " at the start of the interval"
        names = time_names(spec, step.cells.kind) if clock == "time" else ()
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
        """For nests, whose groups are their ages, where the estimates depend on nothing else."""
        model, step = self._model, self._step
        if model.data.notation.kind != "nest" or (ages := true_ages(model.design, model.data, step)) is None:
            return
        x, first, place = np.unique(ages[self._cells], return_index=True, return_inverse=True)
        if (self._alike[first][place] == self._alike).all():
            line, heading = Line({}, x, model.of(step, self._cells[first])), f"{self.label} by true age."
            yield lines_plot(
                f"{self._stem}-by-trueage", heading, [line], ("True age", self.label), self.remarks(), True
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
            if drawn.any() and len(np.unique(known)) > 1:
                name = listing((data.covariate_names[index] for index in indices), 3)
                yield lines_plot(
                    f"{self._stem}-by-xind-{indices[0] + 1}",
                    f"{self.label} against the individual covariate {name}.",
                    self._curves(drawn, indices, np.linspace(known.min(), known.max(), _CURVE_POINTS)),
                    (f"Individual covariate {name}", self.label),
                    [*self._without_slope(drawn), *self.remarks(indices), *remarks],
                    bands=True,
                    bounded=not self.is_rate,
                )

    def _curves(self, drawn: Array, indices: tuple[int, ...], grid: Array) -> list[Line]:
        means = self._model.data.covariate_means
        moved = np.isin(np.arange(len(means)), indices)
        numbers, first = np.unique(self._alike[drawn], return_index=True)
        cells = self._cells[drawn][first]
        at = [self._model.of(self._step, cells, self._model.at(np.where(moved, x, means))).columns() for x in grid]
        # Each is distinct estimates by points of the grid.
        columns = {name: np.array([point[name] for point in at]).T for name in at[0]}
        distinct, curve = distinct_rows(columns["estimate"].round(10))
        slices = [self._slices.of(np.isin(self._alike, numbers[curve == k])) for k in range(len(distinct))]
        return [
            Line(labels, grid, u.Estimates(**{name: column[k] for name, column in columns.items()}))
            for k, labels in zip(distinct, self._slices.labels(slices), strict=True)
        ]


def _dots(steps: list[_StepPlots]) -> Plot:
    most = max(_MOST_DOTS // len(steps), 1) if sum(step.count for step in steps) > _MOST_DOTS else _MOST_DOTS
    rows = [row for step in steps for row in step.constants(most)]
    names = [fill(name, 60) for name, _ in rows]
    figure, (axes,) = style.panels(height=0.9 + len(rows) * (0.22 + 0.12 * max(name.count("\n") for name in names)))
    for row, (_, found) in enumerate(rows):
        if found.status[0] not in marks.DRAWN:
            axes.text(0.5, row, found.status[0], ha="center", va="center", size=8, style="italic", color="#555555")
            continue
        colour, shown = style.COLOURS[0], marks.drawable(found)
        face = marks.FACES.get(found.status[0], colour)
        axes.hlines(row, shown.lower, shown.upper, color=colour, linewidth=1)
        axes.plot(shown.estimate, row, "o", color=colour, markerfacecolor=face, markersize=4, clip_on=False)
    has_rates = any(step.is_rate for step in steps)
    axes.set(
        xlim=(0, max(axes.get_xlim()[1], 1) if has_rates else 1),
        xlabel="Probability or rate" if has_rates else "Probability",
    )
    axes.set(ylim=(len(rows) - 0.5, -0.5), yticks=range(len(rows)), yticklabels=list(map(writable, names)))
    said = [
        f"{step.label}: the first {most} of {step.count} are shown, and the rest are only in the table."
        for step in steps
        if step.count > most
    ]
    said += dict.fromkeys(remark for step in steps for remark in step.remarks())
    style.footnote(figure, said)
    key = marks.key([found.status[0] for _, found in rows])
    return Plot(
        "constant-parameters",
        " ".join(["The steps whose estimates vary with neither time nor age.", *key, *said]),
        figure,
    )


def _covariate_name(label: str) -> str:
    return next((part for part in label.split(".") if part.startswith("x(")), label)
