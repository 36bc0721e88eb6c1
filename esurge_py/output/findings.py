"""Each analysis as a JSON document and as a `Section`."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esurge_py.analysis import tallies
from esurge_py.analysis.bootstrap import Bootstrap
from esurge_py.analysis.derived.delta import TRANSFORMED, Derived
from esurge_py.analysis.derived.expressions import element_names
from esurge_py.analysis.posthoc import BOUNDARY_LOGIT, Problem, Regression
from esurge_py.analysis.ucare.totals import Tests, reading
from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural
from esurge_py.base.tables import Table, from_records, records, rows
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting import views
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import PROFILE, WIDENED
from esurge_py.storage.sections import Section

_MOST_PATHS = 2_000


@dataclass(frozen=True)
class Finding:
    """`brief` names the section's tables that the terminal shows. `table` is the main one, with every column."""

    document: dict[str, Any]
    section: Section
    brief: Sequence[str]
    table: Table

    def text(self, more: Sequence[str] = ()) -> str:
        return self.section.text([*self.brief, *more], 60)


def matrix_table(names: list[str], matrix: Array) -> Table:
    unique = [name if names.index(name) == k and name else f"{name} #{k + 1}" for k, name in enumerate(names)]
    return {"": names, **dict(zip(unique, matrix.T, strict=True))}


def _matrix_rows(matrix: Array) -> list[list[float | None]]:
    return list(rows({str(k): column for k, column in enumerate(matrix.T)}))


def comparison_document(compared: Mapping[str, Table]) -> dict[str, Any]:
    """Of a `tallies.comparison`."""
    return {
        "events_by_occasion": records(compared["Events by occasion"]),
        "fates": records(compared["Fates after a sighting"]),
    }


def ucare(tests: Tests) -> Finding:
    totals, overall, words = tests.totals(), tests.overall(), [*reading(tests), *tests.remarks]
    by_group, by_cohort = tests.by("group"), tests.by("cohort") if tests.by_cohort else []
    components = from_records(tests.components())
    tables = {
        "U-CARE tests": from_records(
            [{"test": name, **row} for name, row in (totals | {"overall": overall | {"signed": None}}).items()]
        ),
        "By group": from_records(by_group) if len({row["group"] for row in by_group}) > 1 else {},
        "By cohort": from_records([row for row in by_cohort if row["test"] == "overall"]),
        "Components": components,
    }
    tables = {
        name: {k: c for k, c in table.items() if any(v is not None for v in c)}
        for name, table in tables.items()
        if table
    }
    document = {
        "tests": totals,
        "overall": overall,
        "c_hat": tests.c_hat(),
        "by_group": by_group,
        "by_cohort": by_cohort,
        "components": records(components),
        "reading": words,
    }
    brief = [name for name in tables if name != "Components"]
    return Finding(document, Section("U-CARE's goodness-of-fit tests", words, tables), brief, tables["U-CARE tests"])


def bootstrapped(fit: Fit, result: Bootstrap, seed: int) -> Finding:
    table = {
        "statistic": ["deviance from the saturated model", "Freeman-Tukey distance of fates"],
        "observed": result.observed,
        "simulated_mean": result.simulated.mean(axis=0),
        "ratio": result.ratios,
        "p": result.p,
    }
    compared = tallies.comparison(fit.design, fit.data, result.tallies)
    verdict = "The model does not fit" if result.p.min() < 0.025 else "There is no sign of lack of fit"
    words = [
        f"{verdict}, judged by refitting it to {plural(len(result.simulated), 'simulated data set')} (seed {seed})"
        + (f"; {result.failed} more did not converge." if result.failed else "."),
        f"The ratio of deviances, {result.ratios[0]:.3f}, estimates c-hat. With sparse data or individual covariates "
        "it stays near 1 whatever the fit; the fates are then the better guide.",
        tallies.comparison_reading(compared),
    ]
    about = {
        "replicates": len(result.simulated),
        "failed": result.failed,
        "seed": seed,
        "c_hat": float(result.ratios[0]),
        "statistics": records(table),
    }
    section = Section("Parametric bootstrap", words, {"Bootstrap": table, **compared}, kind="checks")
    return Finding({"bootstrap": about, **comparison_document(compared)}, section, ["Bootstrap"], table)


def derived(result: Derived, scale: str) -> Finding:
    table, names = result.labels | result.estimates.columns(), element_names(dict(views.readable(result.labels)))
    words = [f"{'On the logit scale, with' if scale == 'logit' else 'With'} delta-method SEs and 95% intervals."]
    if np.isin(result.estimates.methods(), (PROFILE, WIDENED)).any():
        words.append("Where the delta method's interval is too narrow, it is widened to what the likelihood allows.")
    if (result.estimates.methods() == TRANSFORMED).any():
        words.append("What rises or falls with one parameter alone takes its limits from that parameter's interval.")
    if np.isinf([result.estimates.lower, result.estimates.upper]).any():
        words.append("A blank limit beside an SE is infinite.")
    if "age" in result.labels:
        words.append("'age' counts from marking, not from birth: 1 is the first class.")
    if result.rests_on_boundary:
        words.append("Some of the parameters used are on the boundary. They count as known, so the SEs are too small.")
    found = derived_finding(table, names, result.covariance, scale, words)
    return replace(found, document=found.document | {"jacobian": _matrix_rows(result.jacobian), "notes": words[1:]})


