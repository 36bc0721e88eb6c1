"""The command that the R package runs."""

from pathlib import Path

import click

from esurge_py.cli import console
from esurge_py.cli.options import PATH


@click.command()
@click.argument("request", type=PATH)
def call(request: Path) -> None:
    """Answer a request from the R package.

    REQUEST is a JSON file, so that no shell reads the arguments. The answer is written beside it, as answer.json.
    """
    from esurge_py.api.calls.answers import answer

    answer(request, console.occasional_lines(click.echo))
