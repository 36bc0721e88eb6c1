"""Which figures a fit's page has."""

from dataclasses import replace

from esurge_py.analysis import fit_tables
from esurge_py.base.errors import shorten
from esurge_py.fitting.agreement import agreeing
from esurge_py.fitting.result import Fit
from esurge_py.output.fit_page import Figures
from esurge_py.output.plots import style
from esurge_py.output.plots.analyses import plots_for
from esurge_py.output.plots.by_clock import Estimated
from esurge_py.output.plots.convergence import optima_plot
from esurge_py.output.plots.data_overview import data_plots
from esurge_py.output.plots.diagram import state_diagram
from esurge_py.output.plots.estimates import plots_of_estimates
from esurge_py.output.plots.expected import fit_check_plots
from esurge_py.output.plots.matrices import matrix_plots
from esurge_py.storage.sections import Plot, Section


def estimate_plots(fit: Fit) -> list[Plot]:
    return plots_of_estimates(Estimated(fit, fit_tables.tables(fit)))


def fit_figures(fit: Fit, title: str = "") -> Figures:
    """`title` says which model this is, on a page that has several."""
    with style.styled():
        plots = estimate_plots(fit)
        if title:
            plots = [replace(plot, caption=f"{title}. {plot.caption}") for plot in plots]
            for plot in plots:
                plot.figure.suptitle(shorten(title, 100), x=0.01, ha="left", size=8, color=style.QUIET)
        return Figures(
            estimates=plots,
            model=[*state_diagram(fit.design, fit), *matrix_plots(fit)],
            data=data_plots(fit.data, fit.design),
            expected=fit_check_plots(fit),
            optima=[optima_plot(fit.starts)] if fit.starts and len(agreeing(fit.starts)) < len(fit.starts) else [],
        )


def illustrated(section: Section) -> Section:
    """The counts behind the figures of a check are folded."""
    counts = [name for name in section.tables if section.kind == "checks" and name != "Bootstrap"]
    return replace(section, plots=plots_for(section), folded_tables=counts)
