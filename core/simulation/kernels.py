"""The compiled passes over a batch of replicates that make up the usual tests."""

import math
from typing import NamedTuple

from ..runtime.arrays import Floats
from .algebra import Basis, add, copy, factorise, project
from .batch import EVERYTHING, LOSS, Batch, Work, evaluate, load, on_edge
from .compiling import inner, kernel
from .guided import Guide, settle, start_near
from .lanes import Lanes, Mask, Rows, every, rows, some, where
from .layout import allocate
from .newton import TOLERANCE, maximise, refactorise

_STAGES = 6


class Fit(NamedTuple):
    """Groups × lanes, but for `eta`, which is as in `Work`. A failed fit's deviance is NaN."""

    eta: Floats
    deviance: Floats
    # 1 where the fit lies on the boundary. It is empty if that is not asked.
    separated: Floats


def begun_at(start: Floats, groups: int) -> Fit:
    eta = allocate(groups, len(start))
    eta[:] = start[:, None]
    return Fit(eta, allocate(groups), allocate(groups))


@inner
def _perfect(work: Work, point: int) -> Mask:
    """Where the mean has all but reached a response on the edge."""
    return on_edge(work, point) & (work.loss[point] < 1e-7)


@inner
def _separated(work: Work, basis: Basis) -> Lanes:
    """1 where the points that are not fitted perfectly leave some direction of η free."""
    fewest = every(1.0)
    for i in range(work.likelihood.points):
        work.weights[i] = where(_perfect(work, i), 0.0, 1.0)
        fewest = min(fewest, work.weights[i])
    if not some(fewest < 1):
        return every(0.0)
    return where((factorise(basis, work.weights, work.factors) < 1e-10) & (fewest < 1), 1.0, 0.0)


@kernel
def fit(
    batch: Batch, basis: Basis, start: Floats, guide: Guide | None, near: Floats, found: Fit
) -> None:
    """Fits go on from `found.eta`. Guided ones first move towards `near`, unless it is empty."""
    for group in range(len(found.eta)):
        work = load(batch, group, rows(found.eta, group))
        if guide is not None and len(near):
            start_near(work, guide, rows(near, group))
        rows(found.deviance, group)[0] = 2 * settle(work, basis, start, guide)
        if len(found.separated):
            rows(found.separated, group)[0] = _separated(work, basis)


@kernel
def fit_by_wall(batch: Batch, basis: Basis, found: Fit) -> None:
    """As `fit`, where a zero count can press η against its wall.

    The count is replaced by a small one that shrinks by stages. That is a log barrier, and its
    path leads to the constrained optimum.
    """
    for group in range(len(found.eta)):
        work, n = load(batch, group, rows(found.eta, group)), batch.likelihood.points
        counts, pressed = rows(batch.observed, group), False
        for i in range(n):
            pressed |= some(on_edge(work, i))
        loss, boundary = every(0.0), every(0.0)
        for stage in range(1 if pressed else _STAGES, _STAGES + 1):
            small = 0.02**stage
            copy(work.eta, work.earlier, n)
            for i in range(n):
                work.observed[i] = max(counts[i], small / work.prior[i])
            loss = maximise(work, basis, 0.01 * small if pressed else TOLERANCE)
        copy(counts, work.observed, n)
        # A failure stays NaN.
        rows(found.deviance, group)[0] = 0 * loss + 2 * evaluate(work, work.eta, LOSS)
        for i in range(n if pressed else 0):
            boundary = where(work.eta[i] < 0.5 * work.earlier[i], 1.0, boundary)
        if len(found.separated):
            rows(found.separated, group)[0] = boundary


@inner
def _weigh_by_information(work: Work) -> None:
    n = work.likelihood.points
    evaluate(work, work.eta, EVERYTHING)
    least, most = every(math.inf), every(0.0)
    for i in range(n):
        work.weights[i] = work.information[i]
        least = min(least, work.weights[i])
        most = max(most, where(on_edge(work, i), 0.0, work.weights[i]))
    if work.likelihood.walled:
        # Information can be infinite at a wall. This much pins a point without drowning the rest.
        for i in range(n):
            work.weights[i] = min(work.weights[i], max(1e10 * least, 1e6 * most))


@inner
def _remove_fit(work: Work, basis: Basis, values: Rows) -> None:
    for _ in range(2):  # the second pass removes the first one's rounding
        for i in range(work.likelihood.points):
            work.trial[i] = work.weights[i] * values[i]
        project(basis, work.factors, work.trial, work.spare, work.step)
        add(every(-1.0), work.step, values, work.likelihood.points)


@inner
def _product(work: Work, first: Rows, second: Rows) -> Lanes:
    total = every(0.0)
    for i in range(work.likelihood.points):
        total += work.weights[i] * first[i] * second[i]
    return total


@kernel
def wald(
    batch: Batch, full: Basis, reduced: Basis, offset: Floats, found: Fit, out: Floats
) -> None:
    """The squared distance, in its own information, from the full fit to the reduced model.

    For times it is that of the coefficients η / θ, as survreg's.
    """
    for group in range(len(out)):
        work, n = load(batch, group, rows(found.eta, group)), batch.likelihood.points
        gap, drift = work.earlier, work.drift
        _weigh_by_information(work)
        for i in range(n):
            gap[i] = work.eta[i] - offset[i]
            if work.likelihood.open_ended:  # in the limit, separated points carry no information
                gone = _perfect(work, i) & (rows(found.separated, group)[0] > 0)
                work.weights[i] = where(gone, 0.0, work.weights[i])
        if work.likelihood.fits_scale:
            refactorise(work, full)
            add(-1 / work.eta[n], work.eta, drift, n)
        factorise(reduced, work.weights, work.factors)
        _remove_fit(work, reduced, gap)
        distance = _product(work, gap, gap)
        if work.likelihood.fits_scale:  # the error in θ adds a matrix of rank one to the covariance
            _remove_fit(work, reduced, drift)
            shared, curvature = _product(work, gap, drift), _product(work, drift, drift)
            distance -= shared * shared / max(work.weights[n] + curvature, 1e-280)
        rows(out, group)[0] = distance + 0 * rows(found.deviance, group)[0]


@kernel
def score(batch: Batch, full: Basis, reduced: Fit, out: Floats) -> None:
    """The gain that one scoring step of the full model promises from the reduced fit."""
    for group in range(len(out)):
        work = load(batch, group, rows(reduced.eta, group))
        _weigh_by_information(work)
        factorise(full, work.weights, work.factors)
        promise = project(full, work.factors, work.score, work.spare, work.step)
        total = every(0.0)
        for i in range(work.likelihood.points):  # an error in the step enters only as its square
            total += work.step[i] * (2 * work.score[i] - work.weights[i] * work.step[i])
        # After a gross misfit the step is mostly rounding error, and either form is huge.
        total = where(total > 0.5 * promise, total, promise)
        rows(out, group)[0] = total + 0 * rows(reduced.deviance, group)[0]
