"""The accelerated-failure-time likelihood of each point's runs, of which some may be stopped.

A run's standardised error is w = θ y − η, where y is its log time and θ one over the scale. The
log likelihood is concave in θ and η together (Olsen's form), so Newton's method cannot go astray.
The information is the observed one, since the expected would ignore which runs were stopped.
"""

import math

from . import elementary  # noqa: F401 (registers the math functions)
from .batch import Work
from .compiling import inner
from .lanes import Lanes, Rows, every, some, where

# Where the runs that ended can be fitted exactly, θ grows without end and there is no maximum.
LARGEST_THETA = 1e6


@inner
def _normal_tail(w: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """−log(1 − Φ(w)), and its first two derivatives."""
    near = min(max(w, -25.0), 25.0)
    beyond = max(w - near, 0.0)
    survival = 0.5 * math.erfc(near * math.sqrt(0.5))
    hazard = math.exp(-0.5 * near * near) / (survival * math.sqrt(2 * math.pi))
    loss = beyond * (hazard + 0.5 * beyond) - math.log(survival)
    return loss, hazard + beyond, hazard * (hazard - near)


@inner
def _evaluate(work: Work, eta: Rows, is_normal: bool) -> None:
    """After the last point come θ's score, and its curvature within the points."""
    n, starts = work.likelihood.points, work.likelihood.starts
    theta = eta[n]
    log_theta = where(theta > 0, math.log(theta), math.nan)
    all_events = theta_score = within = every(0.0)
    for i in range(n):
        events = work.prior[i] * work.observed[i]
        loss = score = cross = third = every(0.0)
        curvature, stop, tail = every(1e-200), every(math.inf), (loss, loss, loss)
        for run in range(starts[i], starts[i + 1]):
            y, ended = work.values[run], work.tallies[run]
            w, stopped = theta * y - eta[i], ended < 0.5
            if is_normal:
                # The tail is costly, and a point's runs are mostly stopped at the same time.
                if some(stopped & (abs(y - stop) > 1e-14)):
                    stop = where(stopped, y, work.likelihood.limit)
                    tail = _normal_tail(theta * stop - eta[i])
                value, rise = where(stopped, tail[0], 0.5 * w * w), where(stopped, tail[1], w)
                bend = where(stopped, tail[2], 1.0)
                third += bend * (2 * rise - w) - rise
            else:
                bend = math.exp(min(max(w, -300.0), 300.0))
                value, rise = bend - ended * w, bend - ended
                third += bend
            loss, score, curvature = loss + value, score + rise, curvature + bend
            theta_score, cross = theta_score - rise * y, cross + bend * y
            within += bend * y * y
        work.loss[i], work.score[i] = loss - events * log_theta, score
        work.curvature[i] = work.information[i] = curvature
        work.tilt[i], work.centre[i] = -third / curvature, cross / curvature
        within -= cross * work.centre[i]
        all_events += events
    work.score[n] = theta_score + all_events / theta
    # If no run ended, θ stays where it is.
    work.curvature[n] = where(all_events > 0.5, within + all_events / (theta * theta), math.inf)


def _lognormal(work: Work, eta: Rows, detail: int) -> None:
    _evaluate(work, eta, True)


def _weibull(work: Work, eta: Rows, detail: int) -> None:
    _evaluate(work, eta, False)


TIME_LIKELIHOODS = {"lognormal": _lognormal, "weibull": _weibull}
