"""A fit as plain text: briefly for the terminal, in full for the report."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from esurge_py.analysis import fit_tables
from esurge_py.base.errors import plural
from esurge_py.base.tables import Table, as_text, cell_text, length, paragraph
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.families.registry import family_of
from esurge_py.fitting import views
from esurge_py.fitting.health import Verdict, health
from esurge_py.fitting.result import Fit
from esurge_py.language.gepat import format_patterns
from esurge_py.output import answer
from esurge_py.output.answer import as_given
from esurge_py.output.concise import by_parameter
from esurge_py.storage.sections import Section, for_people
from esurge_py.version import __version__

# A longer table is cut to a few rows of each parameter.
_TERMINAL_ROWS, _ROWS_OF_EACH = 40, 12


def model_table(design: Design) -> Table:
    betas = Counter((beta.kind, beta.step) for beta in design.without_effects.free_betas)
    return {
        "step": [f"{step.cells.kind}.{step.cells.number}" for step in design.steps],
        "label": [step.label for step in design.steps],
        "betas": [betas[step.cells.kind, step.cells.number] for step in design.steps],
        "sentence": [
            " ".join(step.sentence.split()) + (f"  ({step.link} link)" if step.link != "generalised-logit" else "")
            if step.cells.step.has_parameters
            else "(no parameters)"
            for step in design.steps
        ],
    }


def setting(design: Design) -> str:
    sizes = f"{design.patterns.states} states, {design.patterns.events} events, age classes {design.age_classes}"
    return f"{design.spec.pattern_source}: {sizes}, {design.spec.conditioning}"


def data_summary(design: Design, data: Histories) -> str:
    summary = data.summary()
    return summary.replace(" individual", " site", 1) if family_of(design.spec).of_sites else summary


def data_line(design: Design, data: Histories) -> str:
    return f"{data.source}: {data_summary(design, data)}"


def heading(design: Design, data: Histories) -> str:
    return f"Data   {data_line(design, data)}\nModel  {setting(design)}\n{as_text(model_table(design))}"


def verdict_lines(verdicts: Sequence[Verdict]) -> str:
    return "\n".join(paragraph(verdict.message, "!  " if verdict.flag else "ok ") for verdict in verdicts)


def figures(fit: Fit) -> str:
    betas = plural(len(fit.parametric.x), "beta")
    unit = fit.sample_size.unit.replace("captures", "detections" if family_of(fit.design.spec).of_sites else "captures")
    return (
        f"Deviance {fit.deviance:.4f}, rank {fit.rank} of {betas}, QAIC {fit.qaic:.4f}, "
        f"QAICc {cell_text(fit.qaicc) or 'undefined'} (n = {fit.sample_size.n:,.10g} {unit}), "
        f"c-hat {fit.settings.c_hat:g}"
    )


def brief(
    design: Design, data: Histories, tables: Mapping[str, Table], verdicts: Sequence[Verdict], done: str, headline: str
) -> str:
    """The verdict and the estimates; then the model, and the checks that it passed."""
    found = answer.answer(design, data, tables)
    rest = ", ".join(f"{title.lower()} ({length(table):,})" for title, table in found.rest.items())
    parts = [
        f"{answer.verdict(verdicts, done)}\n{verdict_lines([v for v in verdicts if v.flag])}".rstrip(),
        *_blocks(found.main),
        paragraph(answer.fixed_line(design, data)),
        heading(design, data),
        f"{headline}\n{verdict_lines([v for v in verdicts if not v.flag])}".rstrip(),
        rest and textwrap.fill(f"A saved report or workbook has every row and more digits, and also: {rest}.", 100),
    ]
    return "\n\n".join(filter(None, parts))


def _blocks(main: Mapping[str, Table]) -> Iterator[str]:
    """Long estimates are cut by parameter, so that one does not push the others out of sight."""
    for title, table in main.items():
        parts, most = [table], _TERMINAL_ROWS
        if title == answer.ESTIMATES and length(table) > _TERMINAL_ROWS:
            parts, most = list(by_parameter(table).values()), _ROWS_OF_EACH
        yield f"{_titled(title)}\n" + "\n\n".join(as_text(for_people(part), most=most) for part in parts)


def _titled(title: str) -> str:
    return f"{title}, with 95% intervals" if title == answer.ESTIMATES else title


def full_report(fit: Fit, name: str, analyses: Sequence[Section]) -> str:
    spec, tables = fit.design.spec, fit_tables.tables(fit)
    settings = [f"seed {fit.settings.seed}", f"{fit.likelihood.kernel} kernel", f"data hash {fit.data.digest[:16]}"]
    fixed = [
        "  {} = {:g} ({})".format(beta.name, *as_given(fit.design, beta)) for beta in fit.design.betas if beta.fixed
    ]
    extras = {
        "Starts": as_text(views.starts(fit)) if fit.starts else "",
        "Fixed betas": "\n".join(fixed),
        "Shortcuts": "\n".join(f"  {short} = {phrase}" for short, phrase in spec.shortcuts.items()),
        "Intervals": paragraph(" ".join(f"{interval:g}" for interval in spec.intervals)),
        "Notes": "\n".join(paragraph(str(note)) for note in fit_tables.notes(fit.design, fit.data)),
        "Pattern": format_patterns(fit.design.patterns),
    }
    parts = [
        f"{name}\nesurge-py {__version__}; {', '.join(settings)}",
        heading(fit.design, fit.data),
        figures(fit),
        verdict_lines(health(fit)),
        *(f"{_titled(title)}\n{as_text(views.readable(table), 6)}" for title, table in tables.items() if length(table)),
        *(section.text() for section in analyses),
    ]
    return "\n\n".join(parts + [f"{title}\n{text}" for title, text in extras.items() if text])
