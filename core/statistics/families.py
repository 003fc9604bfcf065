"""The response families, by name, and those of the generalised linear model.

To add one, subclass `GlmFamily` and list it in `FAMILIES`.
"""

import math
from typing import Any

import numpy as np
import scipy
from scipy import special

from ..runtime.arrays import Floats, Ints
from .family import Family as Family
from .family import GlmFamily as GlmFamily
from .family import Unit
from .time_families import Lognormal, Weibull
from .time_families import TimeFamily as TimeFamily


def _divergence(observed: Any, mean: Any, gap: Any) -> Any:
    """y log(y/μ) − (y − μ), given y − μ. The series avoids cancellation where y is near μ."""
    u = np.asarray(gap / mean)
    with np.errstate(all="ignore"):
        found = np.asarray(observed * np.log(np.maximum(observed / mean, 1e-300)) - gap)
    if (is_near := np.abs(u) < 1e-3).any():
        u, mean = u[is_near], np.broadcast_to(mean, u.shape)[is_near]
        found[is_near] = mean * u * u * (1 / 2 - u * (1 / 6 - u * (1 / 12 - u / 20)))
    return found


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


class Normal(GlmFamily):
    name = "normal"
    label = "Measurement (normal)"
    links = ("identity",)
    canonical_link = "identity"
    bounds = (-math.inf, math.inf)
    spread_key = "sigma"
    spread_symbol = "σ"
    spread_label = "Std. dev. σ"
    shifts = True
    exact_scatter = True
    typical = (10.0, 1.0, 1.0)

    def variance(self, mean: Any) -> Any:
        return self.spread**2 + 0 * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        return np.square((observed - mean) / self.spread)

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.norm(mean, self.spread)

    @property
    def precision(self) -> float:
        return self.spread**-2

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        gap = observed - mean
        return Unit(0.5 * gap * gap, gap, 1.0, 0.0)

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        return means + self.spread / np.sqrt(runs) * rng.standard_normal(means.shape)

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        return (runs - 1) / 2, 2 * self.spread**2


class Binomial(GlmFamily):
    name = "binomial"
    label = "Pass or fail (binomial)"
    mean_noun = "probability"
    links = ("logit", "probit", "cloglog")
    canonical_link = "logit"
    bounds = (0.0, 1.0)
    size_key = "trials"
    is_probability = True
    discrete = True
    tests = ("lr", "quasi", "wald", "score", "firth")
    typical = (0.7, 0.3, 1.0)

    def variance(self, mean: Any) -> Any:
        return mean * (1 - mean) / self.size

    def deviance(self, observed: Any, mean: Any) -> Any:
        gap = observed - mean
        both = _divergence(observed, mean, gap) + _divergence(1 - observed, 1 - mean, -gap)
        return 2 * self.size * both

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.binom(round(self.size), mean)

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        loss = divergence(observed, mean) + divergence(1 - observed, rest)
        return Unit(loss, observed * rest - (1 - observed) * mean, mean * rest, rest - mean)

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        trials = runs * np.rint(self.size).astype(np.int64)
        return rng.binomial(trials, means) / trials

    def draw_overdispersed(self, rng: np.random.Generator, means: Floats, ratio: float) -> Floats:
        """Beta-binomial. At most, a run's trials all go the same way."""
        correlation = np.clip((ratio - 1) / np.maximum(self.size - 1, 1), 1e-9, 0.999)
        total, means = 1 / correlation - 1, means.clip(1e-12, 1 - 1e-12)
        return self.draw_means(rng, 1, rng.beta(total * means, total * (1 - means)))

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        misses = runs * round(self.size) - totals
        log_ways = -np.log1p(totals + misses) - special.betaln(totals + 1, np.abs(misses) + 1)
        log_each = special.xlogy(totals, means) + special.xlog1py(np.abs(misses), -means)
        return np.where(misses < 0, 0.0, np.exp(log_ways + log_each))


