"""With a known shape, a total of gamma values or of Weibull values' powers is gamma."""

from functools import cached_property
from typing import Any

import numpy as np

from ...answer.flag_rules import GammaFlag
from ...observed.data import Scores
from ...runtime.arrays import Floats
from .rule import Judgement, Rule


class GammaRule(Rule):
    name = "exact chi-square test"

    def _flag(self, runs: float) -> GammaFlag:
        """To pass is to be flagged as falling short of the opposite claim."""
        return GammaFlag(self.claim.opposite, self.claim.alpha, runs)

    @cached_property
    def _limit(self) -> float:
        return self._flag(self.counted.runs).limit

    @property
    def can_pass(self) -> bool:
        return self._limit > 0

    @cached_property
    def consumer_risk(self) -> float:
        return self.claim.alpha

    def pass_probability(self, values: Any) -> Floats:
        return self._flag(self.counted.runs).chance(np.asarray(values, float))

    @np.errstate(divide="ignore")
    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        """A stopped unit adds its time and no failure. The next might have come at once."""
        claim, largest, ended = self.claim, scores.values.max(), int(np.sum(~scores.censored))
        flag = self._flag(ended + (claim.at_least and bool(scores.censored.any())))
        total = np.sum((scores.values / largest) ** flag.power)
        seen, allowed = largest * (total / [ended, flag.runs]) ** (1 / flag.power)
        bound = float(claim.threshold * allowed / flag.limit if flag.runs else allowed)
        passed = claim.margin(bound) >= 0
        estimate = float(seen / flag.average_per_quantity)
        return Judgement(self, estimate, bool(passed), self.counted.runs, lambda: [bound])

    def criterion(self, is_alone: bool) -> str:
        among, noun = self.wording.among(self.counted.runs, is_alone), self._flag(1).noun
        side = "at least" if self.claim.at_least else "at most"
        return f"if the {noun}{among} is {side} {self.wording.near(self._limit, 4)}"

    def figures(self) -> dict[str, str]:
        return {"Limit": self.wording.near(self._limit, 4)}
