"""Sampling a model's posterior."""

from pathlib import Path
from typing import Any

from esurge_py.api.fitted import Fitted
from esurge_py.api.goodness import predictive_checks
from esurge_py.api.inputs import design_of_entry, is_study, name_of, read_and_design, refuse_given
from esurge_py.api.options import Checking, SampleOptions
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import Note
from esurge_py.base.options import part
from esurge_py.base.processes import cores
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.design.model import Design
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import family_of
from esurge_py.sampling.chains import library, run_chains
from esurge_py.sampling.posterior import Sampled
from esurge_py.sampling.settings import SampleSettings
from esurge_py.selection.entries import one_model


def sample(source: Any, options: SampleOptions, reporter: Reporter) -> Fitted:
    """`source` is data, or a study file, from which `options.name` picks the model."""
    library("h5netcdf")
    if is_study(source):
        name, data, design = _from_study(Path(source), options, reporter)
    else:
        name = options.name or f"{name_of(source)}-posterior"
        data, design = read_and_design(source, options, reporter)
    settings, workers = part(options, SampleSettings), part(options, Checking).workers or cores()
    draws = run_chains(design, data, settings, workers, reporter.task("Sampling"))
    fitted = Fitted(Sampled(design, data, settings, draws), name)
    reporter.tell(fitted.output.notes)
    return fitted


def check(fitted: Fitted, options: SampleOptions, reporter: Reporter) -> None:
    """Add the posterior predictive checks, unless none are wanted."""
    if (count := part(options, Checking).checks) and not family_of(fitted.model.design.spec).why_no_bootstrap:
        predictive_checks(fitted, count, part(options, SampleSettings).seed, reporter)


def _from_study(path: Path, options: SampleOptions, reporter: Reporter) -> tuple[str, Histories, Design]:
    remedy = "A STUDY brings its own data and model. Edit the study file instead."
    refuse_given(options, [DataOptions, ModelOptions], remedy)
    entry = one_model(path, options.name)
    if entry.c_hat != 1:
        reporter.tell([Note("the study's c_hat does not widen a posterior.", warning=True)])
    data, design = design_of_entry(entry, path.parent)
    reporter.tell(design.notes_with(data))
    return entry.name, data, design
