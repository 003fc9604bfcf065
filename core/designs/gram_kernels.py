"""Compiled sums and inverses of information matrices, which unlike BLAS round alike everywhere."""

import math

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.jit import compiled


@compiled
def accumulate(information: Floats, matrix: Floats, counts: Ints) -> None:
    """Add the rows' information to the lower triangle."""
    for row in range(len(matrix)):
        for i in range(len(information)):
            if matrix[row, i] != 0:
                _add(information[i], counts[row] * matrix[row, i], matrix[row], i + 1)


@compiled
def invert(information: Floats, inverse: Floats) -> float:
    """Invert from the lower triangle by sweeping. Returns log det, or −∞ if it is singular."""
    size = len(information)
    for i in range(size):
        for j in range(i + 1):
            inverse[i, j] = information[i, j]
    line = np.empty(size)
    log_det = 0.0
    for k in range(size):
        pivot = inverse[k, k]
        if not pivot > 1e-13 * information[k, k]:
            return -np.inf
        log_det += math.log(pivot)
        for i in range(size):
            line[i] = inverse[max(i, k), min(i, k)]
        for i in range(size):
            _add(inverse[i], -line[i] / pivot, line, i + 1)
        for i in range(size):
            inverse[max(i, k), min(i, k)] = line[i] / pivot
        inverse[k, k] = -1 / pivot
    for i in range(size):
        for j in range(i + 1):
            inverse[j, i] = inverse[i, j] = -inverse[i, j]
    return log_det


@compiled(inline="always")
def _add(total: Floats, scale: float, values: Floats, size: int) -> None:
    for i in range(size):
        total[i] += scale * values[i]
