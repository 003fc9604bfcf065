"""Fitting a GLM to expected responses, several sets at once."""

import numpy as np

from snrx.core.arrays import Floats, Ints
from snrx.core.errors import SnrxError
from snrx.core.families import Family
from snrx.core.progress import checkpoint


def weights(family: Family, counts: Ints, eta: Floats) -> Floats:
    """Each point's Fisher information about its own η."""
    return counts * family.link.slope(eta) ** 2 / family.variance(family.link.inverse(eta))


def deviance(family: Family, counts: Ints, means: Floats, eta: Floats) -> Floats:
    """The scaled deviance of each row, or infinity where η leaves the family's range."""
    with np.errstate(all="ignore"):
        total = family.deviance(means, family.link.inverse(eta)) @ counts
    return np.where(family.admits(eta).all(axis=-1) & np.isfinite(total), total, np.inf)


def fit(family: Family, matrix: Floats, counts: Ints, means: Floats) -> Floats:
    """Coefficients for each row of `means`, by Fisher scoring. Column 0 is the intercept."""
    coefficients = np.zeros((len(means), matrix.shape[1]))
    coefficients[:, 0] = family.link.apply(means @ counts / counts.sum())
    current = deviance(family, counts, means, coefficients @ matrix.T)
    settled = 1e-14 * current + 1e-25
    for _ in range(500):
        checkpoint()
        eta = coefficients @ matrix.T
        weighted = weights(family, counts, eta)[:, None, :] * matrix.T
        residual = (means - family.link.inverse(eta)) / family.link.slope(eta)
        score = weighted @ residual[:, :, None]
        try:
            step = np.linalg.solve(weighted @ matrix, score)[:, :, 0]
        except np.linalg.LinAlgError:
            break
        gain = np.sum(step * score[:, :, 0], axis=1)
        if np.all(gain <= settled):
            return coefficients + step
        for _ in range(40):
            trial = deviance(family, counts, means, (coefficients + step) @ matrix.T)
            # Near the optimum a step gains less than the deviance's own rounding error.
            worse = trial > current * (1 + 1e-12)
            if not worse.any():
                break
            step[worse] /= 2
        step[worse] = 0
        stalled = worse | (trial >= current)
        coefficients, current = coefficients + step, np.where(worse, current, trial)
        if np.all((gain <= settled) | (stalled & (gain <= 1e-6 * (1 + current)))):
            return coefficients
    raise SnrxError("The model could not be fitted to means this extreme. Try a smaller effect.")
