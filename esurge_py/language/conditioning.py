"""What a likelihood takes as given: where each history starts, and what its probability is divided by."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Protocol

from esurge_py.base.errors import InputError, shorten

# The command line reads the names here before it loads NumPy.
if TYPE_CHECKING:
    from esurge_py.base.arrays import Array


class Sightings(Protocol):
    """Of each row of the data: the occasions of its first and last encounter, from 0. Without one, 0 and -1."""

    @property
    def first(self) -> Array: ...

    @property
    def last(self) -> Array: ...

    @property
    def occasions(self) -> int: ...


class Divisor(Enum):
    """The event whose probability divides that of a history."""

    NOTHING = auto()
    FIRST_EVENT = auto()
    SEEN_AT_ALL = auto()


@dataclass(frozen=True)
class Conditioning:
    """An animal contributes P(its events from `start` on) / P(`divisor`)."""

    name: str
    from_first_occasion: bool
    divisor: Divisor

    def start(self, data: Sightings) -> Array:
        """For each row, the occasion of the initial vector, from 0."""
        return 0 * data.first if self.from_first_occasion else data.first

    @property
    def admits_unseen(self) -> bool:
        """Whether a history with no encounter has a probability."""
        return self.from_first_occasion and self.divisor is Divisor.NOTHING


FIRST_CAPTURE = Conditioning("first-capture", False, Divisor.NOTHING)
FIRST_STATE = Conditioning("first-state", False, Divisor.FIRST_EVENT)
FIRST_OCCASION = Conditioning("first-occasion", True, Divisor.NOTHING)
SEEN = Conditioning("seen", True, Divisor.SEEN_AT_ALL)
BY_NAME = {known.name: known for known in (FIRST_CAPTURE, FIRST_STATE, FIRST_OCCASION, SEEN)}


def conditioning_named(name: str) -> Conditioning:
    if name not in BY_NAME:
        raise InputError(f"the conditioning '{shorten(name)}' is unknown. Use {', '.join(BY_NAME)}.")
    return BY_NAME[name]
