"""Optimal designs at each size: in nested groups, by the I or A criterion, or on set values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.errors import SnrxError, listed
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from ..statistics.model import Model
from .design import Design, count_groups
from .estimability import independent_columns
from .gls import MAX_COARSER_GROUPS
from .ladder import joined, of_any_size
from .nested import NestedSearch, Stratum
from .source import Source, TooFewRuns


def needs_nested_search(model: Model, criterion: str) -> bool:
    """Whether a design without groups is beyond the D-optimal search."""
    return criterion != "D" or bool(model.listed)


@dataclass(frozen=True, eq=False)
class NestedOptimal(Source):
    """It grows by a unit: one outermost group, or one run. Added runs go in groups of their own."""

    search: NestedSearch

    @property
    def unit(self) -> int:
        return max((stratum.size for stratum in self.search.strata), default=1)

    @cached_property
    def sizes(self) -> Sequence[int]:
        least, most = self._least_units(spare=1), self._most_units
        if least > most:
            message = "Groups this large pass the limit on runs or points. Use a smaller size."
            raise SnrxError(message, "groups")
        return range(self._runs_in(least), self._runs_in(most) + 1, self.unit)

    @property
    def default_runs(self) -> int:
        """The runs already made, or the fewest that leave every stratum some error to spare."""
        units = self._least_units(spare=1 if self.search.kept else 4)
        return min(self._runs_in(units), self.sizes[-1])

    def build(self, runs: int) -> Design:
        units, extra = divmod(runs - self._kept_runs, self.unit)
        if units < 0:
            message = f"{self._kept_runs:,} runs are already made. Use at least that."
            raise TooFewRuns(message, "design.runs")
        if units < self._least_units(spare=0) and runs != self._kept_runs:
            raise TooFewRuns(self._why_too_few(runs), "design.runs")
        if extra:
            below = max(self._runs_in(units), self.sizes[0])
            raise SnrxError(
                f"{runs:,} runs do not make whole {self.search.outermost_first[0].name} groups of "
                f"{self.unit:,}. Use {below:,} or {below + self.unit:,}.",
                "design.runs",
            )
        if runs > self.sizes[-1]:
            message = f"{runs:,} runs pass the limit on distinct points or groups."
            raise SnrxError(f"{message} Use at most {self.sizes[-1]:,}.", "design.runs")
        return self.with_added(units)

    def with_added(self, units: int) -> Design:
        """The runs already made, and so many units more."""
        kept = self.search.kept
        if kept and not units:
            return kept
        added = of_any_size(self.search, units * self.unit, self.base_units * self.unit)
        return joined([kept, added]) if kept else added

    def describe(self, runs: int) -> str:
        search, added = self.search, runs - self._kept_runs
        text = f"{'a' if search.criterion == 'D' else 'an'} {search.criterion}-optimal design"
        if search.kept:
            text += f" that keeps the {self._kept_runs:,} runs already made"
        if not search.strata or not added:
            return text
        nouns = (
            f"{added // stratum.size:,} {stratum.name} groups of {stratum.size:,}"
            for stratum in search.outermost_first
        )
        return f"{text}{' and adds' if search.kept else ' in'} {', split into '.join(nouns)}"

    def may_gain_rank(self, runs: int) -> bool:
        return runs < self._runs_in(self.base_units)

    @property
    def is_quick(self) -> bool:
        return self.search.is_quick

    @property
    def max_power_dip(self) -> int:
        """A dip lasts about as long as it takes every column to gain a run."""
        return max(math.ceil(min(max(self._rank, 8), 16) / self.unit), 2)

    @cached_property
    def base_units(self) -> int:
        """Enough units for a search to balance itself, and whatever is fixed beside it."""
        runs = max(2 * self._rank, min(4 * self._rank, 128), 48)
        return max(math.ceil(runs / self.unit), 2 * self._least_units(spare=0))

    @property
    def _rank(self) -> int:
        return len(self.search.problem.columns)

    @property
    def _kept_runs(self) -> int:
        return self.search.kept.runs if self.search.kept else 0

    def _runs_in(self, units: int) -> int:
        return self._kept_runs + units * self.unit

    @cached_property
    def _held_ranks(self) -> list[int]:
        """From the outermost stratum in, the columns that are constant in its groups."""
        model, ranks = self.model, []
        matrix = model.matrix(self.search.problem.region.points)
        for stratum in self.search.outermost_first:
            is_held = np.ones(model.columns, dtype=bool)
            for term, columns in zip(model.terms, model.slices, strict=True):
                is_held[columns] = self.search.spans[list(term)].min() >= stratum.size
            ranks.append(len(independent_columns(matrix[:, is_held].T @ matrix[:, is_held])))
        return ranks

    def _least_units(self, spare: int) -> int:
        """The fewest that fit the model, with `spare` error degrees of freedom in each stratum."""
        sizes = [*(stratum.size for stratum in self.search.outermost_first), 1]
        made = sorted(map(count_groups, self.search.kept.groups)) if self.search.kept else []
        made = [*(made or [0] * (len(sizes) - 1)), self._kept_runs]
        groups, ranks = self.unit // np.array(sizes), np.array([*self._held_ranks, self._rank])
        needs = (np.maximum(ranks, 2 if self.search.strata else 1) - made) / groups
        if spare:
            # Each stratum's error is its groups, less those above it and its own columns.
            short = np.diff(ranks - made, prepend=0) + spare
            needs = np.maximum(needs, short / np.diff(groups, prepend=0))
        return max(math.ceil(needs.max()), 0)

    @property
    def _most_units(self) -> int:
        kept, strata = self.search.kept, self.search.outermost_first
        limits = [(MAX_RUNS - self._kept_runs) // self.unit]
        if strata:
            cells = math.prod(self.search.choices[self.search.spans == 1].tolist())
            points = self.unit // strata[-1].size * min(strata[-1].size, cells)
            limits.append((MAX_POINTS - (len(kept.counts) if kept else 0)) // points)
        if coarser := sum(self.unit // stratum.size for stratum in strata[:-1]):
            limits.append(MAX_COARSER_GROUPS // coarser)
        return min(limits)

    def _why_too_few(self, runs: int) -> str:
        remedy = f"Use at least {self.sizes[0]:,} runs"
        for stratum, rank in zip(self.search.outermost_first, self._held_ranks, strict=True):
            groups = runs // stratum.size
            if groups < max(rank, 2):
                return f"{self._too_few_groups(stratum, runs, rank)} {remedy}, or smaller groups."
        return (
            f"{runs:,} runs cannot fit the model's {self._rank} columns. {remedy}, or drop terms."
        )

    def _too_few_groups(self, stratum: Stratum, runs: int, rank: int) -> str:
        groups = runs // stratum.size
        count = {0: "less than one", 1: "only one"}.get(groups, f"only {groups:,}")
        start = f"{runs:,} runs make {count} {stratum.name} group{'s' * (groups > 1)}"
        if not stratum.holds:
            return f"{start}, and groups can differ only if there are two or more."
        held = listed(stratum.held_names)
        return f"{start}. Testing {held}, which cannot change within one, takes {rank + 1} or more."
