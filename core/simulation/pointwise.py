"""The likelihood at each design point: the only code compiled per family and link.

The fitting code reaches it by its address, and so is itself compiled once for all of them.
"""

import threading
import types as python_types
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from ..statistics.families import GlmFamily, divergence
from ..statistics.links import Link
from . import elementary  # noqa: F401 (registers the math functions)
from .compiling import callback
from .lanes import ROWS, Rows, every

# What is worked out at a point, each in a run of rows of its own. The loss is half the deviance,
# and the score and curvature are its negative first and its second derivative in η.
LOSS, SCORE, CURVATURE = 0, 1, 2
# Only on request: the expected curvature, the mean, and one over the variance of the average.
INFORMATION, MEAN, PRECISION = 3, 4, 5
# Likewise, for Firth's penalty: d log(information)/dη, and about −½ of its derivative.
TILT, STIFFNESS = 6, 7
QUANTITIES = 8
# The `detail` that asks only for the score and curvature. 0 adds the loss, and 1 the rest.
NO_LOSS = -1

_SIGNATURE = types.void(types.intp, ROWS, ROWS, ROWS, ROWS, ROWS, types.intp)
_inlined = register_jitable(forceinline=True, _nrt=False)
_inlined(divergence)
_lock = threading.Lock()
# Each compiled copy of `_template` sees its own link's `curve` and family's `unit` here.
curve: Any = None
unit: Any = None


def _template(
    points: int, eta: Rows, observed: Rows, prior: Rows, excess: Rows, out: Rows, detail: int
) -> None:
    for i in range(points):
        mean, rest, slope, bend = curve(eta[i])
        loss, gap, variance, variance_slope = unit(observed[i], mean, rest, excess[0])
        inverse = 1 / every(variance)
        gain = slope * inverse
        information = gain * slope
        gain_slope = bend * inverse - gain * gain * variance_slope
        out[SCORE * points + i] = prior[i] * gain * gap
        out[CURVATURE * points + i] = prior[i] * max(information - gap * gain_slope, 0.0)
        if detail != NO_LOSS:
            out[LOSS * points + i] = prior[i] * loss
        if detail > 0:
            out[INFORMATION * points + i] = prior[i] * information
            out[MEAN * points + i] = mean
            out[PRECISION * points + i] = prior[i] * inverse
            out[TILT * points + i] = 2 * bend / every(slope) - gain * variance_slope
            out[STIFFNESS * points + i] = information - 0.5 * (rest - mean) * gain_slope


@cache
def _registered(function: Any) -> Any:
    return _inlined(function)


@cache
def _compile(kind: type[GlmFamily], link: Link) -> Any:
    names = {**globals(), "curve": _registered(link.curve), "unit": _registered(kind.unit)}
    function = python_types.FunctionType(_template.__code__, names)
    function.__qualname__ = f"{kind.name}_{link.name}"
    return callback(function, _SIGNATURE)


def address_for(family: GlmFamily) -> int:
    """Where this process keeps the family's compiled likelihood."""
    with _lock:
        return _compile(type(family), family.link).address


@intrinsic
def call(context: Any, address: Any, arguments: Any) -> Any:
    """Run the likelihood at `address` on a tuple of `_template`'s arguments."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(
            context.get_value_type(types.void), [value.type for value in given]
        ).as_pointer()
        return builder.call(builder.inttoptr(values[0], kind), given)

    return types.void(types.intp, types.Tuple(_SIGNATURE.args)), lower
