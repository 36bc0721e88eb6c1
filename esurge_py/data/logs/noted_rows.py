"""Notes, doubts and errors that name the lines of a file."""

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, at_line, listing
from esurge_py.data.dismissible import doubt
from esurge_py.data.options import DataOptions

_MOST_LINES = 12


class NotedRows:
    """`lines` has each row's line in `source`. A note about a mask of `rows` is made only if it marks any."""

    def __init__(self, source: str, lines: Array, options: DataOptions, notes: list[Note]) -> None:
        self.source, self.lines, self.options, self.notes = source, lines, options, notes

    def place(self, rows: Array) -> str:
        return f"{self.source}, {named_lines(self.lines[rows].tolist())}"

    def error(self, row: int, problem: str) -> InputError:
        return at_line(self.source, self.lines[row], problem)

    def note(self, text: str, rows: Array | None = None) -> None:
        if rows is None or rows.any():
            self.notes.append(Note(f"{self.source if rows is None else self.place(rows)}: {text}"))

    def doubt(self, name: str, text: str, otherwise: str, rows: Array | None = None, settled_by: str = "") -> None:
        if rows is None or rows.any():
            place = self.source if rows is None else self.place(rows)
            self.notes.append(doubt(name, f"{place}: {text}", otherwise, self.options, settled_by))


def named_lines(lines: list[int]) -> str:
    return f"{'line' if len(lines) == 1 else 'lines'} {listing(lines, _MOST_LINES)}"
