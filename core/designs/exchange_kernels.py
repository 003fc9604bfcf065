"""Compiled steps of the exchange search over listed candidates.

The state is each candidate's count of runs, and `cross[i, j]` = f(i)′M⁻¹f(j). Moving t runs from
i to j multiplies det M by 1 + t(dⱼ − dᵢ) − t²(dᵢdⱼ − dᵢⱼ²), so no cost depends on the run count.
Loops are written out because they compile several times faster than array expressions.
"""

import math

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.jit import compiled

BARRED = -1e30
WORST_GAIN = -0.95  # a move that loses more comes too near a singular design


@compiled
def refresh(matrix: Floats, counts: Ints, cross: Floats, variances: Floats) -> float:
    """Fill in `cross` and each row's variance, and return log det M.

    `matrix` holds the candidates, then the kept runs, then contrasts, which have no counts.
    """
    rows, columns = matrix.shape
    whitened = np.empty((columns, rows))
    for row in range(rows):
        variances[row] = 0.0
        for column in range(columns):
            whitened[column, row] = matrix[row, column]
    log_det = 0.0
    for row in range(len(cross)):
        for other in range(len(cross)):
            cross[row, other] = 0.0
    for column in range(columns):
        for later in range(column, columns):
            product = 0.0
            for row in range(len(counts)):
                product += counts[row] * whitened[column, row] * whitened[later, row]
            if later == column:
                log_det += math.log(product)
                scale = 1 / math.sqrt(product)
                for row in range(rows):
                    whitened[column, row] *= scale
                    variances[row] += whitened[column, row] * whitened[column, row]
            else:
                for row in range(rows):
                    whitened[later, row] -= product * whitened[column, row]
        for row in range(len(cross)):
            value = whitened[column, row]
            for other in range(len(cross)):
                cross[row, other] += value * whitened[column, other]
    return log_det


@compiled
def _move(cross: Floats, counts: Ints, source: int, target: int, runs: int, work: Floats) -> float:
    """Move runs between candidates, and return the change in log det M."""
    size = len(cross)
    growth = 1 + runs * cross[target, target]
    share = runs / growth * cross[target, source]
    for j in range(size):
        work[0, j] = cross[target, j]
        work[1, j] = cross[source, j] - share * cross[target, j]
    shrinkage = 1 - runs * work[1, source]
    add, remove = runs / growth, runs / shrinkage
    for i in range(size):
        added, removed = add * work[0, i], remove * work[1, i]
        for j in range(size):
            cross[i, j] += removed * work[1, j] - added * work[0, j]
    counts[source] -= runs
    counts[target] += runs
    return math.log(growth * shrinkage)


@compiled
def _best_move(
    cross: Floats, counts: Ints, until: Ints, step: int, work: Floats
) -> tuple[int, int, float]:
    """The best move of one run. Candidate i is barred as a source before step `until[0, i]`,
    and as a target before `until[1, i]`."""
    size = len(cross)
    for j in range(size):
        work[0, j] = cross[j, j]
        work[1, j] = BARRED if until[1, j] > step else 0.0
    source, target, best = -1, -1, WORST_GAIN
    for i in range(size):
        if counts[i] == 0 or until[0, i] > step:
            continue
        own, penalty = work[0, i], work[1, i]
        work[1, i] = BARRED
        better = 0  # counting vectorises, and finding the maximum does not
        for j in range(size):
            better += work[0, j] * (1 - own) + cross[i, j] * cross[i, j] + work[1, j] - own > best
        if better:
            for j in range(size):
                gain = work[0, j] * (1 - own) + cross[i, j] * cross[i, j] + work[1, j] - own
                if gain > best:
                    source, target, best = i, j, gain
        work[1, i] = penalty
    return source, target, best


@compiled
def climb(cross: Floats, counts: Ints, steps: int, tie: float) -> bool:
    """Make the best move, with the best number of runs, up to `steps` times. True at a peak."""
    work = np.empty((2, len(cross)))
    until = np.zeros((2, len(cross)), dtype=np.int64)
    for step in range(steps):
        i, j, gain = _best_move(cross, counts, until, step, work)
        if not gain > tie:
            return True
        curvature = max(cross[i, i] * cross[j, j] - cross[i, j] * cross[i, j], 1e-30)
        runs = min((cross[j, j] - cross[i, i]) / (2 * curvature) + 0.5, counts[i])
        _move(cross, counts, i, j, max(int(runs), 1), work)
    return False


@compiled
def wander(
    cross: Floats, counts: Ints, best: Ints, kicks: int, tenure: int, noise: Floats, tie: float
) -> None:
    """Tabu search, a step for each row of uniform `noise`, the first `kicks` of them at random.

    `best` gets the best counts seen after the kicks: by determinant, then by the candidates' total
    prediction variance, then by how evenly the runs are spread.
    """
    size = len(cross)
    work = np.empty((2, size))
    until = np.zeros((2, size), dtype=np.int64)
    height, best_height, best_variance, best_lumps = 0.0, -np.inf, np.inf, np.inf
    for step in range(len(noise)):
        if step >= kicks and height > best_height - tie:
            variance, lumps = 0.0, 0.0
            for j in range(size):
                variance += cross[j, j]
                lumps += counts[j] * counts[j]
            if (
                height > best_height + tie
                or variance < best_variance * (1 - tie)
                or (variance < best_variance * (1 + tie) and lumps < best_lumps)
            ):
                best_height, best_variance, best_lumps = height, variance, lumps
                for j in range(size):
                    best[j] = counts[j]
        if step < kicks:
            i, j = int(noise[step, 0] * size), int(noise[step, 1] * size)
            while counts[i] == 0:
                i = (i + 1) % size
            if (1 + cross[j, j]) * (1 - cross[i, i]) + cross[i, j] * cross[i, j] < 0.2:
                continue
        else:
            i, j, _ = _best_move(cross, counts, until, step, work)
            if i < 0:
                continue
            until[1, i] = step + 2 + int(noise[step, 0] * tenure)
            until[0, j] = step + 1 + int(noise[step, 1] * tenure)
        height += _move(cross, counts, i, j, np.int64(1), work)
