"""U-CARE's tests on a data set: totals by test, group and cohort, c-hat, and what they mean."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

from esurge_py.analysis.ucare.components import MULTISTATE, SINGLE_STATE, Component, multistate, single_state
from esurge_py.analysis.ucare.contingency import Outcome
from esurge_py.base.errors import InputError, listing
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.first_encounters import support
from esurge_py.design.model import Design
from esurge_py.families.registry import family_of
from esurge_py.language.arrangement import sessions_of

Row = dict[str, Any]
_ALPHA = 0.05
_WHICH = ("test", "group", "cohort", "occasion", "state")


@dataclass(frozen=True)
class Tests:
    names: tuple[str, ...]
    parts: list[Component]
    by_cohort: bool
    remarks: list[str]

    def totals(self) -> dict[str, Row]:
        return {name: _total(part for part in self.parts if part.test == name) for name in self.names}

    def overall(self, without: Iterable[str] = ()) -> Row:
        total = _total(part for part in self.parts if part.test not in without)
        return {key: total[key] for key in ("statistic", "df", "p")}

    def c_hat(self, without: Iterable[str] = ()) -> float | None:
        total = self.overall(without)
        return total["statistic"] / total["df"] if total["df"] else None

    def by(self, level: str) -> list[Row]:
        """For each group or cohort: each test, and then all together."""
        levels: dict[Any, list[Component]] = {}
        for part in self.parts:
            levels.setdefault(getattr(part, level), []).append(part)
        rows = []
        for value, parts in levels.items() if level == "group" else sorted(levels.items()):
            own = replace(self, parts=parts)
            rows += [{level: value, "test": name, **total} for name, total in own.totals().items()]
            rows.append({level: value, "test": "overall", **own.overall(), "signed": None})
        return rows

    def components(self) -> list[Row]:
        ordered = sorted(self.parts, key=lambda part: self.names.index(part.test))
        return [{name: getattr(part, name) for name in _WHICH} | _total([part]) for part in ordered]


def _total(parts: Iterable[Component]) -> Row:
    components = list(parts)
    total = sum((component.outcome for component in components), Outcome())
    signs = [component.signed for component in components if component.signed is not None]
    return {
        "statistic": total.statistic,
        "df": total.df,
        "p": float(chdtrc(total.df, total.statistic)) if total.df else 1.0,
        "signed": sum(signs) / len(signs) ** 0.5 if signs else None,
    }


def why_untestable(data: Histories) -> str:
    dots = (data.events == UNOBSERVED) & (np.arange(data.occasions) > data.first[:, None])
    if data.notation.why_no_ucare:
        return data.notation.why_no_ucare
    if (dots.any(axis=0) & data.seen.any(axis=0)).any():
        return "they cannot allow for animals that were unobservable ('.') when others were seen"
    if data.seen.any(axis=0).sum() < 3:
        return "they need three occasions with encounters"
    return ""


def why_unsuited(design: Design, data: Histories, merge_states: bool) -> str:
    """Why the tests say nothing about this model, if so."""
    codes = np.unique(data.events[data.seen])
    if reason := family_of(design.spec).why_no_ucare(design.spec):
        return reason
    if (
        len(codes) > 1
        and not merge_states
        and (support(design.patterns.event, design.patterns.states)[:, codes].sum(axis=0) > 1).any()
    ):
        return "they need every code to tell the state (--single-state merges the codes)"
    sessions = design.spec.arrangement.sessions
    return "they need three or more sessions" if sessions and sessions[-1] < 2 else why_untestable(data)


def run_tests(data: Histories, merge_states: bool = False, by_cohort: bool = False, pool_groups: bool = False) -> Tests:
    if reason := why_untestable(data):
        raise InputError(
            f"{data.source}: U-CARE's tests cannot be run: {reason}. Fit a model, and give its .json to 'esurge gof'."
        )
    remarks = []
    if 0 in data.intervals and any(data.intervals):
        data = _pooled_sessions(data)
        remarks.append(f"Each session's visits are pooled, so the occasions are the {data.occasions} sessions.")
    sampled = np.flatnonzero(data.seen.any(axis=0) | ~(data.events == UNOBSERVED).any(axis=0))
    events, codes = data.events[:, sampled], np.unique(data.events[data.seen])
    several = len(codes) > 1 and not merge_states
    states = np.where(events > 0, np.searchsorted(codes, events), -1)
    groups = np.zeros_like(data.group) if pool_groups else data.group
    cohorts = data.first + 1 if by_cohort else np.zeros_like(data.first)
    parts = []
    for group, cohort in np.unique(np.column_stack([groups, cohorts])[data.last >= 0], axis=0).tolist():
        rows = (groups == group) & (cohorts == cohort)
        animals = (data.count[rows], data.removed[rows])
        found = (
            multistate(states[rows], len(codes), *animals, not by_cohort)
            if several
            else single_state(states[rows] >= 0, *animals)
        )
        for c in found:
            c = replace(c, occasion=int(sampled[c.occasion - 1]) + 1, state=c.state and int(codes[c.state - 1]))
            if c.occasion > cohort:
                parts.append(replace(c, group="all" if pool_groups else data.group_names[group], cohort=cohort or None))
    if several:
        remarks.append(f"The states are the codes {listing(data.codes[code] for code in codes)}, taken as certain.")
    if (data.count % 1).any():
        remarks.append("Some counts are not whole numbers, for which these tests are not made.")
    return Tests(MULTISTATE if several else SINGLE_STATE, parts, by_cohort, remarks)


def _pooled_sessions(data: Histories) -> Histories:
    """A '.' is lower than any event, so it stays only where a whole session has it."""
    openings = np.flatnonzero(np.diff(sessions_of(data.intervals), prepend=-1))
    pooled = replace(data, events=np.maximum.reduceat(data.events, openings, axis=1), intervals=())
    if reason := why_untestable(pooled):
        raise InputError(f"{data.source}: with each session's visits pooled, U-CARE's tests cannot be run: {reason}.")
    return pooled


def reading(tests: Tests) -> Iterator[str]:
    """In plain words."""
    overall, c_hat = tests.overall(), tests.c_hat()
    if c_hat is None:
        yield "The data are too sparse for any component to be tested."
        return
    model = "JMV model" if tests.names == MULTISTATE else "time-dependent CJS model"
    if tests.by_cohort:
        model += ", taken cohort by cohort,"
    verdict = "does not fit" if overall["p"] < _ALPHA else "shows no lack of fit overall"
    use = f"use --c-hat {c_hat:.3f} unless the model allows for what is found below" if c_hat > 1 else "keep c-hat at 1"
    yield f"The {model} {verdict} (p = {overall['p']:.3g}). c-hat is {c_hat:.3f}: {use}."
    for name, total in tests.totals().items():
        if finding := _finding(name, total):
            rest = tests.c_hat(without=[name])
            if rest is not None and name in _REMEDIES:
                finding += f" For a model that allows for it, c-hat is {rest:.3f}"
                finding += "." if rest > 1 else ": keep it at 1."
            yield f"{name}: {finding}"


# The finding, that for a negative signed statistic, and the remedy.
_REMEDIES = {
    "3.SR": (
        "Transience: newly marked animals are seen again less often",
        "Newly marked animals are seen again more often than others",
        "Give survival two age classes, a(1,2:100).",
    ),
    "2.CT": (
        "Trap-shyness: capture lowers the chance of the next one",
        "Trap-happiness: capture raises the chance of the next one",
        "Try --pattern trap-dependence, or a mixture.",
    ),
    "WBWA": ("Memory: where animals go depends on where they were before", "", "Try --pattern memory."),
    "3G.SR": (
        "Transience: newly marked animals differ in whether they are seen again",
        "",
        "Give survival two age classes.",
    ),
    "M.ITEC": ("Trap dependence: a capture changes the next occasion's", "", "Add trap-awareness states."),
}


def _finding(name: str, total: Row) -> str:
    z = total["signed"]
    directional = z is not None and 2 * ndtr(-abs(z)) < _ALPHA
    if total["p"] >= _ALPHA and not directional:
        return ""
    evidence = f"p = {total['p']:.3g}" + (f", signed statistic {z:.2f}" if z is not None else "")
    if name not in _REMEDIES or (z is not None and not directional):
        return f"Animals differ in a way that points to no one cause ({evidence}); c-hat allows for it."
    positive, negative, remedy = _REMEDIES[name]
    return f"{negative if (z or 0) < 0 else positive} ({evidence}). {remedy}"
