"""A result's tables in the order that people want them: what they came for, and then the rest."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from esurge_py.analysis import fit_tables
from esurge_py.analysis.estimates import relevant
from esurge_py.base.arrays import Array
from esurge_py.base.errors import listing, plural
from esurge_py.base.tables import Table, from_records, length
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import Abundances, Effects
from esurge_py.design.model import Beta, Design
from esurge_py.fitting import views
from esurge_py.fitting.result import Fit
from esurge_py.fitting.verdict import Verdict
from esurge_py.fitting.wording import group_words, parameter_of, term_words
from esurge_py.output.concise import concise, is_structural, without_blank_columns

ESTIMATES, SLOPES, BETAS = "Estimates", "Slopes, on the link scale", "Betas"
STRUCTURAL, FIXED = "Structural rows", "Fixed values"
CURVE = "Survival curve"
_GRAVE = ("not converged", "local minimum", "poor approximation", "too few histories")


@dataclass(frozen=True)
class Answer:
    """Tables by title, readable but not rounded. Between them, they hold every row of the result."""

    main: dict[str, Table]
    rest: dict[str, Table]


def main_estimates(fit: Fit) -> dict[str, Table]:
    return answer(fit.design, fit.data, fit_tables.tables(fit)).main


def answer(design: Design, data: Histories, tables: Mapping[str, Table]) -> Answer:
    """`tables` are a fit's or a posterior's."""
    estimates = tables[ESTIMATES]
    extras = {title: table for title, table in tables.items() if title not in (ESTIMATES, BETAS) and length(table)}
    structural, betas = is_structural(estimates, design), _named_betas(design, data, tables[BETAS])
    slopes = np.array([b.is_slope and not b.column.penalty for b in design.without_effects.free_betas], bool)
    main: dict[str, Table] = {Abundances.title: {}, ESTIMATES: concise(_rows(estimates, ~structural), design, data)}
    main[SLOPES] = without_blank_columns({k: c for k, c in _rows(betas, slopes).items() if k not in ("beta", "prior")})
    rest: dict[str, Table] = {}
    for title, table in extras.items():
        if title == fit_tables.DERIVED_TITLE:
            curve = np.asarray(table["name"]) == "survival_curve"
            rest[CURVE], table = _tidy(_rows(table, curve), design, data), _rows(table, ~curve)
        is_long = title in (Effects.title, fit_tables.CURVES_TITLE)
        (rest if is_long else main)[title] = _tidy(_named_effects(design, table), design, data)
    rest[BETAS] = without_blank_columns(betas)
    rest[FIXED] = fixed_values(design, data)
    rest[STRUCTURAL] = views.readable(_rows(estimates, structural))
    return Answer(*({title: table for title, table in part.items() if length(table)} for part in (main, rest)))


def _rows(table: Table, which: Array) -> Table:
    return {name: np.asarray(column)[which] for name, column in table.items()}


def _tidy(table: Table, design: Design, data: Histories) -> Table:
    """Readable, and without the columns that say nothing."""
    shown = dict(views.readable(table))
    if "group" in shown:
        shown["group"] = [group_words(str(name), design, data) if data.groups > 1 else "" for name in shown["group"]]
    return without_blank_columns(shown)


def _named_betas(design: Design, data: Histories, betas: Table) -> Table:
    free = design.without_effects.free_betas
    names = {"parameter": [parameter_of(design, b) for b in free], "term": [term_words(design, data, b) for b in free]}
    return names | {name: column for name, column in views.readable(betas).items() if name not in ("index", "term")}


def _named_effects(design: Design, table: Table) -> Table:
    """A random effect or a smooth goes by its parameter, in place of `transition.1:3`."""
    labels = {f"{step.cells.kind}.{step.cells.number}": step.label for step in design.steps}

    def named(cell: object) -> object:
        key = re.match(r"(\w+\.\d+)(:\d+)? ", cell) if isinstance(cell, str) else None
        return f"{labels[key[1]]}: {key.string[key.end() :]}" if key and key[1] in labels else cell

    return {k: list(map(named, c)) if k in ("effect", "smooth", "name") else c for k, c in table.items()}


def as_given(design: Design, beta: Beta) -> tuple[float, str]:
    """A beta's value, and the scale on which it is fixed. A rate r is held as r / (1 + r)."""
    if beta.fixed == "probability" and design.spec.arrangement.is_rate(beta.kind, beta.step):
        return round(beta.value / (1 - beta.value), 12), "rate"
    return beta.value, beta.fixed


def fixed_values(design: Design, data: Histories) -> Table:
    """Those fixed to 0 or on the link scale are in no other table."""
    return from_records(
        [
            {"parameter": parameter_of(design, beta), "term": term_words(design, data, beta), "beta": beta.key}
            | dict(zip(("fixed at", "scale"), as_given(design, beta), strict=True))
            for beta in design.betas
            if beta.fixed in ("probability", "real")
        ]
    )


def fixed_line(design: Design, data: Histories) -> str:
    """Beyond the scaffolding, so that no value that was fixed goes unmentioned."""
    table = fixed_values(design, data)
    scaffolding = {"Calendar", *(s.label for s in design.steps if not relevant(design, data, s).any())}
    items = []
    for parameter, term, _, value, scale in zip(*table.values(), strict=True):
        if parameter not in scaffolding and (term, value) != ("first encounter", 1):
            name = parameter if term == "intercept" else f"{parameter} ({term})"
            items.append(f"{name} = {value:g} (link scale)" if scale == "real" else f"{name} = {value:g}")
    return f"Fixed: {listing(items, 4)}." if items else ""


def verdict(verdicts: Sequence[Verdict], done: str) -> str:
    """One sentence. `done` says what went well, as in 'The fit converged'."""
    raised = [found.flag for found in verdicts if found.flag]
    flags = dict.fromkeys(raised)
    if not flags:
        return f"{done}, and its checks raised no warning."
    if "not fitted" in flags:
        return "The model was evaluated, not fitted: these are not estimates."
    if any(flag in _GRAVE for flag in flags):
        return f"Do NOT rely on these estimates: {', '.join(flags)}."
    return f"{done}, with {plural(len(raised), 'warning')} to read before quoting it: {', '.join(flags)}."
