"""The slices of a step that a plot draws as series, and the words that say which they are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, consecutive, distinct_rows
from esurge_py.base.errors import listing
from esurge_py.design.model import Design, StepDesign
from esurge_py.fitting.wording import level_names

Labels = dict[str, str]
PLACE, CLOCKS = ("from", "to", "group"), ("age", "time")
RECAPTURE_AGES = ("first capture of a session", "recapture")
_MOST_PIECES = 6


def is_recapture_age(design: Design, step: StepDesign) -> bool:
    return step.cells.kind == "event" and bool(design.spec.arrangement.sessions)


@dataclass(frozen=True, eq=False)
class Slice:
    """`cells` holds one cell for each point. They stand for the `places`, which are rows of from, to and group, at
    the ages and times in `clocks`."""

    cells: Array
    places: Array
    clocks: dict[str, Array]

    @property
    def levels(self) -> dict[str, Array]:
        """The distinct ones of each coordinate."""
        return dict(zip(PLACE, map(np.unique, self.places.T), strict=True)) | self.clocks


class Slices:
    """Of these `cells` of a step. Cells with the same number in `alike` have one and the same estimate."""

    def __init__(self, design: Design, step: StepDesign, cells: Array, alike: Array) -> None:
        self._design, self._step, self._cells, self._alike = design, step, cells, alike
        self._where = step.cells.coordinates(cells)
        places = np.column_stack([self._where[name] for name in PLACE])
        first, self._place = distinct_rows(places)
        self._places = places[first]
        self._all_levels = {name: np.unique(self._where[name]) for name in (*CLOCKS, "to")}
        self._all_levels["from"] = np.unique(step.cells.shown("f", np.flatnonzero(step.cells.entry_free)))
        self._all_levels["group"] = np.arange(1, design.groups + 1)
        # Where each row has one parameter, the row already names it.
        self._to_is_implied = np.bincount(step.cells.entry_from[step.cells.entry_free]).max() == 1

    def of(self, chosen: Array) -> Slice:
        """The slice of the cells that the mask `chosen` marks, with a point for each distinct estimate."""
        _, first = np.unique(self._alike[chosen], return_index=True)
        levels = {name: np.unique(self._where[name][chosen]) for name in CLOCKS}
        return Slice(self._cells[chosen][first], self._places[np.unique(self._place[chosen])], levels)

    def at_places_of(self, chosen: Array) -> Array:
        """The mask of all the cells that share from, to and group with a chosen one."""
        return np.isin(self._place, self._place[chosen])

    def varies_within_places(self, chosen: Array) -> bool:
        """Whether the chosen cells of any one from, to and group have several estimates."""
        pairs, _ = distinct_rows(np.column_stack([self._place[chosen], self._alike[chosen]]))
        return len(pairs) > len(np.unique(self._place[chosen]))

    def along(self, clock: str) -> list[Slice]:
        """Every distinct series along time or age, the flat ones too; or none, if all are flat."""
        other = "age" if clock == "time" else "time"
        # Places by levels of the other clock by levels of this one.
        cells = np.full((len(self._places), self._where[other].max(), self._where[clock].max()), -1)
        alike, spots = cells.copy(), (self._place, self._where[other] - 1, self._where[clock] - 1)
        cells[spots], alike[spots] = self._cells, self._alike
        if not ((alike >= 0) & (alike != alike.max(axis=2, keepdims=True))).any():
            return []
        first, block = distinct_rows(alike.reshape(len(alike), -1))
        found: dict[tuple[bytes, bytes], Slice] = {}
        for number, place in enumerate(first):
            for row, levels in _longest_runs(alike[place]):
                key, run = (alike[place, row].tobytes(), levels.tobytes()), cells[place, row]
                places = self._places[block == number]
                if key in found:
                    places = np.vstack([found[key].places, places])
                found[key] = Slice(run[run >= 0], places, {other: levels})
        return list(found.values())

    def labels(self, slices: Sequence[Slice]) -> list[Labels]:
        """Words for each coordinate in which any of the slices is less than the whole step."""
        levels = [one.levels for one in slices]
        partial = [
            name
            for name in (*PLACE, *CLOCKS)
            if any(name in own and len(own[name]) < len(self._all_levels[name]) for own in levels)
            and not (name == "to" and self._to_is_implied)
        ]
        labels = []
        for one, own in zip(slices, levels, strict=True):
            words = {name: level_words(self._design, self._step, name, own[name]) for name in partial}
            if not self._is_whole_box(one.places):
                words = {"place": self._pieces(one.places)} | {k: v for k, v in words.items() if k in CLOCKS}
            labels.append(words)
        return labels

    def _is_whole_box(self, places: Array) -> bool:
        """Whether naming the levels of from, to and group one by one takes in no other place."""
        if len(places) == 1:
            return True
        inside = [np.isin(every, own) for every, own in zip(self._places.T, places.T, strict=True)]
        return bool(np.all(inside, axis=0).sum() == len(places))

    def _pieces(self, places: Array) -> str:
        needed = {"from": True, "to": not self._to_is_implied, "group": self._design.groups > 1}
        pieces = [
            ", ".join(
                level_words(self._design, self._step, name, levels)
                for name, levels in zip(PLACE, box.T, strict=True)
                if needed[name]
            )
            for box in self._boxes(places)
        ]
        more = f" and {len(pieces) - _MOST_PIECES} more" if len(pieces) > _MOST_PIECES else ""
        return " / ".join(pieces[:_MOST_PIECES]) + more

    def _boxes(self, places: Array) -> Iterator[Array]:
        if self._is_whole_box(places):
            yield places
            return
        column = next(column for column in places.T if len(set(column)) > 1)
        for level in np.unique(column):
            yield from self._boxes(places[column == level])


def level_words(design: Design, step: StepDesign, name: str, levels: Array) -> str:
    """Such as 'time 1–7, 9–24'."""
    cells, names = step.cells, level_names(design, step.cells.kind, step.cells.number, name)

    def word(level: int) -> str:
        return names[level - 1] if names else str(level)

    levels, pieces = np.unique(levels), list[str]()
    if name == "age" and is_recapture_age(design, step):
        return ", ".join(RECAPTURE_AGES[level - 1] for level in levels)
    longest_list = 2 if name in CLOCKS else 4
    for run in consecutive(levels):
        pieces += [f"{word(run[0])}–{word(run[-1])}"] if len(run) > longest_list else map(word, run)
    if name == "age" and levels[-1] == cells.ages < cells.times:
        pieces[-1] += "+"  # the last age class is open-ended
    return f"{name} {listing(pieces, _MOST_PIECES)}"


def _longest_runs(grid: Array) -> list[tuple[int, Array]]:
    """The rows that are no part of another, each with the rows, counted from 1, that agree with it. -1 is a gap.

    Age cannot exceed time, so most rows are a stretch of a longer one.
    """
    filled = np.flatnonzero((grid >= 0).any(axis=1))
    grid, left, runs = grid[filled], np.ones(len(filled), bool), []
    for row in np.argsort(-(grid >= 0).sum(axis=1), kind="stable"):
        if left[row]:
            agrees = ((grid == grid[row]) | (grid < 0)).all(axis=1)
            left &= ~agrees
            runs.append((int(filled[row]), filled[agrees] + 1))
    return sorted(runs, key=lambda run: run[1][0])
