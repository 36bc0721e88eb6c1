"""A fit's tables, as every output shows them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array, distinct
from esurge_py.base.errors import Note, shorten
from esurge_py.base.naming import runs
from esurge_py.base.tables import Table, from_records
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import Abundances, BetaBlock, Effects
from esurge_py.design.cells import Cells
from esurge_py.design.model import Design
from esurge_py.design.names import axis_names, time_names
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import DOUBTFUL, ESTIMATED, PROFILE, WIDENED, Estimates
from esurge_py.language.statement import KINDS
from esurge_py.likelihood.inclusion import derives_abundance

_MOST_LISTED = 3
_FLAG_MEANINGS = {
    "not converged": "the optimiser stopped short",
    "best found once": "a lower deviance may exist",
    "search unfinished": "new optima were still being found",
    "rival optimum": "other estimates fit nearly as well",
    "local minimum": "a lower deviance does exist",
    "redundant": "some betas cannot be told apart, which the rank allows for",
    "too few histories": "the rank is capped by the data, so the QAIC is too low",
    "flat": "the data say next to nothing about some betas",
    "unbounded abundance": "the data set no upper limit to an abundance",
    "boundary": "some estimates are at an end of their range",
    "weakly identified": "some intervals are much wider than their SEs suggest",
    "doubtful intervals": "some intervals may be too narrow",
}


def health_key(flags: Iterable[str]) -> str:
    """What these words of a ranking's health column mean. Those about the data or model have their own notes."""
    used = {flag for words in flags for flag in words.split(", ")}
    meanings = "; ".join(f"'{flag}': {meaning}" for flag, meaning in _FLAG_MEANINGS.items() if flag in used)
    return f"Health: {meanings}. Each model's own files give the details." if meanings else ""


def with_names(table: Table, design: Design) -> dict[str, Any]:
    """Add `from_name`, `to_name`, `time_name` and `group_name` where the user has given names."""
    spec, result = design.spec, dict(table)
    if "time" in table and any(time_names(spec, kind) for kind in KINDS):
        result["time_name"] = names = np.asarray(table["time"]).astype(str).astype(object)
        for kind in (kind for kind in KINDS if time_names(spec, kind)):
            rows = np.asarray(table["kind"]) == kind
            names[rows] = np.array(time_names(spec, kind), object)[np.asarray(table["time"], int)[rows] - 1]
    if "groups" in spec.names and "group" in table:
        result["group_name"] = np.array(spec.names["groups"], object)[np.asarray(table["group"], int) - 1]
    for column in ("from", "to") if {"states", "events"} & set(spec.names) else ():
        result[f"{column}_name"] = names = np.asarray(table[column]).astype(str).astype(object)
        for kind, number, _ in design.patterns.numbered():
            rows = (np.asarray(table["kind"]) == kind) & (np.asarray(table["step"]) == number)
            known = np.array(axis_names(spec, design.patterns, kind, number, column), object)
            names[rows] = known[np.asarray(table[column])[rows] - 1]
    return result


def spans(design: Design, cells: Cells, where: Table, classes: Array) -> dict[str, Array]:
    """For each class of one step's cells: the levels that it covers, where that is more than one.

    `classes` and the columns of `where` are (cells,), and those of the result (classes,).
    """
    result, spec = {}, design.spec
    rows = axis_names(spec, design.patterns, cells.kind, cells.number, "from") if spec.named else ()
    names = {"from": rows, "time": time_names(spec, cells.kind), "age": (), "group": spec.names.get("groups", ())}
    for name in names:
        width = int(where[name].max(initial=0)) + 1
        owner, level = np.divmod(distinct(classes * width + where[name])[0], width)
        counts, everything = np.bincount(owner), len(np.unique(level))
        texts = np.full(len(counts), "", object)
        for number, (end, count) in enumerate(zip(np.cumsum(counts).tolist(), counts.tolist(), strict=True)):
            if count > 1:
                texts[number] = "all" if count == everything else _span(name, names[name], level[end - count : end])
        result[f"{name}_span"] = texts
    return result


def _span(coordinate: str, names: Sequence[str], levels: Array) -> str:
    """Groups go by the words that they alone share, as 'F juv' and 'F adult' do by 'F'."""
    if coordinate == "group" and names:
        words = [name.split() for name in names]
        shared = [word for word in words[levels[0] - 1] if all(word in words[level - 1] for level in levels)]
        if sum(set(shared) <= set(own) for own in words) == len(levels):
            return " ".join(shared)
    first, last = (names[level - 1] if names else str(level) for level in (levels[0], levels[-1]))
    if names and len(levels) <= _MOST_LISTED and (len(levels) == 2 or coordinate != "time"):
        return ("; " if any("," in name for name in names) else ", ").join(names[level - 1] for level in levels)
    if levels[-1] - levels[0] == len(levels) - 1:
        return f"{first} to {last}"
    parts = runs(levels.tolist(), names)
    return ", ".join(parts) if len(parts) <= _MOST_LISTED else f"{len(levels)} from {first}"


