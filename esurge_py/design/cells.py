"""The cells of a step, in E-SURGE's order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct_rows, expand
from esurge_py.language.arrangement import Arrangement
from esurge_py.language.gepat import Step


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    """Every non-zero entry of a step's pattern, in every slot (time, age, group).

    An entry is a letter or `*` of the pattern. Entries run down its columns. Cell `slot * entries + entry` so runs,
    fastest first: from, to, time, age, group. No animal is older than the study, so age a begins at time a.
    Levels count from 1, and indices from 0. For CJS survival over four occasions, with two age classes:

    >>> survival = Step("survival", (("s", "*"), ("-", "*")))
    >>> cells = Cells.of("transition", 1, survival, occasions=4, age_classes=2, groups=1, arrangement=Arrangement())
    >>> cells.entry_from.tolist(), cells.entry_to.tolist()
    ([0, 0, 1], [0, 1, 1])
    >>> cells.slot_levels["t"].tolist(), cells.slot_levels["a"].tolist()
    ([1, 2, 3, 2, 3], [1, 1, 1, 2, 2])
    >>> cells.describe(9)
    'from 1, to 1, time 2, age 2, group 1'

    Sentences and tables use the `shown` levels, which differ where there are `sessions` or states are `alike`: see
    `Arrangement`.

    Arrays named `entry_...` are (entries,), those of `slot_levels` (slots,), and `free` and `levels` (cells,).
    """

    kind: str
    number: int
    step: Step
    times: int
    ages: int
    groups: int
    sessions: tuple[int, ...] = ()
    alike: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        limits.check(
            self.entries * self.groups * (self.ages * self.times - self.ages * (self.ages - 1) // 2),
            limits.CELLS,
            f"{self.place}, cells",
            "Use fewer age classes, groups or states.",
        )

    @classmethod
    def of(
        cls, kind: str, number: int, step: Step, occasions: int, age_classes: int, groups: int, arrangement: Arrangement
    ) -> "Cells":
        """Events have one more age than transitions: the first encounter, before any transition."""
        times = occasions - 1 if kind == "transition" else occasions
        sessions = arrangement.sessions
        ages = {"initial": 1, "transition": age_classes, "event": 2 if sessions else age_classes + 1}[kind]
        return cls(
            kind=kind,
            number=number,
            step=step,
            times=times,
            ages=min(ages, times),
            groups=groups,
            sessions=sessions if kind == "transition" else (),
            alike=arrangement.alike.get(f"{kind}.{number}", ()),
        )

    @property
    def place(self) -> str:
        return f"{self.kind} step {self.number}"

    @cached_property
    def symbols(self) -> Array:
        return np.array(self.step.rows)

    @cached_property
    def positions(self) -> Array:
        """(from, to). Each entry's place among those of its row."""
        return np.cumsum(self.symbols != "-", axis=1) - 1

    @cached_property
    def entry_from(self) -> Array:
        return np.nonzero(self.symbols.T != "-")[1]

    @cached_property
    def entry_to(self) -> Array:
        return np.nonzero(self.symbols.T != "-")[0]

    @cached_property
    def entry_free(self) -> Array:
        return self.symbols[self.entry_from, self.entry_to] != "*"

    @property
    def entries(self) -> int:
        return len(self.entry_from)

    @cached_property
    def slot_levels(self) -> dict[str, Array]:
        age, time = expand(np.arange(self.ages), self.times - np.arange(self.ages))
        group = np.repeat(np.arange(self.groups), len(age))
        age, time = np.tile(age, self.groups), np.tile(time, self.groups)
        return {"t": time + 1, "a": age + 1, "g": group + 1, "c": time - age + 1}

    @property
    def slots(self) -> int:
        return len(self.slot_levels["t"])

    def __len__(self) -> int:
        return self.slots * self.entries

    @cached_property
    def free(self) -> Array:
        return np.tile(self.entry_free, self.slots)

    def slot(self, time: Array, age: Array, group: Array) -> Array:
        """The slot for levels counted from 0. The last age class is open-ended. The three arrays broadcast.

        Age a has the times a to T - 1, so the ages before it fill a T - a (a - 1) / 2 of a group's slots, and
        time t comes t - a after those.
        """
        age = np.minimum(age, self.ages - 1)
        # Each age has one time fewer than the age before it, and lacks the earliest ones.
        return group * (self.slots // self.groups) + age * self.times - age * (age + 1) // 2 + time

    def counterparts(self, finer: "Cells", cells: Array) -> Array:
        """Our cells for these cells of the same step with at least as many age classes."""
        slot, entry = np.divmod(cells, self.entries)
        return self.slot(*(finer.slot_levels[factor][slot] - 1 for factor in "tag")) * self.entries + entry

    def level_count(self, factor: str) -> int:
        """Of the `shown` levels."""
        height, width = self.step.shape
        times = self.sessions[-1] if self.sessions else self.times
        return {"f": height, "to": width, "a": min(self.ages, times), "g": self.groups}.get(factor, times)

    def levels(self, factor: str) -> Array:
        """Each cell's level of `f`, `to`, `t`, `a`, `g` or `c`."""
        if factor in ("f", "to"):
            return np.tile((self.entry_from if factor == "f" else self.entry_to) + 1, self.slots)
        return np.repeat(self.slot_levels[factor], self.entries)

    def shown(self, factor: str, cells: Array | None = None) -> Array:
        """Like `levels`, as users count them."""
        if factor in ("f", "to"):
            level = (self.entry_from if factor == "f" else self.entry_to) + 1
            if self.alike:
                level = np.array(self.alike)[self.entry_from] if factor == "f" else level[self._counterpart]
            return np.tile(level, self.slots) if cells is None else level[cells % self.entries]
        level = self._shown_slot_levels[factor]
        return np.repeat(level, self.entries) if cells is None else level[cells // self.entries]

    @cached_property
    def _counterpart(self) -> Array:
        """(entries,). The same entry of the row that stands for its own, or itself if that row has other cells."""
        rows, counts = np.array(self.alike)[self.entry_from] - 1, np.bincount(self.entry_from)
        entries = np.zeros((self.step.shape[0], counts.max()), np.int64)
        position = self.positions[self.entry_from, self.entry_to]
        entries[self.entry_from, position] = np.arange(self.entries)
        return np.where(counts[rows] == counts[self.entry_from], entries[rows, position], np.arange(self.entries))

    @cached_property
    def _shown_slot_levels(self) -> dict[str, Array]:
        if not self.sessions:
            return self.slot_levels
        # No interval starts in the last session, so its idle cells go with the one before.
        session = np.minimum(self.sessions, self.sessions[-1] - 1) + 1
        time, cohort = (session[self.slot_levels[factor] - 1] for factor in "tc")
        return self.slot_levels | {"t": time, "c": cohort, "a": time - cohort + 1}

    @cached_property
    def shown_times(self) -> Array:
        """(shown times,). From 0, the time that each stands for: with sessions, that of each one's last visit."""
        return np.flatnonzero(np.diff(self.sessions)) if self.sessions else np.arange(self.times)

    @property
    def distinct(self) -> Array:
        """The first of the cells that are shown alike, but for those within a session."""
        cells = (
            np.flatnonzero(np.isin(self.levels("t") - 1, self.shown_times)) if self.sessions else np.arange(len(self))
        )
        if not (self.sessions or self.alike):
            return cells
        return cells[distinct_rows(np.column_stack(list(self.coordinates(cells).values())))[0]]

    def coordinates(self, cells: Array) -> dict[str, Array]:
        factors = {"from": "f", "to": "to", "time": "t", "age": "a", "group": "g"}
        return {name: self.shown(factor, cells) for name, factor in factors.items()}

    def describe(self, cell: int) -> str:
        return ", ".join(f"{name} {level}" for name, level in self.coordinates(np.asarray(cell)).items())
