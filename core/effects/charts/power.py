"""Power against the number of runs."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ...answer import words
from ...answer.charts.spec import (
    BOLD,
    MUTED,
    STYLES,
    Chart,
    ChartOptions,
    Key,
    Panel,
    ReferenceLine,
    Series,
    runs_chart,
    size_rules,
)
from ...runtime.errors import SnrxError, plural
from ...runtime.progress import steps
from ..findings.assessment import Assessment
from ..findings.curves import limiting_curve
from ..findings.test_names import full_name
from ..methods.base import Method, Outcome
from ..methods.monte_carlo import sized_power
from ..methods.registry import FORMULAS
from ..sizing.reading import Reading
from .facets import enlarged_scenario, facet_columns, panel_ends

_COLOURED_AMONG_MANY = 5
_PLANNED = "Weakest term, as analysed"


def plotted_terms(found: Assessment, names: Sequence[str]) -> list[int]:
    chosen = [term for term, name in enumerate(found.question.term_names) if name in names]
    return chosen or list(found.question.terms)


def term_styles(found: Assessment, terms: Sequence[int]) -> dict[int, int]:
    """With more terms than styles, only the required terms that need most runs are coloured."""
    if len(terms) <= len(STYLES):
        return {term: style for style, term in enumerate(terms)}
    outcomes, limit = found.sizing.outcomes_at_runs, found.sizing.limiting_term

    def importance(term: int) -> tuple[bool, float]:
        return term == limit, -round(outcomes[term].power, 9) if term in outcomes else -1

    coloured = sorted(sorted(terms, key=importance, reverse=True)[:_COLOURED_AMONG_MANY])
    return {term: coloured.index(term) if term in coloured else MUTED for term in terms}


def term_legend(found: Assessment, terms: Sequence[int]) -> list[Key]:
    styles, names = term_styles(found, terms), found.question.term_names
    keys = [Key(names[term], styles[term], "line") for term in terms if styles[term] != MUTED]
    if others := len(terms) - len(keys):
        keys.append(Key(f"{others} other {plural('term', others)}", MUTED, "line"))
    return keys


def _overlays(found: Assessment) -> Iterator[Method]:
    """The plan's overlays that can honour it."""
    for name in dict.fromkeys(found.plan.analysis.overlay):
        with suppress(SnrxError):
            FORMULAS[name].check(found.question)
            if name != found.method.name:
                yield FORMULAS[name]


def power_chart(found: Assessment, options: ChartOptions) -> Chart:
    """The formula's curves and simulation's points, under the bold curve that is the answer.

    Overlaid methods are drawn for one term.
    """
    names, planned, overlays = found.question.term_names, found.planned, list(_overlays(found))
    terms = plotted_terms(found, options.terms)
    if overlays:
        terms = [term for term in terms if term == found.sizing.limiting_term] or terms[:1]
    styles, count = term_styles(found, terms), planned.runs if planned else None
    shown = found.facets if (enlarged := enlarged_scenario(found, options)) is None else [enlarged]
    ends = [options.x_end] * len(shown) if options.x_end else panel_ends(found, shown, count)
    lines: dict[int, list[Series]] = {scenario: [] for scenario in shown}
    for end in steps(dict.fromkeys(ends)):
        keys = [(s, t) for s, own in zip(shown, ends, strict=True) if own == end for t in terms]
        for position, method in steps(enumerate([found.method, *overlays])):
            sizes, curves = found.curves(end, keys, method)
            for (scenario, term), powers in curves.items():
                name, style = (method.label, position) if overlays else (names[term], styles[term])
                lines[scenario].append(Series(name, style, "line", sizes, powers))
    panels = [
        _panel(found, scenario, [*lines[scenario], *_points(found, scenario, styles, end)], end)
        for scenario, end in zip(shown, ends, strict=True)
    ]
    legend = [line.key for line in lines[shown[0]]] if overlays else term_legend(found, terms)
    if any(series.mark == "points" for panel in panels for series in panel.series):
        legend.append(Key("Simulated", None, "points"))
    title = f"power for {names[terms[0]]}" if len(terms) == 1 else "each term's power"
    title += f" by {'each formula' if overlays else found.method.label}"
    title += ", estimated" if found.ideal else ""
    if planned and count and found.focus in shown:
        legend.insert(0, Key(_PLANNED, BOLD, "line"))
        title += f", and in bold by {full_name(found.question, planned.test)}"
    chart = runs_chart(words.titled(found.plan, title), "Power", max(ends), panels, legend)
    columns = facet_columns(found, len(panels))
    return replace(chart, columns=columns, too_few_below=_first_power(panels, max(ends)))


