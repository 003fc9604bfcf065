"""Compiled coordinate exchange for runs in nested groups, by a determinant or a trace.

With groups of equal size, V⁻¹ = I − Σ shrinkₗ Jₗ, where Jₗ sums over the groups of stratum l.
Adding d to one run's row then adds dw′ + wd′ + v dd′ to the information M, where w is that run's
row of V⁻¹X and v the diagonal of V⁻¹. So a trial costs only the columns that it touches. A held
factor changes a whole group's rows, and is judged by factorising M afresh.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.jit import compiled

UPHILL = 1e-9  # the least gain that counts, on the scale of log det M
GROUP_INTERVAL = 4  # a group's move is costly, so only some annealing sweeps try them
REPAIRS = 20  # tries at an allowed run, when a change to its group has disallowed it

# The places in a walk's matrices: M, M⁻¹, M⁻¹WM⁻¹, M's factor, and M before a trial.
INFORMATION, INVERSE, WEIGHTED, LOWER, SAVED = range(5)
# And in its vectors: the last d, and w + vd / 2.
STEP, PULL = 6, 7

_vectorised = compiled(fastmath={"reassoc", "contract"})


class Space(NamedTuple):
    """What a search holds fixed. Settings are numbered through all the factors in turn."""

    first_setting: Ints  # by factor, and one past the last
    # Settings by columns. A run's row is the product of its settings' rows.
    multipliers: Floats
    # The columns that each factor touches. A last entry, for all factors at once, has them all.
    first_touched: Ints
    touched: Ints
    escapes: Bools  # settings by rules: whether the setting alone keeps a run clear of the rule
    spans: Ints  # by factor, the runs in a row that share its setting
    sizes: Ints  # by stratum, the runs in a group
    shrinks: Floats
    prior: Floats  # the information in runs that the search may not change
    # W, to minimise tr(W M⁻¹). Empty to maximise det M.
    moments: Floats


def anneal(
    space: Space, settings: Ints, shares: Floats, temperature: float, seed: int
) -> tuple[float, float]:
    """One sweep over `settings` for each share, steering to that share of losing moves a run.

    Sweeps with a share of 0 only climb, and stop when nothing moves. Returns the design's score,
    on the scale of log det M, and the temperature reached.
    """
    runs, width = len(settings), len(space.prior)
    rows = space.multipliers[settings].prod(axis=1)
    totals = np.zeros((len(space.sizes), runs // 2, width))
    matrices = np.zeros((5, width, width))
    matrices[INFORMATION] = space.prior + rows.T @ rows
    for total, size, shrink in zip(totals, space.sizes, space.shrinks, strict=True):
        total[: runs // size] = rows.reshape(-1, size, width).sum(axis=1)
        matrices[INFORMATION] -= shrink * total.T @ total
    walk = _Walk(settings, settings.copy(), rows, totals, matrices, np.zeros((8, width)))
    reached: tuple[float, float] = _anneal(space, walk, shares, temperature, seed)
    return reached


class _Walk(NamedTuple):
    settings: Ints
    # The settings to go back to after a trial.
    before: Ints
    rows: Floats
    # By stratum and group, the sum of the rows.
    totals: Floats
    matrices: Floats
    vectors: Floats


@compiled
def _anneal(
    space: Space, walk: _Walk, shares: Floats, temperature: float, seed: int
) -> tuple[float, float]:
    np.random.seed(seed)  # Numba's own generator, one for each thread
    for sweep in range(len(shares)):
        share, moved = shares[sweep], 0
        heat = temperature if share > 0 else 0.0
        if share == 0 or sweep % GROUP_INTERVAL == 1:
            moved = _sweep_groups(space, walk, heat)
        moves, losses = _sweep_runs(space, walk, heat)
        if share > 0:
            steer = ((share * len(walk.rows) + 0.3) / (losses + 0.3)) ** 0.3
            temperature = min(temperature * min(max(steer, 0.6), 1.5), 1.0)
        elif moved + moves == 0:
            break
    return _score(space.moments, walk.matrices), temperature


@_vectorised
def _score(moments: Floats, matrices: Floats) -> float:
    """log det M, or −p log tr(W M⁻¹). It leaves M's Cholesky factor, with 1 / its diagonal."""
    width, log_det = matrices.shape[1], 0.0
    for j in range(width):
        for i in range(j, width):
            total = matrices[INFORMATION, i, j]
            for k in range(j):
                total -= matrices[LOWER, i, k] * matrices[LOWER, j, k]
            if i > j:
                matrices[LOWER, i, j] = total * matrices[LOWER, j, j]
            elif total > 0:
                matrices[LOWER, j, j] = 1 / math.sqrt(total)
                log_det += math.log(total)
            else:
                return -math.inf
    if not len(moments):
        return log_det
    _invert(matrices)
    trace = 0.0
    for i in range(width):
        for j in range(width):
            trace += matrices[INVERSE, i, j] * moments[i, j]
    return -width * math.log(trace)


