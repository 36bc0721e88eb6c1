"""The event cells that the data's notation sets to 0, such as sightings after the last live-dead pair."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design import encounters
from esurge_py.design.cells import Cells
from esurge_py.design.context import SentenceContext


def unsampled_cells(cells: Cells, context: SentenceContext) -> Array:
    """The cells that can lead only to an event, at the times and ages at which the data cannot record it."""
    if cells.kind != "event" or not (unsampled := context.data.notation.unsampled(context.data.events)):
        return np.zeros(len(cells), bool)
    events = encounters.leads_to(cells, context.patterns)
    only_this = ~np.delete(events, unsampled.events, axis=1).any(axis=1) & cells.entry_free
    marked, last = cells.levels("a") > 1, cells.levels("t") == cells.times
    when = marked if unsampled.after_marking else marked & last
    if context.spec.ages_from_capture:
        when = when | last
    return np.tile(only_this, cells.slots) & when
