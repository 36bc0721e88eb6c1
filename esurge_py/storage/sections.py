"""A titled part of a report, which the terminal, the workbook and the HTML page all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from esurge_py.base import tables
from esurge_py.base.tables import Table


@dataclass(frozen=True)
class Plot:
    """`figure` is matplotlib's, and `name` names its file."""

    name: str
    caption: str
    figure: Any


@dataclass(frozen=True)
class Section:
    """`kind` says which figures can be drawn from the tables."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    plots: Sequence[Plot] = ()
    kind: str = ""

    def text(self, shown: Sequence[str] | None = None, most: int | None = None) -> str:
        """With the named tables, or all of them."""
        parts = [
            f"{name}\n{tables.as_text(table, 7 if name.endswith('covariance') else 4, most)}"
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
