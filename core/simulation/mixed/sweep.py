"""Inverts many small symmetric matrices, any of which may not be positive definite."""

import math

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.jit import compiled


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and log determinants. One that is not positive definite gets zeros and NaN."""
    inverses, logs = np.array(matrices, order="C"), np.zeros(len(matrices))
    if inverses.size:
        _sweep(inverses, logs, np.empty(inverses.shape[1]))
    return inverses, logs


@compiled
def _sweep(matrices: Floats, logs: Floats, spare: Floats) -> None:
    size = len(spare)
    for index in range(len(matrices)):
        matrix = matrices[index]
        for k in range(size):
            pivot = matrix[k, k]
            if not pivot > 0:
                logs[index] = math.nan
                matrix[:] = 0.0
                break
            logs[index] += math.log(pivot)
            matrix[k, k] = 1.0
            for j in range(size):
                spare[j] = matrix[k, j] / pivot
            for i in range(size):
                share = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(size):
                    matrix[i, j] -= share * spare[j]
            for j in range(size):
                matrix[k, j] = spare[j]
