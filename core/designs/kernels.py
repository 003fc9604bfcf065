"""Compiled coordinate exchange, by a determinant or a trace, in any groups or none.

Given the other runs, a run adds aa′ to the information M, where a is its row of the model matrix
less what its groups predict of it, scaled by its precision. A move replaces a by b, and is judged
from a′M⁻¹a, a′M⁻¹b and b′M⁻¹b. Changing one factor changes few columns, and only those are visited.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.arrays import Bools, Floats
from ..runtime.jit import compiled

# Unsigned, so that Numba does not test for counting from the end.
Indices = NDArray[np.uint32]

_GROUP_INTERVAL = 4  # a group's move is costly, so only some annealing sweeps try them
_REPAIRS = 20  # tries at an allowed run, when a change to its group has disallowed it
_WORST_GAIN = -4.0  # a move that loses more comes too near a singular design
_HOPELESS = 8.0  # and one that loses this many times the heat is never taken
# The places of a and b among a walk's images, and of a′Aa, a′Ab and b′Ab among its forms.
_A, _B = 0, 1
_AA, _AB, _BB, _TRIAL_AB, _TRIAL_BB = range(5)

# Nothing here allocates, and counting references to arrays would slow the inner loops.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract"}}
_inner = compiled(cache=False, no_cpython_wrapper=True, forceinline=True, **_LEAN)


class ModelOnGrid(NamedTuple):
    """A model on a grid. Settings are numbered through all the factors in turn.

    One more factor, with one setting whose multipliers are 1, pads `owners` and touches all.
    """

    first_setting: Indices  # by factor
    usable: Bools  # by setting
    multipliers: Floats  # settings by columns. A run's row is the product of its settings' rows
    owners: Indices  # by column, the factors that enter it
    first_touched: Indices  # by factor, into `touched`
    touched: Indices  # the columns that each factor enters
    # Settings by restrictions. A run is allowed if its settings' loads add up to nothing above 0.
    loads: Floats
    # Allowed points, and by factor, whether it takes part in a jump to one.
    pool: Indices
    jumps: Bools


class Slots(NamedTuple):
    """What the runs may change, and how their groups tie them."""

    is_free: Bools  # runs by factors: whether the run can change it alone
    # The runs that change a held factor together: that factor, and where they lie in `members`.
    held: Indices
    members: Indices
    groups: Indices  # runs by groupings, numbered through all the groupings
    # Runs by groups: V⁻¹X = X − shrinks × the groups' totals. And the root of V⁻¹'s diagonal.
    shrinks: Floats
    scales: Floats


class Walk(NamedTuple):
    settings: Indices  # runs by factors
    rows: Floats
    totals: Floats  # by group, the sum of its rows
    # The matrices A: M⁻¹, and to minimise tr(W M⁻¹), also M⁻¹WM⁻¹. For each, Aa and Ab, and forms.
    inverses: Floats
    images: Floats
    forms: Floats
    trace: Floats  # one entry
    # The settings on trial, the columns that they change, and by how much.
    point: Indices
    places: Indices
    steps: Floats
    # What a group's move goes back to, and room for two vectors.
    saved_inverses: Floats
    saved_settings: Indices
    spare: Floats


def walk_from(
    settings: Indices, rows: Floats, totals: Floats, information: Floats, weights: Floats | None
) -> Walk:
    """`anneal` changes `settings` and `rows` in place."""
    inverse, width = np.linalg.inv(information), len(information)
    inverse = (inverse + inverse.T) / 2
    matrices = [inverse] if weights is None else [inverse, inverse @ weights @ inverse]
    inverses = _padded_zeros(len(matrices), width, width)
    inverses[..., :width] = matrices
    return Walk(
        settings,
        rows,
        totals,
        inverses,
        images=_padded_zeros(2, 2, width),
        forms=np.empty((2, _TRIAL_BB + 1)),
        trace=np.array([0.0 if weights is None else np.vdot(inverse, weights)]),
        point=settings[0].copy(),
        places=np.empty(width, np.uint32),
        steps=np.empty(width),
        saved_inverses=np.empty_like(inverses),
        saved_settings=np.empty_like(settings),
        spare=_padded_zeros(2, width),
    )


def _padded_zeros(*shape: int) -> Floats:
    """With rows of whole cache lines, which the inner loops cross a third faster."""
    padded = *shape[:-1], math.ceil(shape[-1] / 16) * 16
    zeros = np.zeros(math.prod(padded) + 8)
    return zeros[-zeros.ctypes.data % 64 // 8 :][: math.prod(padded)].reshape(padded)


@compiled(**_LEAN)
def anneal(
    tables: ModelOnGrid,
    slots: Slots,
    walk: Walk,
    losses: Floats,
    heat: float,
    least: float,
    seed: int,
) -> float:
    """One sweep for each of `losses`, steering the heat to that many losing moves for each run.

    Sweeps with none take only gains above `least`, and stop once nothing moves. Gains are on the
    scale of log det M. Returns the heat reached.
    """
    np.random.seed(seed)  # Numba's own generator, one for each thread
    runs = len(walk.rows)
    for sweep in range(len(losses)):
        now, gain, lost = heat if losses[sweep] else 0.0, 0.0, 0
        if not now or sweep % _GROUP_INTERVAL == 0:
            for held in range(len(slots.held)):
                gain += _move_group(tables, slots, walk, held, now, least)
        for run in range(runs):
            change = _move_run(tables, slots, walk, run, now, least)
            gain, lost = gain + change, lost + (change < -least)
        if now:
            steer = ((losses[sweep] * runs + 0.3) / (lost + 0.3)) ** 0.5
            heat = min(heat * min(max(steer, 0.4), 1.5), 1.0)
        elif not gain:
            break
    return heat


@_inner
def _is_taken(gain: float, heat: float, least: float) -> bool:
    if not heat:
        return gain > least
    return gain > 0 or (gain > -_HOPELESS * heat and np.random.random() < math.exp(gain / heat))


@_inner
def _move_run(
    tables: ModelOnGrid, slots: Slots, walk: Walk, run: int, heat: float, least: float
) -> float:
    """Try each other setting of each free factor, and a jump. Returns the gain."""
    factors, reached, has_moved = slots.is_free.shape[1], 0.0, False
    _lift(slots, walk, run)
    for factor in range(factors + 1):
        if factor < factors and not slots.is_free[run, factor]:
            continue
        first, own = tables.first_setting[factor], walk.settings[run, factor]
        choices = np.int64(tables.first_setting[factor + 1]) - first
        # Restrictions can wall off settings from changes of one factor, so several jump.
        for turn in range(1, choices if factor < factors else 1 + min(len(tables.pool), 1)):
            if factor < factors:
                setting = own + turn - (choices if own + turn >= first + choices else 0)
                if not tables.usable[setting]:
                    continue
                walk.point[factor] = setting
            else:
                _jump(tables, slots, walk, run)
            changed = _try(tables, slots, walk, run, factor)
            gain = _gain(walk, reached - _HOPELESS * heat)
            is_taken = gain > _WORST_GAIN and _is_taken(gain - reached, heat, least)
            if is_taken and _is_allowed(tables, walk):
                _take(slots, walk, run, changed)
                reached, has_moved = gain, True
        walk.point[factor] = walk.settings[run, factor]
    if has_moved:
        _put_down(walk)
    return reached


@_inner
def _move_group(
    tables: ModelOnGrid, slots: Slots, walk: Walk, held: int, heat: float, least: float
) -> float:
    """Try each other setting of one held factor in one group. Returns the gain."""
    factor, start, stop = slots.held[held, 0], slots.held[held, 1], slots.held[held, 2]
    factors, reached = slots.is_free.shape[1], 0.0
    for setting in range(tables.first_setting[factor], tables.first_setting[factor + 1]):
        if setting == walk.settings[slots.members[start], factor] or not tables.usable[setting]:
            continue
        _copy(walk.inverses, walk.saved_inverses)
        trace, gain, end = walk.trace[0], 0.0, np.int64(start)
        while end < stop and gain > -math.inf:
            run, changing, end = np.int64(slots.members[end]), np.int64(factor), end + 1
            _lift(slots, walk, run)
            _copy(walk.point, walk.saved_settings[run])
            walk.point[factor] = setting
            for _ in range(_REPAIRS):
                if _is_allowed(tables, walk):
                    break
                _jump(tables, slots, walk, run)
                changing = factors
            else:
                gain = -math.inf
            changed = _try(tables, slots, walk, run, changing)
            gain += _gain(walk, -math.inf)
            _take(slots, walk, run, changed)
            _put_down(walk)
        if gain > _WORST_GAIN and _is_taken(gain, heat, least):
            reached += gain
            continue
        _copy(walk.saved_inverses, walk.inverses)
        walk.trace[0] = trace
        for member in range(start, end):
            run = np.int64(slots.members[member])
            _copy(walk.saved_settings[run], walk.point)
            _place(slots, walk, run, _changes(tables, walk, run, factors))
    return reached


@_inner
def _jump(tables: ModelOnGrid, slots: Slots, walk: Walk, run: int) -> None:
    drawn = int(np.random.random() * len(tables.pool))
    for factor in range(slots.is_free.shape[1]):
        if slots.is_free[run, factor] and tables.jumps[factor]:
            walk.point[factor] = tables.pool[drawn, factor]


@_inner
def _is_allowed(tables: ModelOnGrid, walk: Walk) -> bool:
    for restriction in range(tables.loads.shape[1]):
        load = 0.0
        for factor in range(len(walk.point)):
            load += tables.loads[walk.point[factor], restriction]
        if load > 0:
            return False
    return True


@_inner
def _lift(slots: Slots, walk: Walk, run: int) -> None:
    """Begin a run's move, with b at a."""
    _copy(walk.settings[run], walk.point)
    a, scale = walk.spare[0], slots.scales[run]
    for c in range(walk.rows.shape[1]):
        a[c] = walk.rows[run, c] / scale
    for group in range(len(walk.totals)):
        if slots.shrinks[run, group] != 0:
            _add(-slots.shrinks[run, group] / scale, walk.totals[group], a)
    for m in range(len(walk.inverses)):
        for c in range(walk.rows.shape[1]):
            walk.images[m, _A, c] = walk.images[m, _B, c] = _dot(walk.inverses[m, c], a)
        walk.forms[m, _AA] = walk.forms[m, _AB] = walk.forms[m, _BB] = _dot(walk.images[m, _A], a)


