"""GEMACO sentences to trees that keep their source positions."""

from dataclasses import dataclass
from typing import Any

from lark import Token

from esurge_py.base import limits
from esurge_py.language.spans import Span, parse_line

_ADVICE = "Join terms with +, ., & or *, and list levels as in t(1 2,3:5)."
_OPERATORS = {"sum": "+", "union": "&", "scoped": ">", "product": ".", "scaled": "*"}


@dataclass(frozen=True)
class Level:
    number: int
    span: Span


Levels = tuple[tuple[Level, ...], ...]


@dataclass(frozen=True)
class Word:
    """A keyword or shortcut. Each inner tuple of `levels` is lumped into one column."""

    name: str
    levels: Levels | None
    span: Span


@dataclass(frozen=True)
class Call:
    """A word applied to a phrase, as in `random(g)` or `xind(weight)`."""

    name: str
    phrase: "Phrase"
    span: Span


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Phrase", ...]
    span: Span


Phrase = Word | Call | Operation


def parse_sentence(text: str, place: str = "sentence") -> Phrase:
    tree, whole = parse_line("gemaco", text, place, _ADVICE)
    return _TreeReader(whole).phrase(tree, 0)


class _TreeReader:
    def __init__(self, whole: Span) -> None:
        self.whole = whole
        self.levels_left = limits.SENTENCE_CHARACTERS

    def phrase(self, tree: Any, depth: int) -> Phrase:
        span = self.whole.of(tree)
        if depth > limits.BRACKET_DEPTH:
            raise span.error(f"phrases nest past the limit of {limits.BRACKET_DEPTH}. Flatten them.")
        if tree.data in _OPERATORS:
            operands = tuple(self.phrase(child, depth + 1) for child in tree.children)
            return Operation(_OPERATORS[tree.data], operands, span)
        name, *rest = tree.children
        if tree.data == "call":
            return Call(str(name), self.phrase(rest[0], depth + 1), span)
        return Word(str(name), self._levels(rest[0]) if rest else None, span)

    def _levels(self, tree: Any) -> Levels:
        lumps: list[list[Level]] = []
        for lump in tree.children:
            lumps.append([])
            for item in lump.children:
                span = self.whole.of(item)
                first, *rest = (Level(number, span) for number in self._numbers(item, span))
                lumps[-1].append(first)
                if getattr(item, "data", "") == "separate_range":
                    lumps.extend([level] for level in rest)
                else:
                    lumps[-1].extend(rest)
        return tuple(tuple(lump) for lump in lumps)

    def _numbers(self, item: Any, span: Span) -> range:
        tokens = [item] if isinstance(item, Token) else item.children
        if any(len(token) > 15 for token in tokens):
            raise span.error("this number is too long to be a level. Put spaces or commas between levels.")
        bounds = [int(token) for token in tokens]
        if 0 in bounds:
            raise span.error("levels and steps count from 1, so 0 names nothing. Start at 1.")
        numbers = range(bounds[0], bounds[-1] + 1, bounds[1] if len(bounds) == 3 else 1)
        if not numbers:
            raise span.error("this range runs backwards. Put the smaller number first.")
        self.levels_left -= len(numbers)
        if len(numbers) > limits.RANGE_LENGTH or self.levels_left < 0:
            raise span.error(
                f"this is past the limit of {limits.RANGE_LENGTH:,} levels in a range, or "
                f"{limits.SENTENCE_CHARACTERS:,} in a sentence. End the range at the last level of the data."
            )
        return numbers
