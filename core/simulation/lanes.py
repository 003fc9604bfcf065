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
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .layout import WIDTH

# For annotations. These exist only in compiled code.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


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


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number copied to every lane. Anything else as it is."""
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(function: Any, result: Any, operands: list[Any], emit: Callable[..., Any]) -> None:
    """Make `function` work on each tuple of types in `operands`. `emit` writes its instructions."""

    def match(*given: Any) -> Any:
        for wanted in operands:
            if len(wanted) == len(given) and all(map(isinstance, given, wanted)):
                return result
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    typers = {1: lambda a: match(a), 2: lambda a, b: match(a, b)}
    type_callable(function)(lambda context: typers[len(operands[0])])
    for wanted in operands:
        lower_builtin(function, *wanted)(lower)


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


def _intrinsic(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    return result(*operands), lower


@intrinsic
def every(context: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _intrinsic(LANES, (value,), lambda builder, value: value)


@intrinsic
def where(context: Any, mask: Any, yes: Any, no: Any) -> Any:
    return _intrinsic(LANES, (mask, yes, no), lambda builder, *values: builder.select(*values))


@intrinsic
def some(context: Any, mask: Any) -> Any:
    """Whether the mask holds in any lane."""

    def emit(builder: Any, mask: Any) -> Any:
        word = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(mask, word), word(0))

    return _intrinsic(types.boolean, (mask,), emit)


@intrinsic
def to_exponent(context: Any, value: Any) -> Any:
    """The number whose exponent field is the lowest bits of `value`."""
    return _intrinsic(LANES, (value,), _on_bits("shl", 52))


@intrinsic
def from_exponent(context: Any, value: Any) -> Any:
    """2⁵² plus the exponent field of a positive `value`."""

    def emit(builder: Any, value: Any) -> Any:
        return _on_bits("or_", 0x433 << 52)(builder, _on_bits("lshr", 52)(builder, value))

    return _intrinsic(LANES, (value,), emit)


@intrinsic
def rows(context: Any, array: Any, first: Any) -> Any:
    """The rows of a C-ordered array of doubles, from row `first` on. Nothing checks bounds."""
    if array.layout != "C" or array.dtype != types.float64:
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [values[1]])

    return ROWS(array, types.intp), lower


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(values[0], [index])


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    return lambda source, index: LANES if source == ROWS else None


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_row(context, builder, signature, values), align=8)


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    return lambda target, index, value: types.none if target == ROWS else None


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _widened(context, builder, values[2], signature.args[2])
    builder.store(value, _row(context, builder, signature, values), align=8)
    return context.get_dummy_value()
