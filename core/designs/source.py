"""Design sources: the sizes that a kind of design comes in, and its design at each size."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from snrx.core.cache import bounded
from snrx.core.designs import fractions, optimal
from snrx.core.designs.design import Design
from snrx.core.designs.estimability import independent_columns
from snrx.core.designs.region import spanning_points
from snrx.core.errors import SnrxError
from snrx.core.limits import MAX_COLUMNS, MAX_POINTS, MAX_RUNS
from snrx.core.model import CONTINUOUS, Model


def _refusal(message: str) -> SnrxError:
    return SnrxError(message, "design.runs")


def _not_a_multiple(runs: int, unit: int, what: str) -> SnrxError:
    below = runs // unit * unit
    nearest = f"{below:,} or {below + unit:,}" if below else f"{unit:,}"
    return _refusal(f"{runs:,} runs is not a multiple of the {unit:,} {what}. Use {nearest}.")


class TooFewRuns(SnrxError):
    """A size below the source's smallest design. On a curve it is marked, not refused."""


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """Sources are compared by identity; `design_source` gives equal plans the same one."""

    model: Model

    @property
    @abstractmethod
    def sizes(self) -> Sequence[int]:
        """The sizes that curves and sample-size searches use, ascending."""

    @property
    def default_runs(self) -> int:
        return self.sizes[0]

    @abstractmethod
    def build(self, runs: int) -> Design: ...

    @abstractmethod
    def describe(self, runs: int) -> str:
        """A noun phrase, such as "the full factorial, 4 times"."""

    def may_gain_rank(self, runs: int) -> bool:
        """Whether a larger design might estimate something that this one cannot."""
        return False

    @property
    def is_quick(self) -> bool:
        return self.sizes[0] * self.model.columns**2 < 5e6

    @property
    def tooth(self) -> int:
        """How many sizes in a row may dip below a power that a smaller design reached."""
        return 0


