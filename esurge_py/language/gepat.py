"""GEPAT pattern files to `Patterns`, and back."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from lark import UnexpectedInput

from esurge_py.base import limits
from esurge_py.base.errors import InputError, at_line, plural, shorten
from esurge_py.base.text import plain
from esurge_py.language.spans import parser
from esurge_py.language.statement import KINDS

_HEADINGS = ("Initial state", "Transition", "Event ")
_HEADING_WORDS = ("init", "trans", "event|capt|encount")
_EXAMPLE = "'esurge template cjs' prints a valid file."


@dataclass(frozen=True)
class Step:
    """One matrix. A cell is '-' (zero), '*' (the rest of its row) or a letter (a parameter)."""

    label: str
    rows: tuple[tuple[str, ...], ...]
    line: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    def size(self, side: str) -> int:
        """The number of its rows (`from`) or columns (`to`)."""
        return len(self.rows[0]) if side == "to" else len(self.rows)

    @property
    def has_parameters(self) -> bool:
        return any(cell not in ("-", "*") for row in self.rows for cell in row)


@dataclass(frozen=True)
class Patterns:
    initial: tuple[Step, ...]
    transition: tuple[Step, ...]
    event: tuple[Step, ...]

    def of(self, kind: str) -> tuple[Step, ...]:
        return getattr(self, kind)

    def numbered(self) -> Iterator[tuple[str, int, Step]]:
        for kind in KINDS:
            for number, step in enumerate(self.of(kind), 1):
                yield kind, number, step

    @property
    def states(self) -> int:
        return self.transition[0].shape[0]

    @property
    def events(self) -> int:
        return self.event[-1].shape[1]


def format_patterns(patterns: Patterns) -> str:
    lines = ["%%%% VERSION 2.0 %%%%%%", "3"]
    for kind, heading in zip(KINDS, _HEADINGS, strict=True):
        lines += [f"%%%% {heading} %%%%%%", str(len(patterns.of(kind)))]
        for step in patterns.of(kind):
            lines.append(f"{step.shape[0]} {step.shape[1]} {step.label}")
            lines += [" ".join(row) for row in step.rows]
    return "\n".join(lines) + "\n"


@lru_cache(maxsize=16)
def parse_patterns(text: str, source: str = "the pattern") -> Patterns:
    try:
        tree: Any = parser("gepat").parse(_tidy(text, source))
    except UnexpectedInput as error:
        raise at_line(
            source,
            max(error.line, 1),
            "this is not what a pattern file holds here. Each of its three %%%% sections has a number of "
            f"steps and then, for each step, a 'rows columns label' line and the rows. {_EXAMPLE}",
        ) from None
    sections = tree.children[1:]
    if len(sections) != 3:
        raise at_line(
            source,
            sections[-1].meta.line,
            f"found {plural(len(sections), 'section')}, but a pattern needs three: initial state, "
            f"transition and event. {_EXAMPLE}",
        )
    patterns = Patterns(*(_section(section, index, source) for index, section in enumerate(sections)))
    _check_chain(patterns, source)
    return patterns


def _tidy(text: str, source: str) -> str:
    """Blank out titles and comments and unify separators, keeping the line numbers."""
    lines = [re.sub(r'[;,"]', " ", line.partition("#")[0]).strip() for line in plain(text).split("\n")]
    start = next((index for index, line in enumerate(lines) if line.startswith("%")), None)
    if start is None:
        raise at_line(source, 1, f"there is no '%%%%' heading, so this is not a pattern file. {_EXAMPLE}")
    # The grammar allows no line break before the first heading, so the version line moves to the top.
    if re.match(r"%+\s*version", lines[start], re.IGNORECASE):
        lines[start], start = "", start + 1
    return "%version" + "\n" * max(start, 1) + "\n".join(map(_zeros_as_dashes, lines[start:])) + "\n"


def _zeros_as_dashes(line: str) -> str:
    """Papers print 0 for '-'. A heading, a count and a step's size, whose label may hold a 0, are left as they are."""
    if re.match(r"%|[1-9][0-9]*(\s+[1-9]|$)", line):
        return line
    return re.sub(r"(?<!\S)0(?!\S)", "-", line)


