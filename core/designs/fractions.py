"""Regular two-level fractions, by runs or by resolution, and their aliases."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_FACTORS, MAX_POINTS
from ..statistics.model import Term
from .aberration import least_aberration, word_lengths

MAX_BASE = MAX_POINTS.bit_length() - 1
MAX_EFFECTS = 200_000


@dataclass(frozen=True)
class Fraction:
    """The first factors form a full factorial. Each later one is the product of its generator."""

    factors: int
    runs: int
    resolution: int | None  # None for the full factorial
    generators: tuple[tuple[int, ...], ...]

    def points(self) -> Floats:
        """The runs in −1 and +1, with the last base factor changing fastest."""
        base = 2.0 * np.indices((2,) * self._base).reshape(self._base, -1).T - 1
        added = [base[:, list(generator)].prod(axis=1) for generator in self.generators]
        return np.column_stack([base, *added])

    def aliases(self, order: int = 2) -> tuple[tuple[Term, ...], ...]:
        """Groups of effects of up to `order` factors that share a column, lowest orders first.

        From the resolution on, one group holds defining words. It starts with (), the intercept.
        """
        orders = range(min(order, self.factors) + 1)
        if sum(math.comb(self.factors, size) for size in orders) > MAX_EFFECTS:
            raise SnrxError(
                f"{self.factors} factors have more than {MAX_EFFECTS:,} effects up to order "
                f"{order}. List the aliases up to a lower order."
            )
        columns = self._columns()
        groups = defaultdict(list)
        for size in orders:
            for effect in itertools.combinations(range(self.factors), size):
                product = 0
                for factor in effect:
                    product ^= columns[factor]
                groups[product].append(effect)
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


def fraction_by_runs(factors: int, runs: int) -> Fraction:
    """The fraction of highest resolution, and the least aberration found."""
    bases = _bases(factors, "design.runs")
    if runs not in [2**base for base in bases]:
        fewest, most = 2 ** bases[0], 2 ** bases[-1]
        raise SnrxError(
            f"A regular fraction of {factors} two-level factors cannot have {runs:,} runs. "
            + (f"Use a power of two from {fewest:,} to {most:,}." if bases[1:] else f"Use {most}."),
            field="design.runs",
        )
    base = int(runs).bit_length() - 1
    columns = least_aberration(factors, base)
    lengths = [length for length, count in enumerate(word_lengths(columns, base), 1) if count]
    generators = tuple(
        tuple(factor for factor in range(base) if column >> factor & 1) for column in columns[base:]
    )
    return Fraction(factors, 2**base, min(lengths, default=None), generators)


def fraction_by_resolution(factors: int, resolution: int) -> Fraction:
    """The fraction with the fewest runs that has at least this resolution."""
    if resolution < 3:
        raise SnrxError(
            f"A resolution of {resolution} would alias main effects with each other. "
            "Use 3 or more.",
            field="design.resolution",
        )
    bases = _bases(factors, "design.resolution")
    for base in bases:
        if base == factors or _fewest_runs(factors, resolution) <= 2**base:
            fraction = fraction_by_runs(factors, 2**base)
            if fraction.resolution is None or fraction.resolution >= resolution:
                return fraction
    largest = fraction_by_runs(factors, 2 ** bases[-1])
    raise SnrxError(
        f"No fraction of {factors} factors within {MAX_POINTS:,} runs has a resolution of "
        f"{resolution}. Use a resolution of {largest.resolution} or less, or fewer factors.",
        field="design.resolution",
    )


def _bases(factors: int, field: str) -> range:
    """The possible numbers of base factors."""
    if not 1 <= factors <= MAX_FACTORS:
        raise SnrxError(
            f"A fraction cannot have {factors} factors. Use from 1 to {MAX_FACTORS}.", field=field
        )
    return range(int(factors).bit_length(), min(factors, MAX_BASE) + 1)


def _fewest_runs(factors: int, resolution: int) -> int:
    """Rao's lower bound: the effects that must be orthogonal each need a run."""
    half, odd = divmod(min(resolution, factors + 1) - 1, 2)
    effects = sum(math.comb(factors, order) for order in range(half + 1))
    return effects + odd * math.comb(factors - 1, half)
