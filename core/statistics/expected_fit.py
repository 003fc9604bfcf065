"""Fitting a GLM to expected responses, several sets at once."""

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from .families import Family


def weights(family: Family, counts: Ints, eta: Floats) -> Floats:
    """Each point's Fisher information about its own η."""
    return counts * family.link.slope(eta) ** 2 / family.variance(family.link.inverse(eta))


def deviance(family: Family, counts: Ints, means: Floats, eta: Floats) -> Floats:
    """The scaled deviance of each row, or infinity where η leaves the family's range."""
    with np.errstate(all="ignore"):
        total = family.deviance(means, family.link.inverse(eta)) @ counts
    return np.where(family.admits(eta).all(axis=-1) & np.isfinite(total), total, np.inf)


def _slope_and_curvature(
    family: Family, counts: Ints, means: Floats, eta: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood's first derivative in each η, and minus its second."""
    link = family.link

    def pull(at: Floats) -> Floats:
        return counts * link.slope(at) / family.variance(link.inverse(at))

    fitted, slope, here = link.inverse(eta), link.slope(eta), pull(eta)
    curvature = here * slope
    if link.name != family.canonical_link:
        # With the expected curvature alone, fits to large effects zigzag for thousands of steps.
        step = 1e-4 * np.minimum(fitted - family.bounds[0], family.bounds[1] - fitted) / slope
        observed = curvature - (means - fitted) * (pull(eta + step) - pull(eta - step)) / (2 * step)
        curvature = np.where(observed > 1e-9 * curvature, observed, curvature)
    return here * (means - fitted), curvature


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
        slope, curvature = _slope_and_curvature(family, counts, targets, start @ matrix.T)
        score = slope @ matrix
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
