"""GEMACO sentences to trees that keep their source positions."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from esurge_py.base import limits
from esurge_py.language.spans import Span, parse_line, parse_span

_ADVICE = "Join terms with +, ., & or *, and list levels as in t(1 2,3:5)."
_OPERATORS = {"sum": "+", "union": "&", "scoped": ">", "product": ".", "scaled": "*"}
_RANGE = re.compile(r"(?<![0-9])([0-9]{1,15})\s*[:_]\s*(?:([0-9]{1,15})\s*[:_]\s*)?([0-9]{1,15})")
_SIZE = re.compile(r",\s{0,9}(?:k\s{0,9}=\s{0,9})?([0-9]{1,9})\s{0,9}$")


@dataclass(frozen=True)
class Item:
    """One entry of a list: a level, or a range as (first, last) or (first, step, last).

    With `separate`, as in `2_5`, each level of the range has a column of its own.
    """

    words: tuple[str, ...]
    span: Span
    quoted: bool = False
    separate: bool = False


@dataclass(frozen=True)
class Word:
    """A keyword, a shortcut or a column of the data. A `quoted` one is always a column.

    `inside` is what stands between its brackets, if it has any. The word decides whether that is a list or a phrase.
    """

    name: str
    inside: Span | None
    span: Span
    quoted: bool = False

    @property
    def has_names(self) -> bool:
        """Whether its brackets hold more than a list of numbers."""
        return bool(re.search(r"[^0-9\s,;:_]", str(self.inside or "")))

    @cached_property
    def lumps(self) -> tuple[tuple[Item, ...], ...]:
        """As a list. The items of one lump share a column."""
        assert self.inside
        tree: Any = parse_span("gemaco", self.inside, _ADVICE, "levels")
        return tuple(tuple(_item(item, self.inside) for item in lump.children) for lump in tree.children)

    @property
    def size(self) -> int | None:
        """The number after its phrase, as in `smooth(t, 6)` or `smooth(t, k=6)`."""
        found = _SIZE.search(str(self.inside or ""))
        return int(found[1]) if found else None

    @cached_property
    def phrase(self) -> "Phrase":
        assert self.inside
        inside = self.inside
        if self.name.lower() == "smooth" and (found := _SIZE.search(str(inside))):
            inside = inside.between(inside.start, inside.start + found.start())
        return _phrase(parse_span("gemaco", inside, _ADVICE), inside, 0)


@dataclass(frozen=True)
class Operation:
    operator: str
    operands: tuple["Phrase", ...]
    span: Span


Phrase = Word | Operation


def parse_sentence(text: str, place: str = "sentence") -> Phrase:
    tree, whole = parse_line("gemaco", text, place, _ADVICE)
    levels = 0
    for found in _RANGE.finditer(whole.text):
        levels += min(len(range(int(found[1]), int(found[3]), int(found[2] or 1) or 1)), limits.RANGE_LENGTH)
        if levels > limits.SENTENCE_CHARACTERS:
            raise whole.between(*found.span()).error(
                f"this is past the limit of {limits.SENTENCE_CHARACTERS:,} levels in a sentence. End each range at "
                "the last level of the data."
            )
    return _phrase(tree, whole, 0)


def _phrase(tree: Any, whole: Span, depth: int) -> Phrase:
    span = whole.of(tree)
    if depth > limits.BRACKET_DEPTH:
        raise span.error(f"phrases nest past the limit of {limits.BRACKET_DEPTH}. Flatten them.")
    if tree.data in _OPERATORS:
        operands = tuple(_phrase(child, whole, depth + 1) for child in tree.children)
        return Operation(_OPERATORS[tree.data], operands, span)
    name, *brackets = tree.children
    own = span.between(whole.of(name).start, whole.of(tree.children[-1]).end)
    inside = own.between(whole.of(brackets[0]).start + 1, own.end - 1) if brackets else None
    return Word(_unquoted(name), inside, own, name.type == "QUOTED")


def _item(tree: Any, whole: Span) -> Item:
    first = tree.children[0]
    if first.type == "SEPARATE_RANGE":
        return Item(tuple(re.findall("[0-9]+", first)), whole.of(tree), separate=True)
    return Item(tuple(map(_unquoted, tree.children)), whole.of(tree), quoted=first.type == "QUOTED")


def _unquoted(token: Any) -> str:
    return token[1:-1] if token.type == "QUOTED" else str(token)
