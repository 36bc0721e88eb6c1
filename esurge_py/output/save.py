"""Saving a fit's files side by side, and adding later analyses to them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Protocol

from esurge_py.base.errors import InputError, Note, listing
from esurge_py.base.files import safe_name, write_new, write_text
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.fitting.health import Verdict
from esurge_py.storage.documents import Document, to_json
from esurge_py.storage.histories import histories_document
from esurge_py.storage.sections import Plot, Section
from esurge_py.version import __version__

PLOT_FORMATS = ("png", "svg", "pdf")
_SUFFIXES = (".json", ".txt", ".xlsx")


class Output(Protocol):
    """How a fit or a posterior is shown and written. `tables` go by title, with "Estimates" first and "Betas" last."""

    data: Histories
    verdicts: list[Verdict]
    notes: list[Note]
    has_draws: bool

    def headline(self) -> str: ...

    def tables(self) -> dict[str, Table]: ...

    def parameters(self) -> Table: ...

    def summary(self) -> str: ...

    def plots(self) -> list[Plot]: ...

    def result_document(self, name: str) -> Document: ...

    def draws(self, path: Path) -> None: ...

    def workbook(self, path: Path, sections: Sequence[Section]) -> list[Note]: ...

    def text(self, name: str, sections: Sequence[Section]) -> str: ...

    def html(self, path: Path, name: str, sections: Sequence[Section], plots: Sequence[str]) -> None: ...


@dataclass(frozen=True)
class Written:
    """The .json is first among the `paths`, and holds `document`."""

    paths: list[Path]
    notes: list[Note]
    document: Document


def check_plot_formats(plots: Sequence[str]) -> None:
    if not set(plots) <= set(PLOT_FORMATS):
        raise InputError(f"plots are saved as {listing(PLOT_FORMATS)}, not as {listing(plots)}.")


def whole_document(output: Output, name: str) -> Document:
    """The result with its histories, so that it never depends on another file."""
    return output.result_document(name) | {"histories": histories_document(output.data)}


def save_new(
    output: Output, folder: Path, name: str, analyses: Mapping[str, Section], report: bool, plots: Sequence[str]
) -> Written:
    """Under a stem that loses nothing. A posterior, and a result with analyses, always get their page."""
    check_plot_formats(plots)
    document = whole_document(output, name)
    path = folder / f"{unclaimed_stem(folder, safe_name(name), None if output.has_draws else document)}.json"
    output.draws(path.with_suffix(".nc"))
    written = write_files(output, document, path, analyses)
    if report or plots or analyses or output.has_draws or path.with_suffix(".html").exists():
        output.html(path.with_suffix(".html"), name, list(analyses.values()), plots)
        written.paths.append(path.with_suffix(".html"))
    if output.has_draws:
        written.paths.append(path.with_suffix(".nc"))
    return written


def save_over(
    output: Output, document: Document, path: Path, analyses: Mapping[str, Section], plots: Sequence[str]
) -> Written:
    """Write a saved result's files again, with these analyses."""
    check_plot_formats(plots)
    if document["version"] != __version__:
        # The workbook is about to be written by this release's rules, and the other files must agree with it.
        document = document | output.result_document(document["name"])
        output.draws(path.with_suffix(".nc"))
    written = write_files(output, document, path, analyses, keep_workbook=_is_edited(document, path))
    output.html(path.with_suffix(".html"), document["name"], list(analyses.values()), plots)
    written.paths.append(path.with_suffix(".html"))
    return written


def write_files(
    output: Output, document: Document, path: Path, analyses: Mapping[str, Section], keep_workbook: bool = False
) -> Written:
    """The .json is written even if the workbook cannot be, since everything can be rebuilt from it."""
    stored = {key: section.to_json() for key, section in analyses.items()}
    sections, workbook, notes = [Section.from_json(one) for one in stored.values()], path.with_suffix(".xlsx"), []
    if stored:
        document = document | {"analyses": stored}
    if keep_workbook:
        notes.append(Note(f"{workbook} has been edited, so it is left as it is."))
        workbook = path.with_name(f"{path.stem}-analyses.xlsx")
    try:
        notes += output.workbook(workbook, sections)
        if not keep_workbook:
            # By this hash, the user's own edits to the workbook are recognised later.
            document = document | {"workbook_hash": _hash(workbook)}
    finally:
        write_text(path, to_json(document))
    write_text(path.with_suffix(".txt"), output.text(document["name"], sections))
    return Written([path, path.with_suffix(".txt"), workbook], notes, document)


def _hash(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _is_edited(document: Document, path: Path) -> bool:
    return _hash(path.with_suffix(".xlsx")) not in (None, document.get("workbook_hash"))


def _is_worked_on(document: Document, path: Path) -> bool:
    return bool(document.get("analyses")) or _is_edited(document, path)


def set_aside(path: Path, folder: Path) -> None:
    """If this saved fit has analyses or an edited workbook, copy its files to the folder before they are replaced."""
    try:
        if not _is_worked_on(json.loads(path.read_bytes()), path):
            return
    except (OSError, ValueError, AttributeError):
        return
    stem = unclaimed_stem(folder, path.stem)
    for suffix in (*_SUFFIXES, ".html"):
        if path.with_suffix(suffix).is_file():
            write_new(folder / f"{stem}{suffix}", path.with_suffix(suffix).read_bytes())


def unclaimed_stem(folder: Path, stem: str, document: Document | None = None) -> str:
    """Only an untouched fit of the same model to the same data, and no better one, is ever replaced."""
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(
        candidate
        for candidate in candidates
        if not any((folder / f"{candidate}{suffix}").exists() for suffix in _SUFFIXES)
        or (document and _supersedes(document, folder / f"{candidate}.json"))
    )


def _supersedes(document: Document, path: Path) -> bool:
    try:
        old = json.loads(path.read_bytes())
        return bool(
            old["format"] == document["format"]
            and old["model"] == json.loads(to_json(document["model"]))
            and (old["kind"], old["data"]["hash"]) == (document["kind"], document["data"]["hash"])
            and old["deviance"] >= document["deviance"] - 1e-3
            and not _is_worked_on(old, path)
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return False
