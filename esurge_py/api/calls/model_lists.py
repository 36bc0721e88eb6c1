"""A study file from arguments, so that a list of models is checked and run by the same rules as a file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from esurge_py.api.calls.json_values import suited
from esurge_py.api.options import FitOptions
from esurge_py.base.errors import InputError
from esurge_py.base.options import Location, TableFile, options_of
from esurge_py.data.frames import as_csv
from esurge_py.data.options import split_sheet

DATA_FILE = "data.csv"
_DECLARED = options_of(FitOptions)


def write_study(folder: Path, data: Any, shared: Mapping[str, Any], models: Any, grid: Any) -> Path:
    """`models` holds each model's own arguments, in a list or by the model's name."""
    if not isinstance(data, str | pd.DataFrame):
        raise InputError("for a list of models, the data must be a file's path or a data frame.")
    named = models.items() if isinstance(models, dict) else [("", model) for model in models or []]
    if not all(isinstance(model, dict) or model == [] for _, model in named):
        raise InputError("each of the models must be a list of named arguments, such as vary or transition.")
    study = {"format": 1, "data": _file(data, folder / DATA_FILE), **_keys(shared, folder)}
    if named:
        study["models"] = [({"name": name} if name else {}) | _keys(model or {}, folder) for name, model in named]
    if grid:
        study["grid"] = grid
    path = folder / "study.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in study.items()), encoding="utf-8")
    return path


def _keys(arguments: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    keys = {}
    for name, value in suited(arguments, _DECLARED).items():
        option = _DECLARED[name]
        option.checked(name, value)
        is_file = isinstance(option, Location | TableFile)
        keys[option.key or name] = _file(value, folder / f"{name}-{uuid4().hex[:8]}.csv") if is_file else value
    return keys


def _file(value: str | pd.DataFrame, place: Path) -> str:
    """A study's paths start from its own folder, and the caller's from the working one. A template's name stays."""
    if isinstance(value, str):
        return str(Path(value).absolute()) if Path(split_sheet(value)[0]).is_file() or Path(value).suffix else value
    place.write_bytes(as_csv(value))
    return str(place)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
