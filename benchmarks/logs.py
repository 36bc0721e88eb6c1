"""Reading a simulated log of a million rows: python -m benchmarks.logs"""

import resource
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import ESURGE, measure, print_table

ROWS = 1_000_000
FLAGS = ["--id", "ring", "--when", "date", "--per", "year", "--state", "site", "--json"]


def write_log(path: Path, animals: int, awkward: bool) -> None:
    """An awkward log has day-first dates with times, and a quoted remark that differs in every row."""
    rng = np.random.default_rng(1)
    animal, site, mass = rng.integers(animals, size=ROWS), rng.integers(3, size=ROWS), rng.normal(20, 2, ROWS)
    moments = np.datetime64("2000-01-01") + rng.integers(20 * 365 * 86_400, size=ROWS).astype("timedelta64[s]")
    with path.open("w") as stream:
        stream.write(f"ring,date,site,sex,mass{',remarks' if awkward else ''}\n")
        for row, (ring, moment) in enumerate(zip(animal.tolist(), moments.tolist(), strict=True)):
            when = f"{moment:%d/%m/%Y %H:%M:%S}" if awkward else moment.date()
            remark = f',"net {row % 9}, sheet {row}"' if awkward else ""
            stream.write(f"R{ring:07},{when},{'ABC'[site[row]]},{'FM'[ring % 2]},{mass[row]:.1f}{remark}\n")


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name, awkward in (("ISO dates", False), ("day first, with times and remarks", True)):
            write_log(path := Path(folder) / "simulated.csv", 300_000, awkward)
            before = children_seconds()
            run = measure([*ESURGE, "inspect", path, *FLAGS])
            seconds = children_seconds() - before
            results.append({"log": name, "CPU seconds": f"{seconds:.1f}", "MB": f"{run.megabytes:.0f}"})
    print_table(results)


if __name__ == "__main__":
    main()
