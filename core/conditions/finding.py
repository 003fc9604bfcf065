"""The finding for the conditions: the least test that maps them, and what the budget does."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..answer import words
from ..answer.allocation import FEW_CELLS
from ..answer.axis import spaced
from ..answer.finding import Count, Finding, Headline, Notice, Tile, View
from ..answer.groups import group_notices
from ..answer.text_table import TextTable
from ..designs.information import Information
from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.progress import stage, steps
from . import wording
from .exhibits import conditions_table
from .question import ConditionsQuestion, Map
from .sizing import Least, least, run_worths

if TYPE_CHECKING:
    from ..simulation.engines import Engine


@dataclass(frozen=True, eq=False)
class ConditionsFinding(Finding):
    question: ConditionsQuestion
    # None while it is still to come.
    least: Least | None = None
    # The size that serves the plan's other questions too.
    shared_runs: int | None = None

    subject = "conditions"

    @classmethod
    def stages(
        cls, plan: Plan, question: ConditionsQuestion, remembered: bool
    ) -> Iterator[Finding]:
        if not question.source.is_quick:
            yield cls(plan, question)
        with stage(1, "Mapping the conditions"):
            finding = cls(plan, question, least(question))
            finding.notices()  # so that showing it takes no time
        yield finding

    @classmethod
    def counts(
        cls, plan: Plan, question: ConditionsQuestion, engine: "Engine | None"
    ) -> list[Count]:
        return [cls(plan, question, least(question))._count()]

    @property
    def purpose(self) -> str:
        is_shortfall = self.least and (self.least.for_shortfall or 0) > (self.least.for_margin or 0)
        return "catching a bad condition" if is_shortfall else "the precision in each condition"

    @property
    def scenario(self) -> Scenario:
        return self.question.scenario

    @cached_property
    def count(self) -> Count | None:
        return self._count() if self.least else None

    def _count(self) -> Count:
        if not (self.least and self.least.runs):
            return Count(1, None, term="conditions", note=self.notices()[0].text)
        at = self.question.at(self.least.runs)
        return Count(
            1,
            at.runs,
            at.chance,
            self.subject,
            basis="formula" if self.least.for_margin else "exact",
            false_alarm_rate=at.flagging.false_flags if at.flagging else math.nan,
            note=wording.shows(at),
        )

    def meets(self, runs: int) -> bool:
        return self.question.at(runs).meets

    def sized(self, runs: int | None) -> Finding:
        return self if runs == self.shared_runs else replace(self, shared_runs=runs)

    @property
    def uneven_factors(self) -> set[int]:
        return set(self.question.cells.by if self.scenario.cell_means else ())

    @property
    def crossed_factors(self) -> set[int]:
        is_listed = len(self.question.cells) <= FEW_CELLS or self.question.shortfall is not None
        return set(self.question.cells.by if is_listed else ())

    def worths(self, info: Information, is_final: bool) -> Floats:
        assert self.least is not None
        return run_worths(self.question, self.least, info, is_final)

    @property
    def planned(self) -> Map | None:
        runs = self.least and (self.shared_runs or self.least.runs)
        return self.question.at(runs) if runs else None

    @cached_property
    def budget(self) -> Map | None:
        """None too if the design does not come in that size."""
        with suppress(SnrxError):
            if self.least and self.question.layout.has_budget:
                return self.question.at(self.question.runs)
        return None

    @property
    def shown(self) -> Map:
        return self.budget or self.planned or self.question.at(self.question.runs)

    def budget_power(self) -> tuple[float, str]:
        at = self.budget if self.question.layout.has_budget else self.planned
        return at.chance if at else math.nan, "conditions"

    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        sizes = spaced(self.question.source.sizes, end, 24)
        return sizes, [self.question.at(runs).chance for runs in steps(sizes)]

    def headline(self) -> Headline:
        if self.least is None:
            return Headline("Working it out…", "")
        if self.least.runs is None:
            return Headline("No run count.", self.notices()[0].lead, self.notices()[0].detail)
        at = self.question.at(self.least.runs)
        return Headline(self.size_text(at.runs), wording.shows(at), wording.risks(at))

    def tiles(self) -> list[Tile]:
        if self.least is None:
            return [Tile("The budget", "…", "", pending=True)]
        tiles, usually = [], f"Or less, {words.percent(self.plan.target_power)} of the time."
        if at := self.planned:
            widest = wording.plus_or_minus(self.question, at.half_width)
            tiles.append(Tile("Widest interval", widest, f"{usually} {wording.worst(at)}".strip()))
        if (at := self.budget) is None:
            return [*tiles, Tile("No budget", words.NO_NUMBER, "Enter one to see its intervals.")]
        value, detail = wording.plus_or_minus(self.question, at.half_width), wording.worst(at)
        if at.is_limited_by_flags:
            value = f"{wording.chance(self.question, at.flag_chance)} to flag"
            detail = wording.catching(at)
        title = f"The budget of {self.size_text(at.runs)}"
        return [*tiles, Tile(title, value, detail, "good" if at.meets else "bad")]

    @cached_property
    def _notices(self) -> list[Notice]:
        question, plan, said = self.question, self.plan, []
        if self.least and self.least.runs is None:
            said.append(wording.why_no_count(question, self.least))
        elif self.budget and not self.budget.meets:
            lead = f"{self.size_text(self.budget.runs)} are too few for the conditions."
            said.append(Notice("bad", lead, wording.shows(self.budget)))
        if question.is_alone and not question.margin:
            said.append(Notice("warn", "Nothing sets the size.", "Enter a margin to reach."))
        if len(question.cells.by) > wording.FEW_FACTORS:
            lead = f"These factors make {len(question.cells):,} conditions."
            detail = "Map fewer, to average over the rest with fewer runs."
            said.append(Notice("info", lead, detail))
        if plan.requirement and plan.requirement.sequential:
            detail = "The map and its flags are for a test that runs to its end."
            said.append(Notice("warn", "Stopping early would leave the conditions short.", detail))
        if question.is_alone:
            said += group_notices(question.layout, question.scenario)
        return said

    def notices(self) -> list[Notice]:
        return self._notices if self.least else []

    def table_views(self) -> list[View[list[TextTable]]]:
        view = View("conditions", "Conditions", lambda: [conditions_table(self.shown)])
        return [view] if self.least else []
