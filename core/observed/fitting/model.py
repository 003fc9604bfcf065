"""The one way in to fitting real results: a pilot's, a finished test's or a requirement's."""

from dataclasses import replace

from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import TimeFamily
from ...statistics.glm import is_walled
from ..data import Observed
from .censored import fit_times
from .estimates import Estimates
from .glm import fit_glm, with_firths_penalty
from .mixed import fit_mixed


def fit_model(observed: Observed, matrix: Floats, known_spread: bool = False) -> Estimates:
    """By maximum likelihood. Raises if the results cannot give a fit.

    `matrix` has a row for each run and full rank, and starts with the intercept.
    """
    family, groups, censored = observed.family, observed.groups, observed.censored
    if family.spread_key and not known_spread and len(matrix) <= matrix.shape[1]:
        raise SnrxError(
            f"{len(matrix):,} results leave nothing to estimate the noise with, once the model's "
            f"{matrix.shape[1]:,} coefficients are fitted. Make more runs, or use fewer terms."
        )
    if groups:
        sizes = observed.sizes
        return fit_mixed(matrix, observed.recorded, family, groups, sizes, known_spread, censored)
    if isinstance(family, TimeFamily):
        return fit_times(family, matrix, observed.values, censored, known_spread)
    return fit_glm(observed, matrix, known_spread)


def estimate(
    observed: Observed, known_spread: bool, penalised: bool = False, quasi: bool = False
) -> Estimates:
    """The fit that is shown. Separated results get Firth's penalty even if it is not asked for.

    With `quasi`, the intervals of ungrouped counts or trials allow for overdispersion.
    """
    fit = fit_model(observed, observed.matrix, known_spread)
    if observed.groups or fit.family.can_be_censored:
        return fit
    # Against a wall the estimate is finite, and the information that the penalty needs is not.
    if (penalised or fit.separated) and not is_walled(fit.family):
        fit = with_firths_penalty(observed, fit)
    if quasi and fit.dispersion:
        return replace(fit, contrast_df=lambda _: observed.error_df)
    return replace(fit, dispersion=None)
