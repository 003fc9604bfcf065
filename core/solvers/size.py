"""The least number of runs that reaches a goal."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..methods.base import Outcome
from ..methods.registry import FORMULAS
from ..runtime.errors import SnrxError
from ..study.question import Case, EffectQuestion
from .goals import PowerGoal
from .search import Search, first_size_from, least_size, run_searches

Key = tuple[int, int]  # scenario and term
_LABEL = "Finding the runs needed"


@dataclass(frozen=True)
class Sizing:
    """One scenario's answer. Where a term's runs are None, its outcome's note says why."""

    runs_by_term: dict[int, int | None]
    outcomes: dict[int, Outcome]
    # The required terms that have a power at some size. The rest are left out of `runs`.
    counted: tuple[int, ...]
    # The least size at which all the counted terms reach the goal together.
    runs: int | None
    limiting_term: int | None
    outcomes_at_runs: dict[int, Outcome]


def solve_sizes(goal: PowerGoal, scenarios: Sequence[int], terms: Sequence[int]) -> list[Sizing]:
    question, sizes = goal.question, goal.sizes
    goal.method.check(question)
    keys = [(scenario, term) for scenario in scenarios for term in terms]
    last_tried: dict[Key, Case] = {}

    def measure(wanted: list[tuple[Key, int]]) -> list[float]:
        cases = [question.case(runs, *key) for key, runs in wanted]
        last_tried.update((key, case) for (key, _), case in zip(wanted, cases, strict=True))
        return goal.reaches(cases)

    starts = _starts(goal, scenarios, terms)
    searches: dict[Key, Search[int]] = {}
    for key in keys:
        case = question.case(0, *key)
        if case.scenario.fault:
            last_tried[key] = case
        elif not (goal.needs_an_effect and has_no_effect(question, case)):
            floor = goal.floor(case)
            start = starts.get(key) or max(floor * 1.03, sizes[0] * (1 if floor else 2))
            searches[key] = least_size(sizes, start, floor, goal.max_power_dip)
    found = run_searches(searches, measure, _LABEL) if searches else {}
    cases = {key: question.case(runs, *key) for key, runs in found.items() if runs}
    outcomes = dict(zip(cases, goal.outcomes(list(cases.values())), strict=True))
    outcomes |= {key: _failure(goal, last_tried.get(key)) for key in keys if key not in outcomes}
    return [
        _together(
            goal,
            scenario,
            {term: found.get((scenario, term)) for term in terms},
            {term: outcomes[scenario, term] for term in terms},
        )
        for scenario in scenarios
    ]


def _starts(goal: PowerGoal, scenarios: Sequence[int], terms: Sequence[int]) -> dict[Key, int]:
    """Costlier methods start from SNRx's answer."""
    formula = FORMULAS["snrx"]
    if goal.method is formula:
        return {}
    sizings = solve_sizes(PowerGoal(goal.question, formula), scenarios, terms)
    return {
        (scenario, term): runs
        for scenario, sizing in zip(scenarios, sizings, strict=True)
        for term, runs in sizing.runs_by_term.items()
        if runs
    }


def has_no_effect(question: EffectQuestion, case: Case) -> bool:
    if not case.scenario.cell_means or case.scenario.delta == 0:
        return case.scenario.delta == 0
    # Where the model leaves effects out, only a balanced design keeps them from leaking in.
    model, sizes = question.model, question.source.sizes
    balanced = -(-4 * model.columns // model.cells) * model.cells
    runs = case.runs or sizes[min(bisect.bisect_left(sizes, balanced), len(sizes) - 1)]
    (outcome,) = FORMULAS["snrx"].outcomes(question, [case._replace(runs=runs)])
    return outcome.details.get("noncentrality") == 0


def _failure(goal: PowerGoal, case: Case | None) -> Outcome:
    if case is None:
        note = (
            "With a difference of zero, power equals alpha at every size, so no number of runs "
            "reaches the target. Give the term an effect."
        )
        return Outcome(note=note, lasting=True)
    (outcome,) = goal.outcomes([case])
    achieved = goal.achieved(outcome)
    if math.isnan(achieved):
        return Outcome(note=outcome.note, lasting=outcome.lasting)
    advice = "Ask for a larger difference or a lower target."
    if goal.question.information(case.runs).between_plots[case.term]:
        advice = "This term needs more whole plots, not more runs in each."
    name = goal.question.term_names[case.term]
    return Outcome(
        note=f"{name} does not reach {goal.wording} within the limit of {case.runs:,} runs, "
        f"where its power is {achieved:.3g}. {advice}"
    )


def _together(
    goal: PowerGoal, scenario: int, needed: dict[int, int | None], outcomes: dict[int, Outcome]
) -> Sizing:
    question = goal.question
    counted = tuple(t for t in needed if t in question.required and not outcomes[t].lasting)
    hopeless = next((term for term in counted if needed[term] is None), None)
    if not counted or hopeless is not None:
        return Sizing(needed, outcomes, counted, None, hopeless, {})
    # The hardest terms go first, so that a size that falls short is soon given up.
    hardest_first = sorted(counted, key=lambda term: -(needed[term] or 0))
    stride = goal.terms_at_once or len(counted)

    def weakest_reach(runs: int) -> float:
        for start in range(0, len(counted), stride):
            cases = [
                question.case(runs, scenario, t) for t in hardest_first[start : start + stride]
            ]
            reaches = goal.reaches(cases)
            if not all(reach >= 1 for reach in reaches):
                return 0.0
        return 1.0

    search = first_size_from(goal.sizes, needed[hardest_first[0]] or 0)
    found = run_searches({0: search}, lambda wanted: [weakest_reach(n) for _, n in wanted], _LABEL)
    if (runs := found[0]) is None:
        return Sizing(needed, outcomes, counted, None, hardest_first[0], {})
    cases = [question.case(runs, scenario, term) for term in counted]
    at_runs = dict(zip(counted, goal.outcomes(cases), strict=True))
    reaches = [round(reach, 9) for reach in goal.reaches(cases)]
    return Sizing(needed, outcomes, counted, runs, counted[reaches.index(min(reaches))], at_runs)


def refuse_if_unanswered(outcomes: Sequence[Outcome]) -> None:
    """A table with no number in it is a refusal."""
    if all(math.isnan(outcome.power) for outcome in outcomes):
        reasons = list(dict.fromkeys(outcome.note for outcome in outcomes))
        raise SnrxError("\n".join(reasons[:3]))
