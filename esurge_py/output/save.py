"""Saving a fit's files side by side, and adding later analyses to them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Protocol

from esurge_py.base.errors import Note
from esurge_py.base.files import safe_name, write_new, write_text
from esurge_py.fitting.result import Fit
from esurge_py.output.text_report import full_report
from esurge_py.output.workbook import write_workbook
from esurge_py.output.xlsx import Sheet, sheets
from esurge_py.storage.documents import to_json
from esurge_py.storage.fits import model_document, result_document, saved_document
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

_SUFFIXES = (".json", ".txt", ".xlsx")
Document = dict[str, Any]


class Output(Protocol):
    """How a fit or a posterior is written."""

    def result_document(self, name: str) -> Document: ...

    def draws(self, path: Path) -> None: ...

    def workbook(self, path: Path, extra: Sequence[Sheet]) -> list[Note]: ...

    def text(self, name: str, sections: Sequence[Section]) -> str: ...

    def html(self, path: Path, name: str, sections: Sequence[Section], plots: Sequence[str]) -> None: ...


@dataclass(frozen=True)
class FitOutput:
    fit: Fit

    def result_document(self, name: str) -> Document:
        return result_document(self.fit, name)

    def draws(self, path: Path) -> None:
        """A fit has none."""

    def workbook(self, path: Path, extra: Sequence[Sheet]) -> list[Note]:
        return write_workbook(path, self.fit, extra)

    def text(self, name: str, sections: Sequence[Section]) -> str:
        return full_report(self.fit, name, sections)

    def html(self, path: Path, name: str, sections: Sequence[Section], plots: Sequence[str]) -> None:
        from esurge_py.output.html import write_fit_html

        write_fit_html(path, self.fit, name, sections, plots)


def save_fit(fit: Fit, folder: Path, name: str) -> tuple[list[Path], list[Note]]:
    return write_files(fit, folder, unclaimed_stem(folder, safe_name(name), model_document(fit)), name)


def write_files(fit: Fit, folder: Path, stem: str, name: str) -> tuple[list[Path], list[Note]]:
    return _write(FitOutput(fit), saved_document(fit, name), folder / f"{stem}.json", folder / f"{stem}.xlsx")


def _write(output: Output, document: Document, path: Path, workbook: Path) -> tuple[list[Path], list[Note]]:
    """The .json is written even if the workbook cannot be, since everything can be rebuilt from it."""
    sections = analyses(document)
    try:
        notes = output.workbook(workbook, sheets(sections))
        if workbook == path.with_suffix(".xlsx"):
            # By this hash, the user's own edits to the workbook are recognised later.
            document = document | {"workbook_hash": _hash(workbook)}
    finally:
        write_text(path, to_json(document))
    write_text(path.with_suffix(".txt"), output.text(document["name"], sections))
    return [path, path.with_suffix(".txt"), workbook], notes


def analyses(document: Document) -> list[Section]:
    return [Section.from_json(stored) for stored in document.get("analyses", {}).values()]


def add_analyses(
    output: Output, document: Document, path: Path, sections: Mapping[str, Section], plots: Sequence[str] = ()
) -> tuple[list[Path], list[Note]]:
    """A section that has the key of an earlier one replaces it."""
    if document["version"] != __version__:
        # The workbook is about to be written by this release's rules, and the other files must agree with it.
        document = document | output.result_document(document["name"])
        output.draws(path.with_suffix(".nc"))
    document = document | {"analyses": document.get("analyses", {}) | {k: s.to_json() for k, s in sections.items()}}
    workbook, notes = path.with_suffix(".xlsx"), []
    if _is_edited(document, path):
        notes.append(Note(f"{workbook} has been edited, so it is left as it is."))
        workbook = path.with_name(f"{path.stem}-analyses.xlsx")
    paths, more = _write(output, document, path, workbook)
    output.html(path.with_suffix(".html"), document["name"], analyses(document), plots)
    return [*paths, path.with_suffix(".html")], notes + more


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
