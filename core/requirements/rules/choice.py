"""The rule that tests a claim: exact where the distribution is known."""

import math

from ...plan.claim import Claim
from ...statistics.families import Gamma, Weibull
from ..question import RARE_FAILURES, RequirementQuestion
from ..runs import Runs
from .both_limits import BothLimits
from .count_comparison import CountComparisonRule
from .counts import CountRule
from .estimated import EstimatedRule
from .gamma import GammaRule
from .linear import LinearRule
from .rule import Rule, TooFew

# Up to this share of units failing, their number tells over nine tenths of what their times do.
_COUNTED_FAILURES = 0.6
# Past this many events in a run, a total over groups is too long to work out.
_MOST_EXACT_EVENTS = 1000
BY_TOTALS = CountRule, CountComparisonRule


def kind_of(question: RequirementQuestion, claim: Claim, is_even: bool = True) -> type[Rule]:
    """`is_even` says whether the runs all have one size, and one limit."""
    family, is_single = claim.family, not claim.is_comparison
    is_plain = is_single and not question.is_mixed
    if question.is_linear(claim):
        return LinearRule
    if claim.estimates_spread:
        return EstimatedRule
    if claim.allowed is not None and is_even:
        return CountRule
    if question.groupings:
        is_stated = question.analysis.known_dispersion and len(question.groupings) == 1
        is_short = family.discrete and claim.threshold * family.size <= _MOST_EXACT_EVENTS
        return CountRule if is_stated and is_short and is_even and is_plain else EstimatedRule
    if family.discrete:
        if family.spread_key and (question.effects.are_stated or not is_even):
            return EstimatedRule
        return CountRule if is_single else CountComparisonRule
    is_few = claim.share_ending <= (RARE_FAILURES if question.is_mixed else _COUNTED_FAILURES)
    if is_few and is_even and is_single and claim.other_limit is None:
        return CountRule
    has_total = isinstance(family, Gamma | Weibull) and is_plain
    if has_total and (math.isinf(family.censor_at) or not is_even):
        return GammaRule
    return EstimatedRule


def fixed_rule(question: RequirementQuestion, claim: Claim, runs: Runs, simulate: bool) -> Rule:
    """Where no rule is exact and there is to be no simulation, a quicker one stands in."""
    kind = kind_of(question, claim, runs.is_even)
    if not _has_enough(kind, claim, runs):
        return TooFew(question, claim, runs)
    options = {"simulate": simulate} if kind is EstimatedRule else {}
    rules = [kind(question, side, runs, **options) for side in claim.sides]
    return BothLimits(question, claim, runs, *rules) if len(rules) > 1 else rules[0]


def _has_enough(kind: type[Rule], claim: Claim, runs: Runs) -> bool:
    if not runs.has_each_arm:
        return False
    if kind in BY_TOTALS:
        return runs.is_pooled or runs.is_estimable
    if not runs.is_estimable or (claim.estimates_spread and runs.error_df < 1):
        return False
    return not runs.groups or runs.group_df > 0
