"""A design: distinct points, and how many runs each has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Design:
    """The same settings in two groups are two points. Each grouping counts its groups from 0."""

    points: Floats
    # Whole numbers, except in an approximate design.
    counts: Ints
    blocks: Ints | None = None
    # One for each of the plan's `[[groups]]`.
    groups: tuple[Ints, ...] = ()

    @classmethod
    def from_runs(
        cls,
        points: Floats,
        counts: Ints,
        blocks: Ints | None = None,
        groups: Sequence[Ints] = (),
    ) -> "Design":
        """Merge repeated rows and sort them, so that the order of the rows cannot matter."""
        merged = cls(points, counts, blocks, tuple(groups)).merged()
        return merged.with_rows(merged.points, merged.counts, merged.groupings)

    @classmethod
    def once(cls, points: Floats) -> "Design":
        return cls(points, np.ones(len(points), np.int64))

    def with_rows(self, points: Floats, counts: Ints, groupings: Sequence[np.ndarray]) -> "Design":
        """Other points, with the same kinds of `groupings`. Labels are renumbered in order."""
        labels = [np.unique(grouping, return_inverse=True)[1] for grouping in groupings]
        return self._like(points, counts, labels)

    def _like(self, points: Floats, counts: Ints, groupings: list[np.ndarray]) -> "Design":
        blocks = None if self.blocks is None else groupings.pop(0)
        return Design(points, counts, blocks, tuple(groupings))

    @cached_property
    def runs(self) -> int:
        return round(float(self.counts.sum()))

    @property
    def groupings(self) -> tuple[Ints, ...]:
        """The fixed blocks, if any, and then the random groupings."""
        return self.groups if self.blocks is None else (self.blocks, *self.groups)

    @property
    def is_grouped(self) -> bool:
        return bool(self.groupings)

    @property
    def block_columns(self) -> int:
        return 0 if self.blocks is None else int(self.blocks.max())

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + (2 + len(self.groups)) * self.counts.nbytes

    def merged(self) -> "Design":
        """With a row for each point that has runs, in order."""
        rows = np.column_stack([*self.groupings, self.points])
        order = np.lexsort([self.counts, *rows.T[::-1]])
        order = order[self.counts[order] > 0]
        is_first = np.ones(len(order), bool)
        is_first[1:] = np.diff(rows[order], axis=0).any(axis=1)
        counts = np.bincount(np.cumsum(is_first) - 1, self.counts[order]).astype(np.int64)
        first = order[is_first]
        return self._like(self.points[first] + 0.0, counts, [g[first] for g in self.groupings])

    def joined(self, other: "Design") -> "Design":
        """The runs of both. Groups with the same label are the same group."""
        both = self._like(
            np.vstack([self.points, other.points]),
            np.append(self.counts, other.counts),
            list(map(np.concatenate, zip(self.groupings, other.groupings, strict=True))),
        )
        return Design.from_runs(both.points, both.counts, both.blocks, both.groups)

    def repeated(self, times: int) -> "Design":
        """Each run `times` over, in the same groups."""
        return replace(self, counts=self.counts * times)

    def copied(self, places: Ints, is_renewed: Sequence[bool]) -> "Design":
        """These places in endless copies of the rows. A renewed grouping has new groups in each."""
        copy, rows = np.divmod(places, len(self.counts))
        groupings = [
            labels[rows] + copy * int(np.ptp(labels) + 1) if is_new else labels[rows]
            for labels, is_new in zip(self.groupings, is_renewed, strict=True)
        ]
        return self._like(self.points[rows], self.counts[rows], groupings)


def count_groups(labels: Ints) -> int:
    return int(labels.max()) + 1


def is_constant_within(values: np.ndarray, labels: Ints) -> bool:
    """Whether each group has one value. If the values are groups, the labels are nested in them."""
    seen = np.empty(count_groups(labels), values.dtype)
    seen[labels] = values
    return bool((seen[labels] == values).all())


def distinct(points: Floats) -> Floats:
    """As `np.unique` gives them, but far sooner."""
    return Design.once(points).merged().points


def tally(points: Floats, counts: np.ndarray, cells: Floats) -> Floats:
    """The runs at each of the cells."""
    places = {cell: at for at, cell in enumerate(map(tuple, cells.round(9).tolist()))}
    found = [places.get(tuple(point), len(cells)) for point in points.round(9).tolist()]
    return np.bincount(np.array(found, np.int64), counts, len(cells) + 1)[:-1].astype(float)