@_vectorised
def _invert(matrices: Floats) -> None:
    """M⁻¹ from the factor that `_score` left, last row first (Takahashi's equations)."""
    width = matrices.shape[1]
    for i in range(width - 1, -1, -1):
        scale = matrices[LOWER, i, i]
        for j in range(width - 1, i - 1, -1):
            total = scale if i == j else 0.0
            for k in range(i + 1, width):
                total -= matrices[LOWER, k, i] * matrices[INVERSE, j, k]
            matrices[INVERSE, i, j] = matrices[INVERSE, j, i] = total * scale


@_vectorised
def _renew(moments: Floats, matrices: Floats) -> float:
    """The score, with both inverses worked out afresh, since updates gather rounding error."""
    score = _score(moments, matrices)
    if not len(moments):
        _invert(matrices)
    for i in range(len(moments)):
        _apply(moments, matrices[INVERSE, i], matrices[LOWER, i])
        _apply(matrices[INVERSE], matrices[LOWER, i], matrices[WEIGHTED, i])
    return score


@_vectorised
def _place(space: Space, walk: _Walk, first: int, stop: int, informs: np.bool_) -> None:
    """Bring these runs' rows, their groups' totals and perhaps M into line with their settings."""
    settings, _, rows, totals, matrices, vectors = walk
    multipliers, sizes, shrinks = space.multipliers, space.sizes, space.shrinks
    width = rows.shape[1]
    for run in range(first, stop):
        own = 1.0
        for c in range(width):
            vectors[STEP, c], vectors[PULL, c] = 1.0, rows[run, c]
        for factor in range(settings.shape[1]):
            setting = settings[run, factor]
            for c in range(width):
                vectors[STEP, c] *= multipliers[setting, c]
        for c in range(width):
            vectors[STEP, c], rows[run, c] = vectors[STEP, c] - rows[run, c], vectors[STEP, c]
        for stratum in range(len(sizes)):
            group, shrink = run // sizes[stratum], shrinks[stratum]
            own -= shrink
            for c in range(width):
                vectors[PULL, c] -= shrink * totals[stratum, group, c]
                totals[stratum, group, c] += vectors[STEP, c]
        for c in range(width):
            vectors[PULL, c] += own / 2 * vectors[STEP, c]
        for i in range(width if informs else 0):
            step = vectors[STEP, i]
            if step != 0:
                for c in range(width):
                    change = step * vectors[PULL, c]
                    matrices[INFORMATION, i, c] += change
                    matrices[INFORMATION, c, i] += change


@compiled
def _is_allowed(escapes: Bools, point: Ints) -> bool:
    for rule in range(escapes.shape[1]):
        is_clear = False
        for setting in point:
            is_clear |= escapes[setting, rule]
        if not is_clear:
            return False
    return True


@compiled
def _redraw(first_setting: Ints, spans: Ints, point: Ints) -> None:
    """Random settings for the factors that no group holds."""
    for factor in range(len(point)):
        if spans[factor] == 1:
            choices = first_setting[factor + 1] - first_setting[factor]
            point[factor] = first_setting[factor] + int(np.random.random() * choices)


@compiled
def _hurdle(temperature: float) -> float:
    return temperature * math.log(1 - np.random.random()) if temperature else UPHILL


@compiled
def _sweep_groups(space: Space, walk: _Walk, temperature: float) -> int:
    """Try each other setting of each held factor in each of its groups."""
    settings, before, matrices = walk.settings, walk.before, walk.matrices
    first_setting, spans, escapes = space.first_setting, space.spans, space.escapes
    score, moves = math.nan, 0
    for factor in range(len(spans)):
        span = spans[factor]
        for first in range(0, len(settings) if span > 1 else 0, span):
            if math.isnan(score):
                score = _score(space.moments, matrices)
            for setting in range(first_setting[factor], first_setting[factor + 1]):
                if setting == settings[first, factor]:
                    continue
                is_allowed = True
                _copy(matrices[INFORMATION], matrices[SAVED])
                for run in range(first, first + span):
                    for other in range(len(spans)):
                        before[run, other] = settings[run, other]
                    settings[run, factor] = setting
                    for repair in range(REPAIRS if escapes.shape[1] else 0):
                        if _is_allowed(escapes, settings[run]):
                            break
                        _redraw(first_setting, spans, settings[run])
                        is_allowed &= repair < REPAIRS - 1
                _place(space, walk, first, first + span, np.True_)
                trial = _score(space.moments, matrices) if is_allowed else -math.inf
                if trial - score > _hurdle(temperature):
                    score, moves = trial, moves + 1
                    continue
                for run in range(first, first + span):
                    for other in range(len(spans)):
                        settings[run, other] = before[run, other]
                _place(space, walk, first, first + span, np.False_)
                _copy(matrices[SAVED], matrices[INFORMATION])
    return moves


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


