"""Scenarios: each combination of a plan's means, effect sizes and dispersions."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_SCENARIOS
from ..statistics.families import Family
from ..statistics.model import CONTINUOUS
from .effect import Effect
from .fields import Fault, bounds_text
from .response import Response


@dataclass(frozen=True)
class Scenario:
    family: Family
    mean: float
    delta: float
    # The two means are exactly mean ± delta/2, as when the planner gave low and high.
    exact_ends: bool = False
    # One per cell of the full factorial. Then `mean` is their average and `delta` their range.
    cell_means: tuple[float, ...] | None = None
    # Why this pair of a sweep is impossible, if it is. It then has no power at any size.
    fault: str = ""

    @property
    def ends(self) -> tuple[float, float]:
        if self.cell_means:
            return min(self.cell_means), max(self.cell_means)
        return self.mean - self.delta / 2, self.mean + self.delta / 2

    @property
    def kappa(self) -> float:
        """The signal-to-noise transformation (Johnson et al., eq. 14)."""
        if _is_straight(self.family, self.mean, self.delta):
            return self.delta / math.sqrt(self.family.variance(self.mean))
        low, high = self.family.link.apply(np.array(self.ends))
        return float(abs(high - low)) / self.family.noise(self.mean)

    @property
    def largest_delta(self) -> float:
        """`delta` must stay below this."""
        if self.cell_means:
            return self.family.bounds[1] - self.family.bounds[0]
        return _largest_delta(self.family, self.mean)

    def on_link_scale(self) -> tuple[float, float]:
        """η₀ and δ_η (Johnson et al., section 6.1)."""
        link = self.family.link
        if self.exact_ends or self.cell_means:
            low, high = link.apply(np.array(self.ends))
            return float(low + high) / 2, float(abs(high - low))
        centre = float(link.apply(self.mean))
        return centre, _step(self.family, centre, self.delta)

    def implied_ends(self) -> tuple[float, float]:
        """The two means that the GLM methods and simulation use."""
        centre, spread = self.on_link_scale()
        low, high = sorted(self.family.link.inverse(centre + np.array([-0.5, 0.5]) * spread))
        return float(low), float(high)

    def with_delta(self, delta: float) -> "Scenario":
        """The same effect at another size. Cell means are stretched on the link's scale."""
        if not self.cell_means:
            if not _fits(self.family, self.mean, delta):
                raise _cannot_stretch(self.family, delta)
            return replace(self, delta=delta, fault="")
        eta = self.family.link.apply(np.array(self.cell_means))
        offsets = eta - eta.mean()
        scale = _stretch(self.family, float(eta.mean()), offsets, delta)
        stretched = eta.mean() + scale * offsets
        if not self.family.admits(stretched).all():
            raise _cannot_stretch(self.family, delta)
        return _from_cells(self.family, tuple(self.family.link.inverse(stretched).tolist()))


def _is_straight(family: Family, mean: float, delta: float) -> bool:
    """For so small a step the link is straight, and subtracting two means would only add noise."""
    return delta < 1e-6 * _largest_delta(family, mean)


def _cannot_stretch(family: Family, delta: float) -> SnrxError:
    return SnrxError(
        f"The {family.link.name} link cannot stretch these means to {delta:g}. "
        "Use a smaller difference."
    )


@lru_cache(maxsize=1024)
def _step(family: Family, centre: float, delta: float) -> float:
    return _stretch(family, centre, np.array([-0.5, 0.5]), delta)


def _stretch(family: Family, centre: float, offsets: np.ndarray, delta: float) -> float:
    """The s at which the means g⁻¹(centre + s × offsets) span `delta`."""
    if delta == 0:
        return 0.0
    ends = np.array([offsets.min(), offsets.max()])
    refusal = _cannot_stretch(family, delta)
    if ends[0] == ends[1]:
        raise refusal
    linear = delta / abs(float(family.link.slope(centre))) / (ends[1] - ends[0])
    if _is_straight(family, float(family.link.inverse(centre)), delta):
        return float(linear)

    def excess(scale: float) -> float:
        low, high = family.link.inverse(centre + scale * ends)
        return float(abs(high - low)) - delta

    ceiling = centre / -ends[0] * (1 - 1e-12) if family.link.positive else math.inf
    upper = min(linear, ceiling)
    with np.errstate(over="ignore"):
        while excess(upper) < 0:
            if upper >= min(ceiling, linear * 1e12):
                raise refusal
            upper = min(2 * upper, ceiling)
        return float(scipy.optimize.brentq(excess, 0, upper, xtol=upper * 1e-15))


def _largest_delta(family: Family, mean: float) -> float:
    return 2 * min(mean - family.bounds[0], family.bounds[1] - mean)


def _fits(family: Family, mean: float, delta: float) -> bool:
    """Whether both means are possible once rounded."""
    return family.bounds[0] < mean - delta / 2 and mean + delta / 2 < family.bounds[1]


def check_mean(family: Family, mean: float, key: str) -> None:
    if not family.bounds[0] < mean < family.bounds[1]:
        noun = f"{family.name.replace('_', ' ')} {family.mean_noun}"
        allowed = bounds_text(*family.bounds)
        raise Fault(f"{mean:.10g} is not a possible {noun}. Use a number {allowed}.", key)


