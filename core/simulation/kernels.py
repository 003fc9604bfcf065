"""The compiled passes over a batch of replicates that make up the usual tests.

Arrays are groups × points × lanes, or groups × lanes for one number a replicate.
"""

from snrx.core.arrays import Floats
from snrx.core.simulation.algebra import factorise, project
from snrx.core.simulation.basis import Basis
from snrx.core.simulation.compiling import inner, kernel
from snrx.core.simulation.lanes import Lanes, Rows, every, rows, some, where
from snrx.core.simulation.newton import (
    TOLERANCE,
    Likelihood,
    Work,
    carve,
    copy,
    evaluate,
    maximise,
    on_edge,
)
from snrx.core.simulation.pointwise import INFORMATION, LOSS, MEAN, PRECISION


@inner
def load(work: Work, observed: Floats, excess: Floats, group: int) -> None:
    n = work.likelihood.points
    copy(rows(observed, group * n), work.observed, n)
    work.excess[0] = rows(excess, group)[0]


@inner
def _separated(work: Work, basis: Basis) -> Lanes:
    """1 where the points that are not fitted perfectly leave some direction of η free."""
    n = work.likelihood.points
    fewest = every(1.0)
    for i in range(n):
        work.weights[i] = where(on_edge(work, i) & (work.values[LOSS * n + i] < 1e-7), 0.0, 1.0)
        fewest = min(fewest, work.weights[i])
    if not some(fewest < 1):
        return every(0.0)
    return where((factorise(basis, work.weights, work.factors) < 1e-10) & (fewest < 1), 1.0, 0.0)


@kernel
def fit(
    likelihood: Likelihood,
    scratch: Floats,
    basis: Basis,
    observed: Floats,
    excess: Floats,
    eta: Floats,
    deviance: Floats,
    separated: Floats,
) -> None:
    """Move `eta` to the fit, and fill `deviance` and, unless it is empty, `separated`.

    Where a zero count can press η against its wall, the count is replaced by a small one that
    shrinks by stages. That is a log barrier, and its path leads to the constrained optimum.
    """
    work, n = carve(likelihood, scratch, len(basis.free)), likelihood.points
    for group in range(len(observed)):
        load(work, observed, excess, group)
        counts, result = rows(observed, group * n), rows(eta, group * n)
        copy(result, work.eta, n)
        pressed = False
        if likelihood.walled:
            for i in range(n):
                pressed |= some(on_edge(work, i))
        small, loss, boundary = 1.0, every(0.0), every(0.0)
        for _ in range(6 if pressed else 1):
            small *= 0.02
            if pressed:
                copy(work.eta, result, n)
                for i in range(n):
                    work.observed[i] = max(counts[i], small / work.prior[i])
            loss = maximise(work, basis, 0.01 * small if pressed else TOLERANCE)
        if pressed:
            copy(counts, work.observed, n)
            loss = 0 * loss + evaluate(work, work.eta, 0)  # a failure stays NaN
            for i in range(n):
                boundary = where(work.eta[i] < 0.5 * result[i], 1.0, boundary)
        elif likelihood.discrete and len(separated):
            boundary = _separated(work, basis)
        copy(work.eta, result, n)
        rows(deviance, group)[0] = 2 * loss
        if len(separated):
            rows(separated, group)[0] = boundary


@inner
def _weigh_by_information(work: Work, basis: Basis, eta: Rows) -> None:
    n = work.likelihood.points
    evaluate(work, eta, 1)
    for i in range(n):
        work.weights[i] = work.values[INFORMATION * n + i]
    factorise(basis, work.weights, work.factors)


@kernel
def wald(
    likelihood: Likelihood,
    scratch: Floats,
    reduced: Basis,
    observed: Floats,
    excess: Floats,
    eta: Floats,
    out: Floats,
) -> None:
    """The squared distance, in its own information, from the full fit to the reduced model."""
    work, n = carve(likelihood, scratch, len(reduced.free)), likelihood.points
    for group in range(len(observed)):
        load(work, observed, excess, group)
        copy(rows(eta, group * n), work.eta, n)
        _weigh_by_information(work, reduced, work.eta)
        for _ in range(2):  # the second pass removes the first one's rounding
            for i in range(n):
                work.trial[i] = work.weights[i] * work.eta[i]
            project(reduced, work.factors, work.trial, work.spare, work.step)
            for i in range(n):
                work.eta[i] -= work.step[i]
        total = every(0.0)
        for i in range(n):
            total += work.weights[i] * work.eta[i] * work.eta[i]
        rows(out, group)[0] = total


@kernel
def score(
    likelihood: Likelihood,
    scratch: Floats,
    full: Basis,
    observed: Floats,
    excess: Floats,
    eta: Floats,
    out: Floats,
) -> None:
    """The gain that one scoring step of the full model promises from the reduced fit `eta`."""
    work, n = carve(likelihood, scratch, len(full.free)), likelihood.points
    for group in range(len(observed)):
        load(work, observed, excess, group)
        _weigh_by_information(work, full, rows(eta, group * n))
        project(full, work.factors, work.score, work.spare, work.step)
        total = every(0.0)
        for i in range(n):  # in this form, an error in the step enters only as its square
            total += work.step[i] * (2 * work.score[i] - work.weights[i] * work.step[i])
        rows(out, group)[0] = total


@kernel
def pearson(
    likelihood: Likelihood,
    scratch: Floats,
    observed: Floats,
    excess: Floats,
    eta: Floats,
    variances: Floats,
    out: Floats,
) -> None:
    """Pearson's X² over runs. `variances` holds their mean square about each point's average."""
    work, n = carve(likelihood, scratch, 0), likelihood.points
    for group in range(len(observed)):
        load(work, observed, excess, group)
        evaluate(work, rows(eta, group * n), 1)
        within, total = rows(variances, group * n), every(0.0)
        for i in range(n):
            gap = work.observed[i] - work.values[MEAN * n + i]
            total += work.values[PRECISION * n + i] * (within[i] + gap * gap)
        rows(out, group)[0] = total
