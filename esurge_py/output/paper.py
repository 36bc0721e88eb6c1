"""What an author pastes into a paper: the statement of method, tables for Word or LaTeX, and the step matrices."""

import re
from collections.abc import Mapping, Sequence

from esurge_py.base import tables
from esurge_py.base.errors import listing
from esurge_py.base.files import writable
from esurge_py.base.tables import Table
from esurge_py.design.model import Design
from esurge_py.fitting.wording import level_names
from esurge_py.storage.sections import Section, for_people

_MOST_ROWS = 200
_HOW = (
    "Copy a table into Word as it stands, or take its LaTeX, which needs the package booktabs. In a step's matrix, a "
    "letter is a parameter, '-' is 0 and '*' is the rest of its row."
)


def latex(table: Table) -> str:
    import pandas as pd

    body = [[writable(tables.cell_text(cell)) for cell in row] for row in tables.rows(table)]
    frame = pd.DataFrame(body, columns=list(map(writable, table)))
    aligned = "".join("r" if tables.is_numeric(column) else "l" for column in table.values())
    text = frame.to_latex(index=False, escape=True, column_format=aligned)
    # After the \\ that ends a row, LaTeX would take either of these as an option.
    text = re.sub(r"^([\[*])", r"{\1}", text, flags=re.MULTILINE)
    # In LaTeX's default fonts, these three would print as other signs.
    return re.sub("[<>|]", r"$\g<0>$", text)


def step_matrices(design: Design) -> dict[str, Table]:
    """Each step's pattern, between the names of its rows and of its columns."""
    matrices: dict[str, Table] = {}
    for kind, number, step in design.patterns.numbered():
        rows, columns = (level_names(design, kind, number, side) for side in ("from", "to"))
        headings = [name if columns.count(name) == 1 else f"{name} #{k}" for k, name in enumerate(columns, 1)]
        body = dict(zip(headings, map(list, zip(*step.rows, strict=True)), strict=True))
        matrices[f"{step.label} ({kind} step {number})"] = ({" ": rows} if len(rows) > 1 else {}) | body
    return matrices


def paper_section(method: Sequence[str], results: Mapping[str, Table], design: Design) -> Section:
    shown = {name: for_people(table) for name, table in results.items() if 0 < tables.length(table) <= _MOST_ROWS}
    long = [name for name, table in results.items() if tables.length(table) > _MOST_ROWS]
    words = [*method, _HOW, *([f"Too long for a paper, and left to the workbook: {listing(long)}."] if long else [])]
    shown |= step_matrices(design)
    verbatim = {f"LaTeX: {name}": latex(table) for name, table in shown.items()}
    return Section("For a paper", words, shown, verbatim=verbatim, folded=True)
