"""One self-contained HTML page, and its figures as files."""

import base64
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment

from esurge_py.analysis import tables as fit_tables
from esurge_py.base import tables
from esurge_py.base.errors import Note, shorten
from esurge_py.base.files import safe_name, write_bytes, write_text
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.agreement import agreeing
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import NOT_ESTIMABLE
from esurge_py.output import answer, text_report
from esurge_py.output.plot_files import plots_folder
from esurge_py.output.coordinates import by_parameter
from esurge_py.output.plots import style
from esurge_py.output.plots.analyses import plots_for
from esurge_py.output.plots.diagram import state_diagram
from esurge_py.output.plots.estimates import EstimatePlots
from esurge_py.output.plots.optima import optima_plot
from esurge_py.output.plots.series import series_plots
from esurge_py.storage.sections import Plot, Section, for_people
from esurge_py.version import __version__

_MOST_ROWS, _OPEN_ROWS, _ROWS_TOGETHER = 1_000, 30, 8
_ABOUT = {
    answer.BETAS: ["On the link scale. The column 'beta' is the key that --fix takes."],
    answer.FIXED: ["Set by you or by the pattern, and not estimated. The scale 'real' is that of the link."],
    answer.STRUCTURAL: ["Rows that only make the model work, such as a first encounter, which is certain."],
}


def fit_warnings(fit: Fit) -> list[Note]:
    return [Note(verdict.message, warning=True) for verdict in health(fit) if verdict.flag]


def model_section(design: Design, lead: str, more: dict[str, tables.Table]) -> Section:
    with style.styled():
        diagram = state_diagram(design)
    words = [lead, text_report.setting(design)]
    if not diagram:
        words.append("The model has too many states for a diagram.")
    return Section("Model", words, {"": text_report.model_table(design), **more}, diagram)


def answer_sections(
    design: Design, data: Histories, found: Mapping[str, tables.Table], plots: Sequence[Plot], reading: str
) -> tuple[list[Section], list[Section]]:
    """Those that lead a page, and those that are folded at its end. `reading` says what the columns are."""
    arranged = answer.answer(design, data, found)
    words = list(filter(None, [reading, answer.fixed_line(design, data)]))
    first = [
        Section("Estimates", words, dict(_split(arranged.main))),
        *([Section("Figures", plots=plots)] if plots else []),
    ]
    return first, [
        Section(title, _ABOUT.get(title, ()), {"": table}, folded=not _has_trouble(title, table))
        for title, table in arranged.rest.items()
    ]


def _split(main: Mapping[str, tables.Table]) -> Iterator[tuple[str, tables.Table]]:
    """More than a few estimates get a table for each parameter, which is narrower and has the parameter's name."""
    for title, table in main.items():
        if title == answer.ESTIMATES and tables.length(table) > _ROWS_TOGETHER:
            for name, own in by_parameter(table).items():
                heading = f"{name} (parameter)" if name in main else name
                yield heading, {key: column for key, column in own.items() if key != "parameter"}
        else:
            yield title, table


def _has_trouble(title: str, table: tables.Table) -> bool:
    return title == answer.BETAS and NOT_ESTIMABLE in table.get("note", ())


def fit_plots(fit: Fit) -> list[Plot]:
    with style.styled():
        drawer = EstimatePlots(fit.design, fit.data, fit.values, lambda at: fit.estimate(fit.probabilities_at(at)))
        return [*drawer.all(), *series_plots(fit_tables.tables(fit))]


def fit_sections(fit: Fit, title: str = "", extra: Sequence[Section] = ()) -> list[Section]:
    """`title` says which model this is, on a page that has several. `extra` follow the estimates and the model."""
    plots, verdicts = fit_plots(fit), health(fit)
    if title:
        plots = [replace(plot, caption=f"{title}. {plot.caption}") for plot in plots]
        with style.styled():
            for plot in plots:
                plot.figure.suptitle(shorten(title, 100), x=0.01, ha="left", size=8, color="#555555")
    reading = "Each with its standard error (se) and the limits of its 95% confidence interval."
    (estimates, *figures), last = answer_sections(fit.design, fit.data, fit_tables.tables(fit), plots, reading)
    with style.styled():
        optima = [optima_plot(fit.starts)] if fit.starts and len(agreeing(fit.starts)) < len(fit.starts) else []
    # The flagged lines stand at the top of the page.
    passed = [verdict.message for verdict in verdicts if not verdict.flag]
    is_sound = not any(verdict.flag for verdict in verdicts if verdict.check in ("convergence", "optima"))
    return [
        replace(estimates, title=title or estimates.title),
        *figures,
        *extra,
        model_section(fit.design, text_report.figures(fit), {}),
        *([Section("Checks", passed, {}, optima, folded=is_sound)] if passed or optima else []),
        *last,
    ]


def illustrated(section: Section) -> Section:
    """The counts behind the figures of a check are folded."""
    counts = [name for name in section.tables if section.kind == "checks" and name != "Bootstrap"]
    return replace(section, plots=[*section.plots, *plots_for(section)], folded_tables=counts or section.folded_tables)


def write_fit_html(path: Path, fit: Fit, name: str, extra: Sequence[Section] = (), plots: Sequence[str] = ()) -> None:
    write_html(
        path,
        name,
        [*fit_warnings(fit), *fit_tables.notes(fit.design, fit.data)],
        fit_sections(fit, extra=list(map(illustrated, extra))),
        plots,
        f"{text_report.data_line(fit.design, fit.data)}.",
        answer.verdict(health(fit), text_report.CONVERGED),
    )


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
    write_text(path, page.render(**parts, verdict=verdict, image=_image, layout=_layout))
    used = Counter[str]()
    for plot in (plot for section in sections for plot in section.plots):
        used[plot.name] += 1
        name = plot.name if used[plot.name] == 1 else f"{plot.name}-{used[plot.name]}"
        for kind in plots:
            write_bytes(plots_folder(path) / f"{safe_name(name)}.{kind}", style.render(plot.figure, kind))


def _each_once(notes: Sequence[Note]) -> list[Note]:
    """A warning on the data or the model comes both as a note and as a line of health. The note is kept, since in a
    ranking it names all the models that it concerns."""
    doubts = {note: re.match(r"(?:Best model: )?In the (?:data|model): (.*)", note.text, re.DOTALL) for note in notes}
    plain = [note.text for note, doubt in doubts.items() if note.warning and not doubt]
    return [note for note, doubt in doubts.items() if not (doubt and any(text.endswith(doubt[1]) for text in plain))]


def _image(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(plot.figure, "svg")).decode()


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
        "href": quote(value.href) if isinstance(value, tables.Link) else "",
    }
