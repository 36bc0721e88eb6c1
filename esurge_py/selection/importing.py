"""E-SURGE's .mod, .def, .out and .xls files to a study file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from esurge_py.base import limits
from esurge_py.base.errors import InputError, Note, listing
from esurge_py.base.files import find_recorded, read_bytes, safe_name, write_new
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import decode
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.design.ages import depends_on_age
from esurge_py.design.model import Design
from esurge_py.families.request import read_covariates
from esurge_py.language.statement import KINDS
from esurge_py.legacy.definitions import ModFile, is_definition, is_session, parse_definition, parse_session
from esurge_py.legacy.ivfv import format_ivfv
from esurge_py.legacy.reports import is_report
from esurge_py.legacy.stored import StoredModel
from esurge_py.storage.rebuilding import agreement, read_result, read_stored_data, stored_design
from esurge_py.storage.studies import STUDY_FORMAT
from esurge_py.storage.study_writing import data_keys, relative, toml
from esurge_py.version import __version__


@dataclass
class _Found:
    models: dict[Path, tuple[str, StoredModel]] = field(default_factory=dict)
    shortcuts: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def add(self, path: Path, name: str = "", optional: bool = False) -> None:
        """A report and a workbook of one name are one model."""
        key = path.resolve().with_suffix(".def" if path.suffix.lower() == ".def" else "")
        if key in self.models:
            return
        content = read_bytes(path, limits.DATA_BYTES)
        text = "" if is_workbook(content) else decode(content, str(path))
        if is_definition(text):
            self.models[key] = (name or path.stem, parse_definition(text, str(path)))
        elif is_session(text):
            self._add_session(path, parse_session(text, str(path)))
        elif not (optional and text and not is_report(text)):
            stored = read_result(path)
            if not isinstance(stored, StoredModel):
                raise InputError(f"{path}: esurge-py wrote this file. 'esurge import' is for E-SURGE's own files.")
            self.models[key] = (name or path.stem, stored)

    def _add_session(self, path: Path, session: ModFile) -> None:
        self.shortcuts |= session.shortcuts
        for name, recorded in session.models:
            stem = PureWindowsPath(recorded).stem
            files = [file for suffix in (".out", ".xls") if (file := path.parent / f"{stem}{suffix}").is_file()]
            if files:
                self.add(files[0], name)
            else:
                self.notes.append(
                    Note(f"{path} lists '{name}', but {stem}.out is not beside it, so it is left out.", True)
                )


def _members(folder: Path) -> list[Path]:
    """A .def file is usually a draft of a model that was then run, so it counts only where nothing was."""
    files = sorted(folder.iterdir())
    sessions, reports, workbooks, drafts = (
        [file for file in files if file.suffix.lower() == suffix] for suffix in (".mod", ".out", ".xls", ".def")
    )
    return [*sessions, *reports, *workbooks] if sessions or workbooks else [*reports, *drafts]


def import_study(paths: Sequence[Path], study: Path, data_path: Path | None, options: DataOptions) -> list[Note]:
    found = _Found()
    for path in paths:
        for member in _members(path) if path.is_dir() else [path]:
            found.add(member, optional=path.is_dir())
    if not found.models:
        raise InputError(f"{paths[0]}: no E-SURGE model was found. Put the .out or .xls files beside the .mod file.")
    models = list(found.models.values())
    recorded = {PureWindowsPath(m.data_file).name: m for _, m in models if m.data_file}
    if len(recorded) > 1 and not data_path:
        raise InputError(f"these models were fitted to different data ({', '.join(recorded)}). Import them separately.")
    example = next(iter(recorded.values()), models[0][1])
    data_path = data_path or find_recorded(example.data_file, Path(example.source), "--data")
    data = read_stored_data(example, data_path, options)
    files: dict[str, str] = {}
    lines = [
        f"# Imported from E-SURGE by esurge-py {__version__}. Fit these models with: esurge select {study.name}",
        toml("format", STUDY_FORMAT),
    ]
    lines += [*data_keys(data, data_path, study), toml("c_hat", example.c_hat)]
    if len(c_hats := sorted({stored.c_hat for _, stored in models if stored.deviance is not None})) > 1:
        text = f"these models were run with different c-hats ({listing(c_hats)}), but a ranking needs one for all."
        found.notes.append(Note(f"{text} {study.name} has c_hat = {example.c_hat}: correct it there.", warning=True))
        lines.append(f"# {found.notes[-1]}")
    lines += ["", "[shortcuts]", *(toml(name, phrase) for name, phrase in found.shortcuts.items())]
    names: list[str] = []
    for name, stored in models:
        names.append(name if name not in names else f"{name} ({len(names) + 1})")
        design, covariates = _design(stored, data, found.shortcuts)
        doubts = _doubts(design, stored, data)
        found.notes += [replace(note, text=f"'{names[-1]}': {note.text}") for note in doubts]
        lines += ["", *(f"# {note}" for note in doubts)]
        lines += _model_lines(names[-1], stored, design, found.shortcuts, study, files)
        if covariates:
            lines.append(toml("covariates", relative(covariates, study)))
    for file, text in (*files.items(), (study.name, "\n".join(lines) + "\n")):
        write_new(study.parent / file, text)
    return [*data.notes, *found.notes]


def _design(stored: StoredModel, data: Histories, shortcuts: dict[str, str]) -> tuple[Design, Path | None]:
    """The model, and its file of external covariates."""
    spec, covariates = stored.spec(), None
    if stored.covariate_file:
        covariates = find_recorded(stored.covariate_file, Path(stored.source), "a copy beside it")
        spec = replace(spec, covariates=read_covariates(covariates))
    try:
        return stored_design(replace(spec, shortcuts={**shortcuts, **spec.shortcuts}), stored, data), covariates
    except InputError as error:
        raise InputError(f"{stored.source}: {str(error).removeprefix(stored.source).lstrip(', ')}") from None


def _doubts(design: Design, stored: StoredModel, data: Histories) -> list[Note]:
    if len(stored.betas) != len(design.free):
        return []
    try:
        return [note for note in agreement(design, data, np.array(stored.betas), stored) if note.warning]
    except InputError as error:  # The study can still be written, and mended there.
        return [Note(" ".join(str(error).split()), warning=True, flag="impossible data")]


def _model_lines(
    name: str, stored: StoredModel, design: Design, shortcuts: dict[str, str], study: Path, files: dict[str, str]
) -> Iterator[str]:
    """Adds the model's pattern and its stored betas, as initial values, to `files`."""
    spec, keys = design.spec, dict[str, Any](name=name)
    own = {short: phrase for short, phrase in spec.shortcuts.items() if shortcuts.get(short) != phrase}
    known = {text: file for file, text in files.items()}
    keys["pattern"] = known.get(
        spec.pattern, f"{study.stem}-files/pattern-{sum(f.endswith('.pat') for f in files) + 1}.pat"
    )
    files[keys["pattern"]] = spec.pattern
    keys |= {key: getattr(spec, key) for key in (*KINDS, "fix", "fix_beta", "link", "age_classes", "conditioning")}
    if design.effects.count:
        keys["nodes"] = spec.nodes
    keys["ages_from_first_occasion"] = spec.condition.from_first_occasion and depends_on_age(design)
    keys["shortcut"] = [f"{short}={phrase}" for short, phrase in own.items()]
    yield "[[models]]" + (f"  # E-SURGE's deviance: {stored.deviance:.3f}" if stored.deviance else "")
    yield from (toml(key, value) for key, value in keys.items() if value)
    if stored.betas and len(stored.betas) == len(design.free):
        starts = dict(zip(design.free.tolist(), stored.betas, strict=True))
        values = {kind: [(0, starts.get(index, 0.0)) for index in design.order_of(kind)] for kind in KINDS}
        files[file := f"{study.stem}-files/{len(files)}-{safe_name(name)}.ivfv"] = format_ivfv(values)
        yield toml("ivfv", file) + "  # starts from E-SURGE's betas; delete this line if you change the sentences"