def _panel(found: Assessment, index: int, series: list[Series], end: int) -> Panel:
    scenario, is_lone = found.question.scenarios[index], len(found.sizings) == 1
    title = "" if is_lone else words.scenario_text(found.plan, scenario)
    blank = Panel(title, [], [], (0, end), index + 1, index == found.focus and not is_lone)
    if scenario.fault:
        return replace(blank, note="These two values are impossible together.")
    count = found.planned.runs if found.planned and index == found.focus else None
    rules = size_rules(
        found.plan.target_power, found.budget if found.has_budget else None, count, end
    )
    if count:
        series = [*series, Series(_PLANNED, BOLD, "line", *limiting_curve(found, end))]
    elif (runs := found.sizings[index].runs) and runs <= end:
        # The formula's count is marked wherever there is no recommendation to mark.
        source = found.method.label if found.method.uses_kappa else "Formula"
        rules.append(ReferenceLine("x", runs, f"{source} {runs:,}", "formula"))
    return replace(blank, series=series, rules=rules)


def _first_power(panels: Sequence[Panel], end: int) -> float:
    lines = (series for panel in panels for series in panel.series if series.mark == "line")
    points = (point for line in lines for point in zip(line.x, line.y, strict=True))
    return min((runs for runs, power in points if not math.isnan(power)), default=end)


def _points(found: Assessment, scenario: int, styles: dict[int, int], end: int) -> Iterator[Series]:
    readings = found.simulated(scenario).items()
    for term, style in styles.items():
        points = [(runs, *_simulated(reading, term)) for runs, reading in readings if runs <= end]
        points = [point for point in points if not math.isnan(point[1])]
        if points and style != MUTED:
            name = f"{found.question.term_names[term]}, simulated"
            yield Series(name, style, "points", *zip(*points, strict=True))


def _simulated(reading: Reading, term: int) -> tuple[float, float, float]:
    """The power that counts, and its interval."""
    outcome = reading.outcomes.get(term, Outcome())
    details = outcome.details
    power = sized_power(outcome) if "replicates" in details else math.nan
    low, high = (
        min(details.get(f"power_{end}", power), details.get(f"calibrated_{end}", math.inf))
        for end in ("low", "high")
    )
    return power, min(low, power), max(high, power)


def agreement_chart(found: Assessment, options: ChartOptions) -> Chart:
    """The formula against simulation at the budget, with a point for each term and scenario."""
    terms, readings = plotted_terms(found, options.terms), found.simulated_at_budget()
    formulas = {scenario: found.outcomes(found.budget, scenario) for scenario in readings}
    series = [Series("Agreement", MUTED, "line", (0, 100), (0, 1))]
    for term, style in term_styles(found, terms).items():
        points = [(100 * formulas[s][term].power, *_simulated(readings[s], term)) for s in readings]
        if points := [point for point in points if not math.isnan(point[0] + point[1])]:
            name = found.question.term_names[term]
            series.append(Series(name, style, "points", *zip(*sorted(points), strict=True)))
    legend = [Key(key.label, key.style, "points") for key in term_legend(found, terms)]
    title = f"{found.method.label} against simulation at {found.budget:,} runs"
    return Chart(
        title=words.titled(found.plan, title),
        x_label=f"Power by {found.method.label} (%)",
        y_label="Simulated power",
        x_range=(0, 100),
        y_range=(0, 1),
        panels=[Panel("", series)],
        legend=[*legend, Key("They agree", MUTED, "line")],
        y_is_share=True,
    )
