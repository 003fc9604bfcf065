"""The linear model in coded units: terms, sum-to-zero columns and the allowed region.

A point is a row with one value per factor: the level's index for a categorical factor, and the
coded setting (−1 at low, 1 at high) for a continuous one. Nothing here knows the user's labels.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Bools, Floats

# Factor indices in ascending order. A continuous factor appears twice for its square.
Term = tuple[int, ...]
CONTINUOUS = 0


@dataclass(frozen=True)
class Condition:
    """One factor's value lies in one of these closed ranges. Level i is the range (i, i)."""

    factor: int
    ranges: tuple[tuple[float, float], ...]

    def holds(self, points: Floats) -> Bools:
        values = points[:, self.factor]
        return np.any([(values > a - 1e-9) & (values < b + 1e-9) for a, b in self.ranges], axis=0)


@dataclass(frozen=True)
class Model:
    """`levels` has each factor's number of levels, or `CONTINUOUS`.

    A point is disallowed when it meets every condition of any one rule in `excluded`.
    """

    levels: tuple[int, ...]
    terms: tuple[Term, ...]
    excluded: tuple[tuple[Condition, ...], ...] = ()
    # The continuous factors that can take only some coded values, with those values ascending.
    listed: tuple[tuple[int, tuple[float, ...]], ...] = ()

    def width(self, term: Term) -> int:
        """The term's number of columns."""
        return math.prod(max(self.levels[factor] - 1, 1) for factor in term)

    @cached_property
    def slices(self) -> tuple[slice, ...]:
        """Each term's columns in the model matrix. Column 0 is the intercept."""
        slices, start = [], 1
        for term in self.terms:
            slices.append(slice(start, start + self.width(term)))
            start = slices[-1].stop
        return tuple(slices)

    @property
    def columns(self) -> int:
        return self.slices[-1].stop if self.terms else 1

    def is_squared(self, factor: int) -> bool:
        return any(term.count(factor) > 1 for term in self.terms)

    def is_adjustable(self, factor: int) -> bool:
        """Whether the factor can be set anywhere in its range."""
        return self.levels[factor] == CONTINUOUS and factor not in dict(self.listed)

    def settings(self, factor: int) -> Floats:
        """The values a full factorial gives a factor: a middle one only if it is squared."""
        if factor in dict(self.listed):
            return np.array(dict(self.listed)[factor])
        if self.levels[factor] != CONTINUOUS:
            return np.arange(self.levels[factor], dtype=float)
        return np.linspace(-1.0, 1.0, 3 if self.is_squared(factor) else 2)

    @cached_property
    def cells(self) -> int:
        """The size of the full factorial, disallowed points included."""
        return math.prod(len(self.settings(factor)) for factor in range(len(self.levels)))

    def factorial(self) -> Floats:
        """The full factorial's points, last factor fastest. Check `cells` first."""
        settings = [self.settings(factor) for factor in range(len(self.levels))]
        grids = np.meshgrid(*settings, indexing="ij")
        return np.stack([grid.ravel() for grid in grids], axis=1)

    def allowed(self, points: Floats) -> Bools:
        allowed = np.ones(len(points), dtype=bool)
        for rule in self.excluded:
            allowed &= ~np.all([condition.holds(points) for condition in rule], axis=0)
        return allowed

    def matrix(self, points: Floats) -> Floats:
        """The model matrix. Within a term, the last factor's columns change fastest."""
        coded = [
            points[:, [factor]]
            if levels == CONTINUOUS
            else sum_to_zero(levels)[points[:, factor].astype(np.intp)]
            for factor, levels in enumerate(self.levels)
        ]
        matrix = np.ones((len(points), self.columns))
        for term, columns in zip(self.terms, self.slices, strict=True):
            block = coded[term[0]]
            for factor in term[1:]:
                product = block[:, :, None] * coded[factor][:, None, :]
                block = product.reshape(len(points), product.shape[1] * product.shape[2])
            matrix[:, columns] = block
        return matrix


def sum_to_zero(levels: int) -> Floats:
    """One row per level: the identity, then a row of −1 for the last level."""
    coded = np.eye(levels, levels - 1)
    coded[-1] = -1
    return coded
