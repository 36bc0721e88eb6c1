"""A fit in each of its files."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from esurge_py.analysis import fit_tables
from esurge_py.base.errors import Note
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.health import Verdict, health
from esurge_py.fitting.result import Fit
from esurge_py.output import answer, fit_page, text_report
from esurge_py.output.xlsx import Sheet
from esurge_py.storage import fits
from esurge_py.storage.documents import Document
from esurge_py.storage.sections import Plot, Section
from esurge_py.version import __version__


class Shown:
    """What a fit and a posterior share in being shown.

    Attributes:
        done: What went well, as in 'The fit converged'.
        version: That of the release that made the result.
        analyses: Those that are kept with it, by what was asked.
    """

    done: str

    def __init__(self, design: Design, data: Histories, verdicts: list[Verdict], version: str) -> None:
        self.design, self.data, self.verdicts, self.version = design, data, verdicts, version
        self.notes = fit_tables.notes(design, data)
        self.analyses: dict[str, Section] = {}

    def write_page(self, path: Path, name: str, sections: Sequence[Section], plots: Sequence[str] = ()) -> None:
        from esurge_py.output.html import write_html

        notes = [*(Note(verdict.message, warning=True) for verdict in self.verdicts if verdict.flag), *self.notes]
        lead = f"{text_report.data_line(self.design, self.data)}."
        write_html(path, name, notes, sections, plots, lead, answer.verdict(self.verdicts, self.done))


class FitOutput(Shown):
    """How a fit is shown and written. `PosteriorOutput` has the same attributes and methods.

    `tables` go by title, with "Estimates" first and "Betas" last. The libraries for a workbook or a page are loaded
    only when one is asked for.
    """

    has_draws, done = False, "The fit converged"

    def __init__(self, fit: Fit, version: str = __version__) -> None:
        super().__init__(fit.design, fit.data, health(fit), version)
        self._fit = fit

    def headline(self) -> str:
        return text_report.figures(self._fit)

    @cached_property
    def tables(self) -> dict[str, Table]:
        return fit_tables.tables(self._fit)

    def parameters(self) -> Table:
        return self._fit.table(self._fit.parameters.every)

    def summary(self) -> str:
        return text_report.brief(self.design, self.data, self.tables, self.verdicts, self.done, self.headline())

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
        from esurge_py.output import methods, paper
        from esurge_py.output.fit_figures import fit_figures, illustrated

        fit, sections = self._fit, list(self.analyses.values())
        method = methods.of_fit(fit, sections, self.version)
        extra = [*map(illustrated, sections), paper.paper_section(method, answer.main_estimates(fit), fit.design)]
        self.write_page(path, name, fit_page.fit_sections(fit, fit_figures(fit), extra=extra), plots)

    def plain_html(self, path: Path, name: str) -> None:
        """For each model of a study, where drawing would take longer than fitting."""
        more = f"For this page with its figures and its tables for a paper, run 'esurge report' on {path.stem}.json."
        sections = fit_page.fit_sections(self._fit, fit_page.Figures(), extra=[Section("Figures", [more])])
        self.write_page(path, name, sections)
