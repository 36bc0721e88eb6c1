"""The populations whose size a model estimates: one for each group, and in a robust design each session and state."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.language.statement import ModelSpec


@dataclass(frozen=True, eq=False)
class Strata:
    """They run, fastest first: state, session, group.

    Attributes:
        sessions: (occasions,). Each one's session; all 0 where the whole study is one.
        states: How many are told apart.
    """

    spec: ModelSpec
    groups: int
    sessions: Array
    states: int

    @classmethod
    def of(cls, spec: ModelSpec, data: Histories, events: int) -> "Strata":
        if spec.condition.from_first_session:
            return cls(spec, data.groups, np.array(spec.arrangement.sessions), events - 1)
        return cls(spec, data.groups, np.zeros(data.occasions, np.int64), 1)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.groups, int(self.sessions[-1]) + 1, self.states

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    @property
    def levels(self) -> dict[str, Array]:
        """(strata,) each, from 0."""
        return dict(zip(("group", "session", "state"), np.unravel_index(np.arange(len(self)), self.shape), strict=True))

    @property
    def coordinates(self) -> dict[str, Array]:
        """Those of `levels` that tell strata apart, from 1. The group is always there."""
        sizes = dict(zip(self.levels, self.shape, strict=True))
        return {name: level + 1 for name, level in self.levels.items() if name == "group" or sizes[name] > 1}

    def members(self, data: Histories) -> tuple[Array, Array, Array]:
        """For each row of the data and session in which it is seen: the row, its first occasion there, its stratum."""
        row, time = data.seen.nonzero()
        new = (np.diff(row, prepend=-1) != 0) | (np.diff(self.sessions[time], prepend=-1) != 0)
        row, time = row[new], time[new]
        state = np.minimum(data.events[row, time], self.states) - 1
        return row, time, np.ravel_multi_index((data.group[row], self.sessions[time], state), self.shape)

    def seen(self, data: Histories) -> Array:
        row, _, stratum = self.members(data)
        return np.bincount(stratum, data.count[row], len(self))

    def names(self, coordinate: str) -> tuple[str, ...]:
        return self.spec.names.get(f"{coordinate}s", ())

    def labels(self) -> dict[str, Array]:
        """The columns of a table that say which is which."""
        columns = {}
        for name, level in self.coordinates.items():
            columns[name] = level
            if self.names(name):
                columns[f"{name}_name"] = np.array(self.names(name), object)[level - 1]
        return columns

    def terms(self) -> list[str]:
        """As in 'g(1).session(2)'."""
        parts = [[f"{name}({n})".replace("group", "g") for n in level] for name, level in self.coordinates.items()]
        return [".".join(words) for words in zip(*parts, strict=True)]
