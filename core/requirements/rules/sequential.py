"""A test that may stop early: its boundaries, and its exact risks and length."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...answer import words
from ...runtime.arrays import Floats, Ints
from ...study.tally import Tally
from ..wording import Wording
from .bounds import crossing
from .counts import CountRule, RateChoice
from .rule import Judgement, Outcomes, Rule

_NEGLIGIBLE = 1e-16
_MOST_DIRECT_PRODUCTS = 100_000


class Increments(NamedTuple):
    """The chance of each gain in the total between two looks, from `least` upwards."""

    least: int
    chances: Floats

    @classmethod
    def of(cls, tally: Tally, runs: int, rate: float) -> "Increments":
        least = int(tally.low_cutoff(_NEGLIGIBLE, runs, rate)) + 1
        most = int(tally.high_cutoff(_NEGLIGIBLE, runs, rate))
        return cls(least, tally.chances(least, max(least, most), runs, rate))

    def added_to(self, totals: Floats) -> Floats:
        if len(totals) * len(self.chances) < _MOST_DIRECT_PRODUCTS:
            return np.convolve(totals, self.chances)
        length = len(totals) + len(self.chances) - 1
        padded = scipy.fft.next_fast_len(length, real=True)
        spectrum = scipy.fft.rfft(totals, padded) * scipy.fft.rfft(self.chances, padded)
        return np.asarray(scipy.fft.irfft(spectrum, padded)[:length].clip(0))


class Ending(NamedTuple):
    low: float
    high: float
    expected_runs: float


@dataclass(frozen=True, eq=False)
class Boundaries:
    """After `looks[k]` runs, stop if the total is at most `low[k]` or at least `high[k]`."""

    looks: Ints
    low: Ints
    high: Ints

    @cached_property
    def steps(self) -> list[int]:
        steps: list[int] = np.diff(self.looks, prepend=0).tolist()
        return steps

    def increments(self, tally: Tally, rate: float) -> dict[int, Increments]:
        return {step: Increments.of(tally, step, rate) for step in set(self.steps)}

    def ending(self, increments: dict[int, Increments]) -> Ending:
        """Carry the chance of each undecided total from look to look."""
        going, least = np.ones(1), 0
        ends_low = ends_high = expected = 0.0
        for step, low, high in zip(self.steps, self.low.tolist(), self.high.tolist(), strict=True):
            expected += step * going.sum()
            going, least = increments[step].added_to(going), least + increments[step].least
            start, stop = max(low + 1 - least, 0), max(high - least, 0)
            ends_low += going[:start].sum()
            ends_high += going[stop:].sum()
            going, least = going[start:stop], least + start
            if not len(going):
                break
        return Ending(float(ends_low), float(ends_high), float(expected))


@dataclass(frozen=True, eq=False)
class SequentialRule(Rule):
    """`counted` is its greatest length."""

    boundaries: Boundaries
    # The test of fixed length whose risks this one keeps.
    fixed: CountRule

    stops_early = True
    name = "truncated sequential test"

    @property
    def decision(self) -> RateChoice:
        return self.fixed.decision

    @property
    def _cutoff(self) -> int:
        return int(self.boundaries.low[-1])

    @property
    def allowed(self) -> float | None:
        return self._cutoff if self.decision.low_passes else None

    @property
    def confidence(self) -> str:
        return words.power_text(1 - self.consumer_risk)

    def passing(self, wording: Wording) -> str:
        final = self.decision.criterion(wording, self._cutoff) + wording.among(self.counted.runs)
        return f"stop at the first boundary reached, or at the end pass {final}"

    def figures(self, wording: Wording) -> dict[str, str]:
        return self.decision.figures(wording, self._cutoff)

    @cached_property
    def _known(self) -> dict[float, tuple[float, float]]:
        return {}

    def _chance_and_length(self, boundaries: Boundaries, value: float) -> tuple[float, float]:
        tally = self.decision.tally
        ending = boundaries.ending(boundaries.increments(tally, tally.rate(value)))
        return min(ending.low if self.decision.low_passes else ending.high, 1), ending.expected_runs

    def _at(self, values: Any) -> Floats:
        values = np.asarray(values, float).tolist()
        for value in set(values) - self._known.keys():
            self._known[value] = self._chance_and_length(self.boundaries, value)
        return np.array([self._known[value] for value in values]).T

    def pass_probability(self, values: Any) -> Floats:
        return np.asarray(self._at(values)[0])

    def expected_runs(self, values: Any) -> Floats:
        return np.asarray(self._at(values)[1])

    def judge(self, outcomes: Outcomes) -> Judgement:
        return self.follow(outcomes.values, np.full(len(outcomes.values), self.runs.size))

    def follow(self, values: Floats, sizes: Floats) -> Judgement:
        """The first boundary that was reached decides, whatever was run after it.

        The runs are in order. A check that falls within a run is made at that run's end, with no
        credit for the rest of the run.
        """
        lines, decision, tally = self.boundaries, self.decision, self.decision.tally
        totals, made = (
            np.rint(np.cumsum(tally.rate(values) * sizes)),
            np.cumsum(sizes) / self.runs.size,
        )
        looks = np.searchsorted(lines.looks, made + 1e-9, "right") - 1
        checks = np.flatnonzero(np.diff(looks, prepend=-1))
        seen, at = totals[checks], looks[checks]
        if not decision.low_passes:
            seen = np.floor(seen * lines.looks[at] / made[checks] + 1e-6)
        stops = (seen <= lines.low[at]) | (seen >= lines.high[at])
        last = checks[stops.argmax()] if stops.any() else len(totals) - 1
        estimate, runs = tally.value(totals[last] / tally.mean(made[last], 1)), float(made[last])
        if not stops.any():
            return Judgement(estimate, None, runs)
        look, total = int(looks[last]), int(seen[stops.argmax()])
        passed = bool(total <= lines.low[look]) == decision.low_passes
        return Judgement(estimate, passed, runs, lambda: [self._bound(look, total)])

    def _bound(self, look: int, total: int) -> float:
        """By stagewise ordering: an earlier pass, or a better total now, is stronger evidence.

        Its level is the rule's own consumer's risk, so it clears the threshold only on a pass.
        """
        lines, edge = self.boundaries, total if self.decision.low_passes else total - 1
        until_now = replace(
            lines,
            looks=lines.looks[: look + 1],
            low=np.append(lines.low[:look], edge),
            high=np.append(lines.high[:look], edge + 1),
        )
        level = self.consumer_risk * (1 + 1e-9)
        return crossing(lambda v: level - self._chance_and_length(until_now, v)[0], self.claim)