def _times(runs: int, unit: int) -> str:
    return {1: "", 2: ", twice"}.get(runs // unit, f", {runs // unit:,} times")


def _optimal(model: Model, runs: int, kept: Design | None, seed: int) -> Design:
    made = None if kept is None else (kept.points, kept.counts)
    return Design(*optimal.optimal_design(model, runs, kept=made, seed=seed))


@dataclass(frozen=True, eq=False)
class Optimal(Source):
    kept: Design | None
    seed: int

    @cached_property
    def _rank(self) -> int:
        matrix = self.model.matrix(spanning_points(self.model))
        return len(independent_columns(matrix.T @ matrix))

    @property
    def _kept_runs(self) -> int:
        return self.kept.runs if self.kept else 0

    @property
    def sizes(self) -> Sequence[int]:
        return range(max(self._rank + 1, self._kept_runs), MAX_RUNS + 1)

    @property
    def default_runs(self) -> int:
        """The runs already made, or the smallest factorial multiple with error to spare."""
        least = max(self._rank + 4, self._kept_runs)
        cells = self.model.cells
        whole = -(-least // cells) * cells
        return whole if whole <= 4 * least and not self.kept else least

    def build(self, runs: int) -> Design:
        if runs < self._kept_runs:
            made = self._kept_runs
            raise TooFewRuns(f"{made:,} runs are already made. Use at least that.", "design.runs")
        if runs < self._rank:
            raise TooFewRuns(
                f"{runs:,} runs cannot fit the model's {self._rank} columns. "
                f"Use at least {self._rank + 1} runs, or drop terms.",
                "design.runs",
            )
        return _optimal(self.model, runs, self.kept, self.seed)

    def describe(self, runs: int) -> str:
        kept = f" that keeps the {self._kept_runs:,} runs already made" if self.kept else ""
        return f"a D-optimal design{kept}"

    def may_gain_rank(self, runs: int) -> bool:
        return runs < self._kept_runs + self._rank and self.kept is not None

    @property
    def is_quick(self) -> bool:
        return optimal.is_quick(self.model)

    @cached_property
    def tooth(self) -> int:
        """About twice the longest dips seen, or less where each design takes long to find.

        A square's power dips longest: until every cell has had its turn at a middle setting.
        """
        model = self.model
        if any(map(model.is_squared, range(len(model.levels)))) and model.columns <= 100:
            return max(2 * self._rank, 16)
        if model.columns <= 40:
            return max(self._rank, 16) if self.is_quick else 16
        return 8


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
            error = _not_a_multiple(runs, self._once.runs, "cells of the factorial")
            raise TooFewRuns(str(error), error.field) if runs < self._once.runs else error
        return self._once.repeated(runs // self._once.runs)

    def describe(self, runs: int) -> str:
        less = " less its disallowed cells" if self._once.runs < self.model.cells else ""
        return f"the full factorial{less}{_times(runs, self._once.runs)}"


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
            error = _not_a_multiple(runs, fraction.runs, "runs of the fraction")
            raise TooFewRuns(str(error), error.field) if runs < fraction.runs else error
        signs = fraction.points()
        points = np.where(np.array(self.model.levels) == CONTINUOUS, signs, (signs + 1) / 2)
        return Design(points, np.full(len(points), runs // fraction.runs))

    def describe(self, runs: int) -> str:
        fraction = self.fraction(runs)
        name = "the full factorial"
        if fraction.resolution is not None:
            name = f"a {fraction.runs:,}-run fraction of resolution {fraction.resolution}"
        return name + _times(runs, fraction.runs)

    def may_gain_rank(self, runs: int) -> bool:
        return self.resolution is None and runs < self._largest

    @property
    def tooth(self) -> int:
        """A larger fraction may alias a term that a smaller one left clear."""
        return self._largest.bit_length() if self.resolution is None else 0


@cache
def _fraction_sizes(least_exponent: int, largest: int) -> Sequence[int]:
    """Shared between plans, since the list can be long."""
    smaller = [2**k for k in range(least_exponent, largest.bit_length() - 1)]
    replicated = range(largest, MAX_RUNS + 1, largest)
    return (*smaller, *replicated) if smaller else replicated


@dataclass(frozen=True, eq=False)
class Brought(Source):
    """A brought table grows by whole copies. It is never cut."""

    table: Design
    within: bool
    seed: int

    def __post_init__(self) -> None:
        if self.model.columns + self.table.block_columns > MAX_COLUMNS:
            message = f"The blocks take the model past the limit of {MAX_COLUMNS} columns."
            raise SnrxError(f"{message} Use fewer blocks or terms.", "design.block")

    @property
    def _adds_groups(self) -> bool:
        return self.table.is_grouped and not self.within

    @property
    def sizes(self) -> Sequence[int]:
        copies = MAX_RUNS // self.table.runs
        if self._adds_groups:
            copies = min(copies, MAX_POINTS // len(self.table.counts))
            if self.table.blocks is not None:
                spare = MAX_COLUMNS - self.model.columns + 1
                copies = min(copies, spare // (self.table.block_columns + 1))
        return range(self.table.runs, copies * self.table.runs + 1, self.table.runs)

    def build(self, runs: int) -> Design:
        unit = self.table.runs
        copies, extra = divmod(runs, unit)
        if not copies:
            message = f"The table has {unit:,} runs, and none are cut. Use at least that."
            raise TooFewRuns(message, "design.runs")
        if extra and self.table.is_grouped:
            raise _not_a_multiple(runs, unit, "runs of the table")
        if extra:
            return _optimal(self.model, runs, self.table.repeated(copies), self.seed)
        if runs > self.sizes[-1]:
            raise _refusal(
                f"{runs:,} runs pass the limit of {MAX_POINTS:,} distinct points or "
                f"{MAX_COLUMNS} columns. Use at most {self.sizes[-1]:,}."
            )
        grow = self.table.in_new_groups if self._adds_groups else self.table.repeated
        return grow(copies)

    def describe(self, runs: int) -> str:
        unit = self.table.runs
        text = f"the {unit:,}-run table{_times(runs, unit)}"
        if runs % unit:
            return f"{text}, plus {runs % unit:,} D-optimal runs"
        if self.table.is_grouped:
            design = self.build(runs)
            is_split = design.whole_plots is not None
            groups = len(np.unique(design.whole_plots if is_split else design.blocks))  # type: ignore[arg-type]
            return f"{text}, in {groups:,} {'whole plots' if is_split else 'blocks'}"
        return text


@dataclass(frozen=True, eq=False)
class Augmented(Optimal):
    """A brought table that grows one D-optimal run at a time."""

    @property
    def sizes(self) -> Sequence[int]:
        return range(self._kept_runs, MAX_RUNS + 1)

    @property
    def default_runs(self) -> int:
        return self._kept_runs

    def build(self, runs: int) -> Design:
        return self.kept if self.kept and runs == self.kept.runs else super().build(runs)

    def describe(self, runs: int) -> str:
        extra = runs - self._kept_runs
        return f"the {self._kept_runs:,}-run table" + f", plus {extra:,} D-optimal runs" * (
            extra > 0
        )


@bounded(lambda source: 20_000, megabytes=32)
def design_source(
    model: Model,
    kind: str,
    table: Design | None,
    grow: str | None,
    resolution: int | None,
    seed: int,
) -> Source:
    if kind == "factorial":
        return Factorial(model)
    if kind == "fractional":
        return Fractional(model, resolution)
    if kind == "optimal" or table is None:
        return Optimal(model, table, seed)
    if grow == "augment":
        return Augmented(model, table, seed)
    return Brought(model, table, grow == "within", seed)
