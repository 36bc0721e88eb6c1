"""A titled part of a report, which the terminal, the workbook and the HTML page all show."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from esurge_py.base import tables
from esurge_py.base.rounding import rounded
from esurge_py.base.tables import Table
from esurge_py.fitting.wording import event_words


def for_people(table: Table) -> Table:
    """As the terminal and the page show it: rounded, with events in words, and with no empty column of notes."""
    shown = {name: column for name, column in rounded(table).items() if name != "note" or any(column)}
    if "to" in shown:
        shown["to"] = [event_words(cell) if type(cell) is str else cell for cell in shown["to"]]
    return shown


@dataclass(frozen=True)
class Plot:
    """`figure` is matplotlib's, and `name` names its file."""

    name: str
    caption: str
    figure: Any


@dataclass(frozen=True)
class Section:
    """`kind` says which figures can be drawn from the tables.

    The rest is for the page alone, and is not saved.

    Attributes:
        folded: The whole section is closed until it is clicked.
        folded_tables: So are the tables with these names. A covariance matrix always is.
        verbatim: By title, text that is shown folded, with its spaces and lines as they are.
    """

    title: str
    paragraphs: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    plots: Sequence[Plot] = ()
    _: KW_ONLY
    kind: str = ""
    folded: bool = False
    folded_tables: Collection[str] = ()
    verbatim: Mapping[str, str] = field(default_factory=dict)

    def is_folded(self, table: str) -> bool:
        return table in self.folded_tables or table.endswith("covariance")

    def text(self, shown: Sequence[str] | None = None, most: int | None = None) -> str:
        """With the named tables, or all of them. With `most` rows of each, for the terminal, they are also rounded."""
        parts = [
            f"{name}\n"
            + tables.as_text(for_people(table) if most else table, 7 if name.endswith("covariance") else 4, most)
            for name, table in self.tables.items()
            if shown is None or name in shown
        ]
        return "\n\n".join([*parts, *(tables.paragraph(text) for text in self.paragraphs)])

    def to_json(self) -> dict[str, Any]:
        stored = {
            name: {"columns": list(table), "rows": list(tables.rows(table))} for name, table in self.tables.items()
        }
        return {"title": self.title, "kind": self.kind, "paragraphs": list(self.paragraphs), "tables": stored}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Section":
        def table(columns: list[str], rows: list[list[Any]]) -> Table:
            return {name: [row[k] for row in rows] for k, name in enumerate(columns)}

        return cls(
            stored["title"],
            stored["paragraphs"],
            {name: table(**t) for name, t in stored["tables"].items()},
            kind=stored["kind"],
        )
