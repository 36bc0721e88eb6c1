"""What `esurge inspect` and `esurge design` show."""

from dataclasses import asdict
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.base.naming import runs
from esurge_py.base.tables import Table, as_text, records
from esurge_py.data import summary
from esurge_py.data.histories import Histories
from esurge_py.data.notations.fates import KnownFatePairs, NestRecords
from esurge_py.design.model import Design
from esurge_py.language.statement import KINDS
from esurge_py.output.answer import as_given
from esurge_py.output.text_report import model_table

_WIDEST_M_ARRAY = 30
# Where every fate is known, these stand in for the releases and the m-array.
_FATES: dict[type, Any] = {KnownFatePairs: summary.by_interval, NestRecords: summary.by_day}


def whole(values: Any) -> Any:
    """Counts as integers, unless some are fractional."""
    values = np.asarray(values, float)
    return (values.round().astype(np.int64) if abs(values - values.round()).max(initial=0) < 1e-9 else values).tolist()


def _whole_columns(table: Table) -> dict[str, Any]:
    return {name: whole(column) for name, column in table.items()}


def _fates(data: Histories) -> dict[str, Any]:
    count = _FATES.get(type(data.notation))
    return _whole_columns(count(data)) if count else {}


def data_document(data: Histories) -> dict[str, Any]:
    totals = summary.event_counts(data).sum(axis=0)
    return {
        "occasions": data.notation.occasions(data.occasions),
        "live_dead": data.notation.live_dead,
        "kind": data.notation.kind,
        "groups": data.groups,
        "individuals": whole(data.individuals),
        "removed": whole(data.count[data.removed].sum()),
        "captures": whole(data.captures),
        "codes": [code for code, total in zip((*data.codes, "."), totals, strict=True) if total],
        "covariates": list(data.covariate_names),
        "group_names": list(data.group_names),
        "group_sizes": whole(np.bincount(data.group, data.count, data.groups)),
        "by_occasion": records(_whole_columns(summary.by_occasion(data))),
        "m_array": whole(summary.m_array(data)),
        **({f"by_{data.notation.unit}": records(fates)} if (fates := _fates(data)) else {}),
        "occasion_names": list(data.occasion_names),
        "intervals": list(data.intervals),
        **(asdict(data.account) if data.account else {}),
        "hash": data.digest,
        "notes": [str(note) for note in data.notes],
    }


def data_text(data: Histories) -> str:
    about = data_document(data)
    groups = (f"{name} ({size:,})" for name, size in zip(data.group_names, about["group_sizes"], strict=True))
    covariates = (f"{name} (text)" if name in data.factors else name for name in data.covariate_names)
    totals = zip((*data.codes, "."), whole(summary.event_counts(data).sum(axis=0)), strict=True)
    occasions = _whole_columns(summary.by_occasion(data))
    if data.occasion_names:
        occasions = {"occasion": occasions["occasion"], "name": data.occasion_names} | occasions
    facts = {f"groups ({'nests' if isinstance(data.notation, NestRecords) else 'animals'})": listing(groups, 30)}
    if fates := _fates(data):
        ends = ("died", "censored", "failures", "ended without failure")
        facts |= {name: f"{sum(fates[name]):,.10g}" for name in ends if name in fates}
    else:
        facts["codes (times used)"] = listing((f"{code} ({total:,})" for code, total in totals if total), 30)
        facts |= {"the codes mean": data.notation.legend} if data.notation.legend else {}
        facts["losses on capture"] = about["removed"]
    facts["individual covariates"] = listing(covariates, 30) or "none"
    head = "\n".join([f"{data.source}: {data.summary()}", *(f"  {name:<23}{fact}" for name, fact in facts.items())])
    parts = [head, f"By {data.notation.unit}\n{as_text(fates or occasions)}"]
    if fates:
        return "\n\n".join(parts)
    if data.occasions > _WIDEST_M_ARRAY:
        return "\n\n".join([*parts, "The m-array is too wide to print; --json holds it."])
    counts = summary.m_array(data)[:-1]
    table = {"occasion": occasions["occasion"][:-1], "released": occasions["released"][:-1]}
    for time in range(1, data.occasions):
        table[str(time + 1)] = whole(counts[:time, time]) + [None] * (len(counts) - time)
    table["never"] = whole(np.array(table["released"]) - counts.sum(axis=1))
    return "\n\n".join([*parts, f"m-array: releases by the occasion of their next encounter\n{as_text(table)}"])


def _runs(levels: Array) -> str:
    return " ".join(runs(np.unique(levels).tolist(), through=":"))


def _beta_record(design: Design, index: int) -> dict[str, Any]:
    beta = design.betas[index]
    step = design.of(beta.kind)[beta.step - 1]
    driven = [index, *design.effect_betas[design.deviation_of_effects == index]]
    cells, (value, scale) = step.driven_by(driven), as_given(design, beta)
    return {
        "beta": beta.key,
        "term": beta.column.label,
        "fixed": scale or None,
        "value": value,
        "cells": len(cells),
        **{name: _runs(levels) for name, levels in step.cells.coordinates(cells).items()},
    }


def design_document(design: Design) -> dict[str, Any]:
    betas = [_beta_record(design, index) for kind in KINDS for index in design.order_of(kind)]
    return {
        "age_classes": design.age_classes,
        "free_betas": len(design.without_effects.free),
        "steps": records(model_table(design)),
        "betas": betas,
        "notes": [str(note) for note in design.notes],
    }


def design_text(design: Design) -> str:
    betas = design_document(design)["betas"]
    free = plural(len(design.without_effects.free), "free beta")
    parts = [f"{free}; age classes {design.age_classes}\n{as_text(model_table(design))}"]
    if betas:
        shown = ("beta", "term", "cells", "from", "to", "time", "age", "group")
        table = {name: [beta[name] for beta in betas] for name in shown}
        wording = {
            None: "starts at {:g}",
            "real": "beta fixed to {:g}",
            "probability": "fixed to {:g}",
            "rate": "fixed to {:g}",
            "unused": "unused",
        }
        table["value"] = [wording[beta["fixed"]].format(beta["value"]) for beta in betas]
        parts.append(f"Each beta, and the levels among the cells that it drives\n{as_text(table)}")
    return "\n\n".join(parts)
