"""Pass by a total count, and the sizes at which such a test meets both risks."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...answer import words
from ...observed.data import Scores
from ...observed.fitting.censored import fit_times
from ...plan.claim import Claim
from ...runtime.arrays import Floats
from ...runtime.errors import plural
from ...runtime.limits import MAX_RUNS
from ...runtime.progress import checkpoint
from ...statistics.bisection import first_true
from ...statistics.families import Family, Poisson, TimeFamily
from ...study.tally import GroupedTally, Tally
from ..numerals import so_many
from ..runs import WRONG_GUESS, Runs
from .rule import CONTRADICTS, ROUNDING, Judgement, Rule

_TEETH_AT_ONCE = 32


class RateChoice(NamedTuple):
    """A claim as a choice between two rates, with the risk allowed of being wrong at each."""

    tally: Tally
    low_rate: float
    high_rate: float
    risk_at_low: float
    risk_at_high: float
    # Whether a low total is the one that passes.
    low_passes: bool

    @classmethod
    def of(cls, tally: Tally) -> "RateChoice":
        claim = tally.claim
        true, threshold = tally.rate(claim.true), tally.rate(claim.threshold)
        alpha, beta = claim.alpha * ROUNDING, claim.beta * ROUNDING
        if claim.at_least == tally.of_failures:
            return cls(tally, true, threshold, beta, alpha, True)
        return cls(tally, threshold, true, alpha, beta, False)

    def cutoff(self, runs: Any) -> Floats:
        """The greatest total that counts as low: as lenient as the consumer's risk allows."""
        if self.low_passes:
            return self.tally.low_cutoff(self.risk_at_high, runs, self.high_rate)
        return self.tally.high_cutoff(self.risk_at_low, runs, self.low_rate)

    def pass_probability(self, cutoff: Any, runs: Any, values: Any) -> Floats:
        side = self.tally.at_most if self.low_passes else self.tally.above
        return side(cutoff, runs, self.tally.rate(np.asarray(values, float)))

    def risks(self, runs: Any, easing: Any = 0) -> tuple[Floats, Floats]:
        """The consumer's and the producer's, with the cutoff more lenient by `easing`."""
        claim = self.tally.claim
        cutoff = self.cutoff(runs) + (easing if self.low_passes else -easing)
        consumer = self.pass_probability(cutoff, runs, claim.threshold)
        return consumer, 1 - self.pass_probability(cutoff, runs, claim.true)

    def least_runs(self, cutoffs: Any) -> Floats:
        """For each cutoff, the fewest runs that keep the risk at the high rate."""
        tally, rate, risk = self.tally, self.high_rate, self.risk_at_high
        middle = (cutoffs + 0.5) / tally.mean(1, rate)
        guess = middle - special.ndtri(risk) * tally.sd(middle, rate) / tally.mean(1, rate)
        return first_true(lambda n: tally.at_most(cutoffs, n, rate) <= risk, guess, 1, MAX_RUNS)


def arm_averages(runs: Runs, family: Family, values: Floats) -> tuple[Floats, float]:
    """Each arm's average count, and how many times its variance exceeds a pooled average's.

    Runs in another mix of conditions are weighted to the requirement's. They then count as fewer,
    as in Korn and Graubard (1998).
    """
    fitted = np.clip(runs.matrix @ (runs.solver @ values), *family.bounds)
    averages = np.clip(runs.weights @ values, *family.bounds)
    if runs.is_pooled:
        averages = runs.arms @ (runs.totals * values) / (runs.arms @ runs.totals)
        # Conditions that differ add to a pooled total's variance only if it has a dispersion.
        if not (family.spread_key and _differ(runs, family, fitted, averages @ runs.arms)):
            return averages, 1.0
    variance = family.variance(fitted) @ runs.loads
    pooled = np.sum(family.variance(averages) / (runs.arms @ runs.counts))
    return averages, max(runs.inflation, float(variance / pooled) if pooled else 1.0)


def _differ(runs: Runs, family: Family, fitted: Floats, pooled: Floats) -> bool:
    df = runs.matrix.shape[1] - len(runs.arms)
    chi_square = runs.counts @ ((fitted - pooled) ** 2 / family.variance(pooled).clip(1e-300))
    return bool(df and special.chdtrc(df, chi_square) < CONTRADICTS)


