"""The coverage audit of random effects and smooths, on simulated live recaptures whose simulator shares no code with
the package. The studies of a cell take the true SDs in turn, or a straight and a curved truth. Each fit has one start.

Usage: python -m benchmarks.audit_effects [STUDIES] [CASE ...]
"""

import sys
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit
from scipy.stats import norm

from benchmarks.audit_populations import rows_of, tables_of
from benchmarks.measure import print_table
from benchmarks.models import compiled
from esurge_py.analysis.fit_tables import estimates
from esurge_py.base.arrays import Array
from esurge_py.fitting import views
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings

# The sentences of survival and of detection.
CASES = {
    "survival": ("i+random(t)", "i"),
    "both": ("i+random(t)", "i+random(t)"),
    "covariate": ("i+t*x(rain)+random(t)", "i"),
    "no effect": ("i+t*x(rain)+random(t)", "i"),
    "pairs": ("i+random(pair)", "i"),
    "smooth(t)": ("i+smooth(t)", "i"),
    "smooth(a)": ("i+smooth(a)", "i"),
    "smooth(xind)": ("i+smooth(xind(mass))", "i"),
}
YEARS, SDS = (8, 25), (0.0, 0.2, 0.4, 0.8)
MARKED_A_YEAR = {"sparse": 14, "rich": 210}
PARTS = ("probabilities", "curve", "SD", "mean", "variance", "slope")
_MASSES = np.linspace(-2, 2, 21)
_NORMALS = norm.ppf((np.arange(4000) + 0.5) / 4000)


@dataclass(frozen=True)
class Truth:
    """On the logit scale. `fixed` and `yearly` hold survival and detection, by interval; a detection ends its interval.

    Attributes:
        curve: What a smooth adds to survival, given its variable.
    """

    fixed: Array
    yearly: Array
    sd: float
    rain: Array
    slope: float
    curve: Callable[[Array], Array]


def _draw(case: str, years: int, number: int, rng: Generator) -> Truth:
    sd, slope, rain = SDS[number % len(SDS)], 0.4 * (case == "covariate"), rng.normal(size=years - 1).round(3)
    fixed = rng.normal((0.9, 0), 0.3)[:, None] + np.outer((slope, 0), rain)
    varies = np.array(["random(t)" in sentence for sentence in CASES[case]])
    low, high = (-2, 2) if case == "smooth(xind)" else (1, years - 1)
    tilt, phase = rng.normal(0, 0.5), rng.uniform(0, 2 * np.pi)

    def curve(at: Array) -> Array:
        """Every other one has a whole wave on its line."""
        share = (at - low) / (high - low)
        return (tilt * (share - 0.5) + 0.6 * (number % 2) * np.sin(2 * np.pi * share + phase)) * ("smooth" in case)

    return Truth(fixed, sd * varies[:, None] * rng.normal(size=fixed.shape), sd, rain, slope, curve)


def _simulate(case: str, truth: Truth, marked: int, rng: Generator) -> tuple[str, Array]:
    """The table of animals, and the values of the smooth's variable. The two of a pair are marked together."""
    intervals = len(truth.rain)
    first = np.repeat(np.arange(intervals), marked)
    pair, mass = np.arange(len(first)) // 2, rng.choice(_MASSES, len(first))
    own = truth.sd * (case == "pairs") * rng.normal(size=len(first))[pair]
    seen = first[:, None] == np.arange(intervals + 1)
    alive = np.zeros(len(first), bool)
    for time, (survival, detection) in enumerate((truth.fixed + truth.yearly).T):
        at = {"smooth(a)": time - first + 1, "smooth(xind)": mass}.get(case, time + 1)
        alive = (alive | (first == time)) & (rng.random(len(first)) < expit(survival + own + truth.curve(at)))
        seen[:, time + 1] |= alive & (rng.random(len(first)) < expit(detection))
    name, column = ("pair", [f"p{k}" for k in pair]) if case == "pairs" else ("mass", mass.round(1))
    lines = [f"{''.join(map(str, row))},{value}" for row, value in zip(seen.astype(int).tolist(), column, strict=True)]
    return "\n".join([f"ch,{name}", *lines]), mass if case == "smooth(xind)" else np.arange(intervals) + 1


