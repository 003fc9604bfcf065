"""Compiled steps of the coordinate search, which never lists candidates.

A point is a row of indices into one table of every factor's settings. Changing one factor changes
few columns of the model matrix, and only those are visited.

Printed run sheets depend on how these sums round. Never reorder or fuse their operations.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..runtime.arrays import Floats, Ints
from ..runtime.jit import compiled

# Unsigned, so that Numba does not test for counting from the end.
Index = np.uint64
Indices = NDArray[Index]

WORST_RATIO = 0.05  # a move that shrinks the determinant more comes too near a singular design
BLOCK = 32  # rows of matrices are padded to a multiple of this
_inlined = compiled(cache=False, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class Tables(NamedTuple):
    """A model on a grid. Settings, codes and columns are numbered through all the factors."""

    first_setting: Indices  # by factor, with one more to end the last
    first_code: Indices  # likewise. A code is one of a factor's own columns; code 0 is always 1
    codes: Floats  # by setting, its factor's codes
    parts: Indices  # for each model column, the codes whose product it is, down the rows
    first_touched: Indices  # by factor, into `touched`
    touched: Indices  # the model columns that each factor enters
    first_corner: Indices  # by factor, into `corners`
    escapes: Indices  # by setting, a bit for each rule of which it fails a condition


class Work(NamedTuple):
    inverse: Floats  # M⁻¹
    # For each factor, the part of M⁻¹ in the columns that it enters: above the diagonal, padded.
    corners: Floats
    # The walking point's codes, its row x and M⁻¹x, and the same image of the point it replaces.
    coded: Floats
    row: Floats
    image: Floats
    old_image: Floats
    totals: Floats
    # A sparse vector: where its entries are, where their rows of a matrix begin, and their values.
    places: Indices
    offsets: Indices
    values: Floats
    walker: Indices
    escaped: Indices


@intrinsic
def _add_rows(
    context: Any, total: Any, at: Any, matrix: Any, offsets: Any, scales: Any, count: Any
) -> Any:
    """Add multiples of `count` rows, in turn, to `BLOCK` entries of `total` held in registers."""
    block = ir.VectorType(ir.DoubleType(), BLOCK)

    def lower(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        target, source, starts, factors = (
            context.make_array(signature.args[index])(context, builder, given[index]).data
            for index in (0, 2, 3, 4)
        )

        def block_at(data: Any) -> Any:
            return builder.bitcast(builder.gep(data, [given[1]]), block.as_pointer())

        running = cgutils.alloca_once_value(builder, builder.load(block_at(target), align=8))
        with cgutils.for_range(builder, given[5]) as loop:
            start, scale = (builder.load(builder.gep(a, [loop.index])) for a in (starts, factors))
            row = builder.load(block_at(builder.gep(source, [start])), align=8)
            first = builder.insert_element(block(ir.Undefined), scale, ir.IntType(32)(0))
            scale = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), BLOCK)(None))
            builder.store(builder.fadd(builder.load(running), builder.fmul(scale, row)), running)
        builder.store(builder.load(running), block_at(target), align=8)
        return context.get_dummy_value()

    return types.void(total, types.uint64, matrix, offsets, scales, types.uint64), lower


@_inlined
def _product(coded: Floats, parts: Indices, column: int) -> float:
    value = coded[parts[0, column]] * coded[parts[1, column]]
    for part in range(2, len(parts)):
        value *= coded[parts[part, column]]
    return value


@_inlined
def _set_codes(tables: Tables, work: Work, factor: int, setting: int) -> None:
    first = tables.first_code[factor]
    for code in range(first, tables.first_code[factor + 1]):
        work.coded[code] = tables.codes[setting, code - first]


@_inlined
def _load(tables: Tables, work: Work, image: Floats) -> tuple[float, float]:
    """Fill in the walker's codes, its row x and M⁻¹x. Returns x′M⁻¹x and x′ `old_image`."""
    for factor in range(len(work.walker)):
        _set_codes(tables, work, factor, work.walker[factor])
    count, width = np.uint64(0), np.uint64(len(image))
    for column in range(np.uint64(len(work.row))):
        value = work.row[column] = work.values[count] = _product(work.coded, tables.parts, column)
        work.places[count], work.offsets[count] = column, column * width
        count += np.uint64(value != 0)
    for column in range(width):
        image[column] = 0.0
    for at in range(0, len(image), BLOCK):
        _add_rows(image, at, work.inverse, work.offsets, work.values, count)
    variance = cross = 0.0
    for entry in range(count):
        variance += work.values[entry] * image[work.places[entry]]
        cross += work.values[entry] * work.old_image[work.places[entry]]
    return variance, cross


