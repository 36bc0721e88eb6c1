"""Simulated histories from a model, with the releases, covariates and gaps of a given study."""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.schedule import Schedule, event_ages
from esurge_py.families.registry import family_of
from esurge_py.language.conditioning import Divisor
from esurge_py.likelihood.dynamics import Dynamics

_BATCH = 20_000
# To draw an animal that is seen, give up after about this many tries.
_MOST_TRIES = 100_000


def releases(counts: Array, covariates: Array | None = None, names: tuple[str, ...] = ()) -> Histories:
    """A study with `counts[group, occasion]` newly marked animals; given covariates, one row an animal."""
    group, first = counts.nonzero()
    number = counts[group, first].astype(float)
    if covariates is not None:
        group, first = np.repeat([group, first], counts[group, first], axis=1)
        number = np.ones(counts.sum())
    return Histories(
        events=(np.arange(counts.shape[1]) == first[:, None]).astype(np.int16),
        group=group,
        count=number,
        removed=np.zeros(len(first), bool),
        covariates=np.zeros((len(first), 0)) if covariates is None else covariates,
        line=np.arange(1, len(first) + 1),
        codes=("0", "1"),
        group_names=tuple(str(g) for g in range(1, len(counts) + 1)),
        covariate_names=names,
        source="simulated data",
    )


