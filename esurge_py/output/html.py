"""One self-contained HTML page, and its figures as files."""

import base64
import re
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment

from esurge_py.base import tables
from esurge_py.base.errors import Note
from esurge_py.base.files import safe_name, write_bytes, write_text
from esurge_py.output.plot_files import plots_folder
from esurge_py.storage.sections import Plot, Section, for_people
from esurge_py.version import __version__

_MOST_ROWS, _OPEN_ROWS = 1_000, 30


def write_html(
    path: Path,
    title: str,
    notes: Sequence[Note],
    sections: Sequence[Section],
    plots: Sequence[str] = (),
    lead: str = "",
    verdict: str = "",
) -> None:
    """`plots` lists the formats in which to save the figures too, in a folder beside the page."""
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    parts = {"title": title, "lead": lead, "notes": _each_once(notes), "sections": sections, "version": __version__}
    write_text(path, page.render(**parts, verdict=verdict, image=_image, caption=_caption, layout=_layout))
    used = Counter[str]()
    for plot in (plot for section in sections for plot in section.plots):
        used[plot.name] += 1
        name = plot.name if used[plot.name] == 1 else f"{plot.name}-{used[plot.name]}"
        for kind in plots:
            write_bytes(plots_folder(path) / f"{safe_name(name)}.{kind}", _drawn(plot, kind))


def _each_once(notes: Sequence[Note]) -> list[Note]:
    """A warning on the data or the model comes both as a note and as a line of health. The note is kept, since in a
    ranking it names all the models that it concerns."""
    doubts = {note: re.match(r"(?:Best model: )?In the (?:data|model): (.*)", note.text, re.DOTALL) for note in notes}
    plain = [note.text for note, doubt in doubts.items() if note.warning and not doubt]
    return [note for note, doubt in doubts.items() if not (doubt and any(text.endswith(doubt[1]) for text in plain))]


def _drawn(plot: Plot, kind: str) -> bytes:
    from esurge_py.output.plots import style

    return style.render(plot.figure, kind)


def _caption(plot: Plot) -> str:
    """Without what the figure says for itself."""
    return plot.caption.replace(" ".join(plot.figure.get_supxlabel().split()), "").strip()


def _image(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(_drawn(plot, "svg")).decode()


def _layout(table: tables.Table) -> dict[str, Any]:
    shown = for_people({name: column[:_MOST_ROWS] for name, column in table.items()})
    numeric = [tables.is_numeric(column) for column in shown.values()]
    body, count = list(tables.rows(shown)), tables.length(table)
    return {
        "head": zip(shown, numeric, strict=True),
        "rows": (map(_cell, row, numeric) for row in body),
        "count": count,
        "left": count - len(body),
        "long": count > _OPEN_ROWS,
    }


def _cell(value: Any, numeric: bool) -> dict[str, Any]:
    """`value` is what it is sorted by, where its text is rounded."""
    return {
        "text": tables.cell_text(value),
        "numeric": numeric,
        "value": f"{value.value:.12g}" if isinstance(value, tables.Number) else "",
        "href": quote(value.href) if isinstance(value, tables.Hyperlink) else "",
    }
