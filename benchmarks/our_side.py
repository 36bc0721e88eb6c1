"""Our side of the comparison with TMB, timed the way the peer times itself. Prints one line of JSON.

Usage, in a workload's folder: python our_side.py KERNEL
"""

import json
import shlex
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.models import compiled
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.settings import RunSettings


def main(kernel: str) -> None:
    words = shlex.split(Path("arguments.txt").read_text())
    data, design = compiled("data.inp", words)
    # Loading the compiled code is left out on both sides.
    fit_design(design, data, RunSettings(evaluate=True, kernel=kernel))
    data, design = compiled("data.inp", words)

    started = time.perf_counter()
    result = fit_design(design, data, RunSettings(starts=1, kernel=kernel))
    fit_seconds = time.perf_counter() - started

    zero, calls, started = np.zeros(len(result.x)), 0, time.perf_counter()
    while time.perf_counter() - started < 1:
        _ = result.likelihood.at(zero + 1e-3 * (calls % 200)).gradient
        calls += 1
    seconds = {"fit_seconds": fit_seconds, "gradient_seconds": (time.perf_counter() - started) / calls}
    print(json.dumps({"deviance": result.deviance, "kernel": result.likelihood.kernel, **seconds}))


if __name__ == "__main__":
    main(sys.argv[1])
