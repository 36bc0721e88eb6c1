"""The lowest bulk ESS per second of `esurge sample` on the simulated body workload: 20,000 animals with two covariates.

Usage: python -m benchmarks.body_posterior [--chains 1] [--warmup 150] [--draws 150]

To measure another checkout, put it in PYTHONPATH. Run it twice, as the first run compiles the kernel.
"""

import argparse
import os
import shlex
import tempfile
from pathlib import Path

from benchmarks.measure import ESURGE, ROOT, SHARED, measure, need_shared, print_table

_DEFAULTS = {"chains": 1, "warmup": 150, "draws": 150, "seed": 1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in _DEFAULTS.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    settings = [f"--{name}={value}" for name, value in vars(parser.parse_args()).items()]
    need_shared()
    folder, paths = SHARED / "bench" / "body", os.environ.get("PYTHONPATH", str(ROOT)).split(os.pathsep)
    checkout = os.pathsep.join(str(Path(path).resolve()) for path in paths)
    with tempfile.TemporaryDirectory() as out:
        arguments = [*shlex.split((folder / "arguments.txt").read_text()), *settings, "--checks=0"]
        run = measure(
            [*ESURGE, "sample", "data.inp", *arguments, "--out", out, "--json"], 0, folder, PYTHONPATH=checkout
        )
    result = run.json
    figures = {
        "seconds": f"{run.seconds:.1f}",
        "CPU seconds": f"{run.cpu_seconds:.1f}",
        "peak MB": f"{run.megabytes:.0f}",
        "lowest bulk ESS": f"{result['min_ess']:.0f}",
        "that ESS per second": f"{result['min_ess'] / run.seconds:.2f}",
        "that ESS per CPU second": f"{result['min_ess'] / run.cpu_seconds:.2f}",
        "highest R-hat": f"{result['max_rhat']:.3f}",
        "divergences": result["divergences"],
    }
    print_table([{"measure": name, "value": value} for name, value in figures.items()])


if __name__ == "__main__":
    main()
