"""A fit and a posterior, as Python users see them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from esurge_py.analysis.fit_tables import CURVES_TITLE, DERIVED_TITLE, EXPLAINED_TITLE, PROCESS_TITLE, SMOOTHS_TITLE
from esurge_py.api import analyses, exporting
from esurge_py.api.arguments import as_path, in_python, python_errors
from esurge_py.api.display import as_html, frame, spoken
from esurge_py.api.fitted import Fitted
from esurge_py.api.options import Analysing, Naming, Regressing, Watcher
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError
from esurge_py.base.options import File, TableFile, Text, Texts
from esurge_py.base.settings import Extras
from esurge_py.base.tables import from_records
from esurge_py.fitting import views
from esurge_py.fitting.result import Fit
from esurge_py.output.findings import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Estimated:
    """What a fit and a posterior share."""

    def __init__(self, _fitted: Fitted, _reporter: Reporter) -> None:
        self._fitted, self._output = _fitted, _fitted.output
        self.name: str = _fitted.name
        self._usual_name = "model" if _fitted.path else _fitted.name
        self.notes: list[str] = spoken(dict.fromkeys([*_reporter.notes, *self._output.notes]))

    def __repr__(self) -> str:
        return in_python(self._output.summary())

    def _repr_html_(self) -> str:
        data, verdicts = self._fitted.model.data, self._output.verdicts
        lines = [f"{data.source}: {data.summary()}.", self._output.headline()]
        doubts = [verdict.message for verdict in verdicts if verdict.flag]
        shown = {title: table for title, table in self._output.tables.items() if title != "Betas"}
        return as_html(self.name, lines, doubts, shown)

    @property
    def estimates(self) -> pd.DataFrame:
        """The reduced set of parameters."""
        return frame(self._output.tables.get("Estimates", {}))

    @property
    def parameters(self) -> pd.DataFrame:
        """Every parameter, in E-SURGE's order."""
        return frame(views.with_names(self._output.parameters(), self._fitted.model.design))

    @property
    def betas(self) -> pd.DataFrame:
        """The free betas, on the link scale and in E-SURGE's order."""
        return frame(self._output.tables.get("Betas", {}))

    @property
    def random_effects(self) -> pd.DataFrame:
        """The SD of each random effect, on the link scale."""
        return frame(self._output.tables.get("Random effects", {}))

    @property
    def abundance(self) -> pd.DataFrame:
        """Each group's size, and in a robust design each session's."""
        return frame(self._output.tables.get("Abundance", {}))

    @property
    def effects(self) -> pd.DataFrame:
        """The shrunken effect of each level of `random(t)` and the like, on the link scale."""
        return frame(self._output.tables.get("Effects", {}))

    @property
    def process(self) -> pd.DataFrame:
        """The mean and process variance of each probability that has such effects."""
        return frame(self._output.tables.get(PROCESS_TITLE, {}))

    @property
    def explained(self) -> pd.DataFrame:
        """The share of each random effect's variance that the covariates beside it explain, and its test."""
        return frame(self._output.tables.get(EXPLAINED_TITLE, {}))

    @property
    def smooths(self) -> pd.DataFrame:
        """Each smooth's effective degrees of freedom."""
        return frame(self._output.tables.get(SMOOTHS_TITLE, {}))

    @property
    def curves(self) -> pd.DataFrame:
        """Each smooth's curve on the link scale, with its band."""
        return frame(self._output.tables.get(CURVES_TITLE, {}))

    @property
    def derived(self) -> pd.DataFrame:
        """What the kind of study gives beside its parameters, such as a survival curve or occupancy by season."""
        return frame(self._output.tables.get(DERIVED_TITLE, {}))

    @property
    def health(self) -> pd.DataFrame:
        """A row for each check. `flag` is empty where all is well."""
        rows = [asdict(verdict) | {"message": in_python(verdict.message)} for verdict in self._output.verdicts]
        return frame(from_records(rows))

    @python_errors()
    def derive(self, *expressions: str | Sequence[str], scale: str = Analysing.scale) -> pd.DataFrame:
        """Any arithmetic on the parameters, as in `derive("lifespan = -1 / log(Survival)")`.

        `scale` may be "logit". The covariance of the rows is in `attrs["covariance"]`, as a list of rows.
        """
        found = analyses.derive(self._fitted, _texts("expressions", expressions), scale)
        table = self._frame(found)
        table.attrs["covariance"] = found.document["covariance"]
        return table

    def plot(self) -> list["Figure"]:
        """The report's figures of the estimates. Each has its name as `get_label()`."""
        plots = self._output.plots()
        for plot in plots:
            plot.figure.set_label(plot.name)
        return [plot.figure for plot in plots]

    @python_errors()
    def save(
        self,
        folder: File | None = None,
        name: str | None = None,
        *,
        report: bool = False,
        plots: Sequence[str] = (),
        xls: bool = False,
    ) -> list[Path]:
        """Write the files that the command writes, with every analysis made so far, and return their paths.

        Without `folder`, the files that it was loaded from or last saved to are brought up to date. `name` is by
        default the one given to the verb, or "model". `report` adds the HTML page, and `plots` its figures, as any of
        "png", "svg" and "pdf". `xls` adds the workbook as E-SURGE's .xls.
        """
        reporter, extras, name = Reporter(), Extras(report=report, plots=plots, xls=xls), Naming(name=name).name
        if folder is None and name and self._fitted.path:
            folder = self._fitted.path.parent
        if folder is None:
            paths = self._fitted.save(reporter, extras)
        else:
            paths = self._fitted.save(reporter, extras, as_path("folder", folder), name or self._usual_name)
        self.notes += spoken(reporter.notes)
        return paths

    def _frame(self, finding: Finding) -> pd.DataFrame:
        return frame(finding.table, [*self._fitted.cautions(), *finding.section.paragraphs])


