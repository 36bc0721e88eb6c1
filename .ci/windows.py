"""A short check of what differs on Windows. Run it with a Windows Python that can import esurge_py."""

import json
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path

from esurge_py.base.processes import first_finished, result_of, start_pool, stop_pool
from esurge_py.base.shell import command_line

LINUX_DEVIANCE = 13407.936248


def in_cmd(line: str, status: int = 0) -> str:
    """The line is typed at cmd.exe after `python`."""
    done = subprocess.run(f'"{sys.executable}" {line}', shell=True, capture_output=True, stdin=subprocess.DEVNULL)
    said = (done.stderr if status else done.stdout).decode(errors="replace")
    assert done.returncode == status, (line, done.stdout, done.stderr)
    return said


def esurge(line: str, status: int = 0) -> str:
    return in_cmd(f"-m esurge_py {line}", status)


def write_simulated_birds() -> None:
    draw = random.Random(1).random
    rows = ["ch,mass"]
    for _ in range(3000):
        mass, history, alive = round(4 * draw() - 2, 3), "0" * int(5 * draw()) + "1", True
        while len(history) < 8:
            alive = alive and draw() < 1 / (1 + math.exp(-1 - mass / 2))
            history += "1" if alive and draw() < 0.6 else "0"
        rows.append(f"{history},{mass}")
    Path("mésanges Łódź.csv").write_text("\n".join(rows), encoding="utf-8")


def printed_words_arrive_whole() -> None:
    words = ["a(1,2 3)&t*x>f", "'age'+t", "50% of $x", "a^b|c", 'say "a&b"', "C:\\my data\\", "Łódź", ""]
    Path("echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    assert json.loads(in_cmd(f"echo.py {command_line(words)}")) == words


def a_sentence_is_no_pattern_of_files() -> None:
    Path("tits.xlsx").touch()
    Path("rain.txt").write_text("1\n7\n3 1 4 1 5 9 2\n")
    assert "t*x" in esurge('design m*.csv --transition "t*x" --covariates rain.txt')


def lanes_give_the_deviance_of_linux() -> None:
    """So many distinct covariates are fitted in lanes, here from the default starts."""
    line = """fit "mésanges Łódź.csv" --vary 'survival=i+xind(mass)' --workers 100 --out 'Łódź' --json"""
    deviance = json.loads(esurge(line))["deviance"]
    assert abs(deviance - LINUX_DEVIANCE) < 1e-5, deviance
    assert list(Path("Łódź").glob("*.xlsx"))


def select_takes_many_workers() -> None:
    models = "".join(f'[[models]]\nname = "{name}"\ntransition = "{name[0]}"\n' for name in ("i φ", "t φ"))
    Path("study.toml").write_text(f'data = "mésanges Łódź.csv"\n{models}', encoding="utf-8")
    assert "t φ" in esurge("select study.toml --workers 100")
    stop_pool(start_pool(100, "spawn"))


def a_pool_keeps_up_with_quick_jobs() -> None:
    pool = start_pool(2, "spawn")
    for _ in range(200):
        assert [future.result(60) for future in [pool.submit(abs, -k) for k in range(3)]] == [0, 1, 2]
    stop_pool(pool)


def ctrl_c_ends_the_waits() -> None:
    """Windows, too, raises the signal in a thread of its own."""
    for wait in (result_of, lambda future: first_finished([future])):
        never: Future[None] = Future()
        rescue = threading.Timer(30, never.set_result, [None])
        rescue.start()
        try:
            threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
            wait(never)
        except KeyboardInterrupt:
            rescue.cancel()
        assert not never.done()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        write_simulated_birds()
        for check in (
            printed_words_arrive_whole,
            a_pool_keeps_up_with_quick_jobs,
            ctrl_c_ends_the_waits,
            a_sentence_is_no_pattern_of_files,
            select_takes_many_workers,
            lanes_give_the_deviance_of_linux,
        ):
            check()
            print("ok", check.__name__.replace("_", " "), flush=True)
        os.chdir(Path(folder).parent)
