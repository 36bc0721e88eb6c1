"""The machine that runs a program, which Numba compiles. Each register holds `WIDTH` animals.

An instruction is (code, out, a, b). The four sweeps are those of `likelihood/kernel.py`, with f' and f'' for a
function f of one register:

    forward    v[o] = f(v[a])
    backward   u[a] += u[o] f'
    tangents   v'[o] = v'[a] f'
    pulls      u'[a] += u'[o] f' + u[o] v'[a] f''

Going backward, the instruction that first set a register clears its adjoint, so that the next batch starts clean.
"""

from typing import NamedTuple

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.likelihood.compiling import Compressed, compiled
from esurge_py.likelihood.lanes.vectors import (
    above,
    add,
    equal,
    exponent,
    exponential_parts,
    filled,
    larger,
    load,
    log1p,
    store,
    total,
    two_to,
)

# v[o] = v[a] v[b], and v[o] += v[a] v[b]. Under the SCALED ones, v[b] is data, which has no derivatives.
PRODUCT, ADD_PRODUCT, SCALED, ADD_SCALED = range(4)
# Functions of v[a]: 1 / (1 + v), 1 / v, e^v, 1 - e^v and ln(1 + v).
SHARE, RECIPROCAL, EXP, ONE_LESS_EXP, LOG1P = range(4, 9)
# Data. At occasion a: whether the event is b; or is b or a '.'; or is no '.'. Then multiplier a, at this node.
EVENT, EVENT_OR_GAP, OBSERVED, MULTIPLIER = range(9, 13)
# Data too: the larger of v[a] and v[b], for a shift that cancels.
LARGER = 13
# Only where a history would underflow: multiply a registers from o on by a power of two, which goes into v[b].
RESCALE = 14
# Then too: multiply v[o] by 0, which goes into v[b], if occasion a precedes the last sighting. This is for a state that
# can never be seen again, such as dead, which would come to nothing but meanwhile set the scale.
DROP = 15

VALUES, GRADIENT, SCORES, HESSIAN = range(4)
ROOT = 0
_RESCALE_BELOW = 1e-140
# A node whose share is below this for every animal of a batch adds nothing to a derivative.
_NEGLIGIBLE = 1e-17
_IMPOSSIBLE = -1e15


class Program(NamedTuple):
    """A routine is a run of `instructions`, and a route is the routines that one kind of history needs, in order.

    Attributes:
        instructions: (instructions, 4). The first `shared` of them do not depend on the animal.
        spans: (stops, 2). The first and end instruction of each stop of each route. The shared ones come first.
        routes: (routes, 3). Its first stop, its first that is not shared, and its end.
        route_inputs, input_starts: For each route, end to end: the inputs that it reads.
        registers: (inputs,). Where each input goes.
        by_input, by_beta: The inputs' derivatives in the betas, by rows and by columns.
    """

    instructions: Array
    shared: int
    spans: Array
    routes: Array
    route_inputs: Array
    input_starts: Array
    registers: Array
    by_input: Compressed
    by_beta: Compressed


class Batches(NamedTuple):
    """Animals that take the same route, `WIDTH` at a time.

    Attributes:
        events: (batches, occasions + 1, WIDTH). The last row is the occasion of the last sighting.
        multipliers: (batches, multipliers, WIDTH).
        route: (batches,).
    """

    events: Array
    multipliers: Array
    route: Array


@compiled
def _forward(instructions: Array, spans: Array, v: Array, batches: Batches, batch: int, node: Array, rescale: bool):  # type: ignore[no-untyped-def]
    """Gives the power of two that rescaling took out. `node` is (multipliers,): the random effects' part of each."""
    events, multipliers, taken = batches.events, batches.multipliers, filled(0.0)
    first_event, first_multiplier = batch * events.shape[1], batch * multipliers.shape[1]
    for stop in range(len(spans)):
        for k in range(spans[stop, 0], spans[stop, 1]):
            code, o, a, b = instructions[k, 0], instructions[k, 1], instructions[k, 2], instructions[k, 3]
            if code in (PRODUCT, SCALED):
                store(v, o, load(v, a) * load(v, b))
            elif code in (ADD_PRODUCT, ADD_SCALED):
                add(v, o, load(v, a) * load(v, b))
            elif code == EVENT_OR_GAP:
                event = load(events, first_event + a)
                store(v, o, equal(event, b) + above(0.0, event))
            elif code == SHARE:
                store(v, o, 1.0 / (load(v, a) + 1.0))
            elif code == RESCALE:
                if rescale:
                    largest = filled(1e-300)
                    for state in range(o, o + a):
                        largest = larger(largest, load(v, state))
                    taken = taken + exponent(largest)
                    store(v, b, two_to(0.0 - exponent(largest)))
                    for state in range(o, o + a):
                        store(v, state, load(v, state) * load(v, b))
            elif code == DROP:
                if rescale:
                    store(v, b, above(a + 1.0, load(events, first_event + events.shape[1] - 1)))
                    store(v, o, load(v, o) * load(v, b))
            elif code == MULTIPLIER:
                store(v, o, load(multipliers, first_multiplier + a) * node[a])
            elif code in (EXP, ONE_LESS_EXP):
                scale, series = exponential_parts(load(v, a))
                store(v, o, scale * series + scale if code == EXP else (1.0 - scale) - scale * series)
            elif code == LOG1P:
                store(v, o, log1p(load(v, a)))
            elif code == RECIPROCAL:
                store(v, o, 1.0 / load(v, a))
            elif code == LARGER:
                store(v, o, larger(load(v, a), load(v, b)))
            elif code == EVENT:
                store(v, o, equal(load(events, first_event + a), b))
            else:
                store(v, o, above(load(events, first_event + a), -1.0))
    return taken


