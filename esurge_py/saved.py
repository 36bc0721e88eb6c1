"""Reloading what this program has saved."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py import limits, migrations
from esurge_py.arrays import Array
from esurge_py.data.events import encode_known
from esurge_py.data.histories import Histories
from esurge_py.data.table import DataOptions
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import Design
from esurge_py.errors import InputError, Note
from esurge_py.fitting.fit import fit_at
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Start
from esurge_py.output.document import FIT_FORMAT, histories_document
from esurge_py.spec import ModelSpec
from esurge_py.text import read_text


@dataclass(frozen=True, eq=False)
class SavedModel:
    """`data` is None in a workbook, which holds only the data's hash and how they were read."""

    format: int
    spec: ModelSpec
    betas: Array
    deviance: float
    c_hat: float
    data_source: str
    options: DataOptions
    data: Histories | None
    added_notes: tuple[Note, ...]

    def design(self, data: Histories) -> Design:
        return compile_design(self.spec, data).with_notes(self.added_notes)


@contextmanager
def intact(source: str | Path) -> Iterator[None]:
    """Turn whatever a damaged document trips over into a plain error."""
    try:
        yield
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{source}: this is not a result of esurge-py, or it has been cut short or edited "
            f"({type(error).__name__}). Give the .json file that 'esurge fit' saved, or fit the model again."
        ) from None


def parse_document(text: str, source: str | Path) -> dict[str, Any]:
    with intact(source):
        document = json.loads(text)
        if document["format"] > FIT_FORMAT:
            raise InputError(f"{source}: it was saved in format {document['format']} by a later esurge-py. Upgrade.")
        if document.get("kind") == "ranking":
            raise InputError(f"{source}: this is a ranking, not one fit. Give a .json file from 'models' beside it.")
        return document


def document_path(path: Path) -> Path:
    """Given a fit's workbook, report or draws, or a folder that holds one fit, the .json that goes with it."""
    if path.is_dir() and len(found := list(path.glob("*.json"))) == 1:
        return found[0]
    if path.suffix.lower() in (".xlsx", ".html", ".nc") and path.with_suffix(".json").is_file():
        return path.with_suffix(".json")
    return path


def is_saved_result(path: Path) -> bool:
    return document_path(path).suffix.lower() == ".json"


def read_document(path: Path) -> dict[str, Any]:
    if not is_saved_result(path):
        raise InputError(f"{path}: give the .json file that 'esurge fit', 'rerun' or 'select' saved.")
    document = parse_document(read_text(document_path(path), limits.DATA_BYTES), path)
    return _from_format_1(document, path) if document["format"] == 1 else document


def _from_format_1(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """Only what rebuilds the result is converted. Its tables are made anew when it is next written."""
    saved = saved_model(document, path)
    if saved.data is None:
        return document
    with intact(path):
        design, betas = migrations.model_from_format_1(saved.spec, saved.betas, saved.data)
        analyses = migrations.analyses_from_format_1(document.get("analyses", {}), design)
    if changes := migrations.renumbering(design):
        logging.getLogger("esurge_py").warning(Note(f"{path}: {changes}"))
    return document | {
        "format": FIT_FORMAT,
        "model": design.spec.to_json(),
        "beta_values": betas.tolist(),
        "analyses": analyses,
        "histories": histories_document(saved.data),
    }


def saved_model(document: dict[str, Any], source: str | Path) -> SavedModel:
    with intact(source):
        about = document["data"]
        options = DataOptions(**{**about["options"], "group_by": tuple(about["options"]["group_by"])})
        data = _histories(document, options) if "histories" in document else None
        if data is not None and data.digest != about["hash"]:
            raise InputError(f"{source}: its histories no longer match their hash, so it was edited. Fit it again.")
        return SavedModel(
            document["format"],
            ModelSpec.from_json(document["model"]),
            np.array(document["beta_values"], float),
            float(document["deviance"]),
            float(document["c_hat"]),
            str(about["source"]),
            options,
            data,
            tuple(Note(**note) for note in document.get("added_notes", ())),
        )


def _histories(document: dict[str, Any], options: DataOptions) -> Histories:
    stored = document["histories"]
    notes = stored.get("notes", ())
    if document["format"] == 1:
        notes = map(migrations.note_from_format_1, notes)
    count = np.array(stored["count"], float)
    return Histories(
        encode_known(stored["events"], stored["codes"]),
        np.array(stored["group"], np.int64) - 1,
        abs(count),
        count < 0,
        np.array(stored["covariates"], float).reshape(-1, len(count)).T,
        np.array(stored["line"], np.int64),
        tuple(stored["codes"]),
        tuple(stored["group_names"]),
        tuple(stored["covariate_names"]),
        {name: tuple(levels) for name, levels in stored["factors"].items()},
        stored["live_dead"],
        document["data"]["source"],
        tuple(Note(**note) for note in notes),
        options,
    )


def restore_fit(
    document: dict[str, Any], source: str | Path, data: Histories | None = None, c_hat: float | None = None
) -> Fit:
    """The Hessian and rank are computed again at the saved betas. Nothing is refitted."""
    saved = saved_model(document, source)
    data = data or saved.data
    if data is None or document.get("kind") != "fit":
        raise InputError(
            f"{source}: this is not a maximum-likelihood fit. Give the .json file that 'esurge fit' saved."
        )
    with intact(source):
        design = saved.design(data)
        starts = [Start(**start) for start in document["starts"]]
        settings = RunSettings(
            len(starts) or None, document["seed"], not starts, c_hat or saved.c_hat, document["max_iterations"]
        )
        betas = saved.betas.reshape(len(design.free))
    fit = fit_at(design, data, settings, betas, starts)
    if abs(fit.deviance - saved.deviance) > 1e-3 + 1e-9 * abs(fit.deviance):
        raise InputError(
            f"{source}: its betas give the deviance {fit.deviance:.4f}, not the saved {saved.deviance:.4f}. "
            f"Fit it again with 'esurge rerun {source}'."
        )
    return fit


def load_fit(path: Path) -> Fit:
    return restore_fit(read_document(path), path)
