"""When a condition is flagged as falling short, from its own runs. Each can be done by hand."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from ..observed.data import Scores
from ..plan.claim import Claim
from ..runtime.arrays import Floats, Ints
from ..statistics.families import Gamma, Weibull
from ..statistics.glm import rarer_outcomes
from ..statistics.noncentral import signed_critical_value, signed_tail
from ..study.tally import GroupedTally, Tally
from . import words

Writer = Callable[[float], str]
_AMPLE = 500  # events in a group


@dataclass(frozen=True)
class FlagRule(ABC):
    # On one limit.
    claim: Claim
    # The most chance of a flag at the threshold.
    risk: float
    # A run with other trials or exposure than planned counts for what it had.
    runs: float
    # Its runs in each of the largest groups, which are given the SD of every grouping together.
    groups: tuple[float, ...] = ()
    sd: float = 0.0

    @property
    def can_flag(self) -> bool:
        return self.runs > 0

    @abstractmethod
    def chance(self, value: Any) -> Any:
        """Of a flag, at this value of the claim's quantity."""

    @abstractmethod
    def flags(self, own: Scores, labels: Ints) -> bool:
        """`labels` count its runs' groups from 0."""

    @abstractmethod
    def text(self, level: Writer, event: str, group: str) -> str:
        """To follow "Flag it"."""

    @property
    def _bad_side(self) -> str:
        return "below" if self.claim.at_least else "above"


class CountFlag(FlagRule):
    """By an exact total. Times count the runs that last to the threshold, whatever the shape."""

    @cached_property
    def _unit(self) -> int:
        """Groups with a great many events count them in lots, which only overstates the noise."""
        family, level = self.claim.family, self.claim.threshold
        if not (self.groups and family.discrete):
            return 1
        return max(int(min(self.groups) * rarer_outcomes(family, np.array(level)) / _AMPLE), 1)

    @cached_property
    def _tally(self) -> Tally:
        family = replace(self.claim.family, size=self.claim.family.size / self._unit)
        if family.can_be_censored:
            family = replace(family, censor_at=min(family.censor_at, self.claim.threshold))
        claim = replace(self.claim, family=family)
        if self.groups:
            return GroupedTally(claim, groups=self.groups, sd_of_groups=self.sd)
        return Tally(claim)

    def _cutoff(self, runs: Any) -> Floats:
        """The greatest total that counts as low."""
        cutoff = self._tally.low_cutoff if self.claim.at_least else self._tally.high_cutoff
        return cutoff(self.risk, runs, self._tally.rate(self.claim.threshold))

    @cached_property
    def cutoff(self) -> int:
        return int(self._cutoff(self.runs))

    @property
    def can_flag(self) -> bool:
        is_possible = self.cutoff < self._tally.most(self.runs)
        return self.runs > 0 and (self.cutoff >= 0 if self.claim.at_least else bool(is_possible))

    def chance(self, value: Any, runs: Floats | None = None) -> Any:
        """Or, were there these other numbers of runs, at each."""
        tail = self._tally.at_most if self.claim.at_least else self._tally.above
        if runs is None:
            return tail(self.cutoff, self.runs, self._tally.rate(value))
        return tail(self._cutoff(runs), runs, self._tally.rate(value))

    def flags(self, own: Scores, labels: Ints) -> bool:
        family, is_floor = self._tally.claim.family, self.claim.at_least
        if family.can_be_censored:  # A run that was stopped sooner gets the benefit of the doubt.
            total = float(np.sum((own.values >= family.censor_at) | (own.censored & is_floor)))
        else:
            total = round(float(own.values @ own.sizes / own.sizes.sum() * family.size) * self.runs)
        return (total <= self.cutoff) == is_floor

    def text(self, level: Writer, event: str, group: str) -> str:
        most = int((self.cutoff + 0.5) * self._unit)
        count = f"{most:,} or fewer" if self.claim.at_least else f"{most + 1:,} or more"
        if (family := self._tally.claim.family).can_be_censored:
            return f"if {count} of its runs last {level(family.censor_at)}"
        return f"at {count} {event}"


