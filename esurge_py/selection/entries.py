"""The models that a study file states, each with the keys that it inherits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from esurge_py.base import limits
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.base.text import read_text
from esurge_py.base.toml import Place
from esurge_py.data.options import DataOptions
from esurge_py.families.options import ModelOptions
from esurge_py.language.statement import KINDS
from esurge_py.storage.studies import Keys, StudyText, from_keys


def model_entries(text: StudyText) -> dict[str, tuple[Place, Keys]]:
    """Each model's place and keys, by its name."""
    top, entries = text.contents, []
    if "data" not in top and not all("data" in model for model in top.get("models") or [{}]):
        raise text.place.error('the study names no data. Add a line such as data = "birds.inp" at the top.')
    for number, (model, place) in enumerate(text.models, 1):
        inherited = _inherited(top, model)
        merged = {table: inherited.get(table, {}) | model.get(table, {}) for table in ("shortcuts", "names")}
        entries.append((model.get("name", f"model {number}"), place, _overlaid(inherited, model | merged)))
    axes = _axes(top.get("grid", {}))
    place = text.place.at("grid") if axes else text.place
    in_grid = min(math.prod(len(axis.choices) for axis in axes), 10**18) if axes else 0
    if (count := len(entries) + in_grid) > limits.MODELS:  # Only then is the line looked for.
        limits.check(count, limits.MODELS, f"{place}, models", "Split the study.")
    if axes:
        entries += [(name, place, _overlaid(top, choice)) for name, choice in _grid(axes)]
    named: dict[str, tuple[Place, Keys]] = {}
    for name, place, keys in entries:
        if name in named or not name.strip():
            raise place.error(f"the model name '{shorten(name)}' is blank or used twice. Give each its own.")
        named[name] = place, keys
    return named or {"model 1": (text.place, top)}


def _overlaid(top: Keys, own: Keys) -> Keys:
    """A model's keys. Its `vary` replaces the study's only for the parameters that it names."""
    return top | own | {"vary": {**ModelOptions(vary=top.get("vary")).vary, **ModelOptions(vary=own.get("vary")).vary}}


class _Axis(NamedTuple):
    """The alternatives of one step or parameter. Each is added to a model's `key`, after `prefix`."""

    label: str
    key: str
    prefix: str
    choices: list[str]


def _axes(grid: Keys) -> list[_Axis]:
    axes = []
    for kind in KINDS:
        for number, choices in enumerate(grid.get(kind, []), 1):
            axes.append(_Axis(f"{kind[0].upper()}{number if len(grid[kind]) > 1 else ''}", kind, "", choices))
    return axes + [_Axis(name, "vary", f"{name}=", choices) for name, choices in grid.items() if name not in KINDS]


def _inherited(top: Keys, model: Keys) -> Keys:
    """A model's own steps replace the study's pattern and its names, and its own pattern replaces the study's steps."""
    if "steps" in model:
        names = {things: own for things, own in top.get("names", {}).items() if things not in ("states", "events")}
        return top | {"pattern": None, "def": None, "names": names}
    return top | {"steps": None} if "pattern" in model or "def" in model else top


def _grid(axes: list[_Axis]) -> Iterator[tuple[str, Keys]]:
    """A model is named after the sentences that vary, as in `T(g+t) E(firste+nexte)` or `survival(sex)`."""
    for sentences in product(*(axis.choices for axis in axes)):
        keys: Keys = {}
        parts = []
        for axis, sentence in zip(axes, sentences, strict=True):
            keys.setdefault(axis.key, []).append(f"{axis.prefix}{sentence}")
            if len(axis.choices) > 1:
                parts.append(f"{axis.label}({sentence})")
        yield " ".join(parts) or "grid", keys


@dataclass(frozen=True)
class Entry:
    """One model as its study file states it."""

    name: str
    data: Path
    reading: DataOptions
    model: ModelOptions
    c_hat: float


def one_model(path: Path, name: str | None) -> Entry:
    """The named model of a study, or its only one."""
    entries = model_entries(StudyText(read_text(path), str(path)))
    name = next(iter(entries)) if name is None and len(entries) == 1 else name
    if name is None or name not in entries:
        raise InputError(f"{path}: say with --name which model is meant: {listing(map(shorten, entries), 20)}.")
    _, keys = entries[name]
    reading, model = from_keys(DataOptions, keys), from_keys(ModelOptions, keys)
    reading = reading.with_files(lambda file, flag: path.parent / file)
    return Entry(name, path.parent / keys["data"], reading, model, keys.get("c_hat", 1.0))
