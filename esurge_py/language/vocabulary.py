"""What the words of a sentence stand for: keywords, and the user's shortcuts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Protocol

from esurge_py.base import limits
from esurge_py.base.errors import InputError, shorten
from esurge_py.language.gemaco import Call, Operation, Phrase, Word, parse_sentence


class KeywordSyntax(Protocol):
    """What reading a sentence needs to know of a keyword. The table of them is in `design/keywords.py`."""

    @property
    def synonyms(self) -> tuple[str, ...]: ...

    @property
    def takes_phrase(self) -> bool: ...


class Vocabulary:
    """Shortcuts are parsed when first used, so that a broken but unused one stops nothing."""

    def __init__(
        self,
        keywords: Mapping[str, KeywordSyntax],
        shortcuts: Mapping[str, str],
        origins: Mapping[str, str] | None = None,
        columns: Sequence[str] = (),
    ) -> None:
        for name in shortcuts:
            if not re.fullmatch(r"[^\W\d_]\w*", name):
                raise InputError(
                    f"shortcut '{shorten(name)}': a name starts with a letter and holds only letters, "
                    "digits and underscores. Rename it."
                )
        self._keywords = keywords
        self._spellings = {text: name for name, entry in keywords.items() for text in (name, *entry.synonyms)}
        self._definitions, self._origins = shortcuts, origins or {}
        self._columns = {name.lower() for name in columns}
        self._phrases: dict[str, Phrase] = {}

    def definition(self, word: Word) -> Phrase:
        """Of a shortcut."""
        if word.name not in self._phrases:
            place = f"shortcut '{word.name}'"
            place = f"{self._origins[place]}: {place}" if place in self._origins else place
            self._phrases[word.name] = parse_sentence(self._definitions[word.name], place)
        return self._phrases[word.name]

    def keyword(self, word: Word | Call) -> str:
        """The keyword's own name, however it is spelt."""
        if word.name.lower() in self._spellings:
            return self._spellings[word.name.lower()]
        shortcuts = {name.lower(): name for name in self._definitions}
        close = get_close_matches(word.name.lower(), [*shortcuts, *self._spellings], n=1, cutoff=0.7)
        if word.name.lower() in self._columns:
            remedy = f"For the data's column, write xind({word.name}); or give --group-by {word.name} and write g."
        elif not close:
            remedy = (
                f"Define it as a shortcut, as in --shortcut '{shorten(word.name)}=g(1,2)' or a study's [shortcuts]."
            )
        elif close[0] in shortcuts:
            remedy = f"Did you mean the shortcut '{shortcuts[close[0]]}'?"
        else:
            remedy = f"Did you mean '{close[0]}'? If not, define it as a shortcut."
        name = word.span.between(word.span.start, word.span.start + len(word.name))
        raise name.error(f"unknown name '{shorten(word.name)}'. {remedy}")

    def words(self, sentence: Phrase) -> list[Word]:
        """Every word of a sentence with its shortcuts expanded. Refuses circles and explosions."""
        found = []
        for word in self._walk(sentence, (), 0):
            found.append(word)
            if len(found) > limits.EXPANDED_TERMS:
                raise sentence.span.error(
                    f"with its shortcuts expanded, this is past the limit of {limits.EXPANDED_TERMS:,} "
                    "terms. Simplify the shortcuts."
                )
        return found

    def keywords_in(self, sentence: Phrase) -> list[str]:
        return [self.keyword(word) for word in self.words(sentence) if not self.is_shortcut(word)]

    def _walk(self, phrase: Phrase, trail: tuple[str, ...], depth: int) -> Iterator[Word]:
        if depth > limits.BRACKET_DEPTH:
            raise phrase.span.error(f"shortcuts nest past the limit of {limits.BRACKET_DEPTH}. Flatten them.")
        if isinstance(phrase, Operation):
            for operand in phrase.operands:
                yield from self._walk(operand, trail, depth + 1)
        elif isinstance(phrase, Call):
            if not self.is_shortcut(phrase) and self._keywords[self.keyword(phrase)].takes_phrase:
                yield from self._walk(phrase.phrase, trail, depth + 1)
        elif phrase.name in trail:
            circle = " -> ".join((*trail[trail.index(phrase.name) :], phrase.name))
            raise phrase.span.error(f"this shortcut is circular ({circle}). Rename or redefine one of them.")
        else:
            yield phrase
            if self.is_shortcut(phrase):
                yield from self._walk(self.definition(phrase), (*trail, phrase.name), depth + 1)
            else:
                self.keyword(phrase)

    def is_shortcut(self, word: Word | Call) -> bool:
        return word.name in self._definitions
