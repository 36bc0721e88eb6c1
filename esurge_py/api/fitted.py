"""A fit or a posterior under its name, with its analyses and the place of its files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esurge_py.api.inputs import is_file
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError, Note
from esurge_py.fitting.result import Fit
from esurge_py.output import save
from esurge_py.output.fit_files import FitOutput
from esurge_py.storage.documents import Document, document_path, is_saved_result, read_document, stored_analyses
from esurge_py.storage.fits import restore_fit
from esurge_py.storage.sections import Section

if TYPE_CHECKING:
    from esurge_py.sampling.posterior import Posterior


class Fitted:
    """`path` and `document` are those of its .json file, once it has one."""

    def __init__(self, model: "Fit | Posterior", name: str) -> None:
        self.model, self.name = model, name
        self.analyses: dict[str, Section] = {}
        self.path: Path | None = None
        self.document: Document = {}
        if isinstance(model, Fit):
            self.output: save.Output = FitOutput(model)
        else:
            from esurge_py.output.posterior_files import PosteriorOutput

            self.output = PosteriorOutput(model)

    @classmethod
    def load(cls, path: Path) -> "Fitted":
        """Nothing is refitted."""
        document = read_document(path)
        if document.get("kind") == "posterior":
            from esurge_py.storage.posteriors import restore_posterior

            model: Fit | Posterior = restore_posterior(document, document_path(path))
        else:
            model = restore_fit(document, path)
        fitted = cls(model, str(document.get("name", path.stem)))
        fitted.path, fitted.document = document_path(path), document
        fitted.analyses = stored_analyses(document, path)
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
        self.analyses |= sections

    def save_as(
        self, folder: Path, name: str, reporter: Reporter, report: bool = False, plots: Sequence[str] = ()
    ) -> list[Path]:
        return self._wrote(save.save_new(self.output, folder, name, self.analyses, report, plots), reporter)

    def save_again(self, reporter: Reporter, plots: Sequence[str] = ()) -> list[Path]:
        """Bring its own files up to date with its analyses."""
        if self.path is None:
            raise InputError("this result has not been saved yet. Give a folder.")
        return self._wrote(save.save_over(self.output, self.document, self.path, self.analyses, plots), reporter)

    def write_report(self, plots: Sequence[str] = ()) -> Path:
        assert self.path is not None
        self.output.html(self.path.with_suffix(".html"), self.name, list(self.analyses.values()), plots)
        return self.path.with_suffix(".html")

    def _wrote(self, written: save.Written, reporter: Reporter) -> list[Path]:
        self.path, self.document = written.paths[0], written.document
        reporter.tell(written.notes)
        return written.paths


def opened(source: Any) -> Any:
    """A saved result as `Fitted`; anything else as it is."""
    return Fitted.load(Path(source)) if is_file(source) and is_saved_result(Path(source)) else source
