"""Which columns of a model matrix a design can tell apart."""

from contextlib import suppress

import numpy as np
import scipy

from ..runtime.arrays import Bools, Floats, Ints

# A column is dependent when the earlier ones leave less than this share of its sum of squares.
_TOLERANCE = 1e-9


def independent_columns(gram: Floats) -> Ints:
    """Each column that the columns before it do not explain, given X′X."""
    floor = _TOLERANCE * np.maximum(np.diag(gram), _TOLERANCE * gram.max(initial=0))
    with suppress(np.linalg.LinAlgError):
        if np.all(np.diag(np.linalg.cholesky(gram)) ** 2 > floor):
            return np.arange(len(gram))
    factor = np.zeros_like(gram)
    kept: list[int] = []
    for column in range(len(gram)):
        done = factor[: len(kept)]
        residual = gram[column] - done[:, column] @ done
        if residual[column] > floor[column]:
            factor[len(kept)] = residual / np.sqrt(residual[column])
            kept.append(column)
    return np.array(kept, dtype=np.int64)


def rank_of(matrix: Floats) -> int:
    return len(independent_columns(matrix.T @ matrix))


def independent_rows(matrix: Floats, known: Floats) -> Ints:
    """The fewest rows that, with the rows `known`, span all of them."""
    basis = scipy.linalg.orth(known.T) if len(known) else known.T
    # Unequal lengths settle ties, so that BLAS's rounding, which varies with its threads, does not.
    scaled = matrix * np.random.default_rng(0).uniform(0.5, 1.0, (len(matrix), 1))
    triangle, order = scipy.linalg.qr(
        (scaled - scaled @ basis @ basis.T).T, mode="r", pivoting=True
    )
    rows: Ints = order[: np.sum(np.abs(np.diag(triangle)) > _TOLERANCE)].astype(np.int64)
    return rows


def dependencies(gram: Floats) -> Bools:
    """One row for each dependent column, marking it and the earlier ones that add up to it."""
    basis = independent_columns(gram)
    dependent = np.setdiff1d(np.arange(len(gram)), basis)
    marks = np.zeros((len(dependent), len(gram)), dtype=bool)
    marks[np.arange(len(dependent)), dependent] = True
    if len(dependent) and len(basis):
        weights = np.linalg.solve(gram[np.ix_(basis, basis)], gram[np.ix_(basis, dependent)])
        lengths = np.sqrt(np.diag(gram))
        share = np.abs(weights.T) * lengths[basis]
        marks[:, basis] = share > 1e-6 * np.maximum(lengths[dependent], 1e-6)[:, None]
    return marks
