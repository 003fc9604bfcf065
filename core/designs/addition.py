"""The information in a design as runs are added to it, whatever groups they fall into."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from ..runtime.cache import bounded
from .design import Design
from .space import Space


@dataclass(frozen=True, eq=False)
class Addition:
    """The new runs will be made `copies` times over, each time in new groups where `is_renewed`."""

    space: Space
    before: Design
    runs: int
    copies: int
    # For each of the design's groupings: the new runs' groups, and its variance over a run's.
    labels: Sequence[Ints]
    ratios: Sequence[float]
    is_renewed: Sequence[bool]

    def information(self, rows: Floats) -> tuple[Floats, Floats]:
        """The groups' totals, and X′V⁻¹X, both with the runs before."""
        width = rows.shape[1]
        totals = self._prior[width:, :width] + self.marks.T @ rows
        plain = self._prior[:width, :width] + rows.T @ rows + self.space.ridge
        return totals, plain - totals.T @ self._group_inverse @ totals

    @cached_property
    def shrinks(self) -> Floats:
        """Runs by groups: V⁻¹X is X, less these times the groups' totals."""
        shrinks = self.marks @ self._group_inverse
        return np.where(np.abs(shrinks) < 1e-14, 0.0, shrinks)

    @cached_property
    def _groups(self) -> list[Ints]:
        """For each grouping, the groups that have new runs."""
        return list(map(np.unique, self.labels))

    @cached_property
    def marks(self) -> Floats:
        """Z for the new runs."""
        return _marks(self.runs, self.labels, self._groups)

    @cached_property
    def _group_inverse(self) -> Floats:
        width = len(self.space.columns)
        products = self._prior[width:, width:] + self.marks.T @ self.marks
        return np.asarray(np.linalg.inv(products), float)

    @cached_property
    def _prior(self) -> Floats:
        """Henderson's equations for the runs before, in the columns and the new runs' groups.

        The other groups are eliminated. Each copy of the new runs gets its share of the result.
        """
        before = self.before
        if not self.labels:
            return _gram(self.space, before) / self.copies
        marks = _marks(len(before.counts), before.groupings, self._groups)
        columns = np.hstack([self.space.matrix(before.points), marks])
        weighted = columns * before.counts[:, None]
        products = weighted.T @ columns
        others, precisions = [], []
        for labels, groups, ratio in zip(before.groupings, self._groups, self.ratios, strict=True):
            if len(rest := np.setdiff1d(labels, groups)):
                others.append(
                    scipy.sparse.eye_array(labels.max() + 1, format="csr")[labels][:, rest]
                )
                precisions += [1 / ratio] * len(rest)
        if others:
            z = scipy.sparse.hstack(others, format="csc")
            own = z.T @ (z * before.counts[:, None]) + scipy.sparse.diags_array(precisions)
            loads = z.T @ weighted
            products -= loads.T @ scipy.sparse.linalg.splu(own.tocsc()).solve(loads)
        diagonal = [np.zeros(len(self.space.columns))]
        for groups, ratio, is_renewed in zip(
            self._groups, self.ratios, self.is_renewed, strict=True
        ):
            diagonal.append(np.full(len(groups), (self.copies if is_renewed else 1) / ratio))
        return np.asarray(products + np.diag(np.concatenate(diagonal))) / self.copies


def _marks(runs: int, groupings: Sequence[Ints], groups: list[Ints]) -> Floats:
    marks = (labels[:, None] == each for labels, each in zip(groupings, groups, strict=True))
    return np.hstack([np.empty((runs, 0)), *marks])


@bounded(lambda gram: gram.nbytes, megabytes=32)
def _gram(space: Space, design: Design) -> Floats:
    """Many sizes grow from the same design."""
    matrix = space.matrix(design.points) * np.sqrt(design.counts)[:, None]
    return matrix.T @ matrix
