"""Maximum likelihood for one group of replicates, by Newton's method on the linear predictor."""

import math
from typing import NamedTuple

from snrx.core.arrays import Floats
from snrx.core.simulation.algebra import RIDGE, factorise, project
from snrx.core.simulation.basis import Basis
from snrx.core.simulation.compiling import inner
from snrx.core.simulation.lanes import Lanes, Mask, Rows, every, rows, some, where
from snrx.core.simulation.layout import allocate
from snrx.core.simulation.pointwise import CURVATURE, LOSS, QUANTITIES, SCORE, call

# A fit ends with the step that promises to lower the deviance by less than this.
TOLERANCE = 1e-9
MOST_STEPS = 500
MOST_HALVINGS = 40
_PER_POINT = QUANTITIES + 7
HURRY = 0.25
DAMP = 0.1
NEAR = 0.1


class Likelihood(NamedTuple):
    """What the kernels need to know of a family and link."""

    address: int
    points: int
    # Responses at or beyond these lie on the edge of the possible means.
    lowest: float
    highest: float
    # η must stay above zero.
    walled: bool
    # The edges lie at infinite η, which then has no units.
    open_ended: bool
    discrete: bool
    # The deviance that rounding η to a double can cause.
    rounding: float


class Work(NamedTuple):
    """One group's data and scratch space."""

    likelihood: Likelihood
    prior: Rows
    observed: Rows
    eta: Rows
    trial: Rows
    step: Rows
    weights: Rows
    earlier: Rows
    values: Rows
    score: Rows
    excess: Rows
    spare: Rows
    factors: Rows


def scratch_for(prior: Floats, columns: int) -> Floats:
    """Space for `carve`, beginning with each point's prior weight."""
    scratch = allocate(_PER_POINT * len(prior) + 1 + columns * (columns + 3) // 2)
    scratch[: len(prior)] = prior[:, None]
    return scratch


@inner
def carve(likelihood: Likelihood, scratch: Floats, columns: int) -> Work:
    n = likelihood.points
    end = _PER_POINT * n
    return Work(
        likelihood,
        rows(scratch, 0),
        rows(scratch, n),
        rows(scratch, 2 * n),
        rows(scratch, 3 * n),
        rows(scratch, 4 * n),
        rows(scratch, 5 * n),
        rows(scratch, 6 * n),
        rows(scratch, 7 * n),
        rows(scratch, (7 + SCORE) * n),
        rows(scratch, end),
        rows(scratch, end + 1),
        rows(scratch, end + 1 + columns),
    )


@inner
def copy(source: Rows, target: Rows, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def evaluate(work: Work, eta: Rows, detail: int) -> Lanes:
    """Fill `work.values` at `eta`. Returns half the deviance."""
    n = work.likelihood.points
    arguments = (n, eta, work.observed, work.prior, work.excess, work.values, detail)
    call(work.likelihood.address, arguments)
    loss = every(0.0)
    for i in range(n):
        loss += work.values[LOSS * n + i]
    return loss


@inner
def on_edge(work: Work, point: int) -> Mask:
    observed = work.observed[point]
    return (observed <= work.likelihood.lowest) | (observed >= work.likelihood.highest)


@inner
def _weigh(work: Work, damping: Lanes) -> None:
    """The curvature that the next step assumes. Any positive choice leads to the same optimum."""
    n = work.likelihood.points
    for i in range(n):
        weight = work.values[CURVATURE * n + i]
        if work.likelihood.open_ended:
            # Where the loss is nearly straight, Newton's step would be far too long.
            weight = max(weight, damping * abs(work.score[i]))
            # A separated point would lose only a factor of e each step, so hurry it.
            loss = work.values[LOSS * n + i]
            leaving = on_edge(work, i) & (loss < min(0.5 * work.earlier[i], NEAR))
            weight = where(leaving, HURRY * weight, weight)
            work.earlier[i] = loss
        work.weights[i] = weight


@inner
def maximise(work: Work, basis: Basis, tolerance: float) -> Lanes:
    """Move `work.eta` to the fit. Returns half its deviance, or NaN where there is none."""
    likelihood, n = work.likelihood, work.likelihood.points
    loss = evaluate(work, work.eta, 0)
    for i in range(n):
        work.earlier[i] = 0.0
    active = loss < math.inf
    failed = ~active
    damping = every(DAMP)
    for _ in range(MOST_STEPS):
        _weigh(work, damping)
        pivot = factorise(basis, work.weights, work.factors)
        promise = project(basis, work.factors, work.score, work.spare, work.step)
        length = where(active, 1.0, 0.0)
        if likelihood.walled:
            for i in range(n):
                room = -0.99 * work.eta[i] / work.step[i]
                length = where(work.step[i] < 0, min(length, room), length)
        ceiling = loss + (1e-13 + 4 * math.sqrt(likelihood.rounding)) * (1 + loss)
        worse = active
        for _ in range(MOST_HALVINGS):
            for i in range(n):
                work.trial[i] = work.eta[i] + where(active, length * work.step[i], 0.0)
            loss = evaluate(work, work.trial, 0)
            worse = active & ~(loss <= ceiling - 1e-3 * length * promise)
            if not some(worse):
                break
            length = where(worse, 0.4 * length, length)
        copy(work.trial, work.eta, n)
        done = active & (promise < tolerance + likelihood.rounding + 1e-18 * loss)
        failed = failed | (worse & ~done)
        if not likelihood.discrete:  # nothing is separated, so a lost direction is a lost fit
            failed = failed | (done & (pivot < 10 * RIDGE))
        active = active & ~done & ~worse
        if not some(active):
            break
        damping = min(DAMP * promise, DAMP)
    return where(failed | active, math.nan, loss)
