"""The finding for a question about effects: which factors matter?"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

from ...answer import words
from ...answer.finding import Count, Finding, Headline, Notice, Tile, View
from ...answer.text_table import TextTable
from ...designs.information import Information
from ...plan.plan import Plan
from ...runtime.arrays import Floats
from ...runtime.progress import stage, steps
from ..ideal import ideal
from ..methods.registry import FORMULAS
from ..question import EffectQuestion
from ..sizing.worths import term_worths
from . import headline, notices, tables
from .agenda import agenda, is_cheap, seconds_for
from .assessment import Assessment, chosen_scenario, formula_sizings, hardest
from .curves import limiting_curve
from .evidence import QUICK, Ask, Evidence, read, recall

if TYPE_CHECKING:
    from ...simulation.engines import Engine

_WORKING = "Working out the runs"


def _hardest(question: EffectQuestion, balanced: EffectQuestion | None) -> int:
    """Only a scenario that the likelihood ratio puts near the top is worth counting in full."""
    scenarios = range(len(question.scenarios))
    with stage(0.2):
        rough = [sizing.runs for sizing in formula_sizings(balanced or question, FORMULAS["lr"])]
    most = rough[hardest(question, rough)]
    rivals = [s for s in scenarios if most and 2 * (rough[s] or 0) > most]
    for scenario in steps(rivals if len(rivals) > 1 else ()):
        rough[scenario] = read(question, Ask("needed", scenario)).runs
    return hardest(question, rough)


@dataclass(frozen=True, eq=False)
class EffectFinding(Assessment, Finding):
    subject = "effects"
    purpose = "finding which factors matter"

    @classmethod
    def stages(cls, plan: Plan, question: EffectQuestion, remembered: bool) -> Iterator[Finding]:
        budget, balanced = question.runs, ideal(question)
        if balanced is not None:
            with stage(0.05, _WORKING):
                estimate = cls.of(plan, balanced, budget, balanced)
            yield estimate
        with stage(0.4, _WORKING):
            found = cls.of(plan, question, budget, balanced)
        yield found
        if chosen_scenario(question) is None and len(question.scenarios) > 1:
            with stage(0.6, _WORKING):
                found = replace(found, focus=_hardest(question, balanced))
        if remembered:
            found = replace(found, evidence=Evidence(simulated=recall(question)))
        with stage(0.7, _WORKING):
            found = found.with_reading(count := Ask("needed", found.focus))
        yield (found := found.sized(found.best(count).runs))
        if found.has_budget:
            asks = [Ask("size", found.focus, budget), Ask("difference", found.focus, budget)]
            for ask in steps(asks, _WORKING, [1, 4]):
                found = found.with_reading(ask)
                found.main_gap()  # so that the notices take no time
                yield found

    @classmethod
    def counts(cls, plan: Plan, question: EffectQuestion, engine: "Engine | None") -> list[Count]:
        with stage(0.1, _WORKING):
            sizings = formula_sizings(question, formula := FORMULAS["snrx"])
        counts = []
        for scenario in steps(range(len(sizings))):
            found = cls(plan, question, formula, sizings, scenario, question.runs)
            asks = [Ask("needed", scenario), Ask("main", scenario), Ask("others", scenario)]
            for ask in steps(asks, "Simulating" if engine else _WORKING):
                with stage(0.1 if engine else 1):
                    found = found.with_reading(ask)
                if engine and (ask.kind == "needed" or is_cheap(found)):
                    with stage(1):
                        found = found.with_reading(ask, engine)
            assert found.count is not None
            main, others = (tables.other_count(found, ask) for ask in asks[1:])
            counts.append(replace(found.count, main_effect_runs=main, runs_if_others_active=others))
        return counts

    @cached_property
    def count(self) -> Count | None:
        if (reading := self.needed) is None:
            return None
        notes = notices.count_notes(self.question, self.evidence, Ask("needed", self.focus))
        return Count(
            self.focus + 1,
            reading.runs,
            reading.power,
            ", ".join(self.question.term_names[term] for term in reading.terms),
            *reading.means,
            "simulation" if reading.basis == QUICK else reading.basis,
            reading.test,
            reading.false_alarm_rate,
            self.sizing.runs if self.method.uses_kappa else None,
            note=notes if reading.runs else reading.note,
        )

    def meets(self, runs: int) -> bool:
        """The instant power judges only whether a larger design dips."""
        own = self.best(Ask("needed", self.focus)).runs or runs
        if runs == own:
            return True
        at_own, here = (read(self.question, Ask("size", self.focus, n)).power for n in (own, runs))
        return not here < min(at_own, self.plan.target_power)

    def sized(self, runs: int | None) -> Self:
        """Without a budget, the tables and charts describe this size."""
        budget = runs if runs and not self.has_budget else self.budget
        size = runs if self.needed and runs != self.needed.runs else None
        found = self.with_reading(Ask("size", self.focus, size)) if size else self
        is_same = (budget, size) == (self.budget, self.size)
        return found if is_same else replace(found, budget=budget, size=size)

    @property
    def uneven_factors(self) -> set[int]:
        return set(range(len(self.plan.factors)) if self.scenario.cell_means else ())

    def worths(self, info: Information, is_final: bool) -> Floats:
        return term_worths(self.question, self.focus, self.best(Ask("needed", self.focus)), info)

    def budget_power(self) -> tuple[float, str]:
        if reading := self.at(self.budget):
            return reading.power, headline.limit_text(self.question, reading)
        return math.nan, ""

    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        return limiting_curve(self, end)

    def headline(self) -> Headline:
        return headline.headline(self)

    def tiles(self) -> list[Tile]:
        return [headline.formula_tile(self), headline.budget_tile(self)]

    def notices(self) -> list[Notice]:
        return list(notices.notices(self))

    def table_views(self) -> list[View[list[TextTable]]]:
        return [] if self.is_estimate else list(tables.views(self))

    @property
    def scenario_names(self) -> list[str]:
        return [words.scenario_text(self.plan, scenario) for scenario in self.question.scenarios]

    @property
    def basis_text(self) -> str:
        return headline.basis_text(self.needed.basis) if self.needed else ""

    @property
    def is_simulated(self) -> bool:
        return Ask("needed", self.focus) in self.evidence.simulated

    @property
    def simulation_seconds(self) -> float:
        return sum(seconds_for(self, ask) for ask in agenda(self))

    def simulate(self, engine: "Engine") -> Iterator[Finding]:
        found, asks = self, agenda(self)
        for ask in steps(asks, "Simulating", [seconds_for(self, ask) for ask in asks]):
            # The count may have answered it by now.
            if not found.evidence.confirmed(ask):
                if ask.kind in ("main", "others"):
                    found = found.with_reading(ask)
                yield (found := found.with_reading(ask, engine))