@_vectorised
def _sweep_runs(space: Space, walk: _Walk, temperature: float) -> tuple[int, int]:
    """Try each other setting of each free factor in each run. Returns all and losing moves."""
    settings, before, rows, totals, matrices, vectors = walk
    score = _renew(space.moments, matrices)
    if not math.isfinite(score):
        return 0, 0
    first_setting, touched, multipliers = space.first_setting, space.touched, space.multipliers
    inverse, weighted = matrices[INVERSE], matrices[WEIGHTED]
    # w, M⁻¹w and M⁻¹WM⁻¹w, then the same three for d.
    w, aw, bw, d, ad, bd = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4], vectors[5]
    width, factors = len(inverse), settings.shape[1]
    by_trace, has_rules = len(space.moments) > 0, space.escapes.shape[1] > 0
    trace, own = math.exp(-score / width), 1.0
    for shrink in space.shrinks:
        own -= shrink
    point, moves, losses = before[0], 0, 0
    for run in range(len(settings)):
        is_stale, waw, wbw = True, 0.0, 0.0
        # Rules can wall off settings from changes of one factor, so then all are redrawn too.
        for factor in range(factors + has_rules):
            if factor < factors and space.spans[factor] > 1:
                continue
            low, high = space.first_touched[factor], space.first_touched[factor + 1]
            choices = first_setting[factor + 1] - first_setting[factor] if factor < factors else 2
            start = settings[run, factor] - first_setting[factor] if factor < factors else 0
            for choice in range(1, choices):
                for other in range(factors):
                    point[other] = settings[run, other]
                if factor < factors:
                    point[factor] = first_setting[factor] + (start + choice) % choices
                else:
                    _redraw(first_setting, space.spans, point)
                if has_rules and not _is_allowed(space.escapes, point):
                    continue
                if is_stale:
                    for c in range(width):
                        w[c] = rows[run, c]
                        for stratum in range(len(space.sizes)):
                            group = run // space.sizes[stratum]
                            w[c] -= space.shrinks[stratum] * totals[stratum, group, c]
                    waw = _apply(inverse, w, aw)
                    wbw = _apply(weighted, w, bw) if by_trace else 0.0
                    is_stale = False
                dad = daw = dbd = dbw = 0.0
                for i in range(low, high):
                    c, value = touched[i], 1.0
                    for other in range(factors):
                        value *= multipliers[point[other], c]
                    d[c] = step = value - rows[run, c]
                    if step != 0:
                        a, b = inverse[c, c] * step / 2, weighted[c, c] * step / 2
                        for j in range(low, i):
                            a += inverse[c, touched[j]] * d[touched[j]]
                            b += weighted[c, touched[j]] * d[touched[j]]
                        dad, daw = dad + 2 * step * a, daw + step * aw[c]
                        dbd, dbw = dbd + 2 * step * b, dbw + step * bw[c]
                ratio = (1 + daw) ** 2 + dad * (own - waw)
                # Woodbury's identity: M⁻¹ falls by M⁻¹[d w] K [d w]′M⁻¹, with this 2 × 2 K.
                kdd, kdw, kww = (own - waw) / ratio, (1 + daw) / ratio, -dad / ratio
                after = trace - (kdd * dbd + 2 * kdw * dbw + kww * wbw)
                if not (ratio > 1e-6 and after > 0):
                    continue
                gain = width * math.log(trace / after) if by_trace else math.log(ratio)
                if gain < -12 * temperature or not gain > _hurdle(temperature):
                    continue
                for other in range(factors):
                    settings[run, other] = point[other]
                _place(space, walk, run, run + 1, np.True_)
                _apply(inverse, vectors[STEP], ad)
                if by_trace:
                    _apply(weighted, vectors[STEP], bd)
                    for c in range(width):
                        left, right = kdd * ad[c] + kdw * aw[c], kdw * ad[c] + kww * aw[c]
                        bd[c] -= (dbd * left + dbw * right) / 2
                        bw[c] -= (dbw * left + wbw * right) / 2
                for c in range(width):
                    d[c], w[c] = kdd * ad[c] + kdw * aw[c], kdw * ad[c] + kww * aw[c]
                for i in range(width):
                    for j in range(width):
                        inverse[i, j] -= d[i] * ad[j] + w[i] * aw[j]
                    for j in range(width if by_trace else 0):
                        weighted[i, j] -= d[i] * bd[j] + w[i] * bw[j] + bd[i] * d[j] + bw[i] * w[j]
                trace, is_stale = after, True
                moves, losses = moves + 1, losses + (gain < -UPHILL)
                if gain > 5:  # from a nearly singular M, whose inverse was mostly rounding
                    trace = math.exp(-_renew(space.moments, matrices) / width)
    return moves, losses


@_vectorised
def _apply(matrix: Floats, vector: Floats, product: Floats) -> float:
    """Sets `product` to matrix × vector, and returns its product with the vector."""
    form = 0.0
    for i in range(len(vector)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        product[i] = total
        form += total * vector[i]
    return form
