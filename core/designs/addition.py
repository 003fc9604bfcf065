"""The information in a design as runs are added to it, whatever groups they fall into."""

from collections.abc import Sequence

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from ..runtime.cache import bounded
from .design import Design
from .space import Space
from .strata import Stratum


class Addition:
    """`slots` has the new runs' groups, in the `strata`. They will be made `copies` times over."""

    def __init__(
        self, space: Space, before: Design, slots: Design, copies: int, strata: Sequence[Stratum]
    ) -> None:
        numbers, width = _numbered(slots), len(space.columns)
        own = np.unique(numbers)
        # Of the whole design, for each copy.
        self.runs = slots.runs + before.runs / copies
        # Runs by groupings, as places among the groups that have new runs. And Z, which marks them.
        self.groups, self.marks = np.searchsorted(own, numbers), _marks(numbers, own)
        precisions = np.array([1 / stratum.ratio for stratum in strata])
        prior = _absorbed(space, before, own, precisions) if strata else _gram(space, before)
        # The copies share what is known, and any groups but those of a size, which are new in each.
        sharers = [1 if stratum.size else copies for stratum in strata]
        shares = (precisions / sharers)[own % len(strata)]
        self._plain = prior[:width, :width] / copies + space.ridge
        self._totals = prior[width:, :width] / copies
        products = prior[width:, width:] / copies + np.diag(shares) + self.marks.T @ self.marks
        self._group_inverse = np.linalg.inv(products)
        # Runs by groups: V⁻¹X is X, less these times the groups' totals.
        self.shrinks = self.marks @ self._group_inverse
        self.shrinks[np.abs(self.shrinks) < 1e-14] = 0.0

    def information(self, rows: Floats) -> tuple[Floats, Floats]:
        """The groups' totals, and X′V⁻¹X, both with the runs before."""
        totals = self._totals + self.marks.T @ rows
        return totals, self._plain + rows.T @ rows - totals.T @ self._group_inverse @ totals


def _numbered(design: Design) -> Ints:
    """Points by groupings. Group g of the kth of K groupings is number gK + k."""
    count = len(design.groupings)
    labels = np.array(design.groupings, np.int64).reshape(count, len(design.counts))
    return labels.T * count + np.arange(count)


def _marks(numbers: Ints, groups: Ints) -> Floats:
    return np.asarray((numbers[:, :, None] == groups).any(axis=1), float)


def _absorbed(space: Space, design: Design, groups: Ints, precisions: Floats) -> Floats:
    """Henderson's equations in the model's columns and these groups. Others are eliminated."""
    numbers = _numbered(design)
    columns = np.hstack([space.matrix(design.points), _marks(numbers, groups)])
    weighted, is_other = columns * design.counts[:, None], ~np.isin(numbers, groups)
    if not is_other.any():
        return weighted.T @ columns
    others, places = np.unique(numbers[is_other], return_inverse=True)
    entries = np.ones(len(places)), (np.nonzero(is_other)[0], places)
    z = scipy.sparse.csc_array(entries, shape=(len(numbers), len(others)))
    prior = scipy.sparse.diags_array(precisions[others % len(precisions)])
    solver = scipy.sparse.linalg.splu((z.T @ (z * design.counts[:, None]) + prior).tocsc())
    loads = z.T @ weighted
    return np.asarray(weighted.T @ columns - loads.T @ solver.solve(loads))


@bounded(lambda gram: gram.nbytes, megabytes=32)
def _gram(space: Space, design: Design) -> Floats:
    """Many sizes grow from the same design."""
    matrix = space.matrix(design.points) * np.sqrt(design.counts)[:, None]
    return matrix.T @ matrix
