"""Laplace's approximation to a mixed model's likelihood, and its exact gradient.

With η = Xβ + ZSu and standard normal u, the loss is

    min_u [half deviance + ½|u|²] + ½ log|I + S Z′WZ S|.

W is the expected information, as in lme4. The parameters are β, an s for each grouping, and one for
the dispersion. A grouping's SD is its unit × sinh(s): the loss is even in s, so a variance of zero
is an ordinary minimum, and for a large variance s is its logarithm.
"""

import math
from typing import NamedTuple

from ...runtime.arrays import Floats
from ..algebra import add, copy, dot, gather, multiply, spread
from ..batch import EVERYTHING, Work, evaluate
from ..compiling import inlined, inner
from ..lanes import Lanes, Rows, every, some, where
from .dispersion import GAMMA, NEGATIVE_BINOMIAL, TIMES, count_loss, gamma_loss
from .sparse import Sparsity, factorise, invert, scale, solve

_MOST_STEPS = 200
_NUDGE = 1e-4


class MixedModel(NamedTuple):
    matrix: Floats
    transposed: Floats
    offset: Floats
    # Each point's prior weight, before any dispersion.
    sizes: Floats
    pattern: Sparsity
    # The scale of each grouping's SD, and last of the dispersion.
    units: Floats
    dispersion: int
    estimates_dispersion: bool
    # The observed and expected information are the same.
    canonical: bool
    # For times, the standardised error's median.
    centre: float
    tally_length: int = 0
    # The modes are found when the next step promises less than this.
    tolerance: float = 0.0


class Effects(NamedTuple):
    """One group of replicates' scratch space, besides its `Work`."""

    model: MixedModel
    fixed: Rows  # Xβ
    # For each effect:
    sds: Rows
    modes: Rows
    origin: Rows  # the modes that `step` starts from
    step: Rows
    totals: Rows  # Z′ score
    slope: Rows
    shift: Rows  # how the determinant's pull would move the modes
    # For each stored entry:
    spare: Rows
    sums: Rows  # Z′WZ
    factors: Rows
    inverse: Rows


@inner
def _sinh(s: Lanes) -> Lanes:
    return 0.5 * (math.expm1(s) - math.expm1(-s))


@inner
def _set_dispersion(work: Work, model: MixedModel, s: Lanes) -> Lanes:
    """Returns the part of the loss that the deviance lacks."""
    n, unit = len(model.offset), model.units[-1]
    if model.dispersion == GAMMA:
        phi = unit * math.exp(s)
        for i in range(n):
            work.prior[i] = model.sizes[i] * (1 / phi)
        return gamma_loss(phi, work.values[0], work.tallies[0])
    if model.dispersion == NEGATIVE_BINOMIAL:
        root = _sinh(s)
        work.eta[n] = unit * (root * root + 1e-12)
        return count_loss(work.eta[n], work, model.tally_length)
    work.eta[n] = math.exp(-s) / unit
    return every(0.0)


@inner
def _evaluate(work: Work, model: MixedModel) -> Lanes:
    n = len(model.offset)
    if model.dispersion != TIMES:
        loss = evaluate(work, work.eta, EVERYTHING)
        for i in range(n if work.likelihood.walled else 0):
            loss = where(work.eta[i] > 0, loss, math.nan)
        return loss
    # Their likelihood takes η in units of the scale.
    theta = work.trial[n] = work.eta[n]
    for i in range(n):
        work.trial[i] = theta * work.eta[i] - model.centre
    loss = evaluate(work, work.trial, EVERYTHING)
    for i in range(n):
        work.score[i] *= theta
        work.tilt[i] *= theta
        work.information[i] = work.curvature[i] = work.curvature[i] * theta * theta
    return loss


@inner
def _spread(effects: Effects, modes: Rows, out: Rows) -> None:
    """Set `out` to ZS `modes`."""
    for j in range(len(effects.model.pattern.owners)):
        effects.spare[j] = effects.sds[j] * modes[j]
    spread(effects.model.pattern.members, effects.spare, out)


@inner
def _place(work: Work, effects: Effects, length: Lanes) -> None:
    """Move the modes, and with them η and, to first order, the score."""
    for j in range(len(effects.model.pattern.owners)):
        effects.modes[j] = effects.origin[j] + length * effects.step[j]
    _spread(effects, effects.modes, work.trial)
    for i in range(work.likelihood.points):
        eta = effects.fixed[i] + work.trial[i]
        work.score[i] -= work.curvature[i] * (eta - work.eta[i])
        work.eta[i] = eta


@inner
def _aim(work: Work, effects: Effects) -> tuple[Lanes, Lanes]:
    """Set Newton's step from the modes. Returns what it promises, and how far to go."""
    pattern, size = effects.model.pattern, len(effects.model.pattern.owners)
    gather(pattern.members, work.score, effects.totals)
    gather(pattern.cells, work.curvature, effects.sums)
    copy(effects.modes, effects.origin, size)
    for j in range(size):
        effects.step[j] = effects.slope[j] = effects.sds[j] * effects.totals[j] - effects.modes[j]
    factorise(pattern, effects.sds, effects.sums, effects.factors)
    solve(pattern, effects.factors, effects.step)
    promise, longest = dot(effects.step, effects.slope, size), every(10.0)
    for j in range(size):
        effects.step[j] = where(abs(promise) < math.inf, effects.step[j], 0.0)
        longest = max(longest, abs(effects.step[j]))
    return promise, 10 / longest


