"""Series of covariate columns, such as date1, date2, ..., which hold a value for each visit."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError, Note, listing, plural, shorten, suggestion
from esurge_py.base.naming import find_name
from esurge_py.data.dismissible import doubt
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.data.timing import REARRANGED, full_dates, out_of_order


def series(data: Histories, name: str) -> list[int] | None:
    """The covariates that make up the series, in the file's order."""
    found = _all_series(data)
    place = find_name(name, list(found))
    return None if place is None else list(found.values())[place]


def series_names(data: Histories) -> list[str]:
    return list(_all_series(data))


def order_doubts(data: Histories, columns: list[int]) -> list[Note]:
    """A series goes with the occasions from left to right, which its headings may show to be wrong."""
    headings = [data.covariate_names[column] for column in columns]
    problem = out_of_order(headings)
    if not problem and not full_dates(headings) and any(REARRANGED in note.text for note in data.notes):
        problem = REARRANGED
    if not problem:
        return []
    text = (
        f"{data.source}: the columns from '{shorten(headings[0])}' on go with the occasions from left to right, but "
        f"{problem}. Put the columns in order of time."
    )
    return [doubt("occasion-order", text, "they are in order", data.options)]


def without_blank_visits(data: Histories, names: Iterable[str]) -> Histories:
    """With a '.' wherever one of these series is blank. One without a column for each occasion is passed over."""
    found = _all_series(data)
    for typed in names:
        if (place := find_name(typed, list(found))) is None:
            raise InputError(
                f"{data.source}: there is no series of columns '{shorten(typed)}', such as {shorten(typed)}1, "
                f"{shorten(typed)}2.{suggestion(typed, found)} The choices are: {listing(found, 20) or 'none'}."
            )
        name = list(found)[place]
        if len(found[name]) == data.occasions:
            data = _without_blanks(data, name, found[name])
    return data


def _without_blanks(data: Histories, name: str, columns: list[int]) -> Histories:
    if find_name(name, data.options.require) is None:
        data = replace(data, options=replace(data.options, require=(*data.options.require, name)))
    dropped = np.isnan(data.covariates[:, columns]) & (data.events != UNOBSERVED)
    if not dropped.any():
        return data
    visits, detections = (data.count @ cells.sum(axis=1) for cells in (dropped, dropped & data.seen))
    note = Note(
        f"{data.source}: '{name}' is blank at {plural(visits, 'visit')}, with {plural(detections, 'detection')}. "
        f"Such a visit counts as not made: {data.who(np.flatnonzero(dropped.any(axis=1)))}."
    )
    events = np.where(dropped, UNOBSERVED, data.events).astype(data.events.dtype)
    return replace(data, events=events, notes=(*data.notes, note, *order_doubts(data, columns)))


def _all_series(data: Histories) -> dict[str, list[int]]:
    """cov1.2 may be of 'cov' or of 'cov1'. The stem that has a column for each occasion wins; else the shortest."""
    labels = set(data.occasion_names)
    stems = [_stems(name, labels) for name in data.covariate_names]
    sizes = Counter(stem for own in stems for stem in own)
    found: dict[str, list[int]] = {}
    for column, own in enumerate(stems):
        if own:
            found.setdefault(next((stem for stem in own if sizes[stem] == data.occasions), own[0]), []).append(column)
    return {stem: columns for stem, columns in found.items() if len(columns) > 1}


def _stems(name: str, labels: set[str]) -> list[str]:
    """What is left without an occasion's name or else without numbers, shortest first."""
    if labelled := [name[:cut] for cut in range(1, len(name)) if name[cut] == "_" and name[cut + 1 :] in labels]:
        return labelled
    tail = len(name.rstrip("0123456789 ._-"))
    if not tail or not name[-1].isdigit():
        return []
    return [name[: tail + number.start()] for number in re.finditer("[ ._-]*[0-9]+", name[tail:])]
