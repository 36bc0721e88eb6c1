"""E-SURGE's HEADED format, whose header gives each column a role."""

import re

from esurge_py.base.errors import at_line, plural, shorten
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.delimited import Grid
from esurge_py.data.headerless import occasion_columns
from esurge_py.data.text_table import TextTable
from esurge_py.data.timing import order_of_occasions

_HEADING = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)


def recognise(file: DataFile) -> Match:
    return Match.NO if _header_row(file.grid) is None else Match.CERTAIN


def _header_row(grid: Grid) -> int | None:
    heading = re.compile(r"H:(?![\\/])", re.IGNORECASE)
    return next((k for k, row in enumerate(grid.rows[:10]) if any(map(heading.match, row))), None)


def read(file: DataFile) -> TextTable:
    if (start := _header_row(file.grid)) is None:
        raise file.grid.error(0, "no heading begins with H:. Add one, or leave out --format.")
    grid = file.grid.below(start)
    line, header = grid.lines.pop(0), grid.rows.pop(0)
    roles, labels = [], []
    for cell in header:
        if not (parts := _HEADING.fullmatch(cell)):
            problem = f"'{shorten(cell)}' is not a heading. Use H:, S:, RC:, COV:name or $COV:name, without spaces."
            raise at_line(grid.source, line, problem)
        roles.append(parts[1].upper())
        labels.append(parts[2])
    columns = grid.columns() if grid.rows else []
    if len(columns) != len(header) or roles.count("RC") > 1:
        problem = (
            f"the header has {plural(len(header), 'heading')}, but the rows have {plural(len(columns), 'column')}."
        )
        raise at_line(grid.source, line, f"{problem} Give each column one heading, and at most one RC:.")
    occasions = [k for k, role in enumerate(roles) if role == "H"]
    if len(occasions) > 1:
        order, notes = order_of_occasions([labels[k] for k in occasions], grid.source, line, file.options)
        occasions = [occasions[k] for k in order]
        grid.notes += notes
    events = [columns[k] for k in occasions]
    rest = [k for k, role in enumerate(roles) if role != "H"]
    roles = [roles[k] for k in rest]
    return TextTable(
        grid.source,
        grid.lines,
        "HEADED",
        events[0] if len(events) == 1 else occasion_columns(events, grid),
        [columns[k] for k in rest],
        names=[labels[k] or str(number) for number, k in enumerate(rest, 1)],
        counts=[k for k, role in enumerate(roles) if role == "S"],
        factors=[k for k, role in enumerate(roles) if role == "$COV"],
        censored=roles.index("RC") if "RC" in roles else None,
        notes=grid.notes,
    )
