"""Betas in the study's own words: `a(5).to(6)` of transition step 2 as `Breeding (age 5, to experienced)`."""

import re
from collections.abc import Iterable, Sequence

from esurge_py.base.naming import find_name
from esurge_py.data.histories import Histories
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
    steps = (step.cells for step in design.steps if (step.cells.kind, step.cells.number) == (beta.kind, beta.step))
    return next((cells.step.label for cells in steps), beta.kind.capitalize())


def term_words(design: Design, data: Histories, beta: Beta) -> str:
    """What has no plainer form stays as the sentence has it."""
    label = beta.column.label
    if "[" in label or beta.kind == "abundance":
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
    names = _level_names(design, beta, word)
    if re.fullmatch(r"[\d :]+", levels) and all(0 < int(n) <= len(names) for n in re.findall(r"\d+", levels)):
        lumps = [" to ".join(names[int(end) - 1] for end in lump.split(":")) for lump in levels.split()]
        levels = " or ".join(lumps)
    return f"{_FACTORS[word]} {levels.replace(':', ' to ')}"


def _level_names(design: Design, beta: Beta, word: str) -> Sequence[str]:
    """Names that are numbers are left out, since the label may already hold them."""
    spec, names = design.spec, list[str]()
    if word in ("f", "to"):
        sides = axis_names(spec, design.patterns, beta.kind, beta.step, _FACTORS[word])
        names = [event_words(name) for name in sides]
    elif word == "g":
        names = list(spec.names.get("groups", ()))
    elif word == "t":
        names = list(time_names(spec, beta.kind))
    return () if any(name.isdigit() and int(name) <= len(names) for name in names) else names


def beta_words(design: Design, data: Histories, indices: Iterable[int]) -> list[str]:
    """Of these free betas. Each ends with the key that --fix takes."""
    betas = [design.free_betas[index] for index in indices]
    return [f"{parameter_of(design, beta)} ({term_words(design, data, beta)}) [{beta.key}]" for beta in betas]
