"""The export command."""

from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import ExportOptions, Naming
from esurge_py.base.shell import command_line
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH


@click.command(cls=options.Sectioned)
@click.argument("source", metavar="FIT|STUDY|DATA", type=PATH)
@options.data
@options.model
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
    arguments = exported.export.fit_arguments(out)
    document = {
        "files": [str(path) for path in paths],
        "fit_arguments": arguments,
        "deviance": exported.deviance,
        "beyond_esurge": exported.beyond_esurge,
    }
    command = ["fit", *arguments] if arguments else ["select", out / exporting.STUDY]
    console.show(as_json, lambda: document, lambda: f"esurge {command_line(command)}")
