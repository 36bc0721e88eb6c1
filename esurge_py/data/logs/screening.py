"""The rows of a log that cannot be used, each accounted for."""

from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.logs.log import CodedColumn, Log
from esurge_py.data.logs.meanings import Meanings
from esurge_py.data.logs.periods import Timeline
from esurge_py.data.logs.record_kinds import BARKER

_TOO_MANY_FOR_CHANCE = 10


def earliest(ids: CodedColumn, values: Array, rows: Array) -> Array:
    """For every row, the least value among these `rows` of the same animal; infinity if it has none."""
    least = np.full(len(ids.values), np.inf)
    np.minimum.at(least, ids.index[rows], values[rows].astype(float))
    return least[ids.index]


def screen(log: Log, ids: CodedColumn, timeline: Timeline, meanings: Meanings) -> Meanings:
    """Times are compared by the day, so an animal may be seen and found dead on the same one.

    In the meanings that are given back, Barker's live rows between the occasions are resightings.
    """
    time, live, dead = timeline.time, meanings.live | meanings.resighted, meanings.dead
    log.settle("without_id", ~ids.where(bool))
    log.settle("not_encounters", log.recovered & ~live & ~dead)
    undated = log.settle("without_time", np.isnan(time))
    log.doubt("no-time", "these rows have no time, and are left out. Fill it in.", "they are of no use", undated)

    marking = earliest(ids, time, log.kept & live & meanings.marked)
    marking = np.where(np.isfinite(marking), marking, earliest(ids, time, log.kept & meanings.live & ~log.recovered))
    early = log.settle("before_marking", (live | dead) & (time < marking))
    text = "these animals are met before they are marked, or are never marked, so the rows are left out. Correct them."
    log.doubt("before-marking", text, "the rows are rightly left out", early)

    found = log.kept & dead & log.recovered
    if found.sum() >= _TOO_MANY_FOR_CHANCE and (time == marking)[found].all():
        text = "every recovery has the time of its marking. Add a second --when, for the time at which it was found."
        log.doubt("found-at-marking", text, "they did all die then", found)

    end = earliest(ids, time, log.kept & (dead | meanings.lost))
    late = log.settle("after_death", (time > end) & (live | dead))
    text = "these animals are met after their death or loss, so the rows are left out. Correct them."
    if log.recovered.any():
        text += ' If some recoveries are of live animals, name the dead ones, as in --recode "condition:1,2,3=dead".'
    log.doubt("after-death", text, "the first death or loss is right", late)

    resighted = live & (meanings.resighted | ~timeline.inside) & (log.records is BARKER)
    first_inside = earliest(ids, time, log.kept & live & timeline.inside & ~resighted)
    outside = log.settle("outside", np.where(resighted, time < first_inside, ~dead & ~timeline.inside))
    log.note("these losses fall outside the occasions, so they count as deaths.", (outside | resighted) & meanings.lost)
    log.note(
        "these animals are marked outside the occasions, so their histories, covariates and ages at marking start "
        "from their first row inside one.",
        outside & live & (time == marking) & np.isfinite(first_inside),
    )
    log.settle("dead_only", dead & np.isinf(first_inside))
    return replace(meanings, resighted=resighted)
