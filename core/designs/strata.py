"""The groups that a design is built in, and which of them each new run falls into."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Ints
from .design import Design


@dataclass(frozen=True)
class Stratum:
    """One grouping. It has groups of a `size`, or else a `count` of groups that share the runs."""

    name: str
    size: int = 0
    count: int = 0
    # The factors that cannot change within a group, by position and by name.
    holds: tuple[int, ...] = ()
    held_names: tuple[str, ...] = ()
    # The groups' variance over a run's.
    ratio: float = 1.0
    crossed: bool = False


@dataclass(frozen=True)
class Strata:
    """In the order of `Design.groups`. Those that are not crossed lie one inside another."""

    each: tuple[Stratum, ...] = ()

    @cached_property
    def nest(self) -> list[int]:
        """From the innermost out. If all are marked as crossed, the others cross the first."""
        nest = [k for k, stratum in enumerate(self.each) if not stratum.crossed]
        nest.sort(key=lambda k: (not self.each[k].size, self.each[k].size, -self.each[k].count))
        return nest or list(range(len(self.each)))[:1]

    @cached_property
    def crossed(self) -> list[int]:
        return [k for k in range(len(self.each)) if k not in self.nest]

    @cached_property
    def outside_in(self) -> list[int]:
        return [*reversed(self.nest), *self.crossed]

    def held_within(self, k: int) -> set[int]:
        """The factors that this grouping holds, or any around it."""
        around = self.nest[self.nest.index(k) :] if k in self.nest else [k]
        return {factor for j in around for factor in self.each[j].holds}

    @cached_property
    def holders(self) -> dict[int, int]:
        """For each held factor, the outermost grouping that holds it."""
        return {factor: k for k in (*self.nest, *self.crossed) for factor in self.each[k].holds}

    @cached_property
    def step(self) -> int:
        """The fewest runs that make whole groups of every size."""
        return math.lcm(*(stratum.size or 1 for stratum in self.each))

    @cached_property
    def unit(self) -> int:
        """The fewest that also give the same number to each counted group of the nest."""
        size = max([1, *(self.each[k].size for k in self.nest)])
        return math.lcm(self.step, size * max([1, *(self.each[k].count for k in self.nest)]))

    @cached_property
    def period(self) -> int:
        """The fewest that also cross the groups evenly."""
        return self.unit * math.prod(self.each[k].count or 1 for k in self.crossed)

    def unfinished(self, design: Design) -> tuple[int, int]:
        """The runs that fill the last groups of a size, and those that level counted groups."""
        filling, inner = 0, 1
        for k, (_, have) in zip(self.nest, self._contents(design), strict=True):
            stratum = self.each[k]
            if stratum.count:
                levelling = int(have.max() * len(have) - have.sum()) * inner
                return filling, math.ceil(levelling / self.step) * self.step
            filling += _room(have, stratum.size // inner) * inner
            inner = stratum.size
        return filling, 0

    def labels(self, design: Design, runs: int, copies: int) -> list[Ints]:
        """The groups of so many runs that are added to the design, `copies` times over."""
        labels, inner, children = {}, 1, np.arange(runs)
        for k, (parents, have) in zip(self.nest, self._contents(design), strict=True):
            size, new = self.each[k].size, max(int(children.max()) + 1 - len(parents), 0)
            if size:
                dealt = len(have) + (np.arange(new) - _room(have, size // inner)) // (size // inner)
            else:
                dealt = _to_the_emptiest(have, new)
            labels[k] = children = np.append(parents, dealt)[children]
            inner = size
        for k in self.crossed:
            labels[k] = self._across(design, k, list(labels.values()), copies)
        return [labels[k] for k in range(len(self.each))]

    def _contents(self, design: Design) -> list[tuple[Ints, Ints]]:
        """Outwards through the nest: each inner group's group, and how many each group has."""
        contents, inner = [], None
        for k in self.nest:
            labels, count = design.groups[k], self.each[k].count
            parents = np.zeros(0 if inner is None else inner.max(initial=-1) + 1, np.int64)
            if inner is None:
                have = np.bincount(labels, design.counts, count).astype(np.int64)
            else:
                parents[inner] = labels
                have = np.bincount(parents, minlength=max(count, labels.max(initial=-1) + 1))
            contents.append((parents, have))
            inner = labels
        return contents

    def _across(self, design: Design, k: int, others: list[Ints], copies: int) -> Ints:
        """Deal the groups in turn along the other groupings, as the rows of a Latin square."""
        size, runs = self.each[k].size, len(others[0])
        have = np.bincount(design.groups[k], design.counts, self.each[k].count).astype(np.int64)
        first = len(have) if size else 0
        if size:
            have = np.zeros(math.ceil(runs / size), np.int64)
        count, turn, sizes = len(have), np.arange(runs), np.unique_counts(others[-1]).counts
        if not np.ptp(sizes) and not np.ptp(have):
            # Shift by one whenever the deal would begin to repeat itself.
            turn += (turn + turn // math.lcm(count, sizes[0])) % count - turn % count
        labels = np.empty(runs, np.int64)
        labels[np.lexsort(others)] = first + _to_the_emptiest(have // copies, runs + count)[turn]
        return labels


def _room(have: Ints, capacity: int) -> int:
    """Only the last group can still be filled. Those before it are over."""
    return max(capacity - int(have[-1]), 0) if len(have) else 0


def _to_the_emptiest(have: Ints, items: int) -> Ints:
    depth = min(int(np.ptp(have)) + math.ceil(items / len(have)), items)
    return np.nonzero(have.min() + np.arange(depth)[:, None] >= have)[1][:items]
