"""The rule for any claim with no exact one: an estimate, its error, and a simulated cutoff."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy
from scipy import special

from ...plan.claim import Claim
from ...runtime.arrays import Floats
from ...runtime.cache import bounded
from ...runtime.progress import steps
from ...statistics.noncentral import signed_critical_value, signed_tail
from ..runs import Runs
from ..truth import share_ending
from ..wording import Wording, number
from .rule import Judgement, Outcomes, Rule

# The consumer's risk is held at the groups' planned SDs, and at this many times them.
WRONG_GUESS = 1.5
# And with a factor that the plan did not foresee, which moves the link this far each way.
_UNFORESEEN = 0.5
# Past this many informative runs in one condition, the statistic is close to normal.
_MOST_INFORMATIVE = 400
# Bounds on the work of one simulation: the entries of its model matrix, and its draws.
_MOST_ENTRIES, _MOST_DRAWS, _FEWEST_REPLICATES = 20_000, 4_000_000, 2_000
_BATCH_DRAWS = 200_000
# A longer list of values is interpolated between this many.
_MOST_VALUES = 11


class Statistic(ABC):
    """What samples say of a claim's quantity. Arrays have an entry for each sample."""

    name: ClassVar[str]
    # Arms by samples: the estimated quantity.
    levels: Floats

    @abstractmethod
    def __init__(self, claim: Claim, runs: Runs, outcomes: Outcomes) -> None:
        """The outcomes have a row for each sample."""

    @abstractmethod
    def root(self, value: float) -> Floats:
        """About standard normal where this is the true value, and higher as the estimate is."""

    @classmethod
    @abstractmethod
    def rows_drawn(cls, claim: Claim, runs: Runs) -> Runs:
        """These runs, in the rows that `drawn` takes."""

    @classmethod
    @abstractmethod
    def drawn(cls, claim: Claim, runs: Runs, eta: Floats, rng: np.random.Generator) -> Self:
        """`eta` is rows by samples."""

    @classmethod
    @abstractmethod
    def expected(cls, claim: Claim, runs: Runs, values: Floats) -> tuple[Floats, Any]:
        """At each true value, the large-sample mean and SD of the root at the threshold."""


