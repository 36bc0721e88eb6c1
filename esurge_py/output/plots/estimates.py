"""Estimates against time, age and covariates, with their intervals."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from esurge_py.analysis.estimates import relevant
from esurge_py.analysis.tables import CURVES_TITLE
from esurge_py.base.arrays import Array
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots.by_clock import Estimated
from esurge_py.output.plots.by_covariate import StepPlots
from esurge_py.output.plots.dots import dots_plot
from esurge_py.output.plots.effects import smooth_plots
from esurge_py.storage.sections import Plot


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
        self._model = Estimated(design, data, values, at, prior_driven, tables or {})

    def all(self) -> Iterator[Plot]:
        model, constant = self._model, []
        for step in model.design.steps:
            free = np.flatnonzero(relevant(model.design, model.data, step))
            found = model.of(step, free)
            # A value fixed to 0 or 1 is structure, such as the first capture, and would make everything vary by age.
            certain = (found.status == u.FIXED) & (np.minimum(found.estimate, abs(1 - found.estimate)) < 1e-12)
            shown = ~certain & (found.status != u.UNUSED)
            if (found.status[shown] == u.FIXED).all():
                continue
            plots = StepPlots(model, step, free[shown], bool(certain.any()))
            if by_true_age := list(plots.against_true_age()):
                daily = model.data.notation.kind == "nest"
                yield from (*by_true_age, *(plots.at_middle_age() if daily else plots).against_individual())
                continue
            by_clock = [*plots.against("time"), *plots.against("age")]
            if not by_clock:
                constant.append(plots)
            yield from (*by_clock, *plots.against_external(), *plots.against_individual())
        if constant:
            yield dots_plot(constant)
        yield from smooth_plots(model.design, model.data, model.tables.get(CURVES_TITLE, {}))
