"""Telling apart the kinds of history with two characters an occasion, and telling them from plain ones."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.dismissible import DOUBTS
from esurge_py.data.events import UNOBSERVED
from esurge_py.data.text_table import TELLING_ROWS, TextTable

_NOT_PAIRS = "each character is an occasion of its own"
_ADVICE = {
    "live-dead": "these look like MARK's live-dead pairs, but are read as one code an occasion. If they are pairs, "
    "give --pattern burnham; or give --live-dead, if no animal leaves the study area for good.",
    "recoveries": "these look like MARK's live-dead pairs in which no animal is seen alive again, but are read as one "
    "code an occasion. If they are pairs, give --pattern brownie; or give --live-dead, for Seber's recovery rate.",
    "multistate": "these look like MARK's live-dead pairs with several states, but are read as one code an occasion. "
    "If they are pairs, give --live-dead.",
    "known-fate": "these look like MARK's known-fate pairs, since no animal dies unobserved (01). There 00 means that "
    "the animal was not followed, but here it is read as a miss, which biases survival. Give --pattern known-fate.",
    "barker": "these look like Barker's pairs, in which a second digit of 2 is a live resighting between occasions. "
    "They are neither two sites nor live-dead pairs. Give --pattern barker.",
}


def deaths_as_ones(written: Array, codes: tuple[str, ...]) -> Array:
    """Some files mark a death with the state's letter, where MARK has a 1."""
    lettered = _lettered(written, codes)
    lettered[:, 0::2] = False
    return np.where(lettered, 1, written)


def _lettered(written: Array, codes: tuple[str, ...]) -> Array:
    return np.isin(written, [event for event, code in enumerate(codes) if code.isalpha()])


def require_live_dead(events: Array, table: TextTable) -> None:
    """Refuse what cannot be live-dead pairs, with any number of states."""
    remedy = "Correct the history, or leave out --live-dead or the --pattern that asks for pairs."
    _require_even(events, table, "live-dead", "Leave out --live-dead, or the --pattern that asks for pairs.")
    problem = f"the second digit of a live-dead pair is 0 or 1, and here it is not. {remedy}"
    if events[:, 0::2].max() <= 1 and events.max() == 2:
        problem = _ADVICE["barker"] if fit_as_pairs(events) else f"{problem} If 2 is a resighting: --pattern barker."
    table.refuse(events[:, 1::2] > 1, problem)
    _require_order(events, table, "live-dead", remedy)


