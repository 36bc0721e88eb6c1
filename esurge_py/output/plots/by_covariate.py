"""One step's estimates against external and individual covariates."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import listing
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots.by_clock import ClockPlots
from esurge_py.output.plots.lines import Line
from esurge_py.output.plots.support import Support
from esurge_py.storage.sections import Plot

_MOST_COVARIATES, _CURVE_POINTS = 8, 31


class StepPlots(ClockPlots):
    """Adds the plots against covariates."""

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
        # A smooth has a figure of its own.
        straight = np.array([betas[k].column.spline is None for k in terms.beta], bool)
        names = list(dict.fromkeys(covariate[slope & straight].tolist()))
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
            yield self._plot(name, heading, lines, f"Covariate {name}", remarks)

    def _on_one_line(self, slope: Array, own: Array) -> list[Array]:
        """Masks of the cells that share an intercept and a slope. `slope` and `own` are masks of the step's terms:
        those of all external covariates, and of the one along the axis."""
        terms = self._step.terms
        by_betas: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {}
        for number in np.unique(self._classes):
            row = slice(terms.start[number], terms.start[number + 1])
            betas = terms.beta[row]
            by_betas.setdefault((tuple(betas[~slope[row]]), tuple(betas[own[row]])), []).append(number)
        masks = []
        for (intercept, slopes), classes in by_betas.items():
            if slopes:
                # A cell whose covariate is 0 has no term for it.
                mask = np.isin(self._classes, classes)
                at_zero = np.isin(self._classes, by_betas.get((intercept, ()), []))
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
            uses = np.array([bool(set(indices) & set(multiplier)) for multiplier in design.multipliers])
            drawn = np.isin(self._classes, terms.owner[uses[terms.multiplier]])
            known = data.covariates[:, indices][~np.isnan(data.covariates[:, indices])]
            if not drawn.any() or len(np.unique(known)) < 2:
                continue
            if lines := self._curves(drawn, indices, np.linspace(known.min(), known.max(), _CURVE_POINTS)):
                name = listing((data.covariate_names[index] for index in indices), 3)
                heading = f"{self.label} against the individual covariate {name}."
                said = [*self._without_slope(drawn), *self.remarks(indices), *remarks]
                across = f"Individual covariate {name}"
                yield self._plot(f"xind-{indices[0] + 1}", heading, lines, across, said, bands=True)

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
            if not len((support := supported(tuple(one.levels["group"]))).values):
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
