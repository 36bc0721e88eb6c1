"""The arguments of a call: levels by number, name, range or list, and values of individual covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esurge_py.base import limits
from esurge_py.base.errors import listing, suggestion
from esurge_py.base.naming import find_name
from esurge_py.data.histories import Histories
from esurge_py.language.spans import Span

_SHORT = {"f": "from", "t": "time", "a": "age", "g": "group", "occasion": "time"}


@dataclass(frozen=True)
class Argument:
    """With `by_name`, digits are a level's name and never its number. `groups` are those that factors have chosen."""

    tree: Any
    whole: Span
    by_name: bool = False
    groups: tuple[int, ...] = ()

    @property
    def span(self) -> Span:
        return self.whole.of(self.tree)

    @property
    def is_list(self) -> bool:
        return len(self.groups) > 1 or self.tree.data in ("range", "list") or str(self.span) == "all"

    @property
    def has_names(self) -> bool:
        return str(self.span) != "all" and any(letter.isalpha() or letter in "'\"" for letter in str(self.span))

    def number(self) -> float:
        if self.tree.data == "negative":
            return -Argument(self.tree.children[1], self.whole).number()
        if self.tree.data != "number" or not np.isfinite(float(self.tree.children[0])):
            raise self.span.error("a number belongs here.")
        return float(self.tree.children[0])

    def levels(self, what: str, count: int, names: Sequence[str] = ()) -> list[int]:
        """From 1. A number past the last level may be a name, such as a year."""
        if self.groups:
            return list(self.groups)
        if self.tree.data == "list":
            levels = [n for item in self.tree.children for n in replace(self, tree=item).levels(what, count, names)]
            if len(set(levels)) < len(levels):
                raise self.span.error("a level is listed twice. List it once; for a square, write ^2.")
            return levels
        if self.tree.data not in ("range", "number", "name", "string"):
            raise self.span.error(
                f"give the {what} as a number, a name, a range such as 2:5, or a list such as [1,3]. "
                'Quote a name such as "2012-13".'
            )
        words = [str(token).strip("'\"") for token in self.tree.children]
        if self.tree.data == "name" and words == ["all"]:
            return list(range(1, count + 1))
        quoted = self.tree.data == "string" or self.by_name
        first, last = (self._level(word, what, count, names, quoted) for word in (words[0], words[-1]))
        stride = words[1] if len(words) == 3 else "1"
        if first > last or not _is_whole(stride) or not int(stride):
            raise self.span.error("write a range as first:last, or first:step:last.")
        limits.check(last - first, limits.RANGE_LENGTH, f"{self.span.place}, levels in a range", "Shorten it.")
        return list(range(first, last + 1, int(stride)))

    def _level(self, word: str, what: str, count: int, names: Sequence[str], quoted: bool) -> int:
        if not quoted and _is_whole(word) and 1 <= int(word) <= count:
            return int(word)
        if (index := find_name(word, names)) is not None:
            return index + 1
        known = f", named {listing(names)}" if names else ""
        raise self.span.error(f"there is no {what} '{word}'.{suggestion(word, names)} There are {count}{known}.")


def _is_whole(word: str) -> bool:
    return word.isdigit() and len(word) < 9


def split_arguments(
    trees: Sequence[Any], whole: Span, keywords: Sequence[str], data: Histories
) -> tuple[list[Argument], Mapping[str, Argument], tuple[float, ...]]:
    """Those without a keyword, those with one, and the covariates, which are at their means unless given."""
    positional, named, covariates = [], {}, data.covariate_means.tolist()
    columns = {f"xind{k + 1}": k for k in range(len(covariates))} | {"xind": 0} if covariates else {}
    columns |= {name.lower(): k for k, name in enumerate(data.covariate_names) if name not in data.factors}
    factors = data.grouping_columns if "group" in keywords else []
    for tree in trees:
        if tree.data != "keyword":
            positional.append(Argument(tree, whole))
            continue
        token, value = tree.children
        key = _SHORT.get(token.lower(), token.lower())
        index = find_name(token, factors)
        # As in a sentence, a column called 'age' is meant by age=juv.
        is_column = key == "age" and index is not None and Argument(value, whole).has_names
        if key in keywords and key not in named and not is_column:
            named[key] = Argument(value, whole, by_name=token.lower() == "occasion")
        elif index is not None:
            named["group"] = _at_levels(Argument(value, whole, by_name=True), factors[index], named.get("group"), data)
        elif token.lower() in columns:
            covariates[columns[token.lower()]] = Argument(value, whole).number()
        elif key in named:
            raise whole.of(token).error(f"the {key} is repeated here, perhaps through a factor. Give it once.")
        else:
            known = list(dict.fromkeys([*keywords, *factors, *(name for name in columns if not name.isdigit())]))
            raise whole.of(token).error(
                f"'{token}' is unknown here.{suggestion(token, known)} Use {listing(known, 12)}."
            )
    return positional, named, tuple(covariates)


def _at_levels(argument: Argument, factor: str, so_far: Argument | None, data: Histories) -> Argument:
    """`sex=F` as the groups that have this level, among those that other factors have left."""
    if so_far and not so_far.groups:
        raise argument.span.error("give the group or its factors, not both.")
    levels, of_group = data.group_factors[factor]
    wanted = argument.levels(factor, len(levels), levels)
    groups = tuple(g for g in (so_far.groups if so_far else range(1, data.groups + 1)) if of_group[g - 1] + 1 in wanted)
    if not groups:
        raise argument.span.error("no animal has these levels together. Name others.")
    return replace(argument, groups=groups)
