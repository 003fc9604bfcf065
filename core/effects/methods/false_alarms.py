"""Whether a test holds its false alarms, and the test that `auto` stands for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...runtime.limits import MAX_REPLICATES
from ...runtime.progress import stage
from ..question import Case, EffectQuestion
from .calibration import FEWEST_FALSE_ALARMS
from .planned_test import ALLOWED_INFLATION, BOOTSTRAP, QUASI, candidate_tests, usual_cutoff
from .replicates import PILOT, Replicates
from .small_samples import expected_inflation, overdispersed_inflation

# A rate near the limit gets null replicates until this many false alarms are expected.
_DECISIVE_FALSE_ALARMS = 400
# In standard errors from the limit: a rate that is settled, one that is likely, and auto's margin.
_SETTLED, _LIKELY, _AUTO_MARGIN = 3.0, 2.0, 1.3
# Inflations expected by formula: up to the first a test holds, and past the second it does not.
_SAFE, _UNSAFE = 1.17, 1.35
_SURE = 1.05
# Past this inflation on overdispersed runs, the quasi test gives way to the bootstrap.
_MOST_OVERDISPERSED = 1.5


class Check(NamedTuple):
    """One test's false alarms, for the term that has the most."""

    test: str
    rate: float
    # By how many standard errors the rate is above the most that holds.
    excess: float
    # The last round of null replicates that this took, and whether more would add little.
    last_round: int
    is_decisive: bool

    @property
    def holds(self) -> bool | None:
        is_known = self.is_decisive or abs(self.excess) >= _LIKELY
        return self.excess <= 0 if is_known else None


def check(replicates: Replicates, cases: Sequence[Case], test: str, most_rounds: int) -> Check:
    """Adds null replicates while the rate is too near the limit to call."""
    last_round = min(most_rounds, 0)
    if test == BOOTSTRAP:
        return Check(test, replicates.question.analysis.alpha, -math.inf, last_round, True)
    while True:
        with stage(0.7):
            found = _measured(replicates, cases, test, last_round)
        last_round += 1
        is_spent = last_round > most_rounds or replicates.null_count << last_round > MAX_REPLICATES
        if found.is_decisive or is_spent or not abs(found.excess) < _SETTLED:
            return found


def first_that_holds(
    replicates: Replicates, cases: Sequence[Case], most_rounds: int, unless: str = ""
) -> Check:
    """The first candidate that is safely within the limit, or else the bootstrap.

    Where there are too few replicates to tell, the formula decides.
    """
    for test in _candidates(replicates.question, cases, unless):
        with stage(0.5):
            if (
                replicates.pilot_pays(cases)
                and check(replicates, cases, test, PILOT).excess > _SETTLED
            ):
                continue
            found = check(replicates, cases, test, most_rounds)
        if found.excess <= -_AUTO_MARGIN:
            return found
        if found.holds is None and expected_to_hold(replicates.question, cases, test):
            return found
    return check(replicates, cases, BOOTSTRAP, most_rounds)


def expected_to_hold(question: EffectQuestion, cases: Sequence[Case], test: str) -> bool | None:
    """By formula. None where it is too near to say."""
    if test == BOOTSTRAP:
        return True
    inflation = max((expected_inflation(question, case, test) for case in cases), default=1.0)
    return None if _SAFE < inflation <= _UNSAFE else inflation <= _SAFE


def surely_holds(question: EffectQuestion, cases: Sequence[Case], test: str) -> bool:
    """Whether the data are so ample that a simulation could only agree."""
    return all(expected_inflation(question, case, test) <= _SURE for case in cases)


def first_expected_to_hold(
    question: EffectQuestion, cases: Sequence[Case], unless: str = ""
) -> str:
    tests = _candidates(question, cases, unless)
    return next((test for test in tests if expected_to_hold(question, cases, test)), BOOTSTRAP)


def _candidates(question: EffectQuestion, cases: Sequence[Case], unless: str) -> list[str]:
    tests = [test for test in candidate_tests(question) if test != unless]
    inflations = (overdispersed_inflation(question, case) for case in cases)
    return [] if QUASI in tests and max(inflations, default=1) > _MOST_OVERDISPERSED else tests


def _measured(replicates: Replicates, cases: Sequence[Case], test: str, last_round: int) -> Check:
    question, alpha = replicates.question, replicates.question.analysis.alpha
    nulls = replicates.nulls(cases, test, last_round)
    pairs = [(case, null) for case, null in zip(cases, nulls, strict=True) if null is not None]
    if not pairs or alpha * pairs[0][1].count < FEWEST_FALSE_ALARMS - 1e-9:
        return Check(test, math.nan, math.nan, last_round, False)
    limit = min(ALLOWED_INFLATION * alpha, 1 - 1e-9)
    rates = [null.share_above(usual_cutoff(question, case)) for case, null in pairs]
    worths = [null.worth(alpha) for _, null in pairs]
    excess = max(
        (rate - limit) / math.sqrt(limit * (1 - limit) / worth)
        for rate, worth in zip(rates, worths, strict=True)
    )
    is_decisive = alpha * min(worths) >= _DECISIVE_FALSE_ALARMS - 1e-9
    return Check(test, max(rates), excess, last_round, is_decisive)
