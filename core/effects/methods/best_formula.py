"""The formula that a recommendation starts from: `lr`, less what small samples lose."""

from collections.abc import Sequence

from ..ideal import IdealLayout
from ..question import Case, EffectQuestion
from ..ties import tied_sets
from .asymptotic import LikelihoodRatio, Score, Wald
from .base import NoncentralMethod
from .small_samples import small_sample_correction

_OWN_FORMULAS: dict[str, NoncentralMethod] = {"score": Score(), "wald": Wald()}


class Corrected(LikelihoodRatio):
    """On ample data, and for the likelihood-ratio test, this is `lr` exactly."""

    def noncentrality(self, question: EffectQuestion, case: Case) -> float:
        plain = super().noncentrality(question, case)
        return (
            plain
            * min(own_share(question, case), 1.0)
            * (1 - small_sample_correction(question, case).loss)
        )


def own_share(question: EffectQuestion, case: Case) -> float:
    """The planner's test's noncentrality over the likelihood ratio's. Large effects part them."""
    own = _OWN_FORMULAS.get(question.analysis.test)
    if own is None or question.layout.is_grouped or case.scenario.family.shifts:
        return 1.0
    plain = LikelihoodRatio().noncentrality(question, case)
    return own.noncentrality(question, case) / plain if plain > 0 else 1.0


def best_formula(question: EffectQuestion) -> NoncentralMethod:
    """A first estimate scales one noncentrality to every size, so it cannot be corrected."""
    return LikelihoodRatio() if isinstance(question.layout, IdealLayout) else Corrected()


def representatives(question: EffectQuestion, cases: Sequence[Case]) -> list[Case]:
    """Of the cases that can be tested, the weakest of each set that ties."""
    outcomes = best_formula(question).outcomes(question, cases)
    return [tied[0] for tied in tied_sets(question, cases, outcomes)]
