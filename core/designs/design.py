"""A design: distinct points, and how many runs each has."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Design:
    """The same settings in two blocks or whole plots are two points. Groups count from 0."""

    points: Floats
    counts: Ints
    blocks: Ints | None = None
    whole_plots: Ints | None = None

    @classmethod
    def from_runs(
        cls, points: Floats, counts: Ints, blocks: Ints | None, whole_plots: Ints | None
    ) -> "Design":
        """Merge repeated rows and sort them, so that the order of the rows cannot matter."""
        made = counts > 0
        zeros = np.zeros(len(points))
        groups = [zeros if group is None else group for group in (blocks, whole_plots)]
        rows = (np.column_stack([*groups, points])[made] + 0.0).astype(float, copy=False)
        _, first, index = np.unique(_ranks(rows), return_index=True, return_inverse=True)
        rows, merged = rows[first], np.bincount(index, counts[made]).astype(np.int64)
        block_of, plot_of = (np.unique(rows[:, k], return_inverse=True)[1] for k in (0, 1))
        return cls(
            rows[:, 2:].copy(),
            merged,
            None if blocks is None else block_of,
            None if whole_plots is None else plot_of,
        )

    @property
    def runs(self) -> int:
        return int(self.counts.sum())

    @property
    def is_grouped(self) -> bool:
        return self.blocks is not None or self.whole_plots is not None

    @property
    def block_columns(self) -> int:
        return 0 if self.blocks is None else int(self.blocks.max())

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + 3 * self.counts.nbytes

    def repeated(self, times: int) -> "Design":
        """Each run `times` over, in the same block and whole plot."""
        return replace(self, counts=self.counts * times)

    def in_new_groups(self, copies: int) -> "Design":
        """Copies of the design, each in blocks and whole plots of its own."""

        def renumbered(groups: Ints | None) -> Ints | None:
            if groups is None:
                return None
            return (groups + (groups.max() + 1) * np.arange(copies)[:, None]).ravel()

        return Design(
            np.tile(self.points, (copies, 1)),
            np.tile(self.counts, copies),
            renumbered(self.blocks),
            renumbered(self.whole_plots),
        )


def _ranks(rows: Floats) -> Ints:
    """An integer for each row, in the rows' sorted order. Sorting whole rows is far slower."""
    ranks = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if ranks.max(initial=0) > 2**40:
            ranks = np.unique(ranks, return_inverse=True)[1]
        codes, values = pd.factorize(column, sort=True)
        ranks = ranks * len(values) + codes
    return ranks
