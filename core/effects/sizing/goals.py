"""Goals: what a search must reach, be it a power, a calibrated power or a margin of error."""

import math
from collections.abc import Sequence
from functools import lru_cache

from scipy import special

from ...statistics.noncentral import equivalent_noncentrality
from ..methods.base import Method, Outcome
from ..methods.error_df import error_df
from ..methods.transformation import strength
from ..question import Case, EffectQuestion

_needed = lru_cache(maxsize=256)(equivalent_noncentrality)


class PowerGoal:
    """The plan's target power by a formula. It remembers every outcome that it has seen."""

    tolerance = 1e-7
    needs_an_effect = True

    def __init__(self, question: EffectQuestion, method: Method) -> None:
        self.question, self.method = question, method
        self._seen: dict[Case, Outcome] = {}

    @property
    def wording(self) -> str:
        return f"a power of {self.question.analysis.target_power:g}"

    def floor(self, case: Case) -> float:
        return self.method.least_possible_runs(self.question, case)

    def outcomes(self, cases: Sequence[Case]) -> list[Outcome]:
        fresh = [case for case in dict.fromkeys(cases) if case not in self._seen]
        self._seen.update(zip(fresh, self.method.outcomes(self.question, fresh), strict=True))
        return [self._seen[case] for case in cases]

    def achieved(self, outcome: Outcome) -> float:
        return outcome.power

    def adequacies(self, cases: Sequence[Case]) -> list[float]:
        return list(map(self.adequacy, cases, self.outcomes(cases)))

    def adequacy(self, case: Case, outcome: Outcome) -> float:
        """As `search` defines it: here the noncentrality over the one that the target needs."""
        power, analysis = self.achieved(outcome), self.question.analysis
        if math.isnan(power):
            return math.nan if outcome.lasting else 0.0
        test = self.question.layout.term_dfs[case.term], analysis.alpha, analysis.sides
        found = equivalent_noncentrality(power, *test)
        if power > 1 - 1e-9:  # It no longer tells one size from another.
            found = max(found, outcome.details.get("noncentrality", 0.0))
        ratio = found / max(_needed(analysis.target_power, *test), 1e-12)
        return max(ratio, 1.0) if power >= analysis.target_power else min(ratio, 1 - 1e-12)


class MarginGoal(PowerGoal):
    """Oehlert's sizing by precision: t × the standard error of the term's widest contrast."""

    needs_an_effect = False

    def __init__(self, question: EffectQuestion, method: Method, margin: float) -> None:
        super().__init__(question, method)
        self.margin = margin

    @property
    def wording(self) -> str:
        return f"a margin of {self.margin:g}"

    def floor(self, case: Case) -> float:
        return 0.0

    def adequacy(self, case: Case, outcome: Outcome) -> float:
        if math.isnan(outcome.power):
            return super().adequacy(case, outcome)
        if self.question.information(case.runs).error_df[case.term] < 1:
            return 0.0
        return (self.margin / margin_of_error(self.question, case)) ** 2


def margin_of_error(question: EffectQuestion, case: Case) -> float:
    """In the response's units, by the delta method at the mean."""
    t = -float(special.stdtrit(error_df(question, case), question.analysis.alpha / 2))
    variance = case.scenario.family.variance(case.scenario.mean)
    return t * math.sqrt(variance / strength(question, case, "worst"))
