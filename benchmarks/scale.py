"""Time and peak memory of whole `esurge fit` commands on growing simulated data.

Usage: python -m benchmarks.scale [WORD]   (only the cases whose name holds WORD)
"""

import csv
import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks import populations
from benchmarks.measure import ESURGE, SHARED, measure, print_table
from benchmarks.models import compiled
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.data.writers import format_inp

HIDDEN = ["--pattern", "mixture", "--transition", "i", "--event", "firste+nexte.f", "--init", "transition:i=0.85"]
HIDDEN += ["--init", "event:nexte.f(1)=0.2", "--init", "event:nexte.f(2)=0.6"]
SITES = ["--pattern", "multistate:3", "--transition", "f.t", "--transition", "f.to", "--event", "firste+nexte.f.t"]
SITES += ["--init", "transition.1:i=0.85", "--init", "transition.2:i=0.1"]
AGES = ["--pattern", "multistate:2", "--transition", "f.a", "--transition", "f", "--event", "firste+nexte.[a+t]"]
AGES += ["--init", "transition.1:i=0.95", "--init", "transition.2:i=0.1"]
COVARIATES = ["--transition", "t+xind(1,2)", "--event", "firste+nexte.t", "--init", "transition:i=0.75"]
COVARIATES += ["--init-beta", "transition:xind(1)=0.5"]
EFFECTS = ["--transition", "i+xind(1)+ind", "--event", "firste+nexte.[i+ind]", "--init", "transition:i=0.75"]
EFFECTS += ["--init-beta", "transition:ind=0.9", "--init-beta", "event:ind=0.9"]
BY_GROUP = ["--transition", "g.t", "--event", "firste+nexte.[g+g.a(2)+t]", "--init", "transition:i=0.8"]


@dataclass(frozen=True)
class Case:
    """The data are simulated at the initial values, or at `betas`. Each fit starts without the former."""

    name: str
    animals: int
    occasions: int
    flags: list[str]
    groups: int = 1
    betas: Any = None


def snow_goose() -> Case:
    folder = SHARED / "esurge-runs" / "snow-goose"
    model = json.loads((folder / "model.json").read_text())
    flags = ["--pattern", str(folder / "model.pat"), "--ivfv", str(folder / "ivfv.txt")]
    flags += [word for kind in ("initial", "transition", "event") for s in model[kind] for word in (f"--{kind}", s)]
    flags += [word for name, phrase in model["shortcuts"].items() for word in ("--shortcut", f"{name}={phrase}")]
    with (folder / "betas.csv").open() as stream:
        betas = [float(row[1].replace(",", ".")) for row in list(csv.reader(stream, delimiter=";"))[1:]]
    return Case("snow goose", 100_000, 119, flags, 2, np.array(betas))


def cases() -> Iterator[Case]:
    for animals, occasions in ((10_000, 25), (100_000, 25), (1_000_000, 25), (10_000, 250)):
        yield Case("hidden classes", animals, occasions, HIDDEN)
    yield Case("three sites by time", 1_000_000, 25, SITES)
    yield Case("full age dependence", 100_000, 80, AGES)
    yield from (Case("two covariates", animals, 15, COVARIATES) for animals in (10_000, 100_000, 1_000_000))
    yield Case("a covariate and two individual effects", 4_000, 12, EFFECTS)
    yield Case("many betas", 130_000, 21, BY_GROUP, groups=130)
    if SHARED.is_dir():
        yield snow_goose()


def run(case: Case, folder: Path) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    cohorts = np.full((case.groups, case.occasions - 1), 1 / (case.groups * (case.occasions - 1)))
    counts = np.pad(rng.multinomial(case.animals, cohorts.ravel()).reshape(cohorts.shape), ((0, 0), (0, 1)))
    has_covariates = any("xind" in word for word in case.flags)
    study = releases(counts, rng.normal(size=(case.animals, 2)), ("1", "2")) if has_covariates else releases(counts)
    design = compiled(study, case.flags)[1]
    data = simulate(design, design.start if case.betas is None else case.betas, study, rng)
    (folder / "simulated.inp").write_text(format_inp(data))
    pairs = zip(case.flags[::2], case.flags[1::2], strict=True)
    flags = [word for pair in pairs if not pair[0].startswith("--init-") and pair[0] != "--init" for word in pair]
    return _timed(case, ["--groups", str(case.groups), *flags], folder)


def robust_design(rng: np.random.Generator) -> tuple[Case, list[str]]:
    """The records are those of the first 10,000 that were seen in a slightly larger population."""
    rates = {"Survival": 0.85, "Emigration": 0.2, "Detection": 0.3}
    study = populations.robust(lambda label, *_: rates[label], 12_000, rng, sessions=20, visits=5)
    flags = ["--pattern", "robust", "--groups", "1", "--intervals", " 1 ".join(["0 0 0 0"] * 20)]
    flags += ["--vary", "survival=t", "--vary", "emigration=f", "--vary", "detection=session"]
    return Case("robust design, 20 sessions", 10_000, 100, flags), [f"{one} 1;" for one in study.records[:10_000]]


def nests(rng: np.random.Generator) -> tuple[Case, list[str]]:
    cover = rng.normal(size=10_000)
    daily = expit(3.2 + 0.4 * cover)
    study = populations.nests(lambda label, time, age, row=0: daily[row] + 0 * time, len(cover), rng, 120, 30)
    flags = ["--pattern", "nest", "--occasions", "120", "--period", "30", "--vary", "survival=i+xind(1)+linear(t)"]
    records = [f"{record} 1 {value:.5f};" for record, value in zip(study.records, cover, strict=True)]
    return Case("nests with a covariate", len(cover), 120, flags), records


def run_records(case: Case, records: list[str], folder: Path) -> dict[str, Any]:
    (folder / "simulated.inp").write_text("\n".join(records))
    return _timed(case, case.flags, folder)


def _timed(case: Case, flags: list[str], folder: Path) -> dict[str, Any]:
    done = measure([*ESURGE, "fit", "simulated.inp", *flags, "--json"], cores=0, folder=folder)
    return {
        "model": case.name,
        "animals": f"{case.animals:,}",
        "occasions": case.occasions,
        "betas": len(done.json["betas"]),
        "starts": len(done.json["starts"]),
        "seconds": f"{done.seconds:.1f}",
        "CPU seconds": f"{done.cpu_seconds:.1f}",
        "peak MB": f"{done.megabytes:.0f}",
    }


def main(word: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [run(case, Path(folder)) for case in cases() if word in case.name]
        for make in (robust_design, nests):
            case, records = make(np.random.default_rng(1))
            if word in case.name:
                rows.append(run_records(case, records, Path(folder)))
        print_table(rows)


if __name__ == "__main__":
    main("".join(sys.argv[1:2]))
