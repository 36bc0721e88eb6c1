"""The cells that the layout of a study sets, whatever their sentence says."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design import first_encounters
from esurge_py.design.cells import Cells
from esurge_py.design.context import SentenceContext
from esurge_py.language.arrangement import Arrangement


def unsampled_cells(cells: Cells, context: SentenceContext) -> Array:
    """(cells,). Those that lead only to an event which the notation rules out, like a sighting after the last pair."""
    if cells.kind != "event" or not (unsampled := context.data.notation.unsampled(context.data.events)):
        return np.zeros(len(cells), bool)
    events = first_encounters.leads_to(cells, context.patterns)
    only_this = ~np.delete(events, unsampled.events, axis=1).any(axis=1) & cells.entry_free
    marked, last = cells.levels("a") > 1, cells.levels("t") == cells.times
    when = marked if unsampled.after_marking else marked & last
    if context.spec.ages_from_capture:
        when = when | last
    return np.tile(only_this, cells.slots) & when


def idle_values(cells: Cells, arrangement: Arrangement) -> Array:
    """(cells,). The value of each letter that stands for nothing, and so takes no beta. NaN for the others.

    Within a session every animal stays as it is, and nobody is a recapture at a session's first visit.
    """
    if not (arrangement.sessions or arrangement.ends_early):
        return np.full(len(cells), np.nan)
    time, opens = cells.levels("t"), np.diff(arrangement.sessions or range(cells.times + 1), prepend=-1) > 0
    idle, stays = np.zeros(len(cells), bool), np.zeros(len(cells), bool)
    if cells.kind == "transition":
        idle = ~opens[time] | ((time == cells.times) & (cells.number in arrangement.ends_early))
        stays = (cells.levels("f") == cells.levels("to")) & (not arrangement.is_coupled(cells.kind, cells.number))
    elif cells.kind == "event" and arrangement.sessions:
        idle = opens[time - 1] & (cells.levels("a") > 1)
    return np.where(idle & cells.free, stays, np.nan)
