"""A brought table at each size. It grows, and is never cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_COLUMNS, MAX_POINTS, MAX_RUNS
from .design import Design
from .source import Source, TooFewRuns, not_a_multiple, times
from .source_optimal import Optimal, optimal_around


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
            raise not_a_multiple(runs, unit, "runs of the table")
        if extra:
            return optimal_around(self.model, runs, self.table.repeated(copies), self.seed)
        if runs > self.sizes[-1]:
            raise SnrxError(
                f"{runs:,} runs pass the limit of {MAX_POINTS:,} distinct points or "
                f"{MAX_COLUMNS} columns. Use at most {self.sizes[-1]:,}.",
                "design.runs",
            )
        grow = self.table.in_new_groups if self._adds_groups else self.table.repeated
        return grow(copies)

    def describe(self, runs: int) -> str:
        unit = self.table.runs
        text = f"the {unit:,}-run table{times(runs, unit)}"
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
        added = f", plus {extra:,} D-optimal runs" if extra > 0 else ""
        return f"the {self._kept_runs:,}-run table{added}"
