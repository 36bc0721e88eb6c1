"""Which periods are occasions. One without field work is never taken for one without sightings, unless asked."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing
from esurge_py.data.logs.log import Log
from esurge_py.data.logs.periods import Periods

_FATE_OF_GAPS = {
    "skip": "They are taken to have had no field work, so they only lengthen the intervals. Give --gaps unseen if "
    "animals were looked for, or --gaps unobserved to keep them as occasions with a '.'.",
    "unobserved": "They are occasions with a '.' for every animal.",
    "unseen": "They are occasions at which animals were looked for, and none was seen.",
    "recoveries": "They are occasions at which no animal was marked, and recoveries go on through them.",
}


@dataclass(frozen=True)
class Occasions:
    """`periods` are indices, with the one that closes the last interval. `unobserved` has an entry for each other."""

    periods: Array
    unobserved: Array


def choose_occasions(periods: Periods, worked: Array, last_recovery: int | None, log: Log) -> Occasions:
    """`worked` has the period of each row of field work.

    `last_recovery` is its period, and is given only where no animal is ever seen alive again. Then a period without
    marking costs nothing, and the occasions go on for as long as the recoveries do.
    """
    rows = np.bincount(worked, minlength=len(periods.names))
    first, last = np.flatnonzero(rows)[[0, -1]]
    gaps = log.options.gaps
    if periods.declared:
        first, last, gaps = 0, len(periods.names) - 2, gaps or "unseen"
    elif last_recovery is not None:
        last, gaps = min(max(last, last_recovery), len(periods.names) - 2), "recoveries"
    gaps = gaps or "skip"
    chosen = np.arange(first, last + 1)
    if len(empty := chosen[rows[chosen] == 0]):
        log.note(f"no live animal is recorded in {listing(periods.names[k] for k in empty)}. {_FATE_OF_GAPS[gaps]}")
    if not periods.sessions:
        _check_strays(periods, rows, log)
    if gaps == "skip":
        chosen = chosen[rows[chosen] > 0]
    limits.check(len(chosen), limits.OCCASIONS, f"{log.source}, occasions", "Pool them with a longer --per.")
    if len(chosen) < 2 and last_recovery is None and not log.recovered.any():
        raise InputError(
            f"{log.source}: every row falls in one occasion, {periods.names[chosen[0]]}. Check --when and --per."
        )
    return Occasions(np.append(chosen, chosen[-1] + 1), (rows[chosen] == 0) & (gaps == "unobserved"))


def _check_strays(periods: Periods, rows: Array, log: Log) -> None:
    """A mistyped year makes an occasion of its own, far from the rest."""
    filled = np.flatnonzero(rows)
    if len(filled) < 4:
        return
    position = periods.position[filled]
    for end, gap in ((filled[0], position[1] - position[0]), (filled[-1], position[-1] - position[-2])):
        if rows[end] <= 2 and gap > 5 and 2 * gap > position[-1] - position[0]:
            text = f"the occasion {periods.names[end]} has next to no rows, and lies far from the rest. Correct them."
            log.doubt("stray-time", text, "the time is right")


def intervals_between(periods: Periods, chosen: Array, log: Log) -> tuple[float, ...]:
    """Empty if all are 1."""
    lengths = np.diff(periods.position[chosen]).round(6).astype(float)
    is_even = bool((lengths == 1).all())
    spacing = "evenly spaced" if is_even else f"with intervals of {listing((f'{n:g}' for n in lengths), 12)}"
    names = [periods.names[k] for k in chosen]
    shown = listing(names, 12) if len(names) <= 12 else f"{listing(names[:3])}, ... {names[-1]}"
    if not periods.sessions:
        log.note(f"the occasions are {shown}, {spacing}. Survival is per {periods.unit}.")
    return () if is_even else tuple(lengths.tolist())
