"""How far a set of cases is from the target power by formula, and which could be the limit.

The cases share a size. *Adequacy* is as in `search`: 1 at the target, and in step with the runs.
"""

import math
from collections.abc import Sequence

from ..methods.best_formula import best_formula
from ..question import Case, EffectQuestion
from ..ties import ALIKE, TIED, tied_sets
from .goals import PowerGoal

# A term whose adequacy is over this many times the least is unlikely to be the limit.
_CONTENDING = 1.3


class Formula(PowerGoal):
    """The target power, by the formula that a recommendation starts from."""

    def __init__(self, question: EffectQuestion, alike: float = ALIKE) -> None:
        super().__init__(question, best_formula(question))
        self._alike = alike

    def least_adequacy(self, cases: Sequence[Case]) -> float:
        return least(self.adequacies(cases))

    def below(self, cases: Sequence[Case], most: float) -> list[Case]:
        pairs = zip(cases, self.adequacies(cases), strict=True)
        return [case for case, adequacy in pairs if adequacy <= most]

    def tied(self, cases: Sequence[Case], within: float = TIED) -> list[list[Case]]:
        """The cases that have a power, in sets that tie."""
        return tied_sets(self.question, cases, self.outcomes(cases), within)

    def leaders(self, cases: Sequence[Case]) -> list[Case]:
        """The weakest of each set of terms that are alike."""
        return [alike[0] for alike in self.tied(cases, self._alike)]

    def contenders(self, cases: Sequence[Case], within: float = _CONTENDING) -> list[Case]:
        """The leaders that could be the limit."""
        leaders = self.leaders(cases)
        return self.below(leaders, within * self.least_adequacy(leaders))


def least(adequacies: Sequence[float]) -> float:
    return math.nan if any(map(math.isnan, adequacies)) else min(adequacies, default=0.0)
