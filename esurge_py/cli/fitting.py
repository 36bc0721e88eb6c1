"""Commands that fit one model: fit, rerun and example."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import FOLDER, PATH, Flags

if TYPE_CHECKING:
    from esurge_py.base.arrays import Array
    from esurge_py.data.histories import Histories
    from esurge_py.design.model import Design


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@options.data
@options.model
@options.run
def fit(data: Path, **flags: Any) -> None:
    """Fit one model, and write E-SURGE's workbook.

    With DATA alone, survival and detection are constant; with several codes, survival is followed by movement.

    \b
    esurge fit birds.inp --pattern cjs --transition 'g+t' --event 'firste+nexte.t'
    """
    histories = options.read_histories(data, flags)
    _fit_and_report(options.compile_model(histories, flags), histories, None, flags["name"] or data.stem, flags)


@click.command(cls=options.Sectioned)
@click.argument("output", type=PATH)
@click.option("--data", type=PATH, metavar="FILE", help="The data. Default: the recorded file, if it is nearby.")
@options.data
@options.covariates
@options.intervals
@click.option("--nodes", type=int, metavar="N", help="Quadrature nodes for random effects. Default: as stored.")
@options.run
def rerun(output: Path, data: Path | None, covariates: str | None, intervals: str | None, **flags: Any) -> None:
    """Refit the model in E-SURGE's .out or .xls, or in our files.

    OUTPUT may also be our .xlsx or .json.
    The first start is from the stored betas. With --evaluate, the model is reported at them.
    """
    from esurge_py.data.options import DataOptions
    from esurge_py.families.options import ModelOptions
    from esurge_py.storage.rebuilding import rebuild

    reading = options.build(DataOptions, flags)
    rebuilt = rebuild(
        output,
        data,
        reading,
        Path(covariates) if covariates else None,
        ModelOptions(intervals=intervals).intervals,
        nodes=flags["nodes"],
    )
    console.tell([*rebuilt.design.unsettled(rebuilt.data.notes), *rebuilt.design.notes])
    flags["c_hat"] = rebuilt.c_hat if flags["c_hat"] is None else flags["c_hat"]
    _fit_and_report(rebuilt.design, rebuilt.data, rebuilt.betas, flags["name"] or output.stem, flags)


def _fit_and_report(design: Design, data: Histories, initial: Array | None, name: str, flags: Flags) -> None:
    from esurge_py.base.errors import FitError
    from esurge_py.fitting import views
    from esurge_py.fitting.fit import fit_design
    from esurge_py.fitting.health import health
    from esurge_py.fitting.settings import RunSettings
    from esurge_py.output.text_report import summary
    from esurge_py.storage.fits import result_document

    with console.progress("Fitting from each start") as advance:
        result = fit_design(design, data, options.build(RunSettings, flags), initial, progress=advance)
    console.tell(views.notes(result.design, result.data)[len(design.unsettled(data.notes)) + len(design.notes) :])
    if flags["as_json"]:
        console.warn(health(result))
    console.show(flags["as_json"], lambda: result_document(result, name), lambda: summary(result))
    if not flags["no_save"]:
        from esurge_py.output.save import save_fit

        paths, notes = save_fit(result, flags["out"], name)
        if flags["report"] or flags["plots"] or paths[0].with_suffix(".html").exists():
            from esurge_py.output.html import write_fit_html

            paths.append(paths[0].with_suffix(".html"))
            write_fit_html(paths[-1], result, name, plots=flags["plots"])
        console.tell(notes)
        console.saved(paths)
    if not (result.converged or flags["evaluate"]):
        raise FitError("the fit did not converge, so its estimates are not to be relied on.")


@click.command()
@click.option("--out", type=FOLDER, default=Path("esurge-example"), metavar="DIR", help="Default: esurge-example.")
@click.pass_context
def example(context: click.Context, out: Path) -> None:
    """Fit a simulated example, and leave its files to play with."""
    from esurge_py.base.files import copy_shipped

    copy_shipped("example", out)
    arguments = [str(out / "simulated.inp"), "--pattern", str(out / "sites.pat"), "--initial", "to"]
    arguments += [
        "--transition",
        "g",
        "--transition",
        "f",
        "--event",
        "firste+nexte.f",
        "--report",
        "--out",
        str(out / "results"),
    ]
    console.tell([f"The simulated example is in {out}. Running:\n  esurge fit {shlex.join(arguments)}\n"])
    with fit.make_context("fit", arguments, parent=context) as inner:
        fit.invoke(inner)
