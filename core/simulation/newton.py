"""Maximum likelihood for one group of replicates, by Newton's method on the linear predictor."""

import math

from .algebra import RIDGE, Basis, add, copy, dot, factorise, project
from .batch import LOSS, Work, evaluate, on_edge
from .compiling import inlined, inner
from .lanes import Lanes, Mask, every, some, where
from .time_likelihoods import LARGEST_THETA

# A fit ends with the step that promises to lower the deviance by less than this.
TOLERANCE = 1e-9
MOST_HALVINGS = 40
_MOST_STEPS = 500
# From this size on, factorising costs far more than the rest of a step.
_MANY_COLUMNS = 48


@inner
def _weigh(work: Work, damping: Lanes) -> None:
    """The curvature that the next step assumes. Any positive choice leads to the same optimum."""
    for i in range(work.likelihood.points):
        weight = work.curvature[i]
        if work.likelihood.open_ended:
            # Where the loss is nearly straight, Newton's step would be far too long.
            weight = max(weight, damping * abs(work.score[i]))
            # A separated point would lose only a factor of e each step, so hurry it.
            loss = work.loss[i]
            leaving = on_edge(work, i) & (loss < min(0.5 * work.earlier[i], 0.3))
            weight = where(leaving, (0.15 + 0.5 * loss) * weight, weight)
            work.earlier[i] = loss
        work.weights[i] = weight


@inlined
def refactorise(work: Work, basis: Basis) -> Lanes:
    """As `factorise`. A fitted θ gets its `drift`, and as its weight the curvature along that."""
    n, pivot = work.likelihood.points, factorise(basis, work.weights, work.factors)
    if work.likelihood.fits_scale:
        for i in range(n):
            work.trial[i] = work.weights[i] * work.centre[i]
        explained = project(basis, work.factors, work.trial, work.spare, work.drift)
        work.weights[n] = work.curvature[n] + dot(work.trial, work.centre, n) - explained
    return pivot


@inlined
def aim(work: Work, basis: Basis) -> Lanes:
    """Set `work.step`. Returns the fall in deviance that it promises."""
    n, promise = (
        work.likelihood.points,
        project(basis, work.factors, work.score, work.spare, work.step),
    )
    work.step[n] = 0.0
    if work.likelihood.fits_scale:
        pull = work.score[n] + dot(work.drift, work.score, n)
        work.step[n] = pull / work.weights[n]
        add(work.step[n], work.drift, work.step, n)
        promise += work.step[n] * pull
    return promise


@inner
def slack(work: Work, loss: Lanes) -> Lanes:
    """How far rounding alone could raise the loss."""
    return (1e-13 + 4 * math.sqrt(work.likelihood.rounding)) * (1 + abs(loss))


@inner
def try_step(work: Work, active: Mask, length: Lanes) -> None:
    for i in range(work.likelihood.points + 1):
        work.trial[i] = work.eta[i] + where(active, length * work.step[i], 0.0)


@inner
def _advance(work: Work, active: Mask, loss: Lanes, promise: Lanes) -> tuple[Lanes, Mask]:
    """Go as far along `work.step` as lowers the loss. Returns it, and the lanes that are stuck."""
    n = work.likelihood.points
    length, ceiling, stuck = every(1.0), loss + slack(work, loss), active
    if work.likelihood.walled:
        for i in range(n):
            room = -0.99 * work.eta[i] / work.step[i]
            length = where(work.step[i] < 0, min(length, room), length)
    for _ in range(MOST_HALVINGS):
        try_step(work, active, length)
        loss = evaluate(work, work.trial, LOSS)
        stuck = active & ~(loss <= ceiling - 1e-3 * length * promise)
        if not some(stuck):
            break
        length = where(stuck, 0.4 * length, length)
    copy(work.trial, work.eta, n + 1)
    return loss, stuck


@inner
def _polish(work: Work, active: Mask) -> None:
    """Take a last step without checking it. Where it is long, the point has no weight to heed."""
    longest = 0.01 if work.likelihood.open_ended else math.inf
    for i in range(work.likelihood.points + 1):
        work.eta[i] += where(active & (abs(work.step[i]) < longest), work.step[i], 0.0)


@inner
def maximise(work: Work, basis: Basis, tolerance: float) -> Lanes:
    """Move `work.eta` to the fit. Returns half its deviance, or NaN where there is none."""
    likelihood, n = work.likelihood, work.likelihood.points
    loss = evaluate(work, work.eta, LOSS)
    if likelihood.open_ended:
        for i in range(n):
            work.earlier[i] = 0.0
    active = loss < math.inf
    failed = ~active
    enough = tolerance + likelihood.rounding + 1e-18 * abs(loss)
    # A barrier's curvature changes too fast for old factors to say anything.
    reusable = not (likelihood.walled and likelihood.discrete)
    large = len(basis.free) >= _MANY_COLUMNS
    promise, pivot = every(math.inf), every(1.0)
    for step in range(_MOST_STEPS):
        last, reused = promise, False
        # Old factors can confirm the end, and in a large model they serve while they do well.
        if step > 0 and reusable and (large or not some(active & (last > 1e-4))):
            promise = aim(work, basis)
            if not some(active & ~(promise < 0.02 * enough)):
                _polish(work, active)
                return where(failed, math.nan, loss)
            reused = large and not some(active & ~(promise < 0.1 * last))
        if not reused:
            _weigh(work, 0.1 * min(last / (1 + abs(loss)), 1.0))
            pivot = refactorise(work, basis)
            promise = aim(work, basis)
        loss, stuck = _advance(work, active, loss, promise)
        done = active & (promise < (0.01 if reused else 1.0) * enough)
        failed = failed | (stuck & ~done)
        if likelihood.walled and not likelihood.discrete:
            # Means too unequal for doubles hide a direction in which the loss still falls.
            failed = failed | (active & (promise < 1e-4) & (pivot < 10 * RIDGE))
        if likelihood.fits_scale:
            failed = failed | (work.eta[n] > LARGEST_THETA)
        active = active & ~done & ~failed
        if not some(active):
            break
    return where(failed | active, math.nan, loss)
