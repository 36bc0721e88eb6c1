"""The cells of a step, in E-SURGE's order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, expand
from esurge_py.language.gepat import Step


@dataclass(frozen=True, eq=False)
class Cells:
    """Every non-zero entry of a step's pattern, in every slot (time, age, group).

    Cell `slot * entries + entry` runs, fastest first: from, to, time, age, group. Levels count from 1.
    """

    kind: str
    number: int
    step: Step
    times: int
    ages: int
    groups: int

    def __post_init__(self) -> None:
        limits.check(
            self.entries * self.groups * (self.ages * self.times - self.ages * (self.ages - 1) // 2),
            limits.CELLS,
            f"{self.place}, cells",
            "Use fewer age classes, groups or states.",
        )

    @classmethod
    def of(cls, kind: str, number: int, step: Step, occasions: int, age_classes: int, groups: int) -> "Cells":
        times = occasions - (kind == "transition")
        ages = {"initial": 1, "transition": age_classes, "event": age_classes + 1}[kind]
        return cls(kind, number, step, times, min(ages, times), groups)

    @property
    def place(self) -> str:
        return f"{self.kind} step {self.number}"

    @cached_property
    def symbols(self) -> Array:
        return np.array(self.step.rows)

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
        """The slot for levels counted from 0. The last age class is open-ended."""
        age = np.minimum(age, self.ages - 1)
        return group * (self.slots // self.groups) + age * self.times - age * (age + 1) // 2 + time

    def counterparts(self, finer: "Cells", cells: Array) -> Array:
        """Our cells for these cells of the same step with at least as many age classes."""
        slot, entry = np.divmod(cells, self.entries)
        return self.slot(*(finer.slot_levels[factor][slot] - 1 for factor in "tag")) * self.entries + entry

    def level_count(self, factor: str) -> int:
        height, width = self.step.shape
        return {"f": height, "to": width, "a": self.ages, "g": self.groups}.get(factor, self.times)

    def levels(self, factor: str) -> Array:
        """Each cell's level of `f`, `to`, `t`, `a`, `g` or `c`."""
        if factor in ("f", "to"):
            return np.tile((self.entry_from if factor == "f" else self.entry_to) + 1, self.slots)
        return np.repeat(self.slot_levels[factor], self.entries)

    def coordinates(self, cells: Array) -> dict[str, Array]:
        slot, entry = np.divmod(cells, self.entries)
        levels = self.slot_levels
        return {
            "from": self.entry_from[entry] + 1,
            "to": self.entry_to[entry] + 1,
            "time": levels["t"][slot],
            "age": levels["a"][slot],
            "group": levels["g"][slot],
        }

    def describe(self, cell: int) -> str:
        return ", ".join(f"{name} {level}" for name, level in self.coordinates(np.asarray(cell)).items())
