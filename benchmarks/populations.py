"""Simulators of whole populations, written from each model's story, and sharing no code with the package.

Each makes one group. `rate(label, time, age, row)` gives a true value; all count from 0, and `age` is 0 or 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from esurge_py.base.arrays import Array

Rate = Callable[..., Array]
OCCASIONS, VISITS, SEASON, PERIOD = 5, 3, 20, 10


@dataclass(frozen=True)
class Study:
    """`records` lack their counts. `known` holds the true abundances and derived quantities, in their tables' order."""

    records: list[str]
    known: dict[str, Array] = field(default_factory=dict)


def _histories(events: Array, unseen_too: bool = False) -> list[str]:
    return ["".join(map(str, row)) for row in events[events.any(axis=1) | unseen_too].astype(int).tolist()]


def closed(rate: Rate, n: int, rng: Generator) -> Study:
    events = np.zeros((n, OCCASIONS), bool)
    for time in range(OCCASIONS):
        marked = events.any(axis=1).astype(int)
        events[:, time] = rng.random(n) < rate("Detection", time, marked, marked)
    return Study(_histories(events), {"abundance": np.array([n])})


def robust(
    rate: Rate, n: int, rng: Generator, states: int = 1, sessions: int = OCCASIONS, visits: int = VISITS
) -> Study:
    """Half are there from the start, and the rest arrive evenly."""
    arrival = rng.integers(1, sessions, n) * (rng.random(n) < 0.5)
    state, alive, away = rng.integers(states, size=n), np.zeros(n, bool), np.zeros(n, int)
    events, sizes = np.zeros((n, sessions, visits), int), []
    for session in range(sessions):
        if session:
            alive &= rng.random(n) < rate("Survival", session - 1, events[:, : session - 1].any(axis=(1, 2)))
            if states > 1:
                state ^= rng.random(n) < rate("Movement", session - 1, 0, state)
            away = alive * (rng.random(n) < rate("Emigration", session - 1, 0, away)).astype(int)
        alive |= arrival == session
        here = alive & (away == 0)
        sizes.append(np.bincount(state[here], minlength=states))
        for visit in range(visits):
            chance = rate("Detection", session * visits + visit, 0, events[:, session].any(axis=1))
            events[:, session, visit] = (here & (rng.random(n) < chance)) * (state + 1)
    return Study(_histories(events.reshape(n, -1)), {"abundance": np.concatenate(sizes)})


def _open(rate: Rate, entries: Array, rng: Generator) -> tuple[list[str], Array]:
    """The histories, and the number alive at each occasion."""
    arrival = np.repeat(np.arange(OCCASIONS), entries)
    alive = arrival[:, None] == np.arange(OCCASIONS)
    for time in range(1, OCCASIONS):
        alive[:, time] |= alive[:, time - 1] & (rng.random(len(alive)) < rate("Survival", time - 1))
    seen = alive & (rng.random(alive.shape) < rate("Detection", np.arange(OCCASIONS)))
    return _histories(seen), alive.sum(axis=0)


def popan(rate: Rate, n: int, rng: Generator) -> Study:
    entries = rng.multinomial(n, np.full(OCCASIONS, 1 / OCCASIONS))
    records, sizes = _open(rate, entries, rng)
    return Study(records, {"abundance": np.array([n]), "population": sizes, "entries": entries[1:]})


def pradel(rate: Rate, n: int, rng: Generator, form: str) -> Study:
    survival, own = rate("Survival", np.arange(OCCASIONS - 1)), rate(form, np.arange(OCCASIONS - 1))
    growth = {"Recruitment": survival + own, "Growth": own, "Seniority": survival / own}[form]
    shares = np.append(1, np.append(1, growth.cumprod()[:-1]) * (growth - survival))
    known = {"recruitment": growth - survival, "growth": growth, "seniority": survival / growth}
    return Study(_open(rate, rng.multinomial(n, shares / shares.sum()), rng)[0], known)


def _curve(survival: Array) -> dict[str, Array]:
    return {"survival_curve": survival.cumprod(), "period_survival": survival.cumprod()[-1:]}


