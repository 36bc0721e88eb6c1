"""Study files: writing one, importing one from E-SURGE, and fitting and ranking its models."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from esurge_py.api.inputs import read
from esurge_py.api.options import ReadOptions, SelectOptions
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import FitError
from esurge_py.base.files import write_new
from esurge_py.base.locks import locked
from esurge_py.base.processes import cores
from esurge_py.data.options import DataOptions
from esurge_py.selection.batch import Batch, Finished
from esurge_py.selection.conclusions import Selection, conclude, save_selection
from esurge_py.selection.importing import import_study
from esurge_py.selection.pools import open_pool
from esurge_py.selection.store import Store
from esurge_py.selection.study import Study, read_study
from esurge_py.storage.study_writing import starter_study

Teller = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Selected:
    selection: Selection
    folder: Path
    paths: list[Path]


def select(path: Path, run: SelectOptions, reporter: Reporter, on_fit: Teller | None = None) -> Selected:
    """`on_fit` gets a line for each model that is fitted anew."""
    overrides = {"c_hat": run.c_hat, "starts": run.starts, "seed": run.seed}
    out = path.with_name(f"{path.stem}-results") if run.out is None else Path(run.out)
    study = read_study(path, overrides, out / "fits")
    reporter.tell(study.notes)
    # A second run on the folder waits here, and then finds the first one's fits.
    with locked(out / "fits"):
        store = Store(out, study, run.xls or study.xls)
        try:
            results = _fit_all(study, store, run, reporter, on_fit)
        finally:
            reporter.tell(dict.fromkeys(store.notes))
        selection = conclude(study, results, store)
        paths, notes = save_selection(selection, out, store, run.plots)
    reporter.tell([*selection.notes, *notes])
    return Selected(selection, out, [*paths, out / "models"])


def _fit_all(
    study: Study, store: Store, run: SelectOptions, reporter: Reporter, on_fit: Teller | None
) -> list[Finished]:
    total, finished = len(study.models), dict[int, str]()
    advance = reporter.task("Fitting the models")

    def report(index: int, result: Finished) -> None:
        outcome = "failed" if result.error else f"deviance {result.deviance:.3f}"
        is_news, finished[index] = finished.get(index) != outcome, outcome
        advance(len(finished), total)
        if on_fit and is_news and not result.reused:
            on_fit(f"[{len(finished)}/{total}] {study.models[index].name}: {outcome}")

    try:
        with open_pool(run.scheduler, run.workers or cores(), total) as pool:
            advance(0, total)
            # The workers are running by now, so matplotlib can load while we wait for them.
            threading.Thread(target=import_module, args=["esurge_py.output.fit_figures"], daemon=True).start()
            return Batch(study, store, pool, report).run()
    except KeyboardInterrupt:
        raise FitError(f"interrupted, with {len(finished)} of {total} models saved. Run it again to go on.") from None


def init(data: Path, study: Path, options: ReadOptions, reporter: Reporter) -> None:
    histories = read(data, options, reporter)
    intervals = histories.intervals if options.intervals else ()
    write_new(study, starter_study(histories, data, study, str(options.pattern or ""), intervals))


def import_(files: Sequence[Path], study: Path, data: Path | None, options: DataOptions, reporter: Reporter) -> None:
    reporter.tell(import_study(files, study, data, options))
