"""From a pattern by name to a model's statement. The data decide the column of each event."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from esurge_py.base.errors import shorten
from esurge_py.base.toml import Place, parse_toml
from esurge_py.data.histories import Histories
from esurge_py.language.gepat import Patterns, format_patterns
from esurge_py.language.moves import NamedPattern, parse_steps
from esurge_py.language.statement import KINDS, ModelSpec


def parse_steps_file(text: str, path: Path) -> NamedPattern:
    """It holds `[steps]` as a study file does, so the text can be moved from one to the other."""
    contents, place = parse_toml(text, str(path)), Place(str(path), text)
    for key, value in contents.items():
        if key != "steps" and (key, value) != ("format", 1):
            problem = f"a pattern's file holds only [steps], so '{shorten(key)}' would have no effect here."
            raise place.at(key).error(f"{problem} Move it below [steps] or to a study file.")
    if "steps" not in contents:
        raise place.error("there is no [steps] table. Add one, with the states, codes and moves.")
    return parse_steps(contents["steps"], place.at("steps"))


def named_statement(named: NamedPattern, data: Histories, names: Mapping[str, tuple[str, ...]]) -> ModelSpec:
    """`names` are those that the user gave apart from the steps."""
    codes = _codes(named, data)
    own = {"states": named.states, "events": tuple(named.events.get(code, f"code {code}") for code in codes)}
    for things, key in (("states", "states"), ("events", "codes")):
        if names.get(things, own[things]) != own[things]:
            raise named.place.at(key).error(f"'names' gives the {things} other names than these. Take them out there.")
    grids = {kind: [step.grid(step.columns) for step in named.steps[kind]] for kind in KINDS}
    grids["event"][-1] = named.steps["event"][-1].grid([named.events.get(code) for code in codes])
    return ModelSpec(
        pattern=format_patterns(Patterns(*(tuple(grids[kind]) for kind in KINDS))),
        pattern_source=f"the steps in {named.place.source}" if named.place.text else "the named steps",
        names=own,
        named=True,
        outcomes={
            f"{kind}.{number}": step.columns for kind in KINDS for number, step in enumerate(named.steps[kind][:-1], 1)
        },
    )


def _codes(named: NamedPattern, data: Histories) -> list[str]:
    """The code of each event column: the data's own, and then those that the data do not hold."""
    unnamed = np.isin(data.events, [event for event, code in enumerate(data.codes) if code not in named.events])
    if unnamed.any():
        row, occasion = np.argwhere(unnamed)[0]
        code = data.codes[data.events[row, occasion]]
        raise named.place.at("codes").error(
            f"the code {code} has no event ({data.describe(row)} holds it). Name it here, and add a move that "
            "leads to it; or correct the history."
        )
    numbers = range(max(int(code) for code in named.events if code.isdigit()) + 1)
    return list(dict.fromkeys([*data.codes, *map(str, numbers), *named.events]))
