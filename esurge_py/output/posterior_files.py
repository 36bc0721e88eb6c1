"""A posterior in the same files, and the same layout, as a fit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from esurge_py.analysis import tallies
from esurge_py.analysis.derived.expressions import element_names
from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note, plural
from esurge_py.base.tables import Table, as_text, length, paragraph
from esurge_py.fitting import views
from esurge_py.output import answer, fit_page, text_report, workbook, xlsx
from esurge_py.output.findings import Finding, comparison_document, derived_finding
from esurge_py.output.fit_files import Shown
from esurge_py.output.xlsx import Sheet
from esurge_py.sampling.posterior import MOST_OVERLAP, Sampled
from esurge_py.sampling.posterior_tables import PosteriorTables, derived_table
from esurge_py.storage.documents import Document
from esurge_py.storage.posteriors import model_document, result_document, write_draws
from esurge_py.storage.sections import Plot, Section

_READING = "'estimate' is the posterior mean, 'se' the posterior SD, and the interval the central 95%."
# Each column, and the check that judges it.
_DIAGNOSTICS = {"rhat": "mixing", "ess": "precision", "overlap": "overlap"}


class PosteriorOutput(Shown):
    has_draws, done = True, "The posterior was sampled"

    def __init__(self, posterior: Sampled, version: str) -> None:
        self._posterior, self._tables = posterior, PosteriorTables(posterior)
        super().__init__(posterior.design, posterior.data, self._tables.verdicts, version)

    def headline(self) -> str:
        s = self._posterior.settings
        return (
            f"{plural(s.chains, 'chain')} of {s.warmup:,} warm-up and {s.draws:,} kept draws, seed {s.seed}. {_READING}"
        )

    @property
    def tables(self) -> dict[str, Table]:
        return {"Estimates": self._tables.estimates, **self._tables.extras, "Betas": self._tables.betas}

    def parameters(self) -> Table:
        return self._posterior.table(self._posterior.parameter_sets.parameters.every)

    def result_document(self, name: str) -> Document:
        return result_document(self._tables, name)

    def draws(self, path: Path) -> None:
        write_draws(path, self._posterior)

    def summary(self) -> str:
        headline = f"Priors\n{as_text(self._tables.priors)}\n\n{paragraph(self.headline())}"
        return text_report.brief(self.design, self.data, self._for_people(), self.verdicts, self.done, headline)

    def _for_people(self) -> dict[str, Table]:
        """A chain's diagnostics stand beside the estimates only if they are a cause for doubt."""
        doubts = {verdict.check for verdict in self.verdicts if verdict.flag}
        hidden = {"ess_tail", *(column for column, check in _DIAGNOSTICS.items() if check not in doubts)}
        shown: dict[str, Table] = {}
        for title, table in self.tables.items():
            unwanted = {"ess_tail"} if title == "Betas" else {*hidden, "pr_positive"}
            shown[title] = {name: column for name, column in table.items() if name not in unwanted}
        return shown

    def text(self, name: str, sections: Sequence[Section]) -> str:
        tables = {"Priors": self._tables.priors, **self.tables}
        parts = [
            name,
            text_report.heading(self.design, self.data),
            paragraph(self.headline()),
            text_report.verdict_lines(self.verdicts),
            *(f"{title}\n{as_text(views.readable(table))}" for title, table in tables.items()),
            *(section.text() for section in sections),
            *map(str, self.notes),
        ]
        return "\n\n".join(parts) + "\n"

    def sheets(self, path: Path, sections: Sequence[Section]) -> tuple[list[Sheet], list[Note]]:
        posterior, design = self._posterior, self.design
        parameters, notes = workbook.parameters_sheet(path, self.parameters(), design)
        mean = float(posterior.draws.statistics["deviance"].mean())
        weak = f"{len(posterior.prior_driven)} estimates overlap their prior by more than {MOST_OVERLAP:.0%}"
        absent = [["Not part of a Bayesian fit."]]
        sheets = [
            *workbook.model_sheets(design, posterior.data.source),
            Sheet("Deviance", [["Posterior mean of the deviance :", mean], [self.headline()]], widths=[34, 16]),
            Sheet("Parameter Identifiability", [[f"{weak}: see the sheet Diagnostics."]]),
            workbook.reduced_sheet(posterior.reduced, design),
            Sheet("Var-Cov", bulk=list(np.atleast_2d(np.cov(posterior.parameter_sets.betas.T)))),
            Sheet("Hessian", absent),
            Sheet("Hessian eigenvalues", absent),
            workbook.beta_sheet(self._tables.betas),
            parameters,
            workbook.health_sheet(self.verdicts, self.notes),
            Sheet.of("Diagnostics", self._tables.estimates),
            Sheet.of("Beta names", self._tables.betas),
            Sheet.of("Priors", self._tables.priors),
            *(Sheet.of(title, table) for title, table in self._tables.extras.items()),
            *xlsx.sheets(sections),
            workbook.saved_model_sheet(model_document(self._tables)),
        ]
        return sheets, notes

    def plots(self) -> list[Plot]:
        from esurge_py.output.plots.by_clock import Estimated
        from esurge_py.output.plots.estimates import plots_of_estimates

        return plots_of_estimates(Estimated(self._posterior, self.tables, self._posterior.prior_driven))

    def html(self, path: Path, name: str, plots: Sequence[str]) -> None:
        from esurge_py.output import methods, paper
        from esurge_py.output.fit_figures import illustrated
        from esurge_py.output.plots import style
        from esurge_py.output.plots.convergence import trace_plot
        from esurge_py.output.plots.data_overview import data_plots
        from esurge_py.output.plots.diagram import state_diagram

        design, data, verdicts, sections = self.design, self.data, self.verdicts, list(self.analyses.values())
        first, last = fit_page.answer_sections(design, data, self._for_people(), self.plots(), _READING)
        with style.styled():
            names = [beta.name for beta in design.free_betas]
            traces = trace_plot(self._posterior.draws.betas, names, self._tables.betas["ess"])
            figures = fit_page.Figures(model=state_diagram(design), data=data_plots(data, design))
        chains = Section(
            "Chains",
            [verdict.message for verdict in verdicts if not verdict.flag],
            {"Diagnostics of each estimate": views.readable(self._tables.estimates)},
            [traces],
            folded=not any(v.flag for v in verdicts if v.check in ("mixing", "precision", "divergences", "modes")),
            folded_tables=["Diagnostics of each estimate"],
        )
        model = fit_page.model_sections(design, self.headline(), {"Priors": self._tables.priors}, figures)
        method = methods.of_posterior(self._posterior, verdicts, sections, self.version)
        for_a_paper = paper.paper_section(method, answer.answer(design, data, self._for_people()).main, design)
        self.write_page(path, name, [*first, *map(illustrated, sections), *model, for_a_paper, chains, *last], plots)


def derived(posterior: Sampled, expressions: Sequence[str], scale: str) -> Finding:
    table, draws = derived_table(posterior, expressions, scale)
    covariance = np.atleast_2d(np.cov(draws.T))
    names = element_names({name: table[name] for name in list(table)[: list(table).index("estimate")]})
    words = f"{'On the logit scale. ' if scale == 'logit' else ''}{_READING} 'pr_positive' is Pr(value > 0)."
    return derived_finding(table, names, covariance, scale, [words])


def predictive(posterior: Sampled, replicates: Sequence[Array]) -> Finding:
    compared = tallies.comparison(posterior.design, posterior.data, replicates)
    words = (
        f"{plural(len(replicates), 'data set')} simulated from the posterior. {tallies.comparison_reading(compared)}"
    )
    tables = {name: table for name, table in compared.items() if length(table)}
    section = Section("Posterior predictive checks", [words], tables, kind="checks")
    return Finding(comparison_document(compared), section, [], {})
