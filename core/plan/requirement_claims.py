"""The claims that a plan's requirement makes."""

import math

from ..statistics.families import Family, Weibull
from . import coding
from .claim import Claim
from .fields import Fault
from .requirement import Requirement
from .scenarios import scenarios_of
from .schema import PlanSchema


def claims_of(plan: PlanSchema, requirement: Requirement) -> tuple[Claim, ...]:
    """One for each sigma, dispersion or shape with each true value, the true value fastest."""
    families, trues = plan.sole_response.families(), requirement.true or (math.nan,)
    return tuple(_claim(plan, requirement, family, true) for family in families for true in trues)


def _claim(plan: PlanSchema, requirement: Requirement, family: Family, stated: float) -> Claim:
    measure = requirement.measure_for(family.name)
    true, *ends = (float(measure.to_mean(v, family)) for v in (stated, *requirement.limits))
    threshold, *others = sorted(ends, key=lambda end: abs(end - true))
    return Claim(
        family,
        measure,
        threshold,
        true,
        plan.alpha,
        1 - plan.target_power,
        true > threshold if others else is_floor(requirement, family),
        _estimates_spread(plan, requirement, family),
        None if requirement.percentile is None else requirement.percentile / 100,
        _baseline(plan, requirement, family, true),
        requirement.is_ratio,
        bool(requirement.sequential),
        requirement.allowed,
        others[0] if others else None,
    )


def is_floor(requirement: Requirement, family: Family) -> bool:
    """On the family's scale."""
    converts = requirement.measure_for(family.name).converts
    return requirement.higher_is_better(family.name) != converts


def _estimates_spread(plan: PlanSchema, requirement: Requirement, family: Family) -> bool:
    if isinstance(family, Weibull):
        return bool(requirement.estimate_shape)
    is_stated = plan.analysis.known_dispersion or requirement.allowed is not None
    return family.spread_key is not None and not is_stated


def _baseline(
    plan: PlanSchema, requirement: Requirement, family: Family, true: float
) -> float | None:
    if not requirement.compare:
        return None
    if requirement.baseline is not None:
        return float(requirement.measure_for(family.name).to_mean(requirement.baseline, family))
    if not needs_baseline(family, requirement.is_ratio):
        return float(requirement.is_ratio)
    if plan.effect is not None and requirement.percentile is None:
        scenarios = scenarios_of(plan.sole_response, plan.effect, coding.level_counts(plan.factors))
        if len(means := {round(s.mean, 12): s.mean for s in scenarios if not s.fault}) == 1:
            mean = means.popitem()[1]
            return 2 * mean / (1 + abs(true)) if requirement.is_ratio else mean - true / 2
    message = "The runs that a comparison needs depend on the old level. Enter its value."
    raise Fault(message, "baseline")


def needs_baseline(family: Family, is_ratio: bool) -> bool:
    """Whether a comparison's risks depend on the old level's value."""
    if not is_ratio:
        return not family.shifts
    return family.shifts or family.discrete or math.isfinite(family.censor_at)
