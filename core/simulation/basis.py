"""A model as the kernels take it: a sparse basis for its span, and a place to start.

Every test statistic depends on the spans of the two models alone, so any basis will do.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..designs.estimability import independent_columns
from ..runtime.arrays import Bools, Floats, Ints
from .algebra import Basis, Indices

# Past this many entries in all, the reduced models share the full model's to save memory.
_MOST_COPIED = 2_000_000
# Below this many, finding a thin basis takes longer than it saves.
_LEAST_THINNED = 500
_MOST_INDICATORS = 64


def basis_of(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, ...]) -> Basis:
    """From its nonzero entries, in the order of their rows."""

    def starts(owners: Ints, count: int) -> Indices:
        return np.searchsorted(owners, np.arange(count + 1)).astype(np.uint32)

    order = np.argsort(columns.astype(np.min_scalar_type(shape[1])), kind="stable")
    return Basis(
        starts(rows, shape[0]),
        columns.astype(np.uint32),
        values,
        starts(columns[order], shape[1]),
        rows[order].astype(np.uint32),
        order.astype(np.uint32),
        np.ones(shape[1], dtype=bool),
    )


def sparse(matrix: Floats) -> Basis:
    rows, columns = np.divmod(np.flatnonzero(matrix != 0), matrix.shape[1])
    return basis_of(rows, columns, matrix[rows, columns], matrix.shape)


def _anchors(matrix: Floats, weights: Floats) -> Ints:
    """As many independent rows as there are columns, the weightiest available."""
    scale = np.exp2(np.round(np.log2(weights / weights.max()) / 2).clip(-36))
    order = scipy.linalg.lu(matrix * scale[:, None], p_indices=True, check_finite=False)[0]
    return np.flatnonzero(order < matrix.shape[1])


def _tidied(matrix: Any) -> Floats:
    whole = np.rint(matrix)
    return np.where(np.abs(matrix - whole) < 1e-12, whole, matrix)


def thinnest(matrix: Floats) -> Floats:
    """Columns of the same span with fewer nonzeros: indicators of levels and of pairs of levels."""
    # What is orthogonal to a random residual lies in the span.
    noise = np.random.default_rng(0).standard_normal(len(matrix))
    residual = noise - matrix @ np.linalg.solve(matrix.T @ matrix, noise @ matrix)
    ones = (matrix == 1).astype(float)
    ones = ones[:, np.abs(residual @ ones) < 1e-9][:, :_MOST_INDICATORS]
    first, second = np.nonzero(np.triu(np.abs((ones.T * residual) @ ones) < 1e-9))
    columns = np.vstack([ones.T[first] * ones.T[second], matrix.T])
    distinct = np.unique((columns @ noise).round(9), return_index=True)[1]
    sparsest = np.argsort(np.count_nonzero(columns, axis=1)[distinct], kind="stable")
    columns = columns[distinct[sparsest]]
    thin = columns[independent_columns(columns @ columns.T)].T
    return thin if thin.shape == matrix.shape else matrix


class Spans:
    """Bases for a model, and for it without some of its columns.

    `weights` is the information at the true means.
    """

    def __init__(self, matrix: Floats, weights: Floats, models: int) -> None:
        self._matrix, self._weights = matrix, weights
        self._can_copy = models * matrix.size <= _MOST_COPIED
        anchors, is_uneven = _anchors(matrix, weights), weights.max() > 1e3 * weights.min()
        is_small = matrix.size < _LEAST_THINNED or len(matrix) < 1.5 * matrix.shape[1]
        # Taking η at the anchors as the coefficients makes a nearly saturated model cheap. And a
        # point of little weight is not then lost in the rounding of the heavy ones.
        inverse = np.linalg.inv(matrix[anchors])
        is_anchored = self._can_copy and (is_small or is_uneven)
        self.dense = _tidied(matrix @ inverse) if is_anchored else thinnest(matrix)
        self.full = sparse(self.dense)
        # From the coefficients of `dense` to those of `matrix`.
        self.back = _tidied(inverse @ self.dense[anchors])

    def reduced(self, kept: Bools) -> Basis:
        constraints = self.back[~kept]
        free = np.count_nonzero(constraints, axis=0) == 0
        if free.sum() == kept.sum():
            return self.full._replace(free=free)
        if not self._can_copy:
            return self._plain._replace(free=kept)
        # The constraints fix the least informed coefficients, in terms of the rest.
        fixed = _anchors(constraints.T, 1 / (self._weights @ np.square(self.dense)))
        shares = _tidied(np.linalg.solve(constraints[:, fixed], constraints))
        return sparse(_tidied(np.delete(self.dense - self.dense[:, fixed] @ shares, fixed, axis=1)))

    @cached_property
    def _plain(self) -> Basis:
        return sparse(self._matrix)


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
