"""The solvers' answers as tidy tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...runtime.errors import SnrxError
from ...runtime.progress import stage, steps
from ..methods.base import Method, Outcome
from ..methods.error_df import error_df
from ..methods.monte_carlo import MonteCarlo
from ..methods.transformation import kappa
from ..question import Case, EffectQuestion
from . import each_term
from .detectable import solve_detectable
from .gauge import Gauge
from .goals import MarginGoal, PowerGoal, margin_of_error
from .readings import least_reading
from .simulated import power_goal
from .size import Sizing, refuse_if_unanswered, solve_sizes

MOST_ROWS = 500_000
_CASES_AT_ONCE = 128
_COUNTS = (
    *("runs", "runs_all_terms", "error_df"),
    *("replicates", "separated", "failed", "zero_variance"),
)


def power_table(question: EffectQuestion, method: Method, sizes: Sequence[int]) -> pd.DataFrame:
    keys, rows, outcomes = _keys(question, sizes), {}, []
    # Size by size, so that no design is searched for twice. Simulation batches for itself.
    by_size = sorted(keys)
    step = len(keys) if isinstance(method, MonteCarlo) else _CASES_AT_ONCE
    for start in steps(range(0, len(keys), step), "Working out power"):
        batch = by_size[start : start + step]
        cases = [question.case(*key) for key in batch]
        outcomes += method.outcomes(question, cases)
        for key, case, outcome in zip(batch, cases, outcomes[start:], strict=True):
            rows[key] = _row(question, method, key[1], case, outcome)
    refuse_if_unanswered(outcomes)
    return frame([rows[key] for key in keys])


def check_length(question: EffectQuestion, sizes: Sequence[int]) -> None:
    scenarios, terms = len(question.scenarios), len(question.terms)
    if (count := scenarios * len(sizes) * terms) > MOST_ROWS:
        raise SnrxError(
            f"{scenarios} scenarios, {len(sizes):,} sizes and {terms} terms make "
            f"{count:,} rows, and the limit is {MOST_ROWS:,}. Ask for fewer sizes at a time.",
            "runs",
        )


def _keys(question: EffectQuestion, sizes: Sequence[int]) -> list[tuple[int, int, int]]:
    """Each row's runs, scenario and term."""
    check_length(question, sizes)
    scenarios = range(len(question.scenarios))
    return [(runs, s, term) for s in scenarios for runs in sizes for term in question.terms]


def size_table(goal: PowerGoal) -> pd.DataFrame:
    question, rows = goal.question, []
    scenarios, method = range(len(question.scenarios)), goal.method
    if isinstance(method, MonteCarlo):
        label = "Finding the runs needed"
        sizings = [_simulated_sizing(question, method, each) for each in steps(scenarios, label)]
    else:
        sizings = solve_sizes(goal, scenarios, question.terms)
    refuse_if_unanswered([outcome for s in sizings for outcome in s.outcomes.values()])
    for scenario, sizing in enumerate(sizings):
        for term, runs in sizing.runs_by_term.items():
            case = question.case(runs or 0, scenario, term)
            extra: dict[str, Any] = {"runs": runs, "runs_all_terms": sizing.runs}
            if isinstance(goal, MarginGoal):
                extra["margin"] = margin_of_error(question, case) if runs else math.nan
            rows.append(_row(question, method, scenario, case, sizing.outcomes[term], extra))
    return frame(rows)


def _simulated_sizing(question: EffectQuestion, method: MonteCarlo, scenario: int) -> Sizing:
    gauge = Gauge(question, method)
    with stage(0.4):
        whole = least_reading(gauge, scenario, question.terms)
    found = each_term.sizes(gauge, scenario, whole)
    by_term = {term: runs for term, (runs, _) in found.items()}
    outcomes = {term: outcome for term, (_, outcome) in found.items()}
    return Sizing(by_term, outcomes, whole.counted, whole.runs, None, {})


def detectable_table(
    question: EffectQuestion, method: Method, sizes: Sequence[int]
) -> pd.DataFrame:
    keys = _keys(question, sizes)
    cases = [Case(runs, question.scenarios[scenario], term) for runs, scenario, term in keys]
    answers = solve_detectable(power_goal(question, method), cases)
    refuse_if_unanswered([outcome for _, outcome in answers])
    rows = []
    for key, case, (answer, outcome) in zip(keys, cases, answers, strict=True):
        blank = case._replace(scenario=replace(case.scenario, delta=math.nan, cell_means=None))
        low, high = (answer or blank).scenario.ends
        if answer and not method.uses_kappa:
            low, high = answer.scenario.implied_ends()
        rows.append(
            _row(question, method, key[1], answer or blank, outcome, {"low": low, "high": high})
        )
    return frame(rows)


def case_columns(
    question: EffectQuestion, method: str, scenario: int, case: Case, outcome: Outcome
) -> dict[str, Any]:
    """Those that every method's table has."""
    family, answered = case.scenario.family, not math.isnan(outcome.power)
    row: dict[str, Any] = {
        "scenario": scenario + 1,
        "term": question.term_names[case.term],
        "runs": case.runs,
        "mean": case.scenario.mean,
        "delta": case.scenario.delta,
    }
    if family.spread_key:
        row[family.spread_key] = family.spread
    return row | {
        "method": method,
        "power": outcome.power,
        "df": question.layout.term_dfs[case.term],
        "error_df": round(error_df(question, case)) if answered else None,
    }


def _row(
    question: EffectQuestion,
    method: Method,
    scenario: int,
    case: Case,
    outcome: Outcome,
    extra: dict[str, Any] | None = None,
) -> dict[str, Any]:
    row = case_columns(question, method.name, scenario, case, outcome)
    if method.uses_kappa and not question.effect.cell_means:
        has_none = case.scenario.fault or math.isnan(case.scenario.delta)
        row["kappa"] = math.nan if has_none else kappa(question, case.scenario)
    row |= {column: outcome.details.get(column, math.nan) for column in method.columns}
    if isinstance(method, MonteCarlo):
        row["test"] = outcome.test
        if question.layout.is_grouped:
            row["zero_variance"] = outcome.details.get("zero_variance")
    return row | (extra or {}) | {"note": outcome.note}


def frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Counts are plain integers, or floats where NaN must mark a missing one."""
    table = pd.DataFrame(rows)
    for column in table.columns.intersection(_COUNTS):
        table[column] = table[column].astype(float if table[column].isna().any() else "int64")
    return table
