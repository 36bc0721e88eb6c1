"""The Python API: `esurge fit` as a function."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from esurge_py.design.compiler import compile_design
from esurge_py.families.options import ModelOptions
from esurge_py.families.request import resolve
from esurge_py.fitting import views
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings
from esurge_py.output.save import save_fit
from esurge_py.output.text_report import summary
from esurge_py.storage.fits import load_fit

File = str | os.PathLike[str]
Words = str | Sequence[str]


class Result:
    """A fitted model, as `fit` and `load` return it. Printing it gives the command line's summary."""

    def __init__(self, _fit: Fit) -> None:
        self._fit = _fit
        self.deviance: float = _fit.deviance
        self.rank: int = _fit.rank
        self.qaic: float = _fit.qaic
        self.qaicc: float | None = _fit.qaicc
        self.c_hat: float = _fit.settings.c_hat
        self.converged: bool = _fit.converged

    def __repr__(self) -> str:
        return summary(self._fit)

    @property
    def estimates(self) -> pd.DataFrame:
        """The reduced set of parameters."""
        return pd.DataFrame(views.estimates(self._fit))

    @property
    def parameters(self) -> pd.DataFrame:
        """Every parameter, in E-SURGE's order."""
        return pd.DataFrame(views.with_names(self._fit.table(np.arange(len(self._fit.parameters))), self._fit.design))

    @property
    def betas(self) -> pd.DataFrame:
        return pd.DataFrame(views.betas(self._fit))

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the betas."""
        keys = [beta.key for beta in self._fit.design.free_betas]
        return pd.DataFrame(self._fit.covariance, index=keys, columns=keys, copy=True)

    @property
    def health(self) -> pd.DataFrame:
        return pd.DataFrame(views.verdicts(self._fit))

    def save(self, folder: File, name: str = "model") -> list[Path]:
        """Write the files that `esurge fit` writes, and return their paths."""
        paths, notes = save_fit(self._fit, Path(folder), name)
        for note in notes:
            warnings.warn(note.text, stacklevel=2)
        return paths


def _words(words: Words) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(words)


def _path(file: File | None) -> str | None:
    return None if file is None else os.fspath(file)


def fit(
    data: File,
    *,
    groups: int | None = None,
    group_by: Words = (),
    occasions: int | None = None,
    live_dead: bool = False,
    sheet: str | None = None,
    lead_in: bool = False,
    data_format: str | None = None,
    encoding: str | None = None,
    dismiss: Words = (),
    pattern: File | None = None,
    definition: File | None = None,
    shortcut_file: File | None = None,
    initial: Words = (),
    transition: Words = (),
    event: Words = (),
    shortcuts: Mapping[str, str] | None = None,
    fix: Words = (),
    fix_beta: Words = (),
    init: Words = (),
    init_beta: Words = (),
    ivfv: File | None = None,
    link: Words = (),
    covariates: File | None = None,
    age_classes: int | None = None,
    intervals: str | Sequence[float] = (),
    interval_step: int | None = None,
    conditioning: str | None = None,
    abundance: bool = False,
    nodes: int = 29,
    c_hat: float = 1.0,
    starts: int | None = None,
    seed: int = 1,
    evaluate: bool = False,
    workers: int | None = None,
) -> Result:
    """Fit one model. The arguments are the flags of `esurge fit`; a repeated flag is a list.

    Raises `InputError` for bad input. What the command line warns of, and a failure to converge, become
    Python warnings.
    """
    reading = DataOptions(
        groups=groups,
        group_by=_words(group_by),
        occasions=occasions,
        live_dead=live_dead,
        sheet=sheet,
        lead_in=lead_in,
        data_format=data_format,
        encoding=encoding,
        dismiss=_words(dismiss),
    )
    histories = read_data(Path(data), reading)
    request = ModelOptions(
        pattern=_path(pattern),
        definition=_path(definition),
        shortcut_file=_path(shortcut_file),
        initial=_words(initial),
        transition=_words(transition),
        event=_words(event),
        shortcuts=dict(shortcuts or {}),
        fix=_words(fix),
        fix_beta=_words(fix_beta),
        init=_words(init),
        init_beta=_words(init_beta),
        ivfv=_path(ivfv),
        link=_words(link),
        covariates=_path(covariates),
        age_classes=age_classes,
        intervals=intervals,
        interval_step=interval_step,
        conditioning=conditioning,
        abundance=abundance,
        nodes=nodes,
    )
    design = compile_design(resolve(request, histories), histories)
    result = fit_design(
        design, histories, RunSettings(starts=starts, seed=seed, evaluate=evaluate, c_hat=c_hat, workers=workers)
    )
    for note in views.notes(result.design, result.data):
        if note.warning:
            warnings.warn(note.text, stacklevel=2)
    if not (result.converged or evaluate):
        warnings.warn(health(result)[0].message, stacklevel=2)
    return Result(result)


def load(path: File) -> Result:
    """Reload a fit from its .json file, without refitting."""
    return Result(load_fit(Path(path)))
