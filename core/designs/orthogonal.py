"""Orthogonal two-level designs. They are D-optimal, and a search seldom finds the large ones."""

import math
from collections.abc import Iterator

import numpy as np

from ..runtime.arrays import Floats
from ..statistics.model import Model
from .design import Design
from .fractions import MAX_BASE, at_levels, fraction_by_runs

MAX_HADAMARD = 200
# Copies of a smaller array would keep all its aliasing, where new runs would remove it.
_LEAST_REPLICATED = 64


def orthogonal_design(model: Model, runs: int) -> Design | None:
    """A replicated fraction or Plackett–Burman design with M = runs × I, if one is known.

    The model must have no squares and no disallowed points.
    """
    if max(model.levels) > 2:
        return None
    for signs in _arrays(model, runs):
        points = at_levels(model, signs)
        matrix = model.matrix(points)
        if np.array_equal(matrix.T @ matrix, len(points) * np.eye(model.columns)):
            return Design.once(points).repeated(runs // len(points))
    return None


def _arrays(model: Model, runs: int) -> Iterator[Floats]:
    factors = len(model.levels)
    fewest = max(model.columns, factors + 1)
    regular = math.gcd(runs, 2 ** min(factors, MAX_BASE))
    for order in sorted({regular, *range(4, MAX_HADAMARD + 1, 4)}, reverse=True):
        if runs % order or order < max(fewest, min(runs, _LEAST_REPLICATED)):
            continue
        if order == regular:
            yield fraction_by_runs(factors, regular).points()
        elif (matrix := _hadamard(order)) is not None:
            yield matrix[:, 1 : factors + 1] * matrix[:, :1]


def _hadamard(order: int) -> Floats | None:
    """Paley's two constructions over the primes, and doubling."""
    double = np.array([[1.0, 1.0], [1.0, -1.0]])
    if order % 4:
        return None
    if _is_prime(order - 1):
        return _conference(order - 1) + np.eye(order)
    if order % 8 == 4 and _is_prime(order // 2 - 1):
        diagonal = np.kron(np.eye(order // 2), np.array([[1.0, -1.0], [-1.0, -1.0]]))
        return np.kron(_conference(order // 2 - 1), double) + diagonal
    half = _hadamard(order // 2)
    return None if half is None else np.kron(half, double)


def _conference(prime: int) -> Floats:
    residues = np.arange(prime)
    character = np.where(np.isin(residues, residues**2 % prime), 1.0, -1.0)
    character[0] = 0
    matrix = np.zeros((prime + 1, prime + 1))
    matrix[0, 1:], matrix[1:, 0] = 1, character[-1]
    matrix[1:, 1:] = character[residues[:, None] - residues]
    return matrix


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % divisor for divisor in range(2, math.isqrt(number) + 1))