class Result(_Estimated):
    """A model fitted by maximum likelihood, as `fit` and `load` return it. Printing it gives the command's summary.

    Attributes:
        name: The model's name.
        notes: What was decided for you, and the warnings on the data and the model.
        deviance: -2 times the log-likelihood.
        rank: The number of parameters that the data can tell apart.
        qaic: deviance / c_hat + 2 rank, which is the AIC when c_hat is 1.
        qaicc: The same, corrected for a small sample; None if the sample is too small for that.
        c_hat: The overdispersion factor, by which the variances were multiplied.
        converged: Whether the search ended at a minimum. `health` has the other checks.
    """

    def __init__(self, _fitted: Fitted, _reporter: Reporter) -> None:
        super().__init__(_fitted, _reporter)
        fit = _fitted.fit
        self.deviance: float = fit.deviance
        self.rank: int = fit.rank
        self.qaic: float = fit.qaic
        self.qaicc: float | None = fit.qaicc
        self.c_hat: float = fit.settings.c_hat
        self.converged: bool = fit.converged

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the betas."""
        keys = [beta.key for beta in self._fitted.fit.parametric.design.free_betas]
        return pd.DataFrame(self._fitted.fit.parametric.covariance, index=keys, columns=keys, copy=True)

    @python_errors()
    def predict(self, at: Mapping[str, ArrayLike] | str | Sequence[str] = ()) -> pd.DataFrame:
        """The estimates at every combination of these individual covariates, as in `predict({"mass": [10, 12]})`.

        `at` may also be written as for the command, "mass=10:0.5:20". Default: the range of the first covariate.
        """
        if isinstance(at, pd.DataFrame):
            raise InputError(
                'give the values of each covariate, as in {"mass": [10, 12]}: all their combinations are taken.'
            )
        if isinstance(at, Mapping):
            at = [f"{name}={','.join(map(str, np.atleast_1d(values).tolist()))}" for name, values in at.items()]
        return self._frame(analyses.predict(self._fitted, _texts("at", [at])))

    @python_errors()
    def profile(
        self, *parameters: str | Sequence[str], level: float = Analysing.level, progress: Watcher | None = None
    ) -> pd.DataFrame:
        """Profile-likelihood intervals for parameters named as in `derive`. Default: all."""
        return self._frame(analyses.profile(self._fitted, _texts("parameters", parameters), level, Reporter(progress)))

    @python_errors()
    def decode(self) -> pd.DataFrame:
        """A row for each history and occasion: its most likely state, and the probability of each."""
        return self._frame(analyses.decode(self._fitted))

    @python_errors()
    def posthoc(
        self,
        parameters: str,
        covariates: File | pd.DataFrame,
        *,
        backward: bool = False,
        alpha: float = Regressing.alpha,
        ridge: float = Regressing.ridge,
        drop_boundary: bool = False,
    ) -> pd.DataFrame:
        """Regress the logits of these estimates on a table's columns, by generalised least squares.

        Args:
            parameters: The estimates, named as in `derive`.
            covariates: A table with a row for each estimate.
            backward: Drop the least significant covariate in turn.
            alpha: The p-value above which `backward` drops one.
            ridge: What is added to the diagonal of the estimates' covariance.
            drop_boundary: Leave out the estimates that are on a boundary.
        """
        options = Regressing(backward=backward, alpha=alpha, ridge=ridge, drop_boundary=drop_boundary)
        parameters = Text(None, "").checked("parameters", parameters) or ""
        table = Path() / (TableFile(None, "").checked("covariates", covariates) or as_path("covariates", covariates))
        return self._frame(analyses.posthoc(self._fitted, parameters, table, options))

    @python_errors()
    def export(self, folder: File) -> list[Path]:
        """Write the model as plain E-SURGE input, with the estimates as initial values, and return the files' paths."""
        reporter = Reporter()
        paths = exporting.write(exporting.from_fit(self._fitted, self.name, reporter), as_path("folder", folder))
        self.notes += spoken(reporter.notes)
        return paths


class Posterior(_Estimated):
    """A sampled model, as `sample` and `load` return it. `estimate` is the posterior mean, and `se` its SD.

    Attributes:
        name: The model's name.
        notes: What was decided for you, and the warnings on the data and the model.
        max_rhat: The largest R-hat, which is near 1 if the chains agree.
        min_ess: The smallest effective sample size.
        divergences: The number of draws at which the sampler diverged.
    """

    def __init__(self, _fitted: Fitted, _reporter: Reporter) -> None:
        super().__init__(_fitted, _reporter)
        assert not isinstance(_fitted.model, Fit)
        self._posterior = _fitted.model
        self.max_rhat: float = self._posterior.max_rhat
        self.min_ess: float = self._posterior.min_ess
        self.divergences: int = self._posterior.divergences

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of the betas, indexed by chain and draw."""
        betas = self._posterior.draws.betas
        index = pd.MultiIndex.from_product([range(size) for size in betas.shape[:2]], names=["chain", "draw"])
        keys = [beta.key for beta in self._posterior.design.free_betas]
        return pd.DataFrame(betas.reshape(len(index), -1), index, keys, copy=True)


def wrapped(fitted: Fitted, reporter: Reporter) -> Result | Posterior:
    return (Result if isinstance(fitted.model, Fit) else Posterior)(fitted, reporter)


def _texts(name: str, given: Sequence[str | Sequence[str]]) -> list[str]:
    return [text for item in given for text in Texts("", "").checked(name, item)]
