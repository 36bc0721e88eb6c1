"""Forming groups from columns of the data, and remembering each group's level of each."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct
from esurge_py.base.errors import InputError, Note, listing, plural, shorten
from esurge_py.base.naming import column_named, find_name
from esurge_py.base.text import to_number
from esurge_py.data.histories import OWN_GROUPS, GroupFactor, Histories


def split_groups(
    data: Histories, name: str, level: Array, levels: tuple[str, ...], labels: tuple[str, ...] = ()
) -> Histories:
    """A group for each pair of a group and a level that holds animals. `labels` stand for the levels in names."""
    keys, group = distinct(data.group * len(levels) + level)
    remedy = "Pool its levels, or use an individual covariate instead."
    limits.check(len(keys), limits.GROUPS, f"{data.source}, groups with '{name}'", remedy)
    old, new = (part.tolist() for part in np.divmod(keys, len(levels)))
    factors = {key: GroupFactor(own, tuple(of[g] for g in old)) for key, (own, of) in data.group_factors.items()}
    factors[name] = GroupFactor(levels, tuple(new))
    before = [""] if data.group_names == ("1",) else [f"{earlier} " for earlier in data.group_names]
    names = tuple(before[g] + (labels or levels)[k] for g, k in zip(old, new, strict=True))
    return replace(data, group=group, group_names=names, group_factors=factors)


def with_factors(data: Histories, columns: Iterable[str]) -> Histories:
    """Split the groups by each of these columns that does not split them yet. The columns stay among the covariates."""
    for typed in columns:
        if find_name(typed, list(data.group_factors)) is None:
            data = _split_by(data, column_named(typed, data.covariate_names, data.source))
    return data


def renamed_groups(data: Histories, own_names: tuple[str, ...]) -> tuple[str, ...]:
    """The groups' names, if the data's own groups, which factors have split, are called by `own_names`."""
    old, of_group = data.own_groups
    if old == ("1",):
        return data.group_names
    return tuple(own_names[k] + name.removeprefix(old[k]) for k, name in zip(of_group, data.group_names, strict=True))


def _split_by(data: Histories, column: int) -> Histories:
    name, values = data.covariate_names[column], data.covariates[:, column]
    if len(blank := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"{data.source}: '{name}' is blank for {plural(data.count[blank].sum(), 'animal')}: {data.who(blank)}. "
            "Fill it in, or remove those rows. A word such as 'unknown' makes a level of its own."
        )
    present, level = np.unique(values, return_inverse=True)
    if name in data.factors:
        levels = labels = tuple(data.factors[name][int(index)] for index in present)
    else:
        levels = tuple(f"{value:.15g}" for value in present)
        labels = tuple(f"{name} {text}" for text in levels)
    if twins := two_spellings(levels):
        raise InputError(
            f"{data.source}: '{name}' is written both '{twins[0]}' and '{twins[1]}' "
            f"({data.who(np.flatnonzero(level == levels.index(twins[1])))}). Use one spelling for each level."
        )
    data = replace(data, group_factors={**data.group_factors, OWN_GROUPS: data.own_groups})
    return replace(
        split_groups(data, name, level, levels, labels),
        notes=(*data.notes, Note(f"{data.source}: '{name}' forms groups: {listing(map(shorten, levels), 20)}.")),
        options=replace(data.options, factor=tuple(dict.fromkeys((*data.options.factor, name)))),
    )


def two_spellings(
    levels: tuple[str, ...], guessed: frozenset[str] = frozenset(), encoding: str = "cp1252"
) -> tuple[str, str] | None:
    """Two levels that differ only in case or form, or in characters that were garbled."""
    spellings: dict[object, str] = {}
    for word in levels:
        repaired, number = word, to_number(word)
        with suppress(LookupError, ValueError):
            repaired = word.encode(encoding).decode("utf-8")
        key = normalize("NFKC", repaired).casefold().rstrip(".") if number is None else number
        if spellings.setdefault(key, word) != word:
            return spellings[key], word
    for word in levels[: limits.GROUPS]:
        if 0 < sum(letter in guessed for letter in word) <= min(3, len(word) / 2):
            pattern = re.compile("".join(".?" if letter in guessed else re.escape(letter) for letter in word))
            if other := next((other for other in levels if other != word and pattern.fullmatch(other)), None):
                return other, word
    return None
