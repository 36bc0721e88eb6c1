"""Commands that work from a saved fit. Each adds what it finds to the fit's workbook and reports."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import PATH, Flags

if TYPE_CHECKING:
    from esurge_py.fitting.result import Fit
    from esurge_py.output.findings import Finding
    from esurge_py.output.save import Output
    from esurge_py.sampling.posterior import Posterior

_fit = click.argument("path", metavar="FIT", type=PATH)
_keeping = options.together(
    "Output",
    click.option("--no-save", is_flag=True, help="Do not add the result to the fit's files."),
    options.plots,
    options.as_json,
)


class _Saved:
    """A saved fit or, for commands that allow it, a posterior."""

    def __init__(self, path: Path, posterior_too: bool = False) -> None:
        from esurge_py.base.errors import Note
        from esurge_py.output.save import FitOutput
        from esurge_py.storage.documents import document_path, read_document
        from esurge_py.storage.fits import restore_fit

        self.path, self.document = document_path(path), read_document(path)
        self.posterior: Posterior | None = None
        if posterior_too and self.document.get("kind") == "posterior":
            from esurge_py.output.posterior_files import PosteriorOutput
            from esurge_py.storage.posteriors import restore_posterior

            self.posterior = restore_posterior(self.document, self.path)
            self.output: Output = (sampled := PosteriorOutput(self.posterior))
            console.warn(verdict for verdict in sampled.verdicts if verdict.flag in ("not converged", "divergences"))
            return
        self.fit: Fit = restore_fit(self.document, path)
        self.output = FitOutput(self.fit)
        if not self.fit.at_minimum:
            console.tell([Note("this fit is not at a minimum of the deviance, so what follows is doubtful.", True)])

    def conclude(self, findings: dict[str, Finding], flags: Flags) -> None:
        from esurge_py.output.save import add_analyses

        show_findings(list(findings.values()), flags["as_json"])
        if not flags["no_save"]:
            sections = {key: finding.section for key, finding in findings.items()}
            paths, notes = add_analyses(self.output, self.document, self.path, sections, flags["plots"])
            console.tell(notes)
            console.saved(paths)


def show_findings(findings: list[Finding], as_json: bool) -> None:
    console.show(
        as_json,
        lambda: {key: value for finding in findings for key, value in finding.document.items()},
        lambda: "\n\n".join(finding.section.text(finding.brief, 60) for finding in findings),
    )


@click.command()
@_fit
@options.plots
def report(path: Path, plots: tuple[str, ...]) -> None:
    """Write a saved fit's HTML report, with its plots."""
    from esurge_py.output.save import analyses

    saved = _Saved(path, posterior_too=True)
    saved.output.html(saved.path.with_suffix(".html"), saved.document["name"], analyses(saved.document), plots)
    console.saved([saved.path.with_suffix(".html")])


@click.command()
@click.argument("path", metavar="DATA|FIT", type=PATH)
@options.data
@click.option("--single-state", is_flag=True, help="Merge all codes, and run the single-state tests.")
@click.option("--by-cohort", is_flag=True, help="Test each cohort on its own, for models with age effects.")
@click.option("--pool-groups", is_flag=True, help="Test all groups as one.")
@click.option("--components", is_flag=True, help="Print every component.")
@click.option(
    "--bootstrap", type=click.IntRange(0, 100_000), metavar="N", help="For a FIT: simulated data sets. Default: 200."
)
@options.seed
@_keeping
def gof(path: Path, bootstrap: int | None, **flags: Any) -> None:
    """Test goodness of fit: U-CARE's tests, and a bootstrap for a fit.

    Given DATA, it runs U-CARE's tests. Given a FIT (.json), it runs them if they suit the model, and
    compares the data with data simulated from the fit.
    """
    from esurge_py.analysis.ucare.summary import run_tests
    from esurge_py.output import findings
    from esurge_py.storage.documents import is_saved_result

    choices = (flags["single_state"], flags["by_cohort"], flags["pool_groups"])
    if not is_saved_result(path):
        if bootstrap:
            raise click.UsageError("--bootstrap needs a model. Run 'esurge fit', and give its .json file here.")
        tests = run_tests(options.read_histories(path, flags), *choices)
        show_findings([findings.ucare(tests, flags["components"])], flags["as_json"])
        return
    from esurge_py.analysis.bootstrap import bootstrap as run_bootstrap
    from esurge_py.analysis.ucare.summary import why_unsuited

    saved, found = _Saved(path, posterior_too=True), {}
    if saved.posterior:
        from esurge_py.output.posterior_files import predictive

        with console.progress("Simulating predictive checks") as advance:
            replicates = saved.posterior.replicates(bootstrap or 200, flags["seed"], advance)
        saved.conclude({"checks": predictive(saved.posterior, replicates)}, flags)
        return
    if reason := why_unsuited(saved.fit.design, saved.fit.data, flags["single_state"]):
        console.tell([f"Note: U-CARE's tests are left out: {reason}."])
    else:
        found[f"ucare {choices}"] = findings.ucare(run_tests(saved.fit.data, *choices), flags["components"])
    if bootstrap != 0:
        with console.progress("Refitting simulated data") as advance:
            result = run_bootstrap(saved.fit, bootstrap or 200, flags["seed"], advance)
        found["bootstrap"] = findings.bootstrapped(saved.fit, result, flags["seed"])
    saved.conclude(found, flags)


