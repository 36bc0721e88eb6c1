"""A study's output folder: each fit as it finishes, and which of the models' files are up to date."""

from dataclasses import asdict, replace
from pathlib import Path

from esurge_py.base.files import replacing, write_text
from esurge_py.output.save import set_aside
from esurge_py.selection.jobs import Outcome
from esurge_py.selection.study import Model, Study, digest
from esurge_py.storage.records import Assessment, Record, read_record, record_path, write_record
from esurge_py.version import __version__

_SUFFIXES = (".json", ".txt", ".xlsx")


class Store:
    """A fit is filed under its key in `fits/`. A stamp, written last, vouches for the files in `models/`."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._fits, self._models, self._study = folder / "fits", folder / "models", study
        for place in (folder, self._fits, self._models):
            for leftover in place.glob(".*.partial"):
                leftover.unlink(missing_ok=True)

    def _stamp_path(self, model: Model) -> Path:
        return self._fits / f"{model.stem}.stamp"

    def record(self, model: Model) -> Record | None:
        return read_record(record_path(self._fits, model.key), model.stepwise_places)

    def assessment(self, model: Model) -> Assessment | None:
        record = self.record(model)
        return record.assessment if record else None

    def _stamp(self, model: Model, record: Record) -> str:
        """Files count by their names alone, so that it holds from whichever folder the study is run."""
        source = Path(model.data.source).name
        spec = replace(model.spec, pattern_source=Path(model.spec.pattern_source).name, origins={})
        notes = [asdict(note) | {"text": note.text.replace(model.data.source, source)} for note in model.notes]
        about = (model.key, model.name, spec.to_json(), source, notes)
        return digest(*about, [asdict(start) for start in record.starts], record.beaten, __version__, self._study.c_hat)

    def is_up_to_date(self, model: Model, record: Record) -> bool:
        """Whether this release has assessed the record at the study's c-hat, and written the model's files from it."""
        paths = [self._stamp_path(model), *(self._models / f"{model.stem}{suffix}" for suffix in _SUFFIXES)]
        return (
            record.assessment is not None
            and (record.assessment.version, record.assessment.c_hat) == (__version__, self._study.c_hat)
            and all(path.is_file() for path in paths)
            and paths[0].read_bytes() == self._stamp(model, record).encode()
        )

    def strangers(self) -> list[str]:
        """The models in the folder that the study no longer has."""
        return sorted(
            {path.stem for path in self._models.glob("*.json")} - {model.stem for model in self._study.models}
        )

    def save(self, model: Model, outcome: Outcome) -> None:
        if outcome.record:
            write_record(record_path(self._fits, model.key), outcome.record)
        set_aside(self._models / f"{model.stem}.json", self._models / "earlier")
        self._stamp_path(model).unlink(missing_ok=True)
        # Whatever is there now belongs to an earlier version of the model.
        for suffix in (".html", *(() if outcome.files else _SUFFIXES)):
            (self._models / f"{model.stem}{suffix}").unlink(missing_ok=True)
        for name, content in outcome.files:
            with replacing(self._models / Path(name).name) as scratch:
                scratch.write_bytes(content)
        if outcome.record and outcome.files:
            write_text(self._stamp_path(model), self._stamp(model, outcome.record))
