"""Searches for regular two-level fractions of least aberration.

With 2**base runs, a column is an integer whose bits name the base factors that it multiplies. The
MacWilliams identities give the word-length pattern from the number of −1s in each run, and one
Walsh transform gives the patterns of all designs with one column more, or one fewer.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.linalg import hadamard

from snrx.core.arrays import Floats, Ints
from snrx.core.progress import checkpoint

Columns = tuple[int, ...]
Ranked = tuple[tuple[int, ...], Columns]  # a pattern to minimise, and the design that has it

BEAM_RUNS = 8192  # the beam's designs hold about this many runs in all
WIDEST_BEAM, NARROWEST_BEAM = 24, 2
LONGEST_WORD = 10
# The added columns of designs that hold far more factors at their resolution than a search finds.
EXCEPTIONAL: dict[int, Columns] = {}


@lru_cache(maxsize=512)
def least_aberration(factors: int, base: int) -> Columns:
    """The best design found, with the base factors first."""
    if factors <= base + 1:
        return (*_units(base), 2**base - 1)[:factors]
    width = min(max(BEAM_RUNS >> base, NARROWEST_BEAM), WIDEST_BEAM)
    found: list[Ranked] = []
    for start in _starts(factors, base):
        beam = [start]
        # Stepping past the size and back lets the last columns replace earlier ones.
        for size in (factors + 1 if len(start) <= factors else factors, factors):
            while len(beam[0]) != min(size, 2**base - 1):
                ranked = _step(beam, base, 1 if len(beam[0]) < size else -1, width)
                beam = [columns for _, columns in ranked]
                if len(beam[0]) == factors:
                    found.append(ranked[0])
    return _standard_form(min(found)[1], base)


def word_lengths(columns: Columns, base: int) -> tuple[int, ...]:
    """The number of defining words of each length, from length 1."""
    runs_by_weight = np.bincount(_weights(columns, base), minlength=len(columns) + 1)
    return tuple(int(count) >> base for count in (_krawtchouk(len(columns)) @ runs_by_weight)[1:])


def _starts(factors: int, base: int) -> Iterator[Columns]:
    yield (*_units(base), 2**base - 1)
    yield _units(base)
    # Resolution IV designs to which nothing can be added: doublings of 4 factors in 8 runs, and
    # of 5 in 16. The best large designs are projections of them (Chen and Cheng, 2006).
    for bits in (3, 4):
        doubled = tuple(
            column | high << bits
            for column in (*_units(bits), 2**bits - 1)
            for high in range(2 ** max(base - bits, 0))
        )
        if base >= bits and len(doubled) <= 2 * factors:
            yield doubled
    for bits, added in EXCEPTIONAL.items():
        columns = (*_units(bits), *added)
        if base == bits:
            yield columns
        if base == bits + 1:  # folding over raises an odd resolution by one
            yield tuple(column | 1 << bits for column in (0, *columns))


def _step(beam: list[Columns], base: int, change: int, width: int) -> list[Ranked]:
    """The best designs that have one column more (+1) or fewer (−1), one for each pattern."""
    checkpoint()
    size = len(beam[0]) + change
    # Row 0 counts runs with no −1, which exceed one only when runs repeat.
    table = np.pad(_krawtchouk(size)[: LONGEST_WORD + 1].astype(float), ((0, 0), (0, 1)))
    table[0, 1:] = 0
    weights = np.array([_weights(columns, base) for columns in beam])
    same, changed = table[:, weights], table[:, weights + change]
    totals = (same + changed).sum(axis=2, keepdims=True) + _walsh(same - changed, base)
    eligible = np.full(weights.shape, change > 0)
    eligible[:, 0] = False
    np.put_along_axis(eligible, np.array(beam), change < 0, axis=1)
    patterns = totals[:, eligible]
    parents, toggled = np.nonzero(eligible)
    order = np.lexsort(patterns[::-1])
    distinct = np.append(True, np.diff(patterns[:, order], axis=1).any(axis=0))
    return [
        (
            tuple(map(int, patterns[:, child])),
            tuple(sorted(set(beam[parents[child]]) ^ {int(toggled[child])})),
        )
        for child in order[distinct][:width]
        if patterns[0, child] == patterns[0, order[0]]
    ]


def _units(base: int) -> Columns:
    return tuple(1 << bit for bit in range(base))


def _weights(columns: Columns, base: int) -> Ints:
    """Each run's number of −1s."""
    products = np.array(columns, dtype=np.uint16)[:, None] & np.arange(2**base, dtype=np.uint16)
    return (np.bitwise_count(products) & 1).sum(axis=0, dtype=np.int64)


def _walsh(values: Floats, base: int) -> Floats:
    """The Walsh–Hadamard transform of the last axis. It is exact on whole numbers."""
    left, right = _hadamard(base // 2), _hadamard(base - base // 2)
    blocks = (values.reshape(-1, len(right)) @ right).reshape(-1, len(left), len(right))
    return (left @ blocks).reshape(values.shape)


@lru_cache(maxsize=8)
def _hadamard(bits: int) -> Floats:
    return hadamard(2**bits, dtype=float)


@lru_cache(maxsize=64)
def _krawtchouk(size: int) -> Ints:
    """Entry (j, w) is the coefficient of zʲ in (1 − z)ʷ(1 + z)^(size − w)."""
    binomials = [np.array([math.comb(n, j) for j in range(n + 1)]) for n in range(size + 1)]
    signs = (-1) ** np.arange(size + 1)
    return np.array(
        [np.convolve(binomials[w] * signs[: w + 1], binomials[size - w]) for w in range(size + 1)]
    ).T


def _standard_form(columns: Columns, base: int) -> Columns:
    """The same design, written in terms of its own first independent columns."""
    names = {0: 0}
    for column in columns:
        if column not in names:
            bit = len(names)
            names |= {product ^ column: name | bit for product, name in names.items()}
    return (*_units(base), *sorted({names[column] for column in columns} - set(_units(base))))
