"""Tables as DataFrames, and results as they show themselves in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from esurge_py.api.arguments import in_python
from esurge_py.base.tables import Table
from esurge_py.fitting.views import readable
from esurge_py.storage.sections import for_people

_MOST_ROWS = 60


def frame(table: Table, notes: Iterable[object] = ()) -> pd.DataFrame:
    """A copy, so that the user's edits never reach the result. Its notes are in `attrs["notes"]`."""
    result = pd.DataFrame(dict(table), copy=True)
    result.attrs["notes"] = spoken(notes)
    return result


def spoken(notes: Iterable[object]) -> list[str]:
    return [in_python(str(note)) for note in notes]


def as_html(title: str, lines: Iterable[object], warnings: Iterable[object], tables: Mapping[str, Table]) -> str:
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    parts += [f"<p>{escape(line)}</p>" for line in spoken(lines)]
    parts += [f'<p style="border-left:4px solid #D55E00;padding-left:8px">{escape(w)}</p>' for w in spoken(warnings)]
    for caption, table in tables.items():
        if len(shown := pd.DataFrame(dict(for_people(readable(table))), dtype=object).fillna("")):
            parts.append(f"<p><em>{escape(caption)}</em></p>")
            parts.append(shown.to_html(index=False, max_rows=_MOST_ROWS))
    return f"<div>{''.join(parts)}</div>"