@click.command()
@_fit
@click.argument("expressions", nargs=-1, required=True)
@click.option(
    "--scale", type=click.Choice(["probability", "logit"]), default="probability", help="Default: probability."
)
@_keeping
def derive(path: Path, expressions: tuple[str, ...], scale: str, **flags: Any) -> None:
    """Estimate any arithmetic on the parameters, with its SE.

    Name a step by its label or as KIND.STEP, with any of from, to, time, age and group.
    Give an expression a name if it begins with a minus.

    \b
    esurge derive fit.json 'gap = Survival(group=1) - Survival(group=2)'
    esurge derive fit.json 'lifespan = -1 / log(Survival(group=1))'
    esurge derive fit.json 'annual = prod(transition.1(time=1:4))'
    """
    from esurge_py.analysis.derived import delta
    from esurge_py.output import findings

    saved = _Saved(path, posterior_too=True)
    if saved.posterior:
        from esurge_py.output.posterior_files import derived

        found = derived(saved.posterior, expressions, scale)
    else:
        found = findings.derived(delta.derive(saved.fit, expressions, scale), scale)
    saved.conclude({f"derive {expressions} {scale}": found}, flags)


@click.command()
@_fit
@click.option(
    "--at",
    "requests",
    multiple=True,
    metavar="NAME=VALUES",
    help="As in mass=10,12.5 or mass=10:0.5:20. Repeatable. Default: the range of the first covariate.",
)
@_keeping
def predict(path: Path, requests: tuple[str, ...], **flags: Any) -> None:
    """Give the estimates at any values of the individual covariates."""
    from esurge_py.analysis import predict as analysis
    from esurge_py.output import findings

    saved = _Saved(path)
    table, notes = analysis.predict(saved.fit, requests)
    saved.conclude({f"predict {requests}": findings.predicted(table, [str(note) for note in notes])}, flags)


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
@click.option("--backward", is_flag=True, help="Drop the least significant covariate until all are significant.")
@click.option(
    "--alpha", type=click.FloatRange(0, 1), default=0.05, show_default=True, metavar="P", help="For --backward."
)
@click.option(
    "--ridge",
    type=click.FloatRange(0, 1e6),
    default=1e-5,
    show_default=True,
    metavar="X",
    help="Added to each variance.",
)
@click.option("--drop-boundary", is_flag=True, help="Leave out the estimates that are 0 or 1.")
@_keeping
def posthoc(path: Path, parameters: str, covariates: Path, ridge: float, **flags: Any) -> None:
    """Regress estimates on covariates, by generalised least squares.

    PARAMETERS is an expression as in 'esurge derive'. The regression is on the logit scale.

    \b
    esurge posthoc fit.json Survival --covariates weather.csv --backward
    """
    from esurge_py.analysis import posthoc as analysis
    from esurge_py.analysis.derived import delta
    from esurge_py.output import findings

    saved = _Saved(path)
    problem = analysis.set_up(delta.derive(saved.fit, [parameters], "logit"), covariates, ridge, flags["drop_boundary"])
    alpha = flags["alpha"] if flags["backward"] else 1.0
    fits = analysis.backward(problem.response, problem.covariance, problem.covariates, alpha)
    key = f"posthoc {parameters} {covariates.name} {alpha} {ridge} {flags['drop_boundary']}"
    saved.conclude({key: findings.regressions(problem, fits, ridge)}, flags)


@click.command()
@_fit
@click.argument("parameters", nargs=-1)
@click.option(
    "--level",
    type=click.FloatRange(0.5, 0.9999),
    default=0.95,
    show_default=True,
    metavar="P",
    help="Confidence level.",
)
@_keeping
def profile(path: Path, parameters: tuple[str, ...], level: float, **flags: Any) -> None:
    """Give profile-likelihood intervals, even on the boundary.

    PARAMETERS are named as in 'esurge derive', such as 'Survival(time=2)' or 'beta(3)'. Default: all.
    """
    from esurge_py.analysis import profile as analysis
    from esurge_py.output import findings

    saved = _Saved(path)
    with console.progress("Profiling") as advance:
        table, lowest = analysis.profile(saved.fit, parameters, level, advance)
    found = findings.profiled(table, level, lowest if lowest < saved.fit.deviance else None)
    saved.conclude({f"profile {parameters} {level}": found}, flags)


@click.command()
@_fit
@_keeping
def decode(path: Path, **flags: Any) -> None:
    """Give each animal's most likely states, and their probabilities."""
    from esurge_py.analysis import decode as analysis
    from esurge_py.base import tables
    from esurge_py.output import findings

    saved = _Saved(path)
    found, full = findings.decoded(saved.fit.design, *analysis.decode(saved.fit))
    if flags["as_json"]:
        found.document["states"] = tables.records(full)
    saved.conclude({"decode": found}, flags)
    if not flags["no_save"]:
        tables.write_csv(states := saved.path.with_name(f"{saved.path.stem}-states.csv"), full)
        console.saved([states])
