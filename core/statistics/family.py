"""What every response family has, and what a generalised linear model's family has besides.

Means are on the planner's scale: a probability, a rate per unit of exposure, or a measurement.
For a time, the median takes the mean's place.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from ..runtime.arrays import Floats, Ints
from .links import Link


@dataclass(frozen=True)
class Family(ABC):
    """One run's distribution, complete but for its mean."""

    link: Link
    # The plan's `sigma`, `dispersion` or `shape`, for a family that has one.
    spread: float = 1.0
    # The plan's `trials` or `exposure`, for a family that has one.
    size: float = 1.0
    # The time at which a run is stopped, for a family that `can_be_censored`.
    censor_at: float = math.inf

    name: ClassVar[str]
    label: ClassVar[str]
    mean_noun: ClassVar[str] = "mean"
    links: ClassVar[tuple[str, ...]]  # the default first
    canonical_link: ClassVar[str | None] = None
    bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)  # open, on the mean
    spread_key: ClassVar[str | None] = None
    spread_symbol: ClassVar[str] = "φ"
    spread_label: ClassVar[str] = "Dispersion φ"
    size_key: ClassVar[str | None] = None
    discrete: ClassVar[bool] = False
    is_probability: ClassVar[bool] = False
    can_be_censored: ClassVar[bool] = False
    tests: ClassVar[tuple[str, ...]] = ("lr", "wald", "score")
    # Whether an analyst who estimates the spread reads the statistic against F, and not χ².
    f_reference: ClassVar[bool] = True
    # Whether adding a constant to every mean leaves every test statistic as it was.
    shifts: ClassVar[bool] = False
    # Where the dashboard starts when the planner picks this family: mean, difference, spread.
    typical: ClassVar[tuple[float, float, float]]

    @abstractmethod
    def variance(self, mean: Any) -> Any:
        """One over one run's information about the mean: for a GLM, the response's variance."""

    @abstractmethod
    def deviance(self, observed: Any, mean: Any) -> Any:
        """Twice the log likelihood that a run loses, on average, when `mean` is fitted to a true
        mean of `observed`. For a GLM it is 2 ∫ (observed − t) / variance(t) dt from `mean`."""

    @abstractmethod
    def expected_slopes(self, means: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """The first derivative in η of minus half the `deviance`, and a positive curvature."""

    @abstractmethod
    def residuals(self, values: Floats, means: Floats) -> Floats:
        """Each run's score for its own mean, scaled to a variance of 1."""

    @abstractmethod
    def residual_shape(self, means: Floats) -> tuple[Floats, Floats]:
        """The skewness and excess kurtosis of `residuals`."""

    @abstractmethod
    def run_distribution(self, mean: float) -> Any:
        """The SciPy distribution of what one run records: successes, a count or a value."""

    @property
    def can_be_overdispersed(self) -> bool:
        """Whether runs can vary more than the family allows. A single trial cannot."""
        return "quasi" in self.tests and (self.size > 1 or not self.is_probability)

    def information(self, eta: Any) -> Any:
        """One run's Fisher information about its own η."""
        return self.link.slope(eta) ** 2 / self.variance(self.link.inverse(eta))

    def noise(self, mean: float) -> float:
        """σ̌: one run's standard deviation on the link's scale, by the delta method."""
        return math.sqrt(self.variance(mean)) / abs(float(self.link.slope(self.link.apply(mean))))

    def admits(self, eta: Any) -> Any:
        """Whether each value of the linear predictor maps to a possible mean."""
        with np.errstate(all="ignore"):
            mean = self.link.inverse(eta)
        inside = (mean > self.bounds[0]) & (mean < self.bounds[1])
        return inside & (eta > 0) if self.link.positive else inside

    def share_censored(self, mean: Any) -> Any:
        """The chance that a run reaches `censor_at`."""
        return 0.0 * mean

    def objection(self, low: float, high: float) -> str:
        """Why runs at means from `low` to `high` could show nothing, if that is so."""
        return ""


class Unit(NamedTuple):
    """A run of unit precision."""

    loss: float  # half the deviance
    gap: float  # observed − mean
    variance: float
    variance_slope: float


class GlmFamily(Family):
    """A family whose fits depend on each design point's average response alone."""

    # Whether `scatter` is the exact distribution, and not only its first two moments.
    exact_scatter: ClassVar[bool] = False
    # Whether the spread is an `excess`, fitted by its own kernel. Otherwise it is Pearson's.
    has_excess: ClassVar[bool] = False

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
        """`rest` is 1 − mean. This is compiled as a link's `curve` is."""

    @abstractmethod
    def draw_means(self, rng: np.random.Generator, runs: Any, means: Floats) -> Floats:
        """The average response of so many runs at each mean. `runs` broadcasts to `means`."""

    def draw_overdispersed(self, rng: np.random.Generator, means: Floats, ratio: float) -> Floats:
        """One run at each mean, with `ratio` times the variance. The `quasi` test needs this."""
        raise NotImplementedError

    def expected_slopes(self, means: Floats, eta: Floats) -> tuple[Floats, Floats]:
        link = self.link

        def pull(at: Floats) -> Floats:
            return link.slope(at) / self.variance(link.inverse(at))

        fitted, slope = link.inverse(eta), link.slope(eta)
        here = slope / self.variance(fitted)
        curvature = here * slope
        if link.name != self.canonical_link:
            # With the expected curvature alone, fits to large effects zigzag for many steps.
            step = 1e-4 * np.minimum(fitted - self.bounds[0], self.bounds[1] - fitted) / slope
            bend = (pull(eta + step) - pull(eta - step)) / (2 * step)
            observed = curvature - (means - fitted) * bend
            curvature = np.where(observed > 1e-9 * curvature, observed, curvature)
        return here * (means - fitted), curvature

    def residuals(self, values: Floats, means: Floats) -> Floats:
        return (values - means) / np.sqrt(self.variance(means))

    def residual_shape(self, means: Floats) -> tuple[Floats, Floats]:
        variance, slope, bend = self._variance_curve(means)
        return slope / np.sqrt(variance), slope**2 / variance + bend

    def _variance_curve(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        """The variance, and its first two derivatives in the mean."""
        room = np.minimum(means - self.bounds[0], self.bounds[1] - means)
        step = 1e-3 * np.minimum(room, 1 + np.abs(means)) + 1e-100
        below, variance, above = (self.variance(means + k * step) for k in (-1, 0, 1))
        return variance, (above - below) / (2 * step), (above - 2 * variance + below) / step**2

    def total_pmf(self, totals: Ints, runs: Ints, means: Floats) -> Floats:
        """For a discrete family, the chance that so many runs record this total.

        A family with a closed form overrides this convolution of `run_distribution`.
        """
        totals, runs, means = np.broadcast_arrays(totals, runs, means)
        chances = np.empty(totals.shape)
        for count, mean in set(zip(runs.ravel().tolist(), means.ravel().tolist(), strict=True)):
            these, run = (runs == count) & (means == mean), self.run_distribution(mean)
            reach = count * run.mean() + 12 * math.sqrt(count * run.var()) + 4 * run.isf(1e-13)
            length = scipy.fft.next_fast_len(int(max(reach, totals[these].max())) + 1)
            spectrum = scipy.fft.rfft(run.pmf(np.arange(length))) ** count
            chances[these] = scipy.fft.irfft(spectrum, length)[totals[these]].clip(0)
        return chances

    def scatter(self, runs: Ints, observed: Floats) -> tuple[Any, Any]:
        """For a Pearson dispersion: the within-point sum of squares, given the point's average.

        Returns the shape and scale of the gamma distribution that has its mean and variance. For
        many runs these are (n − 1) V and (n − 1) V² (2 + V″), where V is the variance function.
        """
        variance, _, bend = self._variance_curve(observed)
        stretch = np.maximum(2 + bend, 1e-6)
        return (runs - 1) / stretch, variance * stretch
