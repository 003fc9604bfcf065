"""Many data sets, reduced to what their fits need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.jit import compiled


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


def stacked(samples: Sequence[Sample]) -> Sample:
    """One after another."""

    def stack(arrays: Sequence[Floats]) -> Floats:
        """Short tallies are filled out with entries that no run had."""
        rows, first = max(each.shape[1] for each in arrays), 0
        whole = np.zeros((sum(map(len, arrays)), rows, arrays[0].shape[2]))
        for each in arrays:
            whole[first : first + len(each), : each.shape[1]] = each
            first += len(each)
        return whole

    if len(samples) == 1:
        return samples[0]
    observed, variances, tallies = zip(*samples, strict=True)
    return Sample(
        stack(observed),
        None if variances[0] is None else stack(variances),
        tallies[0] and tuple(map(stack, zip(*tallies, strict=True))),
    )


def averages(runs: Floats, counts: Ints) -> Floats:
    """At each point, from groups × runs × lanes."""
    if runs.shape[1] != counts.sum():  # the kernels check no bounds
        raise ValueError("There must be one response for each run of the problem.")
    return np.add.reduceat(runs, np.cumsum(counts) - counts, axis=1) / counts[:, None]


def of_times(logs: Floats, censored: Floats | Bools, counts: Ints) -> Sample:
    ended = np.where(censored, 0.0, 1.0)
    return Sample(averages(ended, counts), tally=(logs, ended))


@compiled
def _count(counts: Floats, times: Floats) -> None:
    for group, run, lane in np.ndindex(counts.shape):
        times[group, int(counts[group, run, lane]), lane] += 1


def tally(counts: Floats) -> tuple[Floats, Floats]:
    """Each replicate's counts and their frequencies: a histogram, where that is shorter."""
    (groups, runs, lanes), most = counts.shape, counts.max()
    if not most + 1 < runs or counts.min() < 0:
        return counts, np.ones_like(counts)
    seen, times = np.zeros((2, groups, int(most) + 1, lanes))
    _count(counts, times)
    return seen + np.arange(int(most) + 1)[:, None], times