def simulate(design: Design, betas: Array, study: Histories, rng: np.random.Generator) -> Histories:
    """One row an animal. Each keeps its release, group, covariates and '.' occasions.

    Under `first-state` it keeps its first event too. Captured animals are lost at the study's own rates.
    With abundance, the estimated unseen animals take part, and whoever is not seen is left out.
    Under `seen`, each animal is drawn again, with new effects of its own, until it is seen; in a robust design,
    until it is seen in the session and state in which the real one was.
    """
    study = family_of(design.spec).to_simulate(study)
    animals = _animals(design, betas, study.as_sampled())
    clusters = design.effects.clusters_of(animals)
    count = max(clusters.max(initial=0), *design.effects.clusters, 0) + 1
    shared = rng.normal(size=(count, design.effects.group))[clusters]
    own = rng.normal(size=(len(animals.count), design.effects.individual))
    dynamics, losses = Dynamics(design, betas), _loss_rates(study, design.patterns.events)

    def draw(rows: Array, effects: Array) -> tuple[Array, Array]:
        profiles = np.hstack([animals.covariates[rows], effects, shared[rows]])
        return _histories(dynamics, animals.take(rows), profiles, losses, rng)

    def draw_again(rows: Array) -> tuple[Array, Array]:
        return draw(rows, rng.normal(size=(len(rows), design.effects.individual)))

    drawn = [draw(rows, own[rows]) for rows in np.array_split(np.arange(len(own)), len(own) // _BATCH + 1)]
    events, removed = (np.concatenate(part) for part in zip(*drawn, strict=True))
    if design.spec.condition.given_seen:
        _redraw_unseen(draw_again, events, removed, Schedule.of(design.spec, animals).divisor_end)
    codes = (*study.codes, *map(str, range(len(study.codes), design.patterns.events)))
    result = replace(animals, events=events, removed=removed, codes=codes, source="simulated data", notes=())
    result = replace(result, ids=None, account=None)
    return result.take(np.flatnonzero(result.last >= 0)) if design.spec.abundance else result


def _redraw_unseen(draw: Callable[[Array], tuple[Array, Array]], events: Array, removed: Array, end: Array) -> None:
    """Replace each history that has no encounter by its `end`. `draw` gives new events and losses for some rows."""
    tries, in_time = 1, np.arange(events.shape[1]) <= end[:, None]
    while len(unseen := np.flatnonzero(~((events > 0) & in_time).any(axis=1))):
        if tries > _MOST_TRIES:
            raise InputError(
                "under these values an animal is next to never seen, so histories given that it is seen cannot "
                "be simulated. Simplify the model of detection, or give higher values."
            )
        copies = min(tries, _BATCH // len(unseen) + 1)
        rows = np.repeat(unseen, copies)
        again, lost = draw(rows)
        seen = np.flatnonzero(((again > 0) & in_time[rows]).any(axis=1))
        chosen = seen[np.unique(rows[seen], return_index=True)[1]]
        events[rows[chosen]], removed[rows[chosen]] = again[chosen], lost[chosen]
        tries += copies


def _animals(design: Design, betas: Array, study: Histories) -> Histories:
    counts = study.count * ((study.last >= 0) | design.spec.counts_unseen)
    if design.spec.abundance and design.spec.condition.admits_unseen:
        groups, examples = np.unique(study.group, return_index=True)
        block = design.beta_blocks(study).abundances
        counts[examples] += block.unseen(betas[block.places][groups])
    limits.check(
        counts.sum() * study.occasions, limits.ARRAY_ENTRIES, "animals times occasions to simulate", "Simulate fewer."
    )
    # Rounding the running total keeps the number of animals where counts are fractional.
    whole = np.diff(np.cumsum(counts).round(), prepend=0).astype(np.int64)
    animals = study.take(np.repeat(np.arange(len(whole)), whole))
    # A simulated animal may outlive its real self, and so need values that were left blank.
    needed = np.isnan(animals.covariates) & np.isin(np.arange(len(study.covariate_names)), design.used_covariates)
    covariates = np.where(needed, study.covariate_means, animals.covariates)
    return replace(animals, count=np.ones(whole.sum()), covariates=covariates)


def _loss_rates(study: Histories, events: int) -> Array:
    """The share of encounters that end in a loss, by group, occasion, event, and whether it is the first."""
    lost, caught = np.zeros((2, study.groups, study.occasions, events, 2))
    if study.removed.any():
        row, time = study.seen.nonzero()
        where = (study.group[row], time, study.events[row, time], (time == study.first[row]).astype(int))
        np.add.at(caught, where, study.count[row])
        np.add.at(lost, where, study.count[row] * (study.removed[row] & (time == study.last[row])))
    return lost / np.maximum(caught, 1e-300)


def _draw(probabilities: Array, rng: np.random.Generator) -> Array:
    # NumPy is slow along a short axis, so this goes a column at a time.
    cumulative = np.array(list(accumulate(probabilities.T)))
    if len(probabilities) and (cumulative[-1].min() <= 0 or probabilities.min() < -1e-9):
        raise InputError(
            "a simulated animal reached a row of the model that holds no valid probabilities, or could not be "
            "seen at its release. Check the '-' rows, the fixed values and, under the identity link, the betas."
        )
    return (cumulative <= rng.random(len(probabilities)) * cumulative[-1]).sum(axis=0)


def _histories(
    dynamics: Dynamics, animals: Histories, profiles: Array, losses: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    spec, own = dynamics.design.spec, Schedule.of(dynamics.design.spec, animals)
    chain = (_Forecasts if spec.arrangement.coupling else _States)(dynamics, animals.group, profiles, rng)
    first_event = chain.begin(own, animals.events[np.arange(len(own.start)), own.start])
    events = np.where(animals.events == UNOBSERVED, UNOBSERVED, 0).astype(np.int16)
    removed, marked = np.zeros((2, len(own.start)), bool)
    origin = np.full(len(own.start), animals.occasions) if spec.ages_from_capture else own.start
    for time in range(animals.occasions):
        drawn = np.where(own.start == time, first_event, 0)
        old = np.flatnonzero((own.start < time) & ~removed)
        if len(old):
            before, age = (np.maximum(when - origin[old], 0) for when in (time - 1, time))
            age = event_ages(spec, events, old, np.full(len(old), time), age)
            drawn[old] = chain.advance(time, old, before, age, events[old, time] == UNOBSERVED)
        events[:, time] = np.where(events[:, time] == UNOBSERVED, UNOBSERVED, drawn)
        met = events[:, time] > 0
        removed |= met & (rng.random(len(met)) < losses[animals.group, time, drawn, 1 - marked])
        marked |= met
        origin = np.where(met, np.minimum(origin, time), origin)
    return events, removed


class _States:
    """Draws each animal's states, step by step, and its events from those."""

    def __init__(self, dynamics: Dynamics, group: Array, profiles: Array, rng: np.random.Generator) -> None:
        self._dynamics, self._group, self._profiles, self._rng = dynamics, group, profiles, rng
        # Animals that come from one row of the study are neighbours, and share a number from 1 up.
        self._kin = np.cumsum(np.append(True, np.diff(np.nan_to_num(profiles), axis=0).any(axis=1)))

    def _first(self, own: Schedule, real: Array) -> Array:
        """(animals, states, events). `real` is the first event of each animal in the study."""
        initial = self._dynamics.initial(own.start, self._group, self._profiles, own.state).transpose(0, 2, 1)
        joint = initial * self._dynamics.matrices("event", own.start, 0 * own.start, self._group, self._profiles)
        condition = self._dynamics.design.spec.condition
        if condition.divisor is Divisor.FIRST_EVENT:
            joint *= (np.arange(joint.shape[2]) == real[:, None])[:, None]
        elif condition.from_first_capture:
            joint[:, :, 0] = 0
        return joint

    def begin(self, own: Schedule, real: Array) -> Array:
        joint = self._first(own, real)
        self._state, event = np.divmod(_draw(joint.reshape(len(joint), -1), self._rng), joint.shape[2])
        return event

    def advance(self, time: int, rows: Array, age_before: Array, age: Array, gap: Array) -> Array:
        """The events of these animals at this occasion."""
        self._state[rows] = self._through("transition", time - 1, age_before, rows, gap)
        return self._through("event", time, age, rows, np.zeros_like(gap))

    def _through(self, kind: str, time: int, age: Array, rows: Array, gap: Array) -> Array:
        current = self._state[rows]
        for step in self._dynamics.design.of(kind):
            slot = step.cells.slot(np.asarray(time), age, self._group[rows])
            current = _draw(self._rows(step, slot, current, rows, gap), self._rng)
        return current

    def _rows(self, step: StepDesign, slot: Array, state: Array, rows: Array, gap: Array) -> Array:
        """A row that depends on the animal is costly. So kin share theirs, and all share one without a letter."""
        if not step.terms.multiplier.any():
            return self._dynamics.rows(step, slot, state, self._profiles[:0], gap)
        has_letter: Array = ((step.cells.symbols != "-") & (step.cells.symbols != "*")).any(axis=1)
        key = ((self._kin[rows] * has_letter[state] * step.cells.slots + slot) * len(has_letter) + state) * 2 + gap
        _, some, place = np.unique(key, return_index=True, return_inverse=True)
        return self._dynamics.rows(step, slot[some], state[some], self._profiles[rows[some]], gap[some])[place]


class _Forecasts(_States):
    """Draws each event given those before it, for a coupled chain, whose rows are no probabilities to draw from.

    With the forward vector alpha, event e has the weight sum_s (alpha T)_s B_se ahead_s. `ahead`, (occasions, animals,
    states), is the total weight of all that can follow from each state, which is 1 in an ordinary chain.
    """

    def begin(self, own: Schedule, real: Array) -> Array:
        design, none = self._dynamics.design, 0 * own.start
        self._ahead = np.ones((design.occasions, len(none), design.patterns.states))
        for time in reversed(range(design.occasions - 1)):
            moves = self._dynamics.matrices("transition", none + time, none, self._group, self._profiles)
            self._ahead[time] = np.einsum("nij,nj->ni", moves, self._ahead[time + 1])
        rows, self._forward = np.arange(len(none)), np.zeros(self._ahead.shape[1:])
        return self._observe(self._first(own, real), own.start, rows, (real == UNOBSERVED))

    def advance(self, time: int, rows: Array, age_before: Array, age: Array, gap: Array) -> Array:
        when, who = np.full(len(rows), time), (self._group[rows], self._profiles[rows])
        moves = self._dynamics.matrices("transition", when - 1, age_before, *who)
        states = np.einsum("ni,nij->nj", self._forward[rows], moves)
        return self._observe(states[:, :, None] * self._dynamics.matrices("event", when, age, *who), when, rows, gap)

    def _observe(self, joint: Array, time: Array, rows: Array, gap: Array) -> Array:
        weights = np.einsum("nse,ns->ne", joint, self._ahead[time, rows])
        event, own = _draw(weights, self._rng), np.arange(len(rows))
        given = joint[own, :, event] / weights[own, event, None]
        self._forward[rows] = np.where(gap[:, None], joint.sum(axis=2), given)
        return event
