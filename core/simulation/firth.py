"""Firth's penalised likelihood: the log likelihood plus half the log determinant of information.

As in R's logistf, the penalty is the full model's even when some coefficients are held at zero.
"""

import math

from ..runtime.arrays import Floats
from .algebra import Basis, copy, factorise, leverages, project
from .batch import EVERYTHING, SLOPES, Batch, Work, evaluate, load
from .compiling import inlined, inner, kernel
from .guided import Guide, descend, start_near
from .kernels import Fit
from .lanes import Lanes, Rows, every, rows, some, where
from .newton import MOST_HALVINGS, slack, try_step

_TOLERANCE = 1e-10
# Steps leave out how the leverages move, so convergence is only linear.
_MOST_STEPS = 5000
# Slower rounds mean sparse data, which may have several optima.
_LEAST_SHRINKING = 10.0


@inner
def _penalised_loss(work: Work, full: Basis, eta: Rows) -> Lanes:
    """Half the penalised deviance. It leaves the information's factors for `_renew_leverages`."""
    loss = evaluate(work, eta, EVERYTHING)
    factorise(full, work.information, work.factors)
    for j in range(len(full.free)):
        loss += 0.5 * math.log(work.factors[j * (j + 3) // 2])
    return loss


@inlined
def _renew_leverages(work: Work, full: Basis) -> None:
    leverages(full, work.information, work.factors, work.spare, work.leverage)


@inlined
def _from_zero(work: Work, full: Basis, basis: Basis) -> Lanes:
    """Among several optima, the truth would favour one that an analyst could not know to prefer."""
    n = work.likelihood.points
    for i in range(n):
        work.eta[i] = 0.0
    work.step[n] = 0.0
    loss = _penalised_loss(work, full, work.eta)
    active = loss < math.inf
    for _ in range(_MOST_STEPS):
        _renew_leverages(work, full)
        evaluate(work, work.eta, SLOPES)
        factorise(basis, work.curvature, work.factors)
        promise = project(basis, work.factors, work.score, work.spare, work.step)
        done = promise < _TOLERANCE + work.likelihood.rounding
        active = active & ~done
        if not some(active):
            return where(done, loss - 0.5 * promise, math.nan)
        longest = every(3.0)
        for i in range(n):
            longest = max(longest, abs(work.step[i]))
        length, ceiling, worse = 3 / longest, loss + 10 * slack(work, loss), active
        for _ in range(MOST_HALVINGS):
            try_step(work, active, length)
            loss = _penalised_loss(work, full, work.trial)
            worse = active & ~(loss <= ceiling - 1e-3 * length * promise)
            if not some(worse):
                break
            length = where(worse, 0.4 * length, length)
        copy(work.trial, work.eta, n)
        active = active & ~worse
    return where(done, loss, math.nan)


@inner
def _guess_leverages(work: Work, guide: Guide) -> None:
    """A point's neighbours gain information with it, so its leverage rises only as a low power.

    That power was measured on factorial models.
    """
    n, total = work.likelihood.points, every(0.0)
    evaluate(work, work.eta, EVERYTHING)
    for i in range(n):
        power = 0.67 * (1 - guide.leverages[i])
        rise = math.exp(power * math.log(work.information[i] * (1 / guide.weights[i])))
        work.leverage[i] = guide.leverages[i] * rise
        total += work.leverage[i]
    for i in range(n):
        work.leverage[i] *= len(guide.inverse) / total


@inlined
def _by_rounds(work: Work, guide: Guide, trusts_guess: bool) -> Lanes:
    """Guided fits with the leverages held still. Only renewing them needs a matrix in each lane."""
    _guess_leverages(work, guide)
    last, has_settled = every(math.inf), descend(work, guide) < math.inf
    while True:
        loss = _penalised_loss(work, guide.basis, work.eta)
        if trusts_guess and not some(~has_settled):
            return loss
        _renew_leverages(work, guide.basis)
        gain = descend(work, guide)
        if not some(~(gain < guide.tolerance)):
            return loss - gain
        if some(~(gain < max(last / _LEAST_SHRINKING, guide.tolerance))):
            return every(math.nan)
        last = gain


@kernel
def fit(
    batch: Batch,
    full: Basis,
    basis: Basis,
    guide: Guide | None,
    near: Floats,
    trusts_guess: bool,
    found: Fit,
) -> None:
    """The least penalised deviance in the span of `basis`, up to a constant set by `full`."""
    for group in range(len(found.eta)):
        work, loss = load(batch, group, rows(found.eta, group)), every(math.nan)
        if guide is not None:
            start_near(work, guide, rows(near, group))
            loss = _by_rounds(work, guide, trusts_guess)
        if some(~(loss < math.inf)):
            loss = _from_zero(work, full, basis)
        rows(found.deviance, group)[0] = 2 * loss
