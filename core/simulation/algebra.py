"""Weighted least squares on a sparse basis B, with different weights W in every lane.

B′WB = L D L′ is kept in `factors` as a packed lower triangle: L below the diagonal, 1/D on it.
"""

import numpy as np

from .basis import Basis
from .compiling import inner
from .lanes import Lanes, Rows, every

# The diagonal is raised by this share. That keeps the matrix positive definite despite rounding,
# and holds back a direction that the data no longer inform, as under separation.
RIDGE = 1e-14


@inner
def _eliminate(factors: Rows, x: Rows, row: int, length: int) -> None:
    """Multiply so many entries of `x`, from `row` on, by L⁻¹."""
    # Three entries at a time, so that the processor has independent sums to overlap.
    first = length % 3
    if first == 2:
        x[row + 1] -= x[row] * factors[1]
    for k in range(first, length, 3):
        top = k * (k + 1) // 2
        middle, bottom = top + k + 1, top + 2 * k + 3
        a, b, c = x[row + k], x[row + k + 1], x[row + k + 2]
        for m in range(k):
            known = x[row + m]
            a -= known * factors[top + m]
            b -= known * factors[middle + m]
            c -= known * factors[bottom + m]
        b -= a * factors[middle + k]
        c -= a * factors[bottom + k] + b * factors[bottom + k + 1]
        x[row + k], x[row + k + 1], x[row + k + 2] = a, b, c


@inner
def factorise(basis: Basis, weights: Rows, factors: Rows) -> Lanes:
    """Fill `factors`. Returns the least ratio of a pivot to its diagonal entry."""
    least = every(1.0)
    row = 0
    for j in range(len(basis.free)):
        row += j
        for k in range(j + 1):
            factors[row + k] = 0.0
        if not basis.free[j]:
            continue
        for entry in range(basis.column_starts[j], basis.column_starts[j + 1]):
            point, own = basis.column_rows[entry], basis.column_entries[entry]
            weight = weights[point] * basis.row_values[own]
            factors[row + j] += weight * basis.row_values[own]
            for other in range(basis.row_starts[point], own):
                factors[row + basis.row_columns[other]] += weight * basis.row_values[other]
        _eliminate(factors, factors, row, j)
        diagonal = pivot = factors[row + j]
        above = 0
        for k in range(j):
            above += k
            scaled = factors[row + k] * factors[above + k]
            pivot -= scaled * factors[row + k]
            factors[row + k] = scaled
        least = min(least, pivot / (diagonal + 1e-280))
        factors[row + j] = 1 / (max(pivot, 0.0) + RIDGE * diagonal + 1e-280)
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
    _eliminate(factors, spare, 0, columns)
    row = 0
    for j in range(columns):
        row += j
        scaled = spare[j] * factors[row + j]
        size += scaled * spare[j]
        spare[j] = scaled
    for j in range(columns - 1, 0, -1):
        solved = spare[j]
        for k in range(j):
            spare[k] -= factors[row + k] * solved
        row -= j
    spread(basis, spare, step)
    return size


@inner
def leverages(basis: Basis, weights: Rows, factors: Rows, spare: Rows, out: Rows) -> None:
    """Set `out` to the hat matrix's diagonal. This turns `factors` into the inverse of B′WB."""
    columns = len(basis.free)
    for j in range(columns - 2, -1, -1):
        for k in range(j + 1, columns):
            spare[k] = factors[k * (k + 1) // 2 + j]
            factors[k * (k + 1) // 2 + j] = 0.0
        for k in range(j + 1, columns):
            row = k * (k + 1) // 2
            total = factors[row + k] * spare[k]
            for m in range(j + 1, k):
                total += factors[row + m] * spare[m]
                factors[m * (m + 1) // 2 + j] -= factors[row + m] * spare[k]
            factors[row + j] -= total
        for k in range(j + 1, columns):
            factors[j * (j + 3) // 2] -= factors[k * (k + 1) // 2 + j] * spare[k]
    for point in range(len(basis.row_starts) - 1):
        total = every(0.0)
        for entry in range(basis.row_starts[point], basis.row_starts[point + 1]):
            j = basis.row_columns[entry]
            row = j * (j + 1) // 2
            partial = factors[row + j] * (0.5 * basis.row_values[entry])
            for other in range(basis.row_starts[point], entry):
                partial += factors[row + basis.row_columns[other]] * basis.row_values[other]
            total += partial * basis.row_values[entry]
        out[point] = min(max(2 * total * weights[point], 0.0), 1.0)