@dataclass(frozen=True, eq=False)
class EstimatedRule(Rule):
    """The cutoff is the statistic's simulated upper α point at the threshold.

    With no replicates, or too many runs, the statistic is taken as t or normal.
    """

    statistic: type[Statistic]
    replicates: int
    seed: int

    @cached_property
    def error_df(self) -> float:
        if self.runs.groups:
            return self.runs.group_df
        return self.runs.error_df if self.claim.estimates_spread else math.inf

    @cached_property
    def _drawn(self) -> Runs | None:
        """The runs to simulate, where that can be done and has something to add."""
        claim, runs = self.claim, self.runs
        share = share_ending(claim)
        if claim.family.discrete:
            share = min(claim.level(claim.threshold) * runs.size, 1)
        is_plain = not runs.groups and runs.matrix.shape[1] == len(runs.arms)
        if is_plain and runs.counted.runs * share > _MOST_INFORMATIVE:
            return None
        if claim.quantile and runs.counts.sum() * runs.matrix.shape[1] > _MOST_ENTRIES:
            return None
        drawn = self.statistic.rows_drawn(claim, runs)
        return drawn if drawn.matrix.size <= _MOST_ENTRIES else None

    @property
    def _is_simulated(self) -> bool:
        return bool(self.replicates and self._drawn)

    @property
    def basis(self) -> str:
        return "simulation" if self._is_simulated else "large-sample"

    def draws(self, replicates: int) -> int:
        rows = len(self._drawn.counts) if self._drawn else 0
        fewest = max(_FEWEST_REPLICATES, math.ceil(20 / min(self.claim.alpha, self.claim.beta)))
        return rows * min(replicates, max(_MOST_DRAWS // max(rows, 1), fewest))

    def _roots(self, value: float, stretch: float = 1.0, tilt: float = 0.0) -> Floats:
        """Positive ones favour passing."""
        assert self._drawn is not None
        claim, count = self.claim, self.draws(self.replicates) // len(self._drawn.counts)
        runs = self._drawn.tilted(tilt) if tilt else self._drawn
        # The draws do not depend on the plan's own true value, so they outlast a change to it.
        lower = replace(claim.sides[0], true=0.0)
        each = _simulate(self.statistic, lower, runs, value, stretch, count, self.seed)
        return np.nan_to_num(claim.sign * each[claim.limits.index(claim.threshold)], nan=-1e300)

    @cached_property
    def critical(self) -> float:
        claim, runs = self.claim, self.runs
        nominal = signed_critical_value(self.error_df, claim.alpha)
        if not self._is_simulated:
            return nominal
        guesses = [(1.0, 0.0)]
        if runs.groups:
            guesses.append((WRONG_GUESS, 0.0))
        elif len(runs.population.shares) > 1 and not (claim.quantile and runs.is_even):
            guesses += [(1.0, -_UNFORESEEN), (1.0, _UNFORESEEN)]
        nulls = [self._roots(claim.threshold, *guess) for guess in steps(guesses)]
        cutoffs = [
            float(np.sort(null)[::-1][int(claim.alpha * len(null))]) + 1e-6 for null in nulls
        ]
        # However much the groups differ, or wherever the old count lies, these cutoffs hold.
        if runs.groups and runs.is_between_groups:
            cutoffs.append(nominal)
        if claim.is_comparison and claim.family.discrete:
            cutoffs.append(-float(special.ndtri(claim.alpha)))
        return max(cutoffs)

    @cached_property
    def consumer_risk(self) -> float:
        if not self._is_simulated:
            return self.claim.alpha
        return float(np.mean(self._roots(self.claim.threshold) > self.critical))

    @property
    def can_pass(self) -> bool:
        return self.consumer_risk > 0 or self.producer_risk < 1

    def pass_probability(self, values: Any) -> Floats:
        values, claim = np.asarray(values, float), self.claim
        if len(np.unique(values)) > _MOST_VALUES + 3:
            spread = np.quantile(values, np.linspace(0, 1, _MOST_VALUES))
            knots = np.unique([*spread, *claim.limits, claim.true])
            probits = special.ndtri(np.clip(self.pass_probability(knots), 1e-6, 1 - 1e-6))
            return np.asarray(
                special.ndtr(scipy.interpolate.pchip_interpolate(knots, probits, values))
            )
        if self._is_simulated:
            return np.array(
                [np.mean(self._roots(v) > self.critical) for v in steps(values.tolist())]
            )
        means, sds = self.statistic.expected(claim, self.runs, np.append(claim.threshold, values))
        shifts = np.nan_to_num(claim.sign * (means - means[0]) / sds)[1:]
        criticals = np.broadcast_to(self.critical / sds, means.shape)[1:]
        # Far out, only their ratio matters, and SciPy's series does not converge.
        nearer = np.maximum(np.abs(shifts) / 30, 1)
        each = zip((criticals / nearer).tolist(), (shifts / nearer).tolist(), strict=True)
        return np.array([signed_tail(critical, self.error_df, shift) for critical, shift in each])

    def both_fail(self, other: "EstimatedRule", values: Floats) -> Any:
        if not self._is_simulated or len(values) > _MOST_VALUES:
            return 0.0
        return np.array([
            np.mean((self._roots(v) <= self.critical) & (other._roots(v) <= other.critical))
            for v in values.tolist()
        ])  # fmt: skip

    def judge(self, outcomes: Outcomes) -> Judgement:
        claim = self.claim
        sample = self.statistic(
            claim, self.runs, Outcomes(outcomes.values[None], outcomes.censored[None])
        )

        def significance(value: float) -> float:
            root = claim.sign * float(sample.root(value)[0])
            return -1.0 if math.isnan(root) else float(np.clip(root - self.critical, -1e6, 1e6))

        return self.judgement(claim.value_of(sample.levels[:, 0]), significance, 1e-6)

    @property
    def name(self) -> str:
        between = ", from the scatter between groups" if self.runs.groups else ""
        return f"one-sided {self.statistic.name}{between}"

    def figures(self, wording: Wording) -> dict[str, str]:
        return {"Statistic's cutoff": number(self.critical, 3)}

    def method(self, wording: Wording) -> str:
        how = "its large-sample distribution"
        if self._drawn and self.replicates:
            how = f"{self.draws(self.replicates) // len(self._drawn.counts):,} simulated tests"
        text = f"The rule is the {self.name}. Its statistic must pass {number(self.critical, 3)}"
        if self.runs.groups and self._is_simulated:
            text += f", which holds the consumer's risk at {WRONG_GUESS:g} times the groups' SD too"
        return f"{text}. The risks come from {how}, and snrx works out the bound from the results."


@bounded(lambda roots: roots.nbytes, megabytes=48)
def _simulate(
    statistic: type[Statistic],
    claim: Claim,
    runs: Runs,
    value: float,
    stretch: float,
    replicates: int,
    seed: int,
) -> Floats:
    """The roots at each of the claim's limits. One seed gives like samples at like values."""
    centres, batch = runs.centres(claim, value, stretch)[:, None], 2000
    while batch * len(centres) > _BATCH_DRAWS and batch > 250:
        batch //= 2
    roots = []
    for start in steps(range(0, replicates, batch), "Simulating the requirement"):
        count = min(batch, replicates - start)
        for_groups, for_runs = np.random.default_rng([seed, start]).spawn(2)
        eta = centres + runs.drawn_groups(for_groups, count, stretch) + np.zeros(count)
        sample = statistic.drawn(claim, runs, eta, for_runs)
        roots.append([sample.root(limit) for limit in claim.limits])
    return np.concatenate(roots, axis=1)
