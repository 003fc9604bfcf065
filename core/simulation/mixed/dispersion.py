"""The part of a gamma or negative binomial likelihood that half the deviance leaves out.

Terms that depend on no parameter are dropped.
"""

import math

from ..batch import Work
from ..compiling import inner
from ..lanes import Lanes, every

NONE, GAMMA, NEGATIVE_BINOMIAL, TIMES = range(4)


@inner
def _stirling_error(x: Lanes) -> Lanes:
    """log Γ(x) − (x − ½) log x + x − ½ log 2π, without cancellation at any positive x."""
    inverse = 1 / (x + 8)
    t, product = inverse * inverse, every(1.0)
    series = inverse * (1 / 12 - t * (1 / 360 - t * (1 / 1260 - t * (1 / 1680 - t * (1 / 1188)))))
    for j in range(1, 8):
        product *= (x + j) * inverse
    return series + (x + 0.5) * math.log1p(8 / x) - 8 - math.log(product)


@inner
def gamma_loss(phi: Lanes, scatter: Lanes, runs: Lanes) -> Lanes:
    """`scatter` is the sum over runs of log(the point's average / the run's value)."""
    return scatter / phi + runs * (0.5 * math.log(phi) + _stirling_error(1 / phi))


@inner
def count_loss(phi: Lanes, work: Work, entries: int) -> Lanes:
    shape, total = 1 / phi, every(0.0)
    for i in range(work.likelihood.points):
        observed = work.observed[i]
        total += work.prior[i] * ((observed + shape) * math.log1p(phi * observed) - observed)
    at_zero = _stirling_error(shape)
    for entry in range(entries):
        count = work.values[entry]
        rise = (shape + count - 0.5) * math.log1p(phi * count) - count
        total -= work.tallies[entry] * (rise + _stirling_error(shape + count) - at_zero)
    return total
