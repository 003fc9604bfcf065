"""What a longer time limit saves in runs."""

import math
from dataclasses import replace

import numpy as np

from ...answer import words
from ...answer.axis import nice_ceiling
from ...answer.charts.spec import Chart, Panel, ReferenceLine, Series
from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ..findings.assessment import Assessment
from ..findings.evidence import Ask
from ..sizing.readings import needed

_LIMITS = 10


def limit_chart(found: Assessment) -> Chart:
    """The instant count against the limit, down to the count if no run were stopped."""
    question, scenario, plan = found.quick_question, found.scenario, found.plan
    planned, (low, high) = scenario.family.censor_at, scenario.ends

    def runs_with(limit: float) -> float:
        limited = replace(scenario, family=replace(scenario.family, censor_at=limit))
        return needed(replace(question, scenarios=(limited,)), 0).runs or math.nan

    # From where most runs are stopped to where few are, but never so far that the plan is lost.
    shortest = min(max(scenario.family.run_distribution(low).ppf(0.3), planned / 8), 0.8 * planned)
    longest = max(min(scenario.family.run_distribution(high).ppf(0.9), 8 * planned), 1.5 * planned)
    rounded = (float(f"{limit:.3g}") for limit in np.geomspace(shortest, longest, _LIMITS))
    limits = sorted({planned, *rounded})
    *runs, unlimited = map(runs_with, steps([*limits, math.inf], "Trying other limits"))
    if math.isnan(here := runs[limits.index(planned)]):
        raise SnrxError("No size reaches the target with this limit. Try a longer one.")
    # The count that is shown may be simulated, or on a real design where these are on an ideal one.
    scale = (found.best(Ask("needed", found.focus)).runs or here) / here
    runs, here, unlimited = [scale * each for each in runs], scale * here, scale * unlimited
    at = words.level_text(plan, scenario, planned)
    rules = [
        ReferenceLine("x", planned, f"Stopped at {at}: {here:,.0f} runs"),
        ReferenceLine("y", unlimited, f"Never stopped: {unlimited:,.0f} runs"),
    ]
    series = Series("Runs needed", 0, "line", limits, runs)
    return Chart(
        title=words.titled(plan, "the recommended runs against the time limit"),
        x_label=words.with_units("Limit at which a run is stopped", plan),
        y_label="Runs needed",
        x_range=(0, limits[-1]),
        y_range=(0, nice_ceiling(1.05 * np.nanmax(runs))),
        panels=[Panel("", [series], rules)],
        legend=[series.key],
    )
