"""The log-likelihood as a sum of terms: each a count times the log-probability of an event of one animal.

A history is a term. If the conditioning divides by something, its divisor is another, with the count negated. So under
first-state, five animals with 0110 give the term 0110 with count 5, and the term 01, which ends there, with count -5.

An abundance adds an all-zero history, whose count is the number unseen. In a robust design it spans one session, and
its divisor, which is p*, counts once for each of the M animals seen then. That turns Huggins' likelihood into the
full one: M ln p* + unseen ln(1 - p*).
"""

from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.model import Design
from esurge_py.design.schedule import ANY_STATE, Schedule, session_bounds
from esurge_py.language.conditioning import Divisor

NO_STRATUM = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Terms:
    """The histories of `data`, and then their divisors in the same order, if there are any. Arrays are (terms,).

    Attributes:
        row: The term's row of `data`.
        any_sighting: It stands for being seen at all, on any occasion of its schedule that is not a '.' in its row.
        stratum: For an all-zero history whose count is estimated, the abundance that it belongs to.
    """

    data: Histories
    row: Array
    schedule: Schedule
    count: Array
    any_sighting: Array
    stratum: Array

    @classmethod
    def of(cls, design: Design, data: Histories) -> "Terms":
        """`data` holds only the rows that count."""
        condition, schedule = design.spec.condition, Schedule.of(design.spec, data)
        stratum, divided = np.full(len(data.count), NO_STRATUM), -data.count
        if design.spec.abundance:
            strata = design.strata(data)
            stratum, divided = np.append(stratum, np.arange(len(strata))), np.append(divided, strata.seen(data))
            schedule = schedule.followed_by(_empty_schedule(design, strata.levels))
            data = _with_empty_histories(design, data, strata.levels["group"])
        row, none = np.arange(len(stratum)), np.zeros(len(stratum), bool)
        if condition.divisor is Divisor.NOTHING:
            return cls(data=data, row=row, schedule=schedule, count=data.count, any_sighting=none, stratum=stratum)
        # Where nobody was seen, p* may be 0 and counts for nothing, so the all-zero history takes its place.
        nobody = (stratum != NO_STRATUM) & (divided == 0)
        # The first event is the history cut short there.
        divisors = replace(schedule, end=schedule.divisor_end, last=np.where(nobody, -1, schedule.start))
        return cls(
            data=data,
            row=np.tile(row, 2),
            schedule=schedule.followed_by(divisors),
            count=np.append(data.count, divided),
            any_sighting=np.append(none, ~nobody & condition.given_seen),
            stratum=np.append(stratum, np.full(len(row), NO_STRATUM)),
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def histories(self) -> int:
        return len(self.data.count)

    def numbers(self, rows: Array) -> Array:
        """Which terms belong to some rows of the data: their histories, and then any divisors."""
        return rows if len(self) == self.histories else np.append(rows, rows + self.histories)

    def of_rows(self, rows: Array) -> "Terms":
        """Those of some rows of the data, which become its only ones."""
        kept = self.numbers(rows)
        return Terms(
            data=self.data.take(rows),
            row=np.arange(len(kept)) % len(rows),
            schedule=self.schedule.take(kept),
            count=self.count[kept],
            any_sighting=self.any_sighting[kept],
            stratum=self.stratum[kept],
        )

    def divided(self, values: Array) -> Array:
        """From the logs, or their derivatives, by term to those by history."""
        return values if len(self) == self.histories else values[: self.histories] - values[self.histories :]


def _empty_schedule(design: Design, levels: dict[str, Array]) -> Schedule:
    """That of the all-zero histories of the strata that have these `levels`."""
    start, end, state = (np.full_like(levels["group"], value) for value in (0, design.occasions - 1, ANY_STATE))
    if design.spec.condition.from_first_session:
        start, end = (bound[levels["session"]] for bound in session_bounds(design.spec))
        state = levels["state"]
    origin = 0 * start + design.occasions if design.spec.ages_from_capture else start
    return Schedule(start=start, end=end, last=0 * start - 1, divisor_end=end, age_origin=origin, state=state)


def _with_empty_histories(design: Design, data: Histories, owner: Array) -> Histories:
    """Append an all-zero history for each stratum, with a count of 0. `owner` is (strata,): their groups."""
    if (design.used_covariates or design.effects.group) and not design.spec.condition.from_first_session:
        raise InputError(
            "abundance cannot be estimated in this way with individual covariates, which unseen animals lack, or with "
            "group random effects. Give --conditioning seen (for a closed population, --pattern huggins), which "
            "derives it from the animals that were seen."
        )
    empty = np.zeros((data.groups, data.occasions), data.events.dtype)
    for group in range(data.groups):
        dots = data.events[data.group == group] == UNOBSERVED
        if not len(dots):
            raise InputError(f"{data.source}: group {group + 1} is empty, so it has no abundance. Remove it.")
        if (dots != dots[0]).any():
            raise InputError(
                f"{data.source}: for abundance, a '.' must stand at the same occasions in all histories of a "
                "group, so that it is known when the unseen could have been seen. Use 0, or more groups, or "
                "--conditioning seen."
            )
        empty[group, dots[0]] = UNOBSERVED
    return replace(
        data.take(np.append(np.arange(len(data.count)), 0 * owner)),
        events=np.vstack([data.events, empty[owner]]),
        group=np.append(data.group, owner),
        count=np.append(data.count, np.zeros(len(owner))),
        removed=np.append(data.removed, np.zeros(len(owner), bool)),
    )
