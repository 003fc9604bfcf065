"""The picture of one run's response."""

import math

import numpy as np

from ...answer import words
from ...answer.charts.spec import Chart, Panel, ReferenceLine, Series
from ...plan.plan import Plan
from ...plan.scenarios import Scenario

_MOST_BARS = 40


def distribution_chart(plan: Plan, scenario: Scenario) -> Chart:
    """What one run records at the low mean and at the high one."""
    family = scenario.family
    if family.can_be_censored:
        return _time_chart(plan, scenario)
    shapes = [family.run_distribution(mean) for mean in scenario.ends]
    ranges = np.array([shape.ppf([0.001, 0.995]) for shape in shapes])
    first, last = float(ranges[:, 0].min()), float(ranges[:, 1].max())
    if not np.isfinite(ranges).all() or (first == last and not family.discrete):
        first, last = scenario.ends[0], scenario.ends[1] + abs(scenario.mean) + 1
    as_bars = family.discrete and last - first < _MOST_BARS
    if as_bars:
        first = 0 if first <= 3 else first
        x = np.arange(first, max(last, first + 1) + 1)
    else:
        x = np.linspace(first, last, 61)
        # A very skewed density is infinite at zero.
        x = np.unique(x.round()) if family.discrete else (x[1:] + x[:-1]) / 2
    names = [f"Mean {words.level_text(plan, scenario, mean)}" for mean in scenario.ends]
    heights = [np.nan_to_num((s.pmf if family.discrete else s.pdf)(x), posinf=0) for s in shapes]
    series = [
        Series(name, style, "bars" if as_bars else "area", x.tolist(), y.tolist())
        for style, (name, y) in enumerate(zip(names, heights, strict=True))
    ]
    recorded = "Successes" if family.is_probability else "Count"
    label = f"{recorded} in one run" if family.discrete else (plan.sole_response.name or "response")
    return Chart(
        title=words.titled(plan, "one run at the low and high means"),
        x_label=label if family.discrete else words.with_units(words.capitalised(label), plan),
        y_label="Chance" if family.discrete else "Density",
        x_range=(x[0] - 0.5, x[-1] + 0.5) if as_bars else (first, last),
        y_range=(0, 1.05 * float(np.max(heights)) or 1),
        panels=[Panel("", series)],
        legend=[each.key for each in series],
        y_is_share=family.discrete,
        x_is_whole=family.discrete,
    )


def _time_chart(plan: Plan, scenario: Scenario) -> Chart:
    """The shaded part of each curve is the runs that end before the limit."""
    family, limit = scenario.family, scenario.family.censor_at
    shapes = [family.run_distribution(median) for median in scenario.ends]
    last = float(min(shapes[1].ppf(0.97), 6 * scenario.ends[1]))
    is_limited = limit < 3 * last
    if is_limited:
        last = max(min(last, 2.5 * limit), 1.15 * limit, 1.15 * scenario.ends[1])
    first = float(shapes[0].ppf(0.001))
    first = first if first > 0.5 * last else 0.0
    x = np.linspace(first, last, 81)[1:]  # a falling hazard makes the density infinite at zero
    x = np.union1d(x, [limit]) if is_limited else x
    series = []
    for style, (median, shape) in enumerate(zip(scenario.ends, shapes, strict=True)):
        name = f"Median {words.level_text(plan, scenario, median)}"
        if math.isfinite(limit):
            name += f": {words.power_text(family.share_censored(median), decimals=0)} stopped"
        ended, beyond = x[x <= limit], x[x >= limit]
        series.append(Series(name, style, "area", ended.tolist(), shape.pdf(ended).tolist()))
        if len(beyond):
            series.append(Series(name, style, "line", beyond.tolist(), shape.pdf(beyond).tolist()))
    rules = [ReferenceLine("x", limit, f"Stopped at {words.level_text(plan, scenario, limit)}")]
    return Chart(
        title=words.titled(plan, "one run at the low and high medians"),
        x_label=words.with_units(words.capitalised(plan.sole_response.name or "time"), plan),
        y_label="Density",
        x_range=(first, last),
        y_range=(0, 1.05 * max(max(each.y, default=0) for each in series) or 1),
        panels=[Panel("", series, rules if is_limited else [])],
        legend=[each.key for each in series if each.mark == "area"],
    )
