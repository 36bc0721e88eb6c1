"""The list in a word's brackets, as numbers of levels. A level is given by its number or by its name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from esurge_py.base import limits
from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.naming import find_name
from esurge_py.base.text import to_number
from esurge_py.language.gemaco import Item, Word
from esurge_py.language.spans import Span

_MOST_WORDS_IN_A_NAME = 8


@dataclass(frozen=True)
class Level:
    number: int
    span: Span


# The levels of one inner tuple are lumped into one column.
Levels = tuple[tuple[Level, ...], ...]


def by_number(word: Word, names: Sequence[str] = (), noun: str = "level", first: int = 1) -> Levels:
    """Digits are a level's number, even past the last level. Anything else is one of `names`, which count from 1."""
    return _List(word, names, noun, first).levels()


def by_name(word: Word, names: Sequence[str], noun: str = "level") -> Levels:
    """Digits are names too. Among names that are numbers, `2011:2015` holds those that lie between its ends."""
    return _List(word, names, noun, None).levels()


@dataclass(frozen=True)
class _List:
    """`first` is the number of the first level, or None if levels have only names."""

    word: Word
    names: Sequence[str]
    noun: str
    first: int | None

    def levels(self) -> Levels:
        lumps: list[list[Level]] = []
        for items in self.word.lumps:
            lumps.append([])
            for item in self._with_spaced_names(items):
                first, *rest = (Level(number, item.span) for number in self._numbers(item))
                lumps[-1].append(first)
                if item.separate:
                    lumps.extend([level] for level in rest)
                else:
                    lumps[-1].extend(rest)
        return tuple(tuple(lump) for lump in lumps)

    def _with_spaced_names(self, items: tuple[Item, ...]) -> Iterator[Item]:
        """A space lumps two levels, or stands inside one name."""
        start = 0
        while start < len(items):
            item, end = items[start], start + 1
            could_be_name = self.names and (self.first is None or not all(str(i.span).isdigit() for i in items))
            for last in range(min(start + _MOST_WORDS_IN_A_NAME, len(items)), end, -1) if could_be_name else ():
                span = item.span.between(item.span.start, items[last - 1].span.end)
                if ";" not in str(span) and find_name(str(span), self.names) is not None:
                    if all(self._find(one.words[0], one) is not None for one in items[start:last]):
                        joined = ";".join(str(span).split())
                        raise span.error(f'this may be one {self.noun} or several. Write "{span}", or {joined}.')
                    item, end = Item((str(span),), span), last
                    break
            yield item
            start = end

    def _find(self, text: str, item: Item) -> int | None:
        if self.first is None or item.quoted or not (text.isascii() and text.isdigit()):
            index = find_name(text, self.names)
            return None if index is None else index + 1
        if len(text) > 15:
            raise item.span.error("this number is too long to be a level. Put spaces or commas between levels.")
        if int(text) < self.first:
            raise item.span.error("levels and steps count from 1, so 0 names nothing. Start at 1.")
        return int(text)

    def _number(self, text: str, item: Item) -> int:
        number = self._find(text, item)
        if number is None:
            raise self._unknown(text, item.span)
        return number

    def _unknown(self, text: str, span: Span) -> InputError:
        if not self.names:
            return span.error(f"'{self.word.name}' takes numbers here, as in {self.word.name}(1 2,3).")
        return span.error(
            f"there is no {self.noun} '{shorten(text)}'.{suggestion(text, self.names)} "
            f"The names are {listing(map(shorten, self.names), 20)}."
        )

    def _numbers(self, item: Item) -> Sequence[int]:
        if len(item.words) == 1:
            return [self._number(item.words[0], item)]
        if self.first is None and str(item.span) in self.names:
            return [self.names.index(str(item.span)) + 1]
        step = item.words[1] if len(item.words) == 3 else "1"
        if not (step.isascii() and step.isdigit() and len(step) < 16 and int(step)):
            raise item.span.error("levels and steps count from 1, so a range is first:last or first:step:last.")
        low, high, *values = map(to_number, (item.words[0], item.words[-1], *self.names))
        if self.first is None and low is not None and high is not None and None not in values:
            between = [(k, value) for k, value in enumerate(values, 1) if value is not None and low <= value <= high]
            if not (chosen := [k for k, value in between if step == "1" or (value - low) % int(step) == 0]):
                raise self._unknown(str(item.span), item.span)
            return chosen
        numbers = range(self._number(item.words[0], item), self._number(item.words[-1], item) + 1, int(step))
        if not numbers:
            raise item.span.error("this range runs backwards. Put the smaller number first.")
        if len(numbers) > limits.RANGE_LENGTH:
            raise item.span.error(
                f"this is past the limit of {limits.RANGE_LENGTH:,} levels in a range. End it at the last level of "
                "the data."
            )
        return numbers
