"""The negative binomial's dispersion φ by maximum likelihood, from the counts of single runs.

The estimate is where the profile likelihood's slope crosses zero, or zero if it falls from there.
"""

import math

from ..runtime.arrays import Floats
from .algebra import Basis
from .batch import Batch, Work, load
from .compiling import inner, kernel
from .guided import Guide, settle
from .lanes import Lanes, every, rows, some, where

_MOST_STEPS = 100
# Of the last step, as a share of the variance. What it leaves is far smaller.
_TOLERANCE = 1e-5


@inner
def _digamma_tail(x: Lanes) -> Lanes:
    """log x − 1/(2x) − ψ(x), for x of 8 or more."""
    t = 1 / (x * x)
    return t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t * (1 / 240 - t * (1 / 132)))))


@inner
def _digamma_rise(shape: Lanes, count: Lanes) -> Lanes:
    """ψ(shape + count) − ψ(shape), without cancellation when the shape is huge."""
    low = shape + 8
    above, below = every(0.5), low * (low + count)
    for j in range(8):  # a sum of fractions, with one division
        product = (shape + j) * (shape + j + count)
        above, below = above * product + below, below * product
    tails = _digamma_tail(low) - _digamma_tail(low + count)
    return math.log1p(count / low) + count * above / below + tails


@inner
def _slope(work: Work, entries: int, exposure: float, phi: Lanes) -> Lanes:
    """The log likelihood's derivative in φ, at `work.eta`."""
    shape, total = 1 / max(phi, 1e-15), every(0.0)
    for entry in range(entries):
        total -= work.tallies[entry] * _digamma_rise(shape, work.values[entry])
    for i in range(work.likelihood.points):
        mean = exposure * math.exp(max(work.eta[i], -300.0))
        gap = exposure * work.observed[i] - mean
        total += work.prior[i] * (1 / exposure) * (math.log1p(mean * phi) + gap / (mean + shape))
    return total * shape * shape


@inner
def _moments(work: Work, entries: int, exposure: float) -> tuple[Lanes, Lanes, Lanes]:
    """Σ (y − μ)² − y, Σ μ² and Σ μ over runs."""
    surplus = squares = total = every(0.0)
    for entry in range(entries):
        surplus += work.tallies[entry] * work.values[entry] * (work.values[entry] - 1)
    for i in range(work.likelihood.points):
        rate = math.exp(max(work.eta[i], -300.0))
        mean, expected = exposure * rate, work.prior[i] * rate
        surplus += expected * (mean - 2 * exposure * work.observed[i])
        squares += expected * mean
        total += expected
    return surplus, squares, total


@kernel
def estimate_excess(
    batch: Batch, basis: Basis, start: Floats, guide: Guide | None, exposure: float, eta: Floats
) -> None:
    """Move `eta` to near the fit, and set its last row to φ × exposure, or NaN."""
    n, entries = batch.likelihood.points, batch.values.shape[1]
    for group in range(len(eta)):
        work = load(batch, group, rows(eta, group))
        work.eta[n] = 0.0
        loss = settle(work, basis, start, guide)
        surplus, squares, total = _moments(work, entries, exposure)
        typical = squares / total
        active = surplus > 1e-7 * (1 + total)
        phi = where(active, surplus / squares, 0.0)
        for i in range(n):  # a Poisson fit to very spread counts is a poor place to go on from
            work.eta[i] = where(phi * typical > 2, start[i], work.eta[i])
        # Scaled by (1 + φ μ)², the slope is nearly straight. Follow secants inside a bracket.
        low, high, last, last_slope = every(0.0), every(math.inf), every(0.0), 0.5 * surplus
        for _ in range(_MOST_STEPS):
            if not some(active):
                break
            work.eta[n], scale = phi * exposure, 1 + phi * typical
            loss = settle(work, basis, start, guide)
            slope = _slope(work, entries, exposure, phi) * scale * scale
            low, high = where(slope > 0, phi, low), where(slope > 0, high, phi)
            guess = phi - slope * (phi - last) / (slope - last_slope)
            inside = (guess >= low) & (guess <= min(high, 10 * phi))
            guess = where(inside, guess, min(0.5 * (low + high), 4 * phi))
            last, last_slope = phi, slope
            phi = where(active, guess, phi)
            active = active & (abs(phi - last) * typical > _TOLERANCE * scale) & (loss < math.inf)
        work.eta[n] = where(active, math.nan, phi * exposure + 0 * loss)
