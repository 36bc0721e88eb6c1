"""Histories as a table, and as files that E-SURGE reads: digits only, with no comments and no tabs.

Known-fate, Barker and nest data, which only MARK has a form for, are converted to that form.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing
from esurge_py.base.shell import quoted
from esurge_py.base.tables import as_csv
from esurge_py.data.headings import COUNT, HISTORY
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.data.notations.fates import NestRecords

# RMark's names for the four numbers of a nest record.
_NEST_COLUMNS = ("FirstFound", "LastPresent", "LastChecked", "Fate")


def format_number(value: float) -> str:
    """With every digit that it needs, and no exponent."""
    return "NaN" if np.isnan(value) else np.format_float_positional(value + 0.0, trim="-")


def _digits(data: Histories) -> Array:
    """The events as text, rows by occasions."""
    return np.array([*map(str, range(len(data.codes))), "."])[data.events]


def _strings(data: Histories) -> list[str]:
    return ["".join(row) for row in _digits(data).tolist()]


def format_inp(data: Histories) -> str:
    """Animals with the same history, covariates and fate share a record."""
    if data.events.max() > 9:
        raise InputError(f"{data.source}: .inp has room for the codes 0 to 9 only. Write HEADED instead.")
    records: dict[tuple[str, bool, str], list[float]] = {}
    for row, history in enumerate(_strings(data)):
        covariates = "".join(f" {format_number(value)}" for value in data.covariates[row])
        counts = records.setdefault((history, data.removed[row], covariates), [0.0] * data.groups)
        counts[data.group[row]] += -data.count[row] if data.removed[row] else data.count[row]
    return "".join(
        f"{history} {' '.join(map(format_number, counts))}{covariates};\n"
        for (history, _, covariates), counts in records.items()
    )


def _as_written(data: Histories) -> Histories:
    """With the notation's own characters in place of the events."""
    return replace(
        data, events=data.notation.to_written(data.events), removed=data.removed & data.notation.marks_losses
    )


def _format_written(data: Histories) -> str:
    written = _as_written(data)
    if not isinstance(data.notation, NestRecords):
        return format_inp(written)
    lines = [f"/* Occasions={data.notation.written_occasions(data.occasions)} */"]
    for group in range(data.groups):
        lines.append(f"Nest Survival Group={group + 1};")
        for row in np.flatnonzero(data.group == group):
            numbers = np.concatenate([written.events[row], [data.count[row]], data.covariates[row]])
            lines.append(f"{' '.join(map(format_number, numbers))};")
    return "\n".join([*lines, ""])


def format_converted(data: Histories, layout: str) -> str:
    """`layout` is inp, headed or table."""
    if data.notation.kept_as_written:
        if layout == "inp":
            return _format_written(data)
        if layout == "headed" and isinstance(data.notation, NestRecords):
            raise InputError(f"{data.source}: HEADED has no form for nest records. Write .inp, or .csv for a table.")
        data = _as_written(data)
    return {"inp": format_inp, "headed": format_headed, "table": format_table}[layout](data)


def format_simulated(data: Histories, origin: str) -> str:
    facts = [f"Simulated data, {origin}", f"groups={data.groups}"]
    if data.covariate_names:
        facts.append(f"covariates: {', '.join(data.covariate_names)}")
    if data.notation.name:
        facts.append(data.notation.name)
    about = "; ".join(facts).replace("*/", "")
    return f"/* {about} */\n{_format_written(data)}"


def _words(texts: Iterable[str]) -> list[str]:
    """Each as one word, and all different, so that no column or level is merged with another."""
    words: dict[str, str] = {}
    for text in texts:
        word = re.sub(r"[^\w.+-]+", "_", text)
        while word.lower() in words:
            word += "_"
        words[word.lower()] = word
    return list(words.values())


def _headed_names(data: Histories) -> list[str]:
    """Those of the covariates, and last that of the groups."""
    return _words([*data.covariate_names, "groups" if "group" in data.covariate_names else "group"])


