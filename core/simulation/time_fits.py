"""The compiled fit of censored times, for samples that are given as plain arrays."""

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.time_families import TimeFamily
from . import kernels
from .basis import sparse
from .layout import allocate, by_replicate, in_lanes
from .pointwise import batch_of, likelihood_of
from .sample import of_times


def fit_many(
    family: TimeFamily, matrix: Floats, logs: Floats, censored: Bools, is_free: bool, origin: float
) -> tuple[Floats, Floats, Floats]:
    """Each sample's coefficients, scale and loss. `logs` and `censored` are samples by runs.

    The coefficients give the log time at which W is `origin`. The matrix may have no columns.
    """
    (count, runs), columns, inverse = logs.shape, matrix.shape[1], np.linalg.pinv(matrix)
    logs, ones = np.nan_to_num(logs), np.ones(runs, np.int64)
    # Measured from a rough fit, every sample can start from the same place.
    rough = logs @ inverse.T
    sample = of_times(in_lanes((logs - rough @ matrix.T) / family.scale), in_lanes(censored), ones)
    likelihood = likelihood_of(family, ones)._replace(fits_scale=bool(is_free))
    batch = batch_of(family, likelihood, np.ones(runs), columns, sample)
    start = np.append(np.full(runs, 0.0 if columns else -origin), 1.0)
    found = kernels.begun_at(start, len(sample.observed))._replace(separated=allocate(0))
    kernels.fit(batch, sparse(matrix), start, None, allocate(0, 0), found)
    eta = by_replicate(found.eta)[:count]
    scales = family.scale / eta[:, -1]
    fitted = (eta[:, :-1] + origin) * scales[:, None]
    return rough + fitted @ inverse.T, scales, found.deviance.ravel()[:count] / 2
