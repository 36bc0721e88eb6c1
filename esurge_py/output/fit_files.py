"""A fit in each of its files."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from esurge_py.analysis import fit_tables
from esurge_py.base.errors import Note
from esurge_py.base.tables import Table
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.output import text_report
from esurge_py.output.xlsx import Sheet
from esurge_py.storage import fits
from esurge_py.storage.documents import Document
from esurge_py.storage.sections import Plot, Section
from esurge_py.version import __version__


class FitOutput:
    """How a fit is shown and written. `PosteriorOutput` has the same attributes and methods.

    `tables` go by title, with "Estimates" first and "Betas" last. The libraries for a workbook or a page are loaded
    only when one is asked for.
    """

    has_draws = False

    def __init__(self, fit: Fit, version: str = __version__) -> None:
        """`version` is that of the release that fitted it."""
        self._fit, self._version, self.data, self.design = fit, version, fit.data, fit.design
        self.verdicts, self.notes = health(fit), fit_tables.notes(fit.design, fit.data)
        self.analyses: dict[str, Section] = {}

    def headline(self) -> str:
        return text_report.figures(self._fit)

    @cached_property
    def tables(self) -> dict[str, Table]:
        return fit_tables.tables(self._fit)

    def parameters(self) -> Table:
        return self._fit.table(self._fit.parameters.every)

    def summary(self) -> str:
        return text_report.summary(self._fit)

    def result_document(self, name: str) -> Document:
        return fits.result_document(self._fit, name)

    def draws(self, path: Path) -> None:
        """A fit has none."""

    def sheets(self, path: Path, sections: Sequence[Section]) -> tuple[list[Sheet], list[Note]]:
        from esurge_py.output.workbook import fit_sheets

        return fit_sheets(path, self._fit, sections)

    def text(self, name: str, sections: Sequence[Section]) -> str:
        return text_report.full_report(self._fit, name, sections)

    def plots(self) -> list[Plot]:
        from esurge_py.output.fit_figures import estimate_plots

        return estimate_plots(self._fit)

    def html(self, path: Path, name: str, plots: Sequence[str]) -> None:
        from esurge_py.output import answer, fit_page, methods, paper
        from esurge_py.output.fit_figures import fit_figures, illustrated

        fit, sections = self._fit, list(self.analyses.values())
        method = methods.of_fit(fit, sections, self._version)
        extra = [*map(illustrated, sections), paper.paper_section(method, answer.main_estimates(fit), fit.design)]
        fit_page.write_fit_page(path, fit, name, fit_page.fit_sections(fit, fit_figures(fit), extra=extra), plots)
