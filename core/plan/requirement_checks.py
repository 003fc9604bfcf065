"""The checks on a requirement that need the rest of the plan."""

import math

from ..runtime import limits
from ..runtime.errors import listed, quoted
from ..statistics.families import Family, Weibull
from .claim import Claim
from .fields import Fault, bounds_text
from .measures import MEASURES
from .requirement import STOPS_EARLY, Requirement, selection_of
from .requirement_claims import claims_of, is_floor
from .schema import PlanSchema

# Past this, a million runs' total is too large to count exactly.
_MOST_COUNT_PER_RUN = 1e9
# With failures allowed, one run may be expected to have this many more.
_MOST_SPARE = 1000
# A life test that counts its failures can do with rare ones, down to this share of units.
_RAREST_FAILURE = 1e-5


def check_requirement(plan: PlanSchema, requirement: Requirement) -> None:
    """For a plan of one response. A fault's key is from the requirement's own table."""
    families = plan.sole_response.families()
    _check_quantity(requirement, families[0])
    _check_comparison(requirement, families[0])
    _check_confidence_alone(requirement, families[0])
    if requirement.sequential:
        _check_stopping_early(plan, requirement, families[0])
    selection_of(requirement, plan.factors)
    if (count := len(families) * len(requirement.true)) > limits.MAX_SCENARIOS:
        message = f"The lists make {count:,} scenarios and the limit is {limits.MAX_SCENARIOS}."
        raise Fault(f"{message} Shorten one.", "true")
    _check_stated(requirement, families[0])
    _check_sides(requirement, families[0])
    for claim in claims_of(plan, requirement):
        _check_claim(claim)


def _check_quantity(requirement: Requirement, family: Family) -> None:
    if requirement.measure and family.name not in (suited := MEASURES[requirement.measure]):
        noun = next(iter(suited.values())).noun.capitalize()
        kinds = listed((name.replace("_", " ") for name in suited), "or")
        raise Fault(f"{noun} is for a {kinds} response. Change one or the other.", "measure")
    if requirement.estimate_shape and not isinstance(family, Weibull):
        raise Fault("Only a Weibull response has a shape. Turn this off.", "estimate_shape")
    if (share := requirement.percentile) is None:
        return
    if family.discrete:
        message = "A percentile needs a measurement or a time, and this response is a count."
        raise Fault(f"{message} Remove it.", "percentile")
    if requirement.measure:
        raise Fault("The measure is a median. Remove it, or the percentile.", "percentile")
    if share < 1:
        message = f"{share:g} is below the 1st percentile. It is in percent: use {100 * share:g}"
        raise Fault(f"{message}, or another number from 1 to below 100.", "percentile")


def _check_comparison(requirement: Requirement, family: Family) -> None:
    if not requirement.compare:
        if requirement.baseline is not None or requirement.is_ratio:
            message = "New against old needs a factor that names the two systems."
            raise Fault(message, "scale" if requirement.is_ratio else "baseline")
        return
    measure = requirement.measure_for(family.name)
    if measure.converts and measure.is_probability:
        raise Fault(f"Two systems' {measure.noun} is compared as rates. Use the rate.", "measure")
    if measure.converts and not requirement.is_ratio:
        message = f"Two systems' {measure.noun} is compared as a ratio."
        raise Fault(f"{message} State it as new over old.", "measure")
    if requirement.is_ratio and requirement.percentile is not None and family.shifts:
        message = "A normal response's percentiles are compared by their difference."
        raise Fault(f"{message} State it as new less old.", "scale")


def _check_confidence_alone(requirement: Requirement, family: Family) -> None:
    if requirement.allowed is None:
        if not requirement.true:
            raise Fault("Enter the value that you expect, or the failures to allow.", "true")
        return
    if requirement.true:
        message = "Give the failures allowed or an expected value, not both."
    elif requirement.compare or len(requirement.limits) > 1:
        form = "New against old needs" if requirement.compare else "Two limits need"
        message = f"{form} an expected value, in place of failures allowed."
    elif requirement.estimate_shape:
        message = "A test with failures allowed takes the shape as stated. Do not estimate it."
    elif not family.discrete and math.isinf(family.censor_at):
        message = "Failures are counted in a pass or fail response, a count, or a time with a "
        message += "limit. For this response, enter an expected value."
    elif family.size_key == "exposure" and is_floor(requirement, family):
        message = "Where a higher rate is better, there are no failures to allow. "
        message += "Enter an expected value."
    else:
        return
    raise Fault(message, "allowed")


