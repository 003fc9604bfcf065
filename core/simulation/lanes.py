"""Teaches Numba a number that holds one value for each of `WIDTH` replicates.

Kernels read as if they fitted one data set, and every operation is a SIMD instruction on many.
`Lanes` takes arithmetic, `abs`, `min` and `max`, mixed freely with plain numbers. Comparing gives a
`Mask`, for `where` and `some`. `Rows` points into an array whose last axis has length `WIDTH`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .layout import WIDTH

# For annotations. These exist only in compiled code.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = types.Integer


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    pass


class RowsType(types.Type):
    pass


LANES, MASK, ROWS = LanesType("Lanes"), MaskType("Mask"), RowsType("Rows")

for _kind, _stored in (
    (LanesType, _DOUBLES),
    (MaskType, ir.VectorType(ir.IntType(1), WIDTH)),
    (RowsType, _DOUBLES.as_pointer()),
):
    register_model(_kind)(
        lambda manager, kind, stored=_stored: models.PrimitiveModel(manager, kind, stored)
    )


def _operand(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """An index at full width, a plain number copied to every lane, or anything else as it is."""
    if wanted is _INDEX:
        return context.cast(builder, value, kind, types.intp)
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, result: Any, operands: list[Any], emit: Callable[..., Any]) -> Any:
    """Make `function` work on each tuple of types in `operands`. `emit` writes its instructions."""

    def match(*given: Any) -> Any:
        return result if any(all(map(isinstance, given, wanted)) for wanted in operands) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, operands[0], strict=True)
        return emit(builder, *(_operand(context, builder, *each) for each in given))

    typers = [lambda a: match(a), lambda a, b: match(a, b), lambda a, b, c: match(a, b, c)]
    type_callable(function)(lambda context: typers[len(operands[0]) - 1])
    for wanted in operands:
        lower_builtin(function, *wanted)(lower)
    return function


def _builtin(result: Any, *operands: Any) -> Callable[[Any], Any]:
    """Make a function for compiled code, from one that writes its instructions."""
    return lambda emit: _define(emit, result, [operands], emit)


def _fused(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _compare(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choose(sign: str) -> Callable[..., Any]:
    """As Python's `min` and `max`: a NaN in the first place stays."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _on_bits(name: str, constant: int) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        bits = getattr(builder, name)(builder.bitcast(value, _INTEGERS), _INTEGERS(constant))
        return builder.bitcast(bits, _DOUBLES)

    return emit


_MIXED = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
for _plain, _in_place, _name in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    _define(_plain, LANES, _MIXED, _fused(_name))
    _define(_in_place, LANES, _MIXED, _fused(_name))
_define(operator.lt, MASK, _MIXED, _compare("<"))
_define(operator.le, MASK, _MIXED, _compare("<="))
_define(operator.gt, MASK, _MIXED, _compare(">"))
_define(operator.ge, MASK, _MIXED, _compare(">="))
_define(min, LANES, _MIXED, _choose("<"))
_define(max, LANES, _MIXED, _choose(">"))
_define(abs, LANES, [(LanesType,)], _on_bits("and_", 2**63 - 1))
_define(operator.neg, LANES, [(LanesType,)], lambda builder, a: builder.fneg(a))
_define(operator.and_, MASK, [(MaskType, MaskType)], lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, MASK, [(MaskType, MaskType)], lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, MASK, [(MaskType,)], lambda builder, a: builder.not_(a))
_define(operator.add, ROWS, [(RowsType, _INDEX)], lambda builder, first, i: builder.gep(first, [i]))
_define(
    operator.getitem,
    LANES,
    [(RowsType, _INDEX)],
    lambda builder, first, i: builder.load(builder.gep(first, [i]), align=8),
)
_define(
    operator.setitem,
    types.none,
    [(RowsType, _INDEX, LanesType), (RowsType, _INDEX, types.Number)],
    lambda builder, first, i, value: builder.store(value, builder.gep(first, [i]), align=8),
)


@_builtin(LANES, types.Type)
def every(builder: Any, value: Any) -> Any:
    """The same number in every lane."""
    return value


@_builtin(LANES, MaskType, types.Type, types.Type)
def where(builder: Any, mask: Any, yes: Any, no: Any) -> Any:
    return builder.select(mask, yes, no)


@_builtin(types.boolean, MaskType)
def some(builder: Any, mask: Any) -> Any:
    """Whether the mask holds in any lane."""
    word = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, word), word(0))


@_builtin(LANES, LanesType)
def to_exponent(builder: Any, value: Any) -> Any:
    """The number whose exponent field is the lowest bits of `value`."""
    return _on_bits("shl", 52)(builder, value)


@_builtin(LANES, LanesType)
def from_exponent(builder: Any, value: Any) -> Any:
    """2⁵² plus the exponent field of a positive `value`."""
    return _on_bits("or_", 0x433 << 52)(builder, _on_bits("lshr", 52)(builder, value))


def _rows_at(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
    array = context.make_array(kind)(context, builder, value)
    offset = builder.mul(index, builder.extract_value(array.strides, 0))
    return cgutils.pointer_add(builder, array.data, offset, _DOUBLES.as_pointer())


@intrinsic
def rows(context: Any, array: Any, index: Any) -> Any:
    """The rows of `array[index]`, for a C-ordered array of doubles. Nothing checks bounds."""
    if array.layout != "C" or array.dtype != types.float64:
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _rows_at(context, builder, array, *values)

    return ROWS(array, types.intp), lower


@intrinsic(prefer_literal=True)
def slots(context: Any, scratch: Any, count: Any) -> Any:
    """The `rows` at each index below `count`, which must be a constant."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        indices = map(cgutils.intp_t, range(count.literal_value))
        parts = [_rows_at(context, builder, scratch, values[0], index) for index in indices]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(ROWS, count.literal_value)(scratch, count), lower
