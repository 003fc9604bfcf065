"""The rule for any claim with no exact one: an estimate, its error, and a simulated cutoff."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...observed.data import Scores
from ...plan.claim import Claim
from ...runtime.arrays import Floats
from ...runtime.cache import bounded
from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ...statistics.noncentral import signed_critical_value, signed_tail
from ...study.mixtures import working_link
from ..numerals import number
from ..runs import WRONG_GUESS, Runs
from .means import ExpectedMean, MeanStatistic
from .quantiles import ExpectedQuantile, QuantileStatistic
from .rule import Judgement, Rule

# The consumer's risk is held with a factor that the plan did not foresee, which moves the link
# this far each way.
_UNFORESEEN = 0.5
# Past this many informative runs in one condition, the statistic is close to normal.
_MOST_INFORMATIVE = 400
# Bounds on the work of one simulation: the entries of its model matrix, and its draws.
_MOST_ENTRIES, _MOST_DRAWS, _BATCH_DRAWS = 20_000, 4_000_000, 200_000
_FEWEST_REPLICATES, _MOST_REPLICATES = 2_000, 200_000
# The formula misses the skew of a few groups' averages, and a short simulation is quick enough.
_FEW_ROWS = 120
# A mean's runs are drawn as the averages of about this many rows, which keeps its skew.
_ROWS_DRAWN = 200
# A longer list of values is interpolated between this many.
_MOST_VALUES = 11


def statistic_of(claim: Claim) -> type[MeanStatistic | QuantileStatistic]:
    """Each takes samples by rows. It gives their `levels`, arms by samples, and their `root`,
    which is about standard normal at the true value, and higher as the estimate is."""
    return QuantileStatistic if claim.quantile else MeanStatistic


@dataclass(frozen=True, eq=False)
class EstimatedRule(Rule):
    """The cutoff is the statistic's simulated upper α point at the threshold.

    With no replicates the statistic is taken as t or normal.
    """

    simulate: bool

    @cached_property
    def error_df(self) -> float:
        if self.runs.groups:
            return self.runs.group_df
        return self.runs.error_df if self.claim.estimates_spread else math.inf

    @cached_property
    def _drawn(self) -> Runs | None:
        """The rows to simulate, where that can be done and has something to add."""
        claim, runs, share = self.claim, self.runs, self.claim.share_ending
        if claim.family.discrete:
            share = min(claim.level(claim.threshold) * runs.size, 1)
        if runs.is_plain and runs.counted.runs * share > _MOST_INFORMATIVE:
            return None
        if not claim.quantile:
            drawn = runs if runs.groups else runs.split(_ROWS_DRAWN // len(runs.counts) + 2)
            return drawn if drawn.matrix.size <= _MOST_ENTRIES else None
        if not runs.is_even:  # The cutoff varies so little with the limits that a round one serves.
            average = 2 ** (round(-4 * math.log2(np.mean(1 / runs.limits))) / 4)
            runs = replace(runs, limits=np.full(len(runs.limits), average))
        return runs.split() if runs.counts.sum() * runs.matrix.shape[1] <= _MOST_ENTRIES else None

    @property
    def _needed(self) -> int:
        """Fewer replicates than these could not place the cutoff, or show either risk."""
        return math.ceil(20 / min(self.claim.alpha, self.claim.beta))

    @property
    def draws(self) -> int:
        rows = len(self._drawn.counts) if self._drawn else 0
        most = max(_MOST_DRAWS // max(rows, 1), _FEWEST_REPLICATES)
        return rows * max(min(self.question.analysis.replicates, most), self._needed)

    @cached_property
    def _replicates(self) -> int:
        claim, runs = self.claim, self.runs
        if not self.simulate:
            is_quick = runs.groups and not claim.quantile and len(runs.counts) <= _FEW_ROWS
            is_enough = self._needed <= _FEWEST_REPLICATES
            return _FEWEST_REPLICATES if is_quick and is_enough and self._drawn else 0
        if self._needed > _MOST_REPLICATES:
            raise SnrxError(
                "This requirement is tested by simulation, which cannot show a risk below "
                f"{20 / _MOST_REPLICATES:g}. Allow more risk.",
                "alpha" if claim.alpha < claim.beta else "target_power",
            )
        return self.draws // len(self._drawn.counts) if self._drawn else 0

    @property
    def basis(self) -> str:
        return "simulation" if self._replicates else "large-sample"

    def _roots(self, value: float, stretch: float = 1.0, tilt: float = 0.0) -> Floats:
        """Positive ones favour passing."""
        assert self._drawn is not None
        claim, runs = self.claim, self._drawn.tilted(tilt) if tilt else self._drawn
        # The draws do not depend on the plan's own true value, so they outlast a change to it.
        lower = replace(claim.sides[0], true=0.0)
        each = _simulate(lower, runs, value, stretch, self._replicates, self.question.analysis.seed)
        return np.nan_to_num(claim.sign * each[claim.limits.index(claim.threshold)], nan=-1e300)

    def _passes(self, value: float) -> Any:
        return self._roots(value) > self.critical

    @cached_property
    def critical(self) -> float:
        claim, runs = self.claim, self.runs
        nominal = signed_critical_value(self.error_df, claim.alpha)
        if not self._replicates:
            return nominal
        guesses = [(1.0, 0.0)]
        if runs.groups:
            guesses.append((WRONG_GUESS, 0.0))
        elif len(runs.population.shares) > 1 and not (claim.quantile and runs.is_even):
            guesses += [(1.0, -_UNFORESEEN), (1.0, _UNFORESEEN)]
        nulls = np.sort([self._roots(claim.threshold, *guess) for guess in steps(guesses)])
        cutoffs = [nulls[:, -1 - int(claim.alpha * self._replicates)].max() + 1e-6]
        # However much the groups differ, or wherever the old count lies, these cutoffs hold.
        if runs.groups and runs.is_between_groups:
            cutoffs.append(nominal)
        if claim.is_comparison and claim.family.discrete:
            cutoffs.append(-special.ndtri(claim.alpha))
        return float(max(cutoffs))

    @cached_property
    def consumer_risk(self) -> float:
        return self.chance(self.claim.threshold) if self._replicates else self.claim.alpha

    @property
    def can_pass(self) -> bool:
        return self.consumer_risk > 0 or self.producer_risk < 1

    def pass_probability(self, values: Any) -> Floats:
        values, claim = np.asarray(values, float), self.claim
        if len(np.unique(values)) > _MOST_VALUES + 3:
            spread = np.quantile(values, np.linspace(0, 1, _MOST_VALUES))
            return self.interpolated(np.unique([*spread, *claim.limits, claim.true]), values)
        if self._replicates:
            return np.array([self._passes(value).mean() for value in steps(values.tolist())])
        expected = ExpectedQuantile if claim.quantile else ExpectedMean
        sample = expected(claim, self.runs, np.append(claim.threshold, values))
        means, sds = sample.root_and_sd(claim.threshold)
        shifts = np.nan_to_num(claim.sign * (means - means[0]) / sds)
        # Far out, only their ratio matters, and SciPy's series does not converge.
        nearer = np.maximum(np.abs(shifts) / 30, 1)
        each = np.column_stack([self.critical / sds / nearer, shifts / nearer]).tolist()
        chances = np.array([signed_tail(cutoff, self.error_df, shift) for cutoff, shift in each])
        return (chances * sample.chance_of_fit)[1:]

    def both_fail(self, other: "EstimatedRule", values: Floats) -> Any:
        if not self._replicates or len(values) > _MOST_VALUES:
            return 0.0
        return np.array([np.mean(~self._passes(v) & ~other._passes(v)) for v in values.tolist()])

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        claim = self.claim
        sample = statistic_of(claim)(claim, self.runs, scores.values[None], scores.censored[None])

        def significance(value: float) -> float:
            root = claim.sign * float(sample.root(value)[0])
            return -1.0 if math.isnan(root) else float(np.clip(root - self.critical, -1e6, 1e6))

        return self.judgement(claim.value_of(sample.levels[:, 0]), significance)

    @property
    def name(self) -> str:
        between = ", from the scatter between groups" if self.runs.groups else ""
        return f"one-sided {statistic_of(self.claim).name}{between}"

    def figures(self) -> dict[str, str]:
        return {"Statistic's cutoff": number(self.critical, 3)}

    def method(self) -> str:
        text = f"The rule is the {self.name}. Its statistic must pass {number(self.critical, 3)}"
        if self.runs.groups and self._replicates:
            text += f", which holds the consumer's risk at {WRONG_GUESS:g} times the groups' SD too"
        how = f"{self._replicates:,} simulated tests"
        how = how if self._replicates else "its large-sample distribution"
        return f"{text}. The risks come from {how}, and snrx works out the bound from the results."


@bounded(lambda roots: roots.nbytes, megabytes=48)
def _simulate(
    claim: Claim, runs: Runs, value: float, stretch: float, replicates: int, seed: int
) -> Floats:
    """The roots at each of the claim's limits. One seed gives like samples at like values."""
    centres, batch = runs.centres(claim, value, stretch)[:, None], 2000
    while batch * len(centres) > _BATCH_DRAWS and batch > 250:
        batch //= 2
    roots = []
    for start in steps(range(0, replicates, batch), "Simulating the requirement"):
        count = min(batch, replicates - start)
        for_groups, for_runs = np.random.default_rng([seed, start]).spawn(2)
        eta = centres + np.zeros(count)
        for labels, sd in zip(runs.groups, runs.group_sds, strict=False):
            eta += for_groups.normal(0, stretch * sd, (labels.max() + 1, count))[labels]
        values = _draw(claim.family, runs, working_link(claim.family).inverse(eta), for_runs).T
        sample = statistic_of(claim)(
            claim, runs, values.clip(max=runs.limits), values > runs.limits
        )
        roots.append([sample.root(limit) for limit in claim.limits])
    return np.concatenate(roots, axis=1)


def _draw(family: Any, runs: Runs, means: Floats, rng: np.random.Generator) -> Floats:
    """Rows by samples: each row's average, were no run stopped."""
    if family.can_be_censored:
        return family.draw_times(rng, means)
    if family.is_probability:
        trials = np.rint(runs.totals).astype(np.int64)[:, None]
        return replace(family, size=1.0).draw_means(rng, trials, means)
    return replace(family, size=runs.sizes[:, None]).draw_means(rng, runs.counts[:, None], means)
