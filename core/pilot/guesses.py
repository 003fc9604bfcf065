"""A plan's guesses, as earlier results show them: a pilot's, or those of the test so far."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..observed.data import Observed
from ..observed.fitting.dispersion import overdispersion, spread_of
from ..observed.fitting.estimates import Estimates
from ..observed.fitting.likelihood import Interval, Likelihood
from ..observed.fitting.means import Means
from ..observed.fitting.model import estimate
from ..runtime.errors import SnrxError
from ..tables.cells import fold

# With more, profiling is slow, and gives what Wald's intervals do.
_MOST_ENTRIES_PROFILED = 100_000
_OVERDISPERSION_LEVEL = 0.05


@dataclass(frozen=True)
class Guessed:
    """On the planner's scale. With groups, the mean is a typical group's."""

    means: Means
    mean: Interval
    # The plan's sigma, dispersion or shape: with the groups' differences in it, and without.
    spread: Interval | None
    within: Interval | None
    # On the link's scale, for each grouping whose SD the runs can show.
    sds: dict[str, Interval]

    @classmethod
    def of(cls, observed: Observed, level: float) -> "Guessed":
        family, average = observed.family, np.average(observed.values, weights=observed.sizes)
        if not family.bounds[0] < average < family.bounds[1]:
            raise SnrxError(
                f"The results give a {family.mean_noun} of {average:g} in all "
                f"{len(observed.values):,} rows, which leaves nothing to fit. Use more data, or "
                f"type in the {family.mean_noun} that you expect."
            )
        spread = spread_of(observed, level) if family.spread_key else None
        fit = _fitted(observed.with_spread(spread.estimate or 1e-6) if spread else observed)
        means = Means(observed, fit, 1 - level)
        within = fit.within.interval(level) if fit.within and fit.within.best > 0 else None
        sds = {name: sd.interval(level) for name, sd in fit.sds.items() if not math.isnan(sd.best)}
        return cls(means, _mean(means, float(average)), spread, within, sds)

    def for_groups(self, names: Iterable[str]) -> "Guessed":
        """For a plan with these groups. The differences between any others stay in the spread."""
        planned = {fold(name): name for name in names}
        sds = {planned[fold(name)]: sd for name, sd in self.sds.items() if fold(name) in planned}
        spread = self.within if self.within and len(sds) == len(self.sds) else self.spread
        return replace(self, spread=spread, sds=sds)


def plain_overdispersion(observed: Observed) -> float | None:
    """How many times their family's variance the runs have, if that is plainly more than once."""
    found = overdispersion(observed, observed.matrix)
    return found.ratio if found and found.p_value < _OVERDISPERSION_LEVEL else None


def _fitted(observed: Observed) -> Estimates:
    """The ungrouped fit holds the family's spread, which is already the corrected estimate."""
    if observed.groups:
        try:
            return estimate(observed, known_spread=False)
        except SnrxError as error:
            note = f"{error} The groups were left out of the fit."
            return replace(_fitted(replace(observed, groups={})), notes=(note,))
    family = observed.family
    quasi = family.can_be_overdispersed and observed.error_df > 0
    fit = estimate(observed, not family.can_be_censored, quasi=quasi)
    if family.spread_key:
        fit = replace(fit, contrast_df=lambda _: observed.error_df)
    if observed.matrix.size > _MOST_ENTRIES_PROFILED:
        own = fit.likelihood
        fit = replace(fit, likelihood=Likelihood.quadratic(own.best, own.precision, own.columns))
    return fit


def _mean(means: Means, average: float) -> Interval:
    """The plain average, unless the runs are times or come in groups."""
    fit = means.estimates
    if fit.family.can_be_censored:
        median = math.exp(np.mean(means.observed.matrix @ fit.coefficients))
        return means.overall()._replace(estimate=median)
    quantity = means.over_runs({})
    assert quantity is not None
    fitted, low, high = fit.interval(quantity, means.alpha)
    mean = fitted if fit.sds else average
    return Interval(mean, min(low, mean), max(high, mean))
