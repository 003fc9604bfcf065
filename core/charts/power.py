"""Power against the number of runs."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..findings import words
from ..findings.assessment import Assessment, power_curves
from ..findings.comparison import Compared
from ..findings.evidence import Evidence
from ..methods.registry import FORMULAS
from ..runtime.errors import SnrxError
from .spec import MUTED, STYLES, Chart, Key, Mark, Panel, Rule, Series

# Each simulated measure's label, mark, and the prefix of its interval's columns.
MEASURES: dict[str, tuple[str, Mark, str]] = {
    "power": ("Simulated power", "open-points", "power"),
    "calibrated_power": ("Calibrated power", "points", "calibrated"),
    "false_alarm_rate": ("False-alarm rate", "crosses", "false_alarm"),
}
_COLOURED_AMONG_MANY = 5


def term_styles(found: Assessment) -> list[int]:
    """With more terms than styles, only the required terms that need most runs are coloured."""
    terms = found.question.terms
    if len(terms) <= STYLES:
        return list(terms)
    needed, limit = found.sizing.runs_by_term, found.sizing.limiting_term

    def importance(term: int) -> tuple[bool, bool, int]:
        return term == limit, term in found.sizing.counted, needed[term] or 0

    coloured = sorted(sorted(terms, key=importance, reverse=True)[:_COLOURED_AMONG_MANY])
    return [coloured.index(term) if term in coloured else MUTED for term in terms]


def term_legend(found: Assessment, terms: Sequence[int]) -> list[Key]:
    styles, names = term_styles(found), found.question.term_names
    keys = [Key(names[term], styles[term], "line") for term in terms if styles[term] != MUTED]
    if others := len(terms) - len(keys):
        keys.append(Key(f"{others} other terms" if others > 1 else "1 other term", MUTED, "line"))
    return keys


def plotted_terms(found: Assessment, term: int | None) -> list[int]:
    """Overlaid methods are drawn for one term: the chosen one, or else the limiting one."""
    if term is None and overlaid_methods(found):
        term = found.sizing.limiting_term or 0
    return list(found.question.terms) if term is None else [term]


def overlaid_methods(found: Assessment) -> list[str]:
    """The plan's overlays that can honour it."""
    usable = []
    for name in dict.fromkeys(found.plan.analysis.overlay):
        try:
            FORMULAS[name].check(found.question)
        except SnrxError:
            continue
        usable += [name] if name != found.method.name else []
    return usable


def facet_columns(found: Assessment) -> int:
    """Differences go across and the rest down, as in the paper, where that makes a fair grid."""
    count = len(found.facets)
    across = len(getattr(found.plan.effect, found.plan.effect.form[-1]))
    if count % across == 0 and 1 < across <= 4 and count // across <= 4:
        return across
    return math.ceil(math.sqrt(count))


def facet_title(found: Assessment, scenario: int) -> str:
    scenarios = found.question.scenarios
    return words.scenario_text(found.plan, scenarios[scenario]) if len(scenarios) > 1 else ""


def target_rule(target: float) -> Rule:
    return Rule("y", target, f"Target {words.percent(target)}")


def _needed_rule(found: Assessment, scenario: int, confirmed: int | None) -> list[Rule]:
    runs = confirmed or found.sizings[scenario].runs
    source = "Simulation" if confirmed else "SNRx" if found.method.name == "snrx" else "Formula"
    return [Rule("x", runs, f"{source} needs {runs:,}")] if runs else []


