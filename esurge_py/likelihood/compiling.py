"""How loops are handed to Numba, the memory that they work in, and the note that it is at work."""

import pickle
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.core import event, serialize
from numba.core.caching import FunctionCache
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.base.errors import Note, log

_CACHE_LINE = 64
_buffers = threading.local()


# Numba's cache holds these fields but watches only the loops' files, so change those too if you change them.
class Compressed(NamedTuple):
    """A sparse matrix, by rows or by columns, as the loops read it."""

    starts: Array
    places: Array
    values: Array

    @classmethod
    def of(cls, matrix: sparse.csr_array | sparse.csc_array) -> "Compressed":
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), np.asarray(matrix.data, float))


def scratch(name: str, rows: int, lanes: int) -> Array:
    """This thread's reusable array of that name, aligned to the cache lines. It holds whatever was left in it."""
    buffer = getattr(_buffers, name, None)
    if buffer is None or len(buffer) < rows * lanes:
        buffer = np.empty(rows * lanes + 8)
        bytes_to_line = -buffer.ctypes.data % _CACHE_LINE
        buffer = buffer[bytes_to_line // buffer.itemsize :]
        setattr(_buffers, name, buffer)
    return buffer[: rows * lanes].reshape(rows, lanes)


class _CheckedFiles:
    """Numba's cache files, with a checksum, since damaged machine code would be run as it is."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, data: Any) -> None:
        packed = serialize.dumps(data)
        self._files.save(key, (zlib.crc32(packed), packed))

    def load(self, key: Any) -> Any:
        if (stored := self._files.load(key)) is None:
            return None
        checksum, packed = stored
        return pickle.loads(packed) if zlib.crc32(packed) == checksum else None


class _ForgivingCache(FunctionCache):
    """A faulty cache costs only the time to compile. Damaged pickles fail in too many ways to list."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Callable[..., Any]) -> Any:
    dispatcher: Any = njit(nogil=True, fastmath={"contract"}, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # No folder can be written, so every run compiles afresh.
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


@cache
def _announce() -> None:
    log(Note("compiling the fast kernel; it is kept for next time if a cache folder can be written."))


class _Announcer(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, ended: event.Event) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
