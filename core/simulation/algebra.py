"""Weighted least squares on a sparse basis B, with different weights W in every lane.

B′WB = L D L′ is kept in `factors` as a packed lower triangle: L below the diagonal, 1/D on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.arrays import Bools, Floats
from .compiling import inner
from .lanes import Lanes, Rows, every

# The diagonal is raised by this share. That keeps the matrix positive definite despite rounding,
# and holds back a direction that the data no longer inform, as under separation.
RIDGE = 1e-14
# Unsigned, so that Numba does not test for counting from the end.
Indices = NDArray[np.uint32]


class Basis(NamedTuple):
    """The nonzero entries, by row and again by column. Only the `free` columns are in the model."""

    row_starts: Indices
    row_columns: Indices
    row_values: Floats
    column_starts: Indices
    column_rows: Indices
    # Where each of a column's entries lies in `row_values`.
    column_entries: Indices
    free: Bools


@inner
def copy(source: Rows, target: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def add(scale: Lanes, source: Rows, target: Rows, count: int) -> None:
    for i in range(count):
        target[i] += scale * source[i]


@inner
def dot(first: Rows, second: Rows, count: int) -> Lanes:
    # Here and below, several sums are kept at once, so that the processor can overlap them.
    even, odd = every(0.0), every(0.0)
    for i in range(0, count - 1, 2):
        even += first[i] * second[i]
        odd += first[i + 1] * second[i + 1]
    if count % 2:
        even += first[count - 1] * second[count - 1]
    return even + odd


@inner
def multiply(matrix: Floats, x: Rows, out: Rows) -> None:
    """Set `out` to `matrix` times `x`."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a = b = c = d = every(0.0)
        for k in range(matrix.shape[1]):
            a += x[k] * matrix[first, k]
            b += x[k] * matrix[second, k]
            c += x[k] * matrix[third, k]
            d += x[k] * matrix[fourth, k]
        out[first], out[second], out[third], out[fourth] = a, b, c, d


@inner
def _eliminate(factors: Rows, x: Rows, length: int) -> None:
    """Multiply so many entries of `x` by L⁻¹."""
    first = length % 3
    if first == 2:
        x[1] -= x[0] * factors[1]
    for k in range(first, length, 3):
        top = factors + k * (k + 1) // 2
        middle, bottom = top + (k + 1), top + (2 * k + 3)
        a, b, c = x[k], x[k + 1], x[k + 2]
        for m in range(k):
            a -= x[m] * top[m]
            b -= x[m] * middle[m]
            c -= x[m] * bottom[m]
        b -= a * middle[k]
        c -= a * bottom[k] + b * bottom[k + 1]
        x[k], x[k + 1], x[k + 2] = a, b, c


@inner
def factorise(basis: Basis, weights: Rows, factors: Rows) -> Lanes:
    """Fill `factors`. Returns the least ratio of a pivot to its diagonal entry."""
    least = every(1.0)
    for j in range(len(basis.free)):
        row = factors + j * (j + 1) // 2
        for k in range(j + 1):
            row[k] = 0.0
        if not basis.free[j]:
            continue
        for entry in range(basis.column_starts[j], basis.column_starts[j + 1]):
            point, own = basis.column_rows[entry], basis.column_entries[entry]
            weight = weights[point] * basis.row_values[own]
            row[j] += weight * basis.row_values[own]
            for other in range(basis.row_starts[point], own):
                row[basis.row_columns[other]] += weight * basis.row_values[other]
        _eliminate(factors, row, j)
        diagonal = pivot = row[j]
        for k in range(j):
            scaled = row[k] * factors[k * (k + 3) // 2]
            pivot -= scaled * row[k]
            row[k] = scaled
        least = min(least, pivot / (diagonal + 1e-280))
        row[j] = 1 / (max(pivot, 0.0) + RIDGE * diagonal + 1e-280)
    return least


@inner
def gather(basis: Basis, pull: Rows, out: Rows) -> None:
    """Set `out` to B′ `pull`."""
    points, values, entries = basis.column_rows, basis.row_values, basis.column_entries
    for j in range(len(basis.free)):
        first, stop = basis.column_starts[j], basis.column_starts[j + 1]
        even, odd = every(0.0), every(0.0)
        for pair in range((stop - first) // 2):
            entry, other = np.uint64(first + 2 * pair), np.uint64(first + 2 * pair + 1)
            even += pull[points[entry]] * values[entries[entry]]
            odd += pull[points[other]] * values[entries[other]]
        if (stop - first) % 2:
            even += pull[points[stop - 1]] * values[entries[stop - 1]]
        out[j] = even + odd


@inner
def spread(basis: Basis, coefficients: Rows, out: Rows) -> None:
    """Set `out` to B `coefficients`."""
    for point in range(len(basis.row_starts) - 1):
        total = every(0.0)
        for entry in range(basis.row_starts[point], basis.row_starts[point + 1]):
            total += coefficients[basis.row_columns[entry]] * basis.row_values[entry]
        out[point] = total


@inner
def project(basis: Basis, factors: Rows, pull: Rows, spare: Rows, step: Rows) -> Lanes:
    """Set `step` to B (B′WB)⁻¹ B′ `pull`. Returns `pull`′ `step`."""
    columns = len(basis.free)
    size = every(0.0)
    gather(basis, pull, spare)
    _eliminate(factors, spare, columns)
    for j in range(columns):
        scaled = spare[j] * factors[j * (j + 3) // 2]
        size += scaled * spare[j]
        spare[j] = scaled
    for j in range(columns - 1, 0, -1):
        add(-spare[j], factors + j * (j + 1) // 2, spare, j)
    spread(basis, spare, step)
    return size


@inner
def leverages(basis: Basis, weights: Rows, factors: Rows, spare: Rows, out: Rows) -> None:
    """Set `out` to the hat matrix's diagonal. This turns `factors` into the inverse of B′WB."""
    columns = len(basis.free)
    for j in range(columns - 2, -1, -1):
        for k in range(j + 1, columns):
            row = factors + k * (k + 1) // 2
            own = spare[k] = row[j]
            total = row[k] * own
            for m in range(j + 1, k):
                total += row[m] * spare[m]
                out[m] += row[m] * own
            out[k] = total
        for k in range(j + 1, columns):
            factors[k * (k + 1) // 2 + j] = -out[k]
            factors[j * (j + 3) // 2] += out[k] * spare[k]
    for point in range(len(basis.row_starts) - 1):
        total = every(0.0)
        for entry in range(basis.row_starts[point], basis.row_starts[point + 1]):
            j = basis.row_columns[entry]
            row = factors + j * (j + 1) // 2
            partial = row[j] * (0.5 * basis.row_values[entry])
            for other in range(basis.row_starts[point], entry):
                partial += row[basis.row_columns[other]] * basis.row_values[other]
            total += partial * basis.row_values[entry]
        out[point] = min(max(2 * total * weights[point], 0.0), 1.0)
