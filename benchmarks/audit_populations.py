"""The part of the coverage audit whose data come from `populations`, and so whose true abundances are known."""

import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, logit

from benchmarks import populations as p
from benchmarks.models import compiled
from esurge_py.analysis.fit_tables import estimates, extra_tables, json_keys
from esurge_py.base.arrays import Array
from esurge_py.base.tables import Table
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings

# No class is hidden in these models, so the time goes to more studies in place of more starts.
_STARTS = 2
# The rows of one study err together, so they count for this many at most.
_ROWS_A_STUDY = 10


@dataclass(frozen=True)
class Parameter:
    """`typical` has a value for each level of `rows`. `varies` names the audit's sentences that act on it."""

    typical: tuple[float, ...]
    varies: str = ""
    rows: str = ""
    time: str = "t"
    times_a_level: int = 1
    noise: float = 0.3
    is_rate: bool = False

    def sentence(self, kind: str) -> str:
        effect = {"time": self.time, "age": "a(1,2:100)", "group": "g"}[kind] if kind in self.varies else "i"
        if self.rows in ("", "recapture"):
            return f"{effect}+{self.rows}".rstrip("+")
        return self.rows

    def draw(self, kind: str, rng: np.random.Generator) -> Callable[..., Array]:
        """The truth, by group, time, age and row."""
        link, inverse = (np.log, np.exp) if self.is_rate else (logit, expit)
        by_row = link(self.typical) + rng.normal(0, self.noise, len(self.typical)) * (kind not in self.varies)
        by_level = rng.normal(0, self.noise, p.SEASON) * (kind in self.varies)

        def value(group: int, time: Any, age: Any = 0, row: Any = 0) -> Array:
            levels = {"constant": 0, "time": time // self.times_a_level, "age": np.minimum(age, 1), "group": group}
            return inverse(by_row[np.minimum(row, len(by_row) - 1)] + by_level[levels[kind] + 0 * time])

        return value


@dataclass(frozen=True)
class Case:
    """`animals` are those of a sparse study, seen or not; a rich one has 15 times as many."""

    pattern: str
    simulate: Callable[..., p.Study]
    animals: int
    parameters: dict[str, Parameter]
    flags: list[str] = field(default_factory=list)

    def allows(self, kind: str) -> bool:
        return kind == "constant" or any(kind in parameter.varies for parameter in self.parameters.values())


_ALL, _NO_AGE = "time age group", "time group"
_SESSIONS = ["--intervals", " 1 ".join([" ".join("0" * (p.VISITS - 1))] * p.OCCASIONS)]
_SURVIVAL, _DETECTION = Parameter((0.72,), _ALL), Parameter((0.5,), _NO_AGE)
_MOVEMENT = Parameter((0.25, 0.25), rows="f.to")
_BY_SESSION = partial(Parameter, varies=_NO_AGE, time="session", times_a_level=p.VISITS)
_ROBUST = {"Survival": _SURVIVAL, "Emigration": Parameter((0.2, 0.4), rows="f"), "Detection": _BY_SESSION((0.35,))}
_RANDOM = _ROBUST | {"Emigration": Parameter((0.25,))}
_RECOVERED = {"Survival": _SURVIVAL, "Detection": _DETECTION, "Recovery": Parameter((0.3,), _NO_AGE)}
_BURNHAM = _RECOVERED | {"Fidelity": Parameter((0.8,))}
_BARKER = _BURNHAM | {label: Parameter((0.3,)) for label in ("Return", "Resighting", "Resighting_dead")}
_OPEN = {"Survival": Parameter((0.65,), _NO_AGE), "Detection": _DETECTION}
_FORMS = {
    "Recruitment": Parameter((0.35,), _NO_AGE, is_rate=True),
    "Growth": Parameter((1.15,), _NO_AGE, noise=0.07, is_rate=True),
    "Seniority": Parameter((0.65,), _NO_AGE),
}
_TURNOVER = {label: Parameter((0.25,), _NO_AGE) for label in ("Colonisation", "Extinction")}
CASES = {
    "robust": Case("robust", p.robust, 150, _ROBUST, _SESSIONS),
    "robust, Huggins": Case("robust", p.robust, 150, _ROBUST, [*_SESSIONS, "--conditioning", "seen"]),
    "robust, recapture": Case(
        "robust", p.robust, 200, _RANDOM | {"Detection": _BY_SESSION((0.4, 0.55), rows="recapture")}, _SESSIONS
    ),
    "robust:2": Case("robust:2", partial(p.robust, states=2), 200, _RANDOM | {"Movement": _MOVEMENT}, _SESSIONS),
    "huggins": Case("huggins", p.closed, 70, {"Detection": Parameter((0.25,), _ALL)}),
    "closed, recapture": Case("closed", p.closed, 100, {"Detection": Parameter((0.3, 0.5), _NO_AGE, "recapture")}),
    "known-fate": Case("known-fate", p.known_fate, 60, {"Survival": Parameter((0.85,), _ALL)}),
    "nest": Case(
        "nest",
        p.nests,
        60,
        {"Survival": Parameter((0.93,), _ALL, time="t(1:5,6:10,11:15,16:100)", times_a_level=5)},
        ["--period", str(p.PERIOD)],
    ),
    "burnham": Case("burnham", p.live_dead, 150, _BURNHAM),
    "barker": Case("barker", partial(p.live_dead, resightings=True), 150, _BARKER),
    "brownie": Case(
        "brownie", p.brownie, 400, {"Survival": Parameter((0.55,), _ALL), "Recovery": Parameter((0.12,), _NO_AGE)}
    ),
    "live-dead:2": Case("live-dead:2", partial(p.live_dead, states=2), 150, _RECOVERED | {"Movement": _MOVEMENT}),
    **{
        f"pradel, {form.lower()}": Case("pradel", partial(p.pradel, form=form), 200, _OPEN | {form: parameter})
        for form, parameter in _FORMS.items()
    },
    "popan, derived": Case("popan", p.popan, 200, _OPEN | {"Entry": Parameter((1 / p.OCCASIONS,), rows="to", noise=0)}),
    "dynamic-occupancy": Case(
        "dynamic-occupancy",
        p.sites,
        50,
        {"Occupancy": Parameter((0.55,), "group"), **_TURNOVER, "Detection": _BY_SESSION((0.4,))},
        _SESSIONS,
    ),
}


def as_inp(studies: list[p.Study], pattern: str) -> str:
    """A study for each group."""
    lines = []
    for group, study in enumerate(studies):
        counted = Counter(study.records).items()
        if pattern == "nest":
            lines += [f"Nest Survival Group={group + 1};", *(f"{record} {count};" for record, count in counted)]
        else:
            lines += [
                f"{record}{' 0' * group} {count}{' 0' * (len(studies) - group - 1)};" for record, count in counted
            ]
    return "\n".join(lines)


def rows_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]


