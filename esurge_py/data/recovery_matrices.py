"""MARK's recovery matrices, turned into live-dead histories."""

import re

from esurge_py.base import limits
from esurge_py.base.errors import InputError, at_line, plural
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.inp import InpRecord, records
from esurge_py.data.text_table import TextTable

_KEYWORD = re.compile(r"recovery\s+matrix\s+group\s*=\s*([0-9]{1,4})\s*;?", re.IGNORECASE)


def recognise(file: DataFile) -> Match:
    return Match.CERTAIN if _KEYWORD.search(file.text, 0, 100_000) else Match.NO


def read(file: DataFile) -> TextTable:
    """Each matrix has a row for each cohort, one shorter than the last, and then the numbers marked."""
    text, source = file.text, file.source
    headings = list(_KEYWORD.finditer(text))
    if not headings:
        raise at_line(source, 1, "no line says 'recovery matrix group=1;'. Add it, or leave out --format.")
    limits.check(len(headings), limits.GROUPS, f"{source}, groups", "Pool some.")
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in headings]
    histories: list[str] = []
    for group, (heading, end) in enumerate(zip(headings, [*(h.start() for h in headings[1:]), len(text)], strict=True)):
        above = text.count("\n", 0, heading.start())
        rows = list(records(text[heading.end() : end], text.count("\n", 0, heading.end()) + 1))
        if int(heading[1]) != group + 1 or len(rows) < 2:
            problem = (
                f"the matrix of group {group + 1} belongs here: its rows, then the numbers marked, each ending in ';'."
            )
            raise at_line(source, above + 1, problem)
        for line, history, count in _histories(rows, source):
            lines.append(line)
            histories.append(history)
            for other, column in enumerate(columns):
                column.append(str(count) if other == group else "0")
    if file.options.groups not in (None, len(columns)):
        raise InputError(f"{source} holds the recoveries of {plural(len(columns), 'group')}. Leave out --groups.")
    return TextTable(
        source, lines, "recovery matrices", histories, columns, stated_groups=len(columns), from_recoveries=True
    )


def _histories(rows: list[InpRecord], source: str) -> list[tuple[int, str, int]]:
    def refuse(line: int, problem: str) -> InputError:
        return at_line(source, line, f"{problem} Correct the recovery matrix, and end each row with ';'.")

    for line, words in rows:
        if not all(re.fullmatch("[0-9]{1,12}", word) for word in words):
            raise refuse(line, "this row holds something other than whole numbers.")
    *cohorts, (last_line, marked) = rows
    years, result = len(cohorts[0][1]), []
    limits.check(years * years * len(cohorts), limits.TABLE_CELLS, f"{source}, cells", "Use fewer years.")
    if len(marked) != len(cohorts):
        raise refuse(last_line, f"there are {plural(len(cohorts), 'cohort')}, but {len(marked)} numbers marked.")
    for cohort, (line, words) in enumerate(cohorts):
        found = [int(word) for word in words]
        if len(found) == years and not any(found[:cohort]):
            found = found[cohort:]
        if len(found) != years - cohort:
            raise refuse(line, f"cohort {cohort + 1} needs {plural(years - cohort, 'number')}, but has {len(found)}.")
        if sum(found) > int(marked[cohort]):
            raise refuse(line, f"{sum(found)} of this cohort are recovered, but only {marked[cohort]} were marked.")
        never = "00" * cohort + "10" + "00" * (years - cohort - 1)
        result.append((line, never, int(marked[cohort]) - sum(found)))
        result += [
            (line, f"{never[: 2 * year + 1]}1{never[2 * year + 2 :]}", n) for year, n in enumerate(found, cohort) if n
        ]
    return result
