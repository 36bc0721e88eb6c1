"""One run at a time in a folder. The lock is the system's, so it ends with a run that is killed."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from esurge_py.base.errors import Note, log
from esurge_py.base.files import writing

_PAUSE, _QUIET_TRIES = 0.05, 40


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and wait until no other run holds it. The lock's file is there only while it is held."""
    path = folder / ".esurge.lock"
    with writing(folder, folder):
        descriptor = _wait_for(path)
    try:
        yield
    finally:
        # Windows removes only a file that nobody has open. Elsewhere it must go while it is still held.
        if sys.platform == "win32":
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def _wait_for(path: Path) -> int:
    tries = 0
    while (descriptor := _take(path)) is None:
        if (tries := tries + 1) == _QUIET_TRIES:
            log(Note(f"another run is writing to {path.parent}; waiting for it."))
        time.sleep(_PAUSE)
    return descriptor


def _take(path: Path) -> int | None:
    descriptor = _open(path)
    with suppress(FileNotFoundError):
        # The last holder may have removed the file that we opened.
        if _try_lock(descriptor) and os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _open(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:  # As Windows also says of a file that is just being removed.
        time.sleep(_PAUSE)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _try_lock(descriptor: int) -> bool:
    """On a file system that has no locks, the run goes on without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True
