"""Searches for regular two-level fractions of least aberration.

With 2**base runs, a column is an integer whose bits name the base factors that it multiplies. The
MacWilliams identities give the word-length pattern from the number of −1s in each run, and one
Walsh transform gives the patterns of all designs with one column more, or one fewer.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from ..runtime.progress import checkpoint

Columns = tuple[int, ...]
Ranked = tuple[tuple[int, ...], Columns]  # a pattern to minimise, and the design that has it

BEAM_WIDTHS = {7: 32, 8: 48, 10: 12, 11: 6, 12: 3, 13: 2, 14: 2}  # by base factors; otherwise 24
LONGEST_WORD = 10
# Designs with more factors at their resolution than a search finds. Each is a quasi-cyclic code:
# a polynomial over GF(2), and the columns from which multiplying by x modulo it gives the rest.
EXCEPTIONAL = (
    (0x7FF, (1, 27, 93)),  # 33 factors in 1,024 runs at resolution V
    (0xC75, (1,)),  # Golay's: 23 in 2,048 at VII
    (0x4001, (1, 471)),  # 28 in 16,384 at VIII
    (0x7FFF, (1, 1491)),  # 30 in 16,384 at VII
)


@lru_cache(maxsize=512)
def least_aberration(factors: int, base: int) -> Columns:
    """The best design found, with the base factors first."""
    if factors <= base + 1:
        return (*_units(base), 2**base - 1)[:factors]
    width = BEAM_WIDTHS.get(base, 24)
    finalists: list[Ranked] = []
    for start in _starts(factors, base):
        beam = [start]
        # Stepping past the size and back lets the last columns replace earlier ones.
        for size in (factors + 1, factors, factors + 2, factors - 1, factors):
            while len(beam[0]) != min(size, 2**base - 1):
                ranked = _step(beam, base, 1 if len(beam[0]) < size else -1, width)
                beam = [columns for _, columns in ranked]
                if len(beam[0]) == factors:
                    finalists.append(ranked[0])
    return _standard_form(min(finalists)[1], base)


def word_lengths(columns: Columns, base: int) -> tuple[int, ...]:
    """The number of defining words of each length, from length 1."""
    runs_by_weight = np.bincount(_weights(columns, base), minlength=len(columns) + 1)
    return tuple(int(count) >> base for count in (_krawtchouk(len(columns)) @ runs_by_weight)[1:])


def _starts(factors: int, base: int) -> Iterator[Columns]:
    yield _units(base)
    if base <= 9:  # larger searches are slow, and gain little from a second start
        yield (*_units(base), 2**base - 1)
    # Doubling 4 factors in 8 runs, or 5 in 16, gives resolution IV designs with no room for more.
    for bits in (3, 4):
        if bits <= base and (bits + 1) << (base - bits) <= 2 * factors:
            seed = (*_units(bits), 2**bits - 1)
            yield tuple(low | high << bits for low in seed for high in range(2 ** (base - bits)))
    if base == 10 and factors >= 22:  # 23 factors in 512 runs at resolution V are exceptional too
        yield _folded(least_aberration(23, 9), 9)
    for polynomial, firsts in EXCEPTIONAL:
        bits = polynomial.bit_length() - 1
        columns = tuple(column for first in firsts for column in _orbit(first, polynomial))
        if abs(len(columns) - factors) > 8:
            continue
        if base == bits:
            yield columns
        elif bits < base <= bits + 2:
            yield (*_folded(columns, bits), *_units(base)[bits + 1 :])
        elif base == bits - 1:  # without the first factor, and in half the runs
            yield tuple(column >> 1 for column in columns[1:])


def _folded(columns: Columns, base: int) -> Columns:
    """The fold-over: twice the runs, one factor more, and an odd resolution raised by one."""
    return tuple(column | 1 << base for column in (0, *columns))


def _orbit(first: int, polynomial: int) -> Iterator[int]:
    column = first
    while True:
        yield column
        column = min(column << 1, column << 1 ^ polynomial)
        if column == first:
            return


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
    return scipy.linalg.hadamard(2**bits, dtype=float)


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
