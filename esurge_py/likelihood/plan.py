"""The history plan: histories cut into pieces, and the circuit that gives each piece's probability.

With initial vector pi, transition matrices T and event probabilities b, the history e_f..e_K has

    P = M_f M_{f+1} ... M_K 1,   where M_f = pi_f diag(b_f[e_f]) and M_t = T_{t-1} diag(b_t[e_t]).

M_t is the operator of occasion t; for a '.', its diagonal is left out. The operators up to the last sighting are the
body. Those from one sighting to the next form a segment, which many histories share. Those after the last sighting
are the tail, which is multiplied from the right, as a vector. Wherever only one state is possible, the product is
cut into scalars: the pieces. Under constant CJS, 10110 is 1 * phi (1 - p) * (phi p)^2 * (1 - phi p), in four pieces.

A unit is a term at one quadrature node, and a profile is a distinct set of covariates at one node. Occasions and groups
count from 0. Arrays of operators, segments and pieces hold node numbers, and run unit by unit, end to end.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array, distinct, distinct_rows, expand, offsets
from esurge_py.data.histories import UNOBSERVED
from esurge_py.design.first_encounters import states_yet_seen
from esurge_py.design.model import Design
from esurge_py.design.schedule import event_ages
from esurge_py.likelihood.circuit import ONE, Circuit, CircuitBuilder
from esurge_py.likelihood.ever_seen import ever_seen
from esurge_py.likelihood.leaves import MatrixNodes
from esurge_py.likelihood.links import Link
from esurge_py.likelihood.terms import Terms


@dataclass(frozen=True, eq=False)
class Plan:
    """A unit's log-probability is its row of `pieces` times the logs of the circuit's roots.

    Attributes:
        link: Gives the probabilities, (cells,), that the circuit's leaves copy.
        pieces: (units, pieces). How often each piece occurs in each unit.
        cell_row: (cells,). A row of the data that has the covariates for which each probability is computed.
    """

    link: Link
    circuit: Circuit
    pieces: sparse.csr_array
    cell_row: Array


def make_plan(design: Design, terms: Terms, effects: Array, basis: Array | None) -> Plan:
    """`effects` is (nodes, effects): the standard normal values at each quadrature node."""
    covariates, nodes, builder = terms.data.covariates, len(effects), CircuitBuilder()
    examples, alike = distinct_rows(covariates[:, design.used_covariates])
    rows = np.repeat(examples, nodes)
    matrices = MatrixNodes(design, builder, np.hstack([covariates[rows], np.tile(effects, (len(examples), 1))]))
    term = np.repeat(np.arange(len(terms)), nodes)
    profile = (alike[terms.row, None] * nodes + np.arange(nodes)).ravel()
    histories, divisors = np.flatnonzero(~terms.any_sighting[term]), np.flatnonzero(terms.any_sighting[term])
    owner, roots = _history_pieces(matrices, terms, term[histories], profile[histories])
    if len(divisors):
        # They are one piece each.
        seen = ever_seen(matrices, terms, term[divisors], profile[divisors])
        owner, roots = np.append(histories[owner], divisors), np.append(roots, seen)
    roots, column = distinct(roots[np.argsort(owner, kind="stable")])
    pieces = sparse.csr_array((np.ones(len(owner)), column, offsets(np.bincount(owner))))
    link, circuit = matrices.link(basis), builder.finish(roots)
    # The link reorders the probabilities, so the leaves must follow.
    gather = np.where(circuit.gather == ONE, link.size, link.place[circuit.gather])
    cell_row = np.empty(link.size, np.int64)
    cell_row[link.place] = rows[np.concatenate(matrices.row_profiles)]
    return Plan(link=link, circuit=replace(circuit, gather=gather), pieces=pieces, cell_row=cell_row)


def _history_pieces(matrices: MatrixNodes, terms: Terms, term: Array, profile: Array) -> tuple[Array, Array]:
    """Each piece's unit and its root. `term` and `profile` are (units,)."""
    own, builder = terms.schedule.take(term), matrices.builder
    unit, time = expand(own.start, own.end - own.start + 1)
    event = terms.data.events[terms.row[term][unit], time].astype(np.int64)
    operators = _operators(matrices, terms, term[unit], profile[unit], time, event)
    starts = offsets(own.end - own.start + 1)
    body_ends = starts[:-1] + np.maximum(own.last - own.start, 0)
    tails = _tails(matrices.design, builder, operators, body_ends, starts[1:] - 1)
    in_body = np.arange(len(unit)) <= body_ends[unit]
    return _pieces(builder, operators[in_body], unit[in_body], event[in_body] > 0, tails)


