"""A requirement's test of fixed length at each size that the design comes in, and the least."""

import bisect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..answer.size_search import chance_adequacy, least_size, search
from ..designs.source import TooFewRuns
from ..plan.claim import Claim
from ..runtime.limits import MAX_RUNS
from ..runtime.progress import checkpoint
from .design_runs import design_runs
from .question import RequirementQuestion
from .rules.choice import BY_TOTALS, fixed_rule, kind_of
from .rules.counts import CountRule, first_count
from .rules.estimated import EstimatedRule
from .rules.rule import Rule
from .runs import Counted, Runs
from .wording import Wording

# So many sizes above the least are tried for one whose arms are even.
_MOST_UNEVEN = 24
# Designs up to this size show whether any will ever run the requirement's condition.
_TELLING_RUNS = 200


class Sized(NamedTuple):
    """A rule, and the runs of the design that it is applied to."""

    runs: int
    rule: Rule


@dataclass(frozen=True, eq=False)
class FixedTests:
    """Of one claim. Without `simulate`, a formula stands in where needed."""

    question: RequirementQuestion
    claim: Claim
    simulate: bool = True
    _rules: dict[int, Rule] = field(default_factory=dict, init=False, repr=False)

    @property
    def wording(self) -> Wording:
        return Wording(self.question, self.claim)

    @cached_property
    def kind(self) -> type[Rule]:
        return kind_of(self.question, self.claim)

    @property
    def is_exact(self) -> bool:
        """Whether simulation has nothing to add."""
        return self.kind is not EstimatedRule

    @cached_property
    def instant(self) -> Self:
        return replace(self, simulate=False) if self.simulate and not self.is_exact else self

    @property
    def is_by_count(self) -> bool:
        """Whether the rule is a limit on the total of independent runs."""
        return self.kind is CountRule and not self.question.groupings

    @property
    def depends_on_layout(self) -> bool:
        """Whether the risks depend on where the runs are made, and not only on how many count."""
        is_adjusted = self.question.is_mixed and self.kind not in BY_TOTALS
        return is_adjusted or bool(self.question.groupings)

    @property
    def needs_designs(self) -> bool:
        """Whether the rule depends on more than the design's size."""
        return self.depends_on_layout or not self.question.counts_every_run

    def fixed_at(self, runs: int) -> Rule:
        if runs not in self._rules:
            self._rules[runs] = fixed_rule(
                self.question, self.claim, self._runs(runs), self.simulate
            )
        return self._rules[runs]

    def _runs(self, runs: int) -> Runs:
        # Building the design refuses a size that it does not come in.
        if not self.needs_designs and self.question.source.size_from(runs) == runs:
            return Runs.plain(self.claim, runs)
        try:
            return design_runs(self.question, self.claim, self.question.information(runs).design)
        except TooFewRuns:
            return Runs.plain(self.claim, 0)

    def counted(self, runs: int) -> Counted:
        return self.fixed_at(runs).counted

    def balanced(self, count: int) -> Rule:
        """The test of so many runs in each arm, in one condition. It builds no design."""
        counts = (count, count) if self.claim.is_comparison else (count,)
        return fixed_rule(self.question, self.claim, Runs.plain(self.claim, *counts), False)

    def rough_count(self) -> float:
        """The independent runs that must count, at each level. It builds no design."""
        if self.kind is CountRule:
            return first_count(self.claim) or math.inf
        runs = 30.0
        for _ in range(3):
            count = int(np.clip(runs, 3, MAX_RUNS))
            runs = count / max(_reach(self.balanced(count)), 1e-3)
        return runs

    @cached_property
    def share(self) -> float:
        """Roughly the share of runs that count, at a comparison's rarer level."""
        if self.question.counts_every_run:
            return 1.0
        source = self.question.source
        telling = max(source.default_runs, 2 * self.question.model.columns)
        for runs in map(source.size_from, (telling, 2 * telling + _TELLING_RUNS)):
            counted = self.counted(runs)
            if fewest := min(counted) if self.claim.is_comparison else counted.runs:
                return fewest / runs
        return 0.0

    def size_counting(self, count: float, floor: int = 0) -> int | None:
        """The least size, from `floor`, in which so many runs count."""
        start, dip = max(count / self.share, floor), self.question.source.max_power_dip
        if self.question.counts_every_run:
            return next(self._sizes_from(start), None)
        return self._search(lambda runs: self.counted(runs).runs / count, start, floor, dip)

    @cached_property
    def least_fixed(self) -> Sized | None:
        """None if no size that is allowed meets both risks."""
        if not self.share:
            return None
        runs = self._first_by_count(0) if self.is_by_count else self._least_by_search()
        return Sized(runs, self.fixed_at(runs)) if runs else None

    def first_from(self, floor: int) -> int | None:
        """The first size, from `floor`, that meets both risks. They are saw-toothed."""
        if self.least_fixed is None or floor <= self.least_fixed.runs:
            return self.least_fixed and self.least_fixed.runs
        if self.is_by_count:
            return self._first_by_count(floor)
        return next((runs for runs in self._sizes_from(floor) if self.fixed_at(runs).meets), None)

    def _first_by_count(self, floor: int) -> int | None:
        """A design may step over the count that serves, and then the next is tried."""
        least = max(int(self.counted(floor).runs), 1) if floor else 1
        while count := first_count(self.claim, least):
            runs = self.size_counting(count, floor)
            if runs is None or self.fixed_at(runs).meets:
                return runs
            least = int(self.counted(runs).runs) + 1
        return None

    def _least_by_search(self) -> int | None:
        if self.instant is self:
            start = self.rough_count() / self.share
        else:
            start = self.instant.least_fixed.runs if self.instant.least_fixed else MAX_RUNS
        runs = self._search(self._adequacy, start)
        if runs and self.is_exact:
            of_design = min(self.question.source.max_power_dip, 8) if self.needs_designs else 0
            if dip := max(self.fixed_at(runs).max_dip, of_design):
                runs = self._search(self._adequacy, runs, dip=dip)
        if not (runs and self.question.arm_ratio):
            return runs
        even = filter(self._has_even_arms, self._sizes_from(runs, _MOST_UNEVEN))
        return next((size for size in even if self.fixed_at(size).meets), runs)

    def _adequacy(self, runs: int) -> float:
        """About in step with the runs, and from 1 where the test will do."""
        rule = self.fixed_at(runs)
        adequacy = _reach(rule) if rule.can_pass else 0.0
        return max(adequacy, 1.0) if rule.meets else min(adequacy, 0.9999)

    def _has_even_arms(self, size: int) -> bool:
        """Whether the levels share the runs as the plan wants, and in like conditions."""
        runs = self.fixed_at(size).runs
        wanted = runs.counted.old_runs * (self.question.arm_ratio or 1)
        is_alike = runs.is_pooled or self.kind not in BY_TOTALS
        return math.isclose(runs.counted.runs, wanted) and is_alike

    def _search(
        self, adequacy: Callable[[int], float], start: float, floor: int = 0, dip: int = 0
    ) -> int | None:
        sizes = self.question.source.sizes
        return search(least_size(sizes, min(start, MAX_RUNS), floor=floor, dip=dip), adequacy)

    def _sizes_from(self, runs: float, count: int = MAX_RUNS) -> Iterator[int]:
        sizes = self.question.source.sizes
        for size in sizes[bisect.bisect_left(sizes, runs) :][:count]:
            checkpoint()
            yield size


def _reach(rule: Rule) -> float:
    """The share of the needed runs that a rule has, by how far apart it puts the two chances."""
    claim = rule.claim
    if claim.allowed is not None:
        return ((rule.allowed or 0) + 1) / (claim.allowed + 1)
    return chance_adequacy(1 - rule.producer_risk, claim.alpha, 1 - claim.beta)
