"""Minimises the Laplace loss by BFGS with Powell's damping, for `WIDTH` replicates at a time.

Each pass tries one point in every lane, so a lane that backtracks holds up no other.
A parameter whose row of the first inverse Hessian is zero stays where it starts.
"""

import math
from typing import NamedTuple

from ...runtime.arrays import Floats
from ..algebra import copy, dot
from ..batch import Batch, Work, load, on_edge
from ..compiling import inlined, inner, kernel
from ..lanes import Lanes, Mask, Rows, every, rows, slots, some, where
from ..layout import allocate
from ..quasi_newton import Memory, direction, remember
from .laplace import Effects, MixedModel, loss_at

# A fit that stalls still counts if its next step promises less than this.
_NEAR_ENOUGH = 1e-4
# A fit by a wall or under separation needs all that it has learned.
_REMEMBERED = 400


class Search(NamedTuple):
    first_inverse: Floats
    # The furthest that each parameter may move in one step.
    longest_steps: Floats
    # The fit ends with the step that promises to lower the deviance by less than this.
    tolerance: float
    most_steps: int


class _State(NamedTuple):
    theta: Rows
    score: Rows
    trial: Rows
    trial_score: Rows
    move: Rows
    accepted_modes: Rows
    memory: Rows  # last, since it runs on to the end of the scratch space


_EFFECTS_SLOTS, _STATE_SLOTS = len(Effects._fields) - 1, len(_State._fields) - 2


def scratch_for(model: MixedModel) -> Floats:
    parameters = model.matrix.shape[1] + len(model.units)
    length = max(len(model.offset) + 1, len(model.pattern.below), parameters)
    memory = 2 * _REMEMBERED * (parameters + 1)
    return allocate(1 + _EFFECTS_SLOTS + _STATE_SLOTS + memory // length, length)


@inner
def _learn(
    state: _State, memory: Memory, step: int, taken: Mask, length: Lanes, promise: Lanes
) -> None:
    """Remember the step, in the lanes that took it. `state.trial` is spoilt."""
    size, fall = len(memory.inverse), state.trial
    for j in range(size):
        fall[j] = state.score[j] - state.trial_score[j]
    assumed, seen = length * promise, dot(fall, state.move, size)
    trust = where(seen < 0.2 * assumed, 0.8 * assumed / (assumed - seen), 1.0)
    for j in range(size):
        fall[j] = where(taken, trust * fall[j] + (1 - trust) * length * state.score[j], 0.0)
        state.move[j] = where(taken, length * state.move[j], 0.0)
    remember(memory, step, state.move, fall)


@inner
def _keep(taken: Mask, source: Rows, target: Rows, count: int) -> None:
    for j in range(count):
        target[j] = where(taken, source[j], target[j])


@inlined
def _minimise(work: Work, effects: Effects, state: _State, search: Search) -> Lanes:
    """Move `state.theta` to the fit. Returns its loss, or NaN."""
    size, modes = len(search.longest_steps), len(effects.model.pattern.owners)
    memory = Memory(search.first_inverse, search.first_inverse[:0], _REMEMBERED, state.memory)
    for j in range(size):
        state.move[j] = state.score[j] = 0.0
    for j in range(modes):
        state.accepted_modes[j] = effects.step[j] = 0.0
    for i in range(work.likelihood.points):
        work.eta[i] = work.score[i] = work.curvature[i] = 0.0
    loss, promise, length, active = every(math.inf), every(0.0), every(0.0), every(0.0) < 1
    for step in range(search.most_steps + 1):
        for j in range(size):
            state.trial[j] = state.theta[j] + where(active, length * state.move[j], 0.0)
        copy(state.accepted_modes, effects.origin, modes)
        tried = loss_at(work, effects, state.trial, state.trial_score)
        slack = 1e-13 * abs(loss) + 0.05 * effects.model.tolerance
        taken = active & (tried <= loss + slack - 1e-4 * length * promise)
        _keep(taken, state.trial, state.theta, size)
        _keep(taken, effects.modes, state.accepted_modes, modes)
        if step > 0:
            _learn(state, memory, step - 1, taken, length, promise)
        _keep(taken, state.trial_score, state.score, size)
        # Otherwise go back to the lowest point of the parabola through what is known.
        back = 0.5 * length * promise / (tried - loss + length * promise)
        shorter = length * where(back > 0.1, min(back, 0.5), 0.1)
        loss = where(taken, tried, loss)
        copy(state.score, state.trial_score, size)
        direction(memory, step, state.trial_score, state.move)
        promise, whole = dot(state.score, state.move, size), every(1.0)
        for j in range(size):
            whole = min(whole, search.longest_steps[j] / abs(state.move[j]))
        length = where(taken, whole, where(active, shorter, length))
        active = active & (promise > search.tolerance) & (length * promise > 1e-14)
        if not some(active):
            break
    settled = (abs(promise) < _NEAR_ENOUGH) & (loss < math.inf)
    # The last step is not checked, so it is not taken where it could cross a wall.
    for j in range(0 if work.likelihood.walled else size):
        state.theta[j] += where(settled, length * state.move[j], 0.0)
    return where(settled, loss - 0.5 * length * promise, math.nan)


@kernel
def fit(
    batch: Batch,
    model: MixedModel,
    search: Search,
    scratch: Floats,
    theta: Floats,
    score: Floats,
    loss: Floats,
    closest: Floats,
) -> None:
    """Move `theta` to each fit. `closest` is the least loss of a point on the edge."""
    effects = Effects(model, *slots(scratch[1:], _EFFECTS_SLOTS))
    spare = slots(scratch[1 + _EFFECTS_SLOTS :], _STATE_SLOTS)
    for group in range(len(theta)):
        work = load(batch, group, rows(scratch, 0))
        state = _State(rows(theta, group), rows(score, group), *spare)
        rows(loss, group)[0], least = _minimise(work, effects, state, search), every(math.inf)
        for i in range(work.likelihood.points):
            least = where(on_edge(work, i), min(least, work.loss[i]), least)
        rows(closest, group)[0] = least
