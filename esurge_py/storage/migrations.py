"""Reading what format 1 saved. It listed betas step by step, with each step's random effects inside it."""

import re
from dataclasses import replace
from typing import Any

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import Design
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.legacy.ivfv import format_ivfv, parse_ivfv


def spec_from_format_1(spec: ModelSpec, data: Histories) -> ModelSpec:
    """The same model, with its IVFV text in E-SURGE's order."""
    if not spec.ivfv:
        return spec
    design = compile_design(replace(spec, ivfv=None), data)
    stored = parse_ivfv(spec.ivfv, spec.origins.get("ivfv", "the IVFV file"))
    indices = {kind: design.order_of(kind) for kind in KINDS}
    if any(len(indices[kind]) != len(stored[kind]) for kind in KINDS):
        return spec  # The compiler explains what is wrong with it.
    by_step = [entry for kind in KINDS for entry in stored[kind]]
    values = {kind: [by_step[index] for index in indices[kind]] for kind in KINDS}
    return spec if values == stored else replace(spec, ivfv=format_ivfv(values))


def model_from_format_1(spec: ModelSpec, betas: Array, data: Histories) -> tuple[Design, Array]:
    design = compile_design(spec_from_format_1(spec, data), data)
    if betas.shape != design.free.shape:
        return design, betas  # The caller explains what is wrong with them.
    return design, betas[design.stepwise_places]


def renumbering(design: Design) -> str:
    """How the numbers of the free betas have changed, or nothing if they have not."""
    moves = sorted((old, new) for new, old in enumerate(design.stepwise_places + 1, 1) if old != new)
    if not moves:
        return ""
    changes = ", ".join(f"beta({old}) is now beta({new})" for old, new in moves)
    return f"esurge-py 0.1 saved this, and numbered random effects within their steps. Its {changes}."


def analyses_from_format_1(analyses: dict[str, Any], design: Design) -> dict[str, Any]:
    """One that names betas by number says what they are now, and the same words asked anew do not replace it."""
    changes, result = renumbering(design), {}
    for key, section in analyses.items():
        if changes and re.search(r"\bbeta\b", key):
            result[f"{key} (format 1)"] = section | {"paragraphs": [changes, *section["paragraphs"]]}
        else:
            result[key] = section
    return result


def note_from_format_1(note: dict[str, Any]) -> dict[str, Any]:
    """A stored warning did not say which option answers it."""
    if "--intervals" in note["text"]:
        return note | {"flag": "uneven intervals", "settled_by": "intervals"}
    return note
