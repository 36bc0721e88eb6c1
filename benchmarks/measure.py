"""Running a command on chosen cores, and timing it with its peak memory."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
ESURGE = [sys.executable, "-m", "esurge_py"]

# A child starts with its parent's peak memory, so a bare interpreter stands between us and the command.
_LAUNCHER = """
import os, subprocess, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[2]):])
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[3:]).pid, 0)
figures = time.perf_counter() - started, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime
open(sys.argv[1], "w").write(" ".join(map(str, figures)))
sys.exit(bool(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    cpu_seconds: float
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output.strip().splitlines()[-1])


def measure(command: Sequence[object], cores: int = 1, folder: Path = ROOT, **environment: str) -> Run:
    """`cores` 0 means all."""
    with tempfile.NamedTemporaryFile("r") as figures:
        words = [sys.executable, "-S", "-c", _LAUNCHER, figures.name, str(cores), *map(str, command)]
        done = subprocess.run(words, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(map(str, command))[:300]} failed:\n{done.stderr[-2000:]}")
        seconds, megabytes, cpu_seconds = map(float, figures.read().split())
    return Run(seconds, megabytes, cpu_seconds, done.stdout)


def need_shared() -> None:
    if not SHARED.is_dir():
        sys.exit("This benchmark needs the folder 'shared', with the workloads, beside the checkout.")


def print_table(rows: Sequence[dict[str, Any]]) -> None:
    """As Markdown."""
    print("| " + " | ".join(rows[0]) + " |\n|" + "---|" * len(rows[0]))
    for row in rows:
        print("| " + " | ".join(map(str, row.values())) + " |")
    print(flush=True)
