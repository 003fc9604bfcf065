"""How a table with groups grows: by copies of its outermost groups, one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Ints
from ..runtime.limits import MAX_COLUMNS, MAX_POINTS, MAX_RUNS
from ..runtime.progress import checkpoint
from ..statistics.model import Model
from .design import Design, count_groups, is_constant_within
from .gls import MAX_COARSER_GROUPS, group_means

_MOST_ORDERING_WORK = 2e9  # past it, groups are copied in the table's order


@dataclass(frozen=True, eq=False)
class Growth:
    model: Model
    table: Design
    # The random groupings that can gain no groups.
    counted: frozenset[int] = frozenset()

    @cached_property
    def unit(self) -> int:
        """The grouping that grows. Of crossed ones, the first that holds a factor or is random."""
        groupings, fixed = self.table.groupings, int(self.table.blocks is not None)
        free = [k for k in range(len(groupings)) if k - fixed not in self.counted]
        outermost = [
            k for k in free if not any(_is_inside(groupings[k], groupings[j]) for j in free)
        ]
        return min(outermost, key=lambda k: (not self._holds_a_factor(groupings[k]), k < fixed))

    @cached_property
    def renewed(self) -> tuple[bool, ...]:
        """Whether each grouping gets new groups in a copy.

        One that is crossed with the unit keeps its own, as operators stay when days are added,
        unless it holds a factor whose test would then never gain power.
        """
        unit, fixed = self.table.groupings[self.unit], int(self.table.blocks is not None)
        return tuple(
            k not in self.counted
            and (is_constant_within(unit, labels) or self._holds_a_factor(labels))
            for k, labels in enumerate(self.table.groupings, -fixed)
        )

    @cached_property
    def sizes(self) -> Sequence[int]:
        """The runs with no group added, with one, and so on."""
        table, copies = self.table, self._most_copies
        runs = np.bincount(table.groupings[self.unit], table.counts).astype(np.int64)
        if runs.min() == runs.max():
            return range(table.runs, copies * table.runs + 1, int(runs[0]))
        return tuple(np.cumsum([table.runs, *np.tile(runs[self._order], copies - 1)]).tolist())

    def design(self, added: int) -> Design:
        unit = self.table.groupings[self.unit]
        copies, extra = divmod(count_groups(unit) + added, count_groups(unit))
        last = np.flatnonzero(np.isin(unit, self._order[:extra] if extra else []))
        whole = copies * len(unit)
        grown = self.table.copied(np.append(np.arange(whole), whole + last), self.renewed)
        return grown.with_rows(grown.points, grown.counts, grown.groupings)

    def _holds_a_factor(self, labels: Ints) -> bool:
        varied = (values for values in self.table.points.T if np.ptp(values))
        return any(is_constant_within(values, labels) for values in varied)

    @property
    def _most_copies(self) -> int:
        table = self.table
        limits = [MAX_RUNS // table.runs, MAX_POINTS // len(table.counts)]
        if table.blocks is not None and self.renewed[0]:
            limits.append((MAX_COLUMNS - self.model.columns + 1) // count_groups(table.blocks))
        if coarser := sorted(map(count_groups, table.groups))[:-1]:
            limits.append(MAX_COARSER_GROUPS // sum(coarser))
        return max(min(limits), 1)

    @cached_property
    def _order(self) -> Ints:
        """The order in which groups are copied: each time, the one that adds most for its runs."""
        table, unit = self.table, self.table.groupings[self.unit]
        groups, width = count_groups(unit), self.model.columns
        if groups * width**2 * (len(unit) + 3 * width) > _MOST_ORDERING_WORK or groups > 2000:
            return np.arange(groups)
        matrix = self.model.matrix(table.points)
        runs, means = group_means(unit, table.counts, matrix)
        # Shrinking rows towards their group's mean stands for a variance ratio of 1.
        matrix -= ((1 - (1 + runs) ** -0.5)[:, None] * means)[unit]
        matrix *= np.sqrt(table.counts)[:, None]
        information = matrix.T @ matrix + 1e-6 * np.eye(width)
        order: list[int] = []
        for _ in range(groups):
            checkpoint()
            leverages = np.einsum("ij,ij->i", matrix @ np.linalg.inv(information), matrix)
            gains = np.bincount(unit, leverages) / runs
            gains[order] = -1
            order.append(int(np.argmax(gains >= gains.max() * (1 - 1e-6))))
            rows = matrix[unit == order[-1]]
            information += rows.T @ rows
        return np.array(order)


def _is_inside(labels: Ints, other: Ints) -> bool:
    return count_groups(other) < count_groups(labels) and is_constant_within(other, labels)
