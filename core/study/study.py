"""A plan in coded form, ready for the methods."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..designs.information import Information, information
from ..designs.kinds import design_source
from ..designs.source import Source
from ..plan.plan import (
    Plan,
    brought_runs,
    coded_model,
    plan_scenarios,
    term_index,
    variance_ratio,
)
from ..plan.scenarios import Scenario
from ..plan.terms import term_name
from ..runtime.errors import SnrxError, quoted
from ..statistics.families import FAMILIES
from ..statistics.model import Model


class Case(NamedTuple):
    """One power to work out. `scenario` carries the term's own difference."""

    runs: int
    scenario: Scenario
    term: int


@dataclass(frozen=True, eq=False)
class Study:
    plan: Plan
    model: Model
    source: Source
    term_names: tuple[str, ...]
    scenarios: tuple[Scenario, ...]
    term_deltas: dict[int, float]
    background: tuple[tuple[int, float], ...]
    # The terms that must reach the target.
    required: tuple[int, ...]
    _last: list[tuple[int, Information] | None] = field(
        default_factory=lambda: [None], init=False, repr=False
    )

    @classmethod
    def of(cls, plan: Plan) -> "Study":
        if not isinstance(plan, Plan):
            raise SnrxError(f"{quoted(plan)} is not a plan. Use snrx.load_plan or snrx.Plan.")
        model, choice = coded_model(plan), plan.design
        source = design_source(
            model, choice.kind, brought_runs(plan), choice.grow, choice.resolution, choice.seed
        )
        names = [factor.name for factor in plan.factors]
        required = {term_index(plan, model, text) for text in plan.planning.required_terms}
        return cls(
            plan,
            model,
            source,
            tuple(term_name(term, names) for term in model.terms),
            plan_scenarios(plan),
            {term_index(plan, model, text): delta for text, delta in plan.effect.term_deltas},
            tuple((term_index(plan, model, text), d) for text, d in plan.effect.background),
            tuple(sorted(required or range(len(model.terms)))),
        )

    @property
    def terms(self) -> range:
        return range(len(self.model.terms))

    @property
    def runs(self) -> int:
        """The size that is evaluated when none is asked for: the budget."""
        return self.plan.design.runs or self.source.default_runs

    @property
    def can_simulate(self) -> bool:
        """Simulation draws independent runs, so it cannot honour whole plots."""
        return self.plan.design.whole_plot is None

    @property
    def estimates_dispersion(self) -> bool:
        has_one = FAMILIES[self.plan.response.family].spread_key is not None
        return has_one and not self.plan.analysis.known_dispersion

    def case(self, runs: int, scenario: int, term: int) -> Case:
        sized = self.scenarios[scenario]
        if term in self.term_deltas:
            sized = sized.with_delta(self.term_deltas[term])
        return Case(runs, sized, term)

    def information(self, runs: int) -> Information:
        """Methods ask for one size many times over, so the last is kept at hand."""
        if (last := self._last[0]) is None or last[0] != runs:
            last = self._last[0] = runs, information(self.source, runs)
        return last[1]

    def variance_ratio(self, scenario: Scenario) -> float:
        """Whole-plot variance over run-to-run variance, both on the link's scale."""
        return variance_ratio(self.plan, scenario)
