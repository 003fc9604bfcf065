"""Whether a test holds its false alarms, and the test that `auto` stands for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..runtime.limits import MAX_REPLICATES
from ..runtime.progress import stage
from ..study.question import Case
from .calibration import FEWEST_FALSE_ALARMS, share_above
from .planned_test import ALLOWED_INFLATION, AUTO, BOOTSTRAP, candidate_tests, usual_cutoff
from .replicates import PILOT, Replicates

# A rate near the limit gets null replicates until this many false alarms are expected.
_DECISIVE_FALSE_ALARMS = 400
# In standard errors: a rate this far from the limit is settled, and `auto` keeps this far below it.
_SETTLED, _AUTO_MARGIN = 3.0, 1.3


class Check(NamedTuple):
    """One test's false alarms, for the term that has the most."""

    test: str
    rate: float
    # By how many standard errors the rate is above the most that holds. NaN if it is not known.
    excess: float
    # The last round of null replicates that this took.
    last_round: int

    @property
    def holds(self) -> bool | None:
        return None if math.isnan(self.excess) else self.excess <= 0


def check(replicates: Replicates, cases: Sequence[Case], test: str, most_rounds: int) -> Check:
    """Adds null replicates while the rate is too near the limit to call."""
    last_round = min(most_rounds, 0)
    if test == BOOTSTRAP:
        return Check(test, replicates.question.analysis.alpha, -math.inf, last_round)
    while True:
        with stage(0.7):
            found = _measured(replicates, cases, test, last_round)
        count = replicates.null_count * 2 ** max(last_round, 0)
        is_decisive = count * replicates.question.analysis.alpha >= _DECISIVE_FALSE_ALARMS
        is_spent = last_round >= most_rounds or 2 * count > MAX_REPLICATES
        if is_decisive or is_spent or not abs(found.excess) < _SETTLED:
            return found
        last_round += 1


def first_that_holds(
    replicates: Replicates, cases: Sequence[Case], most_rounds: int, unless: str = AUTO
) -> Check:
    """The first of the candidates that is safely within the limit, or else the bootstrap."""
    margin = 0.0 if most_rounds == PILOT else _AUTO_MARGIN
    for test in candidate_tests(replicates.question):
        if test == unless:
            continue
        with stage(0.5):
            if replicates.has_pilot and check(replicates, cases, test, PILOT).excess > _SETTLED:
                continue
            found = check(replicates, cases, test, most_rounds)
        if not found.excess > -margin:
            return found
    return check(replicates, cases, BOOTSTRAP, most_rounds)


def _measured(replicates: Replicates, cases: Sequence[Case], test: str, last_round: int) -> Check:
    question = replicates.question
    limit = min(ALLOWED_INFLATION * question.analysis.alpha, 1 - 1e-9)
    nulls = replicates.nulls(cases, test, last_round)
    pairs = [(case, null) for case, null in zip(cases, nulls, strict=True) if null is not None]
    count = len(pairs[0][1]) if pairs else 0
    if question.analysis.alpha * count < FEWEST_FALSE_ALARMS - 1e-9:
        return Check(test, math.nan, math.nan, last_round)
    rate = max(share_above(null, usual_cutoff(question, case)) for case, null in pairs)
    return Check(test, rate, (rate - limit) / math.sqrt(limit * (1 - limit) / count), last_round)
