"""Commands that show data or a model without fitting: inspect, design and template."""

from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import DesignOptions, ReadOptions
from esurge_py.base.files import write_text
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@options.data_alone
@options.as_json
def inspect(data: Path, as_json: bool, **flags: Any) -> None:
    """Show how a data file is read: groups, codes, releases, m-array."""
    from esurge_py.api.inputs import read
    from esurge_py.output.listings import data_document, data_text

    histories = read(data, options.build(ReadOptions, flags), console.reporter())
    console.show(as_json, lambda: data_document(histories), lambda: data_text(histories))


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@options.data_and_model
@click.option("--write-ivfv", type=PATH, metavar="FILE", help="Also write the values as an IVFV file, to edit.")
@options.as_json
def design(data: Path, write_ivfv: Path | None, as_json: bool, **flags: Any) -> None:
    """List a model's betas and the cells that they drive."""
    from esurge_py.api.inputs import read_and_design
    from esurge_py.output.export import ivfv_text
    from esurge_py.output.listings import design_document, design_text

    compiled = read_and_design(data, options.build(DesignOptions, flags), console.reporter())[1]
    console.show(as_json, lambda: design_document(compiled), lambda: design_text(compiled))
    if write_ivfv:
        write_text(write_ivfv, ivfv_text(compiled.betas))
        console.saved([write_ivfv])


@click.command()
@click.argument("name", required=False)
@click.option("--out", type=PATH, metavar="FILE", help="Write the pattern to this new file instead of printing it.")
def template(name: str | None, out: Path | None) -> None:
    """List the built-in patterns, or print one as a .pat file to edit.

    Where a template has a size N, give it as NAME:N, as in multistate:3.
    """
    from esurge_py.api import templates

    if name is None:
        click.echo(templates.catalogue())
    else:
        text, advice = templates.pattern_file(name)
        console.save_or_print(out, text)
        console.tell(advice)
