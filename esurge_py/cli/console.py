"""Results go to standard output; notes, warnings and progress to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from esurge_py.base.errors import Note


def tell(notes: Iterable[Note | str]) -> None:
    for note in notes:
        click.secho(str(note), err=True, fg="yellow" if getattr(note, "warning", False) else None)


def warn(verdicts: Iterable[Any]) -> None:
    tell(Note(verdict.message, warning=True) for verdict in verdicts if verdict.flag)


def show(as_json: bool, document: Callable[[], Any], text: Callable[[], str]) -> None:
    click.echo(json.dumps(document(), allow_nan=False) if as_json else text())


def saved(paths: Iterable[Path]) -> None:
    tell([f"Saved {', '.join(map(str, paths))}"])


def is_interactive() -> bool:
    # Not sys.stderr, which 'replicate' diverts while it runs other commands.
    return bool(sys.__stderr__ and sys.__stderr__.isatty())


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). The bar is drawn on a terminal only, and then cleared."""
    if not is_interactive():
        yield lambda done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.SpinnerColumn(), description, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn())
    with bars.Progress(
        *columns, console=Console(file=sys.__stderr__), transient=True, redirect_stdout=False, redirect_stderr=False
    ) as display:
        task = display.add_task(description, total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)
