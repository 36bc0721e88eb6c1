"""The simulate command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import PATH, Flags

if TYPE_CHECKING:
    from esurge_py.data.histories import Histories


@click.command(cls=options.Sectioned)
@click.argument("source", metavar="[FIT|DATA]", type=PATH, required=False)
@click.option(
    "--releases", multiple=True, metavar="'50 50 50 0'", help="Newly marked at each occasion. Once for each group."
)
@click.option(
    "--times",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=1.0,
    metavar="X",
    help="Multiply the number of animals.",
)
@options.data
@options.model
@options.seed
@click.option("--out", type=PATH, metavar="FILE", help="The new .inp file. Default: print it.")
@click.pass_context
def simulate(context: click.Context, source: Path | None, times: float, out: Path | None, **flags: Any) -> None:
    """Simulate data from a fit, or from given values, as .inp.

    A FIT (.json) brings its model, estimates and releases. Otherwise give the model as for 'esurge fit', its
    values with --init or --fix, and the releases with --releases or as those of DATA.

    \b
    esurge simulate --releases '100 100 100 0' --init transition:i=0.8 --init event:nexte=0.5
    """
    import numpy as np

    from esurge_py.analysis import simulate as analysis
    from esurge_py.analysis.simulate import NOBODY
    from esurge_py.base.errors import listing
    from esurge_py.base.files import write_new
    from esurge_py.data.writers import format_simulated
    from esurge_py.storage.documents import is_saved_result
    from esurge_py.storage.fits import load_fit

    if bool(source) == bool(flags["releases"]):
        raise click.UsageError("Give a FIT, or DATA, or --releases: one of the three.")
    if source and is_saved_result(source):
        options.refuse_model_flags(context, "A FIT brings its own model. To change it, give its data instead.")
        fit = load_fit(source)
        design, study, betas = fit.design, fit.data, fit.beta_values
    else:
        study = _study(source, flags)
        design = options.compile_model(study, flags)
        # The animals given are then the whole population.
        betas = np.where([beta.kind == "abundance" for beta in design.free_betas], NOBODY, design.start)
        if unset := [beta.name for beta in design.free_betas if beta.value == 0 and beta.kind != "abundance"]:
            console.tell([f"Note: these betas are at 0: {listing(unset)}."])
    betas = np.where([beta.kind == "abundance" for beta in design.free_betas], betas + np.log(times), betas)
    data = analysis.simulate(
        design, betas, replace(study, count=study.count * times), np.random.default_rng(flags["seed"])
    )
    text = format_simulated(data, f"from {design.spec.pattern_source}, with seed {flags['seed']}")
    if out:
        write_new(out, text)
        console.tell([f"Saved {out}: simulated data, {data.summary()}."])
    else:
        click.echo(text, nl=False)


def _study(source: Path | None, flags: Flags) -> Histories:
    import numpy as np

    from esurge_py.analysis.simulate import releases
    from esurge_py.base import limits
    from esurge_py.data.notation import notation_for
    from esurge_py.data.options import DataOptions

    if source:
        return options.read_histories(source, flags)
    if flags["live_dead"]:
        raise click.UsageError("--live-dead describes a data file. With --releases, give --pattern live-dead.")
    rows = [row.replace(",", " ").split() for row in flags["releases"]]
    if len(set(map(len, rows))) > 1 or not all(
        word.isascii() and word.isdigit() and len(word) < 12 for row in rows for word in row
    ):
        raise click.UsageError("--releases takes one whole number for each occasion, and as many for every group.")
    counts = np.array(rows, np.int64)
    limits.check(max(counts.shape[1], flags["occasions"] or 0), limits.OCCASIONS, "occasions", "Simulate fewer.")
    if not counts.any():
        raise click.UsageError("--releases must release some animals.")
    study = releases(np.pad(counts, ((0, 0), (0, max((flags["occasions"] or 0) - counts.shape[1], 0)))))
    reading = DataOptions(lead_in=flags["lead_in"])
    notation = notation_for(reading)
    return replace(study, events=notation.with_lead_in(study.events), notation=notation, options=reading)
