"""A claim: one scenario of a requirement, on the family's own scale."""

from dataclasses import dataclass

from ..statistics.families import Family


@dataclass(frozen=True)
class Claim:
    """The quantity is the family's mean or median, a percentile, or a difference of two."""

    family: Family
    threshold: float
    true: float
    # The most that the consumer's and the producer's risks may be.
    alpha: float
    beta: float
    estimates_spread: bool = False
    # As a share, such as 0.9.
    percentile: float | None = None
    # In a comparison, the old level's quantity. `threshold` and `true` are then new less old.
    baseline: float | None = None
    sequential: bool = False

    @property
    def at_least(self) -> bool:
        """Whether more is better."""
        return self.true > self.threshold

    @property
    def sign(self) -> int:
        return 1 if self.at_least else -1

    @property
    def bounds(self) -> tuple[float, float]:
        """The open range of values that the quantity can take."""
        low, high = self.family.bounds
        return low - (self.baseline or 0), high - (self.baseline or 0)

    @property
    def standard_quantity(self) -> float:
        """The quantity when the family's mean or median is 1, for a family that only scales."""
        if self.percentile is None:
            return 1.0
        return float(self.family.run_distribution(1.0).ppf(self.percentile))
