"""The least difference that a design detects."""

import math
from collections.abc import Sequence

from ...answer.size_search import Search, least_effect, run_searches
from ...plan.scenarios import least_delta
from ...runtime.errors import SnrxError
from ..gaps import gaps_at
from ..methods.base import Outcome
from ..question import Case
from .goals import PowerGoal
from .size import has_no_effect


def solve_detectable(goal: PowerGoal, cases: Sequence[Case]) -> list[tuple[Case | None, Outcome]]:
    """For each case, the same one at its least detectable difference; or None, and why."""
    goal.method.check(goal.question)
    obstacles = {case: _obstacle(goal, case) for case in cases}

    def measure(wanted: list[tuple[Case, float]]) -> list[float]:
        trials = [_resized(case, delta) for case, delta in wanted]
        adequacies = iter(goal.adequacies([case for case in trials if case]))
        return [next(adequacies) if case else math.nan for case in trials]

    searches = {case: _search(goal, case) for case in cases if not obstacles[case]}
    found = run_searches(searches, measure, "Finding the detectable difference")

    def answer(case: Case) -> tuple[Case | None, Outcome]:
        delta = found.get(case)
        if delta and delta >= least_delta(case.scenario.mean) and (least := _resized(case, delta)):
            return least, goal.outcomes([least])[0]
        return None, Outcome(note=obstacles[case] or _failure(goal, case, delta))

    return list(map(answer, cases))


def _search(goal: PowerGoal, case: Case) -> Search[float]:
    """The start ignores the plan's own difference, so the answer cannot depend on it."""
    runs, scenario, _ = case
    start = 5 * math.sqrt(scenario.family.variance(scenario.mean) / runs)
    return least_effect(start, scenario.largest_delta, goal.tolerance)


def _resized(case: Case, delta: float) -> Case | None:
    try:
        return case._replace(scenario=case.scenario.with_delta(delta))
    except SnrxError:
        return None


def _obstacle(goal: PowerGoal, case: Case) -> str:
    """Why there is nothing to search for, if that is so."""
    question = goal.question
    if gap := gaps_at(question, case.runs, goal.method.uses_kappa)[case.term]:
        return gap.reason
    # Cell means are stretched as they are, so a term that is absent from them stays absent.
    if case.scenario.cell_means and has_no_effect(question, case):
        name = question.term_names[case.term]
        return f"The cell means give {name} no effect to scale. Give it one."
    return ""


def _failure(goal: PowerGoal, case: Case, delta: float | None) -> str:
    name, mean = goal.question.term_names[case.term], case.scenario.mean
    if delta:
        return (
            f"{name} detects differences too small to state beside a mean of {mean:g}. "
            "Check the spread, or measure from a nearer zero."
        )
    (stated,) = goal.outcomes([case])
    if math.isnan(goal.achieved(stated)) and stated.note:
        return stated.note
    return (
        f"With {case.runs:,} runs, no possible difference around {mean:g} "
        f"gives {name} {goal.wording}. Use more runs."
    )
