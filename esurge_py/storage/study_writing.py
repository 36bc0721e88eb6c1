"""Writing study files: a commented one to start from, and the pieces that `esurge import` needs."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.data.groups import two_spellings
from esurge_py.data.histories import Histories
from esurge_py.design.keywords import SPELLINGS
from esurge_py.families.family import BuiltIn
from esurge_py.families.registry import built_in, default_family
from esurge_py.families.templates import Template
from esurge_py.storage.studies import STUDY_FORMAT

_MOST_FACTORS, _MOST_LEVELS = 2, 6


def toml(key: str, value: Any) -> str:
    """JSON writes text, numbers and lists as TOML does."""
    name = key if re.fullmatch(r"[A-Za-z0-9_]+", key) else json.dumps(key, ensure_ascii=False)
    return f"{name} = {json.dumps(value, ensure_ascii=False)}"


def relative(path: Path, study: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), study.resolve().parent)).as_posix()
    except ValueError:  # On another Windows drive.
        return path.resolve().as_posix()


def data_keys(data: Histories, path: Path, study: Path) -> list[str]:
    reading = data.options.with_files(lambda file, flag: relative(Path(file), study))
    options = {key: value for key, value in asdict(reading).items() if value or (key, value) == ("groups", 0)}
    return [toml("data", relative(path, study)), *(toml(key, value) for key, value in options.items())]


def starter_study(data: Histories, path: Path, study: Path, pattern: str = "", intervals: Sequence[float] = ()) -> str:
    """`pattern` names a template, and `intervals` are those that the data's file does not hold."""
    family = built_in(pattern) if pattern else default_family(data)
    chosen = family.template(pattern or family.name, len(data.codes) - 1, data.occasions)
    factors = [name for name in data.factors if _is_handy(data, name)][:_MOST_FACTORS]
    factors = ["g", *factors] if data.groups > 1 else factors
    # A column that is called like a keyword, such as 'age', needs its quotes.
    words = [name if name == "g" or _is_free_word(name) else f'"{name}"' for name in factors]
    grid = _grid(family, chosen, words)
    has_ages = "survival" in grid and not family.conditioning.from_first_occasion
    occasions = data.occasion_names or [str(occasion) for occasion in range(1, data.occasions + 1)]
    names = {"states": family.state_names(chosen, data), "groups": data.group_names, "occasions": occasions}
    first = [toml("name", "lower survival just after marking"), toml("vary", ["survival=just_marked"])]
    return "\n".join(
        [
            f"# {data.summary()}. Fit these models with: esurge select {study.name}",
            "# Keys are the flags of 'esurge fit', with underscores. Paths are relative to this file.",
            toml("format", STUDY_FORMAT),
            *data_keys(data, path, study),
            toml("pattern", pattern or family.name) + "  # a template (see 'esurge template') or a .pat file",
            *([toml("intervals", list(intervals))] if intervals else []),
            "c_hat = 1.0  # overdispersion, from 'esurge gof'; changing it refits nothing",
            f'# fix = ["{next(iter(grid))}:t(2)=1"]',
            '# covariates = "weather.csv"  # a row for each occasion, for sentences such as "i+t*x(rain)"',
            '# age_at_marking = "age:juv=0,adult=1"  # for sentences such as "trueage(0,1:100)"',
            "",
            "# Names for phrases.",
            "[shortcuts]",
            'just_marked = "a(1,2:1000)"',
            "",
            "# Names to show, and to use in sentences. Take the # off a line to change it.",
            "[names]",
            *(f"# {toml(things, own)}" for things, own in names.items()),
            "",
            "# A model takes the keys above, unless it sets its own.",
            *(["[[models]]", *first] if has_ages else ["# [[models]]", '# name = "mine"']),
            "",
            "# The alternatives for each parameter. Every combination is fitted.",
            '# "i" is constant, "t" differs at each occasion, and "i+random(t)" varies at random between them.',
            "[grid]",
            *(toml(parameter, sentences) for parameter, sentences in grid.items()),
            "",
        ]
    )


def _grid(family: BuiltIn, template: Template, factors: list[str]) -> dict[str, list[str]]:
    """Alternatives for the parameter of most interest, and for up to two others."""
    steps = {step.label.lower() for _, _, step in template.patterns.numbered() if step.has_parameters}
    known = steps | set(template.parameters)
    # A day is too short for a survival of its own.
    time, trend = ("linear(t)", ["i", "i+linear(t)"]) if family.daily else ("t", ["i", "t"])
    main = [*trend, *(sentence for word in factors for sentence in (word, f"{word}+{time}"))]
    detection = ["i", "session" if family.has_sessions else "t"]
    if "survival" in known:
        grid = {"survival": main}
        if "recovery" in known:
            grid["recovery"] = trend
        elif "detection" in known:
            grid["detection"] = detection
        return grid | {"recruitment": trend} if "recruitment" in known else grid
    if "occupancy" in known:
        return {"detection": detection, "occupancy": ["i", *factors]}
    return {"detection": [*main, "i+recapture"]}


def _is_handy(data: Histories, name: str) -> bool:
    """Whether a column of text has a few levels, and one for every animal."""
    values = data.covariates[:, data.covariate_names.index(name)]
    known = not np.isnan(values).any() and not two_spellings(data.factors[name]) and '"' not in name
    return known and 1 < len(np.unique(values)) <= _MOST_LEVELS


def _is_free_word(name: str) -> bool:
    return name.isidentifier() and name[0] != "_" and name.lower() not in SPELLINGS