def _check_stopping_early(plan: PlanSchema, requirement: Requirement, family: Family) -> None:
    groups = listed(quoted(group.name) for group in plan.groups if group.sd != 0)
    needs = {
        "a binomial or Poisson response": family.name not in STOPS_EARLY,
        "one system, and this compares two": requirement.compare,
        "one threshold, and this has two": len(requirement.limits) > 1,
        "an expected value, in place of failures allowed": requirement.allowed is not None,
        f"independent runs, and those that share a {groups} are alike": groups,
    }
    for need, is_unmet in needs.items():
        if is_unmet:
            raise Fault(f"Stopping early needs {need}. Turn it off.", "sequential")


def _check_stated(requirement: Requirement, family: Family) -> None:
    measure = requirement.measure_for(family.name)
    noun = measure.noun or family.mean_noun
    low, high = (0.0, 1.0) if measure.is_probability else family.bounds
    if requirement.is_ratio:
        noun, low, high = "ratio of new to old", 0.0, math.inf
    elif requirement.compare:
        return
    for key, values in (("threshold", requirement.limits), ("true", requirement.true)):
        for value in values:
            if not low < value < high:
                message = f"{value:.10g} is not a possible {noun}."
                if key == "threshold" and high == 1 and value in (low, high):
                    message += " No test can show that a system is perfect."
                raise Fault(f"{message} Use a number {bounds_text(low, high)}.", key)


def _check_sides(requirement: Requirement, family: Family) -> None:
    trues, ends = requirement.true, requirement.limits
    for threshold in ends:
        if any(math.isclose(true, threshold, rel_tol=1e-12) for true in trues):
            raise Fault(
                f"The expected value equals the threshold, {threshold:.10g}. Such a system passes "
                "no more often than the consumer's risk, however long the test. Enter the better "
                "value that you expect.",
                "true",
            )
    if len(ends) == 2:
        if outside := [true for true in trues if not ends[0] < true < ends[1]]:
            raise Fault(
                f"The expected value, {outside[0]:.10g}, is outside the limits of {ends[0]:.10g} "
                f"and {ends[1]:.10g}, so the test should fail. Enter a value between them.",
                "true",
            )
    elif trues and min(trues) < ends[0] < max(trues):
        raise Fault(
            f"The expected values lie on both sides of the threshold, {ends[0]:.10g}. Keep those "
            "on the good side.",
            "true",
        )
    elif trues and (trues[0] > ends[0]) != requirement.higher_is_better(family.name):
        raise Fault(_wrong_side(requirement, ends[0], trues[0]), "threshold")


def _wrong_side(requirement: Requirement, threshold: float, true: float) -> str:
    better = "Higher" if true < threshold else "Lower"
    text = f"{better} is better, so the expected {true:.10g} misses the threshold of {threshold:g}."
    mirrored = 1 / threshold if requirement.is_ratio else -threshold
    if requirement.compare and (mirrored < true) == (true < threshold):
        return f"{text} To allow the new level to be that much worse, enter {mirrored:.4g}."
    return f"{text} Change one of them, or which way is better."


def _check_claim(claim: Claim) -> None:
    family, (low, high) = claim.family, claim.family.bounds
    least = max(low, 0) if claim.is_ratio else low
    if claim.baseline is not None and not least < claim.baseline < high:
        message = f"The old level cannot be {claim.stated(claim.baseline):.10g}."
        raise Fault(f"{message} Use a number {bounds_text(least, high)}.", "baseline")
    levels = [("threshold", claim.level(limit)) for limit in claim.limits]
    if claim.allowed is None:
        levels.append(("true", claim.level(claim.true)))
    for key, level in levels:
        if not low < level < high:
            raise Fault(
                f"With the old level at {claim.baseline or 0:.6g}, this puts the new one at "
                f"{level:.6g}, which is impossible. It must be {bounds_text(low, high)}.",
                key,
            )
        events = level * family.size if family.size_key == "exposure" else 0
        if claim.allowed is not None and events > claim.allowed + _MOST_SPARE:
            message = f"At the threshold, one run alone has about {events:,.0f} failures."
            raise Fault(f"{message} Use shorter runs, or enter an expected value.", "allowed")
        if family.discrete and level * family.size > _MOST_COUNT_PER_RUN:
            message = f"One run would count over {_MOST_COUNT_PER_RUN:,.0f} events."
            raise Fault(f"{message} Use shorter runs, or a normal response.", key)
    if family.can_be_censored:
        medians = [level / claim.standard_quantity for _, level in levels]
        is_counted = not (claim.estimates_spread or claim.is_comparison)
        if is_counted and 1 - family.share_censored(min(medians)) > _RAREST_FAILURE:
            return
        if objection := family.objection(min(medians), max(medians)):
            raise Fault(objection, "threshold")
