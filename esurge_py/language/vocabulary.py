"""What the words of a sentence stand for: keywords, the user's shortcuts, and factors of the data."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from esurge_py.base import limits, shell
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.base.naming import find_name
from esurge_py.language.gemaco import Operation, Phrase, Word, parse_sentence

# What people call the occasions.
_PERIODS = ("year", "years", "yr", "season", "month", "week", "day", "date")


@dataclass(frozen=True, kw_only=True)
class KeywordSyntax:
    """What reading a sentence needs to know of a keyword. The table of them is in `design/keywords.py`.

    Attributes:
        synonyms: Its other spellings, in lower case.
        takes_phrase: Its brackets hold a phrase and not a list. Those words are then checked, and their ages count.
    """

    synonyms: tuple[str, ...] = ()
    takes_phrase: bool = False


class Vocabulary:
    """A shortcut wins over a keyword, and a keyword over a column of the data.

    Shortcuts are parsed when first used, so that a broken but unused one stops nothing.
    `factors` are the columns that sentences may name, `numbers` all of the animals' own,
    and `external` the covariate table's.
    """

    def __init__(
        self,
        keywords: Mapping[str, KeywordSyntax],
        shortcuts: Mapping[str, str],
        origins: Mapping[str, str] | None = None,
        factors: Sequence[str] = (),
        numbers: Sequence[str] = (),
        external: Sequence[str] = (),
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
        self._factors, self._numbers, self._external = factors, numbers, external
        self._phrases: dict[str, Phrase] = {}

    def is_shortcut(self, word: Word) -> bool:
        return word.name in self._definitions and not word.quoted

    def definition(self, word: Word) -> Phrase:
        """Of a shortcut."""
        if word.name not in self._phrases:
            place = f"shortcut '{word.name}'"
            place = f"{self._origins[place]}: {place}" if place in self._origins else place
            self._phrases[word.name] = parse_sentence(self._definitions[word.name], place)
        return self._phrases[word.name]

    def column_called(self, word: Word) -> str | None:
        """The factor of the data that has this word's name, whether or not the word stands for it."""
        index = find_name(word.name, self._factors)
        return None if index is None else self._factors[index]

    def keyword(self, word: Word) -> str | None:
        """The keyword's own name, however it is spelt; None for any other word.

        A column called 'age' is meant by `age(juv)`, since the keyword has no such level.
        """
        name = None if word.quoted or self.is_shortcut(word) else self._spellings.get(word.name.lower())
        lists_names = name and not self._keywords[name].takes_phrase and word.has_names
        return None if lists_names and len(word.name) > 2 and self.column_called(word) else name

    def factor(self, word: Word) -> str | None:
        """The column of the data that the word stands for; None for a shortcut or keyword."""
        if self.is_shortcut(word) or self.keyword(word):
            return None
        if (name := self.column_called(word)) is None:
            raise self._unknown(word)
        return name

    def names_clusters(self, word: Word) -> str | None:
        """The animals' own column, of text or numbers, that this bare word names."""
        index = (
            None if word.inside or self.is_shortcut(word) or self.keyword(word) else find_name(word.name, self._numbers)
        )
        return None if index is None else self._numbers[index]

    def cluster(self, word: Word) -> str | None:
        """The column in `random(pair)` or `random(nexte.pair)`: the rest of such a phrase only picks cells."""
        if self.keyword(word) != "random" or not word.has_names:
            return None
        phrase = word.phrase
        parts = phrase.operands if isinstance(phrase, Operation) and phrase.operator == "." else (phrase,)
        columns = [
            self.names_clusters(part) for part in parts if isinstance(part, Word) and not self._picks_cells(part)
        ]
        return columns[0] if len(columns) == 1 and all(isinstance(part, Word) for part in parts) else None

    def _picks_cells(self, word: Word) -> bool:
        name = self.keyword(word)
        is_one_lump = (
            name in ("f", "to", "t", "a") and word.inside is not None and not re.search("[,_]", str(word.inside))
        )
        return is_one_lump or name in ("i", "firste", "nexte", "recapture")

    def clusters_in(self, sentence: Phrase) -> list[str]:
        return [name for word in self.words(sentence) if (name := self.cluster(word))]

    def _unknown(self, word: Word) -> InputError:
        shortcuts = {name.lower(): name for name in self._definitions}
        known = {name: name for name in self._spellings} | {name.lower(): name for name in self._factors} | shortcuts
        close = get_close_matches(word.name.lower(), known, n=1, cutoff=0.65)
        if find_name(word.name, self._numbers) is not None:
            remedy = (
                f"That column of the data holds numbers. For a slope on them, write xind({word.name}); for a level "
                f"for each value, give --factor {shell.quoted(word.name)}."
            )
        elif find_name(word.name, self._external) is not None:
            remedy = f"That is a column of the covariate table. For a slope on it, write t*x({word.name})."
        elif word.name.lower() in _PERIODS and not (close and close[0] in shortcuts):
            remedy = "Write t for a value at each occasion, i+linear(t) for a trend, or i+random(t)."
        elif not close:
            example = shell.quoted(f"{shorten(word.name)}=g(1,2)")
            remedy = f"Define it as a shortcut, as in --shortcut {example} or a study's [shortcuts]."
            remedy += f" The data's factors are {listing(self._factors)}." if self._factors else ""
        elif close[0] in shortcuts:
            remedy = f"Did you mean the shortcut '{shortcuts[close[0]]}'?"
        else:
            remedy = f"Did you mean '{known[close[0]]}'? If not, define it as a shortcut."
        if word.quoted and shell.ON_WINDOWS:
            remedy = f"Single quotes name a column; around a whole sentence, cmd.exe needs double quotes. {remedy}"
        end = word.inside.start - 1 if word.inside else word.span.end
        return word.span.between(word.span.start, end).error(f"unknown name '{shorten(word.name)}'. {remedy}")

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
        return [name for word in self.words(sentence) if (name := self.keyword(word))]

    def factors_in(self, sentence: Phrase) -> list[str]:
        """Refuses unknown names."""
        return [name for word in self.words(sentence) if (name := self.factor(word))]

    def _walk(self, phrase: Phrase, trail: tuple[str, ...], depth: int) -> Iterator[Word]:
        if depth > limits.BRACKET_DEPTH:
            raise phrase.span.error(f"shortcuts nest past the limit of {limits.BRACKET_DEPTH}. Flatten them.")
        if isinstance(phrase, Operation):
            for operand in phrase.operands:
                yield from self._walk(operand, trail, depth + 1)
            return
        yield phrase
        if self.is_shortcut(phrase):
            if phrase.name in trail:
                circle = " -> ".join((*trail[trail.index(phrase.name) :], phrase.name))
                raise phrase.span.error(f"this shortcut is circular ({circle}). Rename or redefine one of them.")
            yield from self._walk(self.definition(phrase), (*trail, phrase.name), depth + 1)
        elif phrase.inside and (name := self.keyword(phrase)) and self._keywords[name].takes_phrase:
            inner = self._walk(phrase.phrase, trail, depth + 1)
            yield from (word for word in inner if not self.names_clusters(word)) if self.cluster(phrase) else inner
