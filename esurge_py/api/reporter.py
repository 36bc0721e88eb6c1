"""How a verb reports while it works. It prints nothing itself."""

from collections.abc import Callable, Iterable
from functools import partial

from esurge_py.api.options import Watcher
from esurge_py.base.errors import InputError, Note
from esurge_py.base.settings import Progress


class Reporter:
    """`notes` holds each note once, and `listener` hears of it as it arises."""

    def __init__(self, watcher: Watcher | None = None, listener: Callable[[Note], None] | None = None) -> None:
        if watcher is not None and not callable(watcher):
            raise InputError("progress must be a function of the task, the work done and the work in all.")
        self._watcher, self._listener = watcher, listener
        self.notes: list[Note] = []

    def task(self, name: str) -> Progress:
        return partial(self._watcher, name) if self._watcher else lambda done, total: None

    def tell(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if note not in self.notes:
                self.notes.append(note)
                if self._listener:
                    self._listener(note)
