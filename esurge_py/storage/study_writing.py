"""Writing study files: a commented one to start from, and the pieces that `esurge import` needs."""

import json
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from esurge_py.data.histories import Histories
from esurge_py.families.registry import default_family, template
from esurge_py.storage.studies import STUDY_FORMAT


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
    name = default_family(data).name
    chosen = template(name, len(data.codes) - 1)
    effects = ["i", "t", *(["g", "g+t"] if data.groups > 1 else [])]
    transitions = [effects, *([sentence] for sentence in chosen.sentences["transition"][1:])]
    detection = chosen.sentences["event"][0]
    events = [[detection, f"{detection}.t"]]
    return "\n".join(
        [
            f"# {data.summary()}. Fit these models with: esurge select {study.name}",
            "# Keys are the flags of 'esurge fit', with underscores. Paths are relative to this file.",
            toml("format", STUDY_FORMAT),
            *data_keys(data, path, study),
            toml("pattern", name) + "  # a template (see 'esurge template') or a .pat file",
            "c_hat = 1.0  # overdispersion, from 'esurge gof'; changing it refits nothing",
            '# fix = ["transition.1:t(2)=1"]',
            '# covariates = "weather.txt"  # for sentences such as "i+t*x(1)"',
            "",
            "# Names for phrases.",
            "[shortcuts]",
            'young_old = "a(1,2:1000)"',
            "",
            "# Names to show in place of numbers.",
            "[names]",
            toml("states", chosen.states),
            toml("groups", data.group_names),
            toml("occasions", [str(occasion) for occasion in range(1, data.occasions + 1)]),
            "",
            "# A model takes the keys above, unless it sets its own. Give one sentence for each step.",
            "[[models]]",
            toml("name", "lower survival just after marking"),
            toml("transition", ["young_old", *chosen.sentences["transition"][1:]]),
            toml("event", chosen.sentences["event"]),
            "",
            "# The alternatives for each step. Every combination is fitted.",
            "[grid]",
            toml("transition", transitions),
            toml("event", events),
            "",
        ]
    )