@compiled
def _times_slope(code: int, amount, argument, result):  # type: ignore[no-untyped-def]
    """`amount` times f'. It is multiplied by one factor at a time, since their product may underflow."""
    if code in (SHARE, RECIPROCAL):
        return (0.0 - amount * result) * result
    if code == EXP:
        return amount * result
    if code == ONE_LESS_EXP:
        return amount * (result - 1.0)
    return amount / (argument + 1.0)


@compiled
def _times_bend(code: int, amount, argument, result):  # type: ignore[no-untyped-def]
    """`amount` times f'' / f'."""
    if code in (SHARE, RECIPROCAL):
        return amount * result * -2.0
    return amount / (-1.0 - argument) if code == LOG1P else amount


@compiled
def _backward(instructions: Array, spans: Array, v: Array, u: Array, rescale: bool, clear: bool) -> None:
    for stop in range(len(spans) - 1, -1, -1):
        for k in range(np.int64(spans[stop, 1]) - 1, np.int64(spans[stop, 0]) - 1, -1):
            code, o, a, b = instructions[k, 0], instructions[k, 1], instructions[k, 2], instructions[k, 3]
            if code <= LOG1P:
                pull = load(u, o)
                if code <= ADD_SCALED:
                    add(u, a, pull * load(v, b))
                    if code <= ADD_PRODUCT:
                        add(u, b, pull * load(v, a))
                else:
                    add(u, a, _times_slope(code, pull, load(v, a), load(v, o)))
                if clear and code not in (ADD_PRODUCT, ADD_SCALED):
                    store(u, o, 0.0)
            elif code >= RESCALE and rescale:
                for state in range(o, o + (a if code == RESCALE else 1)):
                    store(u, state, load(u, state) * load(v, b))


@compiled
def _clear(instructions: Array, spans: Array, u: Array) -> None:
    for stop in range(len(spans)):
        for k in range(spans[stop, 0], spans[stop, 1]):
            store(u, instructions[k, 1], 0.0)


@compiled
def _tangents(instructions: Array, spans: Array, v: Array, t: Array, rescale: bool) -> None:
    for stop in range(len(spans)):
        for k in range(spans[stop, 0], spans[stop, 1]):
            code, o, a, b = instructions[k, 0], instructions[k, 1], instructions[k, 2], instructions[k, 3]
            if code <= ADD_SCALED:
                tangent = load(t, a) * load(v, b)
                if code <= ADD_PRODUCT:
                    tangent = tangent + load(v, a) * load(t, b)
                store(t, o, tangent if code in (PRODUCT, SCALED) else tangent + load(t, o))
            elif code <= LOG1P:
                store(t, o, _times_slope(code, load(t, a), load(v, a), load(v, o)))
            elif code >= RESCALE and rescale:
                for state in range(o, o + (a if code == RESCALE else 1)):
                    store(t, state, load(t, state) * load(v, b))


@compiled
def _pulls(instructions: Array, spans: Array, v: Array, u: Array, t: Array, w: Array, rescale: bool) -> None:
    for stop in range(len(spans) - 1, -1, -1):
        for k in range(np.int64(spans[stop, 1]) - 1, np.int64(spans[stop, 0]) - 1, -1):
            code, o, a, b = instructions[k, 0], instructions[k, 1], instructions[k, 2], instructions[k, 3]
            if code <= LOG1P:
                pull = load(w, o)
                if code <= ADD_PRODUCT:
                    add(w, a, pull * load(v, b) + load(u, o) * load(t, b))
                    add(w, b, pull * load(v, a) + load(u, o) * load(t, a))
                elif code <= ADD_SCALED:
                    add(w, a, pull * load(v, b))
                else:
                    bent = _times_bend(code, load(t, a), load(v, a), load(v, o)) * load(u, o)
                    add(w, a, _times_slope(code, pull + bent, load(v, a), load(v, o)))
                if code not in (ADD_PRODUCT, ADD_SCALED):
                    store(w, o, 0.0)
            elif code >= RESCALE and rescale:
                for state in range(o, o + (a if code == RESCALE else 1)):
                    store(w, state, load(w, state) * load(v, b))


