"""Power as the test will be analysed, along the runs or the difference.

A curve has the shape of the recommendation's formula, and is scaled to pass through the numbers
that the answer states, since those may be simulated.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...plan.scenarios import Scenario
from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ...statistics.noncentral import equivalent_noncentrality, tail_power
from ..methods.best_formula import best_formula
from ..methods.planned_test import term_df
from ..question import Case, EffectQuestion
from ..sizing.adequacy import Formula
from ..sizing.reading import Reading
from .assessment import Assessment
from .evidence import Ask

_DIFFERENCES = 24
# By term.
Curves = dict[int, list[float]]


def limiting_curve(found: Assessment, end: int) -> tuple[list[int], list[float]]:
    """The least power of any required term, against runs."""
    stated = _stated([found.needed, found.planned, found.at(found.budget)])
    terms = sorted({reading.terms[0] for reading in stated})
    terms = terms or list(found.sizing.counted or found.question.required)
    anchors = {reading.runs or 0: reading.power for reading in stated}
    keys = [(found.focus, term) for term in terms]
    sizes, powers = found.curves(end, keys, best_formula(found.quick_question), also=anchors)
    curves = _through(found.question, sizes, {t: powers[s, t] for s, t in keys}, terms, anchors)
    return sizes, np.min(list(curves.values()), axis=0).tolist()


def difference_curves(
    found: Assessment, scenario: int, terms: Sequence[int], end: float
) -> tuple[list[float], Curves]:
    """Differences from none to `end`, and the power for each at the budget."""
    question, stated = found.quick_question, found.question.scenarios[scenario]
    planned = found.best(Ask("size", scenario, found.budget))
    least = found.best(Ask("difference", scenario, found.budget))
    # A term with a difference of its own is drawn at the same differences as the rest.
    readings = [least] if question.term_deltas else [least, planned]
    # Without a budget the size was chosen for the planned difference, which is then the answer.
    readings = readings if found.has_budget else readings[-1:]
    anchors = {each.scenario.delta: each.power for each in _stated(readings)}
    deltas = {*np.linspace(0, min(end, 0.99 * stated.largest_delta), _DIFFERENCES + 1), *anchors}
    sized = {float(delta): each for delta in sorted(deltas) if (each := _resized(stated, delta))}
    formula, judged = Formula(question), planned.counted or question.required
    probe = list(sized.values())[len(sized) // 2]
    powers = dict.fromkeys(question.terms, [math.nan] * len(sized))
    for tied in steps(formula.tied([Case(found.budget, probe, t) for t in {*terms, *judged}])):
        cases = [tied[0]._replace(scenario=each) for each in sized.values()]
        curve = [outcome.power for outcome in formula.outcomes(cases)]
        powers |= {case.term: curve for case in tied}
    return list(sized), _through(found.question, list(sized), powers, judged, anchors)


def _stated(readings: Iterable[Reading | None]) -> list[Reading]:
    return [each for each in readings if each and each.terms and not math.isnan(each.power)]


def _resized(scenario: Scenario, delta: float) -> Scenario | None:
    try:
        return scenario.with_delta(delta) if delta < scenario.largest_delta else None
    except SnrxError:
        return None


def _through(
    question: EffectQuestion,
    xs: Sequence[float],
    curves: Curves,
    judged: Sequence[int],
    anchors: Mapping[Any, float],
) -> Curves:
    """Scales each noncentrality, so that at each anchor the least of `judged` has that power."""
    test = question.analysis.alpha, question.analysis.sides
    dfs = {term: term_df(question, term) for term in curves}

    def noncentrality(term: int, power: float) -> float:
        return math.nan if math.isnan(power) else equivalent_noncentrality(power, dfs[term], *test)

    shifts = {t: np.array([noncentrality(t, p) for p in curves[t]]) for t in curves}
    ratios = {}
    for place, x in enumerate(xs):
        if x in anchors and all(shifts[term][place] > 0 for term in judged):
            ratios[x] = max(noncentrality(t, anchors[x]) / shifts[t][place] for t in judged)
    if not ratios:
        return curves
    scale = np.interp(xs, list(ratios), list(ratios.values()))
    scaled = {}
    for term, shift in shifts.items():
        power = tail_power(np.nan_to_num(scale * shift), dfs[term], math.inf, *test)
        scaled[term] = np.where(np.isnan(shift), math.nan, power).tolist()
    return scaled
