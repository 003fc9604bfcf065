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

from ..runtime.arrays import Floats, Ints
from .links import Link

# Half the deviance, observed − mean, the variance and the variance's derivative.
Unit = tuple[float, float, float, float]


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
    # Whether adding a constant to every mean leaves every test statistic as it was.
    shifts: ClassVar[bool] = False
    # Whether `scatter` is the exact distribution, and not only its first two moments.
    exact_scatter: ClassVar[bool] = False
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

    @property
    def is_probability(self) -> bool:
        return self.bounds == (0, 1)

    @property
    def precision(self) -> float:
        """One run's prior weight: `unit`'s variance over this is the run's variance."""
        return self.size

    @property
    def excess(self) -> float:
        """The part of the spread that is not a mere scale: the negative binomial's."""
        return 0.0

    @staticmethod
    @abstractmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        """A run of unit precision, with `rest` = 1 − mean. Compiled as a link's `curve` is."""

    @abstractmethod
    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        """The average response of so many runs at each mean. `runs` broadcasts to `means`."""

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        """For a discrete family, the chance that so many runs record this total."""
        raise NotImplementedError

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        """For a Pearson dispersion: the within-point sum of squares, given the point's average.

        Returns the shape and scale of the gamma distribution that has its mean and variance.
        """
        raise NotImplementedError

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


def divergence(observed: float, mean: float) -> float:
    """y log(y/μ) − (y − μ), for `unit`. Rounding the ratio first keeps huge counts accurate."""
    ratio = observed / mean
    return mean * (ratio * math.log(max(ratio, 1e-300)) - (ratio - 1))


def _draw_poisson(rng: np.random.Generator, means: Floats) -> Floats:
    """NumPy's sampler loses accuracy at huge means, where the normal limit is as good as exact."""
    huge = means > 1e10
    counts = rng.poisson(np.where(huge, 0.0, means)).astype(float)
    counts[huge] = np.rint(rng.normal(means[huge], np.sqrt(means[huge])))
    return counts


class Normal(Family):
    name = "normal"
    label = "Measurement (normal)"
    links = ("identity",)
    canonical_link = "identity"
    bounds = (-math.inf, math.inf)
    spread_key = "sigma"
    shifts = True
    exact_scatter = True
    typical = (10.0, 1.0, 1.0)

    def variance(self, mean: Any) -> Any:
        return self.spread**2 + 0 * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        return np.square((observed - mean) / self.spread)

    def run_distribution(self, mean: float) -> Any:
        return stats.norm(mean, self.spread)

    @property
    def precision(self) -> float:
        return self.spread**-2

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        gap = observed - mean
        return 0.5 * gap * gap, gap, 1.0, 0.0

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        return means + self.spread / np.sqrt(runs) * rng.standard_normal(means.shape)

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        return (runs - 1) / 2, 2 * self.spread**2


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

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        loss = divergence(observed, mean) + divergence(1 - observed, rest)
        return loss, observed * rest - (1 - observed) * mean, mean * rest, rest - mean

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        trials = runs * round(self.size)
        return rng.binomial(trials, means) / trials

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        return stats.binom.pmf(totals, runs * round(self.size), means)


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

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        return divergence(observed, mean), observed - mean, mean, 1.0

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        return _draw_poisson(rng, runs * self.size * means) / (runs * self.size)

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        return stats.poisson.pmf(totals, runs * self.size * means)


class Gamma(Family):
    name = "gamma"
    label = "Skewed (gamma)"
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

    @property
    def precision(self) -> float:
        return 1 / self.spread

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        ratio = observed / mean
        return ratio - 1 - math.log(ratio), observed - mean, mean * mean, 2 * mean

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        shape = runs / self.spread
        # A tiny shape can underflow to zero, which has no likelihood.
        return np.maximum(rng.standard_gamma(shape, means.shape) / shape, 1e-60) * means

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        # The runs' shares of their total are Dirichlet, whatever the total.
        each, total = 1 / self.spread, runs / self.spread
        scale = 2 * each * (each + 1) * runs**3.0 / ((total + 1) * (total + 2) * (total + 3))
        return runs * (runs - 1) / (total + 1) / scale, scale * observed**2


class NegativeBinomial(Family):
    name = "negative_binomial"
    label = "Count (negative binomial)"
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

    @property
    def excess(self) -> float:
        return self.spread * self.size

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        shift = 1 / max(excess, 1e-40)
        scale = (observed + shift) / (mean + shift)
        loss = divergence(observed, scale * mean) + divergence(shift, scale * shift)
        return loss, observed - mean, mean * (1 + excess * mean), 1 + 2 * excess * mean

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        rates = rng.standard_gamma(runs / self.spread, means.shape) * (self.excess * means)
        return _draw_poisson(rng, rates) / (runs * self.size)

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        return stats.nbinom.pmf(totals, runs / self.spread, 1 / (1 + self.excess * means))


FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Binomial, Poisson, NegativeBinomial, Gamma, Normal)
}