@compiled
def _add_hessian(program: Program, spans: Array, inputs: Array, file: Array, rescale: bool, result: Array) -> None:
    """Of the root, along each beta that this route depends on. It leaves the adjoints clear."""
    v, u, t, w, registers = file[0], file[1], file[2], file[3], program.registers
    by_input, by_beta = program.by_input, program.by_beta
    _backward(program.instructions, spans, v, u, rescale, False)
    needed = np.zeros(result.shape[1], np.bool_)
    first = result.shape[1] - len(result)
    for one in inputs:
        for k in range(by_input.starts[one], by_input.starts[one + 1]):
            needed[by_input.places[k]] = True
    for beta in range(first, len(needed)):
        if not needed[beta]:
            continue
        for k in range(by_beta.starts[beta], by_beta.starts[beta + 1]):
            store(t, registers[by_beta.places[k]], by_beta.values[k])
        _tangents(program.instructions, spans, v, t, rescale)
        _pulls(program.instructions, spans, v, u, t, w, rescale)
        for one in inputs:
            pull = total(load(w, registers[one]))
            store(w, registers[one], 0.0)
            for k in range(by_input.starts[one], by_input.starts[one + 1]):
                result[beta - first, by_input.places[k]] += pull * by_input.values[k]
        for k in range(by_beta.starts[beta], by_beta.starts[beta + 1]):
            store(t, registers[by_beta.places[k]], 0.0)
    _clear(program.instructions, spans, u)


@compiled
def run(
    mode: int,
    program: Program,
    batches: Batches,
    values: Array,
    nodes: Array,
    node_weights: Array,
    weights: Array,
    file: Array,
    sums: Array,
    powers: Array,
    result: Array,
) -> None:
    """Each animal's probability P, the weighted sum of its roots over the nodes; and what `mode` asks for.

    Args:
        values: (inputs,).
        nodes: (nodes, multipliers).
        weights, sums, powers: (batches, WIDTH). P is sums * 2^powers. With several nodes, any mode but VALUES needs
            those two filled in already.
        file: (2 or, for HESSIAN, 4; registers, WIDTH), all 0. The values, adjoints, tangents and pulls.
        result: All 0. For GRADIENT, (1, inputs): that of sum(weights ln P). For SCORES, (batches * betas, WIDTH):
            those of weights ln P. For HESSIAN, (the last so many betas, betas): sum(weights P'' / P).
    """
    instructions, registers, v, u = program.instructions, program.registers, file[0], file[1]
    everything_shared = np.array([[0, program.shared]], np.uint32)
    for one in range(len(values)):
        store(v, registers[one], values[one])
    _forward(instructions, everything_shared, v, batches, 0, nodes[0], False)
    for batch in range(len(batches.route)):
        route = batches.route[batch]
        first, own, end = program.routes[route, 0], program.routes[route, 1], program.routes[route, 2]
        inputs = program.route_inputs[program.input_starts[route] : program.input_starts[route + 1]]
        spans = program.spans[own:end]
        for node in range(len(nodes)):
            power = _forward(instructions, spans, v, batches, batch, nodes[node], False)
            rescale = total(above(_RESCALE_BELOW, load(v, ROOT))) > 0
            if rescale:
                power = _forward(instructions, spans, v, batches, batch, nodes[node], True)
                power = power + equal(load(v, ROOT), 0.0) * _IMPOSSIBLE
            if mode == VALUES or len(nodes) == 1:
                before = load(powers, batch) if node else power
                highest, earlier = larger(before, power), load(sums, batch) if node else filled(0.0)
                added = load(v, ROOT) * node_weights[node] * two_to(power - highest)
                store(sums, batch, earlier * two_to(before - highest) + added)
                store(powers, batch, highest)
            if mode == VALUES:
                continue
            seed = two_to(power - load(powers, batch)) * node_weights[node] / larger(load(sums, batch), 1e-300)
            if total(above(seed * load(v, ROOT), _NEGLIGIBLE)) == 0:
                continue
            store(u, ROOT, seed * load(weights, batch) * above(load(v, ROOT), 0.0))
            if mode == HESSIAN:
                _add_hessian(program, program.spans[first:end], inputs, file, rescale, result)
            else:
                _backward(instructions, spans, v, u, rescale, True)
        if mode == SCORES:
            _backward(instructions, program.spans[first:own], v, u, False, True)
            by_input, first_row = program.by_input, batch * (len(program.by_beta.starts) - 1)
            for one in inputs:
                for k in range(by_input.starts[one], by_input.starts[one + 1]):
                    add(result, first_row + by_input.places[k], load(u, registers[one]) * by_input.values[k])
                store(u, registers[one], 0.0)
    if mode == GRADIENT:
        _backward(instructions, everything_shared, v, u, False, True)
        for one in range(len(values)):
            result[0, one] = total(load(u, registers[one]))
