"""The history plan: histories cut into pieces, and the circuit that gives each piece's probability.

An occasion contributes one operator: its transition times the diagonal of its event's probabilities.
The operators from one sighting to the next form a segment, which many histories share. A history is cut
wherever only one state is possible, and its unseen tail is a backward vector.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array, distinct, expand, offsets
from esurge_py.data.histories import UNOBSERVED
from esurge_py.design.model import Design
from esurge_py.likelihood.circuit import ONE, Builder, Circuit
from esurge_py.likelihood.ever_seen import ever_seen
from esurge_py.likelihood.leaves import Matrices
from esurge_py.likelihood.links import Link, RowSet


@dataclass(frozen=True, eq=False)
class Units:
    """Histories to evaluate, each from occasion `first` to `end` under one row of `profiles`.

    `row` indexes `events`. `last` is the last sighting, or -1 for none. Ages count from `age_origin`.
    A unit with `any_sighting` stands instead for being seen at all, on any occasion that is not a '.' in its row.
    """

    events: Array
    profiles: Array
    row: Array
    profile: Array
    group: Array
    first: Array
    age_origin: Array
    last: Array
    end: Array
    any_sighting: Array

    def take(self, units: Array) -> "Units":
        own = (self.row, self.profile, self.group, self.first, self.age_origin, self.last, self.end, self.any_sighting)
        return Units(self.events, self.profiles, *(part[units] for part in own))


@dataclass(frozen=True, eq=False)
class Plan:
    """A unit's log-probability is its row of `pieces` times the logs of the circuit's roots."""

    link: Link
    circuit: Circuit
    pieces: sparse.csr_array
    cell_profile: Array


def make_plan(design: Design, units: Units, basis: Array | None = None) -> Plan:
    builder = Builder()
    matrices = Matrices(design, builder, units.profiles)
    histories, divisors = np.flatnonzero(~units.any_sighting), np.flatnonzero(units.any_sighting)
    owner, roots = _history_pieces(design, builder, matrices, units.take(histories))
    if len(divisors):
        # They come after all the histories, and are one piece each.
        own = units.take(divisors)
        seen = ever_seen(design, builder, matrices, own.group, own.profile, own.events[own.row] == UNOBSERVED)
        owner, roots = np.append(owner, divisors), np.append(roots, seen)
    roots, column = distinct(roots)
    pieces = sparse.csr_array((np.ones(len(owner)), column, offsets(np.bincount(owner))))
    link, circuit = Link(RowSet.joined(matrices.rows), design, basis), builder.finish(roots)
    gather = np.where(circuit.gather == ONE, link.size, link.place[circuit.gather])
    cell_profile = np.empty(link.size, np.int64)
    cell_profile[link.place] = np.concatenate(matrices.row_profiles)
    return Plan(link, replace(circuit, gather=gather), pieces, cell_profile)


def _history_pieces(design: Design, builder: Builder, matrices: Matrices, units: Units) -> tuple[Array, Array]:
    unit, time = expand(units.first, units.end - units.first + 1)
    event = units.events[units.row[unit], time].astype(np.int64)
    operators = _operators(design, builder, matrices, units, unit, time, event)
    starts = offsets(units.end - units.first + 1)
    body_ends = starts[:-1] + np.maximum(units.last - units.first, 0)
    tails = _tails(design, builder, operators, body_ends, starts[1:] - 1)
    in_body = np.arange(len(unit)) <= body_ends[unit]
    return _pieces(builder, operators[in_body], unit[in_body], event[in_body] > 0, tails)


def _audible_states(design: Design) -> Array:
    """The states from which an animal may yet be seen: the others cannot precede a sighting."""

    def anywhere(kind: str) -> Array:
        support = np.eye(design.patterns.states, dtype=bool)
        for step in design.of(kind):
            support = support @ step.matrix_support.any(axis=0)
        return support

    moves, audible = anywhere("transition"), anywhere("event")[:, 1:].any(axis=1)
    while (wider := audible | moves @ audible).sum() > audible.sum():
        audible = wider
    return np.asarray(audible)


def _operators(
    design: Design, builder: Builder, matrices: Matrices, units: Units, unit: Array, time: Array, event: Array
) -> Array:
    states, codes = design.patterns.states, design.patterns.events + 1
    event_cells = design.of("event")[0].cells
    slot = event_cells.slot(time, np.maximum(time - units.age_origin[unit], 0), units.group[unit])
    situation = ((units.profile[unit] * event_cells.slots + slot) * codes + event + 1) * 2
    keys, place = distinct(situation + (time <= units.last[unit]))
    before_last = keys % 2 == 1
    rest, event = np.divmod(keys // 2, codes)
    profile, slot = np.divmod(rest, event_cells.slots)
    event -= 1
    time, age, group = (event_cells.slot_levels[factor][slot] - 1 for factor in "tag")

    moves = np.empty(len(keys), np.int64)
    new = time == 0 if design.spec.condition.from_first_occasion else age == 0
    initial = matrices.of("initial", design.of("initial")[0].cells.slot(time, 0 * age, group)[new], profile[new])
    with_dead = np.full(len(initial), builder.constant(np.eye(states - 1, states, dtype=bool)))
    moves[new] = builder.multiply(initial, with_dead)
    if not new.all():
        before = design.of("transition")[0].cells.slot(time - 1, np.maximum(age - 1, 0), group)
        moves[~new] = matrices.of("transition", before[~new], profile[~new], event[~new] == UNOBSERVED)

    everyone, audible = np.eye(states, dtype=bool), np.diag(_audible_states(design))
    emissions = np.where(before_last, builder.constant(audible), builder.constant(everyone))
    observed = event != UNOBSERVED
    if observed.any():
        event_matrices = matrices.of("event", slot[observed], profile[observed])
        emissions[observed] = builder.multiply(emissions[observed], event_matrices, event[observed])
    return builder.multiply(moves, emissions)[place]


def _tails(design: Design, builder: Builder, operators: Array, body_ends: Array, ends: Array) -> Array:
    """The probability of what follows the last sighting, from each state."""
    lengths = ends - body_ends + 1
    unit, depth = expand(np.zeros_like(lengths), lengths)
    factors = operators[np.minimum(ends[unit] + 1 - depth, len(operators) - 1)]
    factors[depth == 0] = builder.constant(np.ones((design.patterns.states, 1), bool))
    return builder.chain(factors, offsets(lengths)[:-1], lengths, backwards=True)


def _restarts(builder: Builder, operators: Array) -> tuple[Array, Array]:
    """After each operator: whether one state is left, and the node that selects the possible states."""
    supports, place = distinct(builder.support_of(operators))
    possible = [builder.supports[support].any(axis=0) for support in supports]
    known: dict[bytes, int] = {}
    for states in possible:
        if states.tobytes() not in known:
            known[states.tobytes()] = builder.constant(states[None] if states.sum() == 1 else np.diag(states))
    single = np.array([states.sum() == 1 for states in possible])
    return single[place], np.array([known[states.tobytes()] for states in possible])[place]


def _pieces(builder: Builder, operators: Array, unit: Array, sighted: Array, tails: Array) -> tuple[Array, Array]:
    """Each piece's unit and its root, a node with one entry."""
    cut, restart = _restarts(builder, operators)
    final = np.diff(unit, append=-1) != 0
    ends = np.flatnonzero(cut | sighted | final)
    opening = np.append(True, final[ends[:-1]])

    # A later segment starts from the selector that stands in for the previous segment's last operator.
    begins = np.append(0, ends[:-1] + opening[1:])
    lengths = ends - begins + 1
    factors = operators[expand(begins, lengths)[1]]
    starts = offsets(lengths)[:-1]
    factors[starts[~opening]] = restart[begins[~opening]]
    segments = builder.chain(factors, starts, lengths)

    # After a unit's last segment come a selector, if it ended in a cut, and the tail.
    closing, cut = final[ends], cut[ends]
    counts = 1 + closing + (closing & cut)
    place = offsets(counts)
    factors = np.repeat(restart[ends], counts)
    factors[place[:-1]] = segments
    factors[place[1:][closing] - 1] = tails
    is_start = np.zeros(len(factors) + 1, bool)
    is_start[place[:-1][opening]] = is_start[place[:-1][cut] + 1] = True
    starts = np.flatnonzero(is_start[:-1])
    return np.repeat(unit[ends], counts)[starts], builder.chain(factors, starts, np.diff(starts, append=len(factors)))
