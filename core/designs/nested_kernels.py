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
REPAIRS = 20  # tries at an allowed run, when a change to its group has disallowed it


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


@compiled
def anneal(
    space: Space, settings: Ints, shares: Floats, temperature: float, seed: int
) -> tuple[float, float]:
    """One sweep over `settings` for each share, steering to that share of losing moves a run.

    Sweeps with a share of 0 only climb, and stop when nothing moves. Returns the design's score,
    on the scale of log det M, and the temperature reached.
    """
    np.random.seed(seed)
    runs, width = len(settings), len(space.prior)
    rows, totals = np.zeros((runs, width)), np.zeros((len(space.sizes), runs // 2 + 1, width))
    # M, M⁻¹, M⁻¹WM⁻¹ and two to work in.
    matrices, vectors = np.zeros((5, width, width)), np.zeros((8, width))
    matrices[0] += space.prior
    for run in range(runs):
        _place(space, settings, run, rows, totals, matrices[0], vectors)
    for share in shares:
        heat = temperature if share > 0 else 0.0
        moved = _sweep_groups(space, settings, rows, totals, matrices, vectors, heat)
        moves, losses = _sweep_runs(space, settings, rows, totals, matrices, vectors, heat)
        if share > 0:
            steer = ((share * runs + 0.3) / (losses + 0.3)) ** 0.3
            temperature = min(temperature * min(max(steer, 0.6), 1.5), 1.0)
        elif moved + moves == 0:
            break
    return _score(space.moments, matrices, False), temperature


@compiled(fastmath={"reassoc", "contract"})
def _score(moments: Floats, matrices: Floats, keep: bool) -> float:
    """log det M, or −p log tr(W M⁻¹). With `keep`, also renews the inverses."""
    information, inverse, weighted = matrices[0], matrices[1], matrices[2]
    lower, upper = matrices[3], matrices[4]
    width, log_det = len(information), 0.0
    for i in range(width):
        for j in range(i + 1):
            total = information[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = total * lower[j, j]
            elif total > 0:
                lower[i, i] = 1 / math.sqrt(total)
                log_det += math.log(total)
            else:
                return -math.inf
    if not keep and not len(moments):
        return log_det
    for j in range(width):
        upper[j, j] = lower[j, j]
        for i in range(j + 1, width):
            total = 0.0
            for k in range(j, i):
                total -= lower[i, k] * upper[j, k]
            upper[j, i] = total * lower[i, i]
    trace = 0.0
    for i in range(width):
        for j in range(i + 1):
            total = 0.0
            for k in range(i, width):
                total += upper[i, k] * upper[j, k]
            if keep:
                inverse[i, j] = inverse[j, i] = total
            if len(moments):
                trace += total * moments[i, j] * (1 if i == j else 2)
    if not len(moments):
        return log_det
    if keep:
        for left, right, product in ((inverse, moments, lower), (lower, inverse, weighted)):
            for i in range(width):
                for j in range(width):
                    total = 0.0
                    for k in range(width):
                        total += left[i, k] * right[j, k]
                    product[i, j] = total
    return -width * math.log(trace)


@compiled(fastmath={"reassoc", "contract"})
def _place(
    space: Space,
    settings: Ints,
    run: int,
    rows: Floats,
    totals: Floats,
    information: Floats,
    vectors: Floats,
) -> None:
    """Bring the run's row, its groups' totals and M into line with its settings."""
    width, own = len(information), 1.0
    for c in range(width):
        vectors[6, c], vectors[7, c] = 1.0, rows[run, c]
    for factor in range(settings.shape[1]):
        for c in range(width):
            vectors[6, c] *= space.multipliers[settings[run, factor], c]
    for c in range(width):
        vectors[6, c], rows[run, c] = vectors[6, c] - rows[run, c], vectors[6, c]
    for stratum in range(len(space.sizes)):
        group, shrink = run // space.sizes[stratum], space.shrinks[stratum]
        own -= shrink
        for c in range(width):
            vectors[7, c] -= shrink * totals[stratum, group, c]
            totals[stratum, group, c] += vectors[6, c]
    for c in range(width):
        vectors[7, c] += own / 2 * vectors[6, c]
    for i in range(width):
        step, pull = vectors[6, i], vectors[7, i]
        for j in range(i + 1):
            information[i, j] += step * vectors[7, j] + pull * vectors[6, j]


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
def _sweep_groups(
    space: Space,
    settings: Ints,
    rows: Floats,
    totals: Floats,
    matrices: Floats,
    vectors: Floats,
    temperature: float,
) -> int:
    """Try each other setting of each held factor in each of its groups."""
    information, before = matrices[0], settings.copy()
    score, moves = math.nan, 0
    for factor in range(len(space.spans)):
        span = space.spans[factor]
        for first in range(0, len(settings) if span > 1 else 0, span):
            if math.isnan(score):
                score = _score(space.moments, matrices, False)
            for setting in range(space.first_setting[factor], space.first_setting[factor + 1]):
                if setting == settings[first, factor]:
                    continue
                is_allowed = True
                for run in range(first, first + span):
                    point = settings[run]
                    point[factor] = setting
                    for _ in range(REPAIRS):
                        if _is_allowed(space.escapes, point):
                            break
                        _redraw(space.first_setting, space.spans, point)
                    is_allowed &= _is_allowed(space.escapes, point)
                    _place(space, settings, run, rows, totals, information, vectors)
                trial = _score(space.moments, matrices, False) if is_allowed else -math.inf
                is_taken = trial - score > _hurdle(temperature)
                for run in range(first, first + span):
                    for other in range(len(space.spans)):
                        kept = settings[run, other] if is_taken else before[run, other]
                        settings[run, other] = before[run, other] = kept
                    if not is_taken:
                        _place(space, settings, run, rows, totals, information, vectors)
                if is_taken:
                    score, moves = trial, moves + 1
    return moves


@compiled(fastmath={"reassoc", "contract"})
def _sweep_runs(
    space: Space,
    settings: Ints,
    rows: Floats,
    totals: Floats,
    matrices: Floats,
    vectors: Floats,
    temperature: float,
) -> tuple[int, int]:
    """Try each other setting of each free factor in each run. Returns all and losing moves."""
    score = _score(space.moments, matrices, True)
    if not math.isfinite(score):
        return 0, 0
    first_setting, touched, multipliers = space.first_setting, space.touched, space.multipliers
    information, inverse, weighted = matrices[0], matrices[1], matrices[2]
    # w, M⁻¹w and M⁻¹WM⁻¹w, then the same three for d.
    w, aw, bw, d, ad, bd = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4], vectors[5]
    width, factors = len(inverse), settings.shape[1]
    by_trace, has_rules = len(space.moments) > 0, space.escapes.shape[1] > 0
    trace, own = math.exp(-score / width), 1 - space.shrinks.sum()
    point, moves, losses = settings[0].copy(), 0, 0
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
                _place(space, settings, run, rows, totals, information, vectors)
                _apply(inverse, vectors[6], ad)
                if by_trace:
                    _apply(weighted, vectors[6], bd)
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
                    trace = math.exp(-_score(space.moments, matrices, True) / width)
    return moves, losses


@compiled(fastmath={"reassoc", "contract"})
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
