"""A requirement's tests as they will be run: of fixed length, or stopping early."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.arrays import Floats
from .rules.counts import CountRule
from .rules.rule import Rule
from .rules.sequential import SequentialRule
from .rules.sequential_design import sequential_rule
from .sizing import FixedTests, Sized

# The greatest length, over the fixed test's. Longer tests save little more on average.
_STRETCH = 1.5


@dataclass(frozen=True, eq=False)
class Demonstration(FixedTests):
    # What a test that stops early must fit in, in place of the plan's budget.
    cap: int | None = None

    @cached_property
    def _kept(self) -> Sized | None:
        """The fixed test behind boundaries that are in use, unless the claim has changed since."""
        if not (self.claim.sequential and self.share and self.question.requirement.lengths):
            return None
        count = self.question.requirement.lengths[0]
        rule, runs = self.balanced(count), self.size_counting(count)
        return Sized(runs, rule) if runs and rule.meets else None

    @cached_property
    def least_fixed(self) -> Sized | None:
        return self._kept or super().least_fixed

    @cached_property
    def lengths(self) -> tuple[int, ...]:
        """The counted runs of the fixed test and of the longest, which set any boundaries."""
        if self._kept:
            return self.question.requirement.lengths
        if not self.claim.sequential or self.least_fixed is None:
            return ()
        least = self.least_fixed.runs
        useful = self.question.source.size_from(_STRETCH * least)
        cap = self.cap or self.question.layout.choice.runs or useful
        longest = cap if least <= cap < useful else useful
        return int(self.counted(least).runs), int(self.counted(longest).runs)

    @cached_property
    def sequential(self) -> SequentialRule | None:
        """The least test that stops early, if the claim asks for one."""
        if not (self.lengths and self.least_fixed):
            return None
        return _stopping_early(self.least_fixed.rule, self.lengths[-1])

    @cached_property
    def least(self) -> Sized | None:
        if (rule := self.sequential) is None:
            return self.least_fixed
        return Sized(self.size_counting(rule.counted.runs) or self.question.source.sizes[-1], rule)

    @cached_property
    def budget(self) -> Sized | None:
        layout = self.question.layout
        return Sized(layout.runs, self.at(layout.runs)) if layout.has_budget else None

    def at(self, runs: int) -> Rule:
        """The planned test with this many runs. A sequential one may never need them all."""
        fixed = self.fixed_at(runs)
        if not (self.claim.sequential and fixed.can_pass):
            return fixed
        if self.least and runs >= self.least.runs:
            return self.least.rule
        if self.least_fixed and runs >= self.least_fixed.runs:
            fixed = self.least_fixed.rule
        return _stopping_early(fixed, self.counted(runs).runs)

    def longest(self, runs: int) -> int:
        """The most of these runs that the test can take."""
        rule = self.at(runs)
        return (self.size_counting(rule.counted.runs) or runs) if rule.stops_early else runs

    def expected_runs(self, runs: int, values: Any) -> Floats:
        """Of the whole design. Runs that do not count are taken as spread evenly among the rest."""
        if not isinstance(rule := self.at(runs), SequentialRule):
            return np.full(len(values), float(runs))
        return rule.expected_runs(values) * runs / self.counted(runs).runs

    @property
    def expected(self) -> float:
        """The true value or, for confidence alone, the one that is likely to pass."""
        if self.claim.allowed is None or self.least is None:
            return self.claim.true
        return self.least.rule.likely_to_pass


def _stopping_early(fixed: Rule, counted: float) -> SequentialRule:
    assert isinstance(fixed, CountRule)
    return sequential_rule(fixed, int(max(counted, fixed.counted.runs)))
