"""Newton's method, for every fit that is made outside the compiled simulation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint

_MOST_STEPS = 300
_MOST_HALVINGS = 60


class Slopes(NamedTuple):
    """Minus the log likelihood, its gradient, and a positive definite stand-in for its Hessian.

    Any leading axes of the parameters are separate fits, and these have the same.
    """

    loss: Any
    gradient: Floats
    # A function, since an interval's search has no use for it.
    curvature: Callable[[], Floats]


Objective = Callable[[Floats], Slopes]


def weighted_gram(matrix: Floats, weights: np.ndarray) -> Floats:
    """X′WX, with any leading axes of either."""
    return (matrix.swapaxes(-1, -2) * weights[..., None, :]) @ matrix


@np.errstate(all="ignore")
def minimise(objective: Objective, start: Floats, tolerance: Any = 1e-11) -> Floats:
    """The parameters with the least loss, or NaN for a fit that does not settle.

    The last step is one that promises less than `tolerance`, so where the loss only levels off it
    stops on the flat.
    """
    here, slopes = start, objective(start)
    going, failed = np.ones(start.shape[:-1], bool), np.zeros(start.shape[:-1], bool)
    for _ in range(_MOST_STEPS):
        checkpoint()
        step = _newton_step(slopes)
        promise, before = -np.sum(step * slopes.gradient, axis=-1), slopes.loss
        failed = failed | (going & ~np.isfinite(promise))
        going = going & ~failed
        step = np.where(going[..., None], step, 0.0)
        is_last = promise <= tolerance + 1e-14 * np.abs(before)
        # Near the optimum a step gains less than the loss's own rounding error.
        ceiling = before + 1e-12 * np.abs(before) + 100 * tolerance * is_last
        length = np.ones(going.shape)
        for _ in range(_MOST_HALVINGS):
            slopes = objective(here + length[..., None] * step)
            worse = going & ~(slopes.loss <= ceiling - 1e-3 * length * promise)
            if not (worse & ~is_last).any():
                break
            length = np.where(worse, length / 2, length)
        here = here + np.where(worse, 0.0, length)[..., None] * step
        is_stalled = ~(slopes.loss < before) & (promise <= 1e-6 * (1 + np.abs(before)))
        going = going & ~is_last & ~is_stalled
        failed, going = failed | (going & worse), going & ~worse
        if not going.any():
            break
    return np.where((failed | going)[..., None], np.nan, here)


def _newton_step(slopes: Slopes) -> Floats:
    curvature = slopes.curvature()
    scale = 1 / np.sqrt(np.diagonal(curvature, axis1=-2, axis2=-1) + 1e-280)
    scaled = curvature * scale[..., None] * scale[..., None, :] + 1e-14 * np.eye(scale.shape[-1])
    try:
        return -scale * np.linalg.solve(scaled, (scale * slopes.gradient)[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return scale * np.nan
