"""The linear model in coded units: terms, sum-to-zero columns and the allowed region.

A point is a row with one value per factor: the level's index for a categorical factor, and the
coded setting (−1 at low, 1 at high) for a continuous one. Nothing here knows the user's labels.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats

# Factor indices in ascending order. A continuous factor appears twice for its square, and so on.
Term = tuple[int, ...]
CONTINUOUS = 0
# A nested factor's value on a run that it does not apply to. No setting comes near it.
BLANK = -9999.0
SETTINGS_BY_DEGREE = {1: (-1.0, 1.0), 2: (-1.0, 0.0, 1.0), 3: (-1.0, -0.5, 0.5, 1.0)}


@dataclass(frozen=True)
class FactorRanges:
    """One factor's value lies in one of these closed ranges. Level i is the range (i, i)."""

    factor: int
    ranges: tuple[tuple[float, float], ...]

    def holds(self, points: Floats) -> Bools:
        return self.covers(points[:, self.factor])

    def covers(self, values: Floats) -> Bools:
        return np.any([(values > a - 1e-9) & (values < b + 1e-9) for a, b in self.ranges], axis=0)


class Limit(NamedTuple):
    """The factors' values, times their weights, add up to at most the bound."""

    weights: tuple[float, ...]
    bound: float
    # Factors and settings at which the limit meets an edge of the factors' ranges.
    corners: tuple[tuple[int, float], ...] = ()

    def holds(self, points: Floats) -> Bools:
        return points @ np.array(self.weights) < self.bound + 1e-9


class Allocation(NamedTuple):
    """The proportions in which these factors are to be run at each of these sets of settings."""

    factors: tuple[int, ...]
    cells: tuple[tuple[float, ...], ...]
    shares: tuple[float, ...]


@dataclass(frozen=True)
class Model:
    """`levels` has each factor's number of levels, or `CONTINUOUS`.

    A point is disallowed when it meets every condition of any one rule in `excluded`, or breaks
    one of the `limits`.
    """

    levels: tuple[int, ...]
    terms: tuple[Term, ...]
    excluded: tuple[tuple[FactorRanges, ...], ...] = ()
    # The continuous factors that can take only some coded values, with those values ascending.
    listed: tuple[tuple[int, tuple[float, ...]], ...] = ()
    limits: tuple[Limit, ...] = ()
    # The nested factors, each with the conditions that its parents, and theirs, must all meet.
    # Elsewhere its columns are 0, whatever its value. So they are if it is `BLANK`: its average.
    nested: tuple[tuple[int, tuple[FactorRanges, ...]], ...] = ()
    # No factor is in two of these.
    shares: tuple[Allocation, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A model is the key of many caches, and hundreds of exclusions take long to hash."""
        return hash((self.levels, self.terms, self.excluded, self.listed, self.limits, self.shares))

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

    @cached_property
    def restricted(self) -> frozenset[int]:
        """The factors that are in a rule or a limit."""
        limited = (f for limit in self.limits for f, weight in enumerate(limit.weights) if weight)
        return frozenset([*limited, *(each.factor for rule in self.excluded for each in rule)])

    @cached_property
    def has_powers(self) -> bool:
        return any(len(set(term)) < len(term) for term in self.terms)

    def degree(self, factor: int) -> int:
        """The factor's highest power in any term, and at least 1."""
        return max([1, *(term.count(factor) for term in self.terms)])

    def is_adjustable(self, factor: int) -> bool:
        """Whether the factor can be set anywhere in its range."""
        return self.levels[factor] == CONTINUOUS and factor not in dict(self.listed)

    def settings(self, factor: int) -> Floats:
        """The values a full factorial gives a factor: inner ones only for its powers."""
        if factor in dict(self.listed):
            return np.array(dict(self.listed)[factor])
        if self.levels[factor] != CONTINUOUS:
            return np.arange(self.levels[factor], dtype=float)
        return np.array(SETTINGS_BY_DEGREE[self.degree(factor)])

    @cached_property
    def cells(self) -> int:
        """The size of the full factorial, disallowed points included."""
        return math.prod(len(self.settings(factor)) for factor in range(len(self.levels)))

    def factorial(self) -> Floats:
        """The full factorial's points, last factor fastest. Check `cells` first."""
        return every_point([self.settings(factor) for factor in range(len(self.levels))])

    def allowed(self, points: Floats) -> Bools:
        allowed = np.ones(len(points), dtype=bool)
        for rule in self.excluded:
            allowed &= ~np.all([condition.holds(points) for condition in rule], axis=0)
        for limit in self.limits:
            allowed &= limit.holds(points)
        return allowed

    def applies(self, factor: int, points: Floats) -> Bools:
        """The points at which the factor has a setting: all of them, unless it is nested."""
        applies = np.ones(len(points), dtype=bool)
        for condition in dict(self.nested).get(factor, ()):
            applies &= condition.holds(points)
        return applies

    def blanked(self, points: Floats) -> Floats:
        """The points as a design has them, with `BLANK` wherever a factor does not apply."""
        blanked = points.copy()
        for factor, _ in self.nested:
            blanked[~self.applies(factor, points), factor] = BLANK
        return blanked

    def parents_of(self, factors: Iterable[int]) -> dict[int, float]:
        """Levels of other factors at which all of these apply: the first, where several do."""
        levels: dict[int, set[float]] = {}
        for each in (c for factor in factors for c in dict(self.nested).get(factor, ())):
            own = {level for level, _ in each.ranges}
            levels[each.factor] = levels.get(each.factor, own) & own or own
        return {parent: min(shared) for parent, shared in levels.items()}

    def matrix(self, points: Floats) -> Floats:
        """The model matrix. Within a term, the last factor's columns change fastest."""
        coded = [self._coded(factor, points) for factor in range(len(self.levels))]
        matrix = np.ones((len(points), self.columns))
        for term, columns in zip(self.terms, self.slices, strict=True):
            block = coded[term[0]]
            for factor in term[1:]:
                product = block[:, :, None] * coded[factor][:, None, :]
                block = product.reshape(len(points), product.shape[1] * product.shape[2])
            matrix[:, columns] = block
        return matrix

    def _coded(self, factor: int, points: Floats) -> Floats:
        if factor not in dict(self.nested):
            return own_columns(self.levels[factor], points[:, factor])
        applies = self.applies(factor, points) & (points[:, factor] != BLANK)
        values = np.where(applies, points[:, factor], 0.0)
        return own_columns(self.levels[factor], values) * applies[:, None]


def every_point(values: Sequence[Floats]) -> Floats:
    """Each combination of the factors' values, last factor fastest. No factors make one point."""
    shape = len(values), math.prod(map(len, values))
    return np.reshape(np.meshgrid(*values, indexing="ij"), shape).T.copy()


def own_columns(levels: int, values: Floats) -> Floats:
    """The columns of one factor's main effect."""
    return values[:, None] if levels == CONTINUOUS else sum_to_zero(levels)[values.astype(np.intp)]


def sum_to_zero(levels: int) -> Floats:
    """One row per level: the identity, then a row of −1 for the last level."""
    coded = np.eye(levels, levels - 1)
    coded[-1] = -1
    return coded
