"""Both sides of the workloads in one run, on one core each.

Usage: python -m benchmarks.against_tmb [ROUNDS [WORKLOAD ...]]
Needs R with TMB: apt-get install r-base-dev r-cran-tmb r-cran-rcppeigen r-cran-jsonlite
"""

import json
import shlex
import sys
import tempfile
from statistics import median
from typing import Any

from benchmarks.measure import ESURGE, ROOT, SHARED, Run, measure, need_shared, print_table

BENCH = SHARED / "bench"
WORKLOADS = ("ruff", "stork", "flamingo", "gull", "shag", "body", "frailty")
# The peer takes minutes over these, so it runs once, and only the whole default command is held against it.
WHOLE_ONLY = ("years",)


def whole_command(name: str, out: str) -> list[str]:
    return [*ESURGE, "fit", "data.inp", *shlex.split((BENCH / name / "arguments.txt").read_text()), "--out", out]


def _peer(name: str) -> Run:
    return measure(["Rscript", BENCH / "peer" / "fit.R", BENCH / name / "peer.json.gz"])


def compare_whole(name: str, rounds: int, out: str) -> dict[str, Any]:
    """The peer's peak includes its compilation, unless an earlier run left that done."""
    runs = [measure([*whole_command(name, out), "--json"], folder=BENCH / name) for _ in range(rounds)]
    peer, seconds = _peer(name), median(run.seconds for run in runs)
    return {
        "workload": name,
        "TMB's deviance": f"{peer.json['deviance']:.3f}",
        "ours": f"{json.loads(runs[0].output)['deviance']:.3f}",
        "TMB's fit (s)": f"{peer.json['fit_seconds']:.0f}",
        "our whole command (s)": f"{seconds:.1f}",
        "times faster": f"**{peer.json['fit_seconds'] / seconds:.0f}**",
        "TMB's peak MB": f"{peer.megabytes:,.0f}",
        "our peak MB": f"{max(run.megabytes for run in runs):.0f}",
    }


def compare(name: str, rounds: int, out: str) -> list[dict[str, Any]]:
    """The sides take turns, and each figure is the median of the rounds."""
    folder, kernels = BENCH / name, ("numba", "numpy") if name == "ruff" else ("auto",)
    peer_runs, whole, single, ours = [], [], [], {kernel: [] for kernel in kernels}
    for _ in range(rounds):
        peer_runs.append(_peer(name))
        for kernel in kernels:
            ours[kernel].append(
                measure(
                    [sys.executable, ROOT / "benchmarks" / "our_side.py", kernel], folder=folder, PYTHONPATH=str(ROOT)
                ).json
            )
        whole.append(measure(whole_command(name, out), folder=folder))
        single.append(measure([*whole_command(name, out), "--starts", "1"], folder=folder))
    peer = [run.json for run in peer_runs]

    def ratio(runs: list[Any], key: str, unit: float) -> str:
        theirs, own = (median(run[key] for run in side) for side in (peer, runs))
        return f"**{theirs / own:.1f}** ({theirs * unit:,.0f} / {own * unit:,.0f})"

    def command(runs: list[Run]) -> str:
        seconds, theirs = median(run.seconds for run in runs), median(run["fit_seconds"] for run in peer)
        return f"**{theirs / seconds:.2f}** ({seconds:.1f} s, {max(run.megabytes for run in runs):.0f} MB)"

    return [
        {
            "workload": name,
            "kernel": runs[0]["kernel"],
            "value + gradient (µs)": ratio(runs, "gradient_seconds", 1e6),
            "one start (ms)": ratio(runs, "fit_seconds", 1e3),
            "peer's deviance": f"{peer[0]['deviance']:.3f}",
            "ours": f"{runs[0]['deviance']:.3f}",
            "whole command, one start": command(single),
            "default starts": command(whole),
            # The first round may have compiled the peer.
            "peer's peak MB": f"{min(run.megabytes for run in peer_runs):.0f}",
        }
        for runs in ours.values()
    ]


def start_up(out: str) -> list[dict[str, Any]]:
    commands = {
        "import scipy.optimize": [sys.executable, "-c", "import scipy.optimize"],
        "esurge --help": [*ESURGE, "--help"],
        "dipper, default starts and workbook": [*ESURGE, "fit", SHARED / "data" / "r2ucare_ed.inp", "--out", out],
        "ruff, default starts and workbook": whole_command("ruff", out),
    }
    rounds = [[measure(command, folder=BENCH / "ruff").seconds for command in commands.values()] for _ in range(7)]
    seconds = dict(zip(commands, map(median, zip(*rounds, strict=True)), strict=True))
    with tempfile.TemporaryDirectory() as cache:
        cold = measure(whole_command("gull", out), folder=BENCH / "gull", NUMBA_CACHE_DIR=cache)
        seconds["gull, compiling the kernel first"] = cold.seconds
    base = next(iter(seconds.values()))
    return [
        {"command": name, "seconds": f"{s:.2f}", "times the imports": f"{s / base:.1f}"} for name, s in seconds.items()
    ]


def main(rounds: int, names: list[str]) -> None:
    need_shared()
    with tempfile.TemporaryDirectory() as out:
        if in_parts := [name for name in names or WORKLOADS if name not in WHOLE_ONLY]:
            print("Times faster than the peer, in bold; in brackets, the peer's time and ours.\n")
            print_table([row for name in in_parts for row in compare(name, rounds, out)])
        if whole := [name for name in names or WHOLE_ONLY if name in WHOLE_ONLY]:
            print_table([compare_whole(name, rounds, out) for name in whole])
        if not names:
            print_table(start_up(out))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3, sys.argv[2:])
