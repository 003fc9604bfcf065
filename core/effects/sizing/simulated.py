"""Searches by simulation: for the least size, and for the least difference.

The formula guides each one, so that it spends few simulations.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from ...answer.size_search import least_size, search, thinned
from ...plan.scenarios import Scenario
from ...runtime.errors import SnrxError
from ...runtime.progress import stage
from ..methods.base import Method, Outcome
from ..methods.monte_carlo import MonteCarlo, sized_interval, sized_power
from ..methods.replicates import PILOT
from ..question import Case, EffectQuestion
from .gauge import Gauge, Trial
from .goals import PowerGoal

# The cases that must pass at a point. None if it is impossible.
CasesAt = Callable[[int], list[Case] | None]

# A search stops when it could save no more than this share of the runs: 1.2 points of power, which
# is the Monte Carlo error's 95% limit. It goes twice as near on few runs, or if asked for by name.
SLACK = 0.03
# Simulation cannot tell closer sizes apart.
_SPACING = 0.005
# No simulation lifts a size that the formula puts this far short.
_HOPELESS = 0.7
# A search for a difference counts its square in units that make the formula's answer this.
_FORMULAS_SQUARE = 1000
# With so few columns, discrete data make power jump about, and simulation is cheap.
_FEW_COLUMNS = 12
# With more, a size that passes below one that fails is more often luck than a tooth.
_FEW_RUNS = 100


class CalibratedGoal(PowerGoal):
    """The lesser of plain and calibrated power. Only points near the target get every replicate."""

    tolerance = 4e-3

    def __init__(self, question: EffectQuestion, method: MonteCarlo) -> None:
        super().__init__(question, method)
        self._pilot = replace(method, last_round=PILOT)

    @property
    def wording(self) -> str:
        return f"a calibrated power of {self.question.analysis.target_power:g}"

    def achieved(self, outcome: Outcome) -> float:
        return sized_power(outcome)

    def adequacies(self, cases: Sequence[Case]) -> list[float]:
        fresh = [case for case in dict.fromkeys(cases) if case not in self._seen]
        with stage(0.0):
            found = zip(fresh, self._pilot.outcomes(self.question, fresh), strict=True)
        glimpses = {case: o for case, o in found if _is_clear(self.question, o, 2.0)}
        with stage(0.0):
            self.outcomes([case for case in cases if case not in glimpses])
        return [self.adequacy(case, glimpses.get(case) or self._seen[case]) for case in cases]


def power_goal(question: EffectQuestion, method: Method) -> PowerGoal:
    if isinstance(method, MonteCarlo):
        return CalibratedGoal(question, method)
    return PowerGoal(question, method)


def _is_clear(question: EffectQuestion, outcome: Outcome, widths: float) -> bool:
    """Whether the target lies outside the 95% interval, stretched this many times."""
    if math.isnan(power := sized_power(outcome)):
        return True
    low, high = (power + widths * (end - power) for end in sized_interval(outcome))
    return not low <= question.analysis.target_power <= high


def least_runs(
    gauge: Gauge, scenario: int, terms: Sequence[int], start: int, required: Sequence[int] = ()
) -> int | None:
    """The least size at which these terms all pass. `start` is the formula's.

    Where they are not the `required` terms, those pick the test.
    """
    question = gauge.question
    cases_at = _cases_at(question, scenario, terms)
    required_at = _cases_at(question, scenario, required or terms)
    if gauge.method_for(required_at(start) or []) is None:
        return start
    sizes, layout = thinned(question.source.sizes, _SPACING), question.layout
    if not (required or gauge.is_by_name):
        # A size just under a balanced one would be rounded up, so it is not worth simulating.
        sizes = sorted({layout.balanced_size_above(size) or size for size in sizes})
    # Power can be saw-toothed in ways that the formula does not see, so look just below.
    is_coarse = question.scenarios[0].family.discrete and question.model.columns <= _FEW_COLUMNS
    has_teeth = gauge.is_by_name or (start <= _FEW_RUNS and not layout.is_grouped)
    dip = min(max(question.source.max_power_dip, 1), 2) if is_coarse and has_teeth else 0
    return _least_point(gauge, sizes, start, cases_at, required_at, dip)


def least_scenario(gauge: Gauge, rough: Sequence[Case]) -> Scenario | None:
    """The least effect that these cases all detect. They hold the formula's answer."""
    start = rough[0].scenario
    if gauge.method_for(rough) is None:
        return start

    def stretched(point: int) -> Scenario:
        return start.with_delta(start.delta * math.sqrt(point / _FORMULAS_SQUARE))

    @cache
    def cases_at(point: int) -> list[Case] | None:
        try:
            scenario = stretched(point)
        except SnrxError:
            return None
        return [case._replace(scenario=scenario) for case in rough]

    most = _FORMULAS_SQUARE * min(start.largest_delta / start.delta, 30) ** 2
    squares = thinned(range(1, max(int(most), _FORMULAS_SQUARE + 1)), _SPACING)
    found = _least_point(gauge, squares, _FORMULAS_SQUARE, cases_at, cases_at, 0)
    return None if found is None else stretched(found)


def _cases_at(question: EffectQuestion, scenario: int, terms: Sequence[int]) -> CasesAt:
    return lambda runs: [question.case(runs, scenario, term) for term in terms]


def _least_point(
    gauge: Gauge,
    points: Sequence[int],
    start: int,
    cases_at: CasesAt,
    required_at: CasesAt,
    dip: int,
) -> int | None:
    slack = SLACK / 2 if gauge.is_by_name or start <= _FEW_RUNS else SLACK

    @cache
    def by_formula(point: int) -> float:
        cases = cases_at(point)
        return math.nan if cases is None else gauge.formula.least_adequacy(cases)

    def look(point: int, run: Callable[[list[Case], list[Case]], Trial | None]) -> Trial | None:
        cases, required = cases_at(point), required_at(point)
        return (
            run(cases, required) if cases and required and by_formula(point) > _HOPELESS else None
        )

    def by_likeliest(point: int) -> float:
        """From a pilot, if that clearly puts the answer elsewhere."""
        if (pilot := look(point, gauge.pilot)) and not pilot.refusal:
            weakest = pilot.outcomes[pilot.weakest]
            if _is_clear(gauge.question, weakest, 1.0):
                return gauge.formula.adequacy(pilot.weakest, Outcome(sized_power(weakest)))
        return trial.adequacy if (trial := look(point, gauge.contest)) else by_formula(point)

    def simulated(point: int) -> float:
        return trial.adequacy if (trial := look(point, gauge.trial)) else by_formula(point)

    with stage(0.7):
        searcher = least_size(points, start, slack=slack, dip=dip, guide=by_formula)
        least = search(searcher, by_likeliest)
    if least is None or simulated(least) >= 1:
        return least
    searcher = least_size(points, least, floor=least, slack=slack, dip=dip, guide=by_formula)
    return search(searcher, simulated)
