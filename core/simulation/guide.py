"""What lets a large model be fitted without a matrix for each replicate.

Every replicate's curvature is near the information at the true means, so one inverse of that
guides them all.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..designs.estimability import independent_columns
from ..runtime.arrays import Bools, Floats
from ..statistics.families import GlmFamily
from .basis import Basis, sparse

# A guide pays once factorising costs this many of its steps. Discrete data take more steps.
_WORTH_STEPS, _WORTH_DISCRETE_STEPS = 2.3, 4.0
_MOST_UNEVEN = 1e4
# Of a fitted η, and of a fitted mean over its square. Noisier fits stray too far from the guide.
_MOST_VARIANCE, _MOST_RELATIVE_VARIANCE = 1.5, 0.3
_ALWAYS_LARGE = 80
_MOST_INDICATORS = 64


class Guide(NamedTuple):
    """The model's inverse information is `inverse` less `dropped`′ `dropped`, in the full basis."""

    basis: Basis
    weights: Floats
    inverse: Floats
    dropped: Floats
    # The full model's information times each row of `dropped`.
    duals: Floats


def is_worth_guiding(family: GlmFamily, matrix: Floats, runs: int, weights: Floats) -> bool:
    (points, columns), filled = matrix.shape, np.count_nonzero(matrix, axis=1)
    if weights.max() >= _MOST_UNEVEN * weights.min():
        return False
    if points < 1.5 * columns and columns < _ALWAYS_LARGE:  # then an anchored basis is cheaper
        return False
    if family.discrete:
        is_ample = columns < _MOST_VARIANCE * weights.sum()
    else:
        is_ample = family.shifts or columns < _MOST_RELATIVE_VARIANCE * runs * family.precision
    factorising = np.square(filled).sum() / 2 + columns**3 / 6
    stepping = 2 * filled.sum() + columns**2 + 12 * points
    steps = _WORTH_DISCRETE_STEPS if family.discrete else _WORTH_STEPS
    return bool(is_ample and factorising > steps * stepping)


def guides_for(
    matrix: Floats, weights: Floats, models: list[Bools]
) -> tuple[list[Guide], list[Basis]]:
    """A guide for each set of kept columns, and a basis for Newton's method to fall back on."""
    thin = thinnest(matrix)
    change = linalg.solve(thin.T @ thin, thin.T @ matrix, assume_a="pos")  # matrix = thin × change
    covariance = np.linalg.inv((matrix.T * weights) @ matrix)
    mapped, back = change @ covariance, np.linalg.inv(change)
    shared, plain, inverse = sparse(thin), sparse(matrix), mapped @ change.T
    guides, bases = [], []
    for kept in models:
        root = np.linalg.cholesky(covariance[np.ix_(~kept, ~kept)])
        dropped, duals = (np.linalg.solve(root, each[~kept]) for each in (mapped.T, back))
        guides.append(Guide(shared, weights, inverse, dropped, duals))
        free = np.abs(back[~kept]).max(axis=0, initial=0.0) < 1e-9
        is_subset = free.sum() == kept.sum()
        bases.append(shared._replace(free=free) if is_subset else plain._replace(free=kept))
    return guides, bases


def thinnest(matrix: Floats) -> Floats:
    """Columns of the same span with fewer nonzeros: indicators of levels and of pairs of levels."""
    # What is orthogonal to a random residual lies in the span.
    noise = np.random.default_rng(0).standard_normal(len(matrix))
    span = np.linalg.qr(matrix)[0]
    residual = noise - span @ (span.T @ noise)
    ones = (matrix == 1).astype(float)
    ones = ones[:, np.abs(residual @ ones) < 1e-10][:, :_MOST_INDICATORS]
    first, second = np.nonzero(np.triu(np.abs((ones.T * residual) @ ones) < 1e-10))
    columns = np.hstack([ones[:, first] * ones[:, second], matrix])
    columns = columns[:, np.unique((noise @ columns).round(9), return_index=True)[1]]
    columns = columns[:, np.argsort(np.count_nonzero(columns, axis=0), kind="stable")]
    thin = columns[:, independent_columns(columns.T @ columns)]
    return thin if thin.shape == matrix.shape else matrix
