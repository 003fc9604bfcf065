"""Simulation's evidence on an assessment, gathered piece by piece."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ..methods.base import Method, Outcome
from ..methods.registry import open_method
from ..plan.plan import Plan
from ..solvers.simulated import power_goal
from ..solvers.size import Sizing, solve_sizes
from .assessment import Assessment, bare
from .axis import spaced

Key = tuple[int, int, int]  # runs, scenario and term
_POINTS_PER_CURVE = 8


def simulated_part(plan: Plan) -> Plan:
    """The plan less what no simulation depends on, so that retitling it keeps its evidence."""
    no_costs = dict.fromkeys(("cost_per_run", "currency", "lost_runs"))
    planning = plan.planning.model_copy(update=no_costs)
    return bare(plan).model_copy(update={"title": None, "planning": planning})


@dataclass(frozen=True)
class Evidence:
    outcomes: Mapping[Key, Outcome] = field(default_factory=dict)
    # By scenario: the sizes whose calibrated power reaches the target.
    sizings: Mapping[int, Sizing] = field(default_factory=dict)

    def calibrated_power(self, key: Key) -> float:
        """NaN if it was not simulated, or could not be calibrated."""
        outcome = self.outcomes.get(key)
        return outcome.details.get("calibrated_power", math.nan) if outcome else math.nan

    def recommended(self, found: Assessment) -> Sizing:
        """Simulation's sizing if it answers for the same terms as the formula's, else that one."""
        simulated = self.sizings.get(found.focus)
        if simulated and simulated.runs and simulated.counted == found.sizing.counted:
            return simulated
        return found.sizing

    @property
    def confirmed(self) -> tuple[tuple[int, int], ...]:
        """Each confirmed scenario, with the runs that hold."""
        return tuple((scenario, each.runs) for scenario, each in self.sizings.items() if each.runs)


def _gathered(
    found: Assessment, method: Method, keys: list[Key], evidence: Evidence
) -> Iterator[Evidence]:
    keys = [key for key in dict.fromkeys(keys) if key not in evidence.outcomes]
    yield evidence
    for index, outcome in method.stream(
        found.question, [found.question.case(*key) for key in keys]
    ):
        evidence = replace(evidence, outcomes={**evidence.outcomes, keys[index]: outcome})
        yield evidence


def simulate_curves(found: Assessment, evidence: Evidence) -> Iterator[Evidence]:
    """Ever fuller evidence: the budget first, then sizes along the chart."""
    question = found.question
    end = found.axis_end(runs for _, runs in evidence.confirmed)
    sizes = spaced(question.source.sizes, end, _POINTS_PER_CURVE)
    # The smallest optimal design is nearly saturated: slow to fit, and of no interest.
    sizes = sizes[1:] if question.source.max_power_dip and len(sizes) > 1 else sizes
    marked, room = (found.budget, found.sizing.runs or 0), end / 30
    sizes = [size for size in sizes if all(abs(size - mark) > room for mark in marked)]
    with open_method(found.plan, "simulation") as method:
        for stage in ([found.budget], [*sizes, found.sizing.runs or found.budget]):
            keys = [(n, s, t) for n in stage for s in found.facets for t in question.terms]
            for fuller in _gathered(found, method, keys, evidence):
                yield (evidence := fuller)


def confirm(
    found: Assessment, evidence: Evidence, workers: int | None = None
) -> Iterator[Evidence]:
    """Ever fuller evidence: the budget, the formula's answer, and then the size that holds."""
    question, focus = found.question, found.focus
    with open_method(found.plan, "simulation", workers) as method:
        sizes = (found.budget, found.sizing.runs or found.budget)
        keys = [(runs, focus, term) for runs in sizes for term in question.terms]
        for fuller in _gathered(found, method, keys, evidence):
            yield (evidence := fuller)
        sizing = evidence.sizings.get(focus)
        if sizing is None:
            (sizing,) = solve_sizes(power_goal(question, method), [focus], question.terms)
        known = {(sizing.runs or 0, focus, t): o for t, o in sizing.outcomes_at_runs.items()}
        evidence = Evidence({**evidence.outcomes, **known}, {**evidence.sizings, focus: sizing})
        # The search tried only the required terms at its answer.
        keys = [(sizing.runs, focus, term) for term in question.terms if sizing.runs]
        yield from _gathered(found, method, keys, evidence)
