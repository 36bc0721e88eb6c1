"""Rebuilding a model, and finding its data, from a result file of E-SURGE's or ours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, plural
from esurge_py.base.files import find_recorded, read_bytes
from esurge_py.base.spreadsheets import is_workbook, read_sheets
from esurge_py.base.text import decode
from esurge_py.data.groups import with_factors
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from esurge_py.data.visits import without_blank_visits
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import Design
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import TEMPLATES, reading_for, suited
from esurge_py.families.request import with_covariates
from esurge_py.fitting.fit import prepare
from esurge_py.language.arrangement import sessions_of
from esurge_py.language.conditioning import conditioning_named
from esurge_py.language.statement import CONDITIONINGS, ModelSpec
from esurge_py.legacy.reports import SHEETS, is_report, parse_report, parse_workbook
from esurge_py.legacy.stored import StoredModel
from esurge_py.storage.documents import MODEL_SHEET, SavedModel, parse_document, saved_model
from esurge_py.storage.migrations import model_from_format_1

_ESURGE_NODES = 15
_SAME_DEVIANCE = 0.01


@dataclass(frozen=True, eq=False)
class Rebuilt:
    design: Design
    data: Histories
    betas: Array
    c_hat: float


def read_result(path: Path) -> StoredModel | SavedModel:
    content = read_bytes(path, limits.DATA_BYTES)
    if is_workbook(content):
        ours = read_sheets(content, str(path), [MODEL_SHEET]).get(MODEL_SHEET)
        if ours is None:
            return parse_workbook(read_sheets(content, str(path), SHEETS), str(path))
        return saved_model(parse_document("".join(str(row[0])[1:-1] for row in ours[1:] if row), path), path)
    text = decode(content, str(path))
    if text.lstrip().startswith("{"):
        return saved_model(parse_document(text, path), path)
    if not is_report(text):
        raise InputError(f"{path}: no model is recorded here. Give E-SURGE's .out or .xls, or our .xlsx or .json.")
    return parse_report(text, str(path))


def rebuild(
    path: Path, data_path: Path | None, options: DataOptions, model: ModelOptions, nodes: int | None
) -> Rebuilt:
    """Of `model`, only the covariates and intervals count.

    `nodes` replaces the stored order of quadrature, once the stored deviance has been checked at that order.
    """
    stored, intervals = read_result(path), model.intervals
    covariates = Path(str(model.covariates)) if model.covariates else None
    if isinstance(stored, SavedModel):
        data = stored.data
        if data is None or data_path:
            if options == DataOptions():
                options = stored.options.with_files(lambda file, flag: find_recorded(file, data_path or path, flag))
            family = TEMPLATES.get(stored.spec.family)
            file = data_path or find_recorded(stored.data_source, path, "--data")
            data = suited(read_data(file, reading_for(options, family)), family)
        spec, betas = stored.spec, stored.betas
    else:
        data = read_stored_data(stored, data_path or find_recorded(stored.data_file, path, "--data"), options)
        if stored.covariate_file and not covariates:
            covariates = find_recorded(stored.covariate_file, path, "--covariates")
        spec, betas = stored.spec(), np.array(stored.betas)
    if intervals and spec.arrangement.sessions not in ((), sessions_of(intervals)):
        raise InputError(f"{path}: these intervals give other sessions than the model has. Use 'esurge fit'.")
    spec = replace(spec, intervals=intervals or spec.intervals)
    if covariates:
        spec = with_covariates(spec, covariates, data)
    if isinstance(stored, StoredModel):
        design = stored_design(spec, stored, data)
    else:
        data = without_blank_visits(with_factors(data, stored.options.factor), stored.options.require)
        if stored.format == 1:
            design, betas = model_from_format_1(spec, betas, data)
        else:
            design = compile_design(spec, data)
    if len(betas) != len(design.free):
        raise InputError(
            f"{path}: it stores {plural(len(betas), 'beta')}, but its sentences give {len(design.free)} on "
            f"{data.source}. Check that these are the data it was fitted to, and that the file is complete."
        )
    notes = agreement(design, data, betas, stored)
    if nodes:
        design = compile_design(replace(design.spec, nodes=nodes), data)
    return Rebuilt(design.with_notes(notes), data, betas, stored.c_hat)


def read_stored_data(stored: StoredModel, path: Path, options: DataOptions) -> Histories:
    if options.groups is None and not options.group_by:
        options = replace(options, groups=stored.groups)
    try:
        data = read_data(path, options)
    except InputError as error:
        hint = f" ({stored.source} was fitted to {stored.groups} groups: are these its data?)"
        raise InputError(f"{error}{hint if stored.groups and '--groups' in str(error) else ''}") from None
    for things, theirs, ours in (
        ("occasions", stored.occasions, data.occasions),
        ("groups", stored.groups, data.groups),
    ):
        if theirs not in (None, ours):
            raise InputError(f"{stored.source} was fitted to {theirs} {things}, but {path} has {ours}. Check --data.")
    return data


def stored_design(spec: ModelSpec, stored: StoredModel, data: Histories) -> Design:
    """The reading of E-SURGE's file under which its betas give its deviance; failing that, the likeliest one."""
    likely = list(stored.conditionings)
    if (data.last < 0).any():
        likely.sort(key=lambda name: not conditioning_named(name).admits_unseen)
    designs, errors = [], []
    for conditioning in dict.fromkeys((*likely, *CONDITIONINGS)):
        try:
            for design in _readings(replace(spec, conditioning=conditioning), stored, data):
                if _gives_stored_deviance(design, stored, data):
                    return design
                if conditioning in likely:
                    designs.append(design)
        except InputError as error:
            errors.append(error)
    if not designs:
        raise errors[0]
    return designs[0]


