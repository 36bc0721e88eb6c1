"""The rows of a log and of its table of recoveries, end to end, with the account that is kept of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, at_line, listing, plural, shorten, suggestion
from esurge_py.data.appearance import BLANKS
from esurge_py.data.logs.packed_table import LogTable, clean
from esurge_py.data.logs.record_kinds import RECORD_KINDS
from esurge_py.data.noted_rows import NotedRows, named_lines
from esurge_py.data.options import DataOptions
from esurge_py.data.recoding import Rule, parse_rules, translation
from esurge_py.data.text_table import Account

# Each kind of row, as JSON and a note call it. The first four are always reported.
_KINDS = {
    "used": "used",
    "merged": "merged with another of the same animal and occasion",
    "outside": "outside the window or the occasions",
    "without_id": "without an id",
    "without_time": "without a time",
    "not_encounters": "recoded as no encounter",
    "before_marking": "before marking, or of an animal that was never marked",
    "after_death": "after a death or loss",
    "dead_only": "of dead animals that were not seen alive at any occasion",
    "after_the_end": "of deaths after the last interval",
}
_ALWAYS_REPORTED = 4
# Meanings of --recode that describe a row, and leave its cell as it is.
FATES = ("seen", "unseen", "unobserved", "dead", "lost", "marked", "resighted")

Reader = Callable[[LogTable, list[int]], list[list[str]]]


@dataclass(frozen=True)
class CodedColumn:
    """The distinct `values`, in order of appearance, and each row's `index` into them."""

    values: list[str]
    index: Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "CodedColumn":
        places: dict[str, int] = {}
        index = np.array([places.setdefault(cell, len(places)) for cell in cells], np.int64)
        return cls(list(places), index)

    def mapped(self, change: Callable[[str], str]) -> "CodedColumn":
        changed = [change(value) for value in self.values]
        if changed == self.values:
            return self
        merged = CodedColumn.of(changed)
        return CodedColumn(merged.values, merged.index[self.index])

    def where(self, test: Callable[[str], object]) -> Array:
        return np.array([bool(test(value)) for value in self.values], bool)[self.index]

    @property
    def filled(self) -> list[str]:
        """The values that are not blank."""
        return [value for value in self.values if value]

    def as_numbers(self, numbers: Mapping[str, float]) -> Array:
        """For each row; NaN where its value has none."""
        return np.array([numbers.get(value, np.nan) for value in self.values], float)[self.index]

    def at(self, row: int) -> str:
        return self.values[self.index[row]]

    def first_row(self, value: str) -> int:
        return int(np.argmax(self.index == self.values.index(value)))


