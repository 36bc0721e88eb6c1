"""The routines that carry a batch of animals from one occasion to the next.

The forward vector of occasion t is alpha_t = (alpha_{t-1} T_{t-1}) * (B_t m_t), where m_t has a 1 for the animal's own
event, or for every event at a '.'. So animals with different events run the same instructions. After its end, a history
is all '.', which changes no total unless a step `leaks`. For being seen at all, one more entry of alpha collects those
who are found.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design.first_encounters import anywhere, states_yet_seen
from esurge_py.design.model import NO_CELL, Design, StepDesign
from esurge_py.design.roles import matrix_in_gap
from esurge_py.design.schedule import ANY_STATE
from esurge_py.likelihood.lanes import loops
from esurge_py.likelihood.lanes.assembler import Assembler, Routine, Value
from esurge_py.likelihood.lanes.row_writer import Matrix, RowWriter

# By state or event, without the zeros.
Vector = dict[int, Value]


@dataclass(frozen=True, kw_only=True)
class Course:
    """What the animals of one batch have in common. See `Schedule`."""

    group: int
    start: int
    age_origin: int
    state: int
    any_sighting: int
    end: int


def leaks(steps: Sequence[StepDesign]) -> bool:
    """Whether a row is all '-', and so does not sum to 1."""
    return any((step.rows == NO_CELL).all(axis=1).any() for step in steps)


class RouteWriter:
    """With `recaptures`, an event that follows a capture in its session has a code of its own: E more than usual."""

    def __init__(self, design: Design, assembler: Assembler, rows: RowWriter, has_gaps: bool, recaptures: bool) -> None:
        self._design, self._write, self._rows = design, assembler, rows
        self._has_gaps, self._recaptures = has_gaps, recaptures
        self._states, self._yet_seen = _reachable(design), states_yet_seen(design)
        self._steps = {kind: design.of(kind) for kind in ("initial", "transition", "event")}
        self._events_leak = leaks(self._steps["event"])

    def route(self, course: Course) -> list[Routine]:
        """One routine for each occasion, and a last one that puts the probability in `ROOT`."""
        times, found = np.arange(course.start, course.end + 1), bool(course.any_sighting)
        ages, group = np.maximum(times - course.age_origin, 0), np.full(len(times), course.group)
        moves = self._matrices("initial", times[:1], 0 * ages[:1], group[:1])
        moves += self._matrices("transition", times[:-1], ages[:-1], group[:-1])
        event_ages = [0 * ages] if self._design.spec.arrangement.sessions else [ages]
        if self._recaptures:
            event_ages.append(np.minimum(times, 1))
        events = zip(*(self._matrices("event", times, age, group) for age in event_ages), strict=True)
        route = []
        for time, move, event in zip(times.tolist(), moves, events, strict=True):
            key = (time, course.state if time == course.start else None, move, event, found)
            route.append(self._write.routine(key, partial(self._occasion, *key), frame=time)[0])
        root, _ = self._write.routine(("root", course.end, found), partial(self._root, course.end, found), "root")
        return [*route, root]

    def _matrices(self, kind: str, time: Array, age: Array, group: Array) -> list[tuple[int, ...]]:
        """For each of these slots, the distinct matrix of each step."""
        slot = self._steps[kind][0].cells.slot(time, age, group)
        return list(zip(*(step.slot_matrix[slot].tolist() for step in self._steps[kind]), strict=True))

    def _first_register(self, time: int) -> int:
        """Of the forward vector: its states, then 'found', then the factors that rescale and drop them."""
        return self._write.once(("forward", time), lambda: self._write.reserve(len(self._states) + 3))

    def _forward(self, time: int) -> tuple[Vector, Value]:
        first = self._first_register(time)
        return {state: Value(first + k) for k, state in enumerate(self._states)}, Value(first + len(self._states))

    def _root(self, time: int, is_found: bool) -> None:
        alpha, found = self._forward(time)
        parts = [found] if is_found else alpha.values()
        self._write.sum_of_products([(part, self._write.one) for part in parts], loops.ROOT)

    def _occasion(
        self, time: int, opening: int | None, move: tuple[int, ...], events: Sequence[tuple[int, ...]], is_found: bool
    ) -> None:
        """Write alpha_t = (alpha_{t-1} T) * (B m), and with `is_found`, found_t = found_{t-1} + alpha_{t-1} T B seen.

        Args:
            opening: The state in which the course starts now, which may be `ANY_STATE`; None at a later occasion.
            move: The distinct matrix of each transition step, or at the start of each initial one.
            events: The same for the event steps: one tuple, or with `recaptures` two. Each adds its B m to `chances`.
        """
        write, codes = self._write, self._design.patterns.events
        if opening is None:
            alpha, found = self._forward(time - 1)
            alpha = self._moved(alpha, time, move)
        else:
            alpha, found = {opening: write.one}, write.zero
            if opening == ANY_STATE:
                alpha = reduce(self._times, self._factors("initial", move, 1.0, (0,)), {0: write.one})
        starts, chances = tuple(sorted(alpha)), []
        if self._events_leak:
            chances.append(dict.fromkeys(starts, self._gap(time)))
        for again, event in enumerate(events):
            factors = self._factors("event", event, 1.0, starts)
            code = loops.EVENT if again or self._events_leak else loops.EVENT_OR_GAP
            masks = {e: write.data(code, time, e + again * codes) for e in sorted({e for _, e in factors[-1]})}
            chances.append(reduce(self._onto, reversed(factors), masks))
        first = self._first_register(time)
        found_at, scale_at, drop_at = (first + len(self._states) + k for k in range(3))
        for k, state in enumerate(self._states):
            pairs = [(alpha[state], b[state]) for b in chances if state in alpha and state in b]
            write.sum_of_products(pairs, first + k)
        if is_found:
            sighted = dict.fromkeys(range(1, codes), write.data(loops.OBSERVED, time))
            seen = reduce(self._onto, reversed(self._factors("event", events[0], 1.0, starts)), sighted)
            write.sum_of_products([(found, write.one), *((alpha[s], b) for s, b in seen.items())], found_at)
        for k in np.flatnonzero(~self._yet_seen[self._states]).tolist():
            write.emit(loops.DROP, first + k, time, drop_at)
        write.emit(loops.RESCALE, first, len(self._states) + 1 if is_found else len(self._states), scale_at)

    def _gap(self, time: int) -> Value:
        """1 at a '.', since no event has this code."""
        return self._write.data(loops.EVENT_OR_GAP, time, 2 * self._design.patterns.events)

    def _moved(self, alpha: Vector, time: int, move: tuple[int, ...]) -> Vector:
        """alpha T. Where a step acts otherwise before a '.', it is observed * its matrix + gap * `matrix_in_gap`."""
        write, design = self._write, self._design
        length = design.spec.intervals[time - 1] if design.survival_position is not None else 1.0
        in_gaps = [matrix_in_gap(design, step) if self._has_gaps else None for step in self._steps["transition"]]
        if all(matrix is None for matrix in in_gaps):
            return reduce(self._times, self._factors("transition", move, length, tuple(alpha)), alpha)
        observed, gap = write.data(loops.OBSERVED, time), self._gap(time)
        for step, number, misses in zip(self._steps["transition"], move, in_gaps, strict=True):
            matrix = self._rows.matrix(step, number, length if design.is_timed(step) else 1.0, tuple(alpha))
            if misses is not None:
                missed = [(i, j) for i, j in np.argwhere(misses).tolist() if i in alpha]
                matrix = {
                    cell: write.sum_of_products(
                        [(matrix.get(cell, write.zero), observed), (write.one if cell in missed else write.zero, gap)]
                    )
                    for cell in dict.fromkeys([*matrix, *missed])
                }
            alpha = self._times(alpha, matrix)
        return alpha

    def _factors(self, kind: str, numbers: tuple[int, ...], length: float, starts: tuple[int, ...]) -> list[Matrix]:
        """A kind's steps, from these rows. Neighbours that all animals share are multiplied once, if that is less."""

        def make() -> list[Matrix]:
            factors: list[Matrix] = []
            rows: Sequence[int] = starts
            for step, number in zip(self._steps[kind], numbers, strict=True):
                matrix = self._rows.matrix(step, number, length if self._design.is_timed(step) else 1.0, rows)
                rows = sorted({to for _, to in matrix})
                if factors and _is_shared(factors[-1]) and _is_shared(matrix):
                    paths = _paths(factors[-1], matrix)
                    if len(paths) <= len(factors[-1]) + len(matrix):
                        key = ("product", *((cell, *pairs) for cell, pairs in paths.items()))
                        factors.pop()
                        matrix = self._write.routine(key, partial(self._summed, paths))[1]
                factors.append(matrix)
            return factors

        return self._write.once((kind, numbers, length, starts), make)

    def _summed(self, paths: dict[tuple[int, int], list[tuple[Value, Value]]]) -> Matrix:
        return {cell: self._write.sum_of_products(pairs) for cell, pairs in paths.items()}

    def _times(self, row: Vector, matrix: Matrix) -> Vector:
        return {j: value for (_, j), value in self._summed(_paths({(0, i): v for i, v in row.items()}, matrix)).items()}

    def _onto(self, column: Vector, matrix: Matrix) -> Vector:
        """The matrix times a column."""
        product = self._summed(_paths(matrix, {(j, 0): v for j, v in column.items()}))
        return {i: value for (i, _), value in product.items()}


def _paths(left: Matrix, right: Matrix) -> dict[tuple[int, int], list[tuple[Value, Value]]]:
    """The terms of each entry of the product."""
    by_row: dict[int, list[tuple[int, Value]]] = {}
    for (k, j), value in right.items():
        by_row.setdefault(k, []).append((j, value))
    paths: dict[tuple[int, int], list[tuple[Value, Value]]] = {}
    for (i, k), a in left.items():
        for j, b in by_row.get(k, ()):
            paths.setdefault((i, j), []).append((a, b))
    return paths


def _is_shared(matrix: Matrix) -> bool:
    return all(value.routine is None or value.routine.shared for value in matrix.values())


def _reachable(design: Design) -> list[int]:
    """The states that any animal can be in."""
    states, moves = np.append(anywhere(design, "initial")[0], False), anywhere(design, "transition")
    if design.spec.condition.from_first_session:
        states[: design.patterns.events - 1] = True
    while (wider := states | states @ moves).sum() > states.sum():
        states = wider
    return np.flatnonzero(states).tolist()
