"""The simulate command."""

from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import SimulateOptions, Simulating
from esurge_py.base.files import write_new
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH


@click.command(cls=options.Sectioned)
@click.argument("source", metavar="[FIT|DATA]", type=PATH, required=False)
@options.together("Simulating", *options.flags_of(Simulating))
@options.data
@options.model
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="The new .inp file, or .csv to keep the names of covariates. Default: print it.",
)
def simulate(source: Path | None, out: Path | None, **flags: Any) -> None:
    """Simulate data from a fit, or from given values, as .inp.

    A FIT (.json) brings its model, estimates and releases. Otherwise give the model as for 'esurge fit', its
    values with --init or --fix, and the releases with --releases or as those of DATA.

    \b
    esurge simulate --releases "100 100 100 0" --init transition:i=0.8 --init event:nexte=0.5
    """
    from esurge_py.api import simulating
    from esurge_py.api.fitted import opened

    simulated = simulating.simulate(opened(source), options.build(SimulateOptions, flags), console.reporter())
    if out:
        write_new(out, simulated.text(out, console.reporter()))
        console.tell(f"Saved {out}: simulated data, {simulated.data.summary()}.")
    else:
        click.echo(simulated.inp(), nl=False)
