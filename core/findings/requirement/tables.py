"""A requirement's tables."""

import itertools
from collections.abc import Iterator, Sequence

from ...methods.acceptance.counts import CountRule
from ...methods.acceptance.rule import Rule
from ...methods.acceptance.sequential import SequentialRule
from ...plan.plan import Plan
from ...solvers.requirement import Demonstration, Sized
from .. import words
from ..text_table import TextTable
from .rules import method_text, passing
from .wording import Wording, number, plural, risk_text

_RISKS = ("Consumer's risk", "Producer's risk")


def risks_note(wording: Wording) -> str:
    claim = wording.claim
    return (
        f"The consumer's risk is the chance of passing at {wording.value(claim.threshold)}; its "
        f"limit is {words.percent(claim.alpha)}. The producer's risk is the chance of failing at "
        f"{wording.value(claim.true)}; its limit is {words.percent(round(claim.beta, 14))}."
    )


def _risks(rule: Rule) -> tuple[str, str]:
    claim = rule.claim
    return risk_text(rule.consumer_risk, claim.alpha), risk_text(rule.producer_risk, claim.beta)


def _rule_text(wording: Wording, rule: Rule) -> str:
    return words.capitalised(passing(wording, rule)) if rule.can_pass else "No result passes"


def _tests_table(
    caption: str, plan: Plan, wording: Wording, tests: Sequence[tuple[str, Sized]], notes: list[str]
) -> TextTable:
    """A risk that is over its limit is said to be, since colour alone would not print."""
    family = wording.claim.family
    columns = {
        "Test": [name for name, _ in tests],
        "Rule": [_rule_text(wording, test.rule) for _, test in tests],
        words.capitalised(plural(wording.run_noun)): [f"{test.runs:,}" for _, test in tests],
    }
    if wording.exposure_unit and family.size != 1:
        totals = [number(test.runs * family.size) for _, test in tests]
        columns[plural(wording.exposure_unit).capitalize()] = totals
    columns |= zip(
        _RISKS, map(list, zip(*(_risks(t.rule) for _, t in tests), strict=True)), strict=True
    )
    columns["Meets both"] = ["yes" if test.rule.meets else "no" for _, test in tests]
    if plan.planning.cost_per_run is not None:
        columns["Cost"] = [words.money(plan, test.runs) for _, test in tests]
    rows = tuple(zip(*columns.values(), strict=True))
    return TextTable(caption, tuple(columns), rows, tuple(filter(None, notes)), label_columns=2)


def tests_table(
    plan: Plan, tests: Demonstration, budget: Sized | None, planned: Sized | None
) -> TextTable:
    wording, rows = Wording(tests.question, tests.claim), []
    if planned is not None and planned != tests.least:
        rows.append(("Recommended", planned))
    if tests.least is not None:
        rows.append(("Stopping early" if tests.claim.sequential else "Least", tests.least))
    if tests.claim.sequential and tests.least_fixed is not None:
        rows.append(("Least of fixed length", tests.least_fixed))
    if budget is not None and all(budget != test for _, test in rows):
        rows.append(("Budget", budget))
    notes = [risks_note(wording), method_text(wording, rows[0][1].rule)]
    rule = tests.least_fixed and tests.least_fixed.rule
    if isinstance(rule, CountRule) and (least := rule.least_exposure) is not None:
        unit = plural(wording.exposure_unit) if wording.exposure_unit else "units of exposure"
        notes.append(f"Not rounded to whole runs, the fixed rule needs {number(least, 4)} {unit}.")
    return _tests_table(f"Tests to show that {wording.statement}", plan, wording, rows, notes)


def neighbours_table(plan: Plan, tests: Demonstration) -> TextTable:
    wording, rows = Wording(tests.question, tests.claim), []
    assert tests.least_fixed is not None
    least = tests.least_fixed.rule
    for test in tests.neighbours():
        assert isinstance(test.rule, CountRule) and isinstance(least, CountRule)
        extra = test.rule.cutoff - least.cutoff
        rows.append(
            (f"{abs(extra)} {'more' if extra > 0 else 'fewer'}" if extra else "Least", test)
        )
    caption = f"Fixed tests with more or fewer {plural(wording.event)}"
    return _tests_table(caption, plan, wording, rows, [])


def scenarios_table(plan: Plan, each: Sequence[Demonstration]) -> TextTable:
    rows = []
    for tests in each:
        wording, least = Wording(tests.question, tests.claim), tests.least
        cells = ("No size meets both risks", *[words.NO_NUMBER] * 3)
        if least is not None:
            cells = (_rule_text(wording, least.rule), f"{least.runs:,}", *_risks(least.rule))
        rows.append((words.capitalised(wording.scenario), *cells))
    headers = ("Scenario", "Rule", words.capitalised(plural(wording.run_noun)), *_RISKS)
    return TextTable("The least test in each scenario", headers, tuple(rows), label_columns=2)


def boundary_table(wording: Wording, rule: SequentialRule, *, to_tick: bool = False) -> TextTable:
    """To tick off, it has a row for every look and room to write. Otherwise like rows merge."""
    events, low_passes = plural(wording.event), rule.decision.low_passes
    size, is_exposure = rule.claim.family.size, wording.counts_in_exposure
    rows = []
    for limits, group in itertools.groupby(_looks(rule), lambda look: look[1:]):
        marks = [number(look[0] * (size if is_exposure else 1), 9) for look in group]
        limits = limits if low_passes else limits[::-1]
        if to_tick:
            rows += [(mark, *limits, "") for mark in marks]
        else:
            rows.append((" to ".join(dict.fromkeys((marks[0], marks[-1]))), *limits))
    unit = wording.exposure_unit if is_exposure else wording.run_noun
    sides = ("at most", "at least")[:: 1 if low_passes else -1]
    headers = (f"After {plural(unit)}", f"Pass with {sides[0]}", f"Fail with {sides[1]}")
    step = rule.boundaries.steps[0] * (size if is_exposure else 1)
    every = f"each {unit}" if step == 1 else f"every {number(step)} {plural(unit)}, and at the end"
    note = (
        f"Check the total of {events}{wording.condition} after {every}. Stop at the first limit "
        f"reached. A {words.NO_NUMBER} means that the test cannot yet end that way."
    )
    headers += (f"{events.capitalize()} so far",) * to_tick
    return TextTable(f"When to stop, by the {events} so far", headers, tuple(rows), (note,))


def _looks(rule: SequentialRule) -> Iterator[tuple[int, str, str]]:
    lines, most = rule.boundaries, rule.decision.tally.most
    for runs, low, high in zip(
        *(x.tolist() for x in (lines.looks, lines.low, lines.high)), strict=True
    ):
        yield (
            runs,
            f"{low:,}" if low >= 0 else words.NO_NUMBER,
            f"{high:,}" if high <= most(runs) else words.NO_NUMBER,
        )
