"""What every acceptance rule has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy
from scipy import special

from ...answer import words
from ...answer.text_table import TextTable
from ...observed.data import Scores
from ...plan.claim import Claim
from ...runtime.arrays import Floats
from ..question import RequirementQuestion
from ..runs import Counted, Runs
from ..wording import Wording

# A risk that equals its limit, such as 1 − 0.8 against 0.2, must not miss it by rounding.
ROUNDING = 1 + 1e-9
# Results with a smaller chance than this under what the plan assumed contradict it.
CONTRADICTS = 0.05


class Judgement(NamedTuple):
    rule: "Rule"
    estimate: float
    # None while a sequential test must go on.
    passed: bool | None
    # The counted runs that it rests on.
    runs: float
    # One for each limit, the lower first. They take longer to find than the verdict does.
    bounds: Callable[[], list[float]] = lambda: [math.nan]
    # What the results made the rule allow for.
    note: str = ""
    is_overdispersed: bool = False


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    """The test of a claim with these runs."""

    question: RequirementQuestion
    claim: Claim
    runs: Runs

    stops_early: ClassVar[bool] = False

    @abstractmethod
    def pass_probability(self, values: Any) -> Floats:
        """At each true value of the claim's quantity."""

    @abstractmethod
    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        """There is a score for each row of the runs. A count tells `overdispersion` times less
        than it would if its runs varied as their family allows."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def basis(self) -> str:
        return "exact"

    @property
    def can_pass(self) -> bool:
        return True

    @property
    def max_dip(self) -> int:
        """How many sizes in a row may miss the risks that a smaller one met."""
        return 0

    @property
    def draws(self) -> int:
        """The runs that one simulation of it would draw."""
        return 0

    @property
    def allowed(self) -> float | None:
        """The most bad outcomes that pass, for a rule that counts them."""
        return None

    @property
    def least_exposure(self) -> float | None:
        """For a Poisson count, the least total exposure at which the rule keeps its risk."""
        return None

    @property
    def counted(self) -> Counted:
        return self.runs.counted

    @property
    def wording(self) -> Wording:
        return Wording(self.question, self.claim)

    def judgement(self, estimate: float, significance: Callable[[float], float]) -> Judgement:
        """`significance` is positive at the thresholds that the results would pass."""
        passed = bool(significance(self.claim.threshold) > 0)
        return Judgement(
            self, estimate, passed, self.counted.total, lambda: [self.bound(significance)]
        )

    def bound(self, significance: Callable[[float], float]) -> float:
        """The threshold that would only just be passed, or else the end of the quantity's range."""
        claim = self.claim
        low, high = ends = claim.family.bounds
        if claim.is_comparison:
            ends = (low, math.inf) if claim.is_ratio else (low - high, high - low)
        here, passes = claim.threshold, bool(significance(claim.threshold) > 0)
        is_rising = passes == claim.at_least
        end, stride = ends[is_rising], claim.gap
        for _ in range(45):
            step = min(stride, abs(end - here) / 2)
            there = here + step if is_rising else here - step
            if (significance(there) > 0) != passes:
                return scipy.optimize.brentq(significance, here, there, xtol=1e-8 * step)
            here, stride = there, 2 * stride
        return end

    def chance(self, value: float) -> float:
        return float(self.pass_probability([value])[0])

    def interpolated(self, knots: Floats, values: Floats) -> Floats:
        """The chance of passing at many values, worked out only at the knots."""
        probits = special.ndtri(self.pass_probability(knots).clip(1e-6, 1 - 1e-6))
        inside = values.clip(knots[0], knots[-1])
        return special.ndtr(scipy.interpolate.pchip_interpolate(knots, probits, inside))

    def both_fail(self, other: Any, values: Floats) -> Any:
        """The chance of failing this and its like on the other limit, where that can be told."""
        return 0.0

    @cached_property
    def consumer_risk(self) -> float:
        return self.chance(self.claim.threshold)

    @cached_property
    def producer_risk(self) -> float:
        """NaN for confidence alone."""
        return math.nan if math.isnan(self.claim.true) else 1 - self.chance(self.claim.true)

    @cached_property
    def likely_to_pass(self) -> float:
        """The true value that passes with the target's chance."""
        return self.bound(lambda value: 1 - self.claim.beta - self.chance(value))

    @property
    def meets(self) -> bool:
        """Whether both risks are within their limits, or the failures are allowed."""
        claim = self.claim
        if claim.allowed is not None:
            return self.allowed is not None and self.allowed >= claim.allowed
        return (
            self.producer_risk <= claim.beta * ROUNDING
            and self.consumer_risk <= claim.alpha * ROUNDING
        )

    @property
    def confidence(self) -> str:
        """Of its bound."""
        return words.percent(1 - self.claim.alpha)

    def passing(self, is_alone: bool = False) -> str:
        """A clause that begins with a verb. If it `is_alone`, it says which runs count."""
        return f"pass {self.criterion(is_alone)}"

    def criterion(self, is_alone: bool) -> str:
        """To follow "pass"."""
        wording = self.wording
        subject = wording.allowing_for(wording.subject(self.counted.runs, is_alone))
        bound = f"{self.confidence} {wording.side} confidence bound"
        return f"if the {bound} on the {subject} is {wording.limit}"

    def criterion_with(self, upper: Any, is_alone: bool) -> str:
        """The same, for this rule on a lower limit and its like on the upper."""
        return f"{self.criterion(is_alone)}, and {upper.criterion(is_alone)}"

    def sentence(self, runs: int) -> str:
        """Such as "39 shots; pass with at most 5 misses"."""
        rule = self.passing(is_alone=True) if self.can_pass else "too few for any result to pass"
        arms = f", {self.wording.arms(*self.counted)}" if self.claim.is_comparison else ""
        return f"{self.length(runs)}{arms}; {rule}{self.wording.stated_shape}."

    def length(self, runs: int) -> str:
        return self.wording.length(runs)

    def figures(self) -> dict[str, str]:
        """For a table, by heading: the numbers in the rule that change with its size."""
        return {}

    def method(self) -> str:
        """How the risks were found, for someone who must check or repeat the analysis."""
        return f"The rule is the {self.name}, with no approximation in its risks."

    def tables(self) -> Iterable[TextTable]:
        """Any that are needed to apply it."""
        return ()


class TooFew(Rule):
    """With these runs there is nothing to test, so nothing passes."""

    name = ""
    can_pass = False

    def pass_probability(self, values: Any) -> Floats:
        return np.zeros(np.shape(values))

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        return Judgement(self, math.nan, False, self.counted.total)

    def method(self) -> str:
        return ""
