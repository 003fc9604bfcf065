"""Maximum likelihood for a large model, without a matrix for each replicate.

Every replicate's curvature is near the information at the true means, so one inverse of that
guides them all.
"""

import math
from typing import NamedTuple

from ..runtime.arrays import Floats
from .algebra import Basis, add, dot, gather, spread
from .batch import LOSS, SLOPES, Work, evaluate, on_edge
from .compiling import inlined, inner
from .lanes import Lanes, Rows, every, some, where
from .newton import TOLERANCE, maximise
from .quasi_newton import Memory, direction, remember, remove

REMEMBERED = 6
_MOST_STEPS = 80
# Where η has no units, no point moves further in one step.
_LONGEST = 3.0
# A point on the edge whose score is below this has nothing left to lose.
_SPENT = 1e-8


class Guide(NamedTuple):
    """The model's inverse information is `inverse` less `dropped`′ `dropped`, in the full basis."""

    basis: Basis
    # Each point's information and leverage at the true means.
    weights: Floats
    leverages: Floats
    inverse: Floats
    dropped: Floats
    # The full model's information times each row of `dropped`.
    duals: Floats
    # A fit ends with the step that promises to lower the deviance by less than this.
    tolerance: float


@inner
def _length(work: Work, promise: Lanes) -> Lanes:
    """How far to go along `work.step`."""
    bend, longest = every(1e-280), every(1e-280)
    for i in range(work.likelihood.points):
        change = work.step[i]
        bend += work.curvature[i] * change * change
        if work.likelihood.open_ended:
            longest = max(longest, abs(change) * (1 / _LONGEST))
        elif work.likelihood.walled:
            longest = max(longest, -2 * change / work.eta[i])
    return min(promise / bend, 1 / longest)


@inner
def _enough(work: Work, guide: Guide) -> Lanes:
    """The promise below which the fit may end."""
    flattest, faintest = every(1.0), every(math.inf)
    for i in range(work.likelihood.points):
        pull = where(on_edge(work, i), abs(work.score[i]), math.inf)
        is_spent = pull < _SPENT
        flattest = min(flattest, where(is_spent, 1.0, work.curvature[i] * (1 / guide.weights[i])))
        faintest = min(faintest, where(is_spent, math.inf, pull))
    # The guide understates what is left where the curvature is below its own. And a point that
    # pulls only faintly may be separating, so it is followed until it is spent.
    return flattest * min(3e-3 * faintest, guide.tolerance)


@inner
def descend(work: Work, guide: Guide) -> Lanes:
    """Move `work.eta` to the fit. Returns about how far the loss fell, or NaN where it stalled."""
    memory, columns = (
        Memory(guide.inverse, guide.dropped, REMEMBERED, work.factors),
        len(guide.inverse),
    )
    score, fresh, move, fall = work.spare, work.trial, work.drift, work.earlier
    active, gained = every(0.0) < 1, every(0.0)
    for step in range(_MOST_STEPS):
        evaluate(work, work.eta, SLOPES)
        gather(guide.basis, work.score, fresh)
        # The pull on dropped columns never fades. Near the end its rounding would be all the step.
        remove(guide.dropped, guide.duals, fresh, fresh)
        for j in range(columns):
            score[j], fall[j] = fresh[j], score[j] - fresh[j]
        if step:
            remember(memory, step - 1, move, fall)
        direction(memory, step, fresh, move)
        spread(guide.basis, move, work.step)
        promise = dot(score, move, columns)
        length = where(active, _length(work, promise), 0.0)
        for j in range(columns):
            move[j] *= length
        add(length, work.step, work.eta, work.likelihood.points)
        gained += 0.5 * length * promise
        if some(active & (promise < guide.tolerance)):
            active = active & ~(abs(promise) < _enough(work, guide))
        if not some(active & (gained < math.inf)):
            break
    return where(active, math.nan, gained)


@inner
def start_near(work: Work, guide: Guide, near: Rows) -> None:
    """Move `work.eta` to the model's nearest to `near`, where that is a number and is possible."""
    n = work.likelihood.points
    for i in range(n):
        work.trial[i] = (near[i] - work.eta[i]) * guide.weights[i]
    gather(guide.basis, work.trial, work.spare)
    direction(Memory(guide.inverse, guide.dropped, 1, work.factors), 0, work.spare, work.drift)
    spread(guide.basis, work.drift, work.step)
    usable = abs(work.step[0]) < math.inf
    if work.likelihood.walled:
        for i in range(n):
            usable = usable & (work.eta[i] + work.step[i] > 0)
    for i in range(n):
        work.eta[i] += where(usable, work.step[i], 0.0)


@inlined
def settle(work: Work, basis: Basis, start: Floats, guide: Guide | None) -> Lanes:
    """As `maximise`, which takes over from `start` where there is no guide or it fails."""
    if guide is not None:
        stalled = ~(descend(work, guide) < math.inf)
        if not some(stalled):
            return evaluate(work, work.eta, LOSS)
        for i in range(work.likelihood.points):
            work.eta[i] = where(stalled, start[i], work.eta[i])
    return maximise(work, basis, TOLERANCE)
