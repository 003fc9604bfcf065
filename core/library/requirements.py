"""The calls about a requirement."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..plan import fields
from ..plan.plan import Plan
from ..requirements.demonstration import Demonstration
from ..requirements.question import RequirementQuestion
from ..requirements.risk_curves import curve_values
from ..requirements.summary import why_no_test
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from ..study.study import Study
from .arguments import checked, checked_sizes

Row = dict[str, Any]
_MOST_VALUES = 10_000
_LAST_COLUMNS = (
    *("runs", "old_runs", "new_runs", "true", "consumer_risk", "producer_risk", "likely_to_pass"),
    *("allowed", "exposure", "expected_runs", "basis", "rule"),
)


def requirement(plan: Plan, runs: int | Iterable[int] | None = None) -> pd.DataFrame:
    """The least test of the plan's requirement, or the test at these sizes.

    There is a row for each scenario and size. `allowed` is the most bad outcomes that pass, and
    `exposure` the least total with which that rule keeps its risk. A comparison has `old_runs` and
    `new_runs`, and confidence alone the true value that is `likely_to_pass`.
    A scenario that no size can serve has the reason in `rule`. If none can, the call is refused.
    """
    table = pd.DataFrame(
        labels | (_test_columns(tests, size) if size else {"rule": why_no_test(tests).text})
        for labels, tests, size in _cases(plan, runs)
    )
    last = [name for name in _LAST_COLUMNS if name in table]
    return table[[name for name in table if name not in last] + last]


def _test_columns(tests: Demonstration, size: int) -> Row:
    claim, rule = tests.claim, tests.at(size)
    row = {name: getattr(rule, name) for name in ("consumer_risk", "producer_risk", "basis")}
    row["expected_runs"] = tests.expected_runs(size, [claim.true])[0]
    row["rule"] = rule.sentence(tests.longest(size))
    if claim.is_comparison:
        row["new_runs"], row["old_runs"] = rule.counted
    if claim.allowed is not None and rule.can_pass:
        row["likely_to_pass"] = claim.stated(rule.likely_to_pass)
    if rule.allowed is not None:
        row["allowed"] = rule.allowed
        if not rule.stops_early and claim.family.size_key == "exposure":
            row["exposure"] = min(rule.least_exposure or math.inf, rule.runs.totals.sum())
    return row


def operating_characteristic(
    plan: Plan, runs: int | Iterable[int] | None = None, at: float | Iterable[float] | None = None
) -> pd.DataFrame:
    """The chance of passing against the true value, for the least test or at these sizes.

    `at` are true values on the scale of the plan's threshold. By default they span the curve.
    """
    tables = []
    for labels, tests, size in _cases(plan, runs):
        if size:
            stated, values = _values(tests, at)
            curve = {
                "value": stated,
                "pass_probability": tests.at(size).pass_probability(values),
                "expected_runs": tests.expected_runs(size, values),
            }
            tables.append(pd.DataFrame(labels | curve))
    return pd.concat(tables, ignore_index=True)


def _cases(plan: Plan, runs: Any) -> Iterator[tuple[Row, Demonstration, int | None]]:
    """Each scenario at each size, with the columns that say which. Refused if none has a size."""
    study = Study.of(plan)
    questions = [q for p in plan.each_response() if (q := RequirementQuestion.of(p, study.layout))]
    if not questions:
        message = "The plan has no requirement. Add one, with its threshold and true value."
        raise SnrxError(message, "requirement")
    sizes, unserved = [None] if runs is None else checked_sizes(study, runs), []
    for question in steps(questions, "Working out the requirement"):
        trues = question.requirement.true or (math.nan,)
        for index, claim in steps(enumerate(question.claims)):
            labels: Row = {"response": question.name} if plan.responses else {}
            labels["scenario"] = index + 1
            if claim.family.spread_key:
                labels[claim.family.spread_key] = claim.family.spread
            for cap in steps(sizes):
                # Each size of a test that stops early has the boundaries made for that budget.
                tests = Demonstration(question, claim, cap=cap)
                if (size := cap or (tests.least and tests.least.runs)) is None:
                    unserved.append(tests)
                yield labels | {"runs": size, "true": trues[index % len(trues)]}, tests, size
    if len(unserved) == sum(len(question.claims) for question in questions):
        raise SnrxError(why_no_test(unserved[0]).text, "requirement")


def _values(tests: Demonstration, at: Any) -> tuple[Floats, Floats]:
    """On the stated scale, and on the family's."""
    claim = tests.claim
    if at is None:
        values = curve_values(tests)[:: -1 if claim.measure.converts else 1]
        return claim.stated(values), values
    stated = np.array(checked("at", fields.many(fields.finite, _MOST_VALUES, "values"), at))
    if not len(stated):
        raise SnrxError("at: The list is empty. Give at least one true value.", "at")
    with np.errstate(invalid="ignore"):
        values = claim.from_stated(stated)
    low, high = claim.bounds
    is_possible = (values > low) & (values < high)
    if claim.family.discrete and tests.is_exact and not tests.question.groupings:
        is_possible = (values >= low) & (values <= high) & np.isfinite(values)
    if not is_possible.all():
        noun = tests.wording.subject() if claim.is_comparison else tests.wording.quantity
        message = f"at: {stated[~is_possible][0]:g} is not a possible {noun}."
        raise SnrxError(f"{message} Use values on the scale of the threshold.", "at")
    return stated, values
