"""Times that may be cut short, as accelerated-failure-time models.

log T = η + scale × (W − W's median), so η is the log of the median. A run that reaches
`censor_at` records only that it did, and what such a run would have told is lost.
"""

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy
from scipy import special

from ..runtime.arrays import Bools, Floats
from .family import Family

# A plan whose every condition loses more than this share of its runs to the limit is refused.
MOST_CENSORED = 0.99
# Below this shift in W, a difference of logarithms would be mostly rounding error.
_SMALL_SHIFT = 1e-3


class Loss(NamedTuple):
    """Minus a log likelihood, and its first two derivatives in W."""

    value: Any
    slope: Any
    curvature: Any


class TimeFamily(Family):
    mean_noun = "median"
    links = ("log",)
    can_be_censored = True
    tests = ("lr", "wald")
    f_reference = False
    # SciPy's name for the distribution of W, and its median.
    standard_name: ClassVar[str]
    centre: ClassVar[float]

    @property
    def standard(self) -> Any:
        return getattr(scipy.stats, self.standard_name)

    @property
    def scale(self) -> float:
        return self.scale_of(self.spread)

    @staticmethod
    @abstractmethod
    def scale_of(spread: Any) -> Any:
        """The scale of log T for a plan's `sigma` or `shape`. It is its own inverse."""

    @staticmethod
    @abstractmethod
    def run_loss(w: Floats, censored: Bools) -> Loss:
        """Of a run that ended at `w`, or was stopped there."""

    @staticmethod
    @abstractmethod
    def _expected_loss(limit: Any, shift: Any) -> Loss:
        """The expected rise in `run_loss` when W is misjudged by `shift`, and stops at `limit`."""

    @staticmethod
    @abstractmethod
    def draw_standard(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Values of W."""

    @staticmethod
    @abstractmethod
    def _ended_slope(w: Floats) -> Floats:
        """`run_loss`'s slope for a run that ended, at a fraction of its cost."""

    def _limit(self, eta: Any) -> Any:
        """`censor_at` as a value of W. Past these bounds every run, or none, is stopped."""
        return np.clip((math.log(self.censor_at) - eta) / self.scale + self.centre, -36.0, 36.0)

    def _expected(self, true: Any, eta: Any) -> Loss:
        limit, shift = np.broadcast_arrays(self._limit(true), (true - eta) / self.scale)
        loss = Loss(*map(np.asarray, self._expected_loss(limit, shift)))
        if (is_small := np.abs(shift) < _SMALL_SHIFT).any():
            limit, shift = limit[is_small], shift[is_small]
            loss.value[is_small] = shift**2 / 2 * self._expected_loss(limit, shift / 3).curvature
            loss.slope[is_small] = shift * self._expected_loss(limit, shift / 2).curvature
        return loss

    def information(self, eta: Any) -> Any:
        return self._expected_loss(self._limit(eta), 0.0).curvature / self.scale**2

    @np.errstate(over="ignore")  # far beyond the limit a run tells nothing
    def variance(self, mean: Any) -> Any:
        return mean * mean / self.information(np.log(mean))

    def deviance(self, observed: Any, mean: Any) -> Any:
        return 2 * self._expected(np.log(observed), np.log(mean)).value

    def expected_slopes(self, means: Floats, eta: Floats) -> tuple[Floats, Floats]:
        loss = self._expected(np.log(means), eta)
        return loss.slope / self.scale, loss.curvature / self.scale**2

    def residuals(self, values: Floats, means: Floats) -> Floats:
        eta = np.log(means)
        w = (np.log(values) - eta) / self.scale + self.centre
        return self.residuals_at(w, values >= self.censor_at, eta)

    def residuals_at(self, w: Floats, censored: Bools, eta: Floats) -> Floats:
        """As `residuals`, for runs that are given as values of W."""
        stopped = self.run_loss(self._limit(eta), np.ones(eta.shape, dtype=bool)).slope
        slope = np.where(censored, stopped, self._ended_slope(w))
        return slope / (self.scale * np.sqrt(self.information(eta)))

    def residual_shape(self, means: Floats) -> tuple[Floats, Floats]:
        """By the midpoint rule in W."""
        medians, places = np.unique(means, return_inverse=True)
        w = np.arange(-16, 6, 0.1)
        times = np.outer(medians, np.exp(self.scale * (w - self.centre)))
        residuals, chances = self.residuals(times, medians[:, None]), 0.1 * self.standard.pdf(w)
        squares = residuals * residuals
        return (squares * residuals @ chances)[places], (squares * squares @ chances - 3)[places]

    def share_censored(self, mean: Any) -> Any:
        if math.isinf(self.censor_at):
            return 0.0 * mean
        return self.standard.sf(self._limit(np.log(mean)))

    def quantile(self, median: Any, share: float) -> Any:
        """The time by which this share of runs would end, were none stopped."""
        return median * math.exp(self.scale * (self.standard.ppf(share) - self.centre))

    def draw_times(self, rng: np.random.Generator, medians: Floats) -> Floats:
        """One time for each median, were none stopped."""
        return medians * np.exp(self.scale * (self.draw_standard(rng, medians.shape) - self.centre))

    def objection(self, low: float, high: float) -> str:
        if self.share_censored(low) <= MOST_CENSORED:
            return ""
        return (
            f"With a median of {low:.6g}, over {MOST_CENSORED:.0%} of runs would be stopped at the "
            f"limit of {self.censor_at:.6g}, so the test would show almost nothing. Check that "
            f"both are in the same units, or use a limit nearer {high:.6g}."
        )


def _normal_hazard(w: Any) -> Any:
    return math.sqrt(2 / math.pi) / special.erfcx(w / math.sqrt(2))


class Lognormal(TimeFamily):
    name = "lognormal"
    label = "Time (lognormal)"
    spread_key = "sigma"
    spread_symbol = "σ"
    spread_label = "Std. dev. of the log σ"
    typical = (25.0, 10.0, 0.8)
    standard_name = "norm"
    centre = 0.0

    @staticmethod
    def scale_of(spread: Any) -> Any:
        return spread

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.lognorm(self.spread, scale=mean)

    @staticmethod
    def run_loss(w: Floats, censored: Bools) -> Loss:
        hazard = _normal_hazard(w)
        return Loss(
            np.where(censored, -special.log_ndtr(-w), (w * w + math.log(2 * math.pi)) / 2),
            np.where(censored, hazard, w),
            np.where(censored, hazard * (hazard - w), 1.0),
        )

    @staticmethod
    def _expected_loss(limit: Any, shift: Any) -> Loss:
        ended, stopped, moved = special.ndtr(limit), special.ndtr(-limit), limit + shift
        density, hazard = stopped * _normal_hazard(limit), _normal_hazard(moved)
        beyond = special.log_ndtr(-limit) - special.log_ndtr(-moved)
        return Loss(
            (ended * shift / 2 - density) * shift + stopped * beyond,
            ended * shift - density + stopped * hazard,
            ended + stopped * np.clip(hazard * (hazard - moved), 0.0, 1.0),
        )

    @staticmethod
    def _ended_slope(w: Floats) -> Floats:
        return w

    @staticmethod
    def draw_standard(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return rng.standard_normal(shape)


class Weibull(TimeFamily):
    """A shape of 1 is the exponential, and 2 the Rayleigh of a radial miss distance."""

    name = "weibull"
    label = "Time (Weibull)"
    spread_key = "shape"
    spread_symbol = "shape"
    spread_label = "Shape"
    typical = (25.0, 10.0, 1.5)
    standard_name = "gumbel_l"
    centre = math.log(math.log(2))

    @staticmethod
    def scale_of(spread: Any) -> Any:
        return 1 / spread

    def run_distribution(self, mean: float) -> Any:
        return scipy.stats.weibull_min(
            self.spread, scale=mean * math.exp(-self.centre / self.spread)
        )

    @staticmethod
    def run_loss(w: Floats, censored: Bools) -> Loss:
        hazard = np.exp(np.minimum(w, 300.0))
        return Loss(hazard - w * ~censored, hazard - ~censored, hazard)

    @staticmethod
    def _expected_loss(limit: Any, shift: Any) -> Loss:
        ended, shift = -np.expm1(-np.exp(limit)), np.minimum(shift, 600.0)
        rise = np.expm1(shift)
        return Loss(ended * (rise - shift), ended * rise, ended * np.exp(shift))

    @staticmethod
    def _ended_slope(w: Floats) -> Floats:
        return np.expm1(w)

    @staticmethod
    def draw_standard(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.log(rng.standard_exponential(shape) + 1e-300)