@_inlined
def _list_changes(tables: Tables, work: Work, factor: int, setting: int) -> Index:
    """List how the setting would change the row, by place among the factor's columns."""
    _set_codes(tables, work, factor, setting)
    first, count = tables.first_touched[factor], np.uint64(0)
    for place in range(tables.first_touched[factor + 1] - first):
        column = tables.touched[first + place]
        change = _product(work.coded, tables.parts, column) - work.row[column]
        work.places[count], work.values[count] = place, change
        count += np.uint64(change != 0)
    return count


@_inlined
def _after_changes(
    tables: Tables, work: Work, factor: int, count: Index, variance: float, cross: float
) -> tuple[float, float]:
    """What the listed changes would make of `_load`'s two results."""
    first, corner = tables.first_touched[factor], tables.first_corner[factor]
    width = _padded(tables.first_touched[factor + 1] - first)
    for entry in range(count):
        place, change = work.places[entry], work.values[entry]
        column = tables.touched[first + place]
        work.offsets[entry] = corner + place * width
        work.totals[place] = work.image[column] + 0.5 * change * work.inverse[column, column]
        cross += change * work.old_image[column]
    for at in range(0, np.int64(width), BLOCK):
        _add_rows(work.totals, at, work.corners, work.offsets, work.values, count)
    for entry in range(count):
        variance += 2 * work.values[entry] * work.totals[work.places[entry]]
    return variance, cross


@_inlined
def _padded(length: Index) -> Index:
    return (length + np.uint64(BLOCK - 1)) & ~np.uint64(BLOCK - 1)


@compiled(_nrt=False)
def copy_corners(tables: Tables, work: Work) -> None:
    """Call this after setting `work.inverse`."""
    for factor in range(len(work.walker)):
        first, corner = tables.first_touched[factor], tables.first_corner[factor]
        count = tables.first_touched[factor + 1] - first
        for later in range(count):
            column, target = tables.touched[first + later], corner + later
            for earlier in range(later):
                work.corners[target] = work.inverse[column, tables.touched[first + earlier]]
                target += _padded(count)


@_inlined
def _note_escapes(tables: Tables, work: Work, factor: int) -> None:
    """The rules that the walker escapes whatever this factor's setting."""
    for word in range(len(work.escaped)):
        work.escaped[word] = 0
        for other in range(len(work.walker)):
            if other != factor:
                work.escaped[word] |= tables.escapes[work.walker[other], word]


@_inlined
def _is_allowed(tables: Tables, work: Work, setting: int) -> bool:
    met = np.uint64(0)
    for word in range(len(work.escaped)):
        met |= ~(work.escaped[word] | tables.escapes[setting, word])
    return not met


@_inlined
def _step(tables: Tables, work: Work, factor: int, setting: int) -> None:
    count, first = _list_changes(tables, work, factor, setting), tables.first_touched[factor]
    for entry in range(count):
        column = tables.touched[first + work.places[entry]]
        work.row[column] += work.values[entry]
        work.offsets[entry] = column * np.uint64(len(work.image))
    for at in range(0, len(work.image), BLOCK):
        _add_rows(work.image, at, work.inverse, work.offsets, work.values, count)
    work.walker[factor] = setting


