"""A claim: one scenario of a requirement, on the family's own scale."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..statistics.families import Family
from .measures import Measure


@dataclass(frozen=True)
class Claim:
    """The quantity is the family's mean or median, a percentile, or a comparison of two."""

    family: Family
    # What the plan states it on.
    measure: Measure
    threshold: float
    # NaN where the claim is for confidence alone.
    true: float
    # The most that the consumer's and the producer's risks may be.
    alpha: float
    beta: float
    # Whether the good side of the threshold is above it.
    at_least: bool
    estimates_spread: bool = False
    # As a share, such as 0.9.
    percentile: float | None = None
    # In a comparison, the old level's quantity. The values are then new less old, or new over old.
    baseline: float | None = None
    is_ratio: bool = False
    sequential: bool = False
    # For confidence alone, the bad outcomes that must still pass.
    allowed: int | None = None
    # Between two limits, `threshold` is the nearer to the true value, and this is the other.
    other_limit: float | None = None

    @property
    def sign(self) -> int:
        return 1 if self.at_least else -1

    @property
    def is_comparison(self) -> bool:
        return self.baseline is not None

    @property
    def sides(self) -> tuple["Claim", ...]:
        """The claim on each limit, the lower first."""
        if self.other_limit is None:
            return (self,)
        other = replace(
            self, threshold=self.other_limit, other_limit=self.threshold, at_least=not self.at_least
        )
        return (self, other)[:: self.sign]

    @property
    def limits(self) -> list[float]:
        return [side.threshold for side in self.sides]

    @property
    def opposite(self) -> "Claim":
        """That the quantity is on the bad side."""
        return replace(self, at_least=not self.at_least)

    def margin(self, values: Any) -> Any:
        """How far each value is on the good side of its nearer limit."""
        return np.min([side.sign * (values - side.threshold) for side in self.sides], axis=0)

    @property
    def expected(self) -> float:
        """The true value or, for confidence alone, the threshold."""
        return self.threshold if math.isnan(self.true) else self.true

    @property
    def gap(self) -> float:
        """From the threshold to the true value, or a step of about that size."""
        return abs(self.expected - self.threshold) or self.threshold / 10

    def stated(self, value: Any) -> Any:
        """From the family's scale to the one that the plan states."""
        return self.measure.from_mean(value, self.family)

    def from_stated(self, value: Any) -> Any:
        return self.measure.to_mean(value, self.family)

    @property
    def is_share(self) -> bool:
        return self.family.is_probability or self.measure.is_probability

    @property
    def more_is_better(self) -> bool:
        """On the stated scale. A time between failures falls as the rate rises."""
        return self.at_least != self.measure.converts

    def line(self, value: Any) -> tuple[Any, Any]:
        """At this value, the new or only level is the old one times a slope, plus an intercept."""
        return (value, 0.0) if self.is_ratio else (float(self.is_comparison), value)

    def level(self, value: Any, old: Any = None) -> Any:
        """The quantity at the new level or the only one. By default any old is the plan's."""
        slope, intercept = self.line(value)
        return slope * ((self.baseline or 0.0) if old is None else old) + intercept

    def old_range(self, value: float) -> tuple[float, float]:
        """The old levels at which this value leaves the new one possible."""
        (low, high), (slope, intercept) = self.family.bounds, self.line(value)
        return max(low, (low - intercept) / slope), min(high, (high - intercept) / slope)

    def levels(self, value: float) -> list[float]:
        """The quantity in each arm: the new level or the only one, and then any old."""
        return [self.level(value)] if self.baseline is None else [self.level(value), self.baseline]

    def value_of(self, levels: Any) -> float:
        """The inverse of `levels`."""
        if not self.is_comparison:
            return float(levels[0])
        new, old = map(float, levels)
        if not self.is_ratio:
            return 0.0 if math.isclose(new, old, rel_tol=1e-13) else new - old
        return 1.0 if new == old else new / old if old else math.copysign(math.inf, new)

    @property
    def bounds(self) -> tuple[float, float]:
        """The open range of values that the quantity can take, at the plan's old level."""
        low, high = (self.value_of((end, self.baseline)) for end in self.family.bounds)
        return low, high

    @property
    def quantile(self) -> float | None:
        """The share of runs below the quantity, unless that is a mean."""
        return self.percentile or (0.5 if self.family.can_be_censored else None)

    @property
    def standard_quantity(self) -> float:
        """The quantity when the family's mean or median is 1, for a family that only scales."""
        if self.percentile is None or self.family.shifts:
            return 1.0
        return float(self.family.run_distribution(1.0).ppf(self.percentile))

    @property
    def share_ending(self) -> float:
        """The share of runs that end before the limit, at the threshold or the true value."""
        if math.isinf(self.family.censor_at):
            return 1.0
        least = min(self.levels(min(self.expected, *self.limits)))
        return 1 - float(self.family.share_censored(least / self.standard_quantity))
