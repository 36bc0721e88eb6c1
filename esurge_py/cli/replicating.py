"""The replicate command."""

from pathlib import Path

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import FOLDER, PATH

STUDIES = ("stork", "flamingo", "gull", "shag", "great-tit")


@click.command()
@click.argument("name", type=click.Choice(STUDIES))
@click.option("--out", type=FOLDER, metavar="DIR", help="The new study folder. Default: NAME.")
@click.option(
    "--data",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="Real data in place of the simulated. Give it twice where the study has a second data set.",
)
@click.option("--seed", type=click.IntRange(0), default=1, metavar="N", help="Random seed. Default: 1.")
@click.option("--full", is_flag=True, help="For shag: the paper's 10 chains of 1,000 + 1,500, not a quick run.")
@click.option("--reduced", is_flag=True, help="Fewer animals, starts and draws, for a first look.")
@options.as_json
@click.pass_context
def replicate(
    context: click.Context,
    name: str,
    out: Path | None,
    data: tuple[Path, ...],
    seed: int,
    full: bool,
    reduced: bool,
    as_json: bool,
) -> None:
    """Replicate a published study on simulated data, or on yours.

    It writes a folder with the pattern, study files, data and an explanation, runs ordinary commands in it, and
    reports the paper's kinds of tables and figures.
    """
    from importlib import import_module

    from esurge_py.replication.session import Session

    if full and reduced:
        raise click.UsageError("Give --full or --reduced, not both.")
    session = Session(
        name,
        out or Path(name),
        data,
        seed,
        "full" if full else "reduced" if reduced else "",
        context.find_root().command,
    )
    sections = list(import_module(f"esurge_py.replication.{name.replace('-', '_')}").replicate(session))
    paths = session.save(sections)
    console.show(as_json, lambda: session.document(sections), lambda: session.text(sections))
    console.saved(paths)