@inlined
def _find_modes(work: Work, effects: Effects) -> Lanes:
    """Newton's method from `effects.origin`. Its last step is set, but is not taken."""
    size, best = len(effects.model.pattern.owners), every(math.inf)
    moving = alive = every(0.0) < 1
    # The likelihood as it was last worked out gives a first step for nothing, but knows of no wall.
    _place(work, effects, every(0.0))
    promise, length = _aim(work, effects)
    if work.likelihood.walled:
        length = every(0.0)
    for attempt in range(_MOST_STEPS):
        _place(work, effects, length)
        loss = _evaluate(work, effects.model) + 0.5 * dot(effects.modes, effects.modes, size)
        if attempt == 0:
            alive = loss < 1e30
        worse = alive & ~(loss <= best + 1e-9 * (1 + abs(best)))
        if some(worse):
            length = where(worse, 0.25 * length, length)
            continue
        best, (promise, length) = loss, _aim(work, effects)
        alive = alive & (promise < math.inf)
        moving = alive & (promise > effects.model.tolerance + 1e-15 * abs(loss))
        if not some(moving):
            break
    return where(alive & ~moving, best - 0.5 * promise, math.nan)


@inner
def _determinant(work: Work, effects: Effects) -> Lanes:
    """Half its log. Fills `inverse`, and `work.leverage` with its slope in each weight."""
    pattern, factors, total = effects.model.pattern, effects.factors, every(0.0)
    if not effects.model.canonical:
        factors = effects.spare
        gather(pattern.cells, work.information, effects.sums)
        factorise(pattern, effects.sds, effects.sums, factors)
    invert(pattern, factors, effects.inverse)
    for j in range(len(pattern.owners)):
        total -= 0.5 * math.log(factors[j])
    scale(pattern, effects.sds, effects.inverse, effects.spare)
    for j in range(len(pattern.owners)):  # the other entries each stand for two
        effects.spare[j] *= 0.5
    spread(pattern.cells, effects.spare, work.leverage)
    return total


@inner
def _grouping_scores(effects: Effects, pull: Rows, out: Rows) -> None:
    """Add each SD's score to `out`, given the whole pull on η."""
    pattern, sds = effects.model.pattern, effects.sds
    gather(pattern.members, pull, effects.spare)
    for j in range(len(pattern.owners)):
        total = effects.spare[j] * effects.modes[j] - effects.totals[j] * effects.shift[j]
        out[pattern.owners[j]] += total - effects.sums[j] * effects.inverse[j] * sds[j]
        for a in range(pattern.starts[j], pattern.starts[j + 1]):
            other, shared = pattern.below[a], effects.sums[a] * effects.inverse[a]
            out[pattern.owners[j]] -= shared * sds[other]
            out[pattern.owners[other]] -= shared * sds[j]


@inner
def _dispersion_score(work: Work, model: MixedModel, s: Lanes, response: Rows) -> Lanes:
    """A central difference of the loss's first-order change, with η held still."""
    score, n = every(0.0), len(model.offset)
    for side in (-1.0, 1.0):
        total = _set_dispersion(work, model, s + side * _NUDGE) + _evaluate(work, model)
        total += dot(work.leverage, work.information, n) + dot(response, work.score, n)
        score -= total * (side * 0.5 / _NUDGE)
    return score


@inner
def loss_at(work: Work, effects: Effects, theta: Rows, score: Rows) -> Lanes:
    """The negative log likelihood, up to a constant, or NaN. Fills `score`, its negative slope."""
    model, shift, (n, columns) = effects.model, effects.shift, effects.model.matrix.shape
    pattern, groupings, size = model.pattern, len(model.units) - 1, len(model.pattern.owners)
    last, pull, response = columns + groupings, work.weights, work.drift
    multiply(model.matrix, theta, effects.fixed)
    for i in range(n):
        effects.fixed[i] += model.offset[i]
    for k in range(groupings):
        effects.spare[k] = model.units[k] * _sinh(theta[columns + k])
    for j in range(size):
        effects.sds[j] = effects.spare[pattern.owners[j]]
    loss = _set_dispersion(work, model, theta[last])
    loss += _find_modes(work, effects)
    loss += _determinant(work, effects)

    # The determinant pulls on η, and so on the modes. One more solve carries that pull back.
    for i in range(n):
        pull[i] = work.leverage[i] * work.information[i] * work.tilt[i]
    gather(pattern.members, pull, shift)
    for j in range(size):
        shift[j] *= effects.sds[j]
    solve(pattern, effects.factors, shift)
    # Both the loss and its slope allow for the step to the modes that was not taken.
    loss += dot(shift, effects.slope, size)
    add(every(-1.0), effects.step, shift, size)
    _spread(effects, shift, response)
    for i in range(n):
        pull[i] = work.score[i] + work.curvature[i] * response[i] - pull[i]
    multiply(model.transposed, pull, score)
    for k in range(columns, last + 1):
        score[k] = 0.0
    _grouping_scores(effects, pull, score + columns)
    for k in range(groupings):
        s = theta[columns + k]
        score[columns + k] *= 0.5 * model.units[k] * (math.exp(s) + math.exp(-s))
    if model.estimates_dispersion:
        score[last] = _dispersion_score(work, model, theta[last], response)
    return loss
