"""Data and values as files that E-SURGE reads."""

from pathlib import Path

from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError
from esurge_py.data.histories import Histories
from esurge_py.data.writers import conversion_notes, format_headed, format_inp
from esurge_py.design.model import Design
from esurge_py.language.statement import KINDS
from esurge_py.legacy.ivfv import format_ivfv

_IVFV_FLAGS = {"real": 1, "probability": 2}


def convert(data: Histories, path: Path | None, layout: str | None, reporter: Reporter) -> str:
    """The text, as .inp unless `layout` is "headed", or is None and the path ends in .txt."""
    suffix = path.suffix.lower() if path else ""
    if suffix in (".csv", ".xlsx", ".xls"):
        raise InputError(f"{path}: only .inp and HEADED text are written. End the name in .inp or .txt.")
    headed = layout == "headed" or (layout is None and suffix == ".txt")
    text = format_headed(data) if headed else format_inp(data)
    reporter.tell(conversion_notes(data, headed))
    return text


def ivfv(design: Design) -> str:
    betas = {kind: [design.betas[index] for index in design.order_of(kind)] for kind in KINDS}
    return format_ivfv({kind: [(_IVFV_FLAGS.get(b.fixed, 0), b.value) for b in betas[kind]] for kind in KINDS})
