"""What the plan assumed beside what the results show, and whether the family fits them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from ...designs.estimability import independent_columns
from ...observed.data import Observed
from ...observed.fitting.dispersion import overdispersion, spread_of
from ...observed.fitting.means import Interval
from ...observed.fitting.model import Estimates, estimate, fit_ungrouped
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import FAMILIES, Family, TimeFamily
from .. import words
from ..finding import Notice

CONFIDENCE = 0.95
# A family is doubted only on evidence this strong, since it is checked in every analysis.
_PLAINLY = 0.001
_FEWEST_ERROR_DF = 8
# In log likelihood: a hundred and fifty to one.
_PLAINLY_BETTER = 5.0


class Assumption(NamedTuple):
    name: str
    assumed: float
    seen: Interval
    # "mean" is in the response's units, "share" a fraction of the runs, and "number" neither.
    kind: str = "number"

    @property
    def is_contradicted(self) -> bool:
        return self.assumed < self.seen.low or self.assumed > self.seen.high


def spread_seen(observed: Observed) -> Interval | None:
    """Estimated from the results, even if the plan takes it as known."""
    if observed.family.spread_key is None:
        return None
    with suppress(SnrxError):
        if observed.groups and (fit := estimate(observed, known_spread=False).mixed):
            return fit.spread_interval(CONFIDENCE)
        return spread_of(observed, CONFIDENCE)
    return None


def group_sds_seen(fit: Estimates) -> Iterator[tuple[str, Interval]]:
    if fit.mixed:
        yield from ((name, fit.mixed.sd_interval(name, CONFIDENCE)) for name in fit.mixed.sds)


def share_seen(count: int, runs: int) -> Interval:
    limits = scipy.stats.binomtest(count, runs).proportion_ci(CONFIDENCE)
    return Interval(count / runs, limits.low, limits.high)


def misfits(observed: Observed) -> Iterator[Notice]:
    """Groups count as fixed here, so that only the scatter within them is judged."""
    family, matrix = observed.family, observed.matrix
    for labels in observed.groups.values() if len(matrix) <= 5000 else ():
        matrix = np.hstack([matrix, np.eye(labels.max() + 1)[labels]])
        matrix = matrix[:, independent_columns(matrix.T @ matrix)]
    error_df = len(matrix) - matrix.shape[1]
    is_too_large = bool(observed.groups) and len(matrix) > 5000
    if is_too_large or error_df < _FEWEST_ERROR_DF:
        return
    if family.discrete and family.spread_key is None:
        yield from _overdispersion(observed, matrix)
        return
    try:
        fit = fit_ungrouped(observed, matrix, known_spread=False, plain=True)
    except SnrxError:
        return
    if family.can_be_censored and (better := _better_time_family(observed, matrix, fit)):
        yield _doubt(family, f"The {better} family fits these times far better.")
    elif _is_misshapen(observed, fit.family, family.link.inverse(matrix @ fit.coefficients)):
        yield _doubt(family, "The scatter about the fit has another shape, or has outliers.")


def _doubt(family: Family, evidence: str) -> Notice:
    lead = f"The {family.name.replace('_', ' ')} family does not fit these results."
    return Notice("warn", lead, f"{evidence} The p-values and intervals may mislead.")


def _overdispersion(observed: Observed, matrix: Floats) -> Iterator[Notice]:
    found = overdispersion(observed, matrix)
    if found and found.ratio > 1.3 and found.p_value < _PLAINLY:
        remedy = "the test that allows for overdispersion"
        if observed.groups:
            is_count = not observed.family.is_probability
            remedy = "the negative binomial" if is_count else "a further grouping of single runs"
        evidence = (
            f"They vary {words.figure(found.ratio, 2)} times as much as it allows, which makes "
            f"effects look surer than they are. Try {remedy}."
        )
        yield _doubt(observed.family, evidence)


def _better_time_family(observed: Observed, matrix: Floats, fit: Estimates) -> str | None:
    own = observed.family
    for kind in FAMILIES.values():
        if issubclass(kind, TimeFamily) and kind.name != own.name:
            other = replace(observed, family=kind(own.link, censor_at=own.censor_at))
            with suppress(SnrxError):
                rival = fit_ungrouped(other, matrix, known_spread=False)
                if rival.log_likelihood > fit.log_likelihood + _PLAINLY_BETTER:
                    return kind.name
    return None


def _is_misshapen(observed: Observed, family: Family, means: Floats) -> bool:
    """Shapiro and Wilk's test on Dunn and Smyth's quantile residuals."""
    runs = observed.by_run(family).run_distribution(means)  # type: ignore[arg-type]
    below, above = runs.cdf(observed.recorded - family.discrete), runs.cdf(observed.recorded)
    shares = np.random.default_rng(0).uniform(below, np.where(observed.censored, 1.0, above))
    residuals = special.ndtri(shares.clip(1e-15, 1 - 1e-15))[:: -(-len(shares) // 5000)]
    if not np.ptp(residuals) > 0:
        return False
    shape = scipy.stats.shapiro(residuals)
    return bool(shape.pvalue < _PLAINLY and shape.statistic < 0.98)
