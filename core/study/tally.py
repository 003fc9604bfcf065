"""The exact distribution of a total count: binomial, Poisson or negative binomial."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from scipy import special

from ..plan.claim import Claim
from ..runtime.arrays import Bools, Floats
from ..statistics.bisection import first_true
from ..statistics.families import Binomial, Family, GlmFamily, NegativeBinomial, TimeFamily
from ..statistics.links import LINKS
from .mixtures import centre, group_shifts, working_link


@dataclass(frozen=True)
class Tally:
    """Counts the family's events or, if `of_failures`, the trials without one.

    A time's event is that it lasts to the limit. A *rate* is the mean of what is counted.
    `runs` need not be whole.
    """

    claim: Claim
    of_failures: bool = False

    @classmethod
    def of(cls, claim: Claim) -> "Tally":
        """The count that a planner keeps: of bad outcomes, wherever they can be counted."""
        has_trials = claim.family.size_key != "exposure"
        return cls(claim, claim.at_least and has_trials and claim.other_limit is None)

    @property
    def family(self) -> Family:
        """Of what is counted."""
        return self.claim.family if self.claim.family.discrete else Binomial(LINKS["logit"])

    def flipped(self, share: Any) -> Any:
        """From the events' mean to the rate, or back."""
        return 1 - share if self.of_failures else share

    @np.errstate(divide="ignore")
    def rate(self, value: Any) -> Any:
        """At this value of the claim's quantity."""
        if not isinstance(times := self.claim.family, TimeFamily):
            return self.flipped(value)
        w = np.log(times.censor_at / np.asarray(value)) / times.scale
        return self.flipped(times.standard.sf(w + times.standard.ppf(self.claim.quantile)))

    def value(self, rate: float) -> float:
        """The inverse of `rate`."""
        if not isinstance(times := self.claim.family, TimeFamily):
            return float(self.flipped(rate))
        w = times.standard.isf(self.flipped(rate)) - times.standard.ppf(self.claim.quantile)
        return float(times.censor_at * np.exp(-times.scale * w))

    def rates_seen(self, values: Floats, censored: Bools) -> Floats:
        events = values if self.claim.family.discrete else censored * 1.0
        return np.asarray(self.flipped(events))

    def mean(self, runs: Any, rate: Any) -> Any:
        return runs * self.family.size * rate

    def sd(self, runs: Any, rate: Any) -> Any:
        return np.sqrt(runs * self.family.variance(rate)) * self.family.size

    def most(self, runs: Any) -> Any:
        """The greatest total that is possible."""
        return self.mean(runs, self.family.bounds[1])

    def at_most(self, total: Any, runs: Any, rate: Any) -> Floats:
        family, size, count = self.family, self.family.size, np.maximum(total, 0) + 1
        if isinstance(family, Binomial):
            rest = runs * size - total
            chance = np.where(rest > 0, special.betainc(np.maximum(rest, 1e-9), count, 1 - rate), 1)
        elif isinstance(family, NegativeBinomial):
            excess = family.excess * rate
            chance = special.betaincc(count, runs / family.spread, excess / (1 + excess))
        else:
            chance = special.gammaincc(count, runs * size * rate)
        return np.where(total < 0, 0.0, chance)

    def above(self, total: Any, runs: Any, rate: Any) -> Floats:
        """1 − `at_most`, but accurate when it is tiny."""
        family, size, count = self.family, self.family.size, np.maximum(total, 0) + 1
        if isinstance(family, Binomial):
            rest = runs * size - total
            chance = np.where(rest > 0, special.betainc(count, np.maximum(rest, 1e-9), rate), 0)
        elif isinstance(family, NegativeBinomial):
            excess = family.excess * rate
            chance = special.betainc(count, runs / family.spread, excess / (1 + excess))
        else:
            chance = special.gammainc(count, runs * size * rate)
        return np.where(total < 0, 1.0, chance)

    def chances(self, first: int, last: int, runs: float, rate: Any) -> Floats:
        """Of each total from `first` to `last`, along the last axis."""
        assert isinstance(self.family, GlmFamily)
        totals, rates = np.arange(first, last + 1), np.asarray(rate)[..., None]
        if self.family.is_probability:
            return scipy.stats.binom.pmf(totals, round(runs * self.family.size), rates)
        return self.family.total_pmf(totals, np.array(runs), rates)

    def low_cutoff(self, risk: float, runs: Any, rate: float) -> Floats:
        """The greatest c, from −1, with a chance of at most `risk` that the total is c or less."""
        guess = self.mean(runs, rate) + special.ndtri(risk) * self.sd(runs, rate)
        return first_true(lambda total: self.at_most(total, runs, rate) > risk, guess) - 1

    def high_cutoff(self, risk: float, runs: Any, rate: float) -> Floats:
        """The least c with a chance of at most `risk` that the total is above c."""
        guess = self.mean(runs, rate) - special.ndtri(risk) * self.sd(runs, rate)
        return first_true(lambda total: self.above(total, runs, rate) <= risk, guess)


@dataclass(frozen=True, kw_only=True)
class GroupedTally(Tally):
    """The total of these runs, whose groups have a stated SD.

    Every grouping's variance is put in the largest groups, which can only overstate the risks.
    """

    # The runs in each of the largest groups, and the SD of every grouping together.
    groups: tuple[float, ...]
    sd_of_groups: float
    _known: dict[tuple[float, int], Floats] = field(default_factory=dict, compare=False, repr=False)

    def _distribution(self, rate: float, reach: int) -> Floats:
        """The chance of each total or less, up to `reach` or as far as any that matters."""
        claim, link = self.claim, working_link(self.claim.family)
        shifts, weights = group_shifts(self.sd_of_groups)
        eta = centre(claim, self.value(rate), shifts, weights)
        rates = self.rate(link.inverse(eta + shifts) * claim.standard_quantity)
        count, total = sum(self.groups), np.ones(1)
        last = int(min(self.most(count), 10 * self.mean(count, rate) + 100, reach))
        for size, times in zip(*np.unique(self.groups, return_counts=True), strict=True):
            power = weights @ self.chances(0, int(min(self.most(size) + 0.5, last)), size, rates)
            for digit in reversed(f"{times:b}"):
                total = scipy.signal.convolve(total, power)[: last + 1] if digit == "1" else total
                power = scipy.signal.convolve(power, power)[: last + 1]
        return np.append(np.cumsum(total).clip(0, 1), 1.0)

    def at_most(self, total: Any, runs: Any, rate: Any) -> Floats:
        def chance(total: float, rate: float) -> float:
            if total < 0 or not 0 < rate < self.family.bounds[1]:
                return float(super(GroupedTally, self).at_most(total, runs, rate))
            # A rate far above the total asked about must not set the length.
            if (key := (rate, 2 ** (round(total) + 64).bit_length())) not in self._known:
                self._known[key] = self._distribution(*key)
            return float(self._known[key][min(round(total), len(self._known[key]) - 1)])

        return np.asarray(np.vectorize(chance)(total, rate))

    def above(self, total: Any, runs: Any, rate: Any) -> Floats:
        return 1 - self.at_most(total, runs, rate)