@_inner
def _changes(tables: ModelOnGrid, walk: Walk, run: int, factor: int) -> int:
    """List how the point's row differs from the run's, in the columns that the factor touches."""
    changed = np.uint32(0)
    for at in range(tables.first_touched[factor], tables.first_touched[factor + 1]):
        c, value = tables.touched[at], 1.0
        for owner in range(tables.owners.shape[1]):
            value *= tables.multipliers[walk.point[tables.owners[c, owner]], c]
        walk.places[changed] = c
        walk.steps[changed] = step = value - walk.rows[run, c]
        changed = np.uint32(changed + (step != 0))
    return int(changed)


@_inner
def _try(tables: ModelOnGrid, slots: Slots, walk: Walk, run: int, factor: int) -> int:
    """Work out the trial's forms. Returns the number of columns that it changes."""
    changed, scale = _changes(tables, walk, run, factor), slots.scales[run]
    for m in range(len(walk.inverses)):
        with_a = with_b = square = 0.0
        for i in range(changed):
            c, step = walk.places[i], walk.steps[i]
            half = walk.inverses[m, c, c] * step / 2
            for j in range(i):
                half += walk.inverses[m, c, walk.places[j]] * walk.steps[j]
            square += step * half
            with_a += step * walk.images[m, _A, c]
            with_b += step * walk.images[m, _B, c]
        walk.forms[m, _TRIAL_AB] = walk.forms[m, _AB] + scale * with_a
        walk.forms[m, _TRIAL_BB] = walk.forms[m, _BB] + 2 * scale * (with_b + scale * square)
    return changed


