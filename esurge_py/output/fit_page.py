"""The sections of a fit's page, in the order that a reader wants them. Without figures, it needs no matplotlib."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from esurge_py.analysis import fit_tables
from esurge_py.base import tables
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import NOT_ESTIMABLE
from esurge_py.output import answer, text_report
from esurge_py.output.concise import by_parameter
from esurge_py.storage.sections import Plot, Section

_ROWS_TOGETHER = 8
_ABOUT = {
    answer.BETAS: ["On the link scale. The column 'beta' is the key that --fix takes."],
    answer.FIXED: ["Set by you or by the pattern, and not estimated. The scale 'real' is that of the link."],
    answer.STRUCTURAL: ["Rows that only make the model work, such as a first encounter, which is certain."],
}


@dataclass(frozen=True)
class Figures:
    """By the section that shows them."""

    estimates: Sequence[Plot] = ()
    model: Sequence[Plot] = ()
    data: Sequence[Plot] = ()
    expected: Sequence[Plot] = ()
    optima: Sequence[Plot] = ()


def model_sections(design: Design, lead: str, more: dict[str, tables.Table], figures: Figures) -> list[Section]:
    words = [lead, text_report.setting(design)]
    pictured = {"The data at a glance": figures.data, "Observed and expected": figures.expected}
    return [
        Section("Model", words, {"": text_report.model_table(design), **more}, figures.model),
        *(Section(title, plots=plots) for title, plots in pictured.items() if plots),
    ]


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


def fit_sections(fit: Fit, figures: Figures, title: str = "", extra: Sequence[Section] = ()) -> list[Section]:
    """`title` says which model this is, on a page that has several. Those of `extra` that are folded come late."""
    verdicts = health(fit)
    reading = "Each with its standard error (se) and the limits of its 95% confidence interval."
    (estimates, *plots), last = answer_sections(
        fit.design, fit.data, fit_tables.tables(fit), figures.estimates, reading
    )
    # The flagged lines stand at the top of the page.
    passed = [verdict.message for verdict in verdicts if not verdict.flag]
    is_sound = not any(verdict.flag for verdict in verdicts if verdict.check in ("convergence", "optima"))
    return [
        replace(estimates, title=title or estimates.title),
        *plots,
        *(section for section in extra if not section.folded),
        *model_sections(fit.design, text_report.figures(fit), {}, figures),
        *(section for section in extra if section.folded),
        *([Section("Checks", passed, {}, figures.optima, folded=is_sound)] if passed or figures.optima else []),
        *last,
    ]