def require_barker(events: Array, codes: tuple[str, ...], table: TextTable) -> None:
    remedy = "Correct the history, or give another --pattern."
    _require_even(events, table, "Barker's", remedy)
    wrong = (events > np.tile([1, 2], events.shape[1] // 2)) | _lettered(events, codes)
    table.refuse(wrong, f"each of Barker's pairs is 0 or 1 and then 0, 1 or 2, and here one is not. {remedy}")
    _require_order(events, table, "Barker's", remedy)


def require_known_fate(events: Array, table: TextTable) -> None:
    remedy = "Correct the history, or give another --pattern."
    _require_even(events, table, "known-fate", remedy)
    first, second = events[:, 0::2], events[:, 1::2]
    meaning = "a known-fate pair is 10 (survived), 11 (died) or 00 (not followed)"
    table.refuse(events > 1, f"{meaning}, and here one is not. {remedy}")
    table.refuse((first == 1) & (second == UNOBSERVED), f"{meaning}. Write 00 where the fate is unknown.")
    table.refuse(
        (first < 1) & (second == 1),
        f"{meaning}, but here is a 01. Write 11 if the animal was followed; for recoveries, give --pattern burnham.",
    )
    table.refuse(_faults(events), f"read as known-fate pairs, this animal goes on after its death. {remedy}")


def _require_even(events: Array, table: TextTable, name: str, remedy: str) -> None:
    if events.shape[1] % 2:
        raise table.error(0, f"{name} histories are pairs, and this has an odd length. {remedy}")


def _require_order(events: Array, table: TextTable, name: str, remedy: str) -> None:
    table.refuse(
        _faults(events),
        f"read as {name} pairs, this animal is found dead or reported before it is marked, or is met again after its "
        f"death. {remedy}",
    )
    at_large = (np.cumsum(events > 0, axis=1) > 0) & ~np.repeat(np.cumsum(events[:, 1::2] == 1, axis=1) > 0, 2, axis=1)
    table.refuse(
        at_large & (events == UNOBSERVED),
        f"{name} pairs cannot hold a '.' after marking, since one event stands for a sighting and the recovery "
        "before it. Write 0, and fix that occasion's detection or recovery to 0 (in a group of its own if need be).",
    )


def _faults(events: Array) -> Array:
    """The rows that make no sense as live-dead pairs."""
    live, reported, dead = events[:, 0::2] > 0, events[:, 1::2] > 0, events[:, 1::2] == 1
    after_death = (np.cumsum(dead, axis=1) > 0)[:, :-1] & (live | reported)[:, 1:]
    return after_death.any(axis=1) | (reported & (np.cumsum(live, axis=1) == 0)).any(axis=1)


def check_not_pairs(events: Array, animals: Array, table: TextTable) -> None:
    """`animals` is the number in each row."""
    if _is_one_fate(events, animals):
        text = (
            "every history is 10 or 11, which over two occasions cannot tell survival from detection. "
            "If these are known fates over one interval, where 11 is a death, give --pattern known-fate."
        )
        table.doubt("known-fate", text, _NOT_PAIRS)
    elif fit_as_pairs(events) and (kind := _kind_of_pairs(events, animals)) and _is_telling(events, animals):
        table.doubt(kind if kind in DOUBTS else "live-dead", _ADVICE[kind], _NOT_PAIRS)


def check_not_known_fate(events: Array, animals: Array, table: TextTable) -> None:
    if (kind := _kind_of_pairs(events, animals)) == "known-fate" and animals.sum() >= TELLING_ROWS:
        table.doubt(kind, _ADVICE[kind], "these are live recaptures and dead recoveries")


def fit_as_pairs(events: Array) -> bool:
    """One mistyped history in fifty does not hide what the file is."""
    return events.shape[1] % 2 == 0 and bool(_faults(events).mean() <= 0.02)


def fit_as_known_fate(events: Array) -> bool:
    return fit_as_pairs(events) and events.max() <= 1 and not ((events[:, 0::2] < 1) & (events[:, 1::2] == 1)).any()


def _is_one_fate(events: Array, animals: Array) -> bool:
    codes = [np.unique(column).tolist() for column in events.T[:3]]
    return codes == [[1], [0, 1]] and bool(animals.sum() >= TELLING_ROWS)


def _is_telling(events: Array, animals: Array) -> bool:
    """Whether there are so many encounters that, one code an occasion, some would have broken the rules of pairs."""
    reported_rows = np.count_nonzero((events[:, 1::2] > 0).any(axis=1))
    later_sightings = animals @ (events[:, 2::2] > 0).sum(axis=1)
    return bool((events.shape[1] >= 6 and reported_rows >= 3) or (later_sightings >= 20 and reported_rows >= 1))


def _kind_of_pairs(events: Array, animals: Array) -> str:
    first, second = events[:, 0::2], events[:, 1::2]
    if first.max() > 1:
        return "multistate" if second.max() <= 1 else ""
    if second.max() > 1:
        return "barker" if second.max() == 2 else ""
    if _are_followed(first == 1, second == 1, animals):
        return "known-fate"
    return "live-dead" if (first == 1).sum(axis=1).max() > 1 else "recoveries"


def _are_followed(seen: Array, dead: Array, animals: Array) -> bool:
    """Whether, as with collars, every death comes straight after a sighting and survivors are mostly seen next time."""
    if (dead & ~seen).any():
        return False
    survived = (seen & ~dead)[:, :-1]
    if animals @ (survived & seen[:, 1:]).sum(axis=1) < animals @ survived.sum(axis=1) / 3:
        return False
    # A few deaths can all follow a capture by chance, but then animals are also missed and met again.
    between = (np.cumsum(seen, axis=1) > 0) & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] > 0)
    missed = animals @ (between & ~seen).sum(axis=1)
    return bool(animals @ dead.any(axis=1) >= 10 or missed <= 0.1 * animals @ seen.sum(axis=1))


def check_broods(events: Array, table: TextTable) -> None:
    """Two-digit counts of young. With '..' for a missed visit they are beyond doubt, and are refused."""
    if events.shape[1] % 2 or events.shape[1] < 6:
        return
    tens, units = events[:, 0::2], events[:, 1::2]
    dots_in_pairs = ((tens == UNOBSERVED) == (units == UNOBSERVED)).all()
    small = units.max() > 1 and (tens > 0).sum() <= 0.02 * (units > 0).sum() and (tens[:, 0] == 0).any()
    if dots_in_pairs and small:
        problem = (
            "these look like two-digit counts of a brood (03, 02, ..), not capture histories. Fit them in MARK, or "
            "code one history for each young animal."
        )
        table.doubt("brood-counts", problem, _NOT_PAIRS, 0)
        if table.notes[-1].warning and (tens == UNOBSERVED).any():
            raise InputError(table.notes[-1].text)
