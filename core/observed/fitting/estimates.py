"""A model fitted to real results, with intervals for any function of its coefficients."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import scipy

from ...runtime.arrays import Bools, Floats
from ...statistics.families import Family
from ...statistics.noncentral import critical_value
from .likelihood import Interval, Likelihood, Profile, Quantity


@dataclass(frozen=True, eq=False)
class Estimates:
    # With the fitted spread, unless the plan takes it as known.
    family: Family
    likelihood: Likelihood
    method: Literal["profile", "penalised", "wald"] = "profile"
    # Whether plain maximum likelihood would put some mean on the edge of what is possible.
    separated: bool = False
    # If this fit leaves some mean without a bound: the runs whose own mean has one.
    telling: Bools | None = None
    # The error df of a contrast of the coefficients, or of several. Infinity means χ².
    contrast_df: Callable[[Floats], float] = lambda contrast: math.inf
    # In a quasi-likelihood fit, how many times its family's variance a run has. NaN if unknown.
    dispersion: float | None = None
    # Where the spread is part of it. For times it is survreg's. With groups it lacks its constant.
    log_likelihood: float = math.nan
    # With groups: each grouping's SD on the link's scale, and any spread within one group.
    sds: Mapping[str, Profile] = field(default_factory=dict)
    within: Profile | None = None
    notes: tuple[str, ...] = ()

    @property
    def coefficients(self) -> Floats:
        return self.likelihood.best[: self.likelihood.columns]

    @property
    def covariance(self) -> Floats:
        return scipy.linalg.pinvh(self.likelihood.precision)

    def interval(self, quantity: Quantity, alpha: float) -> Interval:
        """Two-sided."""
        estimate, gradient = quantity(self.coefficients)
        if math.isnan(dispersion := self.dispersion or 1.0):
            return Interval(estimate, math.nan, math.nan)
        df = self.contrast_df(gradient)
        critical = dispersion * critical_value(1, math.inf if math.isnan(df) else df, alpha)
        ends = (self.likelihood.furthest(quantity, critical, side) for side in (-1, 1))
        # Only a mean that is held off the inverse link's pole is so large.
        return Interval(estimate, *(end * math.inf if abs(end) > 1e90 else end for end in ends))
