"""Commands that write data or a model for use elsewhere: export, simulate and convert."""

from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import ExportOptions, Naming, ReadOptions, SimulateOptions, Simulating
from esurge_py.base.files import write_new
from esurge_py.base.shell import command_line
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH


@click.command(cls=options.Sectioned)
@click.argument("source", metavar="FIT|STUDY|DATA", type=PATH)
@options.data_and_model
@options.one_of(Naming, "name", "The model's name. With a STUDY, it picks the model.")
@options.out(Path("esurge-export"))
@options.as_json
def export(source: Path, out: Path, as_json: bool, **flags: Any) -> None:
    """Write a model as plain E-SURGE input, to check it there.

    Give a saved FIT (.json), whose estimates become the initial values; a STUDY, with --name; or DATA, with the
    model as for 'esurge fit'. README.txt says what to enter where. No file is overwritten.

    \b
    esurge export esurge-results/birds.json --out for-the-referee
    """
    from esurge_py.api import exporting
    from esurge_py.api.fitted import opened

    exported = exporting.export(opened(source), options.build(ExportOptions, flags), console.reporter())
    paths = exporting.write(exported, out)
    console.saved(paths)
    arguments = exported.fit_arguments(out)
    document = {
        "files": [str(path) for path in paths],
        "fit_arguments": arguments,
        "deviance": exported.deviance,
        "beyond_esurge": exported.beyond_esurge,
    }
    command = ["fit", *arguments] if arguments else ["select", out / exporting.STUDY]
    console.show(as_json, lambda: document, lambda: f"esurge {command_line(command)}")


@click.command(cls=options.Sectioned)
@click.argument("source", metavar="[FIT|DATA]", type=PATH, required=False)
@options.together("Simulating", *options.flags_of(Simulating))
@options.data_and_model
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


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@click.argument("output", type=PATH, required=False)
@click.option("--out", type=PATH, metavar="FILE", help="The same as OUTPUT.")
@click.option(
    "--to",
    "layout",
    type=click.Choice(["inp", "headed", "table"]),
    help="Default: inp; headed for .txt, and table for .csv.",
)
@options.data_alone
def convert(data: Path, output: Path | None, out: Path | None, layout: str | None, **flags: Any) -> None:
    """Write any data file as .inp or HEADED that E-SURGE reads, or as a table with the ids.

    Known-fate, nest, Barker, Burnham and Brownie data keep MARK's form. Without OUTPUT, the result is printed.
    """
    from esurge_py.api import converting
    from esurge_py.api.inputs import read

    reporter, output = console.reporter(), output or out
    reading = options.build(ReadOptions, flags)
    text = converting.convert(read(data, reading, reporter), output, layout, reporter, reading.pattern)
    console.save_or_print(output, text)
