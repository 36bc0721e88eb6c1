"""Data, tests of fit and rankings, as Python users see them."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from esurge_py.api.arguments import as_path, in_python, python_errors
from esurge_py.api.converting import convert
from esurge_py.api.display import as_html, frame, spoken
from esurge_py.api.fitted import Fitted
from esurge_py.api.reporter import Reporter
from esurge_py.api.results import Result
from esurge_py.base.errors import InputError, shorten, suggestion
from esurge_py.base.files import write_new
from esurge_py.base.options import File
from esurge_py.base.tables import from_records
from esurge_py.data import summary
from esurge_py.data.histories import Histories
from esurge_py.data.writers import covariate_columns, format_simulated
from esurge_py.output.findings import Finding
from esurge_py.output.listings import data_document, data_text

if TYPE_CHECKING:
    from esurge_py.api.selecting import Selected


class Data:
    """Capture histories, as `read` and `simulate` return them. Every verb that takes data takes these.

    Attributes:
        occasions: The number of occasions.
        groups: The number of groups.
        individuals: The number of animals, nests or sites.
        occasion_names: Such as the years of a log; empty if the occasions have no names.
        notes: How the data were read, and the warnings on them.
    """

    def __init__(self, _histories: Histories, _reporter: Reporter, _simulated: str = "") -> None:
        self._histories, self._simulated = _histories, _simulated
        self.occasions: int = data_document(_histories)["occasions"]
        self.groups: int = _histories.groups
        self.individuals: float = _histories.individuals
        self.occasion_names: list[str] = list(_histories.occasion_names)
        self.notes: list[str] = spoken(_reporter.notes)

    def __repr__(self) -> str:
        return data_text(self._histories)

    def _repr_html_(self) -> str:
        data = self._histories
        doubts = [note.text for note in data.notes if note.warning]
        by_occasion = from_records(data_document(data)["by_occasion"])
        return as_html(f"{data.source}: {data.summary()}", [], doubts, {"By occasion": by_occasion})

    @property
    def histories(self) -> pd.DataFrame:
        """A row for each history and group, with its id, count and covariates. A loss on capture counts as negative."""
        data = self._histories
        table = {
            **({} if data.ids is None else {"id": data.ids}),
            "history": [data.text(row) for row in range(len(data.count))],
            "group": np.array(data.group_names, object)[data.group],
            "count": np.where(data.removed, -data.count, data.count),
        }
        for name, values in covariate_columns(data).items():
            table[f"xind({name})" if name in table else name] = values
        return frame(table)

    @property
    def by_occasion(self) -> pd.DataFrame:
        """The numbers seen, newly marked, lost and released."""
        return frame(summary.by_occasion(self._histories))

    @property
    def m_array(self) -> pd.DataFrame:
        """Releases at each occasion, by the occasion of their next encounter."""
        occasions = np.arange(1, self._histories.occasions + 1)
        return pd.DataFrame(summary.m_array(self._histories), occasions, occasions).iloc[:-1, 1:]

    @python_errors()
    def save(self, path: File) -> Path:
        """Write a new file: HEADED if the name ends in .txt, a table with the ids for .csv, and otherwise .inp."""
        reporter, path = Reporter(), as_path("path", path)
        if self._simulated and path.suffix.lower() == ".inp":
            write_new(path, format_simulated(self._histories, self._simulated), "path")
        else:
            write_new(path, convert(self._histories, path, None, reporter), "path")
        self.notes += spoken(reporter.notes)
        return path


class GoodnessOfFit:
    """What `gof` finds.

    Attributes:
        c_hat: From U-CARE's tests; without those, from the bootstrap; or None.
        tables: Every table of the report, by its title.
        notes: What the results mean, in words.
    """

    def __init__(self, _findings: list[Finding], _reporter: Reporter) -> None:
        self._findings = _findings
        document = {key: value for finding in _findings for key, value in finding.document.items()}
        self.c_hat: float | None = document.get("c_hat") or document.get("bootstrap", {}).get("c_hat")
        self.tables: dict[str, pd.DataFrame] = {
            title: frame(table) for finding in _findings for title, table in finding.section.tables.items()
        }
        self.notes: list[str] = spoken([*_reporter.notes, *(text for f in _findings for text in f.section.paragraphs)])

    def __repr__(self) -> str:
        return in_python("\n\n".join(finding.text() for finding in self._findings))

    def _repr_html_(self) -> str:
        shown = {title: found.section.tables[title] for found in self._findings for title in found.brief}
        return as_html("Goodness of fit", self.notes, [], shown)

    @property
    def tests(self) -> pd.DataFrame:
        """U-CARE's tests, summed over groups, and their total. Empty where they do not apply."""
        return self.tables.get("U-CARE tests", pd.DataFrame())

    @property
    def bootstrap(self) -> pd.DataFrame:
        """For a fit, each statistic against its values in simulated data."""
        return self.tables.get("Bootstrap", pd.DataFrame())


class Ranking:
    """A study's models, as `select` returns them. `ranking["name"]` loads one.

    Attributes:
        models: A row for each model, best first.
        criterion: What they are ranked by, QAICc or QAIC.
        c_hat: The overdispersion factor of every model.
        averaged: The model-averaged estimates.
        averaged_abundance: The model-averaged population sizes.
        likelihood_ratio_tests: A row for each pair of nested models that was tested.
        anodev: The analysis of deviance, which tests the slopes on external covariates.
        failed: The models that could not be fitted, with their errors.
        folder: Where the files are.
        notes: What was decided for you, and the warnings.
    """

    def __init__(self, _selected: "Selected", _reporter: Reporter) -> None:
        self._selection = selection = _selected.selection
        self.folder: Path = _selected.folder
        self.c_hat: float = selection.study.c_hat
        self.criterion: str = selection.ranking.criterion
        self.models = frame(from_records(selection.ranking.rows) or selection.table)
        self.averaged = frame(selection.averaged)
        self.averaged_abundance = frame(selection.abundance)
        self.likelihood_ratio_tests = frame(from_records(selection.tests))
        self.anodev = frame(from_records(selection.anodev))
        self.failed = frame(from_records(selection.failed))
        self.notes: list[str] = spoken(_reporter.notes)
        self._warnings = [note.text for note in _reporter.notes if note.warning]

    def __repr__(self) -> str:
        return self._selection.text()

    def _repr_html_(self) -> str:
        selection = self._selection
        return as_html(selection.study.title, [selection.heading], self._warnings, {"Models": selection.table})

    @python_errors()
    def __getitem__(self, name: str) -> Result:
        files = {row["name"]: row["file"] for row in self._selection.ranking.rows}
        if name not in files:
            raise InputError(f"no fitted model is called '{shorten(str(name))}'.{suggestion(str(name), files)}")
        return Result(Fitted.load(self.folder / files[name]), Reporter())

    def __iter__(self) -> Iterator[str]:
        """The names of the fitted models, best first."""
        return (row["name"] for row in self._selection.ranking.rows)

    @property
    def best(self) -> Result:
        """The first model, loaded from its files."""
        return self[next(iter(self), "")]
