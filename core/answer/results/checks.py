"""What the plan assumed beside what the results show, and whether the family fits them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from ...designs.estimability import independent_columns
from ...observed.data import Observed
from ...observed.fitting.dispersion import SINGLE_RUNS, overdispersion, spread_of
from ...observed.fitting.likelihood import Interval
from ...observed.fitting.model import fit_model
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import FAMILIES, Family
from .. import words
from ..finding import Notice

CONFIDENCE = 0.95
# A family is doubted only on evidence this strong, since it is checked in every analysis.
_PLAINLY = 0.001
_FEWEST_ERROR_DF, _MOST_RUNS = 8, 5000
# In log likelihood: a hundred and fifty to one.
_PLAINLY_BETTER = 5.0


class Assumption(NamedTuple):
    name: str
    assumed: float
    seen: Interval
    # "mean" is in the response's units, "share" a fraction of the runs, and "number" neither.
    kind: str = "number"


def spread_seen(observed: Observed) -> Interval | None:
    """Estimated from the results, even if the plan takes it as known."""
    with suppress(SnrxError):
        if observed.family.spread_key and not observed.groups:
            return spread_of(observed, CONFIDENCE)
        if observed.family.spread_key and (within := fit_model(observed, observed.matrix).within):
            return within.interval(CONFIDENCE)
    return None


def misfits(observed: Observed) -> Iterator[Notice]:
    family, matrix = observed.family, observed.matrix
    if SINGLE_RUNS in observed.groups or (observed.groups and len(matrix) > _MOST_RUNS):
        return
    # Groups count as fixed here, so that only the scatter within them is judged.
    for labels in observed.groups.values():
        matrix = np.hstack([matrix, np.eye(labels.max() + 1)[labels]])
        matrix = matrix[:, independent_columns(matrix.T @ matrix)]
    if len(matrix) - matrix.shape[1] < _FEWEST_ERROR_DF:
        return
    check = _overdispersion if family.discrete and family.spread_key is None else _misshape
    with suppress(SnrxError):
        if evidence := check(observed, matrix):
            lead = f"The {family.name.replace('_', ' ')} family does not fit these results."
            yield Notice("warn", lead, f"{evidence} The p-values and intervals may mislead.")


def _overdispersion(observed: Observed, matrix: Floats) -> str:
    found = overdispersion(observed, matrix)
    if not (found and found.ratio > 1.3 and found.p_value < _PLAINLY):
        return ""
    return (
        f"They vary {words.figure(found.ratio, 2)} times as much as it allows, which makes "
        "effects look surer than they are. Try the test that allows for overdispersion."
    )


def _misshape(observed: Observed, matrix: Floats) -> str:
    own, observed = observed.family, replace(observed, groups={})
    fit = fit_model(observed, matrix)
    for kind in FAMILIES.values():
        if own.can_be_censored and kind.can_be_censored and kind.name != own.name:
            rival = replace(observed, family=kind(own.link, censor_at=own.censor_at))
            with suppress(SnrxError):
                if fit_model(rival, matrix).log_likelihood > fit.log_likelihood + _PLAINLY_BETTER:
                    return f"The {kind.name} family fits these times far better."
    if _is_misshapen(observed, fit.family, own.link.inverse(matrix @ fit.coefficients)):
        return "The scatter about the fit has another shape, or has outliers."
    return ""


def _is_misshapen(observed: Observed, family: Family, means: Floats) -> bool:
    """Shapiro and Wilk's test on Dunn and Smyth's quantile residuals."""
    runs = observed.by_run(family).run_distribution(means)  # type: ignore[arg-type]
    below, above = runs.cdf(observed.recorded - family.discrete), runs.cdf(observed.recorded)
    shares = np.random.default_rng(0).uniform(below, np.where(observed.censored, 1.0, above))
    residuals = special.ndtri(shares.clip(1e-15, 1 - 1e-15))[:: math.ceil(len(shares) / _MOST_RUNS)]
    if not np.ptp(residuals) > 0:
        return False
    shape = scipy.stats.shapiro(residuals)
    return bool(shape.pvalue < _PLAINLY and shape.statistic < 0.98)
