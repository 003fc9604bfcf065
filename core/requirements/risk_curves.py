"""The points at which to work out a requirement's curves."""

import math
from collections.abc import Sequence

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.progress import steps
from ..statistics.bisection import first_true
from ..statistics.links import LINKS
from ..study.tally import Tally
from .demonstration import Demonstration
from .rules.counts import RateChoice

_VALUES, _SMOOTH_SIZES, _DESIGNED_SIZES, _MOST_SIZES = 40, 48, 14, 400


def curve_values(tests: Demonstration) -> Floats:
    """True values, rising, from well short of the threshold to well past the expected value."""
    claim, family = tests.claim, tests.claim.family
    link = LINKS["logit" if family.is_probability else "identity" if family.shifts else "log"]
    marks = np.array([*claim.limits, tests.expected])
    scaled = link.apply(claim.level(marks))
    reach = np.ptp(scaled) / (1 if claim.other_limit is None else 4)
    levels = link.inverse(np.linspace(scaled.min() - reach, scaled.max() + reach, _VALUES))
    values = np.array([claim.value_of((level, claim.baseline)) for level in levels])
    low, high = claim.bounds
    is_apart = np.abs(values[:, None] - marks).min(axis=1) > 1e-6 * np.ptp(marks)
    return np.union1d(values[is_apart & (values > low) & (values < high)], marks)


def risk_curve(tests: Demonstration, sizes: Sequence[int]) -> Floats:
    """Some of these sizes, the fixed test's consumer's risk at each, and its producer's.

    Unless the rule `depends_on_layout`, they are the runs that count at each level.
    """
    claim = tests.claim
    if tests.is_by_count and claim.other_limit is None:
        decision = RateChoice.of(Tally.of(claim))
        runs = _with_corners(decision, sizes)
        return np.array([runs, *decision.risks(runs)])
    count = _SMOOTH_SIZES * (2 if claim.family.discrete else 1)
    if tests.depends_on_layout or not tests.is_exact:
        count = _DESIGNED_SIZES
    points = []
    for size in steps(sizes[:: math.ceil(len(sizes) / count)]):
        rule = tests.instant.fixed_at(size) if tests.depends_on_layout else tests.balanced(size)
        risks = (rule.consumer_risk, rule.producer_risk) if rule.can_pass else (np.nan, np.nan)
        points.append((size, *risks))
    return np.transpose(points)


def _with_corners(decision: RateChoice, sizes: Sequence[int]) -> Floats:
    """However the sizes are thinned, each saw tooth keeps both of its corners."""
    every = np.asarray(sizes[:: math.ceil(len(sizes) / _MOST_SIZES)], float)
    if len(sizes) <= _MOST_SIZES or (last := decision.cutoff(sizes[-1])) > _MOST_SIZES / 2:
        return every
    cutoffs = np.arange(int(last) + 1)

    def at(places: Floats) -> Floats:
        return np.array([sizes[int(place)] for place in places], float)

    guess = len(sizes) * (cutoffs + 1) / (last + 2)
    steps_up = first_true(lambda i: decision.cutoff(at(i)) >= cutoffs, guess, 1, len(sizes) - 1)
    return np.union1d(every, at(np.append(steps_up - 1, steps_up)))
