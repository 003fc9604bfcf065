"""The question about conditions, and what a design of one size does for each of them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..answer.flagging import Flagging
from ..plan.claim import Claim
from ..plan.condition_checks import expected_scenario, judged_claim
from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.arrays import Bools, Floats, Ints
from ..study.cells import PossibleCells, mean_rows
from ..study.layout import Layout
from ..study.precision import ExpectedIntervals, Precision
from ..study.question import PlannedAnalysis, Question

# The widest interval is surely among this many with the largest standard errors.
MOST_SHOWN = 24


@dataclass(frozen=True, eq=False)
class ConditionsQuestion(Question):
    # Of this response alone.
    plan: Plan
    cells: PossibleCells
    scenario: Scenario
    margin: float | None
    # As the threshold is stated.
    shortfall: float | None
    _maps: dict[int, "Map"] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, plan: Plan, layout: Layout) -> "ConditionsQuestion | None":
        """For a plan of one response."""
        if (asked := plan.conditions) is None or (scenario := expected_scenario(plan)) is None:
            return None
        basis = layout, plan.sole_response, PlannedAnalysis.of(plan), plan
        cells = PossibleCells.of(layout, asked.by)
        return cls(*basis, cells, scenario, asked.margin, asked.shortfall)

    @cached_property
    def claim(self) -> Claim | None:
        """If there is a shortfall to catch, which is then its true value."""
        if self.shortfall is None or (claim := judged_claim(self.plan)) is None:
            return None
        return replace(claim, true=float(claim.from_stated(self.shortfall)))

    @property
    def is_mapped(self) -> bool:
        """Whether the intervals bear on the size. They do unless only a shortfall is asked."""
        return bool(self.margin) or self.shortfall is None

    @property
    def is_alone(self) -> bool:
        return not (self.plan.effect or self.plan.requirement)

    @property
    def target(self) -> float:
        return self.analysis.target_power

    def at(self, runs: int) -> "Map":
        """Refused if the design does not come in this size."""
        if (found := self._maps.get(runs)) is None:
            if len(self._maps) > 8:
                self._maps.clear()
            precision = Precision(self, self.scenario, self.information(runs))
            found = self._maps[runs] = Map(self, runs, precision)
        return found


@dataclass(frozen=True, eq=False)
class Map:
    question: ConditionsQuestion
    runs: int
    precision: Precision

    @cached_property
    def own_runs(self) -> Ints:
        design = self.precision.info.design
        return self.question.cells.totals(design.points, design.counts).astype(np.int64)

    @cached_property
    def rows(self) -> tuple[Floats, Bools]:
        """Each condition's weights on the coefficients, and whether it will have an interval."""
        cells = self.question.cells
        rows, is_estimable = mean_rows(self.precision.info, cells.by, cells.points)
        return rows, is_estimable & self.precision.has_error

    def expected(self, cells: Ints) -> ExpectedIntervals:
        """NaN for a condition with no interval."""
        rows, has_interval = self.rows[0][cells], self.rows[1][cells]
        if not has_interval.any():
            blank = np.full(len(cells), np.nan)
            return ExpectedIntervals(blank, blank, blank, blank[:, None])
        rows[~has_interval] = rows[has_interval][0]
        found = self.precision.expected(rows)
        for part in found:
            part[~has_interval] = np.nan
        return found

    @cached_property
    def widest(self) -> Ints:
        """The conditions that will be known least well, the worst first."""
        rows, has_interval = self.rows
        errors = np.where(has_interval, self.precision.standard_errors(rows), np.inf)
        return np.argsort(-np.log(errors).round(9), kind="stable")[:MOST_SHOWN]

    @cached_property
    def of_widest(self) -> ExpectedIntervals:
        return self.expected(self.widest)

    @cached_property
    def half_width(self) -> float:
        """The least margin that each interval is within, with the target's chance."""
        widest = float(self.of_widest.within(self.question.target).max())
        return math.inf if math.isnan(widest) else widest

    @property
    def margin_chance(self) -> float:
        """The least that an interval has of being within the margin, or with none, of existing."""
        is_within = self.of_widest.widths <= (self.question.margin or math.inf)
        return float(is_within.mean(axis=1).min())

    @cached_property
    def flagging(self) -> Flagging | None:
        question, design = self.question, self.precision.info.design
        claim = question.claim
        return Flagging(question.plan, claim, question.cells, design) if claim else None

    @cached_property
    def flag_chances(self) -> Floats:
        """Each condition's, were it alone at the shortfall."""
        if self.flagging is None:
            return np.full(len(self.question.cells), np.nan)
        return self.flagging.chances(self.flagging.claim.true)

    @property
    def flag_chance(self) -> float:
        return float(np.fmin.reduce(self.flag_chances, initial=1.0))

    @property
    def chance(self) -> float:
        """The lesser of the two chances that the plan asks for."""
        return min(self.margin_chance if self.question.is_mapped else math.inf, self.flag_chance)

    @property
    def is_limited_by_flags(self) -> bool:
        return self.question.shortfall is not None and self.flag_chance <= self.chance

    @property
    def meets(self) -> bool:
        return self.chance >= self.question.target