def format_headed(data: Histories) -> str:
    """Groups become the factor `group`, numbered where their names alone would change their order."""
    *headings, group_heading = _headed_names(data)
    columns = {f"H:{occasion}": codes for occasion, codes in enumerate(_digits(data).T.tolist(), 1)}
    columns["S:"] = tuple(map(format_number, data.count))
    if data.removed.any():
        columns["RC:"] = tuple("-1" if removed else "0" for removed in data.removed)
    if data.groups > 1:
        names = _words(data.group_names)
        if not all(map(str.isdigit, names)) and names != sorted(names, key=str.lower):
            names = [f"{number:0{len(str(data.groups))}}_{name}" for number, name in enumerate(names, 1)]
        columns[f"$COV:{group_heading}"] = tuple(names[group] for group in data.group)
    for heading, name, values in zip(headings, data.covariate_names, data.covariates.T, strict=True):
        if name in data.factors:
            levels = _words(data.factors[name])
            columns[f"$COV:{heading}"] = tuple("NaN" if np.isnan(level) else levels[int(level)] for level in values)
        else:
            columns[f"COV:{heading}"] = tuple(map(format_number, values))
    return "".join(" ".join(row) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))


def covariate_columns(data: Histories) -> dict[str, Array]:
    """Text as text, with None or NaN for a blank."""
    columns = dict(zip(data.covariate_names, data.covariates.T, strict=True))
    for name in data.factors.keys() & columns.keys():
        columns[name] = np.array([*data.factors[name], None], object)[np.nan_to_num(columns[name], nan=-1).astype(int)]
    return columns


def format_table(data: Histories) -> str:
    """A row for each animal or record, as RMark and this package read it. Nests must come `_as_written`."""
    table: dict[str, Any] = {} if data.ids is None else {"id": data.ids}
    if isinstance(data.notation, NestRecords):
        table |= dict(zip(_NEST_COLUMNS, data.events.T, strict=True))
    elif len(data.codes) <= 10:
        table["ch"] = _strings(data)
    else:
        table |= {f"y{occasion}": codes for occasion, codes in enumerate(_digits(data).T, 1)}
    counts = np.where(data.removed, -data.count, data.count)
    if (counts != 1).any():
        # As numbers, since text that begins with a minus would be guarded like a formula.
        table["freq"] = counts if (counts % 1).any() else counts.astype(np.int64)
    if data.groups > 1:
        table["group"] = np.array(data.group_names, object)[data.group]
    for name, values in covariate_columns(data).items():
        if data.ids is None or name not in data.options.id:
            has_another_role = name.lower() in map(str.lower, table) or COUNT.fullmatch(name) or HISTORY.fullmatch(name)
            table[f"xind({name})" if has_another_role else name] = values
    return as_csv(table)


def conversion_notes(data: Histories, layout: str) -> Iterator[Note]:
    """What the new file cannot say for itself."""
    if layout == "inp":
        flag = "" if isinstance(data.notation, NestRecords) else f"read it with --groups {data.groups}; "
        yield Note(f"{flag}the groups are {listing(data.group_names, 30)}.")
        for name, levels in data.factors.items():
            yield Note(f"the text in '{name}' is numbered from 0: {listing(levels)}.")
    elif data.groups > 1:
        heading = _headed_names(data)[-1] if layout == "headed" else "group"
        yield Note(f"the groups are in a factor column: form them again with --group-by {heading}.")
    if data.codes != tuple(map(str, range(len(data.codes)))):
        yield Note(f"the events are numbered from 1: {listing(data.codes[1:], 30)}.")
    if data.intervals:
        lengths = " ".join(f"{length:g}" for length in data.intervals)
        text = f"the new file does not hold the intervals. Fit it with --intervals {quoted(lengths)}."
        yield Note(text, warning=True)
    if data.notation.kept_as_written:
        yield Note(
            f"the new file holds {data.notation.name}, as MARK does: fit it with --pattern {data.notation.kind}."
        )
        return
    if layout != "table" and ((data.events == UNOBSERVED).any() or np.isnan(data.covariates).any()):
        yield Note(
            "E-SURGE has no code for a '.' in a history or for a blank covariate, and may refuse them.", warning=True
        )
    yield from data.notation.conversion_notes(data.occasions)
