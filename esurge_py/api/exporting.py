"""Exporting a model as plain E-SURGE input. Nothing is written until the files have given the model's deviance."""

from dataclasses import replace
from math import isclose, prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from esurge_py.api.fitted import Fitted
from esurge_py.api.inputs import design_of_entry, is_study, name_of, read_and_design, refuse_given
from esurge_py.api.options import ExportOptions
from esurge_py.api.reporter import Reporter
from esurge_py.base.arrays import Array
from esurge_py.base.errors import FitError, InputError, Note, plural
from esurge_py.base.files import check_new, write_new
from esurge_py.data.dismissible import DOUBTS
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.data.options import DataOptions
from esurge_py.design.esurge_sentences import plain_betas, plain_sentences
from esurge_py.design.model import Design, esurge_order
from esurge_py.families.options import ModelOptions
from esurge_py.fitting.fit import prepare
from esurge_py.language.statement import LINKS
from esurge_py.likelihood.objective import Likelihood
from esurge_py.output import export_guide as guide
from esurge_py.output.export import STUDY, Export, export_files
from esurge_py.selection.entries import one_model
from esurge_py.selection.study import read_study


def export(source: Any, options: ExportOptions, reporter: Reporter) -> Export:
    """`source` is a `Fitted`, data, or a study file, from which `options.name` picks the model."""
    if isinstance(source, Fitted):
        refuse_given(options, [DataOptions, ModelOptions], "A FIT brings its own model. To change it, give its data.")
        return from_fit(source, options.name or source.name, reporter)
    if is_study(source):
        refuse_given(options, [DataOptions, ModelOptions], "A STUDY brings its own data and model. Edit it instead.")
        # The whole study is read, since all its models share the groups that any of them needs.
        name, study = one_model(Path(source), options.name).name, read_study(Path(source))
        model = next(model for model in study.models if model.name == name)
        reporter.tell(model.notes)
        return _exported(name, model.design(), model.data, reporter, study.c_hat)
    data, design = read_and_design(source, options, reporter)
    return _exported(options.name or name_of(source), design, data, reporter)


def from_fit(fitted: Fitted, name: str, reporter: Reporter) -> Export:
    reporter.tell(fitted.cautions())
    return _exported(name, fitted.fit.design, fitted.fit.data, reporter, fitted.fit.settings.c_hat, fitted)


def write(exported: Export, folder: Path) -> list[Path]:
    """All the files or, if one would replace another, none."""
    files = {folder / name: text.encode() for name, text in exported.files.items()}
    for path, content in files.items():
        check_new(path, content)
    for path, content in files.items():
        write_new(path, content)
    return list(files)


def _exported(
    name: str, design: Design, original: Histories, reporter: Reporter, c_hat: float = 1.0, fitted: Fitted | None = None
) -> Export:
    if len(design.effect_betas) or design.effects.column is not None:
        raise InputError(
            "E-SURGE has no smooths, and no random effects of time or of a column of the data, so this model cannot be "
            "written for it. Export it with fixed effects, as in t for random(t); or give the column to --group-by."
        )
    if reason := guide.why_no_export(design, original):
        raise InputError(f"this model cannot be exported: {reason}.")
    prepare(design, original, "numpy")  # Refuses impossible histories, and blanks where a covariate is needed.
    values = fitted.fit.beta_values if fitted else _initial_values(design, original)
    plain, betas = plain_sentences(design, original), plain_betas(design, values)
    trial = _trial_betas(design, original)
    wanted = _deviance(_with_default_links(design), original, trial)
    deviance = _deviance(design, original, values)
    for data in _writable(original, design):
        export = export_files(name, design, data, plain, betas, c_hat).with_study()
        data_again, design_again = _read_back(export)
        checks = [(_with_default_links(design_again), trial, wanted), (design_again, values, deviance)]
        if np.isfinite(wanted) and all(
            _agrees(again, data_again, design, at, expected) for again, at, expected in checks
        ):
            break
    else:
        raise FitError(
            "in E-SURGE's words this model would not give the same deviance, so nothing was written. Simplify its "
            "sentences or fixed values; a fit from an earlier version may need to be stated anew."
        )
    export = _without_new_doubts(export, original, data_again)
    beyond = list(guide.beyond_esurge(design, data))
    reporter.tell(Note(text, warning=True) for text in beyond)
    doubts = fitted.cautions() if fitted else [note for note in design.notes_with(original) if note.warning]
    cautions = [*beyond, *guide.own_readings(design, data, plain), *map(str, doubts)]
    if fewer := len(design.free) - len(design_again.free):
        cautions.append(
            f"These files have {plural(fewer, 'redundant beta')} fewer than the original, and the same rank."
        )
    expected = guide.expected_deviance(deviance, fitted is not None)
    readme = guide.readme(export, design, data, plain, expected, cautions)
    files = {guide.README: readme, **export.files}
    return replace(export, files=files, deviance=deviance if np.isfinite(deviance) else None, beyond_esurge=beyond)


