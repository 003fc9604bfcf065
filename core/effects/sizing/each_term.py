"""Each term's own answer, given the one for all the required terms together.

A term that limits has that answer. The rest have their own, and never need more than the whole.
"""

import math
from dataclasses import replace

from ...plan.scenarios import Scenario
from ...runtime.progress import steps
from ..methods.base import Outcome
from ..methods.exact import is_exact
from ..question import Case
from .detectable import solve_detectable
from .gauge import Gauge
from .reading import Reading
from .simulated import least_runs, least_scenario
from .size import solve_sizes


def sizes(gauge: Gauge, scenario: int, whole: Reading) -> dict[int, tuple[int | None, Outcome]]:
    """Terms that tie share a search."""
    question = gauge.question
    if gauge.is_by_name:  # Terms that tie by formula may differ by simulation.
        whole = replace(whole, terms=())
    (sizing,) = solve_sizes(gauge.formula, [scenario], question.terms)
    found = {term: (sizing.runs_by_term[term], sizing.outcomes[term]) for term in question.terms}
    reference = whole.runs or max(runs or 0 for runs, _ in found.values())
    others = [term for term, (runs, _) in found.items() if runs and term not in whole.terms]
    for tied in steps(
        gauge.formula.tied([question.case(reference, scenario, term) for term in others])
    ):
        term = tied[0].term
        case = question.case(found[term][0] or 0, scenario, term)
        if gauge.method_for([case]):
            required = whole.counted if gauge.method else ()
            runs: int | None = case.runs
            if not is_exact(question, [case]):
                runs = least_runs(gauge, scenario, [term], case.runs, required or [term])
            case = case._replace(runs=runs or case.runs)
            judges = [question.case(case.runs, scenario, each) for each in required or [term]]
            outcome = _outcome(gauge, case, judges, was_found=bool(runs))
            found |= {each.term: (runs, outcome) for each in tied}
    for term, (runs, _) in found.items():
        if whole.runs and _is_capped(whole, term, (runs or math.inf) > whole.runs):
            found[term] = whole.runs, whole.outcomes[term]
    return found


def differences(
    gauge: Gauge, stated: Scenario, runs: int, whole: Reading
) -> dict[int, tuple[Scenario | None, Outcome]]:
    cases = [Case(runs, stated, term) for term in gauge.question.terms]
    found: dict[int, tuple[Scenario | None, Outcome]] = {}
    for term, (case, outcome) in steps(list(enumerate(solve_detectable(gauge.formula, cases)))):
        least = case.scenario if case else None
        if case and term not in whole.terms and gauge.method_for([case]):
            least = least_scenario(gauge, [case])
            case = case._replace(scenario=least or case.scenario)
            outcome = _outcome(gauge, case, [case], was_found=bool(least))
        if _is_capped(whole, term, least is None or least.delta > whole.scenario.delta):
            least, outcome = whole.scenario, whole.outcomes[term]
        found[term] = least, outcome
    return found


def _is_capped(whole: Reading, term: int, needs_more: bool) -> bool:
    return term in whole.terms or (
        needs_more and not math.isnan(whole.power) and term in whole.counted
    )


def _outcome(gauge: Gauge, case: Case, judges: list[Case], was_found: bool) -> Outcome:
    if (trial := gauge.trial([case], judges)) is None:
        return gauge.formula.outcomes([case])[0]
    return trial.outcomes[case] if was_found else trial.failure
