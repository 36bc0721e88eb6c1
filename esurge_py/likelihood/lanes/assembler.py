"""Writing routines for the machine in `loops.py`: registers, sums of products, and the order in which to run them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import offsets
from esurge_py.likelihood.compiling import Compressed
from esurge_py.likelihood.lanes import loops

T = TypeVar("T")


@dataclass(eq=False)
class Routine:
    """It is `shared` until it reads something of the animal's own."""

    instructions: list[tuple[int, int, int, int]] = field(default_factory=list)
    needs: dict["Routine", None] = field(default_factory=dict)
    inputs: set[int] = field(default_factory=set)
    shared: bool = True


class Value(NamedTuple):
    """A register, with the routine that sets it or the input that it is. `is_data` if no beta moves it."""

    register: int
    is_data: bool = False
    routine: Routine | None = None
    input: int | None = None


class Assembler:
    """Instructions go into the routine that is being written.

    Attributes:
        registers: How many are in use.
        constants: (inputs,). The part of each input that no beta moves.
    """

    def __init__(self) -> None:
        self.registers = loops.ROOT + 1
        self.constants: list[float] = []
        self._input_registers: list[int] = []
        self._known: dict[Hashable, Any] = {}
        self._finished: list[Routine] = []
        self._routine, self._frame, self._used = Routine(), None, 0
        self._frames: dict[Hashable, list[int]] = {}
        self.one, self.zero = self.constant(1.0), self.constant(0.0)

    def reserve(self, count: int) -> int:
        """The first of so many new registers."""
        self.registers += count
        return self.registers - count

    def input(self, constant: float, is_data: bool = False) -> Value:
        self.constants.append(constant)
        self._input_registers.append(self.reserve(1))
        return Value(self._input_registers[-1], is_data, input=len(self.constants) - 1)

    def constant(self, number: float) -> Value:
        return self.once(("constant", number), lambda: self.input(number, is_data=True))

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def routine(self, key: Hashable, write: Callable[[], T], frame: Hashable = None) -> tuple[Routine, T]:
        """Written once for each key. Those of one `frame` share their registers, so a route may hold only one."""

        def make() -> tuple[Routine, T]:
            outer = self._routine, self._frame, self._used
            self._routine, self._frame, self._used = Routine(shared=frame is None), frame, 0  # type: ignore[assignment]
            written = self._routine, write()
            self._finished.append(self._routine)
            self._routine, self._frame, self._used = outer
            return written

        return self.once(key, make)

    def _fresh(self) -> int:
        if self._frame is None:
            return self.reserve(1)
        frame, self._used = self._frames.setdefault(self._frame, []), self._used + 1
        if len(frame) < self._used:
            frame.append(self.reserve(1))
        return frame[self._used - 1]

    def emit(self, code: int, out: int, a: int, b: int, reads: Iterable[Value] = ()) -> None:
        routine = self._routine
        routine.instructions.append((code, out, a, b))
        for value in reads:
            if value.routine not in (None, routine):
                routine.needs[value.routine] = None
                routine.shared &= value.routine.shared
            if value.input is not None and not value.is_data:
                routine.inputs.add(value.input)

    def data(self, code: int, a: int, b: int = 0) -> Value:
        """Something of the animal's own."""
        self._routine.shared = False
        self.emit(code, out := self._fresh(), a, b)
        return Value(out, True, self._routine)

    def function(self, code: int, argument: Value) -> Value:
        self.emit(code, out := self._fresh(), argument.register, 0, [argument])
        return Value(out, False, self._routine)

    def larger(self, a: Value, b: Value) -> Value:
        """It counts as data, so the result must not depend on it."""
        self.emit(loops.LARGER, out := self._fresh(), a.register, b.register, (a, b))
        return Value(out, True, self._routine)

    def sum_of_products(self, pairs: Sequence[tuple[Value, Value]], into: int | None = None) -> Value:
        """Where the sum is one value times 1, and has no place to go `into`, that value itself."""
        pairs = [pair for pair in pairs if self.zero not in pair]
        if into is None and not pairs:
            return self.zero
        if into is None and len(pairs) == 1 and self.one in pairs[0]:
            a, b = pairs[0]
            return b if a == self.one else a
        out = self._fresh() if into is None else into
        for number, pair in enumerate(pairs or [(self.zero, self.zero)]):
            a, b = sorted(pair, key=lambda value: (value.is_data, value.input is None))
            if a.is_data:
                # The adjoint that it gets must not land in a register that another routine uses for something else.
                a = self._as_variable(a)
            sets, adds = (loops.SCALED, loops.ADD_SCALED) if b.is_data else (loops.PRODUCT, loops.ADD_PRODUCT)
            self.emit(adds if number else sets, out, a.register, b.register, (a, b))
        return Value(out, False, self._routine)

    def _as_variable(self, value: Value) -> Value:
        if value.input is not None:
            return value
        self.emit(loops.SCALED, out := self._fresh(), self.one.register, value.register, [value])
        return Value(out, False, self._routine)

    def sum(self, values: Iterable[Value]) -> Value:
        return self.sum_of_products([(value, self.one) for value in values])

    def difference(self, a: Value, b: Value) -> Value:
        return self.sum_of_products([(a, self.one), (b, self.constant(-1.0))])

    def product(self, a: Value, b: Value) -> Value:
        return self.sum_of_products([(a, b)])

    def finish(self, routes: Sequence[Sequence[Routine]], slopes: sparse.csr_array) -> loops.Program:
        """Each route runs these routines in turn, after whatever they need. `slopes` is (inputs, free betas)."""
        # A routine is finished after those that it needs, so this order suits the shared ones.
        routines = sorted(self._finished, key=lambda routine: not routine.shared)
        starts = offsets(np.array([len(routine.instructions) for routine in routines])).tolist()
        span = {routine: (starts[k], starts[k + 1]) for k, routine in enumerate(routines)}
        spans: list[tuple[int, int]] = []
        bounds, inputs = [], []
        for route in routes:
            stops: dict[Routine, None] = {}
            for routine in route:
                _visit(routine, stops)
            shared = _joined(sorted(span[routine] for routine in stops if routine.shared))
            own = _joined(span[routine] for routine in stops if not routine.shared)
            bounds.append((len(spans), len(spans) + len(shared), len(spans) + len(shared) + len(own)))
            spans += shared + own
            inputs.append(sorted({one for routine in stops for one in routine.inputs}))
        return loops.Program(
            instructions=np.array([one for routine in routines for one in routine.instructions], np.uint32),
            shared=starts[sum(routine.shared for routine in routines)],
            spans=np.array(spans, np.uint32),
            routes=np.array(bounds, np.int64),
            route_inputs=np.array([one for own in inputs for one in own], np.uint32),
            input_starts=offsets(np.array([len(own) for own in inputs])),
            registers=np.array(self._input_registers, np.uint32),
            by_input=Compressed.of(slopes),
            by_beta=Compressed.of(slopes.tocsc()),
        )


def _visit(routine: Routine, stops: dict[Routine, None]) -> None:
    if routine not in stops:
        for needed in routine.needs:
            _visit(needed, stops)
        stops[routine] = None


def _joined(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Spans that follow one another become one."""
    result: list[tuple[int, int]] = []
    for first, end in spans:
        if result and result[-1][1] == first:
            first = result.pop()[0]
        result.append((first, end))
    return result
