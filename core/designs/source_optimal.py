"""D-optimal designs at each size, around any runs already made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..runtime.limits import MAX_RUNS
from ..statistics.model import Model
from . import optimal
from .design import Design
from .estimability import independent_columns
from .region import spanning_points
from .source import Source, TooFewRuns


def optimal_around(model: Model, runs: int, kept: Design | None, seed: int) -> Design:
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

    def check(self, runs: int) -> None:
        if runs < self._kept_runs:
            made = self._kept_runs
            raise TooFewRuns(f"{made:,} runs are already made. Use at least that.", "design.runs")
        if runs < self._rank:
            raise TooFewRuns(
                f"{runs:,} runs cannot fit the model's {self._rank} columns. "
                f"Use at least {self._rank + 1} runs, or drop terms.",
                "design.runs",
            )

    def build(self, runs: int) -> Design:
        self.check(runs)
        return optimal_around(self.model, runs, self.kept, self.seed)

    def describe(self, runs: int) -> str:
        kept = f" that keeps the {self._kept_runs:,} runs already made" if self.kept else ""
        return f"a D-optimal design{kept}"

    def may_gain_rank(self, runs: int) -> bool:
        return runs < self._kept_runs + self._rank and self.kept is not None

    @property
    def is_quick(self) -> bool:
        return optimal.is_quick(self.model)

    @cached_property
    def max_power_dip(self) -> int:
        """About twice the longest dips seen, or less where each design takes long to find.

        A square's power dips longest: until every cell has had its turn at a middle setting.
        """
        model = self.model
        if any(map(model.is_squared, range(len(model.levels)))) and model.columns <= 100:
            return max(2 * self._rank, 16)
        if model.columns <= 40:
            return max(self._rank, 16) if self.is_quick else 16
        return 8
