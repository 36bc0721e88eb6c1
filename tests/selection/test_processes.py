"""Real processes, stopped midway."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import openpyxl
import pytest

from tests.helpers import EXAMPLE, ROOT, run_json, write

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
GRID = {"transition": [["i", "g", "t", "g+t", "g.t"], ["f", "f.g"]], "event": [["firste+nexte", "firste+nexte.f.t"]]}
STUDY = f"data = {json.dumps(str(EXAMPLE))}\nstarts = 4\n[grid]\n" + "\n".join(
    f"{k} = {json.dumps(v)}" for k, v in GRID.items()
)


@pytest.fixture
def launch():
    def start(*words, folder="."):
        Path(folder).mkdir(exist_ok=True)
        log = stack.enter_context(Path(folder, "log.txt").open("a"))  # noqa: SIM115
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        process = subprocess.Popen(
            [sys.executable, "-m", *words], cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True
        )
        stack.callback(lambda: process.poll() is None and (os.killpg(process.pid, signal.SIGKILL), process.wait()))
        return process

    with ExitStack() as stack:
        yield start


def until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def finished():
    return len(list(Path("out/fits").glob("*.fit")))


def deviances(ranking):
    return {row["name"]: row["deviance"] for row in ranking["models"]}


@pytest.fixture
def undisturbed():
    return deviances(run_json("select", write("study.toml", STUDY), "--out", "whole", "--workers", 1))


def children(process):
    import psutil

    return psutil.Process(process.pid).children()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_kill_and_resume(launch, undisturbed, stop):
    batch = launch("esurge_py", "select", "study.toml", "--out", "out", "--workers", "2")
    until(lambda: finished() >= 3)
    workers = children(batch)
    batch.send_signal(stop)
    batch.wait(60)
    saved = finished()
    assert saved < 20
    assert "Traceback" not in Path("log.txt").read_text()
    until(lambda: not any(worker.is_running() and worker.status() != "zombie" for worker in workers))
    assert all(json.loads(path.read_text())["rank"] for path in Path("out/models").glob("*.json"))
    assert all("Beta" in openpyxl.load_workbook(path) for path in Path("out/models").glob("*.xlsx"))
    ranking = run_json("select", "study.toml", "--out", "out")
    assert sum(row["reused"] for row in ranking["models"]) == saved
    assert deviances(ranking) == undisturbed


@pytest.mark.slow
def test_a_local_worker_that_dies_costs_nothing(launch, undisturbed):
    batch = launch("esurge_py", "select", "study.toml", "--out", "out", "--workers", "2")
    until(lambda: finished() >= 3)
    children(batch)[-1].kill()
    assert batch.wait(120) == 0
    assert deviances(json.loads(Path("out/ranking.json").read_text())) == undisturbed


LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def address(launch):
    pytest.importorskip("distributed", reason="needs the dask extra")
    launch("dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", "scheduler.json", folder="scheduler")
    until(
        lambda: Path("scheduler/scheduler.json").exists() and Path("scheduler/scheduler.json").read_text().endswith("}")
    )
    return json.loads(Path("scheduler/scheduler.json").read_text())["address"]


def test_a_dask_worker_without_the_package_is_named_as_the_cause(launch, address):
    write("bare/esurge_py.py", "raise ModuleNotFoundError(\"No module named 'esurge_py'\")")
    launch("dask", "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny", folder="bare")
    batch = launch("esurge_py", "select", write("study.toml", STUDY), "--out", "out", "--scheduler", address)
    assert batch.wait(90) == 1
    assert "a worker cannot load esurge-py" in Path("log.txt").read_text()


@pytest.mark.slow
def test_a_second_select_waits_and_then_reuses_every_fit(launch):
    first = launch("esurge_py", "select", write("study.toml", STUDY), "--out", "out", "--workers", "1")
    until(lambda: finished() >= 1)
    assert all(row["reused"] for row in run_json("select", "study.toml", "--out", "out", "--c-hat", 2)["models"])
    assert first.wait(60) == 0
    assert {json.loads(path.read_text())["c_hat"] for path in Path("out").rglob("*.json")} == {2}
    assert not list(Path("out").rglob(".*"))


@pytest.mark.slow
def test_dask_with_a_worker_killed_midway(launch, undisturbed, address):
    import distributed

    workers = [
        launch("dask", "worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny", folder=f"worker{k}")
        for k in (1, 2)
    ]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=90)
    batch = launch("esurge_py", "select", "study.toml", "--out", "out", "--scheduler", address)
    until(lambda: finished() >= 3)
    workers[0].kill()
    assert finished() < 20
    assert batch.wait(180) == 0, Path("log.txt").read_text()
    assert deviances(json.loads(Path("out/ranking.json").read_text())) == undisturbed
    assert len(list(Path("out/models").glob("*.xlsx"))) == 20
    assert [path.name for path in Path("worker2").iterdir()] == ["log.txt"]