def power_chart(
    found: Assessment, term: int | None = None, confirmed: Collection[tuple[int, int]] = ()
) -> Chart:
    """`confirmed` has scenarios with simulation's run counts, which the axis must reach too."""
    question, terms, held = found.question, plotted_terms(found, term), dict(confirmed)
    end = found.axis_end(held.values())
    sizes, overlays = found.curve_sizes(end), overlaid_methods(found)
    keys = [(scenario, each) for scenario in found.facets for each in terms]
    series: dict[int, list[Series]] = {scenario: [] for scenario in found.facets}
    methods = [found.method, *(FORMULAS[name] for name in overlays)]
    styles = term_styles(found)
    for position, method in enumerate(methods):
        for (scenario, each), powers in power_curves(question, method, sizes, keys).items():
            name = method.label if overlays else question.term_names[each]
            style = position if overlays else max(styles[each], 0 if len(terms) == 1 else MUTED)
            series[scenario].append(Series(name, style, "line", sizes, powers))
    rules = [
        target_rule(found.plan.target_power),
        Rule("x", found.budget, f"Budget {found.budget:,}"),
    ]
    lines = series[found.facets[0]]
    legend = [Key(line.name, line.style, "line") for line in lines]
    return Chart(
        title=f"Power against runs, by {found.method.label}"
        if not overlays
        else f"Power for {question.term_names[terms[0]]} against runs, by method",
        x_label="Runs",
        y_label=f"Power for {question.term_names[terms[0]]}" if len(terms) == 1 else "Power",
        x_range=(0, end),
        y_range=(0, 1),
        panels=[
            Panel(facet_title(found, s), series[s], [*rules, *_needed_rule(found, s, held.get(s))])
            for s in found.facets
        ],
        legend=legend if len(terms) == 1 else term_legend(found, terms),
        columns=facet_columns(found),
        y_is_share=True,
        x_is_whole=True,
        too_few_below=next(
            (n for i, n in enumerate(sizes) if any(not math.isnan(s.y[i]) for s in lines)), end
        ),
    )


def with_evidence(
    chart: Chart,
    found: Assessment,
    evidence: Evidence,
    measures: Collection[str],
    term: int | None = None,
) -> Chart:
    """A `power_chart` with simulated points and their intervals on it."""
    terms, styles = plotted_terms(found, term), term_styles(found)
    panels, used = [], set()
    for scenario, panel in zip(found.facets, chart.panels, strict=True):
        sizes = sorted(
            {
                key[0]
                for key in evidence.outcomes
                if key[1] == scenario and key[0] <= chart.x_range[1]
            }
        )
        added = []
        for each in terms:
            style = panel.series[0].style if len(terms) == 1 else styles[each]
            outcomes = [(n, evidence.outcomes.get((n, scenario, each))) for n in sizes]
            known = [(n, {**o.details, "power": o.power}) for n, o in outcomes if o]
            for measure in measures if style != MUTED else ():
                label, mark, prefix = MEASURES[measure]
                points = [
                    (n, row[measure], row[f"{prefix}_low"], row[f"{prefix}_high"])
                    for n, row in known
                    if f"{prefix}_low" in row
                ]
                if points:
                    name = f"{found.question.term_names[each]}, {label.lower()}"
                    added.append(Series(name, style, mark, *zip(*points, strict=True)))
                    used.add(measure)
        panels.append(replace(panel, series=[*panel.series, *added]))
    keys = [Key(label, None, mark) for name, (label, mark, _) in MEASURES.items() if name in used]
    return replace(chart, panels=panels, legend=[*chart.legend, *keys])


def comparison_chart(compared: Sequence[Compared]) -> Chart:
    """Each option's weakest required term, with a point at its budget."""
    end = max(found.axis_end() for _, found in compared)
    series = []
    for style, (name, found) in enumerate(compared):
        sizes, terms = found.curve_sizes(end), found.judged_terms
        keys = [(found.focus, term) for term in terms]
        curves = power_curves(found.question, found.method, sizes, keys).values()
        weakest = [
            math.nan if any(map(math.isnan, powers)) else min(powers)
            for powers in zip(*curves, strict=True)
        ]
        series.append(Series(name, style, "line", sizes, weakest))
        at_budget = [weakest[sizes.index(found.budget)]]
        series.append(Series(f"{name}, budget", style, "points", [found.budget], at_budget))
    targets = sorted({found.plan.target_power for _, found in compared})
    legend = [Key(name, style, "line") for style, (name, _) in enumerate(compared)]
    return Chart(
        title="Each option's weakest term",
        x_label="Runs",
        y_label="Power of the weakest term",
        x_range=(0, end),
        y_range=(0, 1),
        panels=[Panel("", series, [target_rule(target) for target in targets])],
        legend=[*legend, Key("Budget", None, "points")],
        y_is_share=True,
        x_is_whole=True,
        too_few_below=min(found.question.source.sizes[0] for _, found in compared),
    )
