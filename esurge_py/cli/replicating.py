"""The replicate command."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from esurge_py.api.options import Watcher
from esurge_py.base.errors import shorten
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
def replicate(
    name: str, out: Path | None, data: tuple[Path, ...], seed: int, full: bool, reduced: bool, as_json: bool
) -> None:
    """Replicate a published study on simulated data, or on yours.

    It writes a folder with the pattern, study files, data and an explanation, runs ordinary commands in it, and
    reports the paper's kinds of tables and figures.
    """
    from esurge_py.api.arguments import naming_flags
    from esurge_py.replication import report
    from esurge_py.replication.session import Session, Size

    if full and reduced:
        raise click.UsageError("Give --full or --reduced, not both.")
    size: Size = "full" if full else "reduced" if reduced else "default"
    with naming_flags():
        found = report.replicate(Session(name, out or Path(name), data, seed, size, _announced))
    paths = found.save()
    console.show(as_json, found.document, found.text)
    console.saved(paths)


@contextmanager
def _announced(command: str) -> Iterator[Watcher]:
    console.tell(f"$ {shorten(command, 110)}")
    with console.working() as reporter:
        yield lambda task, done, total: reporter.task(task)(done, total)
