"""The numbers that are recommended, in each of the three directions that a planner asks.

Without an engine a reading is instant. With one, it is simulated.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..methods.base import Outcome
from ..methods.monte_carlo import MonteCarlo
from ..methods.registry import FORMULAS
from ..plan.scenarios import Scenario
from ..study.question import Case, EffectQuestion
from .detectable import solve_detectable
from .goals import PowerGoal
from .simulated import power_goal
from .size import solve_sizes

if TYPE_CHECKING:
    from ..simulation.engines import Engine


@dataclass(frozen=True)
class Reading:
    """What one size achieves for one effect. Without a power, `note` says why."""

    runs: int | None
    # The effect that the numbers are for, and its two means as they were worked out.
    scenario: Scenario
    means: tuple[float, float] = (math.nan, math.nan)
    # Of the weakest required term. By simulation, the lesser of plain and calibrated power.
    power: float = math.nan
    # The 95% interval, if simulated.
    interval: tuple[float, float] | None = None
    # The limiting term, and those that tie with it by symmetry.
    terms: tuple[int, ...] = ()
    # The required terms that have a power. The rest are left out.
    counted: tuple[int, ...] = ()
    # "simulation", or the formula's name.
    basis: str = ""
    # The test to run on the results: never "auto".
    test: str = ""
    # The largest among the required terms, if simulated.
    false_alarm_rate: float = math.nan
    # Whether `test` holds, if that is known. If it does not, the test that does.
    holds: bool | None = None
    better_test: str | None = None
    # By term: the power as in `power`, the method's whole outcome, and for `needed` its own count.
    powers: Mapping[int, float] = field(default_factory=dict)
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    runs_by_term: Mapping[int, int | None] = field(default_factory=dict)
    note: str = ""


def _goal(question: EffectQuestion, engine: "Engine | None") -> PowerGoal:
    if engine is not None:
        return power_goal(question, MonteCarlo(engine, question.analysis.replicates))
    return PowerGoal(question, FORMULAS["snrx" if question.layout.is_grouped else "lr"])


def _read(goal: PowerGoal, cases: list[Case], **known: Mapping[int, int | None]) -> Reading:
    question, runs = goal.question, cases[0].runs
    outcomes = dict(zip(question.terms, goal.outcomes(cases), strict=True))
    powers = {term: goal.achieved(outcome) for term, outcome in outcomes.items()}
    counted = tuple(term for term in question.required if not math.isnan(powers[term]))
    if not counted:
        return Reading(runs, cases[0].scenario, note=outcomes[question.required[0]].note)
    least = min(powers[term] for term in counted)
    terms = tuple(term for term in counted if powers[term] < least + 1e-9)
    scenario, details = cases[terms[0]].scenario, outcomes[terms[0]].details
    is_simulated = "calibrated_low" in details
    return Reading(
        runs,
        scenario,
        scenario.ends if goal.method.uses_kappa else scenario.implied_ends(),
        least,
        (details["calibrated_low"], details["calibrated_high"]) if is_simulated else None,
        terms,
        counted,
        goal.method.name,
        "lr" if question.analysis.test == "auto" else question.analysis.test,
        details.get("false_alarm_rate", math.nan),
        powers=powers,
        outcomes=outcomes,
        runs_by_term=known.get("runs_by_term", {}),
    )


def needed(question: EffectQuestion, scenario: int, engine: "Engine | None" = None) -> Reading:
    """The least size at which the required terms all reach the target."""
    goal = _goal(question, engine)
    (sizing,) = solve_sizes(goal, [scenario], question.terms)
    if sizing.runs is None:
        term = question.required[0] if sizing.limiting_term is None else sizing.limiting_term
        note = sizing.outcomes[term].note or "The terms never reach the target together."
        return Reading(None, question.scenarios[scenario], note=note)
    cases = [question.case(sizing.runs, scenario, term) for term in question.terms]
    return _read(goal, cases, runs_by_term=sizing.runs_by_term)


def at_size(
    question: EffectQuestion, scenario: int, runs: int, engine: "Engine | None" = None
) -> Reading:
    cases = [question.case(runs, scenario, term) for term in question.terms]
    return _read(_goal(question, engine), cases)


def least_difference(
    question: EffectQuestion, scenario: int, runs: int, engine: "Engine | None" = None
) -> Reading:
    """The least difference that every required term detects. It is in the reading's scenario."""
    goal, stated = _goal(question, engine), question.scenarios[scenario]
    answers = solve_detectable(goal, [Case(runs, stated, term) for term in question.required])
    if failure := next((outcome for case, outcome in answers if case is None), None):
        return Reading(runs, stated, note=failure.note)
    hardest = max((case.scenario for case, _ in answers if case), key=lambda each: each.delta)
    return _read(goal, [Case(runs, hardest, term) for term in question.terms])
