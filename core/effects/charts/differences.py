"""Charts across effect sizes. They draw the recommended numbers."""

import math
from dataclasses import replace

import numpy as np

from ...answer import words
from ...answer.axis import nice_ceiling
from ...answer.charts.spec import (
    Chart,
    ChartOptions,
    Heatmap,
    Panel,
    ReferenceLine,
    Series,
    shades_of,
    target_rule,
)
from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ..findings.assessment import Assessment
from ..findings.curves import difference_curves
from ..findings.evidence import Ask, read
from ..findings.test_names import full_name
from .facets import enlarged_scenario
from .power import plotted_terms, term_legend, term_styles

_SCALES = (1.5, 1.25, 1, 0.8, 2 / 3)


def difference_chart(found: Assessment, options: ChartOptions) -> Chart:
    """Power against the difference, at the budget or else the recommended count."""
    question, plan, terms = found.question, found.plan, plotted_terms(found, options.terms)
    index = found.focus if (enlarged := enlarged_scenario(found, options)) is None else enlarged
    if (scenario := question.scenarios[index]).fault:
        raise SnrxError(scenario.fault)
    least = found.best(Ask("difference", index, found.budget))
    detected = math.nan if math.isnan(least.power) else least.scenario.delta
    noise = math.sqrt(scenario.family.variance(scenario.mean))
    widest = max((delta for delta in (detected, scenario.delta) if delta > 0), default=noise)
    end = min(nice_ceiling(1.25 * widest), scenario.largest_delta)
    planned = found.best(Ask("size", index, found.budget))
    if math.isnan(planned.power):
        raise SnrxError(planned.note)
    deltas, curves = difference_curves(found, index, terms, end)
    # As the boxes state them: a probability's difference is in points.
    factor, unit = (100, "points") if scenario.family.is_probability else (1, None)
    x, styles = [factor * delta for delta in deltas], term_styles(found, terms)
    series = [Series(question.term_names[t], styles[t], "line", x, curves[t]) for t in terms]
    label = f"Planned {words.difference_text(plan, scenario, scenario.delta)}"
    rules = [ReferenceLine("x", factor * scenario.delta, label)]
    if found.has_budget and detected > 0:
        label = f"Detects {words.difference_text(plan, scenario, detected)}"
        rules.append(ReferenceLine("x", factor * detected, label, "budget"))
    heading = words.scenario_text(plan, scenario) if len(question.scenarios) > 1 else ""
    title = f"power against the difference at {found.budget:,} runs"
    return Chart(
        title=words.titled(plan, f"{title}, by {full_name(question, planned.test)}"),
        x_label=f"Difference ({unit})" if unit else words.with_units("Difference", plan),
        y_label=f"Power at {found.budget:,} runs",
        x_range=(0, factor * end),
        y_range=(0, 1),
        panels=[Panel(heading, series, [target_rule(plan.target_power), *rules])],
        legend=term_legend(found, terms),
        y_is_share=True,
    )


def runs_map(found: Assessment) -> Heatmap:
    """The recommended count over means and differences around the plan's own."""
    centre = found.scenario
    if centre.cell_means or centre.delta == 0 or centre.fault:
        raise SnrxError("The map needs an effect stated by two different means.")
    low, high = centre.family.bounds
    step = min(0.1, min(centre.mean, 1 - centre.mean) / 2) if high == 1 else 0.2 * abs(centre.mean)
    step = float(f"{step or centre.delta:.1g}")
    nearby = (centre.mean + k * step for k in range(-2, 3))
    means = [mean for mean in nearby if low + step / 4 < mean < high - step / 4]
    deltas = [centre.delta if k == 1 else float(f"{centre.delta * k:.2g}") for k in _SCALES]
    own = max(found.question.term_deltas.values(), default=0)
    grid = {
        (row, column): each
        for row, delta in enumerate(deltas)
        for column, mean in enumerate(means)
        if max(own, delta) < (each := replace(centre, mean=mean, delta=delta)).largest_delta * 0.999
    }
    middle = deltas.index(centre.delta), means.index(centre.mean)
    grid[middle] = centre
    question = replace(found.quick_question, scenarios=tuple(grid.values()))
    asks = {at: Ask("needed", index) for index, at in enumerate(grid)}
    readings = {at: read(question, ask) for at, ask in steps(asks.items(), "Filling in the map")}
    count = found.best(Ask("needed", found.focus))
    # Estimates for an ideal design are scaled to the real design's count.
    scale = (count.runs or 0) / (readings[middle].runs or 1) if found.ideal else 1
    # A cell that loses a term would understate the runs, so it shows none.
    needed = {
        at: round(scale * reading.runs)
        for at, reading in readings.items()
        if reading.runs and scale and reading.counted == count.counted
    } | ({middle: count.runs} if count.runs else {})
    cells = [[needed.get((r, c)) for c in range(len(means))] for r in range(len(deltas))]
    title = f"runs needed for {words.percent(found.plan.target_power)} power, as recommended"
    return Heatmap(
        title=words.titled(found.plan, f"{title}, estimated" if found.ideal else title),
        x_label=words.centre_noun(centre).capitalize(),
        y_label="Difference",
        x_names=[words.level_text(found.plan, centre, mean) for mean in means],
        y_names=[words.difference_text(found.plan, centre, delta) for delta in deltas],
        shades=shades_of(np.log(np.array(cells, float))),
        texts=[[words.runs_text(runs) for runs in row] for row in cells],
        note="Stronger shading is more runs, and the plan is outlined.",
        outlined=[middle],
    )