def _section(tree: Any, index: int, source: str) -> tuple[Step, ...]:
    heading, *parts = tree.children
    for other, words in enumerate(_HEADING_WORDS):
        if other != index and re.search(rf"^[%\s]*({words})", heading, re.IGNORECASE):
            problem = "the sections are out of order. Put them as initial state, transition, event."
            raise at_line(source, heading.line, problem)
    for size in (part.children[0] for part in parts if part.data == "step" and len(part.children) == 1):
        problem = "a step's size is not followed by its rows. If this is a row, write '*' for 1 or for the rest."
        raise at_line(source, size.meta.line, problem)
    stated = parts.pop(0).children[0] if parts[0].data == "count" else None
    limits.check(len(parts), limits.STEPS, f"{source}, {KINDS[index]} steps", "Merge some steps.")
    if stated is not None and int(stated) != len(parts):
        problem = f"{stated} {KINDS[index]} steps are announced, but {len(parts)} follow. Correct the number."
        raise at_line(source, stated.line, problem)
    return tuple(_step(part, source) for part in parts)


def _step(tree: Any, source: str) -> Step:
    size, *rows = tree.children
    line, height, width = size.meta.line, int(size.children[0]), int(size.children[1])
    limits.check(max(height, width), limits.STATES, f"{source}, line {line}, states", "Use fewer states.")
    if len(rows) != height or not rows:
        problem = f"this step announces {plural(height, 'row')}, but has {len(rows)}. Correct one of the two."
        raise at_line(source, line, problem)
    label = " ".join(size.children[2:]) or "step"
    return Step(label, tuple(_row(row.children, width, source, row.meta.line) for row in rows), line)


def _row(cells: Sequence[str], width: int, source: str, line: int) -> tuple[str, ...]:
    for cell in cells:
        if cell not in ("-", "*") and not _is_parameter(cell):
            problem = f"'{shorten(cell)}' is not a cell. Write '-' for zero, '*' for the rest of the row, or"
            raise at_line(source, line, f"{problem} a letter for a parameter, with spaces between cells.")
    if len(cells) != width:
        problem = f"this row has {plural(len(cells), 'cell')}, but its step announces {width} columns."
        raise at_line(source, line, f"{problem} Add or remove cells, with spaces between them.")
    stars = cells.count("*")
    if stars != 1 and any(cell != "-" for cell in cells):
        problem = f"this row has {stars or 'no'} '*'. Mark exactly one cell as the rest of the row."
        raise at_line(source, line, problem)
    return tuple(str(cell) for cell in cells)


def _is_parameter(cell: str) -> bool:
    # Greek letters arrive as private-use characters from Word's Symbol font, and as '×' or '÷' from
    # the Greek code page.
    letter = unicodedata.category(cell[0]) in ("Lu", "Ll", "Lo", "Lt", "Co") or cell[0] in "×÷"
    return letter and not set(cell) & set("*-")


def _check_chain(patterns: Patterns, source: str) -> None:
    def refuse(step: Step, problem: str) -> InputError:
        return at_line(source, step.line, f"{problem} Correct the size of one of them.")

    for kind in KINDS:
        for number, (before, after) in enumerate(pairwise(patterns.of(kind)), 2):
            if before.shape[1] != after.shape[0]:
                raise refuse(
                    after,
                    f"{kind} step {number} has {plural(after.shape[0], 'row')}, but step {number - 1} has "
                    f"{plural(before.shape[1], 'column')}, so the two cannot be multiplied.",
                )
    states = patterns.states
    for step, axis, needed, what in (
        (patterns.initial[0], 0, 1, "the first initial step"),
        (patterns.initial[-1], 1, states - 1, "the last initial step, in which 'dead' has no column,"),
        (patterns.transition[-1], 1, states, "the last transition step"),
        (patterns.event[0], 0, states, "the first event step"),
    ):
        if step.shape[axis] != needed:
            raise refuse(
                step,
                f"{what} needs {plural(needed, ('row', 'column')[axis])} but has {step.shape[axis]}; the "
                f"first transition step gives {states} states.",
            )
