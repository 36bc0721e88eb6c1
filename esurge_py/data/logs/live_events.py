"""The events that a log's encounters, deaths and resightings make."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing
from esurge_py.data.events import UNKNOWN, UNOBSERVED
from esurge_py.data.logs.covariates import Sightings
from esurge_py.data.logs.log import Log, firsts
from esurge_py.data.logs.meanings import Meanings, number_states
from esurge_py.data.logs.occasions import Occasions
from esurge_py.data.logs.record_kinds import SITES
from esurge_py.data.logs.repeats import merge_repeats
from esurge_py.data.notation import Codes


def live_events(log: Log, sightings: Sightings, meanings: Meanings, occasions: Occasions) -> tuple[Array, Codes]:
    """Animals by occasions, and their codes. The rows that gave them are accounted for."""
    events = np.zeros((len(sightings.labels), len(sightings.names)), np.int16)
    are_sites, has_searches = log.records is SITES, (meanings.unseen & log.kept).any()
    are_visits = are_sites and (has_searches or bool(log.options.state))
    events[:, occasions.unobserved | are_visits] = UNOBSERVED
    cell = sightings.animal * len(sightings.names) + sightings.occasion
    events.flat[cell[meanings.unobserved[sightings.rows]]] = UNOBSERVED
    events.flat[cell[meanings.unseen[sightings.rows]]] = 0
    if are_visits:
        log.note("a site that has no row at an occasion was not visited then.")
    elif has_searches or are_sites:
        log.note("an id that has no row at an occasion is also taken as not seen then.")
    if are_sites and not has_searches:
        text = (
            "the log holds only detections, so the sites at which nothing was found are missing, and occupancy comes "
            "out too high. Give every visit a row, with its result in a column for --state."
        )
        log.doubt("only-detections", text, "there was a detection at every site")
    live = meanings.live[sightings.rows]
    rows = sightings.rows[live]
    state, names = number_states(meanings.state, log.kept & meanings.live, log)
    chosen, event = merge_repeats(rows, cell[live], state[rows], names, log)
    if len(names) < 2:
        names, event = ["1"], np.ones_like(event)
    else:
        if not event.all():
            names = [*names, UNKNOWN]
        event = np.where(event == 0, len(names), event)
        log.note(f"the events are {listing((f'{k} = {name}' for k, name in enumerate(names, 1)), 30)}.")
    events.flat[cell[live][firsts(cell[live])]] = event
    log.settle("used", log.mask(chosen))
    if are_visits:
        empty = meanings.unseen[sightings.rows] & (events.flat[cell] == 0)
        log.settle("used", log.mask(sightings.rows[empty][firsts(cell[empty])]))
    return events, ("0", *names)


def with_deaths(events: Array, codes: Codes, animal: Array, interval: Array, log: Log) -> tuple[Array, Codes]:
    """A death is an event at the occasion that ends its interval, so one more occasion closes the last."""
    if (events == UNOBSERVED).any():
        raise InputError(
            f"{log.source}: with recoveries no occasion can be unobserved, since one event stands for a sighting and "
            "the death before it. Leave out --gaps unobserved, and recode nothing to 'unobserved'."
        )
    events = np.pad(events, ((0, 0), (0, 1)))
    events[animal, interval + 1] = len(codes)
    log.note(
        f"event {len(codes)} is 'found dead' since the start of the occasion before, and one more occasion closes "
        "the last interval."
    )
    return events, (*codes, str(len(codes)) if codes[-1] == str(len(codes) - 1) else "dead")


def add_resightings(events: Array, animal: Array, interval: Array, lost: Array, log: Log) -> Array:
    """As Barker's events 3 and 4, in place. Gives the entries that count: one an interval, and none beside a death."""
    first = np.unique(animal * events.shape[1] + interval, return_index=True)[1]
    last_capture = events.shape[1] - 1 - (events[:, ::-1] == 1).argmax(axis=1)
    is_gone = lost[animal] & (interval >= last_capture[animal])
    counted = first[((events[animal, interval + 1] != 2) & ~is_gone)[first]]
    events[animal[counted], interval[counted] + 1] += 3
    log.note(
        "live rows between the occasions, and those that mean 'resighted', are resightings in that interval: event "
        "3, or 4 if a capture follows. A recovery in the same interval replaces them."
    )
    return counted