class Log(NotedRows):
    """`kept` marks the rows that have not yet been accounted for, and `recovered` those of the second table."""

    lines: Array

    def __init__(self, tables: list[LogTable], options: DataOptions) -> None:
        lines = np.concatenate([table.lines for table in tables])
        super().__init__(tables[0].source, lines, options=options, notes=[n for table in tables for n in table.notes])
        self.tables, self.records = tables, RECORD_KINDS[options.records]
        rules, synonyms = parse_rules(options.recode), self.records.synonyms
        self.rules = [replace(rule, meaning=synonyms.get(rule.meaning.lower(), rule.meaning)) for rule in rules]
        self.recovered = np.arange(len(self.lines)) >= len(tables[0].lines)
        self.kept = np.ones(len(self.lines), bool)
        self._counts = dict.fromkeys(_KINDS, 0)
        self._listed: dict[str, Array] = {}

    def written(self, names: Sequence[str], flag: str, read: Reader = LogTable.columns) -> list[str]:
        """The cells of the column that has one of these names; blank in a table that has none.

        Recoveries often repeat the columns of the ringing, so there a name that the log itself uses comes last.
        """
        if not any(table.find(names) for table in self.tables):
            known = [name for table in self.tables for name in table.names if name]
            raise InputError(
                f"{self.source}: there is no column '{shorten(names[0])}' for {flag}.{suggestion(names[0], known)} "
                f"The columns are {listing(map(shorten, known), 30)}."
            )
        cells: list[str] = []
        own = next((name for name in names if self.tables[0].find([name])), None)
        for table, preferred in zip(self.tables, (names, sorted(names, key=lambda name: name == own)), strict=False):
            parts = read(table, table.find(preferred)) or [[""] * len(table.lines)]
            cells += parts[0] if len(parts) == 1 else map(_joined, zip(*parts, strict=True))
        return cells

    def rules_for(self, names: Sequence[str]) -> list[Rule]:
        keys = {clean(name).lower() for name in names}
        return [rule for rule in self.rules if rule.column in keys]

    def recoded(self, column: CodedColumn, rules: Sequence[Rule]) -> CodedColumn:
        """Of clean values, with '' for every kind of blank."""
        column = column.mapped(clean)
        meanings = translation(rules, column.values, BLANKS)

        def meant(value: str) -> str:
            meaning = meanings.get(value)
            if meaning is None or meaning.lower() in FATES:
                return "" if value.lower() in BLANKS else value
            return "" if meaning.lower() in ("blank", "unknown") else meaning

        return column.mapped(meant)

    def error(self, row: int, problem: str) -> InputError:
        return at_line(self.tables[int(self.recovered[row])].source, self.lines[row], problem)

    def mask(self, numbers: Array) -> Array:
        """Marks the rows with these numbers."""
        rows = np.zeros(len(self.lines), bool)
        rows[numbers] = True
        return rows

    def settle(self, kind: str, rows: Array) -> Array:
        """Account for those of these rows that are still kept, and give them."""
        rows = rows & self.kept
        self.kept &= ~rows
        self._counts[kind] += int(rows.sum())
        if kind not in ("used", "merged"):
            self.list_rows(kind, rows)
        return rows

    def list_rows(self, kind: str, rows: Array) -> None:
        if rows.any():
            self._listed[kind] = rows | self._listed.get(kind, False)

    def listed_doubt(self, name: str, text: str, otherwise: str, rows: Array) -> None:
        """A doubt whose rows are also listed in the account, under its name."""
        self.list_rows(name.replace("-", "_"), rows)
        self.doubt(name, text, otherwise, rows)

    def _by_file(self, rows: Array) -> dict[str, list[int]]:
        parts = zip(self.tables, (rows & ~self.recovered, rows & self.recovered), strict=False)
        return {table.source: self.lines[own].tolist() for table, own in parts if own.any()}

    def place(self, rows: Any) -> str:
        return "; ".join(f"{source}, {named_lines(lines)}" for source, lines in self._by_file(rows).items())

    def account(self) -> Account:
        lines = {kind: self._by_file(rows) for kind, rows in self._listed.items()}
        return Account({"total": len(self.lines), **self._counts}, lines)

    def account_note(self) -> Note:
        parts = []
        for place, (kind, count) in enumerate(self._counts.items()):
            if kind in self._listed:
                rows = self._listed[kind]
                where = self.place(rows) if self.recovered.any() else named_lines(self.lines[rows].tolist())
                parts.append(f"{count:,} {_KINDS[kind]} ({where})")
            elif place < _ALWAYS_REPORTED:
                parts.append(f"{count:,} {_KINDS[kind]}")
        sources = " and ".join(table.source for table in self.tables)
        return Note(f"{sources}: {plural(len(self.lines), 'row')}: {'; '.join(parts)}.")


def _joined(cells: tuple[str, ...]) -> str:
    parts = [cell.strip() for cell in cells]
    return "" if any(part.lower() in BLANKS for part in parts) else "/".join(parts)


def firsts(keys: Array) -> Array:
    """Marks the first of each run of equal keys."""
    return np.diff(keys, prepend=-1) != 0
