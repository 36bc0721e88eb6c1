"""Commands that work from a saved fit. Each adds what it finds to the fit's workbook and reports."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.api.options import Analysing, GofOptions, Regressing, Testing
from esurge_py.base.settings import Extras
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH, Flags

if TYPE_CHECKING:
    from esurge_py.api.fitted import Fitted
    from esurge_py.base.tables import Table
    from esurge_py.output.findings import Finding

_fit = click.argument("path", metavar="FIT", type=PATH)
_keeping = options.together(
    "Output",
    click.option("--no-save", is_flag=True, help="Do not add the result to the fit's files."),
    options.plots,
    options.as_json,
)


def _load(path: Path) -> Fitted:
    from esurge_py.api.fitted import Fitted

    fitted = Fitted.load(path)
    console.reporter().tell(fitted.cautions())
    return fitted


def _conclude(
    fitted: Fitted | None, findings: list[Finding], flags: Flags, more: tuple[str, ...] = (), **tables: Table
) -> None:
    """`more` names tables to print that are usually left out. `tables` are saved as CSV files."""
    document, paths = {key: value for finding in findings for key, value in finding.document.items()}, []
    if fitted:
        document["warnings"] = [note.text for note in fitted.cautions()]
    try:
        if fitted and not flags["no_save"]:
            paths = fitted.save(console.reporter(), Extras(plots=flags["plots"], tables=tables))
    finally:
        console.show(flags["as_json"], lambda: document, lambda: "\n\n".join(found.text(more) for found in findings))
    console.saved(paths)


@click.command()
@_fit
@options.plots
def report(path: Path, plots: tuple[str, ...]) -> None:
    """Write a saved fit's HTML report, with its plots."""
    console.saved([_load(path).write_report(console.reporter(), plots)])


@click.command(cls=options.Sectioned)
@click.argument("path", metavar="DATA|FIT", type=PATH)
@options.data_alone
@options.together("Testing", *options.flags_of(Testing))
@click.option("--components", is_flag=True, help="Print every component.")
@_keeping
def gof(path: Path, components: bool, **flags: Any) -> None:
    """Test goodness of fit: U-CARE's tests, and a bootstrap for a fit.

    Given DATA, it runs U-CARE's tests. Given a FIT (.json), it runs them if they suit the model, and
    compares the data with data simulated from the fit.
    """
    from esurge_py.api import goodness
    from esurge_py.api.fitted import Fitted, opened

    source = opened(path)
    with console.working() as reporter:
        findings = goodness.gof(source, options.build(GofOptions, flags), reporter)
    _conclude(source if isinstance(source, Fitted) else None, findings, flags, ("Components",) if components else ())


@click.command()
@_fit
@click.argument("expressions", nargs=-1, required=True)
@options.one_of(Analysing, "scale")
@_keeping
def derive(path: Path, expressions: tuple[str, ...], scale: str, **flags: Any) -> None:
    """Estimate any arithmetic on the parameters, with its SE.

    Name a step by its label or as KIND.STEP, with any of from, to, time, age and group.
    Give an expression a name if it begins with a minus.

    \b
    esurge derive fit.json "gap = Survival(group=1) - Survival(group=2)"
    esurge derive fit.json "lifespan = -1 / log(Survival(group=1))"
    esurge derive fit.json "annual = prod(transition.1(time=1:4))"
    """
    from esurge_py.api import analyses

    fitted = _load(path)
    _conclude(fitted, [analyses.derive(fitted, expressions, scale)], flags)


@click.command()
@_fit
@options.one_of(Analysing, "at")
@_keeping
def predict(path: Path, at: tuple[str, ...], **flags: Any) -> None:
    """Give the estimates at any values of the individual covariates."""
    from esurge_py.api import analyses

    fitted = _load(path)
    _conclude(fitted, [analyses.predict(fitted, at)], flags)


@click.command()
@_fit
@click.argument("parameters")
@click.option(
    "--covariates",
    type=PATH,
    required=True,
    metavar="FILE",
    help="A table with a header and one row for each estimate.",
)
@options.together("Regressing", *options.flags_of(Regressing))
@_keeping
def posthoc(path: Path, parameters: str, covariates: Path, **flags: Any) -> None:
    """Regress estimates on covariates, by generalised least squares.

    PARAMETERS is an expression as in 'esurge derive'. The regression is on the logit scale.

    \b
    esurge posthoc fit.json Survival --covariates weather.csv --backward
    """
    from esurge_py.api import analyses

    fitted = _load(path)
    _conclude(fitted, [analyses.posthoc(fitted, parameters, covariates, options.build(Regressing, flags))], flags)


@click.command()
@_fit
@click.argument("parameters", nargs=-1)
@options.one_of(Analysing, "level")
@_keeping
def profile(path: Path, parameters: tuple[str, ...], level: float, **flags: Any) -> None:
    """Give profile-likelihood intervals, even on the boundary.

    PARAMETERS are named as in 'esurge derive', such as "Survival(time=2)" or "beta(3)". Default: all.
    """
    from esurge_py.api import analyses

    fitted = _load(path)
    with console.working() as reporter:
        found = analyses.profile(fitted, parameters, level, reporter)
    _conclude(fitted, [found], flags)


@click.command()
@_fit
@_keeping
def decode(path: Path, **flags: Any) -> None:
    """Give each animal's most likely states, and their probabilities."""
    from esurge_py.api import analyses
    from esurge_py.base.tables import records

    fitted = _load(path)
    found = analyses.decode(fitted)
    if flags["as_json"]:
        found.document["states"] = records(found.table)
    _conclude(fitted, [found], flags, states=found.table)
