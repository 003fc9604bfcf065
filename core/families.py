"""Response families.

Means are on the planner's scale: a probability, a rate per unit of exposure, or a measurement.
To add a family, subclass `Family` and list it in `FAMILIES`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from snrx.core.links import Link


@dataclass(frozen=True)
class Family(ABC):
    """One run's distribution, complete but for its mean."""

    link: Link
    # The plan's `sigma` or `dispersion`, for a family that has one.
    spread: float = 1.0
    # The plan's `trials` or `exposure`, for a family that has one.
    size: float = 1.0

    name: ClassVar[str]
    label: ClassVar[str]
    mean_noun: ClassVar[str] = "mean"
    links: ClassVar[tuple[str, ...]]  # the default first
    canonical_link: ClassVar[str | None]
    bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)  # open, on the mean
    spread_key: ClassVar[str | None] = None
    size_key: ClassVar[str | None] = None
    discrete: ClassVar[bool] = False
    tests: ClassVar[tuple[str, ...]] = ("lr", "wald", "score")
    # Where the dashboard starts when the planner picks this family: mean, difference, spread.
    typical: ClassVar[tuple[float, float, float]]

    @abstractmethod
    def variance(self, mean: Any) -> Any:
        """The variance of one run's response, on the scale of the mean."""

    @abstractmethod
    def deviance(self, observed: Any, mean: Any) -> Any:
        """One run's scaled deviance, 2 ∫ (observed − t) / variance(t) dt from `mean`."""

    @abstractmethod
    def run_distribution(self, mean: float) -> Any:
        """The SciPy distribution of what one run records: successes, a count or a value."""

    def noise(self, mean: float) -> float:
        """σ̌: one run's standard deviation on the link's scale, by the delta method."""
        return math.sqrt(self.variance(mean)) / abs(float(self.link.slope(self.link.apply(mean))))

    def admits(self, eta: Any) -> Any:
        """Whether each value of the linear predictor maps to a possible mean."""
        with np.errstate(all="ignore"):
            mean = self.link.inverse(eta)
        inside = (mean > self.bounds[0]) & (mean < self.bounds[1])
        return inside & (eta > 0) if self.link.positive else inside


def _divergence(observed: Any, mean: Any, gap: Any) -> Any:
    """y log(y/μ) − (y − μ), given y − μ. The series avoids cancellation where y is near μ."""
    u = gap / mean
    series = u * u * (1 / 2 - u * (1 / 6 - u * (1 / 12 - u / 20)))
    return np.where(np.abs(u) < 1e-3, mean * series, special.kl_div(observed, mean))


class Normal(Family):
    name = "normal"
    label = "Measurement (normal)"
    links = ("identity",)
    canonical_link = "identity"
    bounds = (-math.inf, math.inf)
    spread_key = "sigma"
    typical = (10.0, 1.0, 1.0)

    def variance(self, mean: Any) -> Any:
        return self.spread**2 + 0 * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        return np.square((observed - mean) / self.spread)

    def run_distribution(self, mean: float) -> Any:
        return stats.norm(mean, self.spread)


class Binomial(Family):
    name = "binomial"
    label = "Pass or fail (binomial)"
    mean_noun = "probability"
    links = ("logit", "probit", "cloglog")
    canonical_link = "logit"
    bounds = (0.0, 1.0)
    size_key = "trials"
    discrete = True
    tests = ("lr", "wald", "score", "firth")
    typical = (0.7, 0.3, 1.0)

    def variance(self, mean: Any) -> Any:
        return mean * (1 - mean) / self.size

    def deviance(self, observed: Any, mean: Any) -> Any:
        gap = observed - mean
        both = _divergence(observed, mean, gap) + _divergence(1 - observed, 1 - mean, -gap)
        return 2 * self.size * both

    def run_distribution(self, mean: float) -> Any:
        return stats.binom(round(self.size), mean)


class Poisson(Family):
    name = "poisson"
    label = "Count (Poisson)"
    mean_noun = "rate"
    links = ("log", "sqrt", "identity")
    canonical_link = "log"
    size_key = "exposure"
    discrete = True
    typical = (2.5, 1.5, 1.0)

    def variance(self, mean: Any) -> Any:
        return mean / self.size

    def deviance(self, observed: Any, mean: Any) -> Any:
        return 2 * self.size * _divergence(observed, mean, observed - mean)

    def run_distribution(self, mean: float) -> Any:
        return stats.poisson(mean * self.size)


class Gamma(Family):
    name = "gamma"
    label = "Positive and skewed (gamma)"
    links = ("inverse", "log")
    canonical_link = "inverse"
    spread_key = "dispersion"
    typical = (20.0, 6.0, 0.1)

    def variance(self, mean: Any) -> Any:
        return self.spread * mean * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        return 2 * _divergence(mean, observed, mean - observed) / (self.spread * mean)

    def run_distribution(self, mean: float) -> Any:
        return stats.gamma(1 / self.spread, scale=mean * self.spread)


class NegativeBinomial(Family):
    name = "negative_binomial"
    label = "Overdispersed count (negative binomial)"
    mean_noun = "rate"
    links = ("log",)
    canonical_link = None
    spread_key = "dispersion"
    size_key = "exposure"
    discrete = True
    typical = (2.5, 1.5, 0.3)

    def variance(self, mean: Any) -> Any:
        return mean / self.size + self.spread * mean * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        gap, shift = observed - mean, 1 / (self.spread * self.size)
        excess = _divergence(observed + shift, mean + shift, gap)
        return 2 * self.size * (_divergence(observed, mean, gap) - excess)

    def run_distribution(self, mean: float) -> Any:
        return stats.nbinom(1 / self.spread, 1 / (1 + self.spread * mean * self.size))


FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Binomial, Poisson, NegativeBinomial, Gamma, Normal)
}
