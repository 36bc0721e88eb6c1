"""Fitting one model, from its statement or from a stored result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from esurge_py.api.fitted import Fitted
from esurge_py.api.inputs import name_of, read_and_design
from esurge_py.api.options import FitOptions
from esurge_py.api.reporter import Reporter
from esurge_py.base.arrays import Array
from esurge_py.base.options import part
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.design.model import Design
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings


def fit(source: Any, options: FitOptions, reporter: Reporter) -> Fitted:
    data, design = read_and_design(source, options, reporter)
    return _fit(design, data, part(options, RunSettings), None, options.name or name_of(source), reporter)


def rerun(
    path: Path, data: Path | None, options: FitOptions, c_hat: float | None, nodes: int | None, reporter: Reporter
) -> Fitted:
    """Of the model's options, only the covariates and intervals count. None keeps the stored c-hat and nodes."""
    from esurge_py.storage.rebuilding import rebuild

    rebuilt = rebuild(path, data, part(options, DataOptions), options, nodes)
    reporter.tell(rebuilt.design.notes_with(rebuilt.data))
    settings = replace(part(options, RunSettings), c_hat=c_hat or rebuilt.c_hat)
    return _fit(rebuilt.design, rebuilt.data, settings, rebuilt.betas, options.name or path.stem, reporter)


def _fit(
    design: Design, data: Histories, settings: RunSettings, initial: Array | None, name: str, reporter: Reporter
) -> Fitted:
    starts, assessing = reporter.task("Fitting from each start"), reporter.task("Finding the rank and intervals")
    fitted = Fitted(fit_design(design, data, settings, initial, None, starts, lambda: assessing(0, 1)), name)
    assessing(1, 1)
    reporter.tell(fitted.output.notes)
    return fitted