def reduced_terms(design: Design) -> list[str]:
    """The betas behind each row of the reduced set."""
    labels = np.array([beta.column.label for beta in design.betas], object)
    return [
        " + ".join(dict.fromkeys(labels[step.terms.beta[start:end]]))
        for step in design.steps
        for (start, end), listed in zip(pairwise(step.terms.start.tolist()), step.listed, strict=True)
        if listed
    ]


def betas(fit: Fit) -> Table:
    return beta_table(fit.design, fit.betas)


def beta_table(design: Design, values: Estimates) -> Table:
    """Without any penalised effects, which have a table of their own."""
    free = design.without_effects.free_betas
    return {
        "index": np.arange(1, len(free) + 1),
        "beta": [beta.key for beta in free],
        "term": [beta.column.label for beta in free],
        **values[: len(free)].headed("value"),
    }


def block_tables(fit: Fit) -> dict[str, Table]:
    """By title, for each kind of beta that stands for something else. It has no rows if the model has no such beta."""
    tables = {}
    for block in fit.beta_blocks:
        labels, found = block.labels(fit.beta_names[block.places].tolist()), fit.block_estimates(block)
        if isinstance(block, Abundances) and derives_abundance(fit.design):
            labels, found = block.strata.labels() | {"seen": block.strata.seen(fit.data)}, fit.abundance
        tables[block.title] = without_smooths(labels | found.headed(block.heading), block, fit.design)
    return tables


def without_smooths(table: Table, block: BetaBlock, design: Design) -> Table:
    """A smooth's SD and coefficients say little, and its curve is shown instead. An effect is named by its set."""
    betas = [design.free_betas[place] for place in block.places]
    if isinstance(block, Effects):
        names = {
            "effect": [f"{b.kind}.{b.step} {b.column.penalty}" for b in betas],
            "level": [b.column.label for b in betas],
        }
        table = names | {name: column for name, column in table.items() if name not in ("effect", "name", "number")}
    kept = [beta.column.spline is None for beta in betas]
    return table if all(kept) else {name: np.asarray(column)[kept] for name, column in table.items()}


def starts(fit: Fit) -> Table:
    return from_records([{"start": number, **asdict(start)} for number, start in enumerate(fit.starts, 1)])


def notes(design: Design, data: Histories) -> list[Note]:
    extra = []
    if used := design.used_covariates:
        means = ", ".join(f"{data.covariate_names[k]} = {data.covariate_means[k]:.6g}" for k in used)
        extra.append(Note(f"probabilities are given at the mean individual covariates ({means})."))
    if design.effects.count:
        extra.append(Note("probabilities are given at a random effect of 0: they are medians, not means."))
    if len(design.random_effect_betas):
        extra.append(Note("each level of a random effect is given its shrunken estimate, which lies towards the mean."))
    if derives_abundance(design):
        extra.append(Note("abundance is Horvitz and Thompson's: each animal seen stands for 1 / (its chance of that)."))
    if design.survival_position is not None and set(design.spec.intervals) - {0, 1}:
        extra.append(Note("survival is given per unit of time."))
    return [*design.notes_with(data), *extra]


def row_notes(table: Table) -> Array:
    """For each row, its status and how its interval was made, where there is something to say."""
    status = np.asarray(table["status"], object)
    notes = np.where(status == ESTIMATED, "", status)
    for method in (PROFILE, WIDENED, DOUBTFUL):
        rows = np.broadcast_to(np.asarray(table.get("interval", ""), object) == method, notes.shape)
        notes[rows] = [f"{note}, {method} interval".removeprefix(", ") for note in notes[rows]]
    return notes


def readable(table: Table) -> Table:
    """For people: names in place of numbers, and a status only where there is something to say."""
    shown: dict[str, Any] = {}
    hidden = ("interval", "kind", "step", "term") if "label" in table else ("interval",)
    for name, column in table.items():
        if name == "status":
            shown["note"] = row_notes(table)
        elif name == "label":
            shown["parameter"] = column
            shown |= {"term": [shorten(term, 32) for term in table["term"]]} if "term" in table else {}
        elif name not in hidden and not name.endswith(("_name", "_span")):
            shown[name] = table.get(f"{name}_name", column)
            if (spanned := table.get(f"{name}_span")) is not None:
                shown[name] = [span or str(level) for span, level in zip(spanned, shown[name], strict=True)]
    if "from_span" in table:
        # One 'to' would mislead where a row stands for several rows of the pattern.
        shown["to"] = ["" if span else to for span, to in zip(table["from_span"], shown["to"], strict=True)]
    return shown
