"""A requirement's charts: the risk curve, both risks against size, and the average length."""

import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from ..answer import words
from ..answer.axis import axis_end, nice_ceiling
from ..answer.charts.spec import Chart, ChartOptions, Panel, ReferenceLine, Series, target_rule
from ..answer.finding import View
from ..runtime.arrays import Floats
from ..runtime.errors import listed, plural
from ..runtime.limits import MAX_RUNS
from .demonstration import Demonstration
from .finding import RequirementFinding
from .risk_curves import curve_values, risk_curve
from .rules.rule import Rule
from .stopping import boundary_chart


def requirement_views(finding: RequirementFinding, options: ChartOptions) -> Iterator[View[Chart]]:
    if finding.is_pending or not (tests := finding.tests).share:
        return
    if tests.least or (tests.budget and tests.claim.allowed is None):
        yield View("risk-curve", "Risk curve", lambda: operating_chart(finding))
    if tests.claim.allowed is None:
        yield View("risks", "Risks by size", lambda: risks_chart(tests, options.x_end))
    if rule := tests.sequential:
        yield View("boundaries", "When to stop", lambda: boundary_chart(rule))
        yield View("length", "Average length", lambda: length_chart(tests))


def _lines(x: Floats, curves: dict[str, Floats]) -> list[Series]:
    order = np.argsort(x)
    return [
        Series(name, style, "line", x[order].tolist(), y[order].tolist())
        for style, (name, y) in enumerate(curves.items())
    ]


def _limit(name: str, risk: float) -> ReferenceLine:
    return ReferenceLine("y", risk, f"{name} {words.percent(risk)}", "target")


def _against_true_value(
    tests: Demonstration,
    title: str,
    y_label: str,
    curves: dict[str, Floats],
    limits: Sequence[ReferenceLine] = (),
) -> Chart:
    """The curves are at the `curve_values`. With limits they are chances, and else lengths."""
    claim, wording = tests.claim, tests.wording
    scale = 100 if claim.is_share or claim.is_ratio else 1
    x = scale * claim.stated(curve_values(tests))
    name = "Threshold" if claim.other_limit is None else "Limit"
    named = {limit: f"{name} {wording.value(limit)}" for limit in claim.limits}
    named[tests.expected] = f"Expected {wording.value(claim.true)}"
    if claim.allowed is not None:
        named[tests.expected] = f"Likely to pass at {wording.near(tests.expected)}"
    marks = [ReferenceLine("x", float(scale * claim.stated(v)), text) for v, text in named.items()]
    subject, units = wording.quantity, "%" if claim.is_share else wording.units
    if claim.is_ratio:
        subject, units = f"{subject}, new over old", "%"
    elif claim.is_comparison:
        subject, units = f"difference in {subject}", "points" if claim.is_share else units
    series = _lines(x, curves)
    return Chart(
        words.titled(tests.question.plan, title),
        f"True {subject}" + (f" ({units})" if units else ""),
        y_label,
        (float(x.min()), float(x.max())),
        (0, 1 if limits else nice_ceiling(1.1 * max(max(each.y) for each in series))),
        [Panel("", series, [*marks, *limits])],
        [each.key for each in series],
        y_is_share=bool(limits),
    )


def operating_chart(finding: RequirementFinding) -> Chart:
    tests, names = finding.tests, dict[Rule, str]()
    least = "Stopping early, up to" if tests.claim.sequential else "Least test,"
    each = {least: tests.least, "Recommended,": finding.planned, "Budget,": tests.budget}
    for name, test in each.items():
        if test:
            names.setdefault(test.rule, f"{name} {tests.wording.size(test.runs)}")
    values, title = curve_values(tests), "chance of passing against the true value"
    curves = {name: rule.pass_probability(values) for rule, name in names.items()}
    if methods := listed(dict.fromkeys(rule.name for rule in names if rule.name)):
        title += f", by the {methods}"
    limits = target_rule(finding.plan.target_power), _limit("Consumer's risk", tests.claim.alpha)
    return _against_true_value(tests, title, "Chance of passing", curves, limits)


def length_chart(tests: Demonstration) -> Chart:
    assert tests.least and tests.least_fixed
    lengths, fixed = tests.expected_runs(tests.least.runs, curve_values(tests)), tests.least_fixed
    curves = {
        "Stopping early": lengths,
        f"Fixed length, {tests.wording.size(fixed.runs)}": np.full_like(lengths, fixed.runs),
    }
    y_label = f"Average {plural(tests.wording.run_noun)}"
    return _against_true_value(tests, "the sequential test's average length", y_label, curves)


def risks_chart(tests: Demonstration, x_end: int | None) -> Chart:
    """Where it can be, the axis is of the runs that count, and so needs no designs."""
    question, claim, marks = tests.question, tests.claim, []
    is_whole = question.counts_every_run or tests.depends_on_layout
    for name, test in (("Least", tests.least_fixed), ("Budget", tests.budget)):
        if test and (runs := test.runs if is_whole else tests.counted(test.runs).runs):
            label = f"{name} {runs:,}" + ("" if runs == test.runs else f" of {test.runs:,}")
            marks.append(ReferenceLine("x", runs, label, "needed" if name == "Least" else "budget"))
    sizes = question.source.sizes if is_whole else range(1, MAX_RUNS + 1)
    wanted = [round(1.3 * mark.value) for mark in marks] or [sizes[-1]]
    end = x_end if x_end and is_whole else min(axis_end(sizes, wanted), sizes[-1])
    x, consumer, producer = risk_curve(tests, sizes[: max(bisect.bisect_right(sizes, end), 1)])
    series = _lines(x, {"Consumer's risk": consumer, "Producer's risk": producer})
    alpha, beta = claim.alpha, round(claim.beta, 14)
    limits = [_limit("Consumer's limit", alpha), _limit("Producer's limit", beta)]
    limits = [_limit("Limit", alpha)] if alpha == beta else limits
    label = words.capitalised(plural(tests.wording.run_noun))
    if not is_whole:
        label += (" at each level" if claim.is_comparison else "") + tests.wording.condition
    method = "worked out exactly" if tests.is_exact else "by a quick approximation"
    return Chart(
        words.titled(question.plan, f"both risks against the size of a fixed test, {method}"),
        label,
        "Risk",
        (0, end),
        (0, min(nice_ceiling(3 * max(alpha, beta)), 1)),
        [Panel("", series, [*limits, *(mark for mark in marks if mark.value <= end)])],
        [each.key for each in series],
        y_is_share=True,
        x_is_whole=True,
    )
