"""Profile-likelihood intervals, for a function of a fit's coefficients or for one spread."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint
from ...statistics.newton import Objective, Slopes

# A function of the coefficients, and its gradient.
Quantity = Callable[[Floats], tuple[float, Floats]]
# The deviance over its least, at one value of a parameter. NaN where there is no fit.
Rise = Callable[[float], float]


class Interval(NamedTuple):
    """An end that the results do not bound is infinite, and then the estimate may be NaN."""

    estimate: float
    low: float
    high: float

    def excludes(self, value: float) -> bool:
        return value < self.low or value > self.high


UNKNOWN = Interval(math.nan, math.nan, math.nan)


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


class Profile(NamedTuple):
    """The likelihood of a parameter that cannot be negative, such as a group's SD."""

    # NaN if the runs cannot show it.
    best: float
    rise: Rise
    # A value that is small, but would be noticed.
    small: float

    def interval(self, level: float) -> Interval:
        best, rise, small = self
        if math.isnan(best):
            return UNKNOWN
        critical = scipy.special.chdtri(1, 1 - level)
        low = _limit(rise, critical, best, 0.6 * best * 0.4 ** np.arange(10)) if best else None
        high = _limit(rise, critical, best, max(1.5 * best, small) * 2.0 ** np.arange(30))
        return Interval(best, low or 0.0, high or math.inf)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`best` minimises `objective`, which must rise in every direction."""

    objective: Objective
    best: Floats
    # How many of the parameters are coefficients, where a scale follows them.
    columns: int | None = None

    @classmethod
    def quadratic(cls, best: Floats, precision: Floats, columns: int | None = None) -> "Likelihood":
        """The one whose intervals are Wald's."""

        def objective(parameters: Floats) -> Slopes:
            gap = parameters - best
            return Slopes(gap @ precision @ gap / 2, precision @ gap, lambda: precision)

        return cls(objective, best, columns)

    @cached_property
    def least(self) -> float:
        return float(self.objective(self.best).loss)

    @cached_property
    def precision(self) -> Floats:
        return self.objective(self.best).curvature()

    @cached_property
    def _axes(self) -> Floats:
        """Columns along which one standard error is one unit."""
        values, vectors = np.linalg.eigh(self.precision)
        return vectors / np.sqrt(values.clip(1e-14 * values.max()))

    @np.errstate(all="ignore")
    def furthest(self, quantity: Quantity, critical: float, side: int) -> float:
        """How far the quantity goes to this side with the deviance `critical` above its least."""
        checkpoint()

        def slopes(z: Floats) -> Slopes:
            return self.objective(self.best + self._axes @ z)

        def measured(z: Floats) -> tuple[float, Floats]:
            value, slope = quantity((self.best + self._axes @ z)[: self.columns])
            return value, slope @ self._axes[: self.columns]

        estimate, gradient = measured(np.zeros(len(self.best)))
        if not (unit := float(np.linalg.norm(gradient))) > 0:
            return estimate

        def rise(z: Floats) -> float:
            return 2 * float(slopes(z).loss - self.least)

        def on_edge(z: Floats) -> Floats:
            """Where the ray through `z` leaves the region."""
            z = z * math.sqrt(critical) / np.linalg.norm(z)
            return z * (_limit(lambda t: rise(t * z), critical, 0.0, 2.0 ** np.arange(40)) or 1.0)

        def shortfall(z: Floats) -> tuple[float, Floats]:
            value, slope = measured(z)
            return side * (estimate - value) / unit, -side * slope / unit

        within = {
            "type": "ineq",
            "fun": lambda z: np.fmax((critical - rise(z)) / 2, -1e6),
            "jac": lambda z: np.nan_to_num(-slopes(z).gradient @ self._axes),
        }
        first = on_edge(side * gradient)
        found = scipy.optimize.minimize(
            shortfall, first, jac=True, method="SLSQP", constraints=within, tol=1e-10
        ).x
        candidates = [first, on_edge(found)] if np.isfinite(found).all() else [first]
        return side * max(side * measured(z)[0] for z in candidates)
