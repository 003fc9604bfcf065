"""Many data sets, reduced to what their fits need."""

from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from .layout import WIDTH


class Sample(NamedTuple):
    """Groups × rows × lanes."""

    # Each point's average, on the scale of the mean. For times, the share of its runs that ended.
    observed: Floats
    # The runs' mean square about their point's average, for a Pearson dispersion.
    variances: Floats | None = None
    # Counts of single runs, and how many had each. For times, each run's log, and 1 if it ended.
    tally: tuple[Floats, Floats] | None = None

    def part(self, groups: slice) -> "Sample":
        return Sample(
            self.observed[groups],
            None if self.variances is None else self.variances[groups],
            None if self.tally is None else (self.tally[0][groups], self.tally[1][groups]),
        )


def averages(runs: Floats, counts: Ints) -> Floats:
    """At each point, from groups × runs × lanes."""
    if runs.shape[1] != counts.sum():  # the kernels check no bounds
        raise ValueError("There must be one response for each run of the problem.")
    return np.add.reduceat(runs, np.cumsum(counts) - counts, axis=1) / counts[:, None]


def of_times(logs: Floats, censored: Floats | Bools, counts: Ints) -> Sample:
    ended = np.where(censored, 0.0, 1.0)
    return Sample(averages(ended, counts), tally=(logs, ended))


def tally(counts: Floats) -> tuple[Floats, Floats]:
    """Each replicate's counts and their frequencies: a histogram, where that is shorter."""
    groups, runs, _ = counts.shape
    if counts.max() + 1 >= runs:
        return counts, np.ones_like(counts)
    bins = int(counts.max()) + 1
    cells = (counts.astype(np.int64) + bins * np.arange(groups)[:, None, None]) * WIDTH
    times = np.bincount((cells + np.arange(WIDTH)).ravel(), minlength=groups * bins * WIDTH)
    seen = np.zeros((groups, bins, WIDTH)) + np.arange(bins)[:, None]
    return seen, times.reshape(seen.shape).astype(float)
