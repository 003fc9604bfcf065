"""A question: a response, a hypothesis about it, and the analysis that will test it."""

from dataclasses import dataclass
from typing import NamedTuple

from ..designs.information import Information
from ..designs.source import Source
from ..plan.effect import Effect
from ..plan.plan import Plan, plan_scenarios, term_index
from ..plan.response import Response
from ..plan.scenarios import Scenario
from ..statistics.families import FAMILIES
from ..statistics.model import Model
from . import grouping
from .layout import Layout


@dataclass(frozen=True)
class PlannedAnalysis:
    alpha: float
    target_power: float
    test: str
    sides: int
    known_dispersion: bool
    # For any simulation of it.
    replicates: int
    seed: int

    @classmethod
    def of(cls, plan: Plan) -> "PlannedAnalysis":
        return cls(
            plan.alpha,
            plan.target_power,
            plan.analysis.test,
            plan.analysis.sides or 2,
            plan.analysis.known_dispersion,
            plan.simulation.replicates,
            plan.simulation.seed,
        )


@dataclass(frozen=True, eq=False)
class Question:
    """Each kind of question adds its hypothesis."""

    layout: Layout
    response: Response
    analysis: PlannedAnalysis

    @property
    def name(self) -> str:
        """The response's name, for tables."""
        return self.response.name or "Response"

    @property
    def model(self) -> Model:
        return self.layout.model

    @property
    def source(self) -> Source:
        return self.layout.source

    @property
    def runs(self) -> int:
        return self.layout.runs

    @property
    def estimates_dispersion(self) -> bool:
        has_one = FAMILIES[self.response.family].spread_key is not None
        return has_one and not self.analysis.known_dispersion

    def information(self, runs: int) -> Information:
        return self.layout.information(runs)


class Case(NamedTuple):
    """One power to work out. `scenario` carries the term's own difference."""

    runs: int
    scenario: Scenario
    term: int


@dataclass(frozen=True, eq=False)
class EffectQuestion(Question):
    """Which factors matter? For each term, the hypothesis is that it has no effect."""

    effect: Effect
    scenarios: tuple[Scenario, ...]
    term_deltas: dict[int, float]
    background: tuple[tuple[int, float], ...]
    # The terms that must reach the target.
    required: tuple[int, ...]
    # The terms whose one-sided test looks for a fall.
    falling: tuple[int, ...]

    @classmethod
    def of(cls, plan: Plan, effect: Effect, layout: Layout) -> "EffectQuestion":
        """For a plan of one response."""
        model = layout.model
        required = {term_index(plan, model, text) for text in plan.planning.required_terms}
        return cls(
            layout,
            plan.sole_response,
            PlannedAnalysis.of(plan),
            effect,
            plan_scenarios(plan),
            {term_index(plan, model, text): delta for text, delta in effect.term_deltas},
            tuple((term_index(plan, model, text), delta) for text, delta in effect.background),
            tuple(sorted(required or range(len(model.terms)))),
            tuple(term_index(plan, model, text) for text in effect.falling),
        )

    @property
    def terms(self) -> range:
        return range(len(self.model.terms))

    @property
    def term_names(self) -> tuple[str, ...]:
        return self.layout.term_names

    def case(self, runs: int, scenario: int, term: int) -> Case:
        sized = self.scenarios[scenario]
        if term in self.term_deltas and not sized.fault:
            sized = sized.with_delta(self.term_deltas[term])
        return Case(runs, sized, term)

    def variance_ratio(self, scenario: Scenario) -> grouping.VarianceRatio:
        """Whole-plot variance over run-to-run variance, both on the link's scale."""
        return grouping.variance_ratio(self.layout, scenario)
