"""A type for Numba that holds `WIDTH` floats and acts on them all at once. LLVM leaves the plain loops scalar.

Numba's cache watches only `loops.py`, so change that file too if you change this one.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

WIDTH = 32
# e^x is 0 from well above this.
_LEAST_EXPONENT = -750.0

_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _BIAS = 52, 1023
# Adding this rounds to a whole number, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, 0, -1))
_ATANH_SERIES = tuple(2 / power for power in range(21, 0, -2))


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_vector = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _spread(builder: Any, value: Any) -> Any:
    """A vector as it is, and a float in every lane."""
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(ir.Constant(_FLOATS, None), value, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _lanewise(emit: Callable[..., Any], result: Any = _vector) -> Any:
    """An intrinsic of two vectors or floats. `emit` writes its instructions."""

    def typed(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *(_spread(builder, argument) for argument in arguments))

        return result(*(kind if kind == _vector else types.float64 for kind in (a, b))), generate

    return intrinsic(typed)


def _overload(operation: Any, instruction: str) -> None:
    apply = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if _vector in (a, b) else None)


for _operation, _instruction in {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    _overload(_operation, _instruction)


def _reduced(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.{name}.v{WIDTH}f64")
    return builder.call(function, arguments, fastmath=("reassoc",))


def _whole(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _power_of_two(builder: Any, rounded: Any, _: Any) -> Any:
    bits = builder.add(builder.bitcast(rounded, _INTEGERS), _whole(_BIAS))
    return builder.bitcast(builder.shl(bits, _whole(_MANTISSA_BITS)), _FLOATS)


def _biased_exponent(builder: Any, value: Any, _: Any) -> Any:
    bits = builder.lshr(builder.bitcast(value, _INTEGERS), _whole(_MANTISSA_BITS))
    return builder.sitofp(builder.trunc(bits, ir.VectorType(ir.IntType(32), WIDTH)), _FLOATS)


def _test(relation: str) -> Any:
    one, zero = (ir.Constant(_FLOATS, [value] * WIDTH) for value in (1.0, 0.0))
    return _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), one, zero))


larger = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# 1 where it holds, and 0 elsewhere.
equal, above = _test("=="), _test(">")
_first = _lanewise(lambda builder, a, _: a)
_sum = _lanewise(lambda builder, a, _: _reduced(builder, "fadd", ir.Constant(ir.DoubleType(), 0), a), types.float64)
_two_to, _exponent = _lanewise(_power_of_two), _lanewise(_biased_exponent)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, ir.VectorType(data.type.pointee, WIDTH).as_pointer()), [row])


def _load(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.load(_address(context, builder, array, *arguments), align=array.dtype.bitwidth // 8)
        return lanes if lanes.type == _FLOATS else builder.sitofp(lanes, _FLOATS)

    return _vector(array, types.int64), generate


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(_spread(builder, arguments[2]), _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, value if value == _vector else types.float64), generate


# A row of a contiguous array whose last axis is the lanes. The other axes count as one.
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
_inline: Any = register_jitable(inline="always")


@_inline
def add(array: Any, row: int, value: Any) -> None:
    store(array, row, load(array, row) + value)


@_inline
def filled(value: float) -> Any:
    return _first(value, 0.0)


@_inline
def total(vector: Any) -> float:
    return _sum(vector, 0.0)


@_inline
def two_to(power: Any) -> Any:
    """For whole powers up to 1023. It is 0 below -1022."""
    return _two_to(larger(power, -1023.0) + _ROUNDER, 0.0)


@_inline
def exponent(value: Any) -> Any:
    """The whole k with 2^k <= value < 2^(k + 1); or -1023 for 0."""
    return _exponent(value, 0.0) - 1023.0


@register_jitable
def exponential_parts(x: Any) -> Any:
    """2^k and e^r - 1, where x = k ln 2 + r. So e^x is their product plus the first. For x below 709."""
    x = larger(x, _LEAST_EXPONENT)
    k = (x * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    r, series = (x - k * _LN2_HIGH) - k * _LN2_LOW, filled(0.0)
    for coefficient in _EXP_SERIES:
        series = (series + coefficient) * r
    return two_to(k), series


@register_jitable
def log1p(u: Any) -> Any:
    """For u >= 0. With 1 + u = 2^k m, ln m is 2 atanh((m - 1) / (m + 1)); the last term is what rounding took of u."""
    whole = u + 1.0
    k = exponent(whole * math.sqrt(2))
    m = whole * two_to(0.0 - k)
    s, series = (m - 1.0) / (m + 1.0), filled(0.0)
    for coefficient in _ATANH_SERIES:
        series = series * (s * s) + coefficient
    return k * _LN2_HIGH + (series * s + (k * _LN2_LOW + (u - (whole - 1.0)) / whole))
