"""The likelihood at each design point: the only code compiled per family and link."""

import math
import threading
import types as python_types
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import register_jitable

from ..runtime.arrays import Floats, Ints
from ..statistics.families import Family, GlmFamily, divergence
from ..statistics.glm import is_walled
from ..statistics.links import Link
from . import elementary  # noqa: F401 (registers the math functions)
from .batch import EVERYTHING, LOSS, SLOTS, Batch, Likelihood, Work
from .compiling import callback
from .guided import REMEMBERED
from .lanes import ROWS, Rows, every
from .layout import allocate
from .sample import Sample
from .time_likelihoods import TIME_LIKELIHOODS

_inlined: Any = cache(register_jitable(forceinline=True, _nrt=False))
_inlined(divergence)
_lock = threading.Lock()
# Each compiled copy of `_template` sees its own link's `curve` and family's `unit` here.
curve: Any = None
unit: Any = None


def _template(work: Work, eta: Rows, detail: int) -> None:
    points = work.likelihood.points
    excess = eta[points]
    for i in range(points):
        mean, rest, slope, bend = curve(eta[i])
        loss, gap, variance, variance_slope = unit(work.observed[i], mean, rest, excess)
        inverse = 1 / every(variance)
        gain = slope * inverse
        information = gain * slope
        gain_slope = bend * inverse - gain * gain * variance_slope
        prior = work.prior[i]
        score, curvature = prior * gain * gap, prior * max(information - gap * gain_slope, 0.0)
        if detail >= LOSS:
            work.loss[i] = prior * loss
        if detail == EVERYTHING:
            work.information[i] = prior * information
            work.tilt[i] = 2 * bend / every(slope) - gain * variance_slope
        elif work.likelihood.penalised:
            score += work.leverage[i] * (bend / every(slope) - 0.5 * gain * variance_slope)
            curvature += work.leverage[i] * (information - 0.5 * (rest - mean) * gain_slope)
        work.score[i], work.curvature[i] = score, curvature


@cache
def _compile(kind: type[Family], link: Link) -> Any:
    if issubclass(kind, GlmFamily):
        names = {**globals(), "curve": _inlined(link.curve), "unit": _inlined(kind.unit)}
        function: Any = python_types.FunctionType(_template.__code__, names)
        function.__qualname__ = f"{kind.name}_{link.name}"
    else:
        function = TIME_LIKELIHOODS[kind.name]
    likelihood = numba.typeof(likelihood_of(kind(link), np.ones(1, np.int64)))
    work = types.NamedTuple([likelihood, *[ROWS] * (len(Work._fields) - 1)], Work)
    return callback(function, types.void(work, ROWS, types.intp))


def likelihood_of(family: Family, counts: Ints) -> Likelihood:
    (low, high), walled = family.bounds, is_walled(family)
    starts = np.append(0, np.cumsum(counts)).astype(np.int64)
    open_ended = not walled and math.isfinite(low)
    return Likelihood(len(counts), starts, low, high, walled, open_ended, family.discrete)


def batch_of(
    family: Family, likelihood: Likelihood, prior: Floats, parameters: int, sample: Sample
) -> Batch:
    """For fits in this process, of at most so many parameters."""
    with _lock:
        address = _compile(type(family), family.link).address
    length = max(len(prior), parameters) + 1
    # The last slot holds either a triangle of factors or the steps that are remembered.
    last = (parameters + 1) * max(parameters // 2 + 1, 2 * REMEMBERED)
    scratch = allocate(SLOTS + last // length, length)
    scratch[0, : len(prior)] = prior[:, None]
    runs = sample.tally or (sample.observed, sample.observed)
    return Batch(likelihood._replace(address=address), scratch, sample.observed, *runs)
