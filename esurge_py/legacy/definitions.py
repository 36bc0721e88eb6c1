"""E-SURGE's files that define models: shortcut lists, .def and .mod."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from esurge_py.base.errors import at_line, plural, shorten
from esurge_py.base.text import filled_lines, plain
from esurge_py.language.statement import KINDS
from esurge_py.legacy.stored import StoredModel, StoredStep, tidy_shortcut

Lines = list[tuple[int, str]]
_STEP = re.compile(r"=\s*STEP\s*[0-9]+\s*=", re.IGNORECASE)
_SECTION = re.compile(r"-{3,}\s*[A-Za-z]+\s*-{3,}")
_COUNT = re.compile(r"[0-9]{1,9}")


def _lines(text: str) -> Lines:
    return [(number, line.rstrip(" \t;,")) for number, line in filled_lines(plain(text).replace('"', ""))]


def _shortcuts(lines: Lines, source: str) -> dict[str, str]:
    shortcuts: dict[str, str] = {}
    for number, line in lines:
        parts = re.fullmatch(r"([^\W\d_]\w*)(?:[\s=;,]+|(?=\[))(.+)", line)
        if not parts:
            raise at_line(source, number, f"'{shorten(line)}' is not a shortcut. Write a name, a space and its phrase.")
        if shortcuts.setdefault(parts[1], tidy_shortcut(parts[2])) != tidy_shortcut(parts[2]):
            raise at_line(source, number, f"the shortcut '{parts[1]}' is defined twice. Keep one definition.")
    return shortcuts


def parse_shortcut_file(text: str, source: str) -> dict[str, str]:
    """A count, which may be left out or follow a title, then `name phrase` lines."""
    lines = _lines(text)
    counted = next((index for index, (_, line) in enumerate(lines[:3]) if _COUNT.fullmatch(line)), None)
    if counted is not None and int(lines[counted][1]) != len(lines) - counted - 1:
        found = plural(len(lines) - counted - 1, "line")
        problem = f"{lines[counted][1]} shortcuts are announced, but there are {found}. Put each on one line."
        raise at_line(source, lines[counted][0], problem)
    return _shortcuts(lines if counted is None else lines[counted + 1 :], source)


def shortcut_origins(text: str, source: str, names: Iterable[str]) -> dict[str, str]:
    """The line at which each of these shortcuts is defined, keyed as `ModelSpec.origins` is."""
    first_words = {
        re.split(r"\W", line)[0]: number for number, line in reversed(_lines(text)) if re.search(r"\w[\s=;,\[]", line)
    }
    return {f"shortcut '{name}'": f"{source}, line {first_words[name]}" for name in names if name in first_words}


def is_definition(text: str) -> bool:
    return bool(_STEP.search(text))


def parse_definition(text: str, source: str) -> StoredModel:
    lines, model = _lines(text), StoredModel(source=source)
    starts = [index for index, (_, line) in enumerate(lines) if _SECTION.fullmatch(line)]
    if len(starts) != 3:
        problem = f"a .def file has three sections, but this has {len(starts)}. Save it again from GEMACO."
        raise at_line(source, lines[starts[-1]][0] if starts else 1, problem)
    for kind, start, end in zip(KINDS, starts, [*starts[1:], len(lines)], strict=True):
        steps = [index for index in range(start, end) if _STEP.fullmatch(lines[index][1])]
        for first, stop in zip(steps, [*steps[1:], end], strict=False):
            step, rest = _step(lines[first:stop], source)
            model.steps[kind].append(step)
            model.origins[f"{kind} step {len(model.steps[kind])}"] = f"{source}, line {lines[first + 2][0]}"
            model.origins |= shortcut_origins(text, source, step.shortcuts)
            model.covariate_file = next((line for _, line in rest if line != "defaultfile"), model.covariate_file)
    return model


def _step(lines: Lines, source: str) -> tuple[StoredStep, Lines]:
    """A step, and the lines after its pattern."""
    try:
        if lines[1][1] != "1":
            raise ValueError
        count = int(lines[3][1])
        height, width = map(int, re.split(r"[\s;,]+", lines[4 + count][1]))
        rows = [tuple(re.split(r"[\s;,]+", line)) for _, line in lines[5 + count : 5 + count + height]]
        if min(count, height - 1) < 0 or [len(row) for row in rows] != [width] * min(height, len(lines)):
            raise ValueError
    except (ValueError, IndexError):
        raise at_line(
            source,
            lines[0][0],
            "this step is not laid out as 1, the sentence, the number of shortcuts, the shortcuts, the pattern's "
            "size and its rows. Save the model again from GEMACO, with a sentence for each step.",
        ) from None
    return StoredStep(lines[2][1], "", _shortcuts(lines[4 : 4 + count], source), rows), lines[5 + count + height :]


@dataclass(frozen=True)
class ModFile:
    """A .mod file: `models` pairs each name with the recorded path of its report."""

    models: list[tuple[str, str]]
    shortcuts: dict[str, str]


def is_session(text: str) -> bool:
    lines = [line for _, line in _lines(text[:5000])]
    return len(lines) > 2 and bool(re.fullmatch(r"[0-9]+\s+[0-9]+", lines[0]) and _COUNT.fullmatch(lines[2]))


def parse_session(text: str, source: str) -> ModFile:
    """Each model has a name, four numbers, perhaps a comment, and its report's path."""
    lines = _lines(text)
    models, start = [], 3
    for index, (_, line) in enumerate(lines[3:], 3):
        if line.lower().endswith(".out") and index - start >= 5:
            models.append((lines[start][1], line))
            start = index + 1
    if len(models) != int(lines[2][1]):
        problem = f"{lines[2][1]} models are announced, but {len(models)} follow. Import their .out files instead."
        raise at_line(source, lines[2][0], problem)
    return ModFile(models, _shortcuts(lines[start + 1 :], source))
