"""The sample command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import PATH, Flags

if TYPE_CHECKING:
    from esurge_py.data.histories import Histories
    from esurge_py.design.model import Design
    from esurge_py.output.posterior_files import PosteriorOutput


@click.command(cls=options.Sectioned)
@click.argument("data", metavar="DATA|STUDY", type=PATH)
@options.data
@options.model
@options.together(
    "Sampling",
    click.option(
        "--prior",
        "priors",
        multiple=True,
        metavar="KIND[.STEP]:WHICH=PRIOR",
        help="uniform, beta(A,B), dirichlet(A), normal(MEAN,SD) or halfnormal(SD). Repeatable.",
    ),
    click.option("--chains", type=click.IntRange(1, 64), default=4, metavar="N", help="Default: 4."),
    click.option(
        "--warmup", type=click.IntRange(10, 10**7), default=1000, metavar="N", help="For each chain. Default: 1000."
    ),
    click.option(
        "--draws", type=click.IntRange(10, 10**7), default=1000, metavar="N", help="For each chain. Default: 1000."
    ),
    click.option(
        "--target-accept",
        type=click.FloatRange(0.5, 0.999),
        default=0.85,
        metavar="P",
        help="Raise it against divergences. Default: 0.85.",
    ),
    click.option(
        "--checks",
        type=click.IntRange(0, 100_000),
        default=200,
        metavar="N",
        help="Simulated data sets for the predictive checks. Default: 200.",
    ),
    options.seed,
    options.workers,
)
@options.saving
@click.pass_context
def sample(context: click.Context, data: Path, **flags: Any) -> None:
    """Sample a model's posterior with NUTS. Needs the "bayes" extra.

    The model is given as for 'esurge fit', or by --name from a STUDY file. By default each probability has a
    uniform prior, and each multinomial row a Dirichlet;
    betas that are not one to one with probabilities have normal priors.
    """
    from esurge_py.fitting.health import input_doubts
    from esurge_py.sampling.chains import library

    library("h5netcdf")
    if data.suffix.lower() == ".toml":
        name, histories, design = _from_study(context, data, flags)
    else:
        name, histories = flags["name"] or f"{data.stem}-posterior", options.read_histories(data, flags)
        design = options.compile_model(histories, flags)
    output, extra, paths = _run(design, histories, name, flags)
    console.tell(note for note in output.notes if note not in (*histories.notes, *design.notes))
    console.show(
        flags["as_json"], lambda: output.result_document(name), lambda: "\n\n".join([output.summary(), *extra])
    )
    if flags["as_json"]:
        console.warn(verdict for verdict in output.verdicts if verdict not in input_doubts(design, histories))
    if paths:
        console.saved(paths)


def _from_study(context: click.Context, path: Path, flags: Flags) -> tuple[str, Histories, Design]:
    from esurge_py.data.reader import read_data
    from esurge_py.design.compiler import compile_design
    from esurge_py.families.request import resolve
    from esurge_py.selection.study import one_model

    options.refuse_model_flags(context, "A STUDY brings its own data and model. Edit the study file instead.")
    name, file, reading, request = one_model(path, flags["name"])
    histories = read_data(file, reading)
    design = compile_design(resolve(request, histories, path.parent), histories)
    console.tell([*design.unsettled(histories.notes), *design.notes])
    return name, histories, design


def _run(design: Design, data: Histories, name: str, flags: Flags) -> tuple[PosteriorOutput, list[str], list[Path]]:
    """The result, the words of its predictive checks, and the files that were saved."""
    from esurge_py.base.files import safe_name
    from esurge_py.base.processes import cores
    from esurge_py.output import save
    from esurge_py.output.posterior_files import PosteriorOutput, predictive
    from esurge_py.sampling.chains import run_chains
    from esurge_py.sampling.posterior import Posterior
    from esurge_py.sampling.settings import SampleSettings
    from esurge_py.storage.histories import histories_document

    settings = options.build(SampleSettings, flags)
    with console.progress("Sampling") as advance:
        posterior = Posterior(
            design, data, settings, run_chains(design, data, settings, flags["workers"] or cores(), advance)
        )
    output = PosteriorOutput(posterior)
    if flags["no_save"]:
        return output, [], []
    document, sections = output.result_document(name) | {"histories": histories_document(data)}, {}
    path = flags["out"] / f"{save.unclaimed_stem(flags['out'], safe_name(name))}.json"
    output.draws(path.with_suffix(".nc"))
    try:
        if flags["checks"]:
            with console.progress("Simulating predictive checks") as advance:
                sections["checks"] = predictive(
                    posterior, posterior.replicates(flags["checks"], settings.seed, advance)
                ).section
    finally:
        paths, notes = save.add_analyses(output, document, path, sections, flags["plots"])
    console.tell(notes)
    return output, [section.text([]) for section in sections.values()], [*paths, path.with_suffix(".nc")]