def least_delta(mean: float) -> float:
    """A smaller difference is lost in the mean's rounding."""
    return 1e-12 * abs(mean)


def check_delta(family: Family, mean: float, delta: float, key: str = "delta") -> None:
    largest = _largest_delta(family, mean)
    if not (0 <= delta < largest * (1 - 1e-12) and _fits(family, mean, delta)):
        allowed = bounds_text(0, largest, closed=True)
        raise Fault(
            f"A difference of {delta:.10g} around {mean:.6g} runs from {mean - delta / 2:.6g} to "
            f"{mean + delta / 2:.6g}, which is impossible. Use a difference {allowed}.",
            key,
        )
    if 0 < delta < (least := least_delta(mean)):
        raise Fault(f"{delta:g} is lost beside the mean. Use at least {least:g}.", key)


def _from_cells(family: Family, means: tuple[float, ...]) -> Scenario:
    return Scenario(family, math.fsum(means) / len(means), max(means) - min(means), True, means)


def _in_ratio(family: Family, form: tuple[str, ...], anchor: float, ratio: float) -> list[float]:
    """Two means in this ratio: one of them is `low`, or they average to `mean`."""
    anchor_key, ratio_key = form
    if anchor <= 0:
        raise Fault(f"A ratio needs a {anchor_key} above 0, not {anchor:g}.", anchor_key)
    is_odds = ratio_key == "odds_ratio"
    if is_odds and not family.is_probability:
        raise Fault("An odds ratio needs a pass or fail response. Use ratio.", ratio_key)

    def partner(mean: float) -> float:
        if not is_odds:
            return ratio * mean
        return ratio * mean / (1 + (ratio - 1) * mean) if mean < 1 else 1

    first = anchor
    if anchor_key == "mean" and ratio != 1:
        first = 2 * anchor / (1 + ratio)
        if is_odds:
            first = scipy.optimize.brentq(
                lambda p: p + partner(p) - 2 * anchor, 0, 1, xtol=1e-300, maxiter=2000
            )
    low, high = ends = sorted((first, partner(first)))
    if high >= family.bounds[1]:
        most = 1 / anchor if anchor_key == "low" else 1 / max(2 * anchor - 1, 1e-12)
        advice = "a ratio nearer 1" if is_odds else f"a ratio below {most:.4g}"
        raise Fault(f"{ratio:g} implies a probability of {high:.4g}. Use {advice}.", ratio_key)
    check_mean(family, low, ratio_key)
    return ends


def scenarios_of(
    response: Response, effect: Effect, levels: tuple[int, ...]
) -> tuple[Scenario, ...]:
    """An impossible pair of numbers spoils only its own scenario, unless every pair is so."""
    families = response.families()
    if effect.signal_to_noise and (not families[0].is_probability or effect.cell_means):
        message = "This ratio needs a pass or fail response and two means. Remove it."
        raise Fault(message, "signal_to_noise")
    if effect.cell_means is not None:
        _check_cells(families[0], effect.cell_means, levels)
        return tuple(_from_cells(family, effect.cell_means) for family in families)
    form, sweeps = effect.form, [getattr(effect, key) for key in effect.form]
    if form == ("delta",):
        if families[0].bounds[0] > -math.inf:
            raise Fault("delta needs mean beside it. Enter a number.", "mean")
        form, sweeps = ("mean", "delta"), [(0.0,), *sweeps]
    key, count = form[1], len(families) * math.prod(map(len, sweeps))
    if count > MAX_SCENARIOS:
        message = f"The lists make {count:,} scenarios and the limit is {MAX_SCENARIOS}."
        raise Fault(f"{message} Shorten one.", key)
    scenarios, faults = [], []
    for family, anchor, size in itertools.product(families, *sweeps):
        check_mean(family, anchor, form[0])
        if key == "high":
            check_mean(family, size, key)
        mean, delta, why = anchor, size if key == "delta" else math.nan, ""
        try:
            if key != "delta":
                low, high = (
                    (anchor, size) if key == "high" else _in_ratio(family, form, anchor, size)
                )
                mean, delta = (low + high) / 2, high - low
            if delta < 0:
                raise Fault(f"{size:g} is below the low mean. Use at least {anchor:g}.", key)
            check_delta(family, mean, delta, key)
        except Fault as fault:
            faults.append(fault)
            why = str(fault)
        is_exact = effect.exact_means or key != "delta"
        scenarios.append(Scenario(family, mean, delta, is_exact, fault=why))
    if len(faults) == count:
        raise faults[0]
    return tuple(scenarios)


def _check_cells(family: Family, means: tuple[float, ...], levels: tuple[int, ...]) -> None:
    if CONTINUOUS in levels:
        message = "Cell means need every factor categorical. Give the continuous ones levels."
        raise Fault(message, "cell_means")
    if len(means) != math.prod(levels):
        raise Fault(
            f"There are {len(means):,} cell means for {math.prod(levels):,} cells. "
            "Give one for each cell, last factor fastest.",
            "cell_means",
        )
    for mean in means:
        check_mean(family, mean, "cell_means")
