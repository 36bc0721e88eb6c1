"""The events that a log's encounters, deaths and resightings make."""

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, plural, shorten, suggestion
from esurge_py.data.events import UNKNOWN, UNOBSERVED
from esurge_py.data.logs.covariates import Sightings
from esurge_py.data.logs.log import Log, firsts
from esurge_py.data.logs.meanings import Meanings, number_states
from esurge_py.data.logs.occasions import Occasions
from esurge_py.data.logs.record_kinds import SITES
from esurge_py.data.notation import Codes

_RULES = {
    "first": "the first is taken",
    "last": "the last is taken",
    "commonest": "the commonest is taken, or the first of those",
    "unknown": "the state is taken as unknown",
}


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
    chosen, event = _merge_repeats(rows, cell[live], state[rows], names, log)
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


def _merge_repeats(rows: Array, cell: Array, event: Array, states: list[str], log: Log) -> tuple[Array, Array]:
    """The row that stands for each cell, and its event. A known state always beats an unknown one, which is 0.

    `rows` are in order of animal and time. `cell` and `event` have an entry for each: its animal and occasion as
    one number, and its state.
    """
    rule = log.options.repeats or "first"
    run = np.cumsum(firsts(cell)) - 1
    pairs, pair, times = np.unique(run * (len(states) + 1) + event, return_inverse=True, return_counts=True)
    runs, known = np.divmod(pairs, len(states) + 1)
    disagree = np.bincount(runs, known > 0) > 1
    if rule == "last":
        rank = -np.arange(len(rows))
    elif rule == "commonest":
        rank = -times[pair]
    elif rule in _RULES:
        rank = np.zeros(len(rows), np.int64)
    else:
        rank = _priorities(rule, states)[event]
    order = np.lexsort((rank, event == 0, run))
    chosen = order[firsts(run[order])]
    in_doubt = log.mask(rows[disagree[run]])
    log.list_rows("states_disagree", in_doubt)
    taken = _RULES.get(rule, f"the first of {rule} is taken")
    log.note(
        f"an animal has several states within an occasion, in {plural(disagree.sum(), 'case')}, and {taken}. "
        f"--repeats chooses the rule: {listing(_RULES)}, or the states in order of priority.",
        in_doubt,
    )
    return rows[chosen], np.where(disagree & (rule == "unknown"), 0, event[chosen])


def _priorities(rule: str, states: list[str]) -> Array:
    """By event. States that are not listed come last."""
    wanted, known = [name.strip().lower() for name in rule.split(",")], [name.lower() for name in states]
    for name in wanted:
        if name not in known:
            raise InputError(
                f"--repeats: '{shorten(name)}' is neither a rule nor a state.{suggestion(name, [*_RULES, *states])} "
                f"Give one of {listing(_RULES)}, or states in order of priority, with commas between them."
            )
    return np.array([wanted.index(name) if name in wanted else len(wanted) for name in ("", *known)])
