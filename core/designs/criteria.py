"""The criteria that a design can be optimal by. I and A minimise tr(W M⁻¹), each with its W."""

from functools import lru_cache, reduce

import numpy as np

from ..runtime.arrays import Floats
from ..statistics.model import CONTINUOUS, Model, own_columns
from .region import random_points

_REGION_SAMPLE = 20_000
_CHUNK = 2_000
# Gauss–Legendre with four nodes is exact for the product of two cubes.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)


def multipliers(model: Model, factor: int, values: Floats) -> Floats:
    """Values by columns: this factor's part of each column. A row is the product of the parts."""
    own, nested = own_columns(model.levels[factor], values), dict(model.nested)
    parts = np.ones((len(values), model.columns))
    for term, columns in zip(model.terms, model.slices, strict=True):
        for condition in (each for child in term for each in nested.get(child, ())):
            if condition.factor == factor:
                parts[~condition.covers(values), columns] = 0
        if factor in term:
            within = np.indices([max(model.levels[other] - 1, 1) for other in term])
            for other, index in zip(term, within, strict=True):
                if other == factor:
                    parts[:, columns] *= own[:, index.ravel()]
    return parts


@lru_cache(maxsize=8)
def trace_weights(model: Model, criterion: str) -> Floats:
    return _region_moments(model) if criterion == "I" else balanced_coding(model)


def _region_moments(model: Model) -> Floats:
    """The mean of xx′ over the allowed region, so that tr(W M⁻¹) is the mean prediction variance.

    It is exact unless part of the region is disallowed.
    """
    if model.restricted:
        points = random_points(model, _REGION_SAMPLE, seed=0)
        chunks = map(model.matrix, np.split(points, _REGION_SAMPLE // _CHUNK))
        return reduce(np.add, (chunk.T @ chunk for chunk in chunks)) / _REGION_SAMPLE
    moments = np.ones((model.columns,) * 2)
    for factor in range(len(model.levels)):
        values = model.settings(factor)
        shares = np.full(len(values), 1 / len(values))
        if model.is_adjustable(factor):
            values, shares = _NODES, _NODE_WEIGHTS / 2
        parts = multipliers(model, factor, values)
        moments *= (parts.T * shares) @ parts
    return moments


def balanced_coding(model: Model) -> Floats:
    """The mean of xx′ for each term's own columns in a two-ended factorial.

    As W, it sums the coefficients' variances in orthonormal coding, so level order is nothing.
    """
    weights = np.eye(model.columns)
    for term, columns in zip(model.terms, model.slices, strict=True):
        block: np.ndarray = np.ones((1, 1))
        for levels in (model.levels[factor] for factor in term):
            if levels != CONTINUOUS:
                block = np.kron(block, (np.eye(levels - 1) + 1) / levels)
        weights[columns, columns] = block
    return weights
