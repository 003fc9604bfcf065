"""Full factorials and regular fractions: replicated, and with any centre points."""

import bisect
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from ..runtime.cache import bounded
from ..runtime.errors import SnrxError, plural
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from ..statistics.model import CONTINUOUS, Model
from .design import Design, distinct
from .fractions import MAX_BASE, Fraction, at_levels, fraction_by_resolution, fraction_by_runs
from .layers import Layer
from .optimal import Search
from .source import Source, TooFewRuns, not_a_multiple, times


@dataclass(frozen=True, eq=False)
class Regular(Source):
    centre_points: int = 0

    @property
    @abstractmethod
    def _least(self) -> int:
        """The runs of the smallest design, without centre points."""

    @abstractmethod
    def _replicated(self, runs: int) -> Design: ...

    @abstractmethod
    def _name(self, runs: int) -> str: ...

    @property
    def default_runs(self) -> int:
        return self._least + self.centre_points

    @property
    def sizes(self) -> Sequence[int]:
        return self.every_size

    @property
    def every_size(self) -> Sequence[int]:
        return range(self._least + self.centre_points, MAX_RUNS + 1, self._least)

    def build(self, runs: int) -> Design:
        if not (count := self.centre_points):
            return self._replicated(runs)
        if runs not in (sizes := self.every_size):
            at = bisect.bisect_left(sizes, runs)
            nearest = " or ".join(f"{size:,}" for size in sizes[max(at - 1, 0) : at + 1])
            message = f"With its centre points, this design cannot have {runs:,} runs."
            raise (SnrxError if at else TooFewRuns)(f"{message} Use {nearest}.", "design.runs")
        kept = self._replicated(runs - count)
        return Search(self.model, kept).extended(kept, Layer(count, centre_points=count))

    def describe(self, runs: int) -> str:
        name = self._name(runs - (count := self.centre_points))
        return f"{name}, plus {count:,} {plural('centre point', count)}" if count else name


@dataclass(frozen=True, eq=False)
class Factorial(Regular):
    @property
    def _least(self) -> int:
        return _allowed_factorial(self.model).runs

    def _replicated(self, runs: int) -> Design:
        if runs % self._least:
            raise not_a_multiple(runs, self._least, "cells of the factorial")
        return _allowed_factorial(self.model).repeated(runs // self._least)

    def _name(self, runs: int) -> str:
        less = " less its impossible cells" if self.model.nested else " less its disallowed cells"
        less = less if self._least < self.model.cells else ""
        return f"the full factorial{less}{times(runs, self._least)}"


@dataclass(frozen=True, eq=False)
class OneCondition(Factorial):
    """With no factors every run is alike, and a table says only how many there are."""

    table_runs: int = 1

    @property
    def default_runs(self) -> int:
        return self.table_runs

    def _name(self, runs: int) -> str:
        return "runs in one condition"


@bounded(lambda design: design.nbytes, megabytes=32)
def _allowed_factorial(model: Model) -> Design:
    if model.cells > MAX_POINTS:
        raise SnrxError(
            f"The full factorial has {model.cells:,} cells, and the limit is "
            f"{MAX_POINTS:,} distinct points. Use an optimal design.",
            "design.kind",
        )
    points = model.factorial()
    if not len(points := points[model.allowed(points)]):
        raise SnrxError("Every cell is disallowed. Remove a rule.", "design.exclude")
    return Design.once(distinct(model.blanked(points)))


@dataclass(frozen=True, eq=False)
class Fractional(Regular):
    """Given a resolution, one fraction is replicated. Otherwise each size has its best fraction."""

    resolution: int | None = None

    def __post_init__(self) -> None:
        if any(levels not in (2, CONTINUOUS) for levels in self.model.levels):
            message = "A regular fraction needs two-level or continuous factors. Use optimal."
            raise SnrxError(message, "design.kind")

    def fraction(self, runs: int) -> Fraction:
        """The one that is repeated to make so many runs, centre points apart."""
        if self.resolution:
            return self._clear
        factors = len(self.model.levels)
        if (unit := min(runs & -runs, 2 ** min(factors, MAX_BASE))) < self._least:
            message = f"No regular fraction of {factors} factors has {runs:,} runs."
            advice = f"Use {self._least}, {2 * self._least} and so on."
            refuse = TooFewRuns if runs < self._least else SnrxError
            raise refuse(f"{message} {advice}", "design.runs")
        return fraction_by_runs(factors, unit)

    @property
    def _clearing_resolution(self) -> int:
        """From here on no two of the model's terms are aliased, squares apart."""
        return 2 * max((len(set(term)) for term in self.model.terms), default=1) + 1

    @cached_property
    def _clear(self) -> Fraction:
        """The least fraction that has the plan's resolution, or else that one."""
        factors = len(self.model.levels)
        fraction = fraction_by_resolution(factors, self.resolution or self._clearing_resolution)
        if self.resolution and not fraction.has_resolution(self.resolution):
            raise SnrxError(
                f"No fraction of {factors} factors within {MAX_POINTS:,} runs has a resolution of "
                f"{self.resolution}. Use a resolution of {fraction.resolution} or less, or fewer "
                "factors.",
                "design.resolution",
            )
        return fraction

    @property
    def _least(self) -> int:
        return self._clear.runs if self.resolution else 1 << len(self.model.levels).bit_length()

    @property
    def sizes(self) -> Sequence[int]:
        return _fraction_sizes(self._least, self._clear.runs, self.centre_points)

    def _replicated(self, runs: int) -> Design:
        fraction = self.fraction(runs)
        if runs % fraction.runs:
            raise not_a_multiple(runs, fraction.runs, "runs of the fraction")
        return Design.once(at_levels(self.model, fraction.points())).repeated(runs // fraction.runs)

    def _name(self, runs: int) -> str:
        fraction, name = self.fraction(runs), "the full factorial"
        if fraction.resolution is not None:
            article = "an" if str(fraction.runs).startswith("8") else "a"
            name = f"{article} {fraction.runs:,}-run fraction of resolution {fraction.resolution}"
        return name + times(runs, fraction.runs)

    def may_gain_rank(self, runs: int) -> bool:
        return self.fraction(runs - self.centre_points).runs < self._clear.runs

    @property
    def max_power_dip(self) -> int:
        """The sizes from one clear fraction to the next may all alias a term."""
        return self._clear.runs // self._least - 1


@cache
def _fraction_sizes(least: int, clear: int, centre_points: int) -> Sequence[int]:
    """Each fraction below `clear`, then its multiples. Shared, since the list can be long."""
    smaller = [2**k + centre_points for k in range(least.bit_length() - 1, clear.bit_length() - 1)]
    multiples = range(clear + centre_points, MAX_RUNS + 1, clear)
    return (*smaller, *multiples) if smaller else multiples
