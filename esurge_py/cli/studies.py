"""Commands for sets of models: init, select and import."""

from __future__ import annotations

import threading
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from esurge_py.cli import console, options
from esurge_py.cli.options import FOLDER, PATH

if TYPE_CHECKING:
    from esurge_py.selection.results import Selection

_new_study = click.option("--out", type=PATH, default=Path("study.toml"), metavar="FILE", help="Default: study.toml.")


def _study_file(out: Path) -> Path:
    return out if out.suffix else out / "study.toml"


@click.command()
@click.argument("data", type=PATH)
@options.data
@_new_study
def init(data: Path, out: Path, **flags: Any) -> None:
    """Write a commented study file to start from."""
    from esurge_py.base.files import write_new
    from esurge_py.storage.study_writing import starter_study

    study = _study_file(out)
    write_new(study, starter_study(options.read_histories(data, flags), data, study))
    console.tell([f"Saved {study}. Edit it, then run: esurge select {study}"])


@click.command("import")
@click.argument("files", type=PATH, nargs=-1, required=True)
@click.option("--data", type=PATH, metavar="FILE", help="The data. Default: the recorded file, if it is nearby.")
@options.data
@_new_study
def import_(files: tuple[Path, ...], data: Path | None, out: Path, **flags: Any) -> None:
    """Turn E-SURGE's .mod, .def, .out or .xls files into a study file.

    FILES may also be the folder that holds them.
    """
    from esurge_py.data.options import DataOptions
    from esurge_py.selection.importing import import_study

    study = _study_file(out)
    console.tell(import_study(files, study, data, options.build(DataOptions, flags)))
    console.tell([f"Saved {study}. Now run: esurge select {study}"])


@click.command()
@click.argument("study", type=PATH)
@click.option("--out", type=FOLDER, metavar="DIR", help="Default: STUDY-results, beside the study file.")
@options.c_hat
@click.option("--starts", type=int, metavar="N", help="Starts for each model, in place of the study file's.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="In place of the study file's.")
@options.workers
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead of this machine's cores.")
@options.plots
@options.as_json
def select(study: Path, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Fit and rank the models of a study file.

    Each result is saved as it finishes. Running again fits only what is new or changed.
    """
    from esurge_py.base.errors import FitError, plural

    selection = run_study(study, out or study.with_name(f"{study.stem}-results"), flags)
    console.show(as_json, selection.document, selection.text)
    if unusable := len(selection.failed) + sum("not converged" in row["health"] for row in selection.ranking.rows):
        raise FitError(f"{plural(unusable, 'model')} failed or did not converge: see the warnings above.")


def run_study(path: Path, out: Path, flags: options.Flags) -> Selection:
    from esurge_py.base.errors import FitError, plural
    from esurge_py.base.processes import cores
    from esurge_py.selection.batch import Batch, Finished
    from esurge_py.selection.pools import open_pool
    from esurge_py.selection.results import conclude, save_selection
    from esurge_py.selection.store import Store
    from esurge_py.selection.study import read_study

    study = read_study(path, {key: flags.get(key) for key in ("c_hat", "starts", "seed")}, out / "fits")
    console.tell(study.notes)
    store, total, finished = Store(out, study), len(study.models), dict[int, str]()

    def report(index: int, result: Finished) -> None:
        outcome = "failed" if result.error else f"deviance {result.deviance:.3f}"
        is_news, finished[index] = finished.get(index) != outcome, outcome
        advance(len(finished), total)
        if is_news and not (console.is_interactive() or result.reused):
            console.tell([f"[{len(finished)}/{total}] {study.models[index].name}: {outcome}"])

    try:
        with (
            open_pool(flags.get("scheduler"), flags.get("workers") or cores(), total) as pool,
            console.progress("Fitting the models") as advance,
        ):
            advance(0, total)
            # The workers are running by now, so matplotlib can load while we wait for them.
            threading.Thread(target=import_module, args=["esurge_py.output.html"], daemon=True).start()
            results = Batch(study, store, pool, report).run()
    except KeyboardInterrupt:
        raise FitError(f"interrupted, with {len(finished)} of {total} models saved. Run it again to go on.") from None
    selection = conclude(study, results, store)
    reused = sum(result.reused for result in results)
    console.tell(
        [*selection.notes, f"{plural(total - reused - len(selection.failed), 'model')} fitted, {reused} reused."]
    )
    console.saved([*save_selection(selection, out, store, flags.get("plots", ())), out / "models"])
    return selection
