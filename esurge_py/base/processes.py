"""Pools of worker processes that stop when their parent does."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from functools import partial
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

T = TypeVar("T")
# ProcessPoolExecutor refuses more, because Windows waits on at most 63 handles at once.
MOST_PROCESSES = 61 if sys.platform == "win32" else sys.maxsize


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def first_finished(futures: Collection[Future[T]]) -> set[Future[T]]:
    """It waits in short spells, since on Windows before Python 3.14 Ctrl-C cannot end a wait that has no timeout."""
    while futures:
        if done := wait(futures, 0.2, FIRST_COMPLETED).done:
            return done
    return set()


def result_of(future: Future[T]) -> T:
    """`future.result()`, which Ctrl-C can interrupt."""
    # `wait` overlooks a future that was cancelled while it was queued.
    while not future.done():
        wait([future], 0.2)
    return future.result()


class _Worker(SpawnProcess):
    """A worker needs nothing from the user's script, so it does not run that script again as it starts."""

    def start(self) -> None:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _Spawning(SpawnContext):
    Process = _Worker


def _follow_parent(set_up: Callable[..., None] | None, *arguments: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()
    if set_up:
        set_up(*arguments)


def start_pool(
    workers: int, method: str, set_up: Callable[..., None] | None = None, *arguments: Any
) -> ProcessPoolExecutor:
    context = _Spawning() if method == "spawn" else multiprocessing.get_context(method)
    executor = ProcessPoolExecutor(min(workers, MOST_PROCESSES), context, partial(_follow_parent, set_up, *arguments))
    if sys.platform == "win32":
        # The pool wakes its own thread with empty messages. Under Wine, reading one can block for ever.
        pipe = executor._executor_manager_thread_wakeup._writer
        pipe.send_bytes = lambda _, send=pipe.send_bytes: send(b"0")
    return executor


def stop_pool(executor: ProcessPoolExecutor) -> None:
    # Before Python 3.14 there is no public way to stop a job that is running.
    for process in list((executor._processes or {}).values()):
        process.terminate()
    executor.shutdown(cancel_futures=True)
