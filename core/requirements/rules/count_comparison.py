"""New against old, for counts: the score test with an exact unconditional cutoff.

The statistic is Farrington and Manning's (1990): the new average's distance from the threshold,
over its standard error at the means that fit best on the threshold. As in Chan (1998), its cutoff
comes from every pair of totals, and holds the consumer's risk over a range of old means.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...answer import words
from ...answer.text_table import TextTable
from ...observed.data import Scores
from ...runtime.arrays import Floats
from ...runtime.errors import plural
from ...statistics.bisection import first_true
from ...study.tally import Tally
from ..numerals import number, so_many
from ..runs import Counted
from .counts import arm_averages
from .rule import ROUNDING, Judgement, Rule

# Past this SD of a total, its steps move a risk by about 0.001, and the normal limit is used.
_MOST_SD = 100
# The consumer's risk is held for old means this many standard errors either side of the plan's.
_BASELINE_REACH = 3
_MOST_ROWS = 80
_CRITICAL_STEP = 0.001
_NEGLIGIBLE = 1e-13
_FIT_GRID = np.linspace(-16, 16, 1281)


class CountComparisonRule(Rule):
    @property
    def _tally(self) -> Tally:
        return Tally(self.claim)

    @property
    def _baseline(self) -> float:
        assert self.claim.baseline is not None
        return self.claim.baseline

    @cached_property
    def _sizes(self) -> Counted:
        """Arms that must be adjusted for the other factors count as fewer runs."""
        size, inflation = self.claim.family.size, self.runs.inflation
        sizes = np.array(self.counted) / inflation
        if self.claim.family.is_probability:
            sizes = np.maximum(np.floor(sizes * size + 1e-6), 1) / size
        return Counted(*sizes.tolist())

    @cached_property
    def _total_sd(self) -> float:
        levels = np.array(self.claim.levels(self.claim.threshold))
        return float(self._tally.sd(np.array(self._sizes), levels).max())

    @property
    def _is_enumerated(self) -> bool:
        return self._total_sd <= _MOST_SD

    @property
    def basis(self) -> str:
        return "exact" if self._is_enumerated and self.runs.is_pooled else "large-sample"

    @property
    def max_dip(self) -> int:
        return 0 if not self._is_enumerated else 32 if self._total_sd < 12 else 6

    @cached_property
    def baselines(self) -> Floats:
        """The old means at which the consumer's risk is held. The plan's own is first."""
        if not self._is_enumerated:
            return np.array([self._baseline])
        error = math.sqrt(self.claim.family.variance(self._baseline) / self._sizes.old_runs)
        least, most = self.claim.old_range(self.claim.threshold)
        low = max(self._baseline - _BASELINE_REACH * error, least)
        high = min(self._baseline + _BASELINE_REACH * error, most)
        return np.append(self._baseline, np.linspace(low, high, 24 if self._total_sd < 12 else 4))

    def _boundary(self, value: float, sizes: Counted) -> Callable[[Any, float], Any]:
        """Gives the new average at which the statistic is at a cutoff, for any old average."""
        claim, variance = self.claim, self.claim.family.variance
        (least, most), slope = claim.old_range(value), claim.line(value)[0]
        if math.isinf(most):
            olds = least + self._baseline * np.exp(_FIT_GRID)
        else:
            olds = least + (most - least) * special.expit(_FIT_GRID)
        of_old = slope * variance(olds) / sizes.old_runs
        of_new = variance(claim.level(value, olds)).clip(1e-300) / sizes.runs
        errors = claim.sign * np.sqrt(slope * of_old + of_new)

        def boundary(old: Any, critical: float) -> Any:
            # The old averages for which each of these old means is the one that fits best.
            averages = np.maximum.accumulate(olds - critical * of_old / errors)
            return claim.level(value, old) + critical * np.interp(old, averages, errors)

        return boundary

    @cached_property
    def _planned_boundary(self) -> Callable[[Any, float], Any]:
        return self._boundary(self.claim.threshold, self._sizes)

    def _window(self, runs: float, means: Floats) -> tuple[int, int]:
        first = self._tally.low_cutoff(_NEGLIGIBLE, runs, float(means.min())) + 1
        return int(first), int(self._tally.high_cutoff(_NEGLIGIBLE, runs, float(means.max())))

    @cached_property
    def _old_totals(self) -> tuple[Floats, Floats]:
        """The old level's possible averages, and their chances at each baseline."""
        runs = self._sizes.old_runs
        first, last = self._window(runs, self.baselines)
        averages = np.arange(first, last + 1) / (runs * self.claim.family.size)
        return averages, self._tally.chances(first, last, runs, self.baselines)

    def _cutoffs(self, critical: float) -> Floats:
        """For each old total, the greatest new total that lies below the boundary."""
        averages = self._planned_boundary(self._old_totals[0], critical)
        totals = self._tally.mean(self._sizes.runs, averages)
        return np.floor(totals) if self.claim.at_least else np.ceil(totals) - 1

    def _passes(self, cutoffs: Floats, new_means: Floats) -> Floats:
        side = self._tally.above if self.claim.at_least else self._tally.at_most
        return side(cutoffs, self._sizes.runs, new_means[:, None])

    @property
    def _nominal(self) -> float:
        return -float(special.ndtri(self.claim.alpha))

    @cached_property
    def _calibration(self) -> tuple[float, float]:
        """The least cutoff that holds the consumer's risk at every baseline, and that risk."""
        claim = self.claim
        if not self._is_enumerated:
            return self._nominal, claim.alpha
        news = np.clip(claim.level(claim.threshold, self.baselines), *claim.family.bounds)
        first, last = self._window(self._sizes.runs, news)
        table, chances = self._passes(np.arange(first - 1, last + 1.0), news), self._old_totals[1]

        def risk(steps: Any) -> float:
            cutoffs = np.clip(self._cutoffs(float(steps) * _CRITICAL_STEP), first - 1, last)
            return float((chances * table[:, cutoffs.astype(int) - first + 1]).sum(axis=1).max())

        limit, guess = claim.alpha * ROUNDING, self._nominal / _CRITICAL_STEP
        # Weighted averages do not keep to the steps that could justify a lower cutoff.
        least = -1e4 if self.runs.is_pooled else math.ceil(guess)
        steps = float(first_true(lambda steps: risk(steps) <= limit, guess, least, 1e6))
        return steps * _CRITICAL_STEP, risk(steps)

    @property
    def critical(self) -> float:
        return self._calibration[0]

    @cached_property
    def consumer_risk(self) -> float:
        return self._calibration[1]

    @property
    def can_pass(self) -> bool:
        return self.consumer_risk > 0

    def _given_old(self, values: Floats) -> Floats:
        """The chance of passing at each value, for each old total."""
        return self._passes(self._cutoffs(self.critical), self.claim.level(values))

    def pass_probability(self, values: Any) -> Floats:
        claim, sizes, values = self.claim, self._sizes, np.asarray(values, float)
        if self._is_enumerated:
            return self._given_old(values) @ self._old_totals[1][0]
        variance, news = claim.family.variance, claim.level(values)
        of_old = claim.line(claim.threshold)[0] ** 2 * variance(self._baseline) / sizes.old_runs
        gaps = claim.sign * (news - self._planned_boundary(self._baseline, self.critical))
        return special.ndtr(gaps / np.sqrt(of_old + variance(news) / sizes.runs))

    def both_fail(self, other: "CountComparisonRule", values: Floats) -> Any:
        if not (self._is_enumerated and other._is_enumerated):
            return 0.0
        (own, chances), others = self._old_totals, other._old_totals[0]
        _, here, there = np.intersect1d(own, others, return_indices=True)
        either = self._given_old(values)[:, here] + other._given_old(values)[:, there]
        return np.maximum(1 - either, 0) @ chances[0, here]

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        claim, critical = self.claim, self.critical
        (new, old), inflation = arm_averages(self.runs, claim.family, scores.values)
        sizes = Counted(*(np.array(self.counted) / (inflation * overdispersion)).tolist())
        if overdispersion > 1:
            critical = max(critical, self._nominal)
        if not self.baselines.min() <= old <= self.baselines.max():
            # The plan guessed the old level badly, so the risk must hold where it is, too.
            least, most = claim.old_range(claim.threshold)
            step = 0.5 / self._tally.mean(self._sizes.old_runs, 1)
            if least + step < most - step:
                seen = replace(claim, baseline=float(np.clip(old, least + step, most - step)))
                critical = max(critical, replace(self, claim=seen).critical)

        def significance(value: float) -> float:
            return float(claim.sign * (new - self._boundary(value, sizes)(old, critical)))

        return self.judgement(claim.value_of((new, old)), significance)

    @property
    def name(self) -> str:
        if not self.runs.is_pooled:
            return "score test, adjusted for the other factors"
        return "exact unconditional score test" if self._is_enumerated else "score test"

    @cached_property
    def _needed(self) -> dict[int, str]:
        """By the old level's total, the new total that only just passes, if they fit a table."""
        if self.basis != "exact":
            return {}
        averages, most = self._old_totals[0], self._tally.most(self._sizes.runs)
        shown = (averages >= self.baselines.min()) & (averages <= self.baselines.max())
        if shown.sum() > _MOST_ROWS:
            return {}
        totals = self._tally.mean(self._sizes.old_runs, averages[shown])
        needed = self._cutoffs(self.critical)[shown] + self.claim.at_least
        are_possible = needed <= most if self.claim.at_least else needed >= 0
        each = zip(totals, needed.clip(0, most), are_possible, strict=True)
        return {round(old): f"{int(new):,}" if can else words.NO_NUMBER for old, new, can in each}

    def criterion(self, is_alone: bool) -> str:
        expected = self._tally.mean(self._sizes.old_runs, self._baseline)
        possible = [total for total, needed in self._needed.items() if needed != words.NO_NUMBER]
        if not possible:
            return super().criterion(is_alone)
        total, (old, new) = min(possible, key=lambda n: abs(n - expected)), self.wording.levels
        needed = f"at {'least' if self.claim.at_least else 'most'} {self._needed[total]}"
        olds = so_many(total, self.wording.event(False))
        return f"by the table, in which {new} must have {needed} if {old} has {olds}"

    def criterion_with(self, upper: "CountComparisonRule", is_alone: bool) -> str:
        if not (self._needed and upper._needed):
            return super().criterion_with(upper, is_alone)
        return f"if the {plural(self.wording.event(False))} are within both tables' limits"

    def tables(self) -> Iterator[TextTable]:
        if not (self._needed and self.can_pass):
            return
        wording, (old, new) = self.wording, map(words.capitalised, self.wording.levels)
        side, word = ("at least", "needed") if self.claim.at_least else ("at most", "allowed")
        headers = (
            f"{old}, in {wording.length(round(self.counted.old_runs))}",
            f"{new}, in {wording.length(round(self.counted.runs))}: {side}",
        )
        rows = tuple((f"{total:,}", needed) for total, needed in self._needed.items())
        notes = [f"By the {self.name}. For any other total, snrx works out the verdict."]
        if words.NO_NUMBER in self._needed.values():
            notes.append(f"A {words.NO_NUMBER} means that no result passes.")
        caption = f"The {plural(wording.event(False))} {word}{wording.condition}"
        yield TextTable(caption, headers, rows, tuple(notes))

    def method(self) -> str:
        text = f"The Farrington–Manning score statistic must pass {number(self.critical, 4)}."
        if not self._is_enumerated:
            return f"{text} At this size its normal limit gives the risks."
        ends = sorted((self.baselines.min(), self.baselines.max()), key=self.claim.stated)
        low, high = (self.wording.level(end, 3) for end in ends)
        return (
            f"{text} The risks come from every pair of totals. The consumer's is the greatest for "
            f"{self.wording.levels[0]} from {low} to {high}."
        )
