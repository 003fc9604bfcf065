"""What a plan expects of its conditions, and the checks on them that need the rest of the plan."""

import math

from ..runtime.limits import MAX_POINTS
from . import coding
from .claim import Claim
from .conditions import Conditions
from .fields import Fault, place_of
from .requirement_claims import claims_of
from .scenarios import Scenario, check_mean, scenarios_of
from .schema import PlanSchema


def expected_scenario(plan: PlanSchema) -> Scenario | None:
    """For a plan of one response: the means that it gives, and of several, the least precise."""
    families = plan.sole_response.families()
    if plan.conditions and plan.conditions.mean is not None:
        found = [Scenario(family, plan.conditions.mean, 0.0) for family in families]
    elif plan.effect:
        levels = coding.level_counts(plan.factors)
        found = [s for s in scenarios_of(plan.sole_response, plan.effect, levels) if not s.fault]
    elif plan.requirement:
        found = [Scenario(c.family, _centre(c), 0.0) for c in claims_of(plan, plan.requirement)]
    else:
        found = [Scenario(family, 0.0, 0.0) for family in families if family.shifts]
    return max(found, key=lambda each: each.family.variance(each.mean), default=None)


def _centre(claim: Claim) -> float:
    level = claim.level(claim.expected)
    if claim.percentile and claim.family.shifts:
        return float(level - claim.family.run_distribution(0.0).ppf(claim.percentile))
    return float(level / claim.standard_quantity)


def judged_claim(plan: PlanSchema) -> Claim | None:
    """What each condition is held to, with the most noise. A comparison holds none to anything."""
    if plan.requirement is None or plan.requirement.compare:
        return None
    return max(claims_of(plan, plan.requirement), key=lambda c: c.family.variance(c.threshold))


def check_conditions(plan: PlanSchema, conditions: Conditions) -> None:
    """For a plan of one response. A fault's key is from the conditions' own table."""
    _check_factors(plan, conditions.by)
    family = plan.sole_response.families()[0]
    if conditions.mean is not None:
        check_mean(family, conditions.mean, "mean")
    if conditions.shortfall is not None:
        _check_shortfall(plan, conditions.shortfall)
    if (scenario := expected_scenario(plan)) is None:
        message = f"The intervals depend on the {family.mean_noun}. Enter the one that you expect."
        raise Fault(message, "mean")
    if objection := conditions.mean and scenario.family.objection(*scenario.ends):
        raise Fault(objection, "mean")
    if family.is_probability and (margin := conditions.margin or 0) >= 0.5:
        example = margin / 100 if 1 <= margin < 50 else 0.1
        raise Fault(
            f"Any probability is within ±{margin:g} of a half. For ±{100 * example:g} points, "
            f"enter {example:g}.",
            "margin",
        )


def _check_factors(plan: PlanSchema, by: tuple[str, ...]) -> None:
    names = [factor.name for factor in plan.factors]
    for name in by:
        place_of(name, names, key="by")
    count = math.prod(len(f.levels or "..") for f in plan.factors if f.name in (by or names))
    if count > MAX_POINTS:
        message = f"These factors make {count:,} conditions, and the limit is {MAX_POINTS:,}."
        raise Fault(f"{message} Pick the factors to map.", "by")


def _check_shortfall(plan: PlanSchema, stated: float) -> None:
    if plan.requirement is None or (claim := judged_claim(plan)) is None:
        needs = "one system, and this compares two" if plan.requirement else "a requirement"
        raise Fault(f"A shortfall needs {needs}, to give it a threshold.", "shortfall")
    (low, high), measure = claim.family.bounds, claim.measure
    if (measure.converts and stated <= 0) or not low < claim.from_stated(stated) < high:
        noun = measure.noun or claim.family.mean_noun
        message = f"{stated:.10g} is not a possible {noun}. Give it as the threshold is given."
        raise Fault(message, "shortfall")
    if claim.margin(claim.from_stated(stated)) >= 0:
        ends = " and ".join(f"{end:.10g}" for end in plan.requirement.limits)
        bad = "below" if claim.more_is_better else "above"
        raise Fault(
            f"A condition at {stated:.10g} meets the requirement, so there is nothing to catch. "
            f"Enter a shortfall {'outside' if claim.sides[1:] else bad} {ends}.",
            "shortfall",
        )
