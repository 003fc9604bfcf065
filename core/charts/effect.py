"""Charts across effect sizes, and the picture of one run's response."""

import math
from dataclasses import replace

import numpy as np

from ..findings import words
from ..findings.assessment import Assessment
from ..findings.axis import nice_ceiling
from ..plan.plan import Plan
from ..plan.scenarios import Scenario
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..solvers.goals import PowerGoal
from ..solvers.size import solve_sizes
from ..study.question import Case
from .power import facet_columns, facet_title, target_rule, term_legend, term_styles
from .spec import Chart, Heatmap, Key, Panel, Rule, Series

_MOST_BARS = 40


def _resized(scenario: Scenario, delta: float) -> Scenario | None:
    try:
        return scenario.with_delta(delta) if delta < scenario.largest_delta else None
    except SnrxError:
        return None


def difference_chart(found: Assessment) -> Chart:
    """Power against the difference, at the budget."""
    question, styles = found.question, term_styles(found)
    scenarios = [question.scenarios[index] for index in found.facets]
    noise = math.sqrt(found.scenario.family.variance(found.scenario.mean))
    wanted = [d for d in found.detectable if not math.isnan(d)] + [s.delta for s in scenarios]
    largest = max(scenario.largest_delta for scenario in scenarios)
    end = min(nice_ceiling(1.25 * (max(wanted) or noise)), largest)
    panels = []
    for position, (index, scenario) in enumerate(zip(found.facets, scenarios, strict=True)):
        checkpoint("Drawing the curves", position / len(scenarios))
        deltas = np.linspace(0, min(end, 0.99 * scenario.largest_delta), 33).tolist()
        sized = [each for delta in deltas if (each := _resized(scenario, delta))]
        cases = [Case(found.budget, each, term) for term in question.terms for each in sized]
        powers = [outcome.power for outcome in found.method.outcomes(question, cases)]
        x, count = [each.delta for each in sized], len(sized)
        series = [
            Series(name, styles[term], "line", x, powers[term * count : (term + 1) * count])
            for term, name in enumerate(question.term_names)
        ]
        planned = Rule("x", scenario.delta, f"Planned {words.figure(scenario.delta)}")
        rules = [target_rule(found.plan.target_power), planned]
        panels.append(Panel(facet_title(found, index), series, rules))
    return Chart(
        title=f"Power against the difference at {found.budget:,} runs, by {found.method.label}",
        x_label=_with_units("Difference", found.plan),
        y_label=f"Power at {found.budget:,} runs",
        x_range=(0, end),
        y_range=(0, 1),
        panels=panels,
        legend=term_legend(found, question.terms),
        columns=facet_columns(found),
        y_is_share=True,
    )


def _with_units(label: str, plan: Plan) -> str:
    return f"{label} ({plan.response.units})" if plan.response.units else label


def runs_map(found: Assessment) -> Heatmap:
    """The runs needed over means and differences around the plan's own."""
    centre = found.scenario
    if centre.cell_means or centre.delta == 0:
        raise SnrxError("The map needs an effect stated by two different means.")
    low, high = centre.family.bounds
    step = min(0.1, min(centre.mean, 1 - centre.mean) / 2) if high == 1 else 0.2 * abs(centre.mean)
    step = float(f"{step or centre.delta:.1g}")
    means = [
        m for k in range(-3, 4) if low + step / 4 < (m := centre.mean + k * step) < high - step / 4
    ]
    deltas = [centre.delta * scale for scale in (1.5, 1.25, 1, 0.8, 2 / 3, 0.5)]
    deltas = [d if d == centre.delta else float(f"{d:.2g}") for d in deltas]
    grid = {
        (row, column): replace(centre, mean=mean, delta=delta)
        for row, delta in enumerate(deltas)
        for column, mean in enumerate(means)
    }
    grid = {at: each for at, each in grid.items() if each.delta < each.largest_delta * (1 - 1e-9)}
    question = replace(found.question, scenarios=tuple(grid.values()))
    sizings = solve_sizes(PowerGoal(question, found.method), range(len(grid)), question.required)
    # A cell that loses a term would understate the runs, so it shows none.
    needed = {
        at: sizing.runs
        for at, sizing in zip(grid, sizings, strict=True)
        if sizing.runs and sizing.counted == found.sizing.counted
    }
    fewest, most = (math.log(pick(needed.values(), default=1)) for pick in (min, max))
    cells = [[needed.get((r, c)) for c in range(len(means))] for r in range(len(deltas))]
    return Heatmap(
        title=f"Runs needed for {words.percent(found.plan.target_power)} power, "
        f"by {found.method.label}",
        x_label=_with_units("Mean", found.plan),
        y_label=_with_units("Difference", found.plan),
        x_names=[words.figure(mean, 4) for mean in means],
        y_names=[words.figure(delta) for delta in deltas],
        shades=[
            [(math.log(n) - fewest) / (most - fewest or 1) if n else math.nan for n in row]
            for row in cells
        ],
        texts=[[words.runs_text(runs) for runs in row] for row in cells],
        note="Runs needed. Stronger shading is more runs, and the plan is outlined.",
        outlined=[(deltas.index(centre.delta), means.index(centre.mean))],
    )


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
    recorded = "Successes" if words.is_probability(scenario) else "Count"
    label = f"{recorded} in one run" if family.discrete else (plan.response.name or "response")
    return Chart(
        title="One run's response at the low and high means",
        x_label=label if family.discrete else _with_units(words.capitalised(label), plan),
        y_label="Chance" if family.discrete else "Density",
        x_range=(x[0] - 0.5, x[-1] + 0.5) if as_bars else (first, last),
        y_range=(0, 1.05 * float(np.max(heights)) or 1),
        panels=[Panel("", series)],
        legend=[Key(each.name, each.style, each.mark) for each in series],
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
    series, legend = [], []
    for style, (median, shape) in enumerate(zip(scenario.ends, shapes, strict=True)):
        name = f"Median {words.level_text(plan, scenario, median)}"
        if math.isfinite(limit):
            name += f": {words.power_text(family.share_censored(median), decimals=0)} stopped"
        legend.append(Key(name, style, "area"))
        ended, beyond = x[x <= limit], x[x >= limit]
        series.append(Series(name, style, "area", ended.tolist(), shape.pdf(ended).tolist()))
        if len(beyond):
            series.append(Series(name, style, "line", beyond.tolist(), shape.pdf(beyond).tolist()))
    rules = [Rule("x", limit, f"Stopped at {words.level_text(plan, scenario, limit)}")]
    return Chart(
        title="One run's time at the low and high medians",
        x_label=_with_units(words.capitalised(plan.sole_response.name or "time"), plan),
        y_label="Density",
        x_range=(first, last),
        y_range=(0, 1.05 * max(max(each.y, default=0) for each in series) or 1),
        panels=[Panel("", series, rules if is_limited else [])],
        legend=legend,
    )
