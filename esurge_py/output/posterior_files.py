"""A posterior in the same files, and the same layout, as a fit."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

from esurge_py.analysis import fates
from esurge_py.analysis.derived.expressions import element_names, evaluate, label_columns
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, plural
from esurge_py.base.tables import Table, as_text, from_records, length, paragraph, records
from esurge_py.fitting import views
from esurge_py.output import text_report, workbook
from esurge_py.output.findings import Finding, matrix_rows, matrix_table
from esurge_py.output.xlsx import Sheet, write_xlsx
from esurge_py.sampling.posterior import MOST_OVERLAP, Posterior, diagnose, summarise
from esurge_py.storage.documents import describe
from esurge_py.storage.posteriors import draws_hash, write_draws
from esurge_py.storage.sections import Section

_READING = "'estimate' is the posterior mean, 'se' the posterior SD, and the interval the central 95%."


class PosteriorOutput:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._design = posterior, posterior.design
        self.verdicts = list(posterior.health())
        self.notes = views.notes(posterior.design, posterior.data)

    @cached_property
    def _estimates(self) -> Table:
        return views.described(self._posterior.reduced, self._design)

    @cached_property
    def _betas(self) -> Table:
        table = views.beta_table(self._design, summarise(self._posterior.source.betas))
        return {**table, **self._posterior.beta_diagnostics, "prior": self._posterior.density.prior.words}

    @cached_property
    def _priors(self) -> Table:
        groups: dict[tuple[str, str], list[int]] = {}
        for beta, words in zip(self._design.free_betas, self._betas["prior"], strict=True):
            groups.setdefault((f"{beta.kind}.{beta.step}", words), []).append(beta.number)
        return from_records(
            [{"step": step, "prior": words, "beta_numbers": listing(own, 6)} for (step, words), own in groups.items()]
        )

    @cached_property
    def _extras(self) -> dict[str, Table]:
        likelihood = self._posterior.density.likelihood
        wanted = {"Random effects": ("sd", likelihood.deviations), "Abundance": ("abundance", likelihood.abundances)}
        return {
            title: _derived_table(self._posterior, [name])[0] for title, (name, betas) in wanted.items() if len(betas)
        }

    def _heading(self) -> str:
        s = self._posterior.settings
        return (
            f"{plural(s.chains, 'chain')} of {s.warmup:,} warm-up and {s.draws:,} kept draws, seed {s.seed}. {_READING}"
        )

    def model_document(self) -> dict[str, Any]:
        posterior, means = self._posterior, self._betas["value"]
        likelihood = posterior.density.likelihood
        deviance = min(likelihood.at(likelihood.coordinates(means)).deviance, 1e300)
        return describe("posterior", self._design, posterior.data, means, deviance, 1.0, posterior.settings.seed)

    def result_document(self, name: str) -> dict[str, Any]:
        posterior = self._posterior
        return self.model_document() | {
            "name": name,
            "settings": asdict(posterior.settings),
            "max_rhat": posterior.max_rhat,
            "min_ess": posterior.min_ess,
            "divergences": posterior.divergences,
            "mean_deviance": float(posterior.draws.statistics["deviance"].mean()),
            "rival_mode": posterior.draws.rival,
            "draws_hash": draws_hash(self._design, posterior.draws.betas),
            "health": [asdict(verdict) for verdict in self.verdicts],
            "notes": [str(note) for note in self.notes],
            "priors": records(self._priors),
            "betas": records(self._betas),
            "estimates": records(self._estimates),
            "random_effects": records(self._extras.get("Random effects", {})),
            "abundance": records(self._extras.get("Abundance", {})),
        }

    def draws(self, path: Path) -> None:
        write_draws(path, self._posterior)

    def _shown(self) -> dict[str, Table]:
        tables = {"Priors": self._priors, "Estimates": self._estimates, **self._extras}
        return {
            title: views.readable({k: c for k, c in table.items() if k != "ess_tail"})
            for title, table in tables.items()
        }

    def summary(self, most: int | None = 60) -> str:
        parts = [
            text_report.heading(self._design, self._posterior.data),
            paragraph(self._heading()),
            text_report.verdict_lines(self.verdicts),
        ]
        return "\n\n".join(parts + [f"{title}\n{as_text(table, 3, most)}" for title, table in self._shown().items()])

    def text(self, name: str, sections: Sequence[Section]) -> str:
        betas = f"Betas\n{as_text(views.readable(self._betas))}"
        return (
            "\n\n".join(
                [name, self.summary(None), betas, *(section.text() for section in sections), *map(str, self.notes)]
            )
            + "\n"
        )

    def workbook(self, path: Path, extra: Sequence[Sheet]) -> list[Note]:
        posterior, design = self._posterior, self._design
        everything = workbook.for_sheets(posterior.table(np.arange(len(posterior.source.parameters))), design)
        parameters, notes = workbook.parameters_sheet(path, everything)
        mean = float(posterior.draws.statistics["deviance"].mean())
        weak = int((posterior.reduced["overlap"] > MOST_OVERLAP).sum())
        absent = [["Not part of a Bayesian fit."]]
        sheets = [
            *workbook.model_sheets(design, posterior.data.source),
            Sheet("Deviance", [["Posterior mean of the deviance :", mean], [self._heading()]], widths=[34, 16]),
            Sheet(
                "Parameter Identifiability",
                [[f"{weak} estimates overlap their prior by more than {MOST_OVERLAP:.0%}: see the sheet Diagnostics."]],
            ),
            workbook.estimates_sheet("Reduced Set of Parameters", workbook.for_sheets(posterior.reduced, design)),
            Sheet("Var-Cov", bulk=list(np.atleast_2d(np.cov(posterior.source.betas.T)))),
            Sheet("Hessian", absent),
            Sheet("Hessian eigenvalues", absent),
            workbook.beta_sheet(self._betas),
            parameters,
            workbook.health_sheet(self.verdicts, self.notes),
            Sheet.of("Diagnostics", self._estimates),
            Sheet.of("Beta names", self._betas),
            *(Sheet.of(title, table) for title, table in ({"Priors": self._priors} | self._extras).items()),
            *extra,
            workbook.saved_model_sheet(self.model_document()),
        ]
        write_xlsx(path, sheets)
        return notes

    def html(self, path: Path, name: str, sections: Sequence[Section], plots: Sequence[str]) -> None:
        from esurge_py.output import html
        from esurge_py.output.plots import style
        from esurge_py.output.plots.estimates import EstimatePlots
        from esurge_py.output.plots.traces import trace_plot

        posterior, shown = self._posterior, self._shown()
        with style.styled():
            weak = posterior.source.parameters.reduced[posterior.reduced["overlap"] > MOST_OVERLAP]
            drawer = EstimatePlots(self._design, posterior.data, posterior.values, posterior.values_at, weak)
            figures = list(drawer.all())
            traces = trace_plot(
                posterior.draws.betas, [beta.name for beta in self._design.free_betas], self._betas["ess"]
            )
        own = [
            html.model_section(self._design, "Model", self._heading(), {"Priors": shown.pop("Priors")}),
            Section("Estimates", (), shown | {"Betas": views.readable(self._betas)}, figures),
            Section("Chains", [verdict.message for verdict in self.verdicts if not verdict.flag], {}, [traces]),
        ]
        warnings = [Note(verdict.message, warning=True) for verdict in self.verdicts if verdict.flag]
        notes = [note for note in self.notes if not note.warning]
        lead = f"{posterior.data.source}: {posterior.data.summary()}."
        html.write_html(path, name, [*warnings, *notes], [*own, *map(html.illustrated, sections)], plots, lead)


def _derived_table(posterior: Posterior, expressions: Sequence[str], scale: str = "probability") -> tuple[Table, Array]:
    quantities = evaluate(posterior.source, expressions)
    draws, labels = (
        np.hstack([quantity.values for quantity in quantities.values()]),
        label_columns(posterior.source, quantities),
    )
    draws = logit(draws) if scale == "logit" else draws
    if (wrong := ~np.isfinite(draws).all(axis=0)).any():
        raise InputError(
            f"'{labels['name'][wrong.argmax()]}' is not a finite number on the {scale} scale in every draw."
        )
    diagnostics = diagnose(draws, posterior.settings.chains)
    return labels | summarise(draws).columns() | {"pr_positive": (draws > 0).mean(axis=0)} | {
        k: diagnostics[k] for k in ("rhat", "ess")
    }, draws


def derived(posterior: Posterior, expressions: Sequence[str], scale: str) -> Finding:
    table, draws = _derived_table(posterior, expressions, scale)
    covariance = np.atleast_2d(np.cov(draws.T))
    names = element_names({name: table[name] for name in list(table)[: list(table).index("estimate")]})
    tables = {"Derived": views.readable(table), "Derived covariance": matrix_table(names, covariance)}
    section = Section(
        "Derived quantities", [f"On the {scale} scale. {_READING} 'pr_positive' is Pr(value > 0)."], tables
    )
    return Finding(
        {"scale": scale, "derived": records(table), "covariance": matrix_rows(covariance)}, section, ["Derived"]
    )


def predictive(posterior: Posterior, replicates: Sequence[Array]) -> Finding:
    compared = fates.comparison(posterior.design, posterior.data, replicates)
    words = [
        f"{plural(len(replicates), 'data set')} simulated from the posterior. {fates.comparison_reading(compared)}"
    ]
    found = {
        "events_by_occasion": records(compared["Events by occasion"]),
        "fates": records(compared["Fates after a sighting"]),
    }
    tables = {name: table for name, table in compared.items() if length(table)}
    return Finding(found, Section("Posterior predictive checks", words, tables, kind="checks"), [])