@dataclass(frozen=True, eq=False)
class CountRule(Rule):
    # In place of the cutoff that the consumer's risk gives.
    held_cutoff: int | None = field(default=None, kw_only=True)

    @cached_property
    def decision(self) -> RateChoice:
        tally, runs = Tally.of(self.claim), self.runs
        if runs.groups:
            # A count cannot estimate the groups' SD, so it allows for a wrong guess.
            stretch = 1.0 if self.question.analysis.known_dispersion else WRONG_GUESS
            groups = np.bincount(min(runs.groups, key=np.max), runs.totals) / runs.size
            sd = stretch * math.hypot(*runs.group_sds)
            tally = GroupedTally(self.claim, tally.of_failures, groups=(*groups,), sd_of_groups=sd)
        return RateChoice.of(tally)

    @cached_property
    def cutoff(self) -> int:
        """The greatest total that counts as low."""
        held = self.held_cutoff
        return int(self.decision.cutoff(self.counted.runs)) if held is None else held

    @property
    def can_pass(self) -> bool:
        most = self.decision.tally.most(self.counted.runs)
        return bool(self.cutoff >= 0 if self.decision.low_passes else self.cutoff < most)

    @property
    def max_dip(self) -> int:
        return 4 if self.runs.groups else 0

    @property
    def allowed(self) -> float | None:
        if not self.decision.low_passes:
            return None
        return self.cutoff if self.can_pass else math.nan

    @property
    def least_exposure(self) -> float | None:
        if not isinstance(self.claim.family, Poisson) or not self.can_pass or self.runs.groups:
            return None
        expected = special.gammainccinv(self.cutoff + 1, self.decision.risk_at_high / ROUNDING)
        return float(expected / self.decision.high_rate)

    def pass_probability(self, values: Any) -> Floats:
        return self.decision.pass_probability(self.cutoff, self.counted.runs, values)

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        claim, decision, tally = self.claim, self.decision, self.decision.tally
        rates = tally.rates_seen(scores.values, scores.censored)
        (rate,), inflation = arm_averages(self.runs, tally.family, rates)
        runs = self.counted.runs / (inflation * overdispersion)
        total = round(tally.mean(runs, rate), 7)
        edge = total if decision.low_passes else total - 1

        def significance(value: float) -> float:
            return claim.alpha * ROUNDING - float(decision.pass_probability(edge, runs, value))

        estimate = tally.value(rate)
        if isinstance(claim.family, TimeFamily) and not scores.censored.any():
            # Where every unit ended, their number says nothing of when.
            intercept = self.runs.matrix[:, :1]
            fit = fit_times(claim.family, intercept, scores.values, scores.censored, True)
            estimate = math.exp(fit.coefficients[0]) * claim.standard_quantity
        return self.judgement(estimate, significance)

    @property
    def name(self) -> str:
        family = self.decision.tally.family.name.replace("_", " ").replace("poisson", "Poisson")
        if not self.runs.is_pooled:
            return f"{family} test, weighted to the planned conditions"
        return f"exact {family} test" + (" over the groups" if self.runs.groups else "")

    @property
    def event(self) -> str:
        return self.wording.event(self.decision.tally.of_failures)

    def criterion(self, is_alone: bool) -> str:
        limit = f"at least {so_many(self.cutoff + 1, self.event)}"
        if self.decision.low_passes:
            most = so_many(self.cutoff, self.event)
            limit = f"at most {most}" if self.cutoff else f"no {plural(self.event)}"
        among = self.wording.among(self.counted.runs, is_alone)
        return f"with {limit}{among}{self.wording.by_the_limit}"

    def criterion_with(self, upper: "CountRule", is_alone: bool) -> str:
        among = self.wording.among(self.counted.runs, is_alone)
        return f"with {self.cutoff + 1:,} to {so_many(upper.cutoff, self.event)}{among}"

    def figures(self) -> dict[str, str]:
        events = plural(self.event).capitalize()
        if self.decision.low_passes:
            return {f"{events} allowed": f"{self.cutoff:,}" if self.can_pass else words.NO_NUMBER}
        return {f"{events} needed": f"{self.cutoff + 1:,}"}


def first_count(claim: Claim, least: int = 1) -> int | None:
    """The first number of runs, from `least`, that meets the claim. A larger one may miss it."""
    choice = RateChoice.of(Tally.of(claim))
    is_certain = choice.tally.family.is_probability and choice.low_rate == 1
    if is_certain or choice.high_rate == 0:  # Every run ends by the time limit, or none does.
        return None
    if claim.allowed is not None:
        count = int(choice.least_runs(claim.allowed))
        return max(count, least) if count <= MAX_RUNS else None
    # Stepping through the rarer outcome's cutoffs takes the fewest steps.
    if choice.tally.family.is_probability and choice.low_rate + choice.high_rate > 1:
        choice = RateChoice.of(Tally(claim, not choice.tally.of_failures))
    sides = [RateChoice.of(Tally.of(side)) for side in claim.sides]

    def suffices_with_a_coin(runs: Floats) -> Any:
        """If a coin could settle the total at the cutoff. No test takes fewer runs, by the
        Neyman–Pearson lemma, and these risks have no teeth."""
        each = (np.interp(claim.alpha, *side.risks(runs, np.arange(2))) for side in sides)
        return sum(each) <= claim.beta * ROUNDING**2

    reach = special.ndtri(choice.risk_at_high) * choice.tally.sd(1, choice.high_rate)
    reach += special.ndtri(choice.risk_at_low) * choice.tally.sd(1, choice.low_rate)
    guess = (reach / choice.tally.mean(1, choice.high_rate - choice.low_rate)) ** 2
    start = float(first_true(suffices_with_a_coin, guess, least, MAX_RUNS))
    while start <= MAX_RUNS:
        checkpoint()
        if len(sides) > 1:  # Two limits have two sets of teeth, so each size is tried.
            runs = start + np.arange(max(start // 100, 128))
        else:  # In each cutoff's tooth, the first size is the one to try.
            first = choice.tally.low_cutoff(choice.risk_at_high, start, choice.high_rate)
            runs = choice.least_runs(first.clip(0) + np.arange(_TEETH_AT_ONCE)).clip(start)
        serves = sum(side.risks(runs)[1] for side in sides) <= claim.beta * ROUNDING
        if len(found := runs[serves & (runs <= MAX_RUNS)]):
            return int(found[0])
        start = runs[-1] + 1
    return None
