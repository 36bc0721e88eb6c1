"""Saving a fit's files side by side, and adding later analyses to them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from esurge_py.base import limits
from esurge_py.base.errors import EsurgeError, Note, log
from esurge_py.base.files import read_bytes, safe_name, write_new, write_text
from esurge_py.base.filesets import FileSet, changing, content_hash, newest
from esurge_py.base.settings import Extras
from esurge_py.base.tables import write_csv
from esurge_py.output.plot_files import discard_plots
from esurge_py.output.xlsx import write_xlsx
from esurge_py.storage.documents import Document, to_json
from esurge_py.storage.histories import histories_document
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

if TYPE_CHECKING:
    from esurge_py.output.fit_files import FitOutput
    from esurge_py.output.posterior_files import PosteriorOutput

    Output = FitOutput | PosteriorOutput

SUFFIXES = (".json", ".txt", ".xlsx")
# By these keys of the .json, the user's own edits to a workbook are recognised.
_HASHES = {".xlsx": "workbook_hash", ".xls": "xls_hash"}


@dataclass(frozen=True)
class Written:
    """The .json is first among the `paths`, and holds `document`."""

    paths: list[Path]
    notes: list[Note]
    document: Document


def whole_document(output: Output, name: str) -> Document:
    """The result with its histories, so that it never depends on another file."""
    return output.result_document(name) | {"histories": histories_document(output.data)}


def stage_new(files: FileSet, output: Output, name: str, extras: Extras) -> Written:
    """Under a stem that loses nothing. A posterior, and a result with analyses, always get their page."""
    document = whole_document(output, name)
    stem = unclaimed_stem(files.folder, safe_name(name), None if output.has_draws else document, extras.xls)
    path = files.folder / f"{stem}.json"
    report = extras.report or bool(output.analyses) or output.has_draws or path.with_suffix(".html").exists()
    output.draws(files.staged(path.with_suffix(".nc")))
    written = _stage(files, output, document, path, replace(extras, report=report), set())
    if output.has_draws:
        written.paths.append(path.with_suffix(".nc"))
    return written


def stage_over(files: FileSet, output: Output, document: Document, path: Path, extras: Extras) -> Written:
    """A saved result's files again, with the analyses that `output` holds."""
    edited = _edited(document, path, extras.xls)
    if document["version"] != __version__:
        # The workbook is about to be written by this release's rules, and the other files must agree with it.
        document = {"fitted_by": document["version"]} | document | output.result_document(document["name"])
        output.draws(files.staged(path.with_suffix(".nc")))
    return _stage(files, output, document, path, replace(extras, report=True), edited)


def stage_page(files: FileSet, output: Output, page: Path, name: str, plots: Sequence[str]) -> None:
    """Figures that were saved before are drawn again too."""
    output.html(files.staged(page), name, sorted({*plots, *discard_plots(files, page)}))


def _stage(files: FileSet, output: Output, document: Document, path: Path, extras: Extras, edited: set[str]) -> Written:
    """`edited` holds the suffixes of the workbooks that must be left alone."""
    books = [path.with_suffix(suffix) for suffix in _workbooks(path, extras.xls)]
    notes = [Note(f"{book} has been edited, so it is left as it is.") for book in books if book.suffix in edited]
    books = [book.with_stem(f"{path.stem}-analyses") if book.suffix in edited else book for book in books]
    written = write_files(output, document, files.staged(path), [files.staged(book) for book in books])
    paths = [path, path.with_suffix(".txt"), *books]
    if extras.report or extras.plots:
        paths.append(page := path.with_suffix(".html"))
        stage_page(files, output, page, document["name"], extras.plots)
    for key, table in extras.tables.items():
        paths.append(beside := path.with_name(f"{path.stem}-{key}.csv"))
        write_csv(files.staged(beside), table)
    return Written(paths, [*notes, *written.notes], written.document)