def _readings(spec: ModelSpec, stored: StoredModel, data: Histories) -> Iterator[Design]:
    """With each order of quadrature that the run may have used. E-SURGE's workbook does not record it."""
    design = compile_design(_with_fixed_values(spec, stored, data), data)
    if not design.effects.count or stored.deviance is None:
        yield design
        return
    for nodes in [stored.nodes] if stored.nodes else [_ESURGE_NODES, spec.nodes]:
        yield compile_design(replace(design.spec, nodes=nodes), data)


def _with_fixed_values(spec: ModelSpec, stored: StoredModel, data: Histories) -> ModelSpec:
    if not stored.fixed:
        return spec
    design = compile_design(spec, data)
    if max(number for number, _, _ in stored.fixed) > len(design.betas):
        raise InputError(f"{stored.source}: it fixes a beta past the {len(design.betas)} that its sentences give.")
    fix: list[str] = []
    fix_beta: list[str] = []
    for number, value, scale in stored.fixed:
        beta = design.betas[design.order[number - 1]]
        # A report does not give the axis, and a slope or an SD has only the real one.
        settings = fix if scale == "probability" and beta.column.is_plain else fix_beta
        settings.append(f"{beta.key}={value!r}")
    return replace(spec, fix=tuple(fix), fix_beta=tuple(fix_beta))


def _deviance(design: Design, data: Histories, betas: Array) -> float:
    likelihood = prepare(design, data)
    return likelihood.at(likelihood.coordinates(betas)).deviance


def _gives_stored_deviance(design: Design, stored: StoredModel, data: Histories) -> bool:
    if stored.deviance is None or len(stored.betas) != len(design.free):
        return False
    try:
        return abs(_deviance(design, data, np.array(stored.betas)) - stored.deviance) < _SAME_DEVIANCE
    except InputError:  # The data are impossible under this reading.
        return False


def agreement(design: Design, data: Histories, betas: Array, stored: StoredModel | SavedModel) -> list[Note]:
    """Whether the stored betas give the stored deviance."""
    if stored.deviance is None:
        return []
    ours, setting = _deviance(design, data, betas), f"conditioning {design.spec.conditioning}"
    if design.effects.count:
        setting += f", {design.spec.nodes} quadrature nodes"
    if abs(ours - stored.deviance) < _SAME_DEVIANCE:
        return [Note(f"the stored betas give the stored deviance, {stored.deviance:.3f} ({setting}).")]
    text = f"the stored betas give a deviance of {ours:.3f} here ({setting}), but {stored.deviance:.3f} was stored. "
    if isinstance(stored, SavedModel):
        text += "The data, intervals or covariates differ. Give the original ones, or use 'esurge fit' for a new model."
    else:
        text += (
            "No other conditioning gives it either. Check that these are its data (--data), and give the settings "
            "that the file does not record, such as unequal intervals (--intervals)."
        )
        if design.effects.count and not stored.nodes:
            text += " Only the .out file records the order of quadrature: use that if you have it."
    return [Note(text, warning=True, flag="stored deviance differs")]
