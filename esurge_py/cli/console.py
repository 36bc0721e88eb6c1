"""Results go to standard output; notes, warnings and progress to standard error."""

import errno
import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import Watcher
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import Note
from esurge_py.base.files import write_new

_SECONDS_BETWEEN_LINES = 20


def _echo(text: str, err: bool = False, colour: str | None = None) -> None:
    """Once the reader of a pipe has gone, as `head` does, the rest is dropped and the work goes on."""
    try:
        click.echo(click.style(text, fg=colour) if colour else text, err=err)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
            raise
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())


def tell(note: Note | str) -> None:
    _echo(str(note), True, "yellow" if getattr(note, "warning", False) else None)


def show(as_json: bool, document: Callable[[], Any], text: Callable[[], str]) -> None:
    _echo(json.dumps(document(), allow_nan=False) if as_json else text())


def saved(paths: Sequence[Path]) -> None:
    if paths:
        tell(f"Saved {', '.join(map(str, paths))}")


def save_or_print(path: Path | None, text: str) -> None:
    if path:
        write_new(path, text)
        saved([path])
    else:
        click.echo(text, nl=False)


def is_interactive() -> bool:
    return sys.stderr.isatty()


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


_TELLER = _Teller()


def hear_the_log() -> None:
    """The lower layers log what happens on the side, such as the compiling of the kernel."""
    logging.getLogger("esurge_py").addHandler(_TELLER)
    logging.getLogger("esurge_py").setLevel(logging.INFO)


def reporter() -> Reporter:
    return Reporter(listener=tell)


def occasional_lines(say: Callable[[str], None]) -> Watcher:
    last = time.monotonic()

    def advance(name: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{name}: {done:,} of {total:,} done.")

    return advance


@contextmanager
def working() -> Iterator[Reporter]:
    """A reporter that also draws a bar for each task, and clears it afterwards. A log gets a line now and then."""
    if not is_interactive():
        yield Reporter(occasional_lines(tell), tell)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.MofNCompleteColumn())
    display = bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True), transient=True)
    tasks: dict[str, bars.TaskID] = {}

    def advance(name: str, done: int, total: int) -> None:
        # The bar's thread starts late, since a batch forks its workers only while there is no other.
        if name not in tasks:
            tasks[name] = display.add_task(name)
            display.start()
        display.update(tasks[name], completed=done, total=total)

    def listen(note: Note) -> None:
        display.console.print(
            str(note), style="yellow" if note.warning else "", markup=False, highlight=False, soft_wrap=True
        )

    try:
        yield Reporter(advance, listen)
    finally:
        if tasks:
            display.stop()
