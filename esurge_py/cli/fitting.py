"""Commands that estimate one model: fit, rerun, sample and example."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.api.options import Checking, FitOptions, SampleOptions
from esurge_py.base.errors import FitError, Note
from esurge_py.base.files import copy_shipped
from esurge_py.base.settings import Extras
from esurge_py.base.shell import command_line
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH, Flags
from esurge_py.families.options import ModelOptions
from esurge_py.fitting.settings import RunSettings
from esurge_py.sampling.settings import SampleSettings

if TYPE_CHECKING:
    from esurge_py.api.fitted import Fitted

_running = options.together("Fitting", *options.flags_of(RunSettings))


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@options.data_and_model
@_running
@options.saving
def fit(data: Path, **flags: Any) -> None:
    """Fit one model, and write E-SURGE's workbook.

    With DATA alone, survival and detection are constant; with several codes, survival is followed by movement.

    \b
    esurge fit birds.inp --pattern cjs --transition "g+t" --event "firste+nexte.t"
    """
    from esurge_py.api import fitting

    with console.working() as reporter:
        fitted = fitting.fit(data, options.build(FitOptions, flags), reporter)
    _conclude(fitted, flags)


@click.command(cls=options.Sectioned)
@click.argument("output", type=PATH)
@click.option("--data", type=PATH, metavar="FILE", help="The data. Default: the recorded file, if it is nearby.")
@options.data
@options.one_of(ModelOptions, "covariates")
@options.one_of(ModelOptions, "intervals")
@options.one_of(ModelOptions, "nodes", "Quadrature nodes for random effects. Default: as stored.")
@_running
@options.saving
def rerun(output: Path, data: Path | None, **flags: Any) -> None:
    """Refit the model in E-SURGE's .out or .xls, or in our files.

    OUTPUT may also be our .xlsx or .json.
    The first start is from the stored betas, and c-hat is the stored one. With --evaluate, the model is reported there.
    """
    from esurge_py.api import fitting

    with console.working() as reporter:
        fitted = fitting.rerun(output, data, options.build(FitOptions, flags), flags["c_hat"], flags["nodes"], reporter)
    _conclude(fitted, flags)


def _conclude(fitted: Fitted, flags: Flags) -> None:
    try:
        paths = _save(fitted, flags)
    finally:
        _show(fitted, flags)
    console.saved(paths)
    if not (fitted.fit.converged or flags["evaluate"]):
        raise FitError("the fit did not converge, so its estimates are not to be relied on.")


def _save(fitted: Fitted, flags: Flags) -> list[Path]:
    return [] if flags["no_save"] else fitted.save(console.reporter(), options.build(Extras, flags), flags["out"])


def _show(fitted: Fitted, flags: Flags) -> None:
    output = fitted.output
    words = [section.text([]) for section in output.analyses.values()]
    console.show(
        flags["as_json"], lambda: output.result_document(fitted.name), lambda: "\n\n".join([output.summary(), *words])
    )
    if flags["as_json"]:
        # The doubts on the data and the model have been told already.
        for verdict in output.verdicts:
            if verdict.flag and verdict.check not in ("data", "model"):
                console.tell(Note(verdict.message, warning=True))


@click.command(cls=options.Sectioned)
@click.argument("data", metavar="DATA|STUDY", type=PATH)
@options.data_and_model
@options.together("Sampling", *options.flags_of(SampleSettings, Checking))
@options.saving
def sample(data: Path, **flags: Any) -> None:
    """Sample a model's posterior with NUTS. Needs the "bayes" extra.

    The model is given as for 'esurge fit', or by --name from a STUDY file. By default each probability has a
    uniform prior, and each multinomial row a Dirichlet;
    betas that are not one to one with probabilities have normal priors.
    """
    from esurge_py.api import sampling

    asked = options.build(SampleOptions, flags)
    with console.working() as reporter:
        fitted = sampling.sample(data, asked, reporter)
        try:
            if not flags["no_save"]:
                sampling.check(fitted, asked, reporter)
        finally:
            paths = _save(fitted, flags)
    _show(fitted, flags)
    console.saved(paths)


@click.command()
@options.out(Path("esurge-example"))
@click.pass_context
def example(context: click.Context, out: Path) -> None:
    """Fit a simulated example, and leave its files to play with."""
    copy_shipped("example", out)
    arguments = [out / "simulated.inp", "--pattern", out / "sites.pat", "--initial", "to"]
    arguments += ["--transition", "g", "--transition", "f", "--event", "firste+nexte.f"]
    arguments += ["--report", "--out", out / "results"]
    console.tell(f"The simulated example is in {out}. Running:\n  esurge fit {command_line(arguments)}\n")
    with fit.make_context("fit", list(map(str, arguments)), parent=context) as inner:
        fit.invoke(inner)
