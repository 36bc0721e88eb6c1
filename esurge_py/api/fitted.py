"""A fit or a posterior under its name, with its analyses and the place of its files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esurge_py.api.inputs import is_file
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import FitError, InputError, Note, log
from esurge_py.base.filesets import changing, content_hash, newest
from esurge_py.base.settings import Extras
from esurge_py.fitting.result import Fit
from esurge_py.output import save
from esurge_py.output.fit_files import FitOutput
from esurge_py.storage.documents import (
    Document,
    document_path,
    is_saved_result,
    read_document,
    stored_analyses,
    to_json,
)
from esurge_py.storage.fits import restore_fit
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

if TYPE_CHECKING:
    from esurge_py.sampling.posterior import Sampled

_IDENTITY = ("kind", "model", "data", "beta_values", "c_hat")


class Fitted:
    """`path` and `document` are those of its .json file, once it has one."""

    def __init__(self, model: "Fit | Sampled", name: str, version: str = __version__) -> None:
        self.model, self.name = model, name
        self.path: Path | None = None
        self.document: Document = {}
        self._hash: str | None = None
        self._unsaved: dict[str, Section] = {}
        if isinstance(model, Fit):
            self.output: save.Output = FitOutput(model, version)
        else:
            from esurge_py.output.posterior_files import PosteriorOutput

            self.output = PosteriorOutput(model, version)

    @classmethod
    def load(cls, path: Path) -> "Fitted":
        """Nothing is refitted."""
        current = newest(document_path(path))
        if path.is_dir() and path not in (current, current.parent):
            log(Note(f"this is of the study's best model, {current}."))
        found, document = content_hash(current), read_document(path if current == document_path(path) else current)
        if document.get("kind") == "posterior":
            from esurge_py.storage.posteriors import restore_posterior

            model: Fit | Sampled = restore_posterior(document, document_path(path))
        else:
            model = restore_fit(document, path)
        fitted = cls(
            model, str(document.get("name", path.stem)), str(document.get("fitted_by", document.get("version")))
        )
        fitted.path, fitted.document, fitted._hash = document_path(path), document, found
        fitted.output.analyses = stored_analyses(document, path)
        return fitted

    @property
    def fit(self) -> Fit:
        if not isinstance(self.model, Fit):
            raise InputError(
                f"{self.path or self.name}: this is not a maximum-likelihood fit. Give the .json file that "
                "'esurge fit' saved."
            )
        return self.model

    def cautions(self) -> list[Note]:
        """The doubts that carry over to whatever is worked out from it."""
        notes = [note for note in self.output.notes if note.warning]
        if not isinstance(self.model, Fit):
            failures = (verdict for verdict in self.output.verdicts if verdict.flag in ("not converged", "divergences"))
            notes += [Note(verdict.message, warning=True) for verdict in failures]
        elif not self.model.at_minimum:
            notes.append(Note("this fit is not at a minimum of the deviance, so what follows is doubtful.", True))
        return notes

    def keep(self, sections: Mapping[str, Section]) -> None:
        """A section that has the key of an earlier one replaces it."""
        self.output.analyses |= sections
        self._unsaved |= sections

    def save(self, reporter: Reporter, extras: Extras, folder: Path | None = None, name: str = "") -> list[Path]:
        """Without a folder, bring its own files up to date with its analyses."""
        own, name = None if folder else self.path, name or self.name
        if not (folder := own.parent if own else folder):
            raise InputError("this result has not been saved yet. Give a folder.")
        with save.rescuing(self.output, folder, name), changing(folder) as files:
            if own and self._catch_up(own):
                written = save.stage_over(files, self.output, self.document, own, extras)
            else:
                written = save.stage_new(files, self.output, name, extras)
                if own:
                    written.notes.append(Note(f"another run has replaced {own}, so this is saved anew.", True))
            found = content_hash(files.staged(written.paths[0]))
        self.path, self.document, self._hash, self._unsaved = written.paths[0], written.document, found, {}
        reporter.tell([*written.notes, *files.notes])
        return [files.place_of(path) for path in written.paths]

    def write_report(self, reporter: Reporter, plots: Sequence[str] = ()) -> Path:
        assert self.path is not None
        page = self.path.with_suffix(".html")
        with changing(page.parent) as files:
            if not self._catch_up(self.path):
                raise FitError(f"another run has just replaced {self.path}. Run this command again.")
            save.stage_page(files, self.output, page, self.name, plots)
        reporter.tell(files.notes)
        return files.place_of(page)

    def _catch_up(self, path: Path) -> bool:
        """Take in the analyses that other runs have saved meanwhile. False if the file now holds another result."""
        if content_hash(path := newest(path)) in (None, self._hash):
            return True
        try:
            document = read_document(path)
            analyses = stored_analyses(document, path)
        except InputError:
            return False
        if any(to_json(document.get(key)) != to_json(self.document.get(key)) for key in _IDENTITY):
            return False
        self.document, self.output.analyses = document, self.output.analyses | analyses | self._unsaved
        return True


def opened(source: Any) -> Any:
    """A saved result as `Fitted`; anything else as it is."""
    return Fitted.load(Path(source)) if is_file(source) and is_saved_result(Path(source)) else source
