"""Profile-likelihood intervals, for a function of a fit's parameters or for one spread."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint
from ...statistics.newton import Objective, Slopes

# A function of the parameters, and its gradient.
Quantity = Callable[[Floats], tuple[float, Floats]]
# The deviance over its least, at one value of a parameter. NaN where there is no fit.
Rise = Callable[[float], float]


class Interval(NamedTuple):
    """An end that the results do not bound is infinite, and then the estimate may be NaN."""

    estimate: float
    low: float
    high: float


def _limit(rise: Rise, critical: float, best: float, outward: Iterable[float]) -> float | None:
    """Where `rise` first reaches `critical`, on the way from `best` through these values."""

    @cache
    def excess(value: float) -> float:
        checkpoint()
        risen = 0.0 if value == best else rise(value)
        return math.sqrt(max(risen, 0)) - math.sqrt(critical) if risen < 1e6 else 1e3

    inside = best
    for outside in outward:
        if excess(outside) > 0:
            return float(scipy.optimize.brentq(excess, inside, outside, xtol=1e-8 * outside))
        inside = outside
    return None


def profile_interval(rise: Rise, best: float, small: float, level: float) -> Interval:
    """For a parameter that cannot be negative. A `small` value is one that would be noticed."""
    critical = float(special.chdtri(1, 1 - level))
    low = _limit(rise, critical, best, 0.6 * best * 0.4 ** np.arange(10)) if best else None
    high = _limit(rise, critical, best, max(1.5 * best, small) * 2.0 ** np.arange(30))
    return Interval(best, low or 0.0, high or math.inf)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`best` minimises `objective`, which must rise in every direction."""

    objective: Objective
    best: Floats

    @classmethod
    def quadratic(cls, best: Floats, precision: Floats) -> "Likelihood":
        """The one whose intervals are Wald's."""

        def objective(parameters: Floats) -> Slopes:
            gap = parameters - best
            return Slopes(gap @ precision @ gap / 2, precision @ gap, lambda: precision)

        return cls(objective, best)

    @cached_property
    def _at_best(self) -> Slopes:
        return self.objective(self.best)

    @cached_property
    def precision(self) -> Floats:
        return self._at_best.curvature()

    @cached_property
    def _axes(self) -> Floats:
        """Columns along which one standard error is one unit."""
        values, vectors = np.linalg.eigh(self.precision)
        return vectors / np.sqrt(values.clip(1e-14 * values.max()))

    def interval(self, quantity: Quantity, critical: float) -> tuple[float, float]:
        """The quantity's range where the deviance is within `critical` of its least."""
        return self._furthest(quantity, critical, -1.0), self._furthest(quantity, critical, 1.0)

    @np.errstate(all="ignore")
    def _furthest(self, quantity: Quantity, critical: float, side: float) -> float:
        checkpoint()
        axes, (estimate, gradient) = self._axes, quantity(self.best)
        unit = float(np.linalg.norm(gradient @ axes))
        if not unit > 0:
            return estimate

        def rise(z: Floats) -> float:
            return 2 * float(self.objective(self.best + axes @ z).loss - self._at_best.loss)

        def slack(z: Floats) -> float:
            return (critical - risen) / 2 if (risen := rise(z)) < 1e6 else -1e6

        def on_edge(z: Floats) -> Floats:
            """Where the ray through `z` leaves the region."""
            return z * (_limit(lambda t: rise(t * z), critical, 0.0, 2.0 ** np.arange(40)) or 1.0)

        def shortfall(z: Floats) -> tuple[float, Floats]:
            value, slope = quantity(self.best + axes @ z)
            return side * (estimate - value) / unit, -side * (slope @ axes) / unit

        def slack_slope(z: Floats) -> Floats:
            return np.nan_to_num(-self.objective(self.best + axes @ z).gradient @ axes)

        first = on_edge(side * math.sqrt(critical) * (gradient @ axes) / unit)
        within = {"type": "ineq", "fun": slack, "jac": slack_slope}
        found = scipy.optimize.minimize(
            shortfall, first, jac=True, method="SLSQP", constraints=within, tol=1e-10
        ).x
        candidates = [first, on_edge(found)] if np.isfinite(found).all() else [first]
        return estimate - side * unit * min(shortfall(z)[0] for z in candidates)