@_inner
def _gain(walk: Walk, floor: float) -> float:
    """The trial's rise in log det M, or in −p log tr(W M⁻¹) for p columns, since `_lift`.

    Most are plainly below `floor`. Those are −∞, which saves the logarithm.
    """
    forms, power = walk.forms, 1
    aa, ab, bb = forms[0, _AA], forms[0, _TRIAL_AB], forms[0, _TRIAL_BB]
    growth = bb - aa + (ab * ab - aa * bb)
    if len(walk.inverses) > 1 and growth > -1:
        fall = (1 - aa) * forms[1, _TRIAL_BB] + 2 * ab * forms[1, _TRIAL_AB]
        fall -= (1 + bb) * forms[1, _AA]
        left = (1 + growth) * walk.trace[0] - fall
        growth, power = fall / left if left > 0 else -1.0, walk.rows.shape[1]
    return power * math.log1p(growth) if growth > -1 and power * growth > floor else -math.inf


@_inner
def _take(slots: Slots, walk: Walk, run: int, changed: int) -> None:
    """Make the trial's point the run's, and its b the b."""
    for m in range(len(walk.inverses)):
        walk.forms[m, _AB], walk.forms[m, _BB] = walk.forms[m, _TRIAL_AB], walk.forms[m, _TRIAL_BB]
        for i in range(changed):
            step = slots.scales[run] * walk.steps[i]
            _add(step, walk.inverses[m, walk.places[i]], walk.images[m, _B])
    _place(slots, walk, run, changed)


