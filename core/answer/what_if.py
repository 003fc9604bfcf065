"""What becomes of one finding if the plan's guesses are wrong. Nothing here is random."""

import bisect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Generic, TypeVar

import numpy as np
import scipy
from scipy import special

from ..plan.guesses import Guesses, Ranges, with_guesses
from ..plan.plan import Plan
from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint
from ..study.layout import Layout
from .finding import Finding, Notice

Found = TypeVar("Found", bound=Finding)
# A Korobov lattice of equally likely normal scores, with a row for each guess.
SCORES = special.ndtri(
    (np.outer([pow(35, k, 509) for k in range(12)], range(509)) % 509 + 0.5) / 509
)
_KNOTS = np.array([-3.1, -1.4, 0.0, 1.4, 3.1])
_MOST_DOUBLINGS = 4


@dataclass(frozen=True, eq=False)
class WhatIf(ABC, Generic[Found]):
    """For a finding that has a count. It works by formula, scaled to the numbers that it states."""

    finding: Found

    @abstractmethod
    def chance(self, runs: int, ranges: Ranges) -> float:
        """Of success, averaged over the ranges, with the design and the pass rule as planned."""

    @abstractmethod
    def adequacy(self, runs: int, guesses: Guesses) -> float:
        """As `size_search` defines it, had these been the guesses."""

    def dip(self, runs: int) -> int:
        """How many sizes in a row may have less chance than a smaller one, near this size."""
        return 0

    def obstacle(self, ranges: Ranges) -> Notice | None:
        """Why no size can bring the average chance to the target, if that is known at once."""
        return None

    @property
    def count(self) -> int:
        assert self.finding.count and self.finding.count.runs
        return self.finding.count.runs

    def under(self, guesses: Guesses, layout: Layout) -> tuple[Plan, Layout]:
        plan = with_guesses(self.finding.plan, guesses, self.finding.scenario)
        is_same = plan.groups == layout.groups
        return plan, layout if is_same else replace(layout, groups=plan.groups)

    def runs_if(self, guesses: Guesses) -> float:
        """About the count for these guesses. It is infinite if more runs would hardly help.

        It is read between sizes that double from the count, so that all guesses share designs.
        """
        sizes = self.finding.question.source.sizes

        def size_from(runs: float) -> int:
            return sizes[min(bisect.bisect_left(sizes, runs), len(sizes) - 1)]

        runs, found = self.count, self.adequacy(self.count, guesses)
        if math.isnan(found) or math.isclose(found, self.adequacy(runs, {})):
            return runs
        slope, is_short = 1.0, found < 1
        for _ in range(_MOST_DOUBLINGS if is_short else 1):
            other = size_from(2 * runs if is_short else runs / 2)
            if other == runs or not (found > 0 and (there := self.adequacy(other, guesses)) > 0):
                break
            slope, runs, found = math.log(there / found) / math.log(other / runs), other, there
            if (found < 1) != is_short:
                break
        if found < 1 and is_short and (slope < 0.5 or found <= 0):
            return math.inf
        return size_from(runs * found ** (-1 / max(slope, 0.1)))


def on_lattice(measure: Callable[[Guesses], float], ranges: Ranges) -> Floats:
    """A smooth, positive measure at each of the lattice's guesses, from a few values of it.

    Each guess is moved from the middle of its range by itself, and their effects multiply.
    """

    @cache
    def log_measure(key: str, score: float) -> float:
        checkpoint()
        guesses = {name: float(at(score if name == key else 0.0)) for name, at in ranges.items()}
        return math.log(max(measure(guesses), 1e-9))

    middle = log_measure("", 0.0)
    logs = np.full(SCORES.shape[1], middle)
    for key, scores in zip(ranges, SCORES, strict=False):
        moves = np.array([log_measure(key, z) - middle if z else 0 for z in _KNOTS.tolist()])
        # Where the link cannot carry a guess, the nearest that it can stands in.
        if (known := np.isfinite(moves)).sum() > 1:
            knots = _KNOTS[known]
            logs += scipy.interpolate.pchip_interpolate(
                knots, moves[known], scores.clip(*knots[[0, -1]])
            )
    return np.exp(logs)
