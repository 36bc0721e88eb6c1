"""Estimates against time, age and covariates, with their intervals."""

from collections.abc import Iterator

import numpy as np

from esurge_py.analysis.estimates import relevant
from esurge_py.analysis.fit_tables import CURVES_TITLE
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import style
from esurge_py.output.plots.by_clock import Estimated
from esurge_py.output.plots.by_covariate import StepPlots
from esurge_py.output.plots.dots import dots_plot
from esurge_py.output.plots.effects import smooth_plots
from esurge_py.output.plots.series import series_plots
from esurge_py.storage.sections import Plot


def plots_of_estimates(model: Estimated) -> list[Plot]:
    with style.styled():
        return [
            *_step_plots(model),
            *smooth_plots(model.design, model.data, model.tables.get(CURVES_TITLE, {})),
            *series_plots(model.tables),
        ]


def _step_plots(model: Estimated) -> Iterator[Plot]:
    constant = []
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
            yield from (*by_true_age, *(plots.at_middle_age() if model.is_daily else plots).against_individual())
            continue
        by_clock = [*plots.against("time"), *plots.against("age")]
        if not by_clock:
            constant.append(plots)
        yield from (*by_clock, *plots.against_external(), *plots.against_individual())
    if constant:
        yield dots_plot(constant)
