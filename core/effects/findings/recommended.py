"""`power`, `size` and `detectable` by the method `auto`: the instant recommendation, term by term.

The limiting terms have the very numbers that the dashboard shows. SNRx's stand beside them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...runtime.errors import SnrxError
from ...runtime.progress import steps
from ..methods.base import Outcome
from ..methods.monte_carlo import sized_power
from ..methods.planned_test import AUTO
from ..methods.registry import FORMULAS
from ..methods.transformation import kappa
from ..question import Case, EffectQuestion
from ..sizing import each_term, tidy
from ..sizing.goals import PowerGoal
from ..sizing.instant import InstantGauge
from ..sizing.reading import Reading
from ..sizing.size import refuse_if_unanswered
from .evidence import Ask, Evidence, read
from .notices import QUICK_NOTE, count_warnings

Row = dict[str, Any]
_SNRX = FORMULAS["snrx"]


def power_table(question: EffectQuestion, sizes: Sequence[int]) -> pd.DataFrame:
    tidy.check_length(question, sizes)
    # Size by size, so that no design is searched for twice.
    asks = [Ask("size", s, runs) for runs in sizes for s in range(len(question.scenarios))]
    rows = []
    for ask in steps(asks, "Working out power"):
        reading, notes = _reading(question, ask)
        cases = [question.case(ask.runs, ask.scenario, term) for term in question.terms]
        for case, snrx in zip(cases, _SNRX.outcomes(question, cases), strict=True):
            own = reading.outcomes.get(case.term, Outcome(note=reading.note))
            rows.append(_row(question, ask, reading, case, own, notes, snrx_power=snrx.power))
    return _frame(sorted(rows, key=lambda row: row["scenario"]))


def size_table(question: EffectQuestion) -> pd.DataFrame:
    rows, asks = [], [Ask("needed", scenario) for scenario in range(len(question.scenarios))]
    for ask in steps(asks, "Finding the runs needed"):
        reading, notes = _reading(question, ask)
        found = each_term.sizes(InstantGauge(question), ask.scenario, reading)
        for term, (runs, own) in found.items():
            case = question.case(runs or 0, ask.scenario, term)
            counts = {"runs": runs, "runs_all_terms": reading.runs}
            rows.append(_row(question, ask, reading, case, own, notes, **counts))
    return _beside(_frame(rows), "runs", lambda: tidy.size_table(PowerGoal(question, _SNRX)))


def detectable_table(question: EffectQuestion, sizes: Sequence[int]) -> pd.DataFrame:
    tidy.check_length(question, sizes)
    rows, asks = (
        [],
        [Ask("difference", s, n) for s in range(len(question.scenarios)) for n in sizes],
    )
    for ask in steps(asks, "Finding the detectable difference"):
        reading, notes = _reading(question, ask)
        stated = question.scenarios[ask.scenario]
        blank = replace(stated, delta=math.nan, cell_means=None)
        found = each_term.differences(InstantGauge(question), stated, ask.runs, reading)
        for term, (least, own) in found.items():
            low, high = least.implied_ends() if least else blank.ends
            case = Case(ask.runs, least or blank, term)
            rows.append(_row(question, ask, reading, case, own, notes, low=low, high=high))
    return _beside(_frame(rows), "delta", lambda: tidy.detectable_table(question, _SNRX, sizes))


def _reading(question: EffectQuestion, ask: Ask) -> tuple[Reading, str]:
    reading = read(question, ask)
    if math.isnan(reading.power):
        return reading, ""
    return reading, count_warnings(question, Evidence({ask: reading}), ask)


def _row(
    question: EffectQuestion,
    ask: Ask,
    reading: Reading,
    case: Case,
    outcome: Outcome,
    notes: str,
    **extra: Any,
) -> Row:
    if is_simulated := "replicates" in outcome.details:
        outcome, notes = (
            outcome._replace(power=sized_power(outcome)),
            f"{notes} {QUICK_NOTE}".strip(),
        )
    row = tidy.case_columns(question, AUTO, ask.scenario, case, outcome)
    basis = "simulation" if is_simulated else "lr" if reading.replicates else reading.basis
    row |= {"noncentrality": outcome.details.get("noncentrality", math.nan)}
    row |= {"test": outcome.test or reading.test, "basis": basis, **extra}
    if not question.effect.cell_means:
        has_none = case.scenario.fault or math.isnan(case.scenario.delta)
        row["kappa"] = math.nan if has_none else kappa(question, case.scenario)
    notes = "" if math.isnan(outcome.power) else notes
    return row | {"note": f"{outcome.note} {notes}".strip()}


def _frame(rows: list[Row]) -> pd.DataFrame:
    refuse_if_unanswered([Outcome(row["power"], note=row["note"]) for row in rows])
    return tidy.frame(rows)


def _beside(table: pd.DataFrame, column: str, by_snrx: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    try:
        values = by_snrx()[column]
    except SnrxError:  # SNRx needs error degrees of freedom, where the planned test may not.
        values = math.nan
    table.insert(len(table.columns) - 1, f"snrx_{column}", values)
    return table