class AverageFlag(FlagRule):
    """The t test of normal values or logs, or of each group's average of them."""

    @property
    def _count(self) -> float:
        return len(self.groups) or self.runs

    @property
    def _df(self) -> float:
        return self._count - 1 if self.groups or self.claim.estimates_spread else math.inf

    def _shift(self, value: float) -> float:
        """How many standard errors the average is expected to be on the threshold's bad side."""
        claim, sigma, link = self.claim, self.claim.family.spread, self.claim.family.link
        reach = special.ndtri(claim.percentile or 0.5) * math.hypot(sigma, self.sd)
        each = self.sd**2 + sigma**2 * np.mean(1 / np.array(self.groups or [1.0]))
        gap = claim.sign * (link.apply(claim.threshold) - link.apply(value) + reach)
        return float(gap / math.sqrt(each / self._count))

    @cached_property
    def _critical(self) -> float:
        return signed_critical_value(self._df, self.risk, self._shift(self.claim.threshold))

    @property
    def can_flag(self) -> bool:
        return self._count >= 1 and self._df >= 1

    def chance(self, value: Any) -> Any:
        return signed_tail(self._critical, self._df, self._shift(value))

    def _limit(self, sd: float) -> float:
        reach = self.claim.sign * self._critical * sd / math.sqrt(self._count)
        return float(self.claim.family.link.apply(self.claim.threshold) - reach)

    def flags(self, own: Scores, labels: Ints) -> bool:
        values = self.claim.family.link.apply(own.values)
        if self.groups:
            values = np.bincount(labels, values) / np.bincount(labels)
        sd = self.claim.family.spread if math.isinf(self._df) else float(np.std(values, ddof=1))
        return bool(self.claim.sign * (values.mean() - self._limit(sd)) < 0)

    def text(self, level: Writer, event: str, group: str) -> str:
        family, side = self.claim.family, self._bad_side
        if math.isinf(self._df):
            noun = "average" if family.shifts else "geometric mean"
            limit = level(family.link.inverse(self._limit(family.spread)))
            return f"if its {noun} is {side} {limit}"
        what = "results" if family.shifts else "results' natural logs"
        what = f"{what}, averaged by {group}," if self.groups else what
        start, per_sd = self._limit(0), self._limit(1) - self._limit(0)
        limit = level(start) if family.shifts else words.figure(start, 5)
        reach = f"{'plus' if per_sd > 0 else 'less'} {words.figure(abs(per_sd))} times their SD"
        return f"if its {what} have a mean {side} {limit} {reach}"


class GammaFlag(FlagRule):
    """The average of gamma values, or of Weibull values raised to their shape, is gamma."""

    @property
    def power(self) -> float:
        return self.claim.family.spread if self.claim.family.can_be_censored else 1.0

    @property
    def noun(self) -> str:
        names = {1.0: "average", 2.0: "root mean square"}
        return names.get(self.power, f"power mean of order {self.power:g}")

    @property
    def _shape(self) -> float:
        """With groups, of the gamma that has the average's variance."""
        family = self.claim.family
        shared = math.expm1(self.sd**2) * sum(runs**2 for runs in self.groups) / self.runs
        own = 1.0 if family.can_be_censored else family.spread * math.exp(self.sd**2)
        return self.runs / (own + shared)

    @property
    def _critical(self) -> float:
        quantile = special.gammaincinv if self.claim.at_least else special.gammainccinv
        return float(quantile(self._shape, self.risk))

    @property
    def average_per_quantity(self) -> float:
        """The power mean that the runs tend to, over the claim's quantity."""
        if self.claim.family.can_be_censored:
            return (-math.log1p(-(self.claim.quantile or 0.5))) ** (-1 / self.power)
        return 1 / self.claim.standard_quantity

    @property
    def limit(self) -> float:
        """The power mean that is only just flagged."""
        stretch = (self._critical / self._shape) ** (1 / self.power)
        return self.claim.threshold * self.average_per_quantity * stretch

    @np.errstate(over="ignore")
    def chance(self, value: Any) -> Any:
        tail = special.gammainc if self.claim.at_least else special.gammaincc
        return tail(
            self._shape, self._critical * np.power(self.claim.threshold / value, self.power)
        )

    def flags(self, own: Scores, labels: Ints) -> bool:
        return bool(self.claim.sign * (np.mean((own.values / self.limit) ** self.power) - 1) < 0)

    def text(self, level: Writer, event: str, group: str) -> str:
        return f"if its {self.noun} is {self._bad_side} {level(self.limit)}"


@lru_cache(maxsize=4096)
def rules_for(
    claim: Claim, risk: float, runs: float, groups: tuple[float, ...] = (), sd: float = 0.0
) -> tuple[FlagRule, ...]:
    """One for each of the claim's limits at which so many runs can be flagged."""
    family = claim.family
    kind: type[FlagRule] = GammaFlag if isinstance(family, Gamma | Weibull) else AverageFlag
    has_unknown_shape = isinstance(family, Weibull) and (groups or claim.estimates_spread)
    if family.discrete or math.isfinite(family.censor_at) or has_unknown_shape:
        kind = CountFlag
    rules = (kind(side, risk, runs, groups, sd) for side in claim.sides)
    return tuple(rule for rule in rules if rule.can_flag)