def _initial_values(design: Design, data: Histories) -> Array:
    """E-SURGE could not leave an SD of 0, which is a stationary point."""
    values, deviations = design.start, design.beta_blocks(data).deviations
    given = values[deviations.places]
    values[deviations.places] = np.where(given == 0, deviations.start(), given)
    return values


def _writable(data: Histories, design: Design) -> list[Histories]:
    """E-SURGE has no '.', so a 0 is tried in its place first. That does for a lead-in, and before first capture."""
    if not design.spec.counts_unseen:
        data = data.take(np.flatnonzero(data.last >= 0))
    dots = data.events == UNOBSERVED
    return [replace(data, events=np.where(dots, 0, data.events)), data] if dots.any() else [data]


def _read_back(export: Export) -> tuple[Histories, Design]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in export.files.items():
            (folder / name).write_bytes(text.encode())
        try:
            return design_of_entry(one_model(folder / STUDY, None), folder)
        except InputError as error:
            cause = str(error).replace(scratch, "export")
            raise FitError(f"in E-SURGE's words this model cannot be read, so nothing was written: {cause}") from None


def _agrees(again: Design, data: Histories, original: Design, values: Array, deviance: float) -> bool:
    """Whether the model that was read back has the original's free betas, and its deviance at these values of them."""
    betas = plain_betas(original, values)
    if [beta.fixed for beta in betas] != [beta.fixed for beta in again.betas]:
        return False
    free = np.array([betas[index].value for index in esurge_order(betas) if not betas[index].fixed])
    return isclose(_deviance(again, data, free), deviance, rel_tol=1e-10, abs_tol=1e-8)


def _deviance(design: Design, data: Histories, betas: Array) -> float:
    return Likelihood(design, data, "numpy").at(betas).deviance


def _with_default_links(design: Design) -> Design:
    """Under these, any betas give probabilities."""
    return replace(design, steps=tuple(replace(step, link=LINKS[0]) for step in design.steps))


def _trial_betas(design: Design, data: Histories) -> Array:
    """All different and none 0, so that a beta in the wrong cell shows. A slope is small if its covariate is large."""
    largest = np.nan_to_num(abs(data.covariates)).max(axis=0)
    sizes = np.array([prod(largest[k] for k in product if k < len(largest)) for product in design.multipliers])
    scale = np.ones(len(design.betas))
    for step in design.steps:
        np.maximum.at(scale, step.terms.beta, abs(step.terms.value) * sizes[step.terms.multiplier])
    rng, count = np.random.default_rng(0), len(design.free)
    return rng.uniform(0.2, 0.7, count) * rng.choice([-1, 1], count) / scale[design.free]


def _without_new_doubts(export: Export, original: Histories, again: Histories) -> Export:
    """A warning about the data that was dismissed, or that only their new layout raises, is dismissed in the export."""
    new = {note.flag for note in again.notes} - {note.flag for note in original.notes}
    if dismissed := [name for name, flag in DOUBTS.items() if flag in new]:
        return replace(export, keys=export.keys | {"dismiss": dismissed}).with_study()
    return export