def _operators(matrices: MatrixNodes, terms: Terms, term: Array, profile: Array, time: Array, event: Array) -> Array:
    """The operator for each (term, profile, time, event). It is built once for each distinct situation."""
    design, builder = matrices.design, matrices.builder
    data, own, states = terms.data, terms.schedule, design.patterns.states
    age = np.maximum(time - own.age_origin[term], 0)
    event_age = np.minimum(event_ages(design.spec, data.events, terms.row[term], time, age), design.age_classes)
    # 0 after the start; and at the start, 2 more than the state, so 1 for any state.
    opening = np.where(time == own.start[term], own.state[term] + 2, 0)
    situation = {
        "profile": (profile, len(matrices.profiles)),
        "group": (data.group[terms.row][term], design.groups),
        "age": (np.minimum(age, design.age_classes), design.age_classes + 1),
        "time": (time, design.occasions),
        "event age": (event_age, design.age_classes + 1),
        "event": (event - UNOBSERVED, design.patterns.events - UNOBSERVED),
        "opening": (opening, int(opening.max()) + 1),
        "in body": (time <= own.last[term], 2),
    }
    levels, shape = zip(*situation.values(), strict=True)
    keys, place = distinct(np.asarray(np.ravel_multi_index(levels, shape)))
    profile, group, age, time, event_age, event, opening, in_body = np.unravel_index(keys, shape)
    event, new = event + UNOBSERVED, opening > 0
    slot = design.of("event")[0].cells.slot(time, event_age, group)

    moves = np.empty(len(keys), np.int64)
    initial = matrices.initial(time[new], group[new], profile[new], opening[new] - 2)
    # Put in a column of zeros for 'dead'.
    moves[new] = builder.times_constant(initial, np.eye(states - 1, states, dtype=bool))
    if not new.all():
        before = design.of("transition")[0].cells.slot(time - 1, np.maximum(age - 1, 0), group)
        moves[~new] = matrices.of("transition", before[~new], profile[~new], event[~new] == UNOBSERVED)

    # The body leaves out the states that are never seen again. That is why CJS is cut even at a 0.
    everyone, yet_seen = np.eye(states, dtype=bool), np.diag(states_yet_seen(design))
    emissions = np.where(in_body, builder.constant(yet_seen), builder.constant(everyone))
    observed = event != UNOBSERVED
    if observed.any():
        event_matrices = matrices.of("event", slot[observed], profile[observed])
        emissions[observed] = builder.multiply(emissions[observed], event_matrices, event[observed])
    return builder.multiply(moves, emissions)[place]


def _tails(design: Design, builder: CircuitBuilder, operators: Array, body_ends: Array, ends: Array) -> Array:
    """For each unit, the column M_{last+1} ... M_end 1: the probability of what follows, from each state.

    `body_ends` and `ends` are (units,), and index `operators`.
    """
    lengths = ends - body_ends + 1
    unit, depth = expand(np.zeros_like(lengths), lengths)
    factors = operators[np.minimum(ends[unit] + 1 - depth, len(operators) - 1)]
    factors[depth == 0] = builder.constant(np.ones((design.patterns.states, 1), bool))
    return builder.chain(factors, offsets(lengths)[:-1], lengths, backwards=True)


def _restarts(builder: CircuitBuilder, operators: Array) -> tuple[Array, Array]:
    """After each operator: whether one state is left, and the selector from which a product goes on.

    The selector is the unit row of that one state, or else a diagonal of ones for the possible states.
    """
    supports, place = distinct(builder.support_of(operators))
    possible = [builder.supports[support].any(axis=0) for support in supports]
    known: dict[bytes, int] = {}
    for states in possible:
        if states.tobytes() not in known:
            known[states.tobytes()] = builder.constant(states[None] if states.sum() == 1 else np.diag(states))
    single = np.array([states.sum() == 1 for states in possible])
    return single[place], np.array([known[states.tobytes()] for states in possible])[place]


def _pieces(
    builder: CircuitBuilder, operators: Array, unit: Array, sighted: Array, tails: Array
) -> tuple[Array, Array]:
    """Each piece's unit and its root, a node with one entry.

    The first three arrays run over the operators of all bodies. Operators are chained into segments, which end at a
    sighting or a cut; then segments into pieces, which end at a cut or with the tail. If event 1 tells the state and
    event 2 does not, and 0 leaves several states, 10210 has

        segments   M1 | s M2 M3 | s M4                  where each s is a selector
        pieces     M1 | (s M2 M3) (s M4) | s (M5 1)
    """
    cut, restart = _restarts(builder, operators)
    final = np.diff(unit, append=-1) != 0
    ends = np.flatnonzero(cut | sighted | final)
    opening = np.append(True, final[ends[:-1]])

    # A later segment starts from the selector that stands in for the previous segment's last operator.
    begins = np.append(0, np.where(opening[1:], ends[:-1] + 1, ends[:-1]))
    lengths = ends - begins + 1
    factors = operators[expand(begins, lengths)[1]]
    starts = offsets(lengths)[:-1]
    factors[starts[~opening]] = restart[begins[~opening]]
    segments = builder.chain(factors, starts, lengths)

    # After a unit's last segment come a selector, if it ended in a cut, and the tail.
    closing, cut = final[ends], cut[ends]
    counts = np.select([closing & cut, closing], [3, 2], 1)
    place = offsets(counts)
    factors = np.repeat(restart[ends], counts)
    factors[place[:-1]] = segments
    factors[place[1:][closing] - 1] = tails
    is_start = np.zeros(len(factors) + 1, bool)
    is_start[place[:-1][opening]] = True
    is_start[place[:-1][cut] + 1] = True
    starts = np.flatnonzero(is_start[:-1])
    return np.repeat(unit[ends], counts)[starts], builder.chain(factors, starts, np.diff(starts, append=len(factors)))
