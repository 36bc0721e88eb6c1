"""E-SURGE's results: the .out report and the workbook, which word the same things alike."""

import re
from collections.abc import Iterator, Sequence

from esurge_py.base.errors import InputError
from esurge_py.base.spreadsheets import Sheets
from esurge_py.base.text import plain, to_number
from esurge_py.language.statement import KINDS
from esurge_py.legacy.stored import StoredModel, StoredStep

_NEEDED = ("INFO", "IVFV", "Model definition", "Deviance", "Beta")
SHEETS = (*_NEEDED, "Parameters")
_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
# Columns of the sheet Parameters.
_LABEL, _GROUP, _STEP = 0, 5, 6
_KINDS = {"initial": "initial", "transition": "transition", "encounter": "event", "event": "event"}
# Only 0 has been seen in real output. The others are what published uses suggest.
_CONDITIONALITIES = {0.0: ("first-capture",), 1.0: ("seen", "first-occasion"), 2.0: ("first-occasion", "seen")}


def is_report(text: str) -> bool:
    return "Phrase for step" in text


def parse_report(text: str, source: str) -> StoredModel:
    text = plain(text)
    model = _parse(text, source)
    model.betas = [float(value) for value in re.findall(rf"^Beta# *[0-9]+# *\| *({_NUMBER})", text, re.MULTILINE)]
    for kind, label, step in re.findall(r"^ ?For (\w+)[^:\n]*:(.*?)- Step ([0-9]{1,3}) -", text, re.MULTILINE):
        for stored in model.steps[_KINDS.get(kind.lower(), "event")][int(step) - 1 : int(step)]:
            stored.label = label.rstrip()
    # The report does not say on which axis a value is fixed; the rerun checks this reading by its deviance.
    model.fixed = [(i, v, "probability" if 0 <= v <= 1 else "real") for i, v in _fixed(text, "", source)]
    return model


def parse_workbook(sheets: Sheets, source: str) -> StoredModel:
    for name in _NEEDED:
        if name not in sheets:
            raise InputError(f"{source}: there is no sheet '{name}', so this is not an E-SURGE workbook.")
    text = "\n".join("\t".join(str(cell) for cell in row) for name in _NEEDED[:-1] for row in sheets[name])
    model = _parse(plain(text), source)
    for number, row in enumerate(sheets["Beta"][1:], 2):
        if len(row) > 1 and row[1] != "":
            if (value := to_number(str(row[1]).strip())) is None:
                raise InputError(f"{source}, sheet Beta, row {number}: the value is not a number. Restore it.")
            model.betas.append(value)
    for axis, scale in (("real", "real"), ("biological", "probability")):
        model.fixed += [(index, value, scale) for index, value in _fixed(text, f" *: *{axis} axis:", source)]
    stored_steps = (step for kind in KINDS for step in model.steps[kind])
    for stored, label in zip(stored_steps, _labels(sheets.get("Parameters", [])), strict=False):
        stored.label = label
    return model


def _labels(rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """A step begins wherever the label or step number changes, or the group starts again."""
    step, last_group = None, 0.0
    for row in rows[1:]:
        if len(row) > _STEP and isinstance(group := row[_GROUP], int | float):
            if (row[_LABEL], row[_STEP]) != step or group < last_group:
                yield str(row[_LABEL]).rstrip()
            step, last_group = (row[_LABEL], row[_STEP]), group


def _fixed(text: str, axis: str, source: str) -> list[tuple[int, float]]:
    indices, values = (
        re.findall(_NUMBER, " ".join(re.findall(rf"^Fix\({what}\){axis}(.*)", text, re.MULTILINE)))
        for what in ("indices", "values")
    )
    if len(indices) != len(values) or not all(0 < float(index) < 1e6 for index in indices):
        raise InputError(f"{source}: its fixed values and their indices do not pair up. Is the file complete?")
    return [(int(float(index)), float(value)) for index, value in zip(indices, values, strict=True)]


def _parse(text: str, source: str) -> StoredModel:
    def number(heading: str) -> float | None:
        found = re.search(rf"^{heading}[^:\n]*?[:=]\s*({_NUMBER})\s*$", text, re.MULTILINE)
        return to_number(found[1]) if found else None

    def words(heading: str) -> list[str]:
        return [found.strip() for found in re.findall(rf"^{heading} *:(.*)", text, re.MULTILINE)]

    model = StoredModel(source=source)
    sizes = [number(f"Number of {things}") for things in ("occasions", "groups", "age classes")]
    model.occasions, model.groups, model.age_classes = (None if size is None else int(size) for size in sizes)
    model.deviance, model.c_hat = number(r"dev\(PI,PHI,B\)"), number("c hat") or 1.0
    model.data_file = "".join(words("Data File")[:1])
    model.covariate_file = next((name for name in words("Name file for covariates") if name != "defaultfile"), "")
    if number("Model type"):
        raise InputError(f"{source}: semi-Markov models are not supported.")
    if (conditionality := number("Conditionality") or 0.0) not in _CONDITIONALITIES:
        raise InputError(f"{source}: its conditionality is {conditionality:g}, not 0, 1 or 2. Was the file edited?")
    model.conditionings = _CONDITIONALITIES[conditionality]
    model.nodes = int(number("Order for the Gauss-Hermite") or 0) or None
    model.identity_link = any(link.lower().startswith("ident") for link in words("Link function"))
    _read_steps(text, model)
    return model


def _read_steps(text: str, model: StoredModel) -> None:
    steps: list[StoredStep] = []
    part = ""
    for line in filter(None, map(str.strip, text.split("\n"))):
        if found := re.match(r"# of step for (initial|transition|encounter)", line):
            steps, part = model.steps[_KINDS[found[1]]], ""
        elif found := re.match(r"Phrase for step [0-9]+\s*:?(.*)", line):
            steps.append(StoredStep(found[1].strip()))
            part = "sentence"
        elif line.startswith(("Name file for", "~~~")):
            part = ""
        elif part and line.startswith("Number of shor"):
            part = "shortcuts"
        elif part and line.startswith(("Pattern matrix", "Size of pattern")):
            part = "pattern"
        elif part == "sentence":
            steps[-1].sentence += f" {line}"
        elif part == "shortcuts" and (found := re.match(r"(\w+)\s*(?:->)?(.*)", line)):
            steps[-1].shortcuts[found[1]] = found[2]
        elif part == "pattern":
            steps[-1].rows.append(tuple(line.split()))
