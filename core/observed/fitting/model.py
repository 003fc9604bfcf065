"""The one way in to fitting real results: a pilot's, a finished test's or a requirement's."""

from dataclasses import replace

import numpy as np
import scipy

from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import TimeFamily
from ..data import Observed
from .censored import fit_times
from .estimates import Estimates
from .glm import fit_glm
from .likelihood import Likelihood
from .mixed import fit_mixed

__all__ = ["Estimates", "estimate", "fit_ungrouped"]


def estimate(
    observed: Observed,
    known_spread: bool,
    penalised: bool = False,
    without: tuple[int, ...] = (),
    plain: bool = False,
    quasi: bool = False,
) -> Estimates:
    """The fit, or the fit `without` some columns. Raises if the results cannot give one.

    Separated results get Firth's penalty even if it is not asked for, unless the fit is `plain`.
    With `quasi`, the intervals of ungrouped counts or trials allow for overdispersion.
    """
    matrix = np.delete(observed.matrix, without, axis=1)
    if observed.groups:
        return _with_groups(observed, matrix, known_spread)
    return fit_ungrouped(observed, matrix, known_spread, penalised, plain, quasi)


def fit_ungrouped(
    observed: Observed,
    matrix: Floats,
    known_spread: bool,
    penalised: bool = False,
    plain: bool = False,
    quasi: bool = False,
) -> Estimates:
    """`matrix` has a row for each run and full rank, and starts with the intercept."""
    _require_error_df(observed, matrix, known_spread)
    if isinstance(observed.family, TimeFamily):
        return fit_times(observed.family, matrix, observed.values, observed.censored, known_spread)
    return fit_glm(observed, matrix, known_spread, penalised, plain, quasi)


def _require_error_df(observed: Observed, matrix: Floats, known_spread: bool) -> None:
    if observed.family.spread_key and not known_spread and len(matrix) <= matrix.shape[1]:
        raise SnrxError(
            f"{len(matrix):,} results leave nothing to estimate the noise with, once the model's "
            f"{matrix.shape[1]:,} coefficients are fitted. Make more runs, or use fewer terms."
        )


def _with_groups(observed: Observed, matrix: Floats, known_spread: bool) -> Estimates:
    _require_error_df(observed, matrix, known_spread)
    family, groups, sizes = observed.family, observed.groups, observed.sizes
    fit = fit_mixed(
        matrix, observed.recorded, family, groups, sizes, known_spread, observed.censored
    )
    precision = scipy.linalg.pinvh(fit.covariance, check_finite=False)
    return Estimates(
        replace(family, spread=fit.spread or family.spread),
        Likelihood.quadratic(fit.coefficients, precision),
        matrix.shape[1],
        "wald",
        fit.separated,
        fit.telling,
        fit.contrast_df,
        log_likelihood=fit.log_likelihood,
        mixed=fit,
    )
