"""A model as the kernels take it: a sparse basis for its span, and a place to start.

Every test statistic depends on the spans of the two models alone, so any basis will do.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..runtime.arrays import Bools, Floats

Indices = NDArray[np.uint32]

# Past this many entries, the reduced models share the full model's matrix to save memory.
_LARGEST_ANCHORED = 50_000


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


def sparse(matrix: Floats) -> Basis:
    def starts(owners: Any, count: int) -> Indices:
        return np.searchsorted(owners, np.arange(count + 1)).astype(np.uint32)

    rows, columns = np.nonzero(matrix)
    order = np.argsort(columns.astype(np.uint16), kind="stable")
    return Basis(
        starts(rows, matrix.shape[0]),
        columns.astype(np.uint32),
        matrix[rows, columns],
        starts(columns[order], matrix.shape[1]),
        rows[order].astype(np.uint32),
        order.astype(np.uint32),
        np.ones(matrix.shape[1], dtype=bool),
    )


def _anchored(matrix: Floats, weights: Floats) -> Floats:
    """The basis whose coefficients are η at a set of anchor points, the weightiest available.

    The anchors' rows have one entry each, which makes a nearly saturated model cheap. And a point
    of little weight is not lost in the rounding of the heavy ones.
    """
    scale = np.exp2(np.round(np.log2(weights / weights.max()) / 2).clip(-36))
    order = linalg.lu(matrix * scale[:, None], p_indices=True, check_finite=False)[0]
    anchors = np.flatnonzero(order < matrix.shape[1])
    basis = np.linalg.solve(matrix[anchors].T, matrix.T).T
    whole = np.rint(basis)
    return np.where(np.abs(basis - whole) < 1e-12, whole, basis)


def _effort(matrix: Floats) -> int:
    return int(np.square(np.count_nonzero(matrix, axis=1)).sum())


def bases_for(matrix: Floats, weights: Floats, models: list[Bools]) -> list[Basis]:
    """A basis for each set of kept columns. `weights` is the information at the true means."""
    if matrix.size > _LARGEST_ANCHORED:
        shared = sparse(matrix)
        return [shared._replace(free=kept) for kept in models]
    uneven = weights.max() > 1e3 * weights.min()
    bases = []
    for kept in models:
        plain = matrix[:, kept]
        anchored = _anchored(plain, weights)
        bases.append(sparse(anchored if uneven or _effort(anchored) < _effort(plain) else plain))
    return bases


def projections(matrix: Floats, weights: Floats, eta: Floats, models: list[Bools]) -> list[Floats]:
    """Roughly the weighted least-squares fit of each model to `eta`, and exactly in its span."""
    weighted = matrix.T * (weights / weights.max()).clip(1e-6)
    gram, moments = weighted @ matrix, weighted @ eta
    gram[np.diag_indices_from(gram)] *= 1 + 1e-12
    fits = []
    for kept in models:
        coefficients = np.zeros(len(kept))
        coefficients[kept] = np.linalg.solve(gram[np.ix_(kept, kept)], moments[kept])
        fits.append(matrix @ coefficients)
    return fits
