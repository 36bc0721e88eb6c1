"""Notes, doubts and errors that name the lines of a file."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, at_line, listing
from esurge_py.data.dismissible import doubt
from esurge_py.data.options import DataOptions

_MOST_LINES = 12


@dataclass(eq=False)
class NotedRows:
    """`lines` has each row's line in `source`.

    `rows` is a mask, or one row's number. A note about a mask is made only if it marks any.
    """

    source: str
    lines: Array | list[int]
    _: KW_ONLY
    options: DataOptions = field(default_factory=DataOptions)
    notes: list[Note] = field(default_factory=list)

    def place(self, rows: Array | int) -> str:
        return f"{self.source}, {named_lines(np.atleast_1d(np.asarray(self.lines)[rows]).tolist())}"

    def error(self, row: int, problem: str) -> InputError:
        return at_line(self.source, self.lines[row], problem)

    def refuse(self, wrong: Array, problem: str | Callable[[int], str]) -> None:
        """At the first row that the mask marks anywhere."""
        if wrong.any():
            row = int(np.argwhere(wrong)[0, 0])
            raise self.error(row, problem if isinstance(problem, str) else problem(row))

    def note(self, text: str, rows: Array | int | None = None) -> None:
        self.notes += map(Note, self._placed(text, rows))

    def doubt(
        self, name: str, text: str, otherwise: str, rows: Array | int | None = None, settled_by: str = ""
    ) -> None:
        """Add a warning that --dismiss can take back."""
        self.notes += [doubt(name, placed, otherwise, self.options, settled_by) for placed in self._placed(text, rows)]

    def _placed(self, text: str, rows: Array | int | None) -> list[str]:
        if isinstance(rows, np.ndarray) and not rows.any():
            return []
        return [f"{self.source if rows is None else self.place(rows)}: {text}"]


def named_lines(lines: list[int]) -> str:
    return f"{'line' if len(lines) == 1 else 'lines'} {listing(lines, _MOST_LINES)}"
