"""What the descents of a fit say about its being the lowest optimum.

All of it follows from their record alone, so a saved fit gets the verdict that it had when it was made.
"""

from collections.abc import Sequence

from esurge_py.base.errors import listing, plural
from esurge_py.fitting.starts import SAME_OPTIMUM, Start, any_set_aside, discoveries, distinct_optima

# Descents along one flat ridge stop this far apart, and no conclusion rests on so little.
NEGLIGIBLE = 0.05
# How far above the best, in deviance, another optimum counts as one or the other.
_RIVAL, _NEIGHBOUR = 1.0, 5.0
_SEARCH_ON = "Search on from here with 'esurge rerun' and another --seed, or simplify the model."


def agreeing(starts: Sequence[Start]) -> list[Start]:
    """The descents that ended at the lowest deviance, or as good as."""
    lowest = min(start.deviance for start in starts)
    return [start for start in starts if start.deviance <= lowest + NEGLIGIBLE]


def is_settled(starts: Sequence[Start]) -> bool:
    """The best optimum is confirmed, and has long had no new rival. The more crowded it is, the longer."""
    rivals, neighbours = (len(_found_within(starts, reach)) - 1 for reach in (_RIVAL, _NEIGHBOUR))
    patience = min(80 + 32 * rivals + 8 * neighbours, 250)
    return _is_confirmed(starts) and _since_last_rival(starts) >= patience


def optima_verdict(starts: Sequence[Start]) -> tuple[str, str]:
    """A flag, which is empty if all is well, and a message."""
    if len(starts) == 1:
        return "", "One start only, so a local minimum cannot be ruled out."
    summary, searched = _summary(starts), any(start.is_move for start in starts)
    if searched and not is_settled(starts) and _since_last_rival(starts) < len(starts) / 2:
        doubt = "The search ended while still finding new optima near the best, so a lower one may exist."
        return "search unfinished", f"{summary} {doubt} {_SEARCH_ON}"
    if not _is_confirmed(starts):
        remedy = _SEARCH_ON if searched else "Leave out --starts, so that the search goes on by itself, or raise it."
        if any_set_aside(starts):
            remedy = "The search stopped where Laplace's method failed. Use 'esurge sample', or fixed effects."
        return "best found once", f"{summary} A lower minimum may exist. {remedy}"
    return "", summary


def _summary(starts: Sequence[Start]) -> str:
    best, *others = distinct_optima(starts)
    fresh = [start for start in starts if not start.is_move]
    reached = sum(start.deviance <= best.deviance + SAME_OPTIMUM for start in fresh)
    text = f"{reached} of {plural(len(fresh), 'start')} reached the lowest deviance"
    if moves := [start for start in starts if start.is_move]:
        arrived = sum(start.deviance <= best.deviance + SAME_OPTIMUM and _came_from_afar(start) for start in moves)
        text += f", and {arrived} of {plural(len(moves), 'move')} came to it from another optimum"
    if others:
        text += "; others ended at " + listing((f"{other.deviance:.3f} ({other.reached})" for other in others), 5)
    return text + "."


def _is_confirmed(starts: Sequence[Start]) -> bool:
    return sum(map(_came_from_afar, agreeing(starts))) > 1


def _came_from_afar(start: Start) -> bool:
    """A move that falls back to the optimum that it left confirms nothing."""
    return start.left is None or start.left > start.deviance + NEGLIGIBLE


def _found_within(starts: Sequence[Start], reach: float) -> list[int]:
    """When each optimum within this reach of the best was first found."""
    lowest = min(start.deviance for start in starts)
    return [index for index in discoveries(starts, NEGLIGIBLE) if starts[index].deviance <= lowest + reach]


def _since_last_rival(starts: Sequence[Start]) -> int:
    return len(starts) - 1 - max(_found_within(starts, _RIVAL))
