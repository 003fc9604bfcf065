"""A pilot's intervals, as the ranges of the guesses that it has just filled in."""

import math
from dataclasses import replace
from typing import Any

from ..editing.drafts import Draft, numbers_in, value_at, with_values
from ..editing.range_edits import ranged_keys
from ..observed.fitting.likelihood import Interval
from ..plan.measures import MEASURES, PLAIN
from .estimates import PilotFit


def with_pilot_ranges(draft: Draft, fit: PilotFit) -> Draft:
    """For a draft of one response, which has the fit's family and estimates."""
    _, low, high = fit.ranges.mean
    found = fit.ranges.for_groups(group["name"] for group in draft.get("groups", ()))
    sds = {name: _off_zero(sd) for name, sd in found.sds.items()}
    groups = value_at(draft, "uncertainty.groups", {}) | sds
    ranges: dict[str, Any] = {"groups": {n: ends for n, ends in groups.items() if ends} or None}
    if "mean" in ranged_keys(draft):
        ranges["mean"] = _with_room(draft.get("effect", {}), low, high, *fit.family.bounds)
    if found.spread:
        ranges[str(fit.family.spread_key)] = _off_zero(found.spread)
    if ends := as_required(draft, fit, low, high):
        ranges["true"] = _ends(*sorted(ends))
    return with_values(draft, {f"uncertainty.{key}": ends for key, ends in ranges.items()})


def as_required(draft: Draft, fit: PilotFit, *means: float) -> list[float]:
    """The means in the requirement's own terms. None if the pilot does not tell of its value."""
    asked = draft.get("requirement", {})
    lacks_hours = asked.get("measure") == "mtbf" and fit.size is None
    if "true" not in asked or lacks_hours or {"where", "compare", "percentile"} & set(asked):
        return []
    measure = MEASURES.get(asked.get("measure"), {}).get(fit.family.name, PLAIN)
    size = max(numbers_in(value_at(draft, "response.exposure")), default=1.0)
    return [float(measure.from_mean(mean, replace(fit.family, size=size))) for mean in means]


def _ends(low: float, high: float) -> list[float] | None:
    """With the digits that tell them apart, and from 0 and 1."""
    if not (math.isfinite(high - low) and low < high):
        return None
    least = min(each for each in (high - low, abs(low), abs(1 - high)) if each)
    return [round(float(end), 2 - math.floor(math.log10(least))) for end in (low, high)]


def _off_zero(spread: Interval) -> list[float] | None:
    """A range is on the log scale, where an interval that reaches zero has no middle."""
    estimate, low, high = spread
    if high and low <= high / 100:
        low = max(estimate**2 / high, high / 20)
    return _ends(low, high)


def _with_room(
    effect: Draft, low: float, high: float, least: float, most: float
) -> list[float] | None:
    """The mean's range, cut short where the effect to detect would pass the family's bounds."""
    by_term = [*effect.get("term_deltas", {}).values(), *effect.get("background", {}).values()]
    room = 0.51 * max(map(abs, numbers_in(effect.get("delta")) + numbers_in(by_term)), default=0)
    ratio = max((max(r, 1 / r) for r in numbers_in(effect.get("ratio")) if r > 0), default=1)
    low, high = max(low, least + room), min(high, most - room, most * (0.499 + 0.5 / ratio))
    return _ends(low, high) if low > least else None
