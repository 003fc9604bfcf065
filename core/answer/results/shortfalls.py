"""The conditions that a test's results are shown by, and those of them that fell short."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...observed.data import Observed, Scores
from ...observed.fitting.dispersion import overdispersion
from ...plan.condition_checks import judged_claim
from ...plan.plan import Plan
from ...runtime.errors import plural
from ...study.cells import PossibleCells
from ...study.layout import Layout
from ..flagging import Flagging, cell_labels, stated_text
from .checks import spread_seen

_MOST_NAMED, _MOST_POINTS = 4, 500
# Scatter as unlikely as this is believed over the family's own.
_CLEARLY = 0.01


@dataclass(frozen=True, eq=False)
class Shortfalls:
    # Of one response.
    plan: Plan
    layout: Layout
    observed: Observed

    @cached_property
    def cells(self) -> PossibleCells:
        if self.plan.conditions is None:
            return PossibleCells.as_run(self.layout, self.observed.info.design.points)
        return PossibleCells.of(self.layout, self.plan.conditions.by)

    @cached_property
    def flagging(self) -> Flagging | None:
        """The planned rules, for the runs that were made and any scatter that they clearly show."""
        if (claim := judged_claim(self.plan)) is None:
            return None
        observed, family = self.observed, claim.family
        if observed.censored.any() and np.isinf(family.censor_at):
            family = replace(family, censor_at=observed.family.censor_at)
        is_stated = not (family.shifts or family.can_be_censored or observed.groups)
        seen = spread_seen(observed) if claim.estimates_spread and is_stated else None
        if seen and seen.low > family.spread:
            family = replace(family, spread=seen.estimate)
        worth = np.bincount(observed.points, observed.sizes) / (family.size * self._inflation())
        claim = replace(claim, family=family)
        return Flagging(self.plan, claim, self.cells, observed.info.design, worth)

    def _inflation(self) -> float:
        observed, points = self.observed, len(self.observed.info.design.counts)
        if self.plan.analysis.known_dispersion or points > _MOST_POINTS:
            return 1.0
        found = overdispersion(observed, np.tri(points)[observed.points])
        return found.ratio if found and found.p_value < _CLEARLY else 1.0

    @cached_property
    def flagged(self) -> list[int]:
        if (flagging := self.flagging) is None:
            return []
        seen, grouping, flagged = self.observed, flagging.grouping, []
        scores = Scores(seen.points, seen.values, seen.censored, seen.sizes)
        groups = 0 * seen.points if grouping is None else list(seen.groups.values())[grouping]
        cell_of = flagging.own[seen.points]
        for cell in np.flatnonzero(flagging.runs).tolist():
            if rules := [rule for rule in flagging.rules[cell] if rule.can_flag]:
                own = np.flatnonzero(cell_of == cell)
                labels = np.unique(groups[own], return_inverse=True)[1]
                if any(rule.flags(scores.ordered(own), labels) for rule in rules):
                    flagged.append(cell)
        return flagged

    @property
    def text(self) -> str:
        """Such as "It fell short of 70% in 1 of 6 conditions: night, tank." Empty if none did."""
        if not (self.flagged and self.flagging) or (count := self.flagging.is_judged.sum()) < 2:
            return ""
        claim, labels = self.flagging.claim, cell_labels(self.cells, self.flagged[:_MOST_NAMED])
        if more := len(self.flagged) - len(labels):
            labels.append(f"and {more:,} more")
        limit = "the limits" if claim.sides[1:] else stated_text(self.plan, claim, claim.threshold)
        among = f"{len(self.flagged):,} of {count:,} {plural('condition', count)}"
        return f"It fell short of {limit} in {among}: {'; '.join(labels)}."
