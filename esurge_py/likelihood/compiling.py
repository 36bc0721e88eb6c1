"""How loops are handed to Numba, and the note that it is at work."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import njit
from numba.core import event


def compiled(function: Callable[..., Any]) -> Any:
    try:
        return njit(nogil=True, cache=True, fastmath={"contract"}, error_model="numpy")(function)
    except RuntimeError:  # No folder can be written, so every run compiles afresh.
        return njit(nogil=True, fastmath={"contract"}, error_model="numpy")(function)


@cache
def _announce() -> None:
    logging.getLogger("esurge_py").info(
        "Note: compiling the fast kernel; it is kept for next time if a cache folder can be written."
    )


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, ended: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
