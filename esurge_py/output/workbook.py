"""E-SURGE's workbook: its eleven sheets, as users' scripts expect them, and then ours."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.analysis import fit_tables
from esurge_py.base import tables
from esurge_py.base.errors import Note
from esurge_py.design.keywords import KEYWORDS
from esurge_py.design.model import Design, StepDesign
from esurge_py.fitting import views
from esurge_py.fitting.health import Verdict, health
from esurge_py.fitting.rank import THRESHOLD
from esurge_py.fitting.result import Fit
from esurge_py.language.gemaco import parse_sentence
from esurge_py.language.vocabulary import Vocabulary
from esurge_py.output import xlsx
from esurge_py.output.answer import as_given
from esurge_py.output.xlsx import Sheet
from esurge_py.storage.documents import MODEL_SHEET
from esurge_py.storage.fits import model_document
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

_PARAMETER_HEADINGS = {
    "label": "Parameters",
    "from": "From",
    "to": "To",
    "time": "Time",
    "age": "Age",
    "group": "Group",
    "step": "Step",
    "estimate": "Estimates",
    "lower": "CI-",
    "upper": "CI+",
    "se": "SE ",
}
_BETA_HEADINGS = {"index": "Index", "value": "Value", "lower": "Cl-", "upper": "Cl+", "se": "SE "}


def fit_sheets(path: Path, fit: Fit, sections: Sequence[Section]) -> tuple[list[Sheet], list[Note]]:
    parameters, notes = parameters_sheet(path, fit.table(fit.parameters.every), fit.design)
    sheets = [
        *model_sheets(fit.design, fit.data.source),
        _deviance(fit),
        _identifiability(fit.parametric),
        reduced_sheet(fit.reduced, fit.design),
        Sheet("Var-Cov", bulk=list(fit.parametric.covariance)),
        Sheet("Hessian", bulk=list(fit.parametric.hessian)),
        Sheet("Hessian eigenvalues", [[]], [fit.parametric.hessian_eigenvalues]),
        beta_sheet(views.betas(fit)),
        parameters,
        *_our_sheets(fit),
        *xlsx.sheets(sections),
        saved_model_sheet(model_document(fit)),
    ]
    return sheets, notes


def _as_esurge(table: tables.Table, headings: dict[str, str], value: str) -> dict[str, Any]:
    """E-SURGE writes an SE of 0 and an interval of no width where it has none; the last column says why."""
    lacking = np.isnan(table["se"])
    filled = {"se": np.nan_to_num(table["se"])}
    filled |= {limit: np.where(lacking, table[value], table[limit]) for limit in ("lower", "upper")}
    columns = {heading: np.asarray(filled.get(name, table[name])) for name, heading in headings.items()}
    columns |= {name.replace("_", " ").capitalize(): table[name] for name in table if name.endswith("_name")}
    return columns | {"Note": views.row_notes(table)}


def _bulk_sheet(name: str, columns: dict[str, Any]) -> Sheet:
    widths = [8 if column.dtype.kind == "i" else 15 for column in columns.values()]
    return Sheet(name, [list(columns)], list(columns.values()), True, widths)


def _estimate_columns(table: tables.Table, design: Design) -> dict[str, Any]:
    """Names get columns of their own only if the user gave some."""
    return _as_esurge(views.with_names(table, design) if design.spec.named else table, _PARAMETER_HEADINGS, "estimate")


def reduced_sheet(table: tables.Table, design: Design) -> Sheet:
    return _bulk_sheet("Reduced Set of Parameters", _estimate_columns(table, design))


def beta_sheet(table: tables.Table) -> Sheet:
    return _bulk_sheet("Beta", _as_esurge(table, _BETA_HEADINGS, "value"))


def parameters_sheet(path: Path, table: tables.Table, design: Design) -> tuple[Sheet, list[Note]]:
    columns = _estimate_columns(table, design)
    if tables.length(table) < xlsx.MAX_ROWS:
        return _bulk_sheet("Parameters", columns), []
    beside = path.with_name(f"{path.stem}-parameters.csv")
    tables.write_csv(beside, columns)
    text = f"the {tables.length(table):,} parameters are past Excel's row limit, so they are in {beside.name}."
    return Sheet("Parameters", [list(columns), [str(Note(text))]], headed=True), [Note(text)]


def model_sheets(design: Design, data_source: str) -> list[Sheet]:
    """INFO, IVFV and Model definition."""
    info: list[list[Any]] = [
        ["Number of occasions :", design.occasions],
        ["Number of states :", design.patterns.states],
        ["Number of events :", design.patterns.events],
        ["Number of groups :", design.groups],
        ["Number of age classes : ", design.age_classes],
        ["Version :", f"esurge-py {__version__}"],
        ["Data File :", data_source],
    ]
    fixed: list[list[Any]] = []
    betas = [design.betas[index] for index in design.order]
    for scale, axis in (("real", "real"), ("probability", "biological")):
        chosen = {index: as_given(design, beta)[0] for index, beta in enumerate(betas, 1) if beta.fixed == scale}
        fixed += [[f"Fix(values) : {axis} axis:", *chosen.values()], [f"Fix(indices) : {axis} axis:", *chosen]]
    definition = list(_definition(design))[:-1]
    return [
        Sheet(name, rows, widths=[32])
        for name, rows in (("INFO", info), ("IVFV", fixed), ("Model definition", definition))
    ]


def _definition(design: Design) -> Iterator[list[Any]]:
    """Worded as E-SURGE words it, spelling included."""
    headings = {"initial": "initial state ", "transition": "transition : ", "event": "encounter : "}
    covariates = f"(see the sheet {MODEL_SHEET})" if design.spec.covariates else "defaultfile"
    for kind, heading in headings.items():
        yield [f"# of step for {heading}", len(design.of(kind))]
        for step in design.of(kind):
            used = _shortcuts_in(step, design)
            yield [f"Phrase for step {step.cells.number} ", step.sentence]
            yield ["Number of shorcut", len(used)]
            yield from ([None, name, design.spec.shortcuts[name]] for name in used)
            yield [" Size of pattern matrix" if used else "Size of pattern matrix", *step.cells.step.shape]
            yield from ([None, *row] for row in step.cells.step.rows)
        yield ["Name file for covariates : ", covariates]
        yield [" "]


def _shortcuts_in(step: StepDesign, design: Design) -> list[str]:
    if not (step.cells.step.has_parameters and design.spec.shortcuts):
        return []
    words = Vocabulary(KEYWORDS, design.spec.shortcuts).words(parse_sentence(step.sentence))
    return list(dict.fromkeys(word.name for word in words if word.name in design.spec.shortcuts))


def _deviance(fit: Fit) -> Sheet:
    links = dict.fromkeys(step.link.replace("generalised-logit", "logitgen") for step in fit.design.steps)
    condition = fit.design.spec.condition
    rows: list[list[Any]] = [
        ["Link function :", ", ".join(links)],
        ["Explicit gradient :", "on"],
        ["TOLF :", 0],
        ["TOLX :", 0],
        ["dev(PI,PHI,B) = ", fit.deviance],
        ["QAIC =", fit.qaic],
        ["Estimated model rank applicable to the data :", fit.rank],
        ["c hat:", fit.settings.c_hat],
        ["Model type = 0(Markovian), >0(Unavailable) :", 0],
        ["Conditionality = 0(1st capture), 1(1st occasion), 2(Closed) :", int(condition.from_first_occasion)],
        ["QAICc =", fit.qaicc],
        ["Conditioning :", condition.name],
        ["Converged :", "yes" if fit.converged else "no"],
    ]
    if fit.design.effects.count:
        rows.append(["Order for the Gauss-Hermite interpolation :", fit.design.spec.nodes])
    return Sheet("Deviance", rows, widths=[58, 16])


def _identifiability(fit: Fit) -> Sheet:
    rule, heading = ["-" * 57], "Betas that are not separately estimable (indices below)"
    rows: list[list[Any]] = [
        rule,
        [f"{fit.rank} singular values bigger than :{THRESHOLD:g}"],
        [f"{len(fit.x) - fit.rank} of the {len(fit.x)} betas are redundant"],
        rule,
        rule,
        [heading if fit.redundant.any() else "Every beta is estimable"],
    ]
    rows += [[int(index) + 1, fit.design.free_betas[index].name] for index in np.flatnonzero(fit.redundant)]
    return Sheet("Parameter Identifiability", rows, widths=[58, 40])


def health_sheet(verdicts: Sequence[Verdict], notes: Sequence[Note]) -> Sheet:
    rows = [{"check": verdict.check, "flag": verdict.flag or "ok", "message": verdict.message} for verdict in verdicts]
    # The warnings are among the verdicts.
    rows += [{"check": "note", "flag": "", "message": note.text} for note in notes if not note.warning]
    return Sheet.of("Health", tables.from_records(rows))


def _our_sheets(fit: Fit) -> Iterator[Sheet]:
    yield health_sheet(health(fit), fit_tables.notes(fit.design, fit.data))
    blocks = fit_tables.extra_tables(fit)
    for name, table in {"Starts": views.starts(fit), "Beta names": views.betas(fit), **blocks}.items():
        if tables.length(table):
            yield Sheet.of(name, table)


def saved_model_sheet(document: dict[str, Any]) -> Sheet:
    text = json.dumps(document, allow_nan=False)
    # Each piece is framed by bars, so that no spreadsheet program trims a space at its edge.
    size = xlsx.MAX_TEXT - 2
    pieces = [[f"|{text[start : start + size]}|"] for start in range(0, len(text), size)]
    return Sheet(MODEL_SHEET, [["'esurge rerun' reads the rows below. Please leave them as they are."], *pieces])
