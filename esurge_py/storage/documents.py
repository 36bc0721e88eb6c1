"""What the JSON of a fit and of a posterior share, which also goes into the workbook: the model and its betas."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, log
from esurge_py.base.text import read_text
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import Design
from esurge_py.language.statement import ModelSpec
from esurge_py.storage import migrations
from esurge_py.storage.histories import histories_document, stored_histories
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

FIT_FORMAT = 2
MODEL_SHEET = "Saved model"
Document = dict[str, Any]


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False)


def describe(
    kind: str, design: Design, data: Histories, betas: Array, deviance: float, c_hat: float, seed: int
) -> Document:
    """What is needed to rebuild a fit or posterior from its data. The workbook holds it too."""
    return {
        "format": FIT_FORMAT,
        "kind": kind,
        "version": __version__,
        "deviance": deviance,
        "c_hat": c_hat,
        "seed": seed,
        "model": design.spec.to_json(),
        "added_notes": [asdict(note) for note in design.added_notes],
        "beta_values": betas.tolist(),
        "data": {
            "source": data.source,
            "hash": data.digest,
            "occasions": data.occasions,
            "groups": data.groups,
            "individuals": data.individuals,
            "captures": data.captures,
            "options": asdict(data.options),
        },
    }


@dataclass(frozen=True, eq=False, kw_only=True)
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
def intact(source: Path) -> Iterator[None]:
    """Turn whatever a damaged document trips over into a plain error."""
    try:
        yield
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{source}: this is not a result of esurge-py, or it has been cut short or edited "
            f"({type(error).__name__}). Give the .json file that 'esurge fit' saved, or fit the model again."
        ) from None


def parse_document(text: str, source: Path) -> Document:
    with intact(source):
        document = json.loads(text)
        if document["format"] > FIT_FORMAT:
            raise InputError(f"{source}: it was saved in format {document['format']} by a later esurge-py. Upgrade.")
        if document.get("kind") == "ranking":
            raise InputError(f"{source}: this is a ranking, not one fit. Give a .json file from 'models' beside it.")
        return document


def document_path(path: Path) -> Path:
    """Given a fit's workbook, report or draws, or a folder that holds one fit, the .json that goes with it.

    A study's folder stands for its best model.
    """
    if (ranking := path / "ranking.json").is_file():
        with suppress(LookupError, TypeError, ValueError, RecursionError):
            return path / "models" / Path(json.loads(ranking.read_bytes())["models"][0]["file"]).name
    if path.is_dir() and len(found := list(path.glob("*.json"))) == 1:
        return found[0]
    if path.suffix.lower() in (".xlsx", ".html", ".nc") and path.with_suffix(".json").is_file():
        return path.with_suffix(".json")
    return path


def is_saved_result(path: Path) -> bool:
    return document_path(path).suffix.lower() == ".json"


def read_document(path: Path) -> Document:
    if not is_saved_result(path):
        if path.is_dir() and (held := sorted(str(file) for file in path.glob("*.json"))):
            raise InputError(f"{path}: this folder holds several results. Give one of {listing(held)}.")
        folder = f"{path.stem}-results" if path.suffix.lower() == ".toml" else "study-results"
        raise InputError(
            f"{path}: give the .json file that 'esurge fit', 'rerun' or 'select' saved. For a study's best model, "
            f"give the folder of its results, such as {folder}."
        )
    document = parse_document(read_text(document_path(path), limits.DATA_BYTES), path)
    return _from_format_1(document, path) if document["format"] == 1 else document


def _from_format_1(document: Document, path: Path) -> Document:
    """Only what rebuilds the result is converted. Its tables are made anew when it is next written."""
    saved = saved_model(document, path)
    if saved.data is None:
        return document
    with intact(path):
        design, betas = migrations.model_from_format_1(saved.spec, saved.betas, saved.data)
        analyses = migrations.analyses_from_format_1(document.get("analyses", {}), design)
    if changes := migrations.renumbering(design):
        log(Note(f"{path}: {changes}"))
    return document | {
        "format": FIT_FORMAT,
        "model": design.spec.to_json(),
        "beta_values": betas.tolist(),
        "analyses": analyses,
        "histories": histories_document(saved.data),
    }


def stored_analyses(document: Document, source: Path) -> dict[str, Section]:
    with intact(source):
        return {key: Section.from_json(stored) for key, stored in document.get("analyses", {}).items()}


def saved_model(document: Document, source: Path) -> SavedModel:
    with intact(source):
        about = document["data"]
        options = DataOptions(**about["options"])
        data = stored_histories(document, options) if "histories" in document else None
        if data is not None and data.digest != about["hash"]:
            raise InputError(f"{source}: its histories no longer match their hash, so it was edited. Fit it again.")
        return SavedModel(
            format=document["format"],
            spec=ModelSpec.from_json(document["model"]),
            betas=np.array(document["beta_values"], float),
            deviance=float(document["deviance"]),
            c_hat=float(document["c_hat"]),
            data_source=str(about["source"]),
            options=options,
            data=data,
            added_notes=tuple(Note(**note) for note in document.get("added_notes", ())),
        )
