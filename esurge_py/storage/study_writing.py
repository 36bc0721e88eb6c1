"""Writing study files: a commented one to start from, and the pieces that `esurge import` needs."""

import json
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.data.groups import two_spellings
from esurge_py.data.histories import Histories
from esurge_py.design.keywords import SPELLINGS
from esurge_py.families.registry import default_family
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


def starter_study(data: Histories, path: Path, study: Path) -> str:
    family = default_family(data)
    chosen = family.template(family.name, len(data.codes) - 1, data.occasions)
    factors = [name for name in data.factors if _is_handy(data, name)][:_MOST_FACTORS]
    factors = ["g", *factors] if data.groups > 1 else factors
    # A column that is called like a keyword, such as 'age', needs its quotes.
    words = [name if name == "g" or _is_free_word(name) else f'"{name}"' for name in factors]
    survival = ["i", "t", *(sentence for word in words for sentence in (word, f"{word}+t"))]
    occasions = data.occasion_names or [str(occasion) for occasion in range(1, data.occasions + 1)]
    names = {"states": family.state_names(chosen, data), "groups": data.group_names, "occasions": occasions}
    varied = "recovery" if "recovery" in chosen.parameters else "detection"
    return "\n".join(
        [
            f"# {data.summary()}. Fit these models with: esurge select {study.name}",
            "# Keys are the flags of 'esurge fit', with underscores. Paths are relative to this file.",
            toml("format", STUDY_FORMAT),
            *data_keys(data, path, study),
            toml("pattern", family.name) + "  # a template (see 'esurge template') or a .pat file",
            "c_hat = 1.0  # overdispersion, from 'esurge gof'; changing it refits nothing",
            '# fix = ["survival:t(2)=1"]',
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
            "[[models]]",
            toml("name", "lower survival just after marking"),
            toml("vary", ["survival=just_marked"]),
            "",
            "# The alternatives for each parameter. Every combination is fitted.",
            "[grid]",
            toml("survival", survival),
            toml(varied, ["i", "t"]),
            "",
        ]
    )


def _is_handy(data: Histories, name: str) -> bool:
    """Whether a column of text has a few levels, and one for every animal."""
    values = data.covariates[:, data.covariate_names.index(name)]
    known = not np.isnan(values).any() and not two_spellings(data.factors[name]) and '"' not in name
    return known and 1 < len(np.unique(values)) <= _MOST_LEVELS


def _is_free_word(name: str) -> bool:
    return name.isidentifier() and name[0] != "_" and name.lower() not in SPELLINGS
