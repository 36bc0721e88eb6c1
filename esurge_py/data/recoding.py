"""The rules of --recode, and their use on histories and wide tables."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from esurge_py.base.errors import InputError, Note, listing, shorten, suggestion
from esurge_py.base.shell import quoted
from esurge_py.base.text import plain
from esurge_py.data.appearance import BLANKS, is_event_column
from esurge_py.data.header import NamedColumns
from esurge_py.data.headings import HISTORY, numbered_runs
from esurge_py.data.text_table import TextTable

_CODES = {"seen": "1", "unseen": "0", "unobserved": "."}


@dataclass(frozen=True)
class Rule:
    """`column` is empty for the events' own. It and `values` are in lower case."""

    column: str
    values: tuple[str, ...]
    meaning: str


def parse_rules(texts: Iterable[str]) -> list[Rule]:
    rules, meanings = [], dict[tuple[str, str], str]()
    for text in texts:
        left, _, meaning = (part.strip() for part in plain(text).rpartition("="))
        if not left or not meaning or "=" in left:
            raise InputError(
                f'--recode {quoted(shorten(text))}: write VALUES=MEANING, as in "yes,TRUE=seen" or "fate:shot=dead", '
                "with one --recode for each meaning."
            )
        column, _, values = left.lower().rpartition(":")
        rules.append(Rule(column.strip(), tuple(value.strip() for value in values.split(",")), meaning))
        for value in rules[-1].values:
            if meanings.setdefault((column, value), meaning) != meaning:
                raise InputError(f"--recode gives '{shorten(value)}' two meanings. Keep one.")
    return rules


def translation(rules: Sequence[Rule], values: Iterable[str], blanks: Collection[str] = ("",)) -> dict[str, str]:
    """The meaning of each value that a rule covers. 'others' never covers a blank or NA."""
    meanings = {value: rule.meaning for rule in rules for value in rule.values}
    found = {}
    for value in values if rules else ():
        key = value.lower()
        if key not in meanings and key in blanks:
            key = "blank"
        elif key not in meanings and key not in BLANKS:
            key = "others"
        if key in meanings:
            found[value] = meanings[key]
    return found


def unmatched(rules: Sequence[Rule], values: Collection[str], source: str) -> list[Note]:
    present = {"blank", "others", *(value.lower() for value in values)} if rules else set()
    absent = [value for rule in rules for value in rule.values if value not in present]
    if not absent:
        return []
    hint = suggestion(absent[0], list(values)[:1000])
    return [Note(f"{source}: --recode names {listing(map(repr, absent))}, which no cell holds.{hint}")]


def _event_codes(rules: Sequence[Rule], values: set[str]) -> dict[str, str]:
    """'others' leaves 0 alone, so that 'others=seen' turns counts into sightings."""
    if special := [
        rule for rule in rules if rule.column or rule.meaning.lower() in ("dead", "lost", "marked", "resighted")
    ]:
        raise InputError(
            f"--recode to '{shorten(special[0].meaning)}' in this way is for logs, which take --id and --when. For "
            "histories, name no column, and recode to seen, unseen, unobserved or an event's code."
        )
    meanings = translation([Rule("", ("0", "0.0", "0,0"), "unseen"), *rules], values)
    return {value: _CODES.get(meaning.lower(), meaning) for value, meaning in meanings.items()}


def erases_a_code(rules: Sequence[Rule]) -> bool:
    """Whether what is written as an encounter becomes none."""
    erased = (value for rule in rules if rule.meaning.lower() in ("unseen", "0") for value in rule.values)
    return any(re.fullmatch("[1-9][0-9]*", value) for value in erased)


def recode_wide(columns: NamedColumns, rules: Sequence[Rule]) -> bool:
    """Recode the first series of columns that then holds events. Says whether there is one."""
    if any(map(HISTORY.fullmatch, columns.names)):
        return False
    for run in numbered_runs(columns.names):
        values = {cell for k in run for cell in columns.cells[k]}
        codes = _event_codes(rules, values)
        recoded = [[codes.get(cell, cell) for cell in columns.cells[k]] for k in run]
        if any(map(is_event_column, recoded)):
            for k, cells in zip(run, recoded, strict=True):
                columns.cells[k] = cells
            columns.body.notes += unmatched(rules, values, columns.body.source)
            return True
    return False


def recode_histories(table: TextTable, rules: Sequence[Rule]) -> None:
    values = {code for history in table.histories for code in history}
    codes = _event_codes(rules, values)
    if isinstance(table.histories[0], str) and all(len(code) == 1 for code in codes.values()):
        table.histories = [str(history).translate(str.maketrans(codes)) for history in table.histories]
    else:
        table.histories = [tuple(codes.get(code, code) for code in history) for history in table.histories]
    table.notes += unmatched(rules, values, table.source)
