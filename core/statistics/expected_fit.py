"""Fitting a model to expected responses, several sets at once."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .families import Family


def weights(family: Family, counts: Ints, eta: Floats) -> Floats:
    """Each point's Fisher information about its own η."""
    return counts * family.information(eta)


def deviance(family: Family, counts: Ints, means: Floats, eta: Floats) -> Floats:
    """The scaled deviance of each row, or infinity where η leaves the family's range."""
    with np.errstate(all="ignore"):
        total = family.deviance(means, family.link.inverse(eta)) @ counts
    return np.where(family.admits(eta).all(axis=-1) & np.isfinite(total), total, np.inf)


@np.errstate(all="ignore")
def fit(family: Family, matrix: Floats, counts: Ints, means: Floats) -> Floats:
    """Coefficients for each row of `means`, by Newton's method. Column 0 is the intercept."""
    coefficients = np.zeros((len(means), matrix.shape[1]))
    coefficients[:, 0] = family.link.apply(means @ counts / counts.sum())
    current = deviance(family, counts, means, coefficients @ matrix.T)
    settled = 1e-14 * current + 1e-25
    active = np.arange(len(means))
    for _ in range(200):
        checkpoint()
        start, targets, before = coefficients[active], means[active], current[active]
        slope, curvature = family.expected_slopes(targets, start @ matrix.T)
        score, curvature = (counts * slope) @ matrix, counts * curvature
        try:
            hessian = (curvature[:, None, :] * matrix.T) @ matrix
            step = np.linalg.solve(hessian, score[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            break
        gain = np.sum(step * score, axis=1)
        for _ in range(60):
            trial = deviance(family, counts, targets, (start + step) @ matrix.T)
            # Near the optimum a step gains less than the deviance's own rounding error.
            worse = (trial > before * (1 + 1e-12)) & ~(gain <= settled[active])
            if not worse.any():
                break
            step[worse] /= 2
        step[worse | np.isinf(trial)] = 0
        coefficients[active], current[active] = start + step, np.minimum(before, trial)
        stalled = trial >= before
        done = (gain <= settled[active]) | (stalled & (gain <= 1e-6 * (1 + before)))
        if done.all():
            return coefficients
        if (worse & ~done).any():
            break
        active = active[~done]
    raise SnrxError("The model could not be fitted to means this extreme. Try a smaller effect.")
