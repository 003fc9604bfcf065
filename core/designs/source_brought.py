"""A brought table at each size. It grows, and is never cut."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_COLUMNS, MAX_POINTS, MAX_RUNS
from .design import Design, count_groups
from .growth import Growth
from .optimal import Search
from .source import Source, TooFewRuns, not_a_multiple, times
from .source_optimal import Optimal


@dataclass(frozen=True, eq=False)
class Brought(Source):
    """A brought table grows by whole copies, or a group at a time if it has groups."""

    table: Design
    within: bool
    seed: int
    # What to call the groups of each of the table's groupings, such as "days".
    nouns: tuple[str, ...] = ()
    counted: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        if self.model.columns + self.table.block_columns > MAX_COLUMNS:
            message = f"The blocks take the model past the limit of {MAX_COLUMNS} columns."
            raise SnrxError(f"{message} Use fewer blocks or terms.", "design.block")

    @cached_property
    def growth(self) -> Growth | None:
        """None if the table gains no groups as it grows."""
        grows = self.table.is_grouped and not self.within
        return Growth(self.model, self.table, self.counted) if grows else None

    @property
    def sizes(self) -> Sequence[int]:
        unit = self.table.runs
        return self.growth.sizes if self.growth else range(unit, MAX_RUNS + 1, unit)

    def build(self, runs: int) -> Design:
        unit = self.table.runs
        copies, extra = divmod(runs, unit)
        if not copies:
            message = f"The table has {unit:,} runs, and none are cut. Use at least that."
            raise TooFewRuns(message, "design.runs")
        if self.growth:
            return self.growth.design(self._added_groups(self.growth, runs))
        if not extra:
            return self.table.repeated(copies)
        if self.table.is_grouped:
            raise not_a_multiple(runs, unit, "runs of the table")
        return Search(self.model, self.table.repeated(copies), seed=self.seed).design(runs)

    def _added_groups(self, growth: Growth, runs: int) -> int:
        sizes, noun = growth.sizes, self.nouns[growth.unit]
        if runs > sizes[-1]:
            raise SnrxError(
                f"{runs:,} runs pass the limit of {MAX_COLUMNS} columns or groups, or of "
                f"{MAX_POINTS:,} distinct points. Use at most {sizes[-1]:,}.",
                "design.runs",
            )
        added = bisect.bisect_left(sizes, runs)
        if sizes[added] != runs:
            raise SnrxError(
                f"{runs:,} runs do not make whole {noun}. "
                f"Use {sizes[added - 1]:,} or {sizes[added]:,}.",
                "design.runs",
            )
        return added

    def describe(self, runs: int) -> str:
        unit = self.table.runs
        text = f"the {unit:,}-run table{times(runs, unit)}"
        if not self.table.is_grouped:
            return f"{text}, plus {runs % unit:,} D-optimal runs" if runs % unit else text
        groupings = list(zip(self.build(runs).groupings, self.nouns, strict=True))
        # Beside whole plots, blocks go without saying.
        shown = groupings if self.table.groups else groupings[-1:]
        groups = " and ".join(f"{count_groups(labels):,} {noun}" for labels, noun in shown)
        if runs % unit:
            return f"the {unit:,}-run table, extended to {groups}"
        return f"{text}, in {groups}"


@dataclass(frozen=True, eq=False)
class Augmented(Optimal):
    """A brought table that grows by optimal runs. As it stands, it is a size however small."""

    @property
    def sizes(self) -> Sequence[int]:
        return self._whole_sizes

    @property
    def default_runs(self) -> int:
        return self._kept_runs

    def build(self, runs: int) -> Design:
        return self.kept if self.kept and runs == self.kept.runs else super().build(runs)

    def describe(self, runs: int) -> str:
        extra = runs - self._kept_runs
        added = f", plus {extra:,} {self.search.criterion}-optimal runs" if extra > 0 else ""
        return f"the {self._kept_runs:,}-run table{added}"
