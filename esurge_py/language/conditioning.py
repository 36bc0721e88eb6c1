"""What a likelihood takes as given: where each history starts, and what its probability is divided by."""

from dataclasses import dataclass
from enum import Enum, auto

from esurge_py.base.errors import InputError, shorten


class HistoryStart(Enum):
    """The occasion of a history's initial vector."""

    FIRST_CAPTURE = auto()
    FIRST_SESSION = auto()
    FIRST_OCCASION = auto()


class Divisor(Enum):
    """The event whose probability divides that of a history."""

    NOTHING = auto()
    FIRST_EVENT = auto()
    SEEN_IN_SESSION = auto()
    SEEN_AT_ALL = auto()


@dataclass(frozen=True)
class Conditioning:
    """An animal contributes P(its events from `start` on) / P(`divisor`). `design/schedule.py` gives the occasions."""

    name: str
    start: HistoryStart
    divisor: Divisor

    @property
    def from_first_capture(self) -> bool:
        return self.start is HistoryStart.FIRST_CAPTURE

    @property
    def from_first_session(self) -> bool:
        """From the first visit of the session of first capture, in the state that its code gives."""
        return self.start is HistoryStart.FIRST_SESSION

    @property
    def from_first_occasion(self) -> bool:
        return self.start is HistoryStart.FIRST_OCCASION

    @property
    def given_seen(self) -> bool:
        """Whether the divisor is the probability of any encounter, over a run of occasions."""
        return self.divisor in (Divisor.SEEN_IN_SESSION, Divisor.SEEN_AT_ALL)

    @property
    def admits_unseen(self) -> bool:
        """Whether a history with no encounter has a probability."""
        return self.from_first_occasion and self.divisor is Divisor.NOTHING


FIRST_CAPTURE = Conditioning("first-capture", HistoryStart.FIRST_CAPTURE, Divisor.NOTHING)
FIRST_STATE = Conditioning("first-state", HistoryStart.FIRST_CAPTURE, Divisor.FIRST_EVENT)
FIRST_OCCASION = Conditioning("first-occasion", HistoryStart.FIRST_OCCASION, Divisor.NOTHING)
SEEN = Conditioning("seen", HistoryStart.FIRST_OCCASION, Divisor.SEEN_AT_ALL)
# The robust design's own, which no other model can ask for.
FIRST_SESSION = Conditioning("first-session", HistoryStart.FIRST_SESSION, Divisor.SEEN_IN_SESSION)
BY_NAME = {known.name: known for known in (FIRST_CAPTURE, FIRST_STATE, FIRST_OCCASION, SEEN)}


def conditioning_named(name: str) -> Conditioning:
    if name == FIRST_SESSION.name:
        return FIRST_SESSION
    if name not in BY_NAME:
        raise InputError(f"the conditioning '{shorten(name)}' is unknown. Use {', '.join(BY_NAME)}.")
    return BY_NAME[name]
