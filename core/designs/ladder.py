"""Optimal designs of any size, from searches that are all small.

A large design is put together from rungs of 1, 2, 4, … times a base size, which all sizes share.
One last search, of one to two times the base, evens out whatever they leave unbalanced.
"""

from collections.abc import Sequence

import numpy as np

from ..runtime.cache import bounded
from .design import Design, count_groups
from .nested import NestedSearch


@bounded(lambda design: design.nbytes)
def of_any_size(search: NestedSearch, runs: int, base: int) -> Design:
    """Both sizes are whole numbers of outermost groups."""
    multiple = max(runs // base - 1, 0)
    rungs = [
        of_any_size(search, base << k, base)
        for k in range(multiple.bit_length())
        if multiple >> k & 1
    ]
    points = search.best(runs - multiple * base, sum(map(search.information, rungs), 0.0))
    groups = tuple(np.arange(len(points)) // stratum.size for stratum in search.strata)
    return joined([*rungs, Design(points, np.ones(len(points), np.int64), groups=groups)])


def joined(parts: Sequence[Design]) -> Design:
    """One design, in which each part's groups follow those of the part before."""
    groups = []
    for labels in zip(*(part.groups for part in parts), strict=True):
        starts = np.cumsum([0, *map(count_groups, labels[:-1])])
        groups.append(np.concatenate(list(map(np.add, labels, starts))))
    points = np.vstack([part.points for part in parts])
    return Design.from_runs(points, np.concatenate([part.counts for part in parts]), groups=groups)