def write_files(output: Output, document: Document, path: Path, workbooks: Sequence[Path]) -> Written:
    """The .json, the text and the workbooks, of which the .xlsx is first."""
    document = _with_analyses(
        {key: value for key, value in document.items() if key != _HASHES[".xls"]}, output.analyses
    )
    sections = [Section.from_json(stored) for stored in document.get("analyses", {}).values()]
    sheets, notes = output.sheets(workbooks[0], sections)
    for book in workbooks:
        if book.suffix == ".xls":
            from esurge_py.output.xls import write_xls

            notes += write_xls(book, sheets, output.design)
        else:
            write_xlsx(book, sheets)
        document[_HASHES[book.suffix]] = content_hash(book)
    write_text(path, to_json(document))
    write_text(path.with_suffix(".txt"), output.text(document["name"], sections))
    return Written([path, path.with_suffix(".txt"), *workbooks], notes, document)


def _with_analyses(document: Document, analyses: Mapping[str, Section]) -> Document:
    return document | {"analyses": {key: one.to_json() for key, one in analyses.items()}} if analyses else document


@contextmanager
def rescuing(output: Output, folder: Path, name: str) -> Iterator[None]:
    """If the files cannot all be written, try the .json alone, under a new name. All else can be rebuilt from it."""
    try:
        yield
    except BaseException:
        with suppress(EsurgeError):
            with changing(folder) as files:
                path = folder / f"{unclaimed_stem(folder, safe_name(name))}.json"
                output.draws(files.staged(path.with_suffix(".nc")))
                write_text(files.staged(path), to_json(_with_analyses(whole_document(output, name), output.analyses)))
            log(Note(f"only {path} could be saved. It holds the result.", True))
        raise


def _workbooks(path: Path, xls: bool) -> list[str]:
    """The suffixes of those that this result has, or is to have."""
    return [".xlsx", ".xls"] if xls or has_xls(path) else [".xlsx"]


def _stored(path: Path) -> Document:
    """Empty if it is missing or damaged."""
    try:
        return dict(json.loads(newest(path).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}


def has_xls(path: Path) -> bool:
    """Whether this saved result has an .xls of ours. One of E-SURGE's may have the same name."""
    return path.with_suffix(".xls").exists() and _HASHES[".xls"] in _stored(path)


def _edited(document: Document, path: Path, xls: bool) -> set[str]:
    """The suffixes of the workbooks that are not as we wrote them."""
    hashes = {suffix: content_hash(newest(path.with_suffix(suffix))) for suffix in _workbooks(path, xls)}
    return {suffix for suffix, found in hashes.items() if found not in (None, document.get(_HASHES[suffix]))}


def _is_worked_on(document: Document, path: Path, xls: bool) -> bool:
    return bool(document.get("analyses") or _edited(document, path, xls))


def retire(files: FileSet, path: Path, folder: Path, xls: bool) -> None:
    """Remove a saved fit's files. If it has analyses or an edited workbook, they are copied to the folder first."""
    endings = [".json", ".txt", *_workbooks(path, xls), ".html", "-states.csv", "-parameters.csv"]
    if not path.with_stem(f"{path.stem}-analyses").exists():  # Or else they are those of a model with that name.
        endings += ["-analyses.xlsx", "-analyses.xls"]
    own = {ending: path.with_name(path.stem + ending) for ending in endings}
    if (document := _stored(path)) and _is_worked_on(document, path, xls):
        stem = unclaimed_stem(folder, path.stem, xls=True)
        for ending, file in own.items():
            if newest(file).is_file():
                write_new(folder / f"{stem}{ending}", read_bytes(newest(file), limits.DATA_BYTES))
    files.remove(*own.values())
    discard_plots(files, path)


def unclaimed_stem(folder: Path, stem: str, document: Document | None = None, xls: bool = False) -> str:
    """Only an untouched fit of the same model to the same data, and no better one, is ever replaced."""
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    suffixes = (*SUFFIXES, ".xls") if xls else SUFFIXES
    return next(
        candidate
        for candidate in candidates
        if not any((folder / f"{candidate}{suffix}").exists() for suffix in suffixes)
        or (document and _supersedes(document, folder / f"{candidate}.json", xls))
    )


def _supersedes(document: Document, path: Path, xls: bool) -> bool:
    old = _stored(path)
    try:
        return bool(
            old["format"] == document["format"]
            and old["model"] == json.loads(to_json(document["model"]))
            and (old["kind"], old["data"]["hash"]) == (document["kind"], document["data"]["hash"])
            and old["deviance"] >= document["deviance"] - 1e-3
            and not _is_worked_on(old, path, xls)
        )
    except (KeyError, TypeError):
        return False
