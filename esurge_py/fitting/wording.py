"""Betas in the study's own words: `a(5).to(6)` of transition step 2 as `Breeding (age 5, to experienced)`."""

import re
from collections.abc import Iterable, Sequence

from esurge_py.base.naming import find_name, runs
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import Abundances
from esurge_py.design.model import Beta, Design
from esurge_py.design.names import axis_names, time_names

_FACTORS = {"a": "age", "t": "time", "g": "group", "c": "cohort", "f": "from", "to": "to"}
_WORDS = {"i": "intercept", "firste": "first encounter", "nexte": "later encounters"}
# A dot that crosses two factors, and is not within the brackets of one.
_CROSS = re.compile(r"\.(?![^(]*\))")


def event_words(name: str) -> str:
    """An event without a name of its own goes by its code in the data."""
    return "not seen" if name == "code 0" else re.sub(r"^code (\S+)$", r"recorded as \1", name)


def group_words(text: str, design: Design, data: Histories) -> str:
    """A numeric column that forms groups names them as '6 -55', which needs saying in full."""
    for name in data.group_factors:
        level = rf"(?<!\S){re.escape(name)} (-?[\d.]+)(?![^\s,])"
        if design.spec.age_at_start and find_name(design.spec.age_at_start, [name]) is not None:
            text = re.sub(level, r"aged \1 at the start", text)
        elif name.isdigit():
            text = re.sub(level, rf"covariate {name} = \1", text)
    return text


def parameter_of(design: Design, beta: Beta) -> str:
    steps = design.of(beta.kind)
    return steps[beta.step - 1].label if steps else beta.kind.capitalize()


def term_words(design: Design, data: Histories, beta: Beta) -> str:
    """What has no plainer form stays as the sentence has it."""
    label = beta.column.label
    if "[" in label or beta.block is Abundances:
        return label
    return ", ".join(_factor_words(design, data, beta, factor) for factor in _CROSS.split(label))


def _factor_words(design: Design, data: Histories, beta: Beta, factor: str) -> str:
    if not (found := re.fullmatch(r"(\w+)\(([^()]*)\)", factor)):
        return _WORDS.get(factor, factor)
    word, levels = found.groups()
    if word == "xind" and levels.isdigit() and int(levels) <= len(data.covariate_names):
        name = data.covariate_names[int(levels) - 1]
        return f"covariate {name}" if name.isdigit() else name
    if word not in _FACTORS:
        return factor
    if re.fullmatch(r"\d+:\d+|[\d ]+", levels):
        numbers = [int(level) for level in re.findall(r"\d+", levels)]
        names = distinctive_names(design, beta.kind, beta.step, _FACTORS[word])
        names = names if all(0 < number <= len(names) for number in numbers) else ()
        levels = (" to " if ":" in levels else " or ").join(runs(numbers, names))
    return f"{_FACTORS[word]} {levels}"


def level_names(design: Design, kind: str, step: int, coordinate: str) -> Sequence[str]:
    """Of one coordinate of a step, with events in words. Empty where its levels have only numbers."""
    if coordinate in ("from", "to"):
        return [event_words(name) for name in axis_names(design.spec, design.patterns, kind, step, coordinate)]
    return {"time": time_names(design.spec, kind), "group": design.spec.names.get("groups", ())}.get(coordinate, ())


def distinctive_names(design: Design, kind: str, step: int, coordinate: str) -> Sequence[str]:
    """None if any could be taken for the number of a level."""
    names = level_names(design, kind, step, coordinate)
    return () if any(name.isdigit() and int(name) <= len(names) for name in names) else names


def beta_words(design: Design, data: Histories, indices: Iterable[int]) -> list[str]:
    """Of these free betas. Each ends with the key that --fix takes."""
    betas = [design.free_betas[index] for index in indices]
    return [f"{parameter_of(design, beta)} ({term_words(design, data, beta)}) [{beta.key}]" for beta in betas]
