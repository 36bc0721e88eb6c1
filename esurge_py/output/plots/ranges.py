"""A step's matrix in every time, age and group, summed up so that no one of them passes for all."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from esurge_py.analysis.estimates import relevant
from esurge_py.base.arrays import Array
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.names import axis_names
from esurge_py.fitting.result import Fit
from esurge_py.fitting.wording import event_words
from esurge_py.output.plots import marks
from esurge_py.output.plots.slices import is_recapture_age

MOST_CELLS = 2_000_000
EQUAL = 1e-9
_KEYS = {
    "†": "† For an animal with the mean covariates and no random effect of its own; others differ.",
    "‡": "‡ Some of its values are not estimable, and are left out.",
    "?": "? Not estimable.",
}


def is_structural(design: Design, step: StepDesign) -> bool:
    """Whether it has nothing to estimate, and no value but 0 and 1."""
    return design.is_unused(step) or not open_rows(step).any()


def open_rows(step: StepDesign) -> Array:
    """(rows,). Those that are not certain everywhere."""
    return np.asarray((~_is_certain(step)[step.matrices]).any(axis=0))


def _is_certain(step: StepDesign) -> Array:
    """(distinct rows,)."""
    return np.asarray(np.isin(step.row_fixed, (0, 1)).all(axis=1))


def side_names(design: Design, step: StepDesign, side: str) -> list[str]:
    if (step.cells.kind, step.cells.number, side) == ("initial", 1, "from"):
        return ["new"]
    unnamed = {"states": (*map(str, range(1, design.patterns.states)), "dead")}
    spec = replace(design.spec, names={**unnamed, **design.spec.names})
    return list(map(event_words, axis_names(spec, design.patterns, step.cells.kind, step.cells.number, side)))


def step_title(design: Design, step: StepDesign) -> str:
    title = f"{step.label}, a rate" if design.is_rate(step) else step.label
    return f"{title}, per unit of time" if design.is_timed(step) else title


def key(texts: Iterable[str]) -> list[str]:
    """Explains only the signs that occur."""
    joined = "".join(texts)
    return [words for sign, words in _KEYS.items() if sign in joined]


def number(value: float) -> str:
    """Rounding never makes the possible look impossible or certain."""
    if 1e-4 < value < 0.005:
        return "<0.01"
    return ">0.99" if 0.995 <= value < 1 - 1e-4 else f"{abs(value):.2f}"


@dataclass(frozen=True)
class CellRange:
    """The least and greatest estimate of an entry. They are NaN if it has none."""

    low: float
    high: float
    signs: str

    @property
    def is_constant(self) -> bool:
        return self.high - self.low < EQUAL

    def text(self, between: str = " to ") -> str:
        if np.isnan(self.low):
            return "?"
        return between.join(dict.fromkeys(map(number, (self.low, self.high)))) + self.signs


class StepValues:
    """The attributes are (slots, entries).

    Attributes:
        applies: False where the row stands for nothing, as within a session, at the certain first capture, or
            after the last live occasion.
        estimates: NaN where it does not apply or is not estimable.
    """

    def __init__(self, fit: Fit, step: StepDesign) -> None:
        self._fit, self._step, cells = fit, step, step.cells
        shape = (cells.slots, cells.entries)
        self._values = fit.parameters.values_of(step, np.arange(len(cells))).reshape(shape)
        self._found = marks.drawable(fit.values)
        rows = step.matrices[step.slot_matrix]
        applies = np.zeros(rows.shape, bool)
        slot, entry = relevant(fit.design, fit.data, step).reshape(shape).nonzero()
        applies[slot, cells.entry_from[entry]] = True
        if cells.kind == "event" and not is_recapture_age(fit.design, step):
            first = (cells.slot_levels["a"] == 1) & fit.design.spec.condition.from_first_capture
            only_recoveries = (cells.slot_levels["t"] == cells.times) & fit.data.notation.live_dead
            applies &= ~((first | only_recoveries)[:, None] & _is_certain(step)[rows])
        self.applies = applies[:, cells.entry_from]
        self.estimates = np.where(self.applies, self._found.estimate[self._values], np.nan)
        personal = step.rows_moved_by(np.unique(step.terms.beta[step.terms.multiplier > 0]))
        self._personal = personal[rows][:, cells.entry_from] & self.applies

    def span(self, entry: int, slots: Array | slice = slice(None)) -> CellRange | None:
        """None if the entry applies in none of these slots."""
        own = self.estimates[slots, entry][self.applies[slots, entry]]
        if not len(own):
            return None
        signs = ("†" if self._personal[slots, entry].any() else "") + ("‡" if np.isnan(own).any() else "")
        return CellRange(float(np.fmin.reduce(own)), float(np.fmax.reduce(own)), signs)

    def interval(self, entry: int) -> tuple[float, float]:
        """That of an entry whose estimate is constant. NaN if it has none."""
        values = self._values[~np.isnan(self.estimates[:, entry]), entry]
        return float(self._found.lower[values].min()), float(self._found.upper[values].max())

    @cached_property
    def varies_by(self) -> dict[str, Array]:
        """(entries,) for each factor: whether it changes the estimate while the others are held still."""
        # A nest's group is its age at the start, so its age moves both time and group.
        if self._fit.design.spec.age_at_start:
            return {}
        cells = self._step.cells
        grid = np.full((cells.times, cells.ages, cells.groups, cells.entries), np.nan)
        grid[tuple(cells.slot_levels[factor] - 1 for factor in "tag")] = self.estimates
        age = "recapture" if is_recapture_age(self._fit.design, self._step) else "age"
        return {
            name: (np.fmax.reduce(grid, axis) - np.fmin.reduce(grid, axis) > EQUAL).any(axis=(0, 1))
            for axis, name in enumerate(("time", age, "group"))
        }
