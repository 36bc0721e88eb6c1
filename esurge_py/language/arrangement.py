"""What a family says of its model beyond a pattern and sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate


@dataclass(frozen=True, kw_only=True)
class Arrangement:
    """The defaults are those of a pattern file. Steps are keyed as 'transition.1'.

    Attributes:
        sessions: Each occasion's session, from 0. Within one, no transition happens. Transitions then count time and
            age in sessions, and an event's second age is 'already caught in this session'.
        alike: For a step whose rows share their parameters: the row, from 1, that each is shown as.
        ends_early: The transition steps whose last interval can affect no event, and so has no parameter.
        waits_in_gaps: No transition leads up to a '.', so that time without follow-up does not count.
        coupling: How the second transition step depends on the first: a key of `likelihood.coupling.COUPLINGS`.
        refused: For a step, the keywords that make no sense in it, each with the reason.
    """

    sessions: tuple[int, ...] = ()
    alike: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    ends_early: tuple[int, ...] = ()
    waits_in_gaps: bool = False
    coupling: str = ""
    refused: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def is_coupled(self, kind: str, number: int) -> bool:
        return bool(self.coupling) and (kind, number) == ("transition", 2)

    def is_rate(self, kind: str, number: int) -> bool:
        """A rate r has a log link. It is held as the probability r / (1 + r), whose logit is ln r."""
        return self.is_coupled(kind, number) and self.coupling in ("recruitment", "growth")


def sessions_of(intervals: Sequence[float]) -> tuple[int, ...]:
    """An interval of 0 joins two occasions.

    >>> sessions_of([0, 1, 0, 0, 2])
    (0, 0, 1, 1, 1, 2)
    """
    return tuple(accumulate((int(length != 0) for length in intervals), initial=0))