@_inner
def _place(slots: Slots, walk: Walk, run: int, changed: int) -> None:
    _copy(walk.point, walk.settings[run])
    for i in range(changed):
        c, step = walk.places[i], walk.steps[i]
        walk.rows[run, c] += step
        for grouping in range(slots.groups.shape[1]):
            walk.totals[slots.groups[run, grouping], c] += step


@_inner
def _put_down(walk: Walk) -> None:
    """End a run's move: add bb′ − aa′ to M, by Woodbury's identity."""
    images, forms, solved = walk.images, walk.forms, walk.spare
    aa, ab, bb = forms[0, _AA], forms[0, _AB], forms[0, _BB]
    ratio = (1 + bb) * (1 - aa) + ab * ab
    for c in range(walk.rows.shape[1]):
        solved[_A, c] = (ab * images[0, _B, c] - (1 + bb) * images[0, _A, c]) / ratio
        solved[_B, c] = ((1 - aa) * images[0, _B, c] + ab * images[0, _A, c]) / ratio
    _subtract(solved, images[0], walk.inverses[0])
    if len(walk.inverses) > 1:
        aca, acb, bcb = forms[1, _AA], forms[1, _AB], forms[1, _BB]
        walk.trace[0] -= ((1 - aa) * bcb + 2 * ab * acb - (1 + bb) * aca) / ratio
        for c in range(walk.rows.shape[1]):
            images[1, _A, c] -= (acb * solved[_B, c] + aca * solved[_A, c]) / 2
            images[1, _B, c] -= (bcb * solved[_B, c] + acb * solved[_A, c]) / 2
        _subtract(solved, images[1], walk.inverses[1])
        _subtract(images[1], solved, walk.inverses[1])


# NumPy's own forms of the rest would allocate.
@_inner
def _subtract(left: Floats, right: Floats, target: Floats) -> None:
    """target −= left′ right, for pairs of vectors."""
    for i in range(len(target)):
        first, second = left[0, i], left[1, i]
        for j in range(target.shape[1]):
            target[i, j] -= first * right[0, j] + second * right[1, j]


@_inner
def _add(multiple: float, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += multiple * source[i]


@_inner
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@_inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.size):
        target.flat[i] = source.flat[i]