def derived_finding(table: Table, names: list[str], covariance: Array, scale: str, words: list[str]) -> Finding:
    """A fit's or a posterior's. `names` are those of the table's rows."""
    document = {"scale": scale, "derived": records(table), "covariance": _matrix_rows(covariance)}
    tables = {"Derived": views.readable(table), "Derived covariance": matrix_table(names, covariance)}
    return Finding(document, Section("Derived quantities", words, tables), ["Derived"], table)


def predicted(table: Table, notes: Sequence[str]) -> Finding:
    section = Section("Predictions", notes, {"Predictions": views.readable(table)}, kind="predictions")
    return Finding({"predictions": records(table), "notes": list(notes)}, section, ["Predictions"], table)


def regressions(problem: Problem, fits: list[Regression], ridge: float) -> Finding:
    steps = [
        {
            "step": step,
            "term": term,
            "estimate": estimate,
            "se": se,
            "t": estimate / se,
            "df": fit.df,
            "p": p,
            "mse": fit.mse,
        }
        for step, fit in enumerate(fits, 1)
        for term, estimate, se, p in zip(fit.terms, fit.estimate, fit.se, fit.p, strict=True)
    ]
    words = [f"Generalised least squares of {len(problem.names)} logits, with {ridge:g} added to each variance."]
    if len(fits) > 1:
        dropped = [next(term for term in a.terms if term not in b.terms) for a, b in itertools.pairwise(fits)]
        words.append(f"Dropped in turn: {', '.join(dropped)}. Kept: {', '.join(fits[-1].terms[1:]) or 'none'}.")
    if count := int(problem.on_boundary.sum()):
        words.append(
            f"{plural(count, 'estimate')} on the boundary: each is given a logit of ±{BOUNDARY_LOGIT:g} and only the "
            "ridge as its variance, so these few points decide the line. Compare with --drop-boundary."
        )
    inputs = {"estimate": problem.names, "logit": problem.response, "variance": np.diag(problem.covariance)}
    inputs |= {f"{name} " if name in inputs else name: values for name, values in problem.covariates.items()}
    title, table = "Post hoc regression", from_records(steps)
    document = {"steps": records(table), "kept": fits[-1].terms[1:], "data": records(inputs), "notes": words}
    return Finding(document, Section(title, words, {title: table, "Post hoc data": inputs}), [title], table)


def profiled(table: Table, level: float, lowest: float | None) -> Finding:
    words = [f"{level:.0%} profile-likelihood intervals, allowing for c-hat. A blank limit is infinite."]
    if lowest is not None:
        words.append(
            f"A lower deviance, {lowest:.3f}, was met on the way. Refit with another --seed before using any of this."
        )
    document = {"level": level, "intervals": records(table), "lower_deviance_found": lowest}
    section = Section("Profile-likelihood intervals", words, {"Profile intervals": views.readable(table)})
    return Finding(document, section, ["Profile intervals"], table)


def decoded(design: Design, data: Histories, paths: Array, probabilities: Array, logs: Array) -> Finding:
    """The section sums over animals. The table has a row for each history and occasion. `logs` are of histories."""
    names = [design.spec.name_of("states", state) for state in range(1, design.patterns.states + 1)]
    row, time = np.nonzero(paths >= 0)
    who = {
        **({} if data.ids is None else {"id": data.ids}),
        "line": data.line,
        "history": np.array([data.text(index) for index in range(len(paths))], object),
        "group": data.group + 1,
        "count": data.count,
    }
    occasions = np.array([design.spec.name_of("occasions", t) for t in range(1, paths.shape[1] + 1)], object)
    is_named = "occasions" in design.spec.names
    full = {
        **{name: column[row] for name, column in who.items()},
        "occasion": time + 1,
        "state": paths[row, time] + 1,
        **({"state_name": np.array(names, object)[paths[row, time]]} if "states" in design.spec.names else {}),
        **{f"p_{k + 1}": probabilities[row, time, k] for k in range(len(names))},
        **({"occasion_name": occasions[time]} if is_named else {}),
        "history_probability": np.exp(logs)[row],
        "history_log_probability": logs[row],
    }
    first = paths[:_MOST_PATHS].tolist()
    routes = [" ".join(str(state + 1) if state >= 0 else "-" for state in path) for path in first]
    by_history: Table = {**who, "states": routes, "probability": np.exp(logs[:_MOST_PATHS]), "ln probability": logs}
    expected = np.einsum("n,nts->st", data.count, probabilities)
    tables = {
        "Expected numbers by state": {
            "occasion": occasions if is_named else np.arange(1, len(occasions) + 1),
            **{f"in {name}": column for name, column in zip(names, expected, strict=True)},
        },
        "Most likely paths": {name: column[:_MOST_PATHS] for name, column in by_history.items()},
    }
    words = [
        "Marked animals only, with the estimates taken as known. The paths are Viterbi's"
        + ("." if len(paths) <= _MOST_PATHS else f", for the first {_MOST_PATHS:,} histories.")
    ]
    return Finding({"state_names": names}, Section("Decoded states", words, tables), list(tables), full)
