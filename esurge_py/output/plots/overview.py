"""The figures that sum up a fit and its data. Each function gives none where there is nothing to show, or too much."""

from esurge_py.output.plots.encounters import data_plots
from esurge_py.output.plots.expected import fit_check_plots
from esurge_py.output.plots.matrices import matrix_plots

__all__ = ["data_plots", "fit_check_plots", "matrix_plots"]