@_inlined
def _replace(
    tables: Tables, work: Work, runs: int, variance: float, cross: float, ratio: float
) -> None:
    """Update M⁻¹ for the walker's taking the old point's runs."""
    image, old_image, inverse = work.image, work.old_image, work.inverse
    add, remove = runs / (1 + runs * variance), runs * (1 + runs * variance) / ratio
    for column in range(len(inverse)):
        old_image[column] -= add * cross * image[column]
    for column in range(len(inverse)):
        added, removed = add * image[column], remove * old_image[column]
        for other in range(len(image)):
            inverse[column, other] += removed * old_image[other] - added * image[other]
    # The same arithmetic again is quicker than copying the corners out.
    adding, removing, corners = work.totals, work.values, work.corners
    for factor in range(len(work.walker)):
        first, corner = tables.first_touched[factor], tables.first_corner[factor]
        count = tables.first_touched[factor + 1] - first
        width = _padded(count)
        for place in range(width):
            adding[place] = removing[place] = 0.0
        for place in range(count):
            column = tables.touched[first + place]
            adding[place], removing[place] = add * image[column], remove * old_image[column]
        for place in range(count):
            column, row = tables.touched[first + place], corner + place * width
            new, old = image[column], old_image[column]
            adding[place] = removing[place] = 0.0
            for later in range(place & ~np.uint64(BLOCK - 1), width):
                corners[row + later] += removing[later] * old - adding[later] * new


@compiled(_nrt=False)
def sweep(
    tables: Tables, work: Work, points: Ints, counts: Ints, starts: Ints, hurdles: Floats
) -> tuple[int, float]:
    """Try to replace each point, walking from its start one factor at a time.

    A step is taken when it multiplies det M by more than `hurdles[point, factor]`. A walk from
    elsewhere is kept only if it ends higher. Returns the points moved and the change in log det.
    """
    walker, moves, height = work.walker, 0, 0.0
    for index in range(len(points)):
        runs, jumped, stepped = counts[index], False, False
        for factor in range(len(walker)):
            walker[factor] = points[index, factor]
            jumped |= starts[index, factor] != points[index, factor]
        own = variance = cross = _load(tables, work, work.old_image)[0]
        if jumped:
            for factor in range(len(walker)):
                walker[factor] = starts[index, factor]
            variance, cross = _load(tables, work, work.image)
        else:
            for column in range(len(work.image)):
                work.image[column] = work.old_image[column]
        ratio = (1 + runs * variance) * (1 - runs * own) + runs * runs * cross * cross

        for factor in range(len(walker)):
            current = best = walker[factor]
            best_ratio = max(ratio * hurdles[index, factor], 0.0 if jumped else WORST_RATIO)
            best_variance, best_cross = variance, cross
            _note_escapes(tables, work, factor)
            for setting in range(tables.first_setting[factor], tables.first_setting[factor + 1]):
                if setting == current or not _is_allowed(tables, work, setting):
                    continue
                count = _list_changes(tables, work, factor, setting)
                new_variance, new_cross = _after_changes(
                    tables, work, factor, count, variance, cross
                )
                new_ratio = (1 + runs * new_variance) * (1 - runs * own)
                new_ratio += runs * runs * new_cross * new_cross
                if count and new_ratio > best_ratio:
                    best, best_ratio = setting, new_ratio
                    best_variance, best_cross = new_variance, new_cross
            if best == current:
                _set_codes(tables, work, factor, current)
            else:
                _step(tables, work, factor, best)
                ratio, variance, cross, stepped = best_ratio, best_variance, best_cross, True

        if ratio > 1 + 1e-10 if jumped else stepped:
            _replace(tables, work, runs, variance, cross, ratio)
            for factor in range(len(walker)):
                points[index, factor] = walker[factor]
            moves += 1
            height += math.log(ratio)
    return moves, height
