"""The goal of a search by simulation."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..methods.base import Method, Outcome
from ..methods.monte_carlo import MonteCarlo
from ..study.question import Case, EffectQuestion
from .goals import PowerGoal


class CalibratedGoal(PowerGoal):
    """Calibrated power by simulation. Only points near the target get all the replicates."""

    tolerance = 4e-3
    terms_at_once = 2

    def __init__(self, question: EffectQuestion, method: MonteCarlo) -> None:
        method = replace(method, reports_progress=False)
        super().__init__(question, method)
        few = max(method.replicates // 8, math.ceil(50 / question.analysis.alpha))
        self._scout = replace(method, replicates=few) if 2 * few < method.replicates else None

    @property
    def sizes(self) -> Sequence[int]:
        """Sizes about 0.5% apart: simulation cannot tell closer ones apart."""
        sizes, thinned, index = self.question.source.sizes, [], 0
        while index < len(sizes):
            thinned.append(sizes[index])
            index += 1 + index // 200
        return thinned if thinned[-1] == sizes[-1] else [*thinned, sizes[-1]]

    @property
    def max_power_dip(self) -> int:
        """Walking far down would only find the size with the luckiest draw."""
        return min(self.question.source.max_power_dip, 2)

    @property
    def wording(self) -> str:
        return f"a calibrated power of {self.question.analysis.target_power:g}"

    def achieved(self, outcome: Outcome) -> float:
        return outcome.details.get("calibrated_power", math.nan)

    def reaches(self, cases: Sequence[Case]) -> list[float]:
        glimpses: dict[Case, Outcome] = {}
        if self._scout:
            fresh = [case for case in dict.fromkeys(cases) if case not in self._seen]
            found = zip(fresh, self._scout.outcomes(self.question, fresh), strict=True)
            glimpses = {case: outcome for case, outcome in found if self._is_clear(outcome)}
        self.outcomes([case for case in cases if case not in glimpses])
        return [self.reach(case, glimpses.get(case) or self._seen[case]) for case in cases]

    def _is_clear(self, outcome: Outcome) -> bool:
        """Whether the target lies outside twice the 95% interval, about four standard errors."""
        power = self.achieved(outcome)
        if math.isnan(power):
            return True
        low, high = outcome.details["calibrated_low"], outcome.details["calibrated_high"]
        return not 2 * low - power <= self.question.analysis.target_power <= 2 * high - power


def power_goal(question: EffectQuestion, method: Method) -> PowerGoal:
    if isinstance(method, MonteCarlo):
        return CalibratedGoal(question, method)
    return PowerGoal(question, method)
