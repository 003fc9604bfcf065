"""A requirement's tests, side by side."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..answer import words
from ..answer.text_table import TextTable
from ..runtime.errors import plural
from ..study.costs import has_costs
from .demonstration import Demonstration
from .numerals import number, risk_text
from .rules.counts import CountRule
from .rules.rule import Rule
from .sizing import Sized

# The times on test that are set beside the planned one, as multiples of it.
_OTHER_TIMES = (0.5, 0.75, 1, 1.5, 2, 3)


def _cells(runs: int, rule: Rule) -> dict[str, str]:
    claim, wording, plan = rule.claim, rule.wording, rule.question.plan
    cells = {words.capitalised(plural(wording.run_noun)): f"{runs:,}"}
    if wording.exposure_unit and claim.family.size != 1:
        cells[plural(wording.exposure_unit).capitalize()] = number(runs * claim.family.size)
    if claim.is_comparison:
        cells |= {"Old": number(rule.counted.old_runs), "New": number(rule.counted.runs)}
    elif wording.condition:
        cells["That count"] = number(rule.counted.runs)
    cells |= rule.figures()
    cells["Consumer's risk"] = risk_text(rule.consumer_risk, claim.alpha)
    if claim.allowed is None:
        cells["Producer's risk"] = risk_text(rule.producer_risk, claim.beta)
    elif rule.can_pass:
        cells["Likely to pass at"] = wording.near(rule.likely_to_pass)
    if has_costs(plan):
        cells["Cost"] = words.money(plan, runs)
    return cells


def _row(name: str, test: Sized) -> dict[str, str]:
    row = {"Test": name} | _cells(*test)
    if test.rule.claim.allowed is None:
        row["Meets both"] = "yes" if test.rule.meets else "no"
    return row


def tests_table(tests: Demonstration, planned: Sized | None) -> TextTable:
    claim, wording, budget = tests.claim, tests.wording, tests.budget
    named = {
        "Recommended": planned if planned != tests.least else None,
        "Stopping early" if claim.sequential else "Least": tests.least,
        "Fixed length": tests.least_fixed if claim.sequential else None,
    }
    shown = {name: test for name, test in named.items() if test}
    if budget and (used := Sized(tests.longest(budget.runs), budget.rule)) not in shown.values():
        shown["Budget"] = used
    risks = (
        f"The consumer's risk is the chance of passing at {wording.thresholds}; its limit is "
        f"{words.percent(claim.alpha)}. "
    )
    if claim.allowed is None:
        risks += f"The producer's risk is the chance of failing at {wording.value(claim.true)}; "
        risks += f"its limit is {words.percent(round(claim.beta, 14))}."
    else:
        risks += f"Likely to pass means {words.percent(1 - claim.beta)} of the time."
    notes = [risks, next(iter(shown.values())).rule.method()]
    if tests.least_fixed and (least := tests.least_fixed.rule.least_exposure):
        unit = plural(wording.exposure_unit) if wording.exposure_unit else "units of exposure"
        notes.append(f"Not rounded to whole runs, the fixed rule needs {number(least, 5)} {unit}.")
    rows = [_row(name, test) for name, test in shown.items()]
    return TextTable.of(f"Tests to show that {wording.statement}", rows, notes)


def other_tables(tests: Demonstration) -> Iterator[TextTable]:
    """The tests near the least, with other time limits, and in other scenarios. Takes time."""
    if (least := tests.least_fixed) and (near := _neighbours(tests, least)):
        names = {-1: "Shorter", 0: "Least", 1: "Longer"}
        rows = [_row(names[np.sign(test.runs - least.runs)], test) for test in near]
        events = plural(tests.wording.counted_event)
        yield TextTable.of(
            f"Fixed tests with more or fewer {events}, by the {least.rule.name}", rows
        )
    if least and math.isfinite(tests.claim.family.censor_at):
        yield _time_on_test(tests)
    if len(tests.question.claims) > 1:
        yield _scenarios(tests)


def _neighbours(tests: Demonstration, least: Sized) -> list[Sized]:
    """The least fixed tests that allow up to two events fewer or more."""
    claim, rule, near = tests.claim, least.rule, []
    if claim.allowed is not None:
        counts = sorted({*range(5), *range(max(claim.allowed - 2, 0), claim.allowed + 3)})
        each = (replace(tests, claim=replace(claim, allowed=count)).least for count in counts)
        return list({test.runs: test for test in each if test}.values())
    if tests.is_by_count and isinstance(rule, CountRule):
        cutoffs = np.arange(max(rule.cutoff - 2, 0), rule.cutoff + 3)
        for cutoff, count in zip(cutoffs.tolist(), rule.decision.least_runs(cutoffs), strict=True):
            if runs := least.runs if cutoff == rule.cutoff else tests.size_counting(count):
                held = replace(rule, runs=tests.fixed_at(runs).runs, held_cutoff=cutoff)
                near.append(Sized(runs, held))
    return near


def _time_on_test(tests: Demonstration) -> TextTable:
    """Fewer units for longer, or more for less time."""
    claim, heading, rows = tests.claim, words.with_units("Time limit", tests.question.plan), []
    for limit in (claim.family.censor_at * times for times in _OTHER_TIMES):
        other = replace(claim, family=replace(claim.family, censor_at=limit))
        own = tests if other == claim else replace(tests, claim=other, simulate=False)
        if least := own.least:
            cells = _cells(*least) | {"Most time in all": number(least.runs * limit)}
            cells.pop("Statistic's cutoff", None)
            rows.append({heading: number(limit)} | cells)
    note = "" if tests.is_exact else "The other limits' counts are by a large-sample formula."
    caption = f"{words.capitalised(plural(tests.wording.run_noun))} against time on test"
    return TextTable.of(caption, rows, [note])


def _scenarios(tests: Demonstration) -> TextTable:
    rows, notes = [], []
    for claim in tests.question.claims:
        own, family = tests if claim == tests.claim else replace(tests, claim=claim), claim.family
        parts = [f"expected {own.wording.value(claim.true)}"] if claim.allowed is None else []
        if family.spread_key:
            parts.append(f"{family.spread_symbol} {number(family.spread)}")
        cells = _cells(*own.least) if own.least else {}
        rows.append({"Scenario": words.capitalised(", ".join(parts))} | cells)
        if not cells:
            notes.append(f"A {words.NO_NUMBER} means that no size meets both risks.")
    return TextTable.of("The least test in each scenario", rows, notes)
