"""Picks linearly independent rows of a matrix."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.progress import checkpoint

NEGLIGIBLE = 1e-10  # a row's distance from the span, relative to its length


def independent_rows(
    matrix: Floats, known: Floats | None = None, seed: int = 0
) -> tuple[Ints, Floats]:
    """Rows that extend the orthonormal rows `known`, farthest first, and the extended basis.

    This is pivoted Gram–Schmidt. Seeded priorities settle ties, so that rounding in BLAS, which
    can vary with its threads, does not.
    """
    columns = matrix.shape[1]
    rank = 0 if known is None else len(known)
    basis = np.zeros((columns, columns))
    if known is not None:
        basis[:rank] = known
    priority = np.random.default_rng(seed).uniform(0.5, 1.0, len(matrix))
    residuals = matrix / np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-6)
    chosen = []
    while len(matrix) and rank < columns:
        checkpoint()
        residuals -= (residuals @ basis[:rank].T) @ basis[:rank]
        distances = np.einsum("ij,ij->i", residuals, residuals)
        if not distances.max() > NEGLIGIBLE**2:
            break
        # Subtracting squares loses small distances, so they are then computed afresh.
        trusted = max(1e-8 * distances.max(), NEGLIGIBLE**2)
        while rank < columns and distances.max() > trusted:
            checkpoint()
            row = int(np.argmax(distances * priority))
            direction = residuals[row]
            for _ in range(2):
                direction = direction - (basis[:rank] @ direction) @ basis[:rank]
            basis[rank] = direction / np.linalg.norm(direction)
            distances -= (residuals @ basis[rank]) ** 2
            chosen.append(row)
            rank += 1
    return np.array(chosen, dtype=np.int64), basis[:rank]
