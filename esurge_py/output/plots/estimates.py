"""The figures of the estimates: against time, age and covariates, or as dots where they vary with none."""

from collections.abc import Iterator, Sequence
from textwrap import fill

import numpy as np

from esurge_py.analysis.estimates import relevant
from esurge_py.analysis.fit_tables import CURVES_TITLE
from esurge_py.fitting import uncertainty as u
from esurge_py.output.plots import marks, style
from esurge_py.output.plots.by_clock import ClockPlots, Estimated
from esurge_py.output.plots.by_covariate import StepPlots
from esurge_py.output.plots.effects import smooth_plots
from esurge_py.output.plots.series import series_plots
from esurge_py.storage.sections import Plot

_MOST_DOTS = 60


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
        yield _dots_plot(constant)


def _dots_plot(steps: Sequence[ClockPlots]) -> Plot:
    """The estimates that vary with neither time nor age, in one figure."""
    most = max(_MOST_DOTS // len(steps), 1) if sum(step.count for step in steps) > _MOST_DOTS else _MOST_DOTS
    rows = [row for step in steps for row in step.constants(most)]
    names = [fill(name, 60) for name, _ in rows]
    figure, (axes,) = style.panels(height=0.9 + len(rows) * (0.22 + 0.12 * max(name.count("\n") for name in names)))
    for row, (_, found) in enumerate(rows):
        if found.status[0] not in marks.DRAWN:
            axes.text(0.5, row, found.status[0], ha="center", va="center", size=8, style="italic", color=style.QUIET)
            continue
        colour, shown = style.COLOURS[0], marks.drawable(found)
        face = marks.FACES.get(found.status[0], colour)
        axes.hlines(row, shown.lower, shown.upper, color=colour, linewidth=1)
        axes.plot(shown.estimate, row, "o", color=colour, markerfacecolor=face, markersize=4, clip_on=False)
    has_rates = any(step.is_rate for step in steps)
    axes.set_xlim(0, max(axes.get_xlim()[1], 1) if has_rates else 1)
    axes.set_xlabel("Probability or rate" if has_rates else "Probability")
    axes.set(ylim=(len(rows) - 0.5, -0.5), yticks=range(len(rows)), yticklabels=names)
    said = [
        f"{step.label}: the first {most} of {step.count} are shown, and the rest are only in the table."
        for step in steps
        if step.count > most
    ]
    said += dict.fromkeys(remark for step in steps for remark in step.remarks())
    caption = "The steps whose estimates vary with neither time nor age."
    key = marks.key([found.status[0] for _, found in rows])
    return style.captioned("constant-parameters", figure, [caption, *key], said)
