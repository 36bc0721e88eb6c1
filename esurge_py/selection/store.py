"""A study's output folder: each fit as it finishes, and which of the models' files are up to date."""

from dataclasses import asdict, replace
from pathlib import Path

from esurge_py.base.files import write_bytes, write_text
from esurge_py.base.filesets import changing
from esurge_py.output.save import SUFFIXES, has_xls, retire
from esurge_py.selection.jobs import JobResult
from esurge_py.selection.study import Study, StudyModel, digest
from esurge_py.storage.study_fits import Assessment, Record, read_record, record_path, write_record
from esurge_py.version import __version__


class Store:
    """A fit is filed under its key in `fits/`. A stamp, written last, vouches for the files in `models/`.

    Its user holds the lock on `fits/`. `notes` name the models' files that could not be put in place.
    """

    def __init__(self, folder: Path, study: Study, xls: bool) -> None:
        self._fits, self._models, self._study, self._xls = folder / "fits", folder / "models", study, xls
        for leftover in self._fits.glob(".*.partial"):
            leftover.unlink(missing_ok=True)
        with changing(self._models) as files:
            # What earlier runs left undone is finished here, even if no model changes.
            self.notes = files.notes

    def _file(self, model: StudyModel, suffix: str = ".json") -> Path:
        return self._models / f"{model.stem}{suffix}"

    def wants_xls(self, model: StudyModel) -> bool:
        return self._xls or has_xls(self._file(model))

    def _stamp_path(self, model: StudyModel) -> Path:
        return self._fits / f"{model.stem}.stamp"

    def record(self, model: StudyModel) -> Record | None:
        return read_record(record_path(self._fits, model.key), model.stepwise_places)

    def assessment(self, model: StudyModel) -> Assessment | None:
        record = self.record(model)
        return record.assessment if record else None

    def _stamp(self, model: StudyModel, record: Record) -> str:
        """Files count by their names alone, so that it holds from whichever folder the study is run."""
        source = Path(model.data.source).name
        spec = replace(model.spec, pattern_source=Path(model.spec.pattern_source).name, origins={})
        notes = [asdict(note) | {"text": note.text.replace(model.data.source, source)} for note in model.notes]
        about = (model.key, model.name, spec.to_json(), source, notes)
        return digest(*about, [asdict(start) for start in record.starts], record.beaten, __version__, self._study.c_hat)

    def is_up_to_date(self, model: StudyModel, record: Record) -> bool:
        """Whether this release has assessed the record at the study's c-hat, and written the model's files from it."""
        stamp = self._stamp_path(model)
        return (
            record.assessment is not None
            and (record.assessment.version, record.assessment.c_hat) == (__version__, self._study.c_hat)
            and all(self._file(model, suffix).is_file() for suffix in (*SUFFIXES, ".html"))
            and (not self._xls or has_xls(self._file(model)))
            and stamp.is_file()
            and stamp.read_bytes() == self._stamp(model, record).encode()
        )

    def strangers(self) -> list[str]:
        """The models in the folder that the study no longer has."""
        saved = {path.name.partition(".")[0] for path in self._models.glob("*.json")}
        return sorted(saved - {model.stem for model in self._study.models})

    def save(self, model: StudyModel, outcome: JobResult) -> None:
        if outcome.record:
            write_record(record_path(self._fits, model.key), outcome.record)
        self._stamp_path(model).unlink(missing_ok=True)
        with changing(self._models) as files:
            retire(files, self._file(model), self._models / "earlier", self._xls)
            for name, content in outcome.files:
                write_bytes(files.staged(self._models / Path(name).name), content)
        self.notes += [*outcome.notes, *files.notes]
        if outcome.record and outcome.files:
            write_text(self._stamp_path(model), self._stamp(model, outcome.record))
