"""Choose a truncated sequential test: Wald's two lines, as close as the exact risks allow."""

import itertools
import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...runtime.arrays import Ints
from ...runtime.errors import SnrxError
from ...runtime.progress import checkpoint
from ..runs import Runs
from .counts import CountRule, RateChoice
from .sequential import Boundaries, SequentialRule, ending

# So that the table can be printed, a long test is looked at only every so many runs.
_MOST_LOOKS = 100
# In log likelihood ratio.
_LEAST_MOVE = 0.015
_MOST_MOVES = 40
# Carrying every total from look to look is slow past this SD of the last, so looks are fewer,
# and past the second it is not attempted.
_WIDE_TOTAL_SD, _MOST_TOTAL_SD = 150, 2000


@lru_cache(maxsize=8)
def sequential_rule(fixed: CountRule, greatest: int) -> SequentialRule:
    """A test of at most `greatest` runs, with neither risk above the fixed test's."""
    decision, tally, runs = fixed.decision, fixed.decision.tally, int(fixed.counted.runs)
    if tally.sd(greatest, decision.high_rate) > _MOST_TOTAL_SD:
        raise SnrxError(
            "This test would count millions of events, which is too many to work out exact risks "
            "for stopping early. Turn it off.",
            "requirement.sequential",
        )
    decision = decision._replace(
        risk_at_low=float(tally.above(fixed.cutoff, runs, decision.low_rate)),
        risk_at_high=float(tally.at_most(fixed.cutoff, runs, decision.high_rate)),
    )
    # Stopping the fixed test once its result is certain changes neither risk.
    best = _curtailed(decision, _looks(decision, runs), fixed.cutoff)
    for cutoff in _final_cutoffs(decision, greatest) if fixed.meets else ():
        best = _closest(decision, _looks(decision, greatest), cutoff, best)
    longest = Runs.plain(fixed.claim, int(best.looks[-1]))
    return SequentialRule(
        fixed.question, fixed.claim, longest, best, fixed, held_cutoff=int(best.low[-1])
    )


def _looks(decision: RateChoice, greatest: int) -> Ints:
    is_wide = decision.tally.sd(greatest, decision.high_rate) > _WIDE_TOTAL_SD
    most = _MOST_LOOKS // 5 if is_wide else _MOST_LOOKS
    round_steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    step = next(step for step in round_steps if step * most >= greatest)
    return np.append(np.arange(step, greatest, step), greatest)


def _curtailed(
    decision: RateChoice, looks: Ints, cutoff: int, low: Any = -1, high: Any = math.inf
) -> Boundaries:
    """The lines, drawn in wherever the final `cutoff` is already certain to be met or passed."""
    most_to_come = np.append(decision.tally.most(looks[-1] - looks[:-1]), 0)
    lows = np.clip(np.maximum(low, cutoff - most_to_come), -1, cutoff).astype(np.int64)
    highs = np.clip(high, lows + 1, cutoff + 1).astype(np.int64)
    last = int(np.argmax(highs == lows + 1)) + 1
    return Boundaries(looks[:last], lows[:last], highs[:last])


def _final_cutoffs(decision: RateChoice, greatest: int) -> list[int]:
    """Up to three, from among those at which a fixed test of the greatest length would do."""
    if min(decision.risk_at_low, decision.risk_at_high) < 1e-14:
        return []
    least = int(decision.tally.high_cutoff(decision.risk_at_low, greatest, decision.low_rate))
    most = int(decision.tally.low_cutoff(decision.risk_at_high, greatest, decision.high_rate))
    if least > most:
        return [most, least] if most >= 0 else [least]
    middle = (least + most) // 2
    near = (middle, middle + 1, middle - 1) if most < 200 else (middle,)
    return [cutoff for cutoff in near if least <= cutoff <= most]


def _closest(decision: RateChoice, looks: Ints, cutoff: int, best: Boundaries) -> Boundaries:
    """Lines that are shorter on average than `best`, or else it.

    They start too close, and whichever lets too much risk through moves out.
    """
    tally, low_rate, high_rate, at_low, at_high, low_passes = decision
    true_rate = low_rate if low_passes else high_rate
    # What an event adds to the log likelihood ratio, and what a run takes from it.
    per_event, per_run = math.log(high_rate / low_rate), tally.mean(1, high_rate - low_rate)
    if tally.family.is_probability:
        per_trial = math.log1p(-low_rate) - math.log1p(-high_rate)
        per_event, per_run = per_event + per_trial, tally.family.size * per_trial
    # Wald's bounds, less more than a look usually overshoots them by.
    overshoot = per_event * float(tally.sd(looks[0], high_rate)) + 0.05
    below = max(math.log((1 - at_low) / at_high) - overshoot, 0.01)
    above = max(math.log((1 - at_high) / at_low) - overshoot - per_event / 2, 0.01)
    for moves in range(_MOST_MOVES):
        checkpoint()
        low = np.floor((per_run * looks - below) / per_event)
        high = np.ceil((per_run * looks + above) / per_event)
        lines = _curtailed(decision, looks, cutoff, low, high)
        if ending(lines, tally, true_rate).runs >= ending(best, tally, true_rate).runs:
            break
        too_low = ending(lines, tally, high_rate).low / at_high
        too_high = ending(lines, tally, low_rate).high / at_low
        if max(too_low, too_high) <= 1:
            return lines
        least_move = _LEAST_MOVE * (1 + moves / 5)
        below += max(math.log(too_low), least_move) if too_low > 1 else 0
        above += max(math.log(too_high), least_move) if too_high > 1 else 0
    return best
