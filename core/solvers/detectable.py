"""The least difference that a design detects."""

import math
from collections.abc import Sequence

from snrx.core.errors import SnrxError
from snrx.core.gaps import gaps_at
from snrx.core.methods.base import Outcome
from snrx.core.solvers.goals import PowerGoal
from snrx.core.solvers.search import Search, least_effect, run_searches
from snrx.core.study import Case


def solve_detectable(goal: PowerGoal, cases: Sequence[Case]) -> list[tuple[Case | None, Outcome]]:
    """For each case, the same one at its least detectable difference; or None, and why."""
    study = goal.study
    goal.method.check(study)
    gaps = {runs: gaps_at(study, runs) for runs in {case.runs for case in cases}}

    def resized(index: int, delta: float) -> Case | None:
        try:
            return cases[index]._replace(scenario=cases[index].scenario.with_delta(delta))
        except SnrxError:
            return None

    def measure(wanted: list[tuple[int, float]]) -> list[float]:
        trials = [resized(index, delta) for index, delta in wanted]
        reaches = iter(goal.reaches([case for case in trials if case]))
        return [next(reaches) if case else math.nan for case in trials]

    searches: dict[int, Search[float]] = {}
    for index, (runs, scenario, term) in enumerate(cases):
        if gaps[runs][term] is None:
            # The start ignores the plan's own difference, so the answer cannot depend on it.
            start = 5 * math.sqrt(scenario.family.variance(scenario.mean) / runs)
            searches[index] = least_effect(start, scenario.largest_delta, goal.tolerance)
    found = run_searches(searches, measure, "Finding the detectable difference") if searches else {}
    answers = [resized(i, delta) if (delta := found.get(i)) else None for i in range(len(cases))]
    outcomes = iter(goal.outcomes([case for case in answers if case]))

    def failure(case: Case) -> Outcome:
        gap = gaps[case.runs][case.term]
        return Outcome(
            note=gap.reason
            if gap
            else f"With {case.runs:,} runs, no possible difference around {case.scenario.mean:g} "
            f"gives {study.term_names[case.term]} {goal.wording}. Use more runs."
        )

    return [
        (answer, next(outcomes) if answer else failure(case))
        for case, answer in zip(cases, answers, strict=True)
    ]
