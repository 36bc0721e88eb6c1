"""How often the default search misses the lowest known deviance of hard models, and what it costs.

Usage: python -m benchmarks.optima [SEEDS [PART OF A NAME ...]]
"""

import json
import sys
import time
from statistics import median
from typing import Any

from benchmarks.measure import SHARED, need_shared, print_table
from benchmarks.models import compiled
from esurge_py.fitting.agreement import optima_verdict
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings

MISS = 0.1
# Name: data, groups, pattern, and the sentences for initial states, transitions and events. The last three are easy.
FURTHER = {
    "wolf, 3 plain classes": ("r2ucare_wolf.inp", 1, "mixture:3", "to", "f", "firste+nexte.f"),
    "capsid, 2 classes": ("rmark_capsid.inp", 1, "mixture:2", "t", "f.t", "firste+nexte.f.t"),
    "swift, 2 classes": ("rmark_aa.inp", 2, "mixture:2", "g", "f.t+g", "firste+nexte.[f.t+g]"),
    "dipper, 3 classes": ("r2ucare_ed.inp", 2, "mixture:3", "to", "f+t", "firste+nexte.[f+t]"),
    "shearwater memory": ("r2ucare_sooty.inp", 1, "memory", "", "f.t f.to.t", "firste+nexte.f.t"),
    "rabbit, closed": ("rmark_edwardsandeberhardt.inp", 1, "closed:2", "i", "", "f.t"),
    "dipper by time": ("r2ucare_ed.inp", 2, "cjs", "", "g.t", "firste+nexte.g.t"),
    "geese by time": ("r2ucare_geese.inp", 1, "multistate", "", "f.t f.to.t", "firste+nexte.f.t"),
    "moth transience": ("markbook_moth-example.inp", 1, "transience", "t", "t", "firste+nexte.t"),
}


def cases() -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = json.loads((SHARED / "reference" / "optima.json").read_text())
    for name, (file, groups, pattern, *sentences) in FURTHER.items():
        arguments = [f"data/{file}", "--groups", str(groups), "--pattern", pattern]
        for flag, steps in zip(("--initial", "--transition", "--event"), sentences, strict=True):
            arguments += [word for sentence in steps.split() for word in (flag, sentence)]
        found.append({"name": name, "arguments": arguments})
    return found


def timed_fits(arguments: list[str], starts: int | None, seeds: range) -> tuple[list[Fit], float]:
    """The fits, and the CPU seconds of them all."""
    data, design = compiled(SHARED / arguments[0], arguments[1:])
    started = time.process_time()
    fits = [fit_design(design, data, RunSettings(starts=starts, seed=seed, workers=1)) for seed in seeds]
    # Only the default search checks its intervals by itself, and every command goes on to do so.
    for fit in fits:
        health(fit)
    return fits, time.process_time() - started


def compare(case: dict[str, Any], seeds: range) -> dict[str, Any]:
    """A miss is measured from the lowest deviance that the reference or any of these fits has."""
    plain, plain_seconds = timed_fits(case["arguments"], 10, seeds)
    default, seconds = timed_fits(case["arguments"], None, seeds)
    lowest = min(case.get("best_known", float("inf")), *(one.deviance for one in plain + default))
    return {
        "model": case["name"],
        "lowest deviance": f"{lowest:.3f}",
        "misses, 10 starts": sum(one.deviance > lowest + MISS for one in plain),
        "misses, default": sum(one.deviance > lowest + MISS for one in default),
        "flagged": sum(bool(optima_verdict(one.starts)[0]) for one in default),
        "median descents": round(median(len(one.starts) for one in default)),
        "CPU time over 10 starts": f"{seconds / plain_seconds:.1f}",
    }


def main(seeds: str = "3", *names: str) -> None:
    need_shared()
    chosen = [case for case in cases() if not names or any(name in case["name"] for name in names)]
    print_table([compare(case, range(1, int(seeds) + 1)) for case in chosen])


if __name__ == "__main__":
    main(*sys.argv[1:])
