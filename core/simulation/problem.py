"""What a simulation is asked, and what it answers, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..runtime.arrays import Bools, Floats, Ints
from ..statistics.families import Family
from ..statistics.random_effects import RandomEffect


@dataclass(frozen=True, eq=False)
class Problem:
    """One design, one truth and the tests to make on each simulated data set."""

    # Distinct points by columns, of full column rank. Column 0 is the intercept.
    matrix: Floats
    # The runs at each point.
    counts: Ints
    # The true mean at each point, on the family's scale. It need not lie in the model's span.
    means: Floats
    family: Family
    # Sets of columns. Each is dropped from the full model in turn, on the same data.
    tested: tuple[tuple[int, ...], ...]
    # One of the family's `tests`.
    test: str
    # Ignored by a family with no `spread_key`.
    known_dispersion: bool
    # Both non-negative. With a replicate's index they fix its random numbers.
    seed: int
    stream: int
    # Added to η before the runs are drawn, so `means` are those of a typical group.
    groups: tuple[RandomEffect, ...] = ()
    # For a one-sided test: a one-column set's statistic takes the sign of that column's estimate.
    signed: bool = False
    # The trials or exposure of each point's runs, if they are not all the family's.
    sizes: Floats | None = None
    # For the `quasi` test: the runs are drawn with so many times the family's variance.
    overdispersion: float = 1.0
    # Whether to rank the replicates, which needs runs of the family's own size and variance.
    is_ranked: bool = False

    @property
    def estimates_dispersion(self) -> bool:
        has_spread = self.family.spread_key is not None
        return self.test == "quasi" or (has_spread and not self.known_dispersion)

    def family_by_run(self) -> Any:
        """The family with each run's own size."""
        sizes: Any = self.family.size if self.sizes is None else self.sizes.repeat(self.counts)
        return replace(self.family, size=sizes)


@dataclass(frozen=True)
class Statistics:
    """The outcome of every replicate."""

    # Tested sets by replicates, on the χ² scale, already divided by any estimated dispersion.
    # With groups they always meet χ²'s critical value, never F's. NaN marks a fit that failed.
    values: NDArray[np.float32]
    # Whether the full model's maximum likelihood estimate lies on the boundary.
    separated: Bools
    # With groups: whether the full model put some grouping's variance at zero, or below.
    zero_variance: Bools | None = None
    # Shaped as `values`: see `linearised`.
    ranks: NDArray[np.float32] | None = None

    def part(self, replicates: slice, sets: slice = slice(None)) -> "Statistics":
        return Statistics(
            self.values[sets, replicates],
            self.separated[replicates],
            None if self.zero_variance is None else self.zero_variance[replicates],
            None if self.ranks is None else self.ranks[sets, replicates],
        )


def joined(parts: Sequence[Statistics]) -> Statistics:
    """One after another."""
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    arrays: list[Any] = [None if each[0] is None else np.concatenate(each, -1) for each in fields]
    return Statistics(*arrays)
