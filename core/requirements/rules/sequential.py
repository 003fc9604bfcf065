"""A test that may stop early: its boundaries, and its exact risks and length."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...answer import words
from ...observed.data import Scores
from ...runtime.arrays import Floats, Ints
from ...study.tally import Tally
from .counts import CountRule
from .rule import ROUNDING, Judgement

_NEGLIGIBLE = 1e-16
_MOST_DIRECT_PRODUCTS = 100_000


@dataclass(frozen=True, eq=False)
class Boundaries:
    """After `looks[k]` runs, stop if the total is at most `low[k]` or at least `high[k]`."""

    looks: Ints
    low: Ints
    high: Ints


class Ending(NamedTuple):
    """The chance of stopping at each boundary, and the average length."""

    low: float
    high: float
    runs: float


@lru_cache(maxsize=64)
def _gains(tally: Tally, runs: int, rate: float) -> tuple[int, Floats]:
    """The least that so many runs may add to the total, and the chance of each gain from there."""
    least = int(tally.low_cutoff(_NEGLIGIBLE, runs, rate)) + 1
    most = int(tally.high_cutoff(_NEGLIGIBLE, runs, rate))
    return least, tally.chances(least, max(least, most), runs, rate)


def _convolved(first: Floats, second: Floats) -> Floats:
    """SciPy's own convolution spends longer on choosing a method than these take."""
    if len(first) * len(second) < _MOST_DIRECT_PRODUCTS:
        return np.convolve(first, second)
    padded = scipy.fft.next_fast_len(length := len(first) + len(second) - 1, real=True)
    spectrum = scipy.fft.rfft(first, padded) * scipy.fft.rfft(second, padded)
    return scipy.fft.irfft(spectrum, padded)[:length].clip(0)


@lru_cache(maxsize=256)
def ending(lines: Boundaries, tally: Tally, rate: float) -> Ending:
    """Carry the chance of each undecided total from look to look."""
    steps = np.diff(lines.looks, prepend=0).tolist()
    gains = {step: _gains(tally, step, rate) for step in set(steps)}
    going, least = np.ones(1), 0
    ends_low = ends_high = runs = 0.0
    for step, low, high in zip(steps, lines.low.tolist(), lines.high.tolist(), strict=True):
        least_gain, chances = gains[step]
        runs += step * going.sum()
        going, least = _convolved(going, chances), least + least_gain
        start, stop = max(low + 1 - least, 0), max(high - least, 0)
        ends_low += going[:start].sum()
        ends_high += going[stop:].sum()
        going, least = going[start:stop], least + start
        if not len(going):
            break
    return Ending(ends_low, ends_high, runs)


@dataclass(frozen=True, eq=False)
class SequentialRule(CountRule):
    """Its runs and its cutoff are those of the last look."""

    boundaries: Boundaries
    # The test of fixed length whose risks this one keeps.
    fixed: CountRule

    stops_early = True
    name = "truncated sequential test"
    least_exposure = None

    @property
    def confidence(self) -> str:
        return words.power_text(1 - self.consumer_risk)

    def passing(self, is_alone: bool = False) -> str:
        return f"stop at the first boundary reached, or at the end {super().passing(is_alone)}"

    def length(self, runs: int) -> str:
        return f"Up to {super().length(runs)}"

    def _ending(self, lines: Boundaries, value: float) -> Ending:
        return ending(lines, self.decision.tally, self.decision.tally.rate(value))

    def _chance(self, lines: Boundaries, value: float) -> float:
        low, high, _ = self._ending(lines, value)
        return min(low if self.decision.low_passes else high, 1)

    def pass_probability(self, values: Any) -> Floats:
        return np.array([self._chance(self.boundaries, value) for value in values])

    def expected_runs(self, values: Any) -> Floats:
        return np.array([self._ending(self.boundaries, value).runs for value in values])

    def judge(self, scores: Scores, overdispersion: float = 1.0) -> Judgement:
        """The first boundary that was reached decides, whatever was run after it.

        The scores are in run order. A check that falls within a run is made at that run's end,
        with no credit for the rest of the run.
        """
        lines, decision, tally = self.boundaries, self.decision, self.decision.tally
        totals = np.rint(np.cumsum(tally.rate(scores.values) * scores.sizes))
        made = np.cumsum(scores.sizes) / self.runs.size
        looks = np.searchsorted(lines.looks, made + 1e-9, "right") - 1
        checks = np.flatnonzero(np.diff(looks, prepend=-1))
        seen, at = totals[checks], looks[checks]
        if not decision.low_passes:
            seen = np.floor(seen * lines.looks[at] / made[checks] + 1e-6)
        stops = (seen <= lines.low[at]) | (seen >= lines.high[at])
        last = checks[stops.argmax()] if stops.any() else len(totals) - 1
        estimate, runs = tally.value(totals[last] / tally.mean(made[last], 1)), float(made[last])
        if not stops.any():
            return Judgement(self, estimate, None, runs)
        look, total = int(looks[last]), int(seen[stops.argmax()])
        passed = bool(total <= lines.low[look]) == decision.low_passes
        return Judgement(self, estimate, passed, runs, lambda: [self._stagewise(look, total)])

    def _stagewise(self, look: int, total: int) -> float:
        """The bound by which an earlier pass, or a better total now, is stronger evidence.

        Its level is the rule's own consumer's risk, so it clears the threshold only on a pass.
        """
        lines, edge = self.boundaries, total if self.decision.low_passes else total - 1
        low, high = np.append(lines.low[:look], edge), np.append(lines.high[:look], edge + 1)
        until_now = Boundaries(lines.looks[: look + 1], low, high)
        return self.bound(lambda at: self.consumer_risk * ROUNDING - self._chance(until_now, at))
