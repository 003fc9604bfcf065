"""When a sequential test stops: as a table, as a chart, and as a sheet to take to the test."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..answer import words
from ..answer.charts.spec import Chart, Panel, Series
from ..answer.document import Block, Figure, Paragraph
from ..answer.text_table import TextTable
from ..runtime.arrays import Floats
from ..runtime.errors import plural
from .numerals import number
from .rules.sequential import SequentialRule

_STYLES = {"Pass": 2, "Fail": 1}


def _looks(rule: SequentialRule) -> tuple[Floats, str]:
    """With their unit, which may be hours or the like."""
    looks, wording = rule.boundaries.looks.astype(float), rule.wording
    if wording.counts_in_exposure:
        return looks * rule.claim.family.size, wording.exposure_unit
    return looks, wording.run_noun


def _limits(rule: SequentialRule) -> list[tuple[str, str, Floats]]:
    """The verdict, its side, and at each look the total that gives it, or NaN if none can."""
    lines = rule.boundaries
    low = np.where(lines.low >= 0, lines.low, np.nan)
    high = np.where(lines.high <= rule.decision.tally.most(lines.looks), lines.high, np.nan)
    if rule.decision.low_passes:
        return [("Pass", "at most", low), ("Fail", "at least", high)]
    return [("Pass", "at least", high), ("Fail", "at most", low)]


def boundary_table(rule: SequentialRule, *, to_tick: bool = False) -> TextTable:
    """Looks with the same limits share a row. To tick off, it has room to write."""
    events, (looks, unit), limits = plural(rule.event), _looks(rule), _limits(rule)
    headers = f"After {plural(unit)}", *(f"{verdict} with {side}" for verdict, side, _ in limits)
    texts = ([words.figure(total, 1) for total in totals] for *_, totals in limits)
    rows = []
    for both, group in itertools.groupby(zip(looks, *texts, strict=True), lambda row: row[1:]):
        marks = [number(look, 9) for look, *_ in group]
        rows.append((" to ".join(dict.fromkeys((marks[0], marks[-1]))), *both))
    if to_tick:
        headers, rows = (*headers, f"{events.capitalize()} so far"), [(*row, "") for row in rows]
    every = f"every {number(looks[0])} {plural(unit)}, and at the end"
    note = (
        f"Check the total of {events}{rule.wording.condition} after "
        f"{f'each {unit}' if looks[0] == 1 else every}. Stop at the first limit reached. A "
        f"{words.NO_NUMBER} means that the test cannot yet end that way."
    )
    return TextTable(f"When to stop, by the {events} so far", headers, tuple(rows), (note,))


def boundary_chart(rule: SequentialRule) -> Chart:
    """To print, and to plot the running total on. Each mark is a total that ends the test."""
    events, (looks, unit), series = plural(rule.event), _looks(rule), []
    for verdict, side, totals in _limits(rule):
        name, can = f"{verdict} with {side} this many {events}", np.isfinite(totals)
        points = looks[can].tolist(), totals[can].tolist()
        series.append(Series(name, _STYLES[verdict], "points", *points))
    top = max(int(1.05 * rule.boundaries.high.max()) + 1, 5)
    title = "go on while the sequential test's total is between the marks"
    return Chart(
        words.titled(rule.question.plan, title),
        words.capitalised(plural(unit)) + rule.wording.condition,
        f"{events.capitalize()} so far",
        (0, 1.03 * float(looks[-1])),
        (-0.03 * top, top),
        [Panel("", series)],
        [each.key for each in series],
        x_is_whole=bool(np.all(looks % 1 == 0)),
    )


def stopping_sheet(rule: SequentialRule) -> Iterator[Block]:
    events = plural(rule.event)
    yield Paragraph(
        f"Plot the total of {events} at each check, or write it in the table. Stop when it reaches "
        "a mark. Checking at other times, or going on past a mark, changes the risks.",
        f"To show that {rule.wording.statement}.",
    )
    shows = f"The totals of {events} that pass or fail the test, as in the table that follows."
    yield Figure(boundary_chart(rule), shows, height=3.2)
    yield boundary_table(rule, to_tick=True)
