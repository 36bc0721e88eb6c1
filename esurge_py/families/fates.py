"""Animals and nests whose fate is known: survival alone, with its curve."""

from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import InputError, plural
from esurge_py.data.events import ALIVE, DEAD
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.families.derived import Series, Subjects, TrueAges, Values
from esurge_py.families.family import BuiltIn, SampleSize
from esurge_py.families.templates import Template, assemble, start_in_first, step
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import FIRST_CAPTURE, FIRST_STATE
from esurge_py.language.statement import ModelSpec


class FateFamily(BuiltIn):
    """The curve is the running product of survival, over `period` intervals from a typical start."""

    conditionings = (FIRST_CAPTURE, FIRST_STATE)
    takes_period = True

    def period(self, spec: ModelSpec, data: Histories) -> int:
        if spec.period and spec.period >= data.occasions:
            raise InputError(
                f"--period {spec.period} is longer than the study, which has "
                f"{plural(data.occasions - 1, data.notation.unit)}. Shorten it, or use 'esurge derive'."
            )
        return spec.period or data.occasions - 1

    def usual_start(self, data: Histories) -> int:
        return 0

    def subjects(self, spec: ModelSpec, data: Histories, ages: TrueAges | None) -> Subjects:
        """Where groups differ only in age, the one that is youngest at the usual start stands for them all."""
        latest = data.occasions - 1 - self.period(spec, data)
        start = min(self.usual_start(data), latest)
        if ages is None or ages.column is None:
            return Subjects.typical(data, start=start)
        others = [factor.of_group for name, factor in data.group_factors.items() if name != ages.column]
        kind = distinct_rows(np.column_stack([np.zeros(data.groups), *others]))[1]
        starts, distance = np.full(data.groups, start), ages.ages
        if spec.age_at_start:
            born = np.ceil(-ages.ages).astype(np.int64)
            usual = _median(born[data.group], data.count)
            starts = np.clip(born, 0, latest)
            distance = abs(born - usual) + data.occasions * abs(born - starts)
        order = np.lexsort((distance, kind))
        chosen = order[np.diff(kind[order], prepend=-1) > 0]
        return Subjects.typical(data, chosen, starts[chosen])

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        survival = values.by_time("Survival") ** np.array(spec.intervals or 1.0)
        span = values.subjects.start[:, None] + np.arange(self.period(spec, data))
        curve = np.take_along_axis(survival, span, axis=1).cumprod(axis=1)
        axis = f"{data.notation.unit}s"
        whole = Series(curve[:, -1:], axis, True, levels=np.array([curve.shape[1]]))
        return {"period_survival": whole, "survival_curve": Series(curve, axis, True)}

    def about_derived(self, spec: ModelSpec, data: Histories, subjects: Subjects) -> str:
        names = spec.names.get("occasions") or range(1, data.occasions + 1)
        starts = " or ".join(str(names[start]) for start in np.unique(subjects.start))
        return f"the survival curve starts at {data.notation.unit} {starts}, for one that enters the study then."


class KnownFate(FateFamily):
    name = "known-fate"
    description = "Animals that are followed, as by radio, until they die or are censored."
    kind = "known-fate"

    def build(self, n: int) -> Template:
        survival = step("Survival", 3, [([0], 1), ([], 2), ([], 2)])
        fate = step("Fate", 3, [([], ALIVE), ([], DEAD), ([], 0)])
        template = assemble(["alive", "newly dead", "dead"], start_in_first(2), [(survival, "i")], [(fate, "i")])
        return replace(template, arrangement=Arrangement(waits_in_gaps=True))

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        return SampleSize(data.captures - data.individuals, "animal-intervals at risk")


class Nest(FateFamily):
    name = "nest"
    description = "Daily survival of nests, or of anything whose fate is checked at uneven times."
    aliases = ("nest-survival",)
    kind, daily = "nest", True
    why_no_bootstrap = (
        "a nest's record keeps only the checks that its fate picked out, so simulated records cannot be compared "
        "with it"
    )

    def build(self, n: int) -> Template:
        survival, fate = step("Survival", 2, [([0], 1), ([], 1)]), step("Fate", 3, [([], ALIVE), ([], DEAD)])
        return assemble(["active", "failed"], start_in_first(1), [(survival, "i")], [(fate, "i")])

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        found, active, _, failed = _records(data)
        return SampleSize(float(data.count @ (active - found + failed)), "days survived and failures")

    def period(self, spec: ModelSpec, data: Histories) -> int:
        """By default, the longest that any nest was followed."""
        found, _, checked, _ = _records(data)
        return super().period(spec, data) if spec.period else max(int((checked - found).max()), 1)

    def usual_start(self, data: Histories) -> int:
        return _median(data.first, data.count)

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        """The length of the nesting period is not in the data."""
        series = super().derived(spec, data, values)
        return series if spec.period else {"survival_curve": series["survival_curve"]}

    def about_derived(self, spec: ModelSpec, data: Histories, subjects: Subjects) -> str:
        advice = "" if spec.period else " For nest success, give the days of the nesting period, as in --period 35."
        return super().about_derived(spec, data, subjects) + advice

    def to_simulate(self, study: Histories) -> Histories:
        """Each nest is checked as often as failures usually were, for as long as it or a usual success was followed."""
        found, active, checked, failed = _records(study)
        won, days = failed == 0, np.arange(1, study.occasions + 1)
        gap = _median((checked - active)[~won], study.count[~won]) if failed.any() else 1
        length = _median((active - found)[won], study.count[won]) if (active > found)[won].any() else study.occasions
        end = np.where(won & (active > found), active, np.minimum(np.maximum(checked, found + length), days[-1]))
        since = days - found[:, None]
        visited = ((since % gap == 0) & (days < end[:, None])) | (days == end[:, None]) | (since <= 0)
        events = np.where(visited, since == 0, UNOBSERVED).astype(study.events.dtype)
        return replace(study, events=events, removed=np.zeros_like(study.removed))


def _records(data: Histories) -> Array:
    """(4, nests): the day found, the last day active, the last check, and 1 for a failure."""
    return data.notation.to_written(data.events).T


def _median(values: Array, weights: Array) -> int:
    return int(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


FAMILIES = (KnownFate(), Nest())