def tables_of(fit: Fit) -> dict[str, list[dict[str, Any]]]:
    return {json_keys(fit.beta_blocks)[title]: rows_of(table) for title, table in extra_tables(fit).items()}


def _with_truths(
    fit: Fit, case: Case, truth: dict[str, Callable[..., Array]], studies: list[p.Study]
) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Every row that the fit reports as free: its kind, its columns and its true value."""
    for row in rows_of(estimates(fit)):
        if row["status"] not in ("fixed", "unused"):
            level = row["age" if case.parameters[row["label"]].rows == "recapture" else "from"]
            true = truth[row["label"]](row["group"] - 1, row["time"] - 1, row["age"] - 1, level - 1)
            yield "parameters", row, float(true)
    sizes = [size for study in studies for size in study.known.get("abundance", ())]
    if sizes:
        yield from zip(["sizes"] * len(sizes), rows_of(fit.abundance.columns()), sizes, strict=True)
    place = Counter[tuple[str, int]]()
    for row in tables_of(fit)["derived"]:
        yield "derived", row, studies[row["group"] - 1].known[row["name"]][place[row["name"], row["group"]]]
        place[row["name"], row["group"]] += 1


def judged(name: str, sentence: str, size: str, kernel: str) -> Iterator[list[tuple[str, dict[str, Any], float]]]:
    """The rows of one simulated study after another, each from its own true values."""
    rng, case = np.random.default_rng(zlib.crc32(f"{name} {sentence} {size}".encode())), CASES[name]
    groups = 2 if sentence == "group" else 1
    animals = case.animals * (15 if size == "rich" else 1) // groups
    words = ["--pattern", case.pattern, *case.flags, *(["--groups", str(groups)] if case.pattern != "nest" else [])]
    for label, parameter in case.parameters.items():
        words += ["--vary", f"{label}={parameter.sentence(sentence)}"]
    while True:
        truth = {label: parameter.draw(sentence, rng) for label, parameter in case.parameters.items()}
        studies = [case.simulate(partial(_rate, truth, group), animals, rng) for group in range(groups)]
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "simulated.inp").write_text(as_inp(studies, case.pattern))
            data, design = compiled(path, words)
        fit = fit_design(design, data, RunSettings(kernel=kernel, workers=1, starts=_STARTS))
        yield list(_with_truths(fit, case, truth, studies))


def _rate(truth: dict[str, Callable[..., Array]], group: int, label: str, *where: Any) -> Array:
    return truth[label](group, *where)


def audit_population(name: str, sentence: str, size: str, intervals: int, kernel: str = "numba") -> Counter[str]:
    """Counts of rows by their fate, over as many studies as give about this many rows."""
    counts, studies = Counter[str](), judged(name, sentence, size, kernel)
    while min(counts["rows"], _ROWS_A_STUDY * counts["studies"]) < intervals:
        counts["studies"] += 1
        for kind, row, true in next(studies):
            counts["rows"] += 1
            if row["status"] == "estimated":
                held = not (true < (row["lower"] or -np.inf) or true > (row["upper"] or np.inf))
                counts.update({"estimated": 1, "held": int(held), kind: 1, f"{kind}_held": int(held)})
    return counts
