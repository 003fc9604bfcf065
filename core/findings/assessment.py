"""Everything that a formula says about a plan."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..methods.base import Method, Outcome
from ..methods.registry import FORMULAS
from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.cache import bounded
from ..runtime.errors import listed
from ..runtime.progress import checkpoint
from ..solvers.detectable import solve_detectable
from ..solvers.goals import MarginGoal, PowerGoal
from ..solvers.size import Sizing, solve_sizes
from ..study.gaps import Gap, gaps_at
from ..study.question import Case, EffectQuestion
from ..study.study import Study, effect_question
from .axis import axis_end, spaced

MOST_FACETS = 12


@dataclass(frozen=True, eq=False)
class Assessment:
    """Lists run over scenarios, then terms."""

    plan: Plan
    question: EffectQuestion
    method: Method
    sizings: list[Sizing]
    at_budget: list[list[Outcome]]
    gaps: list[Gap | None]
    # The scenario that the headline and tables describe.
    focus: int
    # For the focus: each term's detectable difference at the budget, and the sizing by margin.
    detectable: list[float]
    by_margin: Sizing | None

    @property
    def study(self) -> Study:
        return Study.of(self.plan)

    @property
    def budget(self) -> int:
        return self.question.runs

    @property
    def scenario(self) -> Scenario:
        return self.question.scenarios[self.focus]

    @property
    def sizing(self) -> Sizing:
        return self.sizings[self.focus]

    @property
    def judged_terms(self) -> tuple[int, ...]:
        """The required terms, less any that has no effect or that no size can test."""
        return self.sizing.counted or self.question.required

    @property
    def facets(self) -> range:
        """The scenarios on the chart: the page of them that holds the focus."""
        start = self.focus // MOST_FACETS * MOST_FACETS
        return range(start, min(start + MOST_FACETS, len(self.sizings)))

    def main_gap(self) -> tuple[Gap, str] | None:
        """The root of what the budget's design cannot test, and a sentence for all of it."""
        gaps = {term: gap for term, gap in enumerate(self.gaps) if gap}
        if not gaps:
            return None
        root = next((gap for term, gap in gaps.items() if term in gap.drop), gaps[min(gaps)])
        others = [
            self.question.term_names[t] for t, gap in gaps.items() if gap.reason != root.reason
        ]
        also = f" There is no power for {listed(others, 'or', 5)} either." if others else ""
        return root, root.reason + also

    def weakest_at_budget(self) -> int | None:
        powers = {term: self.at_budget[self.focus][term].power for term in self.judged_terms}
        known = [term for term, power in powers.items() if not math.isnan(power)]
        return min(known, key=lambda term: round(powers[term], 9), default=None)

    def axis_end(self, also: Iterable[int] = ()) -> int:
        sizings = [self.sizings[scenario] for scenario in self.facets]
        needed = [sizing.runs for sizing in sizings if sizing.runs]
        needed = needed or [n for s in sizings for n in s.runs_by_term.values() if n]
        return axis_end(
            self.question.source.sizes, [*(needed or [3 * self.budget]), self.budget, *also]
        )

    def curve_sizes(self, end: int) -> list[int]:
        """Each is a real design, so a design that is slow to find gets fewer of them."""
        source = self.question.source
        marked = {self.budget, *(self.sizings[scenario].runs for scenario in self.facets)}
        sizes = {*spaced(source.sizes, end, 40 if source.is_quick else 10), *marked}
        return sorted(size for size in sizes if size and size <= end)


def bare(plan: Plan) -> Plan:
    """The plan without its pinned options, which change none of its numbers."""
    return plan.model_copy(update={"options": ()}) if plan.options else plan


def assess(plan: Plan, focus: int | None = None) -> Assessment:
    """`focus` defaults to the scenario that needs the most runs."""
    return _assess(bare(plan), focus)


def _weigh(found: Assessment) -> int:
    outcomes = 3 * len(found.sizings) * len(found.gaps)
    return 50_000 + 500 * outcomes + 20 * len(found.plan.design.rows or "")


@bounded(_weigh, megabytes=16)
def _assess(plan: Plan, focus: int | None) -> Assessment:
    question, method = effect_question(plan), FORMULAS[plan.analysis.method]
    goal, scenarios = PowerGoal(question, method), range(len(question.scenarios))
    gaps = gaps_at(question, question.runs)
    at_budget = [
        goal.outcomes([question.case(question.runs, scenario, term) for term in question.terms])
        for scenario in scenarios
    ]
    sizings = solve_sizes(goal, scenarios, question.terms)
    if focus is None or focus not in scenarios:
        focus = max(scenarios, key=lambda scenario: sizings[scenario].runs or math.inf)
    cases = [Case(question.runs, question.scenarios[focus], term) for term in question.terms]
    detectable = [
        case.scenario.delta if case else math.nan for case, _ in solve_detectable(goal, cases)
    ]
    by_margin = None
    if plan.planning.margin is not None:
        margin_goal = MarginGoal(question, method, plan.planning.margin)
        (by_margin,) = solve_sizes(margin_goal, [focus], question.terms)
    return Assessment(
        plan, question, method, sizings, at_budget, gaps, focus, detectable, by_margin
    )


def power_curves(
    question: EffectQuestion, method: Method, sizes: Sequence[int], keys: Sequence[tuple[int, int]]
) -> dict[tuple[int, int], list[float]]:
    """Power at each size for each scenario and term. NaN marks a size with no power."""
    is_instant = question.source.is_quick and method is FORMULAS["snrx"]
    stride, powers = len(sizes) if is_instant else 1, []
    for start in range(0, len(sizes), max(stride, 1)):
        checkpoint("Drawing the curves", start / len(sizes))
        cases = [
            question.case(runs, *key) for runs in sizes[start : start + stride] for key in keys
        ]
        powers += [outcome.power for outcome in method.outcomes(question, cases)]
    return {key: powers[index :: len(keys)] for index, key in enumerate(keys)}
