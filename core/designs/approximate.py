"""The D-optimal approximate design: the shares of the runs that exact designs tend to."""

import math

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.cache import bounded
from ..runtime.progress import checkpoint
from ..statistics.model import Model
from .design import distinct
from .estimability import independent_columns
from .grid import allowed_points, size
from .region import allowed_region

# In the model matrix of the candidates. Past this they are a sample of the region.
MOST_ENTRIES = 400_000
_MOST_LISTED = 100_000
_MOST_WORK = 2e9  # multiplications, in finding the shares
_MOST_ROUNDS = 200
# The D-efficiency that is left to gain is at most this.
_NEAR_ENOUGH = 0.002


def factorial_is_optimal(model: Model) -> bool:
    """With no powers or restrictions, symmetry makes the full factorial optimal."""
    is_two_ended = all(values == (-1, 1) for _, values in model.listed)
    is_tied = model.restricted or model.nested or model.shares
    return is_two_ended and not model.has_powers and not is_tied


@bounded(lambda shares: 2 * shares[0].nbytes, megabytes=16)
def approximate_design(model: Model) -> tuple[Floats, Floats]:
    """Points and their shares. Each share grows, round by round, with its prediction variance."""
    points = _candidates(model)
    shares = np.full(len(points), 1 / len(points))
    if factorial_is_optimal(model):
        return points, shares
    matrix = model.matrix(points)
    matrix = matrix[:, independent_columns(matrix.T @ matrix)]
    rank = matrix.shape[1]
    for _ in range(min(math.ceil(_MOST_WORK / (2 * matrix.size * rank)), _MOST_ROUNDS)):
        checkpoint()
        scaled = matrix * np.sqrt(shares)[:, None]
        variances = np.einsum("ij,ij->i", matrix @ np.linalg.inv(scaled.T @ scaled), matrix)
        if variances.max() < rank * (1 + _NEAR_ENOUGH):
            break
        shares = shares * variances / (shares @ variances)
    return points, shares


def _candidates(model: Model) -> Floats:
    region, most = allowed_region(model), max(MOST_ENTRIES // model.columns, 2 * model.columns)
    is_listed = size(region.grid) <= _MOST_LISTED
    if is_listed and len(points := allowed_points(model, region.grid)) <= most:
        return points
    drawn = region.sampler.draw(most, np.random.default_rng(0))
    return distinct(np.vstack([region.points, drawn]))
