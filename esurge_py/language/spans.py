"""Parsing the user's text: the parsers, stretches of that text, and errors that underline them."""

import re
from dataclasses import dataclass
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from esurge_py.base import limits
from esurge_py.base.errors import InputError
from esurge_py.base.files import shipped
from esurge_py.base.text import plain

_CONTEXT = 45
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Span:
    place: str
    text: str
    start: int
    end: int

    def __str__(self) -> str:
        return self.text[self.start : self.end]

    def of(self, part: Tree | Token) -> "Span":
        """Where a part stands, if this span is what was parsed."""
        where = part if isinstance(part, Token) else part.meta
        return self.between(self.start + (where.start_pos or 0), self.start + (where.end_pos or 0))

    def between(self, start: int, end: int) -> "Span":
        return Span(self.place, self.text, start, end)

    def error(self, problem: str) -> InputError:
        end = min(self.end, self.start + _CONTEXT)
        left, right = max(0, self.start - _CONTEXT), end + _CONTEXT
        before = "..." if left else ""
        shown = before + self.text[left:right] + ("..." if right < len(self.text) else "")
        underline = " " * (len(before) + self.start - left) + "^" * max(1, end - self.start)
        return InputError(f"{self.place}: {problem}\n    {shown}\n    {underline}")


@cache
def parser(name: str, start: str = "start") -> Lark:
    """Built once, from its file in `grammars/`."""
    grammar = (shipped("grammars") / f"{name}.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=start, propagate_positions=True, maybe_placeholders=False)


def parse_line(grammar: str, text: str, place: str, advice: str) -> tuple[Tree, Span]:
    """Parse free-form text, turning every failure into an underlined error that ends with `advice`."""
    limits.check(len(text), limits.SENTENCE_CHARACTERS, f"{place}, characters", "Shorten it with ranges.")
    text = re.sub(r"\s", " ", plain(text))
    whole = Span(place, text, 0, len(text))
    _check_brackets(whole)
    return parse_span(grammar, whole, advice), whole


def parse_span(grammar: str, whole: Span, advice: str, rule: str = "start") -> Tree:
    try:
        return parser(grammar, rule).parse(str(whole))
    except UnexpectedInput as error:
        if isinstance(error, UnexpectedToken) and error.token.type != "$END":
            found = whole.of(error.token)
            if error.token.type == "TEXT":
                # That terminal takes anything up to the next bracket.
                found = found.between(found.start, found.start + 1)
            raise found.error(f"'{found}' cannot stand here. {advice}") from None
        if isinstance(error, UnexpectedCharacters):
            at = whole.start + (error.pos_in_stream or 0)
            raise whole.between(at, at + 1).error(f"'{error.char}' has no meaning here. {advice}") from None
        end = whole.start + len(str(whole).rstrip())
        raise whole.between(end, end + 1).error(f"something is missing at the end. {advice}") from None


def _check_brackets(whole: Span) -> None:
    opened: list[Span] = []
    for match in re.finditer(r"[][(){}]", whole.text):
        bracket = whole.between(*match.span())
        if match[0] in _CLOSING:
            opened.append(bracket)
            if len(opened) > limits.BRACKET_DEPTH:
                raise bracket.error(f"brackets nest past the limit of {limits.BRACKET_DEPTH}. Remove some.")
        elif not opened:
            raise bracket.error(f"this '{match[0]}' closes nothing. Remove it, or open it further left.")
        elif (expected := _CLOSING[str(opened.pop())]) != match[0]:
            raise bracket.error(f"'{expected}' was expected before this '{match[0]}'. Match the brackets.")
    if opened:
        raise opened[-1].error(f"this '{opened[-1]}' is never closed. Add a '{_CLOSING[str(opened[-1])]}'.")
