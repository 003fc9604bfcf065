"""Full factorials and regular fractions, at each size."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..runtime.cache import bounded
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from ..statistics.model import CONTINUOUS
from . import fractions
from .design import Design
from .source import Source, TooFewRuns, not_a_multiple, times


@dataclass(frozen=True, eq=False)
class Factorial(Source):
    @property
    def _once(self) -> Design:
        return _allowed_factorial(self)

    @property
    def sizes(self) -> Sequence[int]:
        return range(self._once.runs, MAX_RUNS + 1, self._once.runs)

    def build(self, runs: int) -> Design:
        if runs % self._once.runs:
            raise not_a_multiple(runs, self._once.runs, "cells of the factorial")
        return self._once.repeated(runs // self._once.runs)

    def describe(self, runs: int) -> str:
        less = " less its disallowed cells" if self._once.runs < self.model.cells else ""
        return f"the full factorial{less}{times(runs, self._once.runs)}"


@dataclass(frozen=True, eq=False)
class Fractional(Source):
    """Given a resolution, one fraction is replicated. Otherwise each size has its best fraction."""

    resolution: int | None

    def __post_init__(self) -> None:
        if any(levels not in (2, CONTINUOUS) for levels in self.model.levels):
            message = "A regular fraction needs two-level or continuous factors. Use optimal."
            raise SnrxError(message, "design.kind")

    def fraction(self, runs: int) -> fractions.Fraction:
        factors = len(self.model.levels)
        if self.resolution is not None:
            return fractions.fraction_by_resolution(factors, self.resolution)
        unit = min(runs & -runs, self._largest)
        if unit <= factors:
            smallest = self.sizes[0]
            refuse = TooFewRuns if runs < smallest else SnrxError
            message = f"No regular fraction of {factors} factors has {runs:,} runs."
            raise refuse(f"{message} Use {smallest}, {2 * smallest} and so on.", "design.runs")
        return fractions.fraction_by_runs(factors, unit)

    @property
    def _largest(self) -> int:
        return 2 ** min(len(self.model.levels), MAX_POINTS.bit_length() - 1)

    @cached_property
    def sizes(self) -> Sequence[int]:
        if self.resolution is not None:
            unit = self.fraction(0).runs
            return range(unit, MAX_RUNS + 1, unit)
        return _fraction_sizes(len(self.model.levels).bit_length(), self._largest)

    def build(self, runs: int) -> Design:
        fraction = self.fraction(runs)
        if runs % fraction.runs:
            raise not_a_multiple(runs, fraction.runs, "runs of the fraction")
        signs = fraction.points()
        points = np.where(np.array(self.model.levels) == CONTINUOUS, signs, (signs + 1) / 2)
        return Design(points, np.full(len(points), runs // fraction.runs))

    def describe(self, runs: int) -> str:
        fraction = self.fraction(runs)
        name = "the full factorial"
        if fraction.resolution is not None:
            name = f"a {fraction.runs:,}-run fraction of resolution {fraction.resolution}"
        return name + times(runs, fraction.runs)

    def may_gain_rank(self, runs: int) -> bool:
        return self.resolution is None and runs < self._largest

    @property
    def max_power_dip(self) -> int:
        """A larger fraction may alias a term that a smaller one left clear."""
        return self._largest.bit_length() if self.resolution is None else 0


@bounded(lambda design: design.nbytes, megabytes=32)
def _allowed_factorial(source: Factorial) -> Design:
    model = source.model
    if model.cells > MAX_POINTS:
        raise SnrxError(
            f"The full factorial has {model.cells:,} cells, and the limit is "
            f"{MAX_POINTS:,} distinct points. Use an optimal design.",
            "design.kind",
        )
    points = model.factorial()
    points = points[model.allowed(points)]
    if not len(points):
        raise SnrxError("Every cell is disallowed. Remove a rule.", "design.exclude")
    return Design(points, np.ones(len(points), np.int64))


@cache
def _fraction_sizes(least_exponent: int, largest: int) -> Sequence[int]:
    """Shared between plans, since the list can be long."""
    smaller = [2**k for k in range(least_exponent, largest.bit_length() - 1)]
    replicated = range(largest, MAX_RUNS + 1, largest)
    return (*smaller, *replicated) if smaller else replicated
