"""The options of each verb, put together from the groups that the lower layers declare."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from esurge_py.base.options import (
    Choice,
    Choices,
    Location,
    Option,
    Positive,
    Switch,
    Text,
    Texts,
    Whole,
    Within,
    is_list,
)
from esurge_py.base.settings import PLOTS, SEED, WORKERS, XLS, Extras
from esurge_py.data.options import DataOptions
from esurge_py.families.options import Intervals, ModelOptions
from esurge_py.fitting.settings import MOST_STARTS, RunSettings
from esurge_py.sampling.settings import SampleSettings

# Called with the name of the task, the work done and the work in all.
Watcher = Callable[[str, int, int], None]


@dataclass(frozen=True, kw_only=True)
class Watched:
    progress: Watcher | None = None


@dataclass(frozen=True, kw_only=True)
class Naming:
    name: Text = Text(None, "Name of the model and its files.", "NAME")


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Watched):
    out: Location = Location(None, "Folder for the results. Default: STUDY-results, beside the study file.", "DIR")
    c_hat: Positive[float | None] = Positive(None, "Overdispersion, in place of the study file's.")
    starts: Whole[int | None] = Whole(None, "Starts for each model, in place of the study file's.", 1, MOST_STARTS)
    seed: Whole[int | None] = Whole(None, "In place of the study file's.")
    workers: Whole[int | None] = WORKERS
    scheduler: Text = Text(None, "Run on this Dask scheduler instead of this machine's cores.", "ADDRESS")
    plots: Choices = PLOTS
    xls: Switch = XLS


@dataclass(frozen=True, kw_only=True)
class Checking:
    checks: Whole[int] = Whole(200, "Simulated data sets for the predictive checks.", most=100_000)
    workers: Whole[int | None] = WORKERS


@dataclass(frozen=True, kw_only=True)
class Testing:
    single_state: Switch = Switch("Merge all codes, and run the single-state tests.")
    by_cohort: Switch = Switch("Test each cohort on its own, for models with age effects.")
    pool_groups: Switch = Switch("Test all groups as one.")
    bootstrap: Whole[int | None] = Whole(None, "For a fit: simulated data sets. Default: 200.", most=100_000)
    seed: Whole[int] = SEED


@dataclass(frozen=True, kw_only=True)
class Analysing:
    """Those of `derive`, `predict` and `profile`."""

    at: Texts = Texts(
        "As in mass=10,12.5 or mass=10:0.5:20. Repeatable. Default: the range of the first covariate.", "NAME=VALUES"
    )

    scale: Choice[str] = Choice("probability", "The scale of the results.", ("probability", "logit"))
    level: Within[float] = Within(0.95, "Confidence level.", 0.5, 0.9999)


@dataclass(frozen=True, kw_only=True)
class Regressing:
    backward: Switch = Switch("Drop the least significant covariate until all are significant.")
    alpha: Within[float] = Within(0.05, "For --backward.", 0, 1)
    ridge: Within[float] = Within(1e-5, "Added to each variance.")
    drop_boundary: Switch = Switch("Leave out the estimates that are 0 or 1.")


class Releases(Option[tuple[tuple[int, ...], ...], str | Sequence[int] | Sequence[str] | Sequence[Sequence[int]]]):
    """A row of counts, or one for each group. A row may be a text."""

    expected = "one whole number for each occasion, and as many for every group"

    def accepts(self, value: object) -> bool:
        rows = self._words(value)
        is_whole = all(word.isascii() and word.isdigit() and len(word) < 12 for row in rows for word in row)
        return is_whole and len(set(map(len, rows))) <= 1

    def convert(self, value: object) -> tuple[tuple[int, ...], ...]:
        return tuple(tuple(map(int, row)) for row in self._words(value))

    def _words(self, value: Any) -> list[list[str]]:
        rows: list[Any] = list(value) if is_list(value, object) else [value]
        if rows and not any(hasattr(row, "__len__") for row in rows):
            rows = [rows]
        texts = (" ".join(map(str, row)) if is_list(row, object) else str(row) for row in rows)
        return [text.replace(",", " ").split() for text in texts]


@dataclass(frozen=True, kw_only=True)
class Simulating:
    releases: Releases = Releases((), "Newly marked at each occasion. Once for each group.", '"50 50 50 0"')
    new_effects: Switch = Switch("From a fit: draw new years, or other random effects, in place of the fitted ones.")
    times: Positive[float] = Positive(1.0, "Multiply the number of animals.", most=1e6)
    seed: Whole[int] = SEED


@dataclass(frozen=True, kw_only=True)
class StudyKind:
    """What a command without a model must know of one, to read its data."""

    pattern: Location = Location(None, "The template that the data are for, such as known-fate or nest.", "NAME")
    intervals: Intervals = Intervals((), "Lengths of the intervals. A 0 joins two visits into a session.", '"0 1 0"')


@dataclass(frozen=True, kw_only=True)
class ReadOptions(StudyKind, DataOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class DesignOptions(ModelOptions, DataOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class FitOptions(Watched, Naming, RunSettings, DesignOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class SampleOptions(Watched, Naming, Checking, SampleSettings, DesignOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class ExportOptions(Naming, DesignOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class GofOptions(Watched, Testing, ReadOptions):
    pass


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(Simulating, DesignOptions):
    pass


# Messages name their flags, which Python turns into arguments.
VERB_OPTIONS = (Analysing, Regressing, Extras, SelectOptions, FitOptions, GofOptions, SampleOptions, SimulateOptions)
