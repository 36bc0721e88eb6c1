"""The keys of a study file, and their strict checking."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.options import Option, T, is_list, options_of
from esurge_py.base.text import plain
from esurge_py.base.toml import Place, parse_toml
from esurge_py.data.options import DataOptions
from esurge_py.families.options import ModelOptions
from esurge_py.fitting.settings import RunSettings
from esurge_py.language.moves import parse_steps
from esurge_py.language.statement import KINDS, NAMED_THINGS

STUDY_FORMAT = 1
Keys = dict[str, Any]


@dataclass(frozen=True)
class _Key:
    """A key of the file's own structure. It is checked as an `Option` is."""

    accepts: Callable[[Any], bool]
    expected: str


_TEXT = _Key(lambda value: isinstance(value, str), "text in quotes")
_TABLE = _Key(lambda value: isinstance(value, dict), "a [table]")
_NAMES = _Key(lambda value: is_list(value, str, int), "a list of names")
_ALTERNATIVES = _Key(
    lambda steps: is_list(steps, list) and all(step and is_list(step, str) for step in steps),
    'one list of alternatives for each step, as in [["i", "t"]]',
)
_SENTENCES = _Key(bool, 'a list of alternatives, as in ["i", "t"]')
_GROUPS = (DataOptions, ModelOptions, RunSettings)
_Rules = dict[str, _Key | Option[Any, Any]]
MODEL_KEYS: _Rules = {
    **{option.key: option for group in _GROUPS for option in options_of(group).values() if option.key},
    "data": _TEXT,
    "shortcut": options_of(ModelOptions)["fix"],
    # Their entries are checked one by one, for the sake of the line.
    "shortcuts": _TABLE,
    "names": _TABLE,
}
_STUDY_KEYS: _Rules = MODEL_KEYS | {
    "format": _Key(lambda value: type(value) is int, "a whole number"),
    "title": _TEXT,
    "xls": _Key(lambda value: isinstance(value, bool), "true or false"),
    "c_hat": options_of(RunSettings)["c_hat"],
    "models": _Key(lambda value: is_list(value, dict), "a series of [[models]] tables"),
    "grid": _TABLE,
}


def from_keys(group: type[T], keys: Keys) -> T:
    """A group of options from a model's keys."""
    listed = ModelOptions(shortcuts=keys.get("shortcut")).shortcuts
    keys = keys | {"shortcuts": {**keys.get("shortcuts", {}), **listed}}
    return group(**{name: keys.get(option.key or name) for name, option in options_of(group).items()})


def _as_typed(text: str) -> str:
    """Undo what word processors do to quotes and spaces, a title on the first line, and a decimal comma."""
    text = plain(text).translate(str.maketrans("“”„‘’", '"""\'\''))
    text = re.sub(r"\A(\s*)([^\s=\[#][^=\n]*\n)", r"\1# \2", text)
    return re.sub(r"(?m)^(\s*c_hat\s*=\s*[0-9]+),([0-9]+)", r"\1.\2", text)


class StudyText:
    """A study file's checked `contents`, the `place` that they stand in, and the keys and place of its `models`."""

    def __init__(self, text: str, source: str) -> None:
        try:
            self.contents = parse_toml(text, source)
        except InputError:
            text = _as_typed(text)
            self.contents = parse_toml(text, source)
        self.place = top = Place(source, text)
        _check_format(self.contents.get("format", STUDY_FORMAT), top.at("format"))
        _check(self.contents, _STUDY_KEYS, top, "")
        grid = self.contents.get("grid", {})
        by_name: _Rules = {name: _SENTENCES for name, value in grid.items() if is_list(value, str, int, float)}
        _check(grid, by_name | dict.fromkeys(KINDS, _ALTERNATIVES), top.at("grid"), " in [grid]")
        self.models = [(keys, top.at("models", k)) for k, keys in enumerate(self.contents.get("models", []))]
        for keys, place in self.models:
            _check(keys, MODEL_KEYS | {"name": _TEXT}, place, " in [[models]]")
        # Steps are parsed here, where their lines are known, and once for all the models that inherit them.
        for keys, place in [(self.contents, top), *self.models]:
            if "steps" in keys:
                for rival in sorted(keys.keys() & {"pattern", "def"}):
                    raise place.at(rival).error(f"'{rival}' and 'steps' both give the pattern. Keep one of them.")
                keys["steps"] = parse_steps(keys["steps"], place.at("steps"))


def _check_format(version: Any, place: Place) -> None:
    if isinstance(version, str) and version[:1].isalpha():
        remedy = f'For the data\'s, write data_format = "{shorten(version)}".'
        raise place.error(f"'format' is the study file's version. {remedy}")
    if version != STUDY_FORMAT:
        raise place.error(f"this esurge-py reads 'format = {STUDY_FORMAT}'. If a later one wrote the file, upgrade.")


def _check(table: Keys, rules: _Rules, place: Place, where: str) -> None:
    for key, value in table.items():
        if key not in rules:
            hint = suggestion(key, rules) or f" The keys are {listing(sorted(rules), 50)}."
            if key in _STUDY_KEYS:
                hint = " It belongs at the top of the file, above the first [table]."
            raise place.at(key).error(f"unknown key '{shorten(key)}'{where}.{hint}")
        if not rules[key].accepts(value):
            raise place.at(key).error(f"'{shorten(key)}'{where} must be {rules[key].expected}.")
    if rules.get("shortcuts") is _TABLE:
        shortcuts = table.get("shortcuts", {})
        _check(shortcuts, dict.fromkeys(shortcuts, _TEXT), place.at("shortcuts"), " in [shortcuts]")
        _check(table.get("names", {}), dict.fromkeys(NAMED_THINGS, _NAMES), place.at("names"), " in [names]")
