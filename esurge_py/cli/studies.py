"""Commands for sets of models: init, select and import."""

from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import ReadOptions, SelectOptions
from esurge_py.base.errors import FitError, plural
from esurge_py.base.shell import quoted
from esurge_py.cli import console, options
from esurge_py.cli.options import PATH
from esurge_py.data.options import DataOptions

_new_study = click.option("--out", type=PATH, default=Path("study.toml"), metavar="FILE", help="Default: study.toml.")


def _study_file(out: Path) -> Path:
    return out if out.suffix else out / "study.toml"


@click.command(cls=options.Sectioned)
@click.argument("data", type=PATH)
@options.data_alone
@_new_study
def init(data: Path, out: Path, **flags: Any) -> None:
    """Write a commented study file to start from."""
    from esurge_py.api import selecting

    study = _study_file(out)
    selecting.init(data, study, options.build(ReadOptions, flags), console.reporter())
    console.tell(f"Saved {study}. Edit it, then run: esurge select {quoted(study)}")


@click.command("import", cls=options.Sectioned)
@click.argument("files", type=PATH, nargs=-1, required=True)
@click.option("--data", type=PATH, metavar="FILE", help="The data. Default: the recorded file, if it is nearby.")
@options.data
@_new_study
def import_(files: tuple[Path, ...], data: Path | None, out: Path, **flags: Any) -> None:
    """Turn E-SURGE's .mod, .def, .out or .xls files into a study file.

    FILES may also be the folder that holds them.
    """
    from esurge_py.api import selecting

    study = _study_file(out)
    selecting.import_(files, study, data, options.build(DataOptions, flags), console.reporter())
    console.tell(f"Saved {study}. Now run: esurge select {quoted(study)}")


@click.command()
@click.argument("study", type=PATH)
@options.together("Options", *options.flags_of(SelectOptions))
@options.as_json
def select(study: Path, as_json: bool, **flags: Any) -> None:
    """Fit and rank the models of a study file.

    Each result is saved as it finishes. Running again fits only what is new or changed.
    """
    from esurge_py.api import selecting

    with console.working() as reporter:
        on_fit = None if console.is_interactive() else console.tell
        selected = selecting.select(study, options.build(SelectOptions, flags), reporter, on_fit)
    selection = selected.selection
    console.tell(
        f"{plural(len(selection.ranking.rows) - selection.reused, 'model')} fitted, {selection.reused} reused."
    )
    console.saved(selected.paths)
    console.show(as_json, selection.document, selection.text)
    if unusable := len(selection.failed) + len(selection.stuck):
        raise FitError(f"{plural(unusable, 'model')} failed or did not converge: see the warnings above.")
