"""A fit as plain text: briefly for the terminal, in full for the report."""

from collections.abc import Iterator, Sequence

from esurge_py.analysis import tables as fit_tables
from esurge_py.base.errors import plural
from esurge_py.base.tables import Table, as_text, cell_text, length, paragraph
from esurge_py.data.histories import Histories
from esurge_py.design.model import Beta, Design
from esurge_py.fitting import views
from esurge_py.fitting.health import Verdict, health
from esurge_py.fitting.result import Fit
from esurge_py.language.gepat import format_patterns
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

_TERMINAL_ROWS = 60


def model_table(design: Design) -> Table:
    places = [(step.cells.kind, step.cells.number) for step in design.steps]
    return {
        "step": [f"{kind}.{number}" for kind, number in places],
        "label": [step.cells.step.label for step in design.steps],
        "betas": [
            sum((beta.kind, beta.step) == place for beta in design.without_effects.free_betas) for place in places
        ],
        "sentence": [
            " ".join(step.sentence.split()) + (f"  ({step.link} link)" if step.link != "generalised-logit" else "")
            if step.cells.step.has_parameters
            else "(no parameters)"
            for step in design.steps
        ],
    }


def as_given(design: Design, beta: Beta) -> tuple[float, str]:
    """A beta's value, and the scale on which it is fixed. A rate r is held as r / (1 + r)."""
    if beta.fixed == "probability" and design.spec.arrangement.is_rate(beta.kind, beta.step):
        return round(beta.value / (1 - beta.value), 12), "rate"
    return beta.value, beta.fixed


def setting(design: Design) -> str:
    sizes = f"{design.patterns.states} states, {design.patterns.events} events, age classes {design.age_classes}"
    return f"{design.spec.pattern_source}: {sizes}, {design.spec.conditioning}"


def heading(design: Design, data: Histories) -> str:
    return f"Data   {data.source}: {data.summary()}\nModel  {setting(design)}\n{as_text(model_table(design))}"


def verdict_lines(verdicts: Sequence[Verdict]) -> str:
    return "\n".join(paragraph(verdict.message, "!  " if verdict.flag else "ok ") for verdict in verdicts)


def figures(fit: Fit) -> str:
    betas = plural(len(fit.parametric.x), "beta")
    return (
        f"Deviance {fit.deviance:.4f}, rank {fit.rank} of {betas}, QAIC {fit.qaic:.4f}, "
        f"QAICc {cell_text(fit.qaicc) or 'undefined'} (n = {fit.sample_size.n:,.10g} {fit.sample_size.unit}), "
        f"c-hat {fit.settings.c_hat:g}"
    )


def summary(fit: Fit) -> str:
    return "\n\n".join(_sections(fit, 4, _TERMINAL_ROWS))


def _sections(fit: Fit, digits: int, most: int | None) -> Iterator[str]:
    design = fit.design
    yield from (heading(design, fit.data), figures(fit), verdict_lines(health(fit)))
    tables = {
        "Estimates, with 95% intervals": fit_tables.estimates(fit),
        **{block.title: block.table for block in fit_tables.extra_tables(fit)},
    }
    if most is None or any(beta.column.covariate for beta in design.free_betas):
        tables["Betas"] = views.betas(fit)
    for title, table in tables.items():
        if length(table):
            yield f"{title}\n{as_text(views.readable(table), digits, most)}"


def full_report(fit: Fit, name: str, analyses: Sequence[Section] = ()) -> str:
    spec = fit.design.spec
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
        *_sections(fit, 6, None),
        *(section.text() for section in analyses),
    ]
    return "\n\n".join(parts + [f"{title}\n{text}" for title, text in extras.items() if text])
