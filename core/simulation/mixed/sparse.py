"""The matrix I + S Z′WZ S of the group effects: Z marks each point's groups, and S has their SDs.

It is stored as its diagonal and then, column by column, the entries below that factorising can
fill. Factorised as L D L′, the same places hold 1/D and L.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Ints
from ...runtime.errors import SnrxError
from ..algebra import Basis, Indices
from ..basis import basis_of
from ..compiling import inner
from ..lanes import Rows

_MOST_UPDATES = 3_000_000


class Sparsity(NamedTuple):
    # Z, and the same with a column for each stored entry, so that gathering W gives Z′WZ.
    members: Basis
    cells: Basis
    # Each effect's grouping.
    owners: Indices
    # Where each column's entries start, and each stored entry's row.
    starts: Indices
    below: Indices
    # Where each pair of one column's entries is stored, and where each column's pairs start.
    targets: Indices
    target_starts: Indices


def effects_of(labels: Sequence[Ints]) -> Ints:
    """Points by groupings: the effect that each point gets.

    The grouping with the most groups is numbered first, so nested groupings fill nothing in.
    """
    codes = [np.unique(column, return_inverse=True)[1] for column in labels]
    effects, size = np.empty((len(codes[0]), len(codes)), dtype=np.int64), 0
    for grouping in sorted(range(len(codes)), key=lambda grouping: -codes[grouping].max()):
        effects[:, grouping] = codes[grouping] + size
        size += int(codes[grouping].max()) + 1
    return effects


def _marking(places: Ints, size: int) -> Basis:
    points = np.arange(len(places)).repeat(places.shape[1])
    return basis_of(points, places.ravel(), np.ones(places.size), (len(places), size))


def pattern_of(effects: Ints) -> Sparsity:
    size, groupings = int(effects.max()) + 1, effects.shape[1]
    columns = _filled(effects, size)
    lengths = np.array([len(column) for column in columns])
    below = np.concatenate([np.arange(size), *columns])
    keys = np.repeat(np.arange(size), lengths) * size + below[size:]

    def place(one: Ints, other: Ints) -> Ints:
        key = np.minimum(one, other) * size + np.maximum(one, other)
        return np.where(one == other, one, size + np.searchsorted(keys, key))

    targets = [np.zeros(0, dtype=np.int64)]
    for column in columns:
        if len(column) > 1:
            later, earlier = np.tril_indices(len(column), -1)
            targets.append(place(column[later], column[earlier]))
    first, second = np.tril_indices(groupings)
    cells = _marking(place(effects[:, first], effects[:, second]), len(below))
    parts = (
        np.unique(effects, return_index=True)[1] % groupings,
        size + np.cumsum([0, *lengths]),
        below,
        np.concatenate(targets),
        np.cumsum([0, *(lengths * (lengths - 1) // 2)]),
    )
    return Sparsity(_marking(effects, size), cells, *(part.astype(np.uint32) for part in parts))


def _filled(effects: Ints, size: int) -> list[Ints]:
    """Each column's rows below the diagonal, once the earlier columns are eliminated."""
    rows: list[set[int]] = [set() for _ in range(size)]
    for first, *rest in np.unique(np.sort(effects), axis=0).tolist():
        rows[first].update(rest)
    columns, updates = [], 0
    for column in rows:
        ordered = sorted(column)
        if ordered:
            rows[ordered[0]].update(ordered[1:])
        updates += len(ordered) ** 2 // 2
        if updates > _MOST_UPDATES:
            raise SnrxError(
                f"These {size:,} crossed groups are too many to fit a mixed model to. "
                "Use fewer groups, or a formula.",
                "groups",
            )
        columns.append(np.array(ordered, dtype=np.int64))
    return columns


@inner
def scale(pattern: Sparsity, sds: Rows, entries: Rows, out: Rows) -> None:
    """Set `out` to S `entries` S."""
    for j in range(len(pattern.owners)):
        out[j] = entries[j] * sds[j] * sds[j]
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            out[a] = entries[a] * sds[j] * sds[pattern.below[a]]


@inner
def factorise(pattern: Sparsity, sds: Rows, sums: Rows, factors: Rows) -> None:
    """`sums` is Z′WZ."""
    scale(pattern, sds, sums, factors)
    pair = 0
    for j in range(len(pattern.owners)):
        factors[j] = inverse = 1 / (1 + factors[j])
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            entry = factors[a]
            for b in range(pattern.starts[j], a):
                factors[pattern.targets[pair]] -= entry * factors[b]
                pair += 1
            factors[a] = entry * inverse
            factors[pattern.below[a]] -= entry * factors[a]


@inner
def solve(pattern: Sparsity, factors: Rows, x: Rows) -> None:
    size = len(pattern.owners)
    for j in range(size):
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            x[pattern.below[a]] -= factors[a] * x[j]
    for j in range(size - 1, -1, -1):
        total = x[j] * factors[j]
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            total -= factors[a] * x[pattern.below[a]]
        x[j] = total


@inner
def invert(pattern: Sparsity, factors: Rows, inverse: Rows) -> None:
    """The inverse's entries at the stored places, by Takahashi's recurrence."""
    for j in range(len(pattern.owners) - 1, -1, -1):
        pair = int(pattern.target_starts[j])
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            total = -inverse[pattern.below[a]] * factors[a]
            for b in range(pattern.starts[j], a):
                shared = inverse[pattern.targets[pair]]
                total -= shared * factors[b]
                inverse[b] -= shared * factors[a]
                pair += 1
            inverse[a] = total
        total = factors[j]
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            total -= factors[a] * inverse[a]
        inverse[j] = total
