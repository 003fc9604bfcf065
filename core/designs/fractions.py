"""Regular two-level fractions, by runs or by resolution, and their aliases."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import xor

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.limits import MAX_POINTS
from ..statistics.model import CONTINUOUS, Model, Term, every_point
from .aberration import least_aberration, word_lengths

MAX_BASE = MAX_POINTS.bit_length() - 1


@dataclass(frozen=True)
class Fraction:
    """The first factors form a full factorial. Each later one is the product of its generator."""

    factors: int
    generators: tuple[tuple[int, ...], ...]

    @property
    def runs(self) -> int:
        return 1 << self._base

    @cached_property
    def resolution(self) -> int | None:
        """None for the full factorial."""
        return next((length for length, count in enumerate(self.word_lengths(), 1) if count), None)

    def has_resolution(self, least: int) -> bool:
        return self.resolution is None or self.resolution >= least

    def points(self) -> Floats:
        """The runs in −1 and +1, with the last base factor changing fastest."""
        base = every_point([np.array([-1.0, 1.0])] * self._base)
        added = [base[:, list(generator)].prod(axis=1) for generator in self.generators]
        return np.column_stack([base, *added])

    def aliases(self) -> tuple[tuple[Term, ...], ...]:
        """Sets of main effects and two-factor interactions that share a column."""
        columns, groups = self._columns(), defaultdict(list)
        for size in (1, 2):
            for effect in itertools.combinations(range(self.factors), size):
                groups[reduce(xor, (columns[factor] for factor in effect), 0)].append(effect)
        return tuple(tuple(group) for group in groups.values() if len(group) > 1)

    def word_lengths(self) -> tuple[int, ...]:
        """The number of defining words of each length, from length 1."""
        return word_lengths(self._columns(), self._base)

    @property
    def _base(self) -> int:
        return self.factors - len(self.generators)

    def _columns(self) -> tuple[int, ...]:
        products = [(factor,) for factor in range(self._base)] + list(self.generators)
        return tuple(sum(1 << factor for factor in product) for product in products)


@lru_cache(maxsize=512)
def fraction_by_runs(factors: int, runs: int) -> Fraction:
    """The fraction of highest resolution, and the least aberration found.

    `runs` is a power of two above `factors`, up to the full factorial's.
    """
    base = int(runs).bit_length() - 1
    generators = (
        tuple(factor for factor in range(base) if column >> factor & 1)
        for column in least_aberration(factors, base)[base:]
    )
    return Fraction(factors, tuple(generators))


def fraction_by_resolution(factors: int, resolution: int) -> Fraction:
    """The fraction with the fewest runs that has at least this resolution, or else the largest."""
    most = min(factors, MAX_BASE)
    for base in range(factors.bit_length(), most):
        if _fewest_runs(factors, resolution) <= 2**base:
            fraction = fraction_by_runs(factors, 2**base)
            if fraction.has_resolution(resolution):
                return fraction
    return fraction_by_runs(factors, 2**most)


def at_levels(model: Model, signs: Floats) -> Floats:
    """Runs in −1 and +1, as points of a model whose factors are continuous or have two levels."""
    return np.where(np.array(model.levels) == CONTINUOUS, signs, (signs + 1) / 2)


def _fewest_runs(factors: int, resolution: int) -> int:
    """Rao's lower bound: the effects that must be orthogonal each need a run."""
    half, odd = divmod(min(resolution, factors + 1) - 1, 2)
    effects = sum(math.comb(factors, order) for order in range(half + 1))
    return effects + odd * math.comb(factors - 1, half)