def _fit(case: str, table: str, rain: Array, kernel: str) -> Fit:
    survival, detection = CASES[case]
    words = ["--pattern", "cjs", "--vary", f"survival={survival}", "--vary", f"detection={detection}"]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "simulated.csv").write_text(table)
        if "rain" in survival:
            (weather := Path(folder) / "weather.txt").write_text(f"1\n{len(rain)}\n{' '.join(map(str, rain))}\n")
            words = [word.replace("rain", "1") for word in words] + ["--covariates", str(weather)]
        data, design = compiled(path, words)
    return fit_design(design, data, RunSettings(kernel=kernel, workers=1, starts=1))


def _with_truths(
    case: str, fit: Fit, tables: dict[str, list[dict[str, Any]]], truth: Truth, values: Array
) -> Iterator[tuple[str, dict[str, Any], float]]:
    """Every row that the effects bear on: its part, its columns and its true value."""
    for row in rows_of(estimates(fit)):
        step = int(row["label"] == "Detection")
        if row["status"] != "fixed" and CASES[case][step] != "i":
            at = {"smooth(a)": row["age"], "smooth(xind)": values.mean()}.get(case, row["time"])
            time = row["time"] - 1 - step
            yield "probabilities", row, expit((truth.fixed + truth.yearly)[step, time] + truth.curve(at))
    for row in tables["curves"]:
        # A curve's ages and times may count from 0, and it is 0 on average over the data.
        at = row["at"] + values.min() - tables["curves"][0]["at"]
        yield "curve", row, truth.curve(at) - truth.curve(values).mean()
    for row in tables["random_effects"]:
        yield "SD", row, truth.sd
    for row in tables["process"]:
        drawn = expit(truth.fixed[int("Detection" in row["name"]), :, None] + truth.sd * _NORMALS)
        yield ("mean", row, drawn.mean()) if row["name"].startswith("mean") else ("variance", row, drawn.var())
    for row, beta in (
        zip(rows_of(views.betas(fit)), fit.outer.design.free_betas, strict=False) if tables["explained"] else ()
    ):
        if beta.is_slope:
            yield "slope", row, truth.slope


def audit_effects(case: str, years: int, size: str, studies: int, kernel: str = "numba") -> Counter[str]:
    """For each part, the rows that are judged and those that are held. An SD of 0 is judged if it has an interval."""
    rng, counts = np.random.default_rng(zlib.crc32(f"{case} {years} {size}".encode())), Counter[str]()
    for number in range(studies):
        truth = _draw(case, years, number, rng)
        table, values = _simulate(case, truth, MARKED_A_YEAR[size], rng)
        fit = _fit(case, table, truth.rain, kernel)
        tables = tables_of(fit)
        for part, row, true in _with_truths(case, fit, tables, truth, values):
            counts[f"{part} rows"] += 1
            if row["status"] == "estimated" or (part == "SD" and np.isfinite(row["upper"] or np.nan)):
                held = (row["lower"] or 0) - 1e-6 <= true <= (np.inf if row["upper"] is None else row["upper"]) + 1e-6
                counts.update({part: 1, f"{part} held": int(held)})
        for row in tables["explained"]:
            counts.update({"tests": 1} | {test: int(row[test] < 0.05) for test in ("p", "p_few_levels")})
        flags = {verdict.flag for verdict in health(fit)}
        counts.update(studies=1, poor=int("poor approximation" in flags), unconverged=int(not fit.converged))
    return counts


def _row(case: str, years: int, size: str, counts: Counter[str]) -> dict[str, Any]:
    row: dict[str, Any] = {"case": case, "years": years, "size": size, "studies": counts["studies"]}
    for part in PARTS:
        row[part] = f"{100 * counts[f'{part} held'] / counts[part]:.0f}" if counts[part] else ""
        if counts[part] < 0.995 * counts[f"{part} rows"]:
            row[part] += f" [{100 * counts[part] / counts[f'{part} rows']:.0f}]"
    row["tests below 0.05"] = f"{counts['p']}; {counts['p_few_levels']}" if counts["tests"] else ""
    row["poor"] = counts["poor"]
    print(*row.values(), sep=" | ", file=sys.stderr, flush=True)
    return row


if __name__ == "__main__":
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    cells = product(sys.argv[2:] or CASES, YEARS, MARKED_A_YEAR)
    print_table([_row(*cell, audit_effects(*cell, wanted)) for cell in cells])
