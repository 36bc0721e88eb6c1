"""Where jobs run: this machine's cores, or a Dask cluster."""

import pickle
import sys
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing

from esurge_py.base.errors import FitError, InputError, Note, log, missing_extra
from esurge_py.base.processes import MOST_PROCESSES, start_pool, stop_pool
from esurge_py.selection.jobs import Job, JobResult, run_job

_CONNECTION_SECONDS = 15


class _Processes:
    def __init__(self, workers: int, jobs: int) -> None:
        self.capacity = min(workers, jobs, MOST_PROCESSES)
        self.threads = workers // self.capacity
        self._executor = self._start()

    def _start(self) -> ProcessPoolExecutor:
        # Forked workers have nothing to import. A fork is safe only on Linux, and before any other thread runs.
        method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
        executor = start_pool(self.capacity, method)
        if method == "fork":
            executor.submit(int)
        return executor

    def submit(self, job: Job) -> Future[JobResult]:
        try:
            return self._executor.submit(run_job, job)
        except BrokenProcessPool:
            self.close()
            self._executor = self._start()
            return self._executor.submit(run_job, job)

    def close(self) -> None:
        stop_pool(self._executor)


class _Cluster:
    capacity, threads = 256, 1

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("--scheduler", "dask") from None
        try:
            self._client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"'{address}' is not a scheduler's address ({error}). Write tcp://HOST:PORT.") from None
        except OSError:
            raise FitError(f"no Dask scheduler answers at {address}. Start one with 'dask scheduler'.") from None
        if not self._client.nthreads():
            log(Note("the scheduler has no workers yet; waiting for some."))
        self._executor = self._client.get_executor(pure=False)

    def submit(self, job: Job) -> Future[JobResult]:
        if self._client.status != "running":
            raise FitError("the Dask scheduler was lost. Finished models are saved: run the same command again.")

        # Dask hangs on a task that it cannot unpack. A local function is sent whole, and needs none of our modules
        # until it runs, so a worker that lacks them answers with an ImportError.
        def unpack_and_run(packed: bytes) -> object:
            function, argument = pickle.loads(packed)
            return function(argument)

        return self._executor.submit(unpack_and_run, pickle.dumps((run_job, job)))

    def close(self) -> None:
        self._client.close()


# `capacity` is how many jobs to keep submitted, and `threads` how many cores each may use.
Pool = _Processes | _Cluster


def open_pool(scheduler: str | None, workers: int, jobs: int) -> closing[Pool]:
    return closing(_Cluster(scheduler) if scheduler else _Processes(workers, jobs))
