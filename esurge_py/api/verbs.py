"""The public functions. Their keywords are the commands' flags, with underscores; a repeated flag is a list.

They print nothing. `progress`, if given, is called with the name of a task, the work done and the work in all.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from esurge_py.api import fitting, goodness, inputs, simulating
from esurge_py.api.arguments import as_path, in_python, python_errors, takes
from esurge_py.api.fitted import Fitted, opened
from esurge_py.api.options import FitOptions, GofOptions, ReadOptions, SampleOptions, SelectOptions, SimulateOptions
from esurge_py.api.reporter import Reporter
from esurge_py.api.results import Posterior, Result, wrapped
from esurge_py.api.summaries import Data, GoodnessOfFit, Ranking
from esurge_py.base.errors import Note
from esurge_py.base.options import File

DataLike: TypeAlias = File | Data | pd.DataFrame | np.ndarray | Sequence[str] | Sequence[Sequence[float]]


def _unwrapped(source: object) -> Any:
    if isinstance(source, Result | Posterior):
        return source._fitted
    return source._histories if isinstance(source, Data) else source


@takes(ReadOptions)
def read(options: ReadOptions, reporter: Reporter, data: DataLike) -> Data:
    """Read capture histories from a file, a DataFrame or an array.

    A DataFrame is read as the CSV file that it would be saved as. An array is animals by occasions, with NaN where an
    animal could not be observed; or it holds each history as a text.
    """
    return Data(inputs.read(_unwrapped(data), options, reporter), reporter)


@takes(FitOptions)
def fit(options: FitOptions, reporter: Reporter, data: DataLike) -> Result:
    """Fit one model by maximum likelihood, to anything that `read` takes. Nothing is saved until you ask.

    Bad input raises `InputError`. Warnings on the data and the model, and a failure to converge, are Python warnings
    as well as lines of the result's `health`.
    """
    fitted = fitting.fit(_unwrapped(data), replace(options, name=options.name or "model"), reporter)
    doubts = [note.text for note in reporter.notes if note.warning]
    if fitted.fit.starts and not fitted.fit.converged:
        doubts.append(fitted.output.verdicts[0].message)
    for text in doubts:
        warnings.warn(in_python(text), stacklevel=3)
    return Result(fitted, reporter)


@python_errors()
def load(path: File) -> Result | Posterior:
    """Reload a fit or a posterior from its .json file, without fitting it again."""
    return wrapped(Fitted.load(as_path("path", path)), Reporter())


@takes(GofOptions)
def gof(options: GofOptions, reporter: Reporter, data: DataLike | Result | Posterior) -> GoodnessOfFit:
    """Test goodness of fit: U-CARE's tests for data; for a result also, or instead, simulation from it."""
    return GoodnessOfFit(goodness.gof(opened(_unwrapped(data)), options, reporter), reporter)


@takes(SelectOptions)
def select(options: SelectOptions, reporter: Reporter, study: File) -> Ranking:
    """Fit and rank the models of the .toml file `study`. Each is saved in `out` as it finishes, and is fitted once."""
    from esurge_py.api import selecting

    return Ranking(selecting.select(as_path("study", study), options, reporter), reporter)


@takes(SampleOptions)
def sample(options: SampleOptions, reporter: Reporter, data: DataLike) -> Posterior:
    """Sample a model's posterior with NUTS. `data` may also be a study file, from which `name` picks the model."""
    from esurge_py.api import sampling

    fitted = sampling.sample(_unwrapped(data), options, reporter)
    sampling.check(fitted, options, reporter)
    reporter.tell(Note(text) for section in fitted.output.analyses.values() for text in section.paragraphs)
    return Posterior(fitted, reporter)


@takes(SimulateOptions)
def simulate(options: SimulateOptions, reporter: Reporter, data: DataLike | Result | None = None) -> Data:
    """Simulate histories from a result; or from a model's `init` and `fix` values, with `releases` or those of data."""
    found = simulating.simulate(opened(_unwrapped(data)), options, reporter)
    return Data(found.data, reporter, found.origin)
