"""Inside two limits: a one-sided test of each, and both must pass (Schuirmann, 1987)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...answer.text_table import TextTable
from ...observed.data import Scores
from ...runtime.arrays import Floats
from .rule import Judgement, Rule


@dataclass(frozen=True, eq=False)
class BothLimits(Rule):
    lower: Rule
    upper: Rule

    @property
    def name(self) -> str:
        return f"{self.lower.name} of each limit"

    @property
    def basis(self) -> str:
        return self.lower.basis

    @property
    def can_pass(self) -> bool:
        return self.lower.can_pass and self.upper.can_pass and self.producer_risk < 1

    @property
    def max_dip(self) -> int:
        return self.lower.max_dip

    @property
    def draws(self) -> int:
        return self.lower.draws

    def pass_probability(self, values: Any) -> Floats:
        values = np.asarray(values, float)
        each = self.lower.pass_probability(values) + self.upper.pass_probability(values)
        return np.clip(each - 1 + self.lower.both_fail(self.upper, values), 0, 1)

    @cached_property
    def consumer_risk(self) -> float:
        """At the limit where it is greater."""
        each = [self.lower.consumer_risk, self.upper.consumer_risk]
        return float(np.minimum(self.pass_probability(self.claim.limits), each).max())

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        lower, upper = (rule.judge(scores, overdispersion) for rule in (self.lower, self.upper))
        passed = lower.passed and upper.passed
        return Judgement(
            self, lower.estimate, passed, lower.runs, lambda: lower.bounds() + upper.bounds()
        )

    def criterion(self, is_alone: bool) -> str:
        return self.lower.criterion_with(self.upper, is_alone)

    def figures(self) -> dict[str, str]:
        figures = self.lower.figures()
        for heading, upper in self.upper.figures().items():
            lower = figures.get(heading, upper)
            figures[heading] = upper if lower == upper else f"{lower} and {upper}"
        return figures

    def method(self) -> str:
        return f"Each limit is tested on its own, and both must pass. {self.lower.method()}"

    def tables(self) -> list[TextTable]:
        return [*self.lower.tables(), *self.upper.tables()]
