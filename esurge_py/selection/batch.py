"""Running a study's models: small before large, each saved as it finishes, none twice."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import FitError, shorten
from esurge_py.base.options import part
from esurge_py.base.processes import first_finished, result_of
from esurge_py.fitting.starts import SAME_OPTIMUM
from esurge_py.selection.jobs import Job, JobResult, StatedModel
from esurge_py.selection.pools import Pool
from esurge_py.selection.store import Store
from esurge_py.selection.study import Study
from esurge_py.storage.study_fits import Record, Standing


@dataclass(frozen=True, eq=False, kw_only=True)
class Finished(Standing):
    """A model's result in brief. `reused` means that this run did not fit it. The rest is as in its record."""

    deviance: float = np.inf
    reused: bool = False
    beaten: str = ""
    error: str = ""

    @classmethod
    def of(cls, record: Record, reused: bool) -> "Finished":
        standing = vars(part(record.assessment, Standing))
        return cls(**standing, deviance=record.deviance, reused=reused, beaten=record.beaten)


class Batch:
    """A model waits for those nested in it and also starts from the best of them. Its result therefore
    does not depend on the order in which workers finish."""

    def __init__(self, study: Study, store: Store, pool: Pool, report: Callable[[int, Finished], None]) -> None:
        self._models, self._nesting = study.models, study.nesting
        self._store, self._pool, self._report = store, pool, report
        self._results: dict[int, Finished] = {}
        self._running: dict[Future[JobResult], tuple[int, Job]] = {}

    def run(self) -> list[Finished]:
        indices, smaller = range(len(self._models)), self._nesting.strictly
        waiting, crashed = smaller.sum(axis=0), list[tuple[int, Job]]()
        ready = np.flatnonzero(waiting == 0).tolist()
        while ready or self._running or crashed:
            done = self._start(ready) if ready and not crashed else []
            if not done and self._running:
                done = self._collect(crashed)
            elif not done and crashed:
                done = [self._retry_alone(*crashed.pop())]
            for index in done:
                waiting -= smaller[index]
                ready += np.flatnonzero(smaller[index] & (waiting == 0)).tolist()
        for index in indices:
            self._catch_up(index)
        deviances = np.array([self._results[index].deviance for index in indices])
        for index in indices:
            self._mark_if_beaten(index, deviances)
        return [self._results[index] for index in indices]

    def _start(self, ready: list[int]) -> list[int]:
        """Submit what is ready, and return the models that turn out to need no work."""
        done = []
        while ready and len(self._running) < self._pool.capacity:
            model = self._models[index := ready.pop(0)]
            record = self._store.record(model)
            warm = self._warm_start(index, record, self._nesting.strictly)
            if record and not warm and self._store.is_up_to_date(model, record):
                self._finish(index, Finished.of(record, reused=True))
                done.append(index)
            else:
                job = self._job(index, warm, record)
                self._running[self._pool.submit(job)] = (index, job)
        return done

    def _job(self, index: int, warm: dict[str, Array], record: Record | None) -> Job:
        model = self._models[index]
        stated = replace(part(model, StatedModel), settings=replace(model.settings, workers=self._pool.threads))
        return Job(stated, warm, record, self._store.wants_xls(model))

    def _warm_start(self, index: int, record: Record | None, nested: Array) -> dict[str, Array]:
        """From the best nested model, unless the saved fit has beaten it or has already tried it."""
        candidates = np.flatnonzero(nested[:, index]).tolist()
        best = min(candidates, key=lambda other: self._results[other].deviance, default=None)
        if best is None or self._models[index].settings.evaluate or self._results[best].error:
            return {}
        deviance = self._results[best].deviance
        origin = f"nested model, deviance {deviance:.3f}"
        if record and (record.deviance < deviance + SAME_OPTIMUM or any(s.origin == origin for s in record.starts)):
            return {}
        smaller = self._store.record(self._models[best])
        return {origin: self._nesting.carry(best, index, smaller.betas)} if smaller else {}

    def _collect(self, crashed: list[tuple[int, Job]]) -> list[int]:
        done = []
        for future in first_finished(self._running):
            index, job = self._running.pop(future)
            if (outcome := _outcome(future)) is None:
                crashed.append((index, job))
            else:
                done.append(self._accept(index, outcome))
        return done

    def _retry_alone(self, index: int, job: Job) -> int:
        """A dying worker takes its neighbours' jobs with it. Only a model that dies alone has failed."""
        died = JobResult(error="its worker died, perhaps for lack of memory. Try fewer --workers.")
        return self._accept(index, _outcome(self._pool.submit(job)) or died)

    def _catch_up(self, index: int) -> None:
        """Models that are the same do not wait for each other, so one may have found a lower optimum."""
        record = None if self._results[index].error else self._store.record(self._models[index])
        if record and (warm := self._warm_start(index, record, self._nesting.inside)):
            self._retry_alone(index, self._job(index, warm, record))

    def _mark_if_beaten(self, index: int, deviances: Array) -> None:
        """Write into the model's record and files that a nested model beats it, or that none does any more."""
        model, result, beaten = self._models[index], self._results[index], ""
        best = int(np.where(self._nesting.inside[:, index], deviances, np.inf).argmin())
        if deviances[best] + SAME_OPTIMUM < deviances[index] and not model.settings.evaluate:
            beaten = (
                f"this fit ends {deviances[index] - deviances[best]:.3f} above "
                f"'{shorten(self._models[best].name)}', which is nested in it, even when started from there. "
                "It is not at its lowest deviance: try another seed, or raise max_iterations."
            )
        if not result.error and beaten != result.beaten and (record := self._store.record(model)):
            self._retry_alone(index, self._job(index, {}, replace(record, beaten=beaten)))

    def _accept(self, index: int, outcome: JobResult) -> int:
        self._store.save(self._models[index], outcome)
        if outcome.error or not outcome.record:
            self._finish(index, Finished(error=outcome.error))
        else:
            fitted_earlier_in_this_run = index in self._results and not self._results[index].reused
            self._finish(index, Finished.of(outcome.record, outcome.reused and not fitted_earlier_in_this_run))
        return index

    def _finish(self, index: int, result: Finished) -> None:
        self._results[index] = result
        self._report(index, result)


def _outcome(future: Future[JobResult]) -> JobResult | None:
    """None if the worker died. Jobs catch their own errors, once they have been loaded."""
    try:
        return result_of(future)
    except ImportError as error:
        raise FitError(
            f"a worker cannot load esurge-py ({error}). Install the same esurge-py for every worker, and run the "
            "same command again: finished models are saved."
        ) from None
    except Exception:
        return None
