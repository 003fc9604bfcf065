"""Does the system meet its requirement? The hypothesis is that it does not."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..designs.design import Design
from ..plan.claim import Claim
from ..plan.plan import Plan
from ..plan.requirement import Requirement, Selection, selection_of
from ..plan.requirement_claims import claims_of
from ..runtime.arrays import Bools, Floats
from ..statistics.families import Lognormal, Normal
from ..study.layout import Layout
from ..study.question import PlannedAnalysis, Question
from .truth import FactorEffects

# With more conditions than this, the design's own stand for them.
MOST_CONDITIONS = 512
# Up to this share of units failing, a mixture of lives fails as one life does.
RARE_FAILURES = 0.2


@dataclass(frozen=True, eq=False)
class RequirementQuestion(Question):
    # Of this response alone.
    plan: Plan
    requirement: Requirement

    @classmethod
    def of(cls, plan: Plan, layout: Layout) -> "RequirementQuestion | None":
        """For a plan of one response."""
        if (requirement := plan.requirement) is None:
            return None
        return cls(layout, plan.sole_response, PlannedAnalysis.of(plan), plan, requirement)

    @cached_property
    def selection(self) -> Selection:
        return selection_of(self.requirement, self.plan.factors)

    @cached_property
    def effects(self) -> FactorEffects:
        return FactorEffects.of(self.plan, self.model, self.other_factors)

    @cached_property
    def claims(self) -> list[Claim]:
        return list(map(self._over_groups, claims_of(self.plan, self.requirement)))

    def _over_groups(self, claim: Claim) -> Claim:
        """Groups widen the spread that a percentile is taken from, so it must be estimated."""
        if not self.groupings or claim.quantile is None or self.is_linear(claim):
            return claim
        is_counted = claim.allowed is not None or claim.share_ending <= RARE_FAILURES
        return claim if is_counted else replace(claim, estimates_spread=True)

    @property
    def hardest(self) -> Claim:
        """The true value nearest the threshold, with the most noise. It sets the test."""
        return min(self.claims, key=lambda c: (c.gap, -c.family.noise(c.level(c.threshold))))

    @property
    def counts_every_run(self) -> bool:
        return self.selection == Selection(())

    @cached_property
    def other_factors(self) -> list[int]:
        """Those that vary among the runs that count, besides any that is compared."""
        conditions, _, new = self.selection
        held = {condition.factor for condition in conditions if np.ptp(condition.ranges) == 0}
        held |= {new.factor} if new else set()
        return [factor for factor in range(len(self.plan.factors)) if factor not in held]

    @property
    def is_mixed(self) -> bool:
        """Whether the runs that count are made in more than one condition, or in blocks."""
        return bool(self.other_factors or self.layout.choice.block)

    @property
    def groupings(self) -> list[int]:
        """The places of the plan's groups, but for any said not to differ."""
        return [index for index, group in enumerate(self.layout.groups) if group.sd != 0]

    @property
    def group_names(self) -> list[str]:
        return [self.layout.groups[index].name for index in self.groupings]

    @property
    def balanced_share(self) -> float:
        """The share of a full factorial's runs that count, at each level of a comparison."""
        share = 1.0
        for condition in filter(None, (*self.selection.conditions, self.selection.new)):
            settings = self.model.settings(condition.factor)
            points = np.tile(settings[:, None], len(self.model.levels))
            share *= float(condition.holds(points).mean())
        return share

    @property
    def arm_ratio(self) -> float | None:
        """The new level's runs over the old's, as the plan wants them. None if costs decide."""
        new, old = self.selection.new, self.selection.old
        if new is None or old is None or self.layout.choice.criterion == "cost":
            return None
        shares = self.layout.factors[new.factor].shares
        return shares[int(new.ranges[0][0])] / shares[int(old.ranges[0][0])] if shares else 1.0

    def is_linear(self, claim: Claim) -> bool:
        """Whether the claim is linear in values that are normal, or whose logs are.

        A mixture's percentile is not, but two that share a σ differ as their averages do.
        """
        family = claim.family
        is_whole_lognormal = isinstance(family, Lognormal) and math.isinf(family.censor_at)
        if claim.is_comparison:
            return isinstance(family, Normal) or (is_whole_lognormal and claim.is_ratio)
        is_plain = claim.percentile in (None, 0.5) or not (self.is_mixed or self.groupings)
        return is_plain and (isinstance(family, Normal) or is_whole_lognormal)

    def arms(self, points: Floats) -> Bools:
        """The points that count: a row for the new level or the only one, then any for the old."""
        inside = np.ones(len(points), bool)
        for condition in self.selection.conditions:
            inside &= condition.holds(points)
        levels = filter(None, (self.selection.new, self.selection.old))
        return np.array([inside & level.holds(points) for level in levels] or [inside])

    def population(self, design: Design) -> tuple[Floats, Floats] | None:
        """The conditions that the requirement is averaged over, in each arm, and their shares.

        They count alike, by their levels' shares, or as in a table that the planner brought.
        """
        if self.layout.choice.kind == "table":
            design = self.information(self.source.sizes[0]).design
        elif self._factorial_population:
            return self._factorial_population
        counted = self.arms(design.points).any(axis=0)
        return self._in_each_arm(design.points[counted], design.counts[counted])

    @cached_property
    def _factorial_population(self) -> tuple[Floats, Floats] | None:
        if not self.plan.factors or self.model.cells > MOST_CONDITIONS:
            return None
        points = self.model.factorial()
        return self._in_each_arm(points, self.layout.weights(points))

    def _in_each_arm(self, points: Floats, counts: np.ndarray) -> tuple[Floats, Floats] | None:
        """Those of these conditions that count, and that every arm may be run in."""
        _, old, new = self.selection
        each, kept = np.array([points, points] if old else [points]), np.ones(len(points), bool)
        if old and new:
            each[0, :, new.factor], each[1, :, old.factor] = new.ranges[0][0], old.ranges[0][0]
        for arm, moved in enumerate(each):
            moved[:] = self.model.blanked(moved)
            kept &= self.model.allowed(moved) & self.arms(moved)[arm]
        if not kept.any():
            return None
        _, first, index = np.unique(each[0, kept], axis=0, return_index=True, return_inverse=True)
        shares = np.bincount(index.ravel(), counts[kept])
        return each[:, kept][:, first], shares / shares.sum()
