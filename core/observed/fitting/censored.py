"""The accelerated-failure-time model, fitted to times of which some were cut short."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...runtime.arrays import Bools, Floats
from ...runtime.errors import SnrxError
from ...statistics.families import TimeFamily
from ...statistics.newton import Objective, Slopes, minimise, weighted_gram
from .estimates import Estimates
from .glm import is_separated
from .likelihood import Likelihood

# In units of the scale. This faint pull toward the average keeps every median finite.
_FAINT = 1e-5


def times_objective(
    family: TimeFamily,
    matrix: Floats,
    logs: Floats,
    censored: Bools,
    weights: Any = 1.0,
    origin: float | None = None,
) -> Objective:
    """The parameters are the coefficients, then the log scale unless it is the family's.

    The coefficients give the log time at which W is `origin`: by default the median. `logs`,
    `censored` and `weights` may have leading axes, for many samples at once.
    """
    columns, events = matrix.shape[1], np.sum(weights * ~censored, axis=-1)
    origin = family.centre if origin is None else origin

    def objective(parameters: Floats) -> Slopes:
        count = parameters.shape[-1]
        log_scale = parameters[..., -1:] if count > columns else np.log([family.scale])
        scale = np.exp(log_scale)
        errors = (logs - parameters[..., :columns] @ matrix.T) / scale
        loss = family.run_loss(errors + origin, censored)
        slopes = matrix / scale[..., None]
        if count > columns:
            slopes = np.concatenate([slopes, errors[..., None]], axis=-1)
        in_scale = events[..., None] * (np.arange(count) == columns)
        return Slopes(
            np.sum(weights * loss.value, axis=-1) + events * log_scale[..., 0],
            in_scale - ((weights * loss.slope)[..., None, :] @ slopes)[..., 0, :],
            # The Hessian of the concave form, which at the maximum is the Hessian itself.
            lambda: (
                weighted_gram(slopes, weights * loss.curvature)
                + in_scale[..., None] * np.eye(count)
            ),
        )

    return objective


def _held(objective: Objective, matrix: Floats, level: float, scale: float) -> Objective:
    def held(parameters: Floats) -> Slopes:
        slopes = objective(parameters)
        padded = np.pad(matrix, ((0, 0), (0, len(parameters) - matrix.shape[1])))
        gaps, weight = padded @ parameters - level, _FAINT / scale**2 / len(matrix)
        return Slopes(
            slopes.loss + weight * float(gaps @ gaps) / 2,
            slopes.gradient + weight * gaps @ padded,
            lambda: slopes.curvature() + weight * padded.T @ padded,
        )

    return held


def telling_times(family: TimeFamily, log_ratios: Floats, censored: Bools, least: float) -> Bools:
    """The runs that bound their own median. `log_ratios` are of each time to its fitted median."""
    errors = log_ratios / family.scale + family.centre
    return np.asarray(~censored | (family.run_loss(errors, censored).value > least))


def fit_times(
    family: TimeFamily, matrix: Floats, times: Floats, censored: Bools, known_spread: bool = False
) -> Estimates:
    """`matrix` has a row for each run, and full rank. A censored run lasted at least its time."""
    if censored.all():
        raise SnrxError("Every run reached its limit, so no median can be estimated.")
    logs, columns = np.log(times), matrix.shape[1]
    start = np.linalg.pinv(matrix) @ logs
    if not known_spread:
        start = np.append(start, math.log(float(np.std(logs)) or 1.0))
    objective = times_objective(family, matrix, logs, censored)
    best = minimise(objective, start)
    if np.isnan(best).any() or (not known_spread and best[-1] < start[-1] - 14):
        raise SnrxError(
            "The model fits the runs that ended exactly, which leaves no scatter to estimate. "
            "Use fewer terms, or more runs that end before the limit."
        )
    if not known_spread:
        family = replace(family, spread=family.scale_of(math.exp(best[-1])))
    log_likelihood = -float(objective(best).loss + logs[~censored].sum())
    telling = telling_times(family, logs - matrix @ best[:columns], censored, 1e-7)
    if separated := is_separated(matrix, telling):
        objective = _held(objective, matrix, float(logs.mean()), family.scale)
        best = best if np.isnan(found := minimise(objective, best)).any() else found
    return Estimates(
        family,
        Likelihood(objective, best, columns),
        separated=separated,
        telling=telling if separated else None,
        log_likelihood=log_likelihood,
    )
