"""A report's results: power, simulation, the design's quality and the options."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..charts.design import correlation_map, design_space_chart
from ..charts.effect import difference_chart
from ..charts.power import comparison_chart, power_chart, with_evidence
from ..charts.spec import MUTED, Chart, Key, Panel
from ..designs.diagnostics import D_EFFICIENCY_DEFINITION, Diagnostics, diagnose
from ..findings import tables, words
from ..findings.comparison import compare, comparison_table, differences_table
from ..findings.tables import TextTable
from ..runtime.errors import SnrxError, listed
from .basis import Basis
from .document import Block, Figure, Paragraph


def power_results(basis: Basis) -> Iterator[Block]:
    found = basis.found
    yield _power_figure(basis)
    table = tables.terms_table(found, basis.evidence)
    key = (
        f"Runs are the least that give each term {words.percent(found.plan.target_power)} power. "
        "The last column is the least difference that the budget detects with that power."
    )
    yield replace(table, notes=(key, *table.notes))
    if len(found.sizings) > 1:
        scenarios = tables.scenarios_table(found)
        yield replace(scenarios, notes=(f"By {found.method.label}.", *scenarios.notes))
    if found.weakest_at_budget() is None:
        return
    chart = difference_chart(found)
    description = f"Each term's power at {found.budget:,} runs, as the difference grows from zero."
    yield Figure(chart, description, _overlaps(chart), _height(chart))
    if (coefficients := tables.coefficients_table(found)).rows:
        yield coefficients


def _power_figure(basis: Basis) -> Figure:
    runs, found = basis.sizing.runs, basis.found
    outcomes = basis.evidence.outcomes.values()
    is_calibrated = any("calibrated_power" in outcome.details for outcome in outcomes)
    curves = power_chart(found, confirmed=basis.evidence.confirmed)
    chart = with_evidence(
        curves, found, basis.evidence, ["calibrated_power" if is_calibrated else "power"]
    )
    description = f"Each term's power against the number of runs, from 0 to {curves.x_range[1]:,}."
    description += f" The recommended size is {runs:,} runs." if runs else ""
    notes = [_overlaps(curves)]
    if len(chart.legend) > len(curves.legend):
        notes.insert(0, "Lines are by formula. Points are simulated, with 95% intervals.")
    if len(found.facets) < len(found.sizings):
        notes.append(f"{len(found.facets)} of the {len(found.sizings)} scenarios are shown.")
    return Figure(chart, description, " ".join(filter(None, notes)), _height(chart))


def _height(chart: Chart) -> float:
    return min(7, 2.1 + 1.3 * math.ceil(len(chart.panels) / chart.columns))


def _overlaps(chart: Chart) -> str:
    """Names the curves that hide one another, lest a reader think them missing."""
    alike = defaultdict(list)
    for index, series in enumerate(chart.panels[0].series):
        values = np.concatenate([panel.series[index].y for panel in chart.panels])
        if series.style != MUTED and not np.isnan(values).all():
            alike[values.round(6).tobytes()].append(series.name)
    groups = [listed(names) for names in alike.values() if len(names) > 1]
    return f"These curves lie on one another: {'; '.join(groups)}." if groups else ""


def simulation_results(basis: Basis) -> Iterator[Block]:
    found, outcomes = basis.found, basis.evidence.outcomes
    sizes = [
        runs
        for runs in dict.fromkeys([*basis.designs, found.sizing.runs or 0])
        if all((runs, found.focus, term) in outcomes for term in found.question.required)
        and any(outcomes[runs, found.focus, term].details for term in found.question.required)
    ]
    if not sizes:
        return
    yield Paragraph(
        "Simulation draws the test's results many times over and analyses each set as planned. "
        "It does so again with the tested term at zero, to count the false alarms. A test that "
        "raises too many looks more powerful than it is, so the size is judged on calibrated "
        "power. A fit is separated when the data are too sparse to give some estimate a finite "
        "value."
    )
    for runs in sizes:
        table = tables.simulation_table(found, basis.evidence, runs)
        role = basis.designs.get(runs, f"{found.method.label}'s answer")
        role = role.lower() if runs in basis.designs else role
        # The last note explains the columns, and once is enough.
        notes = table.notes if runs == sizes[0] else table.notes[:-1]
        yield replace(table, caption=f"{table.caption} ({role})", notes=notes)


def design_results(basis: Basis) -> Iterator[Block]:
    question = basis.found.question
    ratio = question.variance_ratio(basis.found.scenario)
    judged = {runs: diagnose(question.information(runs), ratio) for runs in basis.designs}
    if not judged:
        return
    yield _designs_table(basis, judged)
    for index, (runs, diagnostics) in enumerate(judged.items()):
        table = tables.design_quality_table(question, runs, diagnostics)
        yield replace(table, notes=()) if index else table
    maps = {runs: correlation_map(question, diagnostics) for runs, diagnostics in judged.items()}
    first = next(iter(maps.values()))
    is_shared = all(each.texts == first.texts for each in maps.values())
    for runs, heatmap in list(maps.items())[: 1 if is_shared else None]:
        where = listed(f"{each:,}" for each in (maps if is_shared else [runs]))
        count = len(heatmap.x_names)
        others = np.array(heatmap.shades)[~np.eye(count, dtype=bool)]
        largest = f"The largest between two columns is {np.nanmax([0, *others]):.2f}."
        if count > 1:
            yield Figure(
                replace(heatmap, title=f"{heatmap.title} at {where} runs", note=""),
                f"A grid of correlations between the model's columns. {largest}",
                f"{heatmap.note} {largest}",
                height=min(6, max(2.5, 1.4 + 0.11 * count)),
            )
    yield from _design_space(judged)


def _designs_table(basis: Basis, judged: dict[int, Diagnostics]) -> TextTable:
    question, rows = basis.found.question, []
    for runs, diagnostics in judged.items():
        name, efficiency = question.source.describe(runs), diagnostics.d_efficiency
        points = np.unique(question.information(runs).design.points, axis=0)
        rows.append(
            (
                basis.designs[runs],
                words.capitalised(name),
                f"{runs:,}",
                f"{len(points):,}",
                words.NO_NUMBER if efficiency is None else f"{efficiency:.1f}",
            )
        )
    notes = [f"D-efficiency is {D_EFFICIENCY_DEFINITION}"]
    if any(diagnostics.d_efficiency is None for diagnostics in judged.values()):
        notes.append(
            "A design that cannot estimate every term has no D-efficiency or prediction variance."
        )
    headers = ("Size", "Design", "Runs", "Distinct settings", "D-efficiency")
    return TextTable("The designs", headers, tuple(rows), tuple(notes), 2)


def _design_space(judged: dict[int, Diagnostics]) -> Iterator[Figure]:
    charts = {runs: chart for runs, each in judged.items() if (chart := design_space_chart(each))}
    if not charts:
        return
    series = [
        replace(chart.panels[0].series[0], name=f"{runs:,} runs", style=style)
        for style, (runs, chart) in enumerate(charts.items())
    ]
    tallest = max(charts.values(), key=lambda chart: chart.y_range[1])
    legend = [Key(each.name, each.style, each.mark) for each in series]
    medians = listed(f"{words.figure(float(np.median(s.y)))} at {s.name}" for s in series)
    yield Figure(
        replace(tallest, panels=[Panel("", series)], legend=legend),
        f"Prediction variance over the design space. Its median is {medians}.",
        "The share of the design space in which predictions are at least this precise. "
        "Lower and flatter is better.",
        height=2.8,
    )


def option_results(basis: Basis) -> Iterator[Block]:
    if not basis.plan.options:
        return
    try:
        compared = compare(basis.plan)
    except SnrxError as error:
        yield Paragraph(str(error), "The options cannot be compared.", "warning")
        return
    yield comparison_table(compared)
    if (differences := differences_table(compared)).rows:
        yield differences
    names = listed(name for name, _ in compared)
    description = f"The weakest term's power against the number of runs, for {names}."
    yield Figure(comparison_chart(compared), description, "Each point is at an option's budget.", 3)
