"""The work on one model. A job carries all that it needs and returns bytes, so workers need no shared disk."""

import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from esurge_py.base.arrays import Array
from esurge_py.base.errors import EsurgeError, Note
from esurge_py.data.histories import Histories
from esurge_py.design.compiler import compile_design
from esurge_py.design.model import Design
from esurge_py.fitting.fit import fit_at, fit_design
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import SAME_OPTIMUM
from esurge_py.language.statement import ModelSpec
from esurge_py.output.fit_files import FitOutput
from esurge_py.output.save import whole_document, write_files
from esurge_py.storage.study_fits import Record, make_record
from esurge_py.version import __version__

BEATEN = "local minimum"


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedModel:
    """All that fitting a study's model takes. `stem` names its files; compiling does not give the `added_notes`."""

    name: str
    stem: str
    spec: ModelSpec
    data: Histories
    settings: RunSettings
    added_notes: tuple[Note, ...]

    def design(self) -> Design:
        return compile_design(self.spec, self.data).with_notes(self.added_notes)

    def restored(self, design: Design, record: Record) -> Fit:
        if record.beaten:
            design = design.with_notes([Note(record.beaten, warning=True, flag=BEATEN)])
        return fit_at(design, self.data, self.settings, record.betas, record.starts)


@dataclass(frozen=True, eq=False)
class Job:
    """With `record`, the model is already fitted: it is only assessed and written again, or improved from `warm`."""

    model: StatedModel
    warm: dict[str, Array]
    record: Record | None
    xls: bool
    version: str = __version__


@dataclass(frozen=True)
class JobResult:
    """`reused` means that the job's record was only assessed and written."""

    record: Record | None = None
    files: tuple[tuple[str, bytes], ...] = ()
    error: str = ""
    reused: bool = False
    notes: tuple[Note, ...] = ()


def run_job(job: Job) -> JobResult:
    if job.version != __version__:
        return JobResult(
            error=f"a worker runs esurge-py {__version__}, not {job.version}. Install the same everywhere."
        )
    record = None
    try:
        fit, reused = _fit(job)
        beaten = job.record.beaten if job.record and reused else ""
        record = make_record(fit, bool(job.record and job.record.inherited), beaten)
        with tempfile.TemporaryDirectory() as folder:
            output, path = FitOutput(fit), Path(folder, f"{job.model.stem}.json")
            books = [path.with_suffix(".xlsx"), *([path.with_suffix(".xls")] if job.xls else [])]
            notes = write_files(output, whole_document(output, job.model.name), path, books).notes
            output.plain_html(path.with_suffix(".html"), job.model.name)
            files = tuple((path.name, path.read_bytes()) for path in sorted(Path(folder).iterdir()))
        return JobResult(record, files, reused=reused, notes=tuple(notes))
    except EsurgeError as error:
        return JobResult(record, error=str(error))
    except Exception as error:  # Whatever befalls one model, the batch goes on.
        return JobResult(record, error=f"{type(error).__name__}: {error}")


def _fit(job: Job) -> tuple[Fit, bool]:
    """The fit, and whether it is the saved one."""
    model, design, saved = job.model, job.model.design(), None
    with suppress(Exception):  # An edited record may hold any betas. A fault of the model comes again in fitting.
        saved = model.restored(design, job.record) if job.record else None
    # The deviance differs where a release has corrected this model's likelihood. The saved fit is then of no use.
    if not (saved and job.record and abs(saved.deviance - job.record.deviance) < SAME_OPTIMUM):
        return fit_design(design, model.data, model.settings, warm=job.warm), False
    if not job.warm:
        return saved, True
    fit = fit_design(design, model.data, replace(model.settings, starts=1), saved.beta_values, job.warm)
    return replace(fit, settings=model.settings, starts=(*saved.starts, *fit.starts[1:])), False