def known_fate(rate: Rate, n: int, rng: Generator) -> Study:
    """Entry is staggered, and a tenth are censored after each interval."""
    entry, followed, pairs = np.arange(n) % 3, np.zeros(n, bool), np.zeros((n, OCCASIONS, 2), bool)
    for time in range(OCCASIONS):
        followed |= entry == time
        died = followed & (rng.random(n) >= rate("Survival", time, time > entry))
        pairs[:, time] = np.column_stack([followed, died])
        followed &= ~died & (rng.random(n) < 0.9)
    times = np.arange(OCCASIONS)
    return Study(_histories(pairs.reshape(n, -1)), _curve(rate("Survival", times, times > 0)))


def nests(rate: Rate, n: int, rng: Generator, season: int = SEASON, period: int = PERIOD) -> Study:
    """Each is checked on a third of the days, and on the last of its period. `row` is the nest."""
    found, days = np.arange(n) % (season - period) + 1, np.arange(period)
    daily = rate("Survival", found[:, None] - 1 + days, days > 0, np.arange(n)[:, None])
    active = (rng.random((n, period)) < daily).cumprod(axis=1) > 0
    checked = (rng.random((n, period)) < 1 / 3) | (days == period - 1)
    last_active = found + ((days + 1) * (checked & active)).max(axis=1)
    last_check = np.where(active[:, -1], last_active, found + 1 + (checked & ~active).argmax(axis=1))
    rows = np.column_stack([found, last_active, last_check, ~active[:, -1]])
    usual = np.sort(found)[(n - 1) // 2] - 1
    return Study([" ".join(map(str, row)) for row in rows.tolist()], _curve(rate("Survival", usual + days, days > 0)))


def live_dead(rate: Rate, n: int, rng: Generator, states: int = 1, resightings: bool = False) -> Study:
    """Burnham's story; with `resightings`, Barker's; with two `states`, movement in place of leaving."""
    marking, pairs = np.arange(n) % OCCASIONS, np.zeros((n, OCCASIONS, 2), int)
    state, alive, here = rng.integers(states, size=n), np.zeros(n, bool), np.ones(n, bool)

    def happens(label: str, time: int) -> Array:
        return rng.random(n) < rate(label, time, time > marking, state)

    for time in range(OCCASIONS):
        new = marking == time
        pairs[:, time, 0] = (new | (alive & here & happens("Detection", time))) * (state + 1)
        alive, here = alive | new, here | new
        died = alive & ~happens("Survival", time)
        alive &= ~died
        pairs[:, time, 1] = found = died & happens("Recovery", time)
        if resightings:
            seen = (alive & happens("Resighting", time)) | (died & ~found & happens("Resighting_dead", time))
            pairs[seen, time, 1] = 2
        if states > 1:
            state ^= happens("Movement", time)
        else:
            here = np.where(here, happens("Fidelity", time), resightings and happens("Return", time))
    return Study(_histories(pairs.reshape(n, -1)))


def brownie(rate: Rate, n: int, rng: Generator) -> Study:
    marking, alive, pairs = np.arange(n) % OCCASIONS, np.zeros(n, bool), np.zeros((n, OCCASIONS, 2), bool)
    for time in range(OCCASIONS):
        alive, luck = alive | (marking == time), rng.random(n)
        pairs[:, time] = np.column_stack([marking == time, alive & (1 - luck < rate("Recovery", time))])
        alive &= (luck < rate("Survival", time, time > marking)) & ~pairs[:, time, 1]
    return Study(_histories(pairs.reshape(n, -1)))


def sites(rate: Rate, n: int, rng: Generator) -> Study:
    expected = [rate("Occupancy", 0)]
    occupied = [rng.random(n) < expected[0]]
    for season in range(OCCASIONS - 1):
        stays, gain = 1 - rate("Extinction", season), rate("Colonisation", season)
        occupied.append(rng.random(n) < np.where(occupied[-1], stays, gain))
        expected.append(expected[-1] * stays + (1 - expected[-1]) * gain)
    present = np.repeat(np.column_stack(occupied), VISITS, axis=1)
    seen = present & (rng.random(present.shape) < rate("Detection", np.arange(OCCASIONS * VISITS)))
    return Study(_histories(seen, unseen_too=True), {"occupied": np.array(expected)})