class Poisson(GlmFamily):
    name = "poisson"
    label = "Count (Poisson)"
    mean_noun = "rate"
    links = ("log", "sqrt", "identity")
    canonical_link = "log"
    size_key = "exposure"
    discrete = True
    tests = ("lr", "quasi", "wald", "score")
    typical = (2.5, 1.5, 1.0)

    def variance(self, mean: Any) -> Any:
        return mean / self.size

    def deviance(self, observed: Any, mean: Any) -> Any:
        return 2 * self.size * _divergence(observed, mean, observed - mean)

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.poisson(mean * self.size)

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        return Unit(divergence(observed, mean), observed - mean, mean, 1.0)

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        return _draw_poisson(rng, runs * self.size * means) / (runs * self.size)

    def draw_overdispersed(self, rng: np.random.Generator, means: Floats, ratio: float) -> Floats:
        """Negative binomial, with a variance in step with the mean."""
        scale = (ratio - 1) / self.size
        return self.draw_means(rng, 1, rng.standard_gamma(means / scale) * scale)

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        expected = runs * self.size * means
        return np.exp(special.xlogy(totals, expected) - special.gammaln(totals + 1) - expected)


class Gamma(GlmFamily):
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
        return scipy.stats.gamma(1 / self.spread, scale=mean * self.spread)

    @property
    def precision(self) -> float:
        return 1 / self.spread

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        ratio = observed / mean
        return Unit(ratio - 1 - math.log(ratio), observed - mean, mean * mean, 2 * mean)

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        shape = runs / self.spread
        drawn = rng.standard_gamma(shape, means.shape)
        drawn /= shape
        # A tiny shape can underflow to zero, which has no likelihood.
        np.maximum(drawn, 1e-60, out=drawn)
        drawn *= means
        return drawn

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        # The runs' shares of their total are Dirichlet, whatever the total.
        each, total = 1 / self.spread, runs / self.spread
        scale = 2 * each * (each + 1) * runs**3.0 / ((total + 1) * (total + 2) * (total + 3))
        return runs * (runs - 1) / (total + 1) / scale, scale * observed**2


class NegativeBinomial(GlmFamily):
    name = "negative_binomial"
    label = "Count (negative binomial)"
    mean_noun = "rate"
    links = ("log",)
    spread_key = "dispersion"
    size_key = "exposure"
    discrete = True
    has_excess = True
    typical = (2.5, 1.5, 0.3)

    def variance(self, mean: Any) -> Any:
        return mean / self.size + self.spread * mean * mean

    def deviance(self, observed: Any, mean: Any) -> Any:
        gap, shift = observed - mean, 1 / (self.spread * self.size)
        excess = _divergence(observed + shift, mean + shift, gap)
        return 2 * self.size * (_divergence(observed, mean, gap) - excess)

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.nbinom(1 / self.spread, 1 / (1 + self.spread * mean * self.size))

    @property
    def excess(self) -> float:
        return self.spread * self.size

    @staticmethod
    def unit(observed: float, mean: float, rest: float, excess: float) -> Unit:
        shift = 1 / max(excess, 1e-40)
        scale = (observed + shift) / (mean + shift)
        loss = divergence(observed, scale * mean) + divergence(shift, scale * shift)
        return Unit(loss, observed - mean, mean * (1 + excess * mean), 1 + 2 * excess * mean)

    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        rates = rng.standard_gamma(runs / self.spread, means.shape) * (self.excess * means)
        return _draw_poisson(rng, rates) / (runs * self.size)

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        return scipy.stats.nbinom.pmf(totals, runs / self.spread, 1 / (1 + self.excess * means))


GLM_FAMILIES: dict[str, type[GlmFamily]] = {
    family.name: family for family in (Binomial, Poisson, NegativeBinomial, Gamma, Normal)
}
FAMILIES: dict[str, type[Family]] = {
    **GLM_FAMILIES,
    **{family.name: family for family in (Lognormal, Weibull)},
}
