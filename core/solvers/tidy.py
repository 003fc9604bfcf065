"""The solvers' answers as tidy tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..methods.base import Method, Outcome
from ..methods.monte_carlo import MonteCarlo
from ..methods.transformation import kappa
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..study.study import Case, Study
from .detectable import solve_detectable
from .goals import MarginGoal, PowerGoal, margin_of_error, power_goal
from .size import refuse_if_unanswered, solve_sizes

MOST_ROWS = 500_000
_CASES_AT_ONCE = 128
_COUNTS = ("runs", "runs_all_terms", "error_df", "replicates", "separated", "failed")


def power_table(study: Study, method: Method, sizes: Sequence[int]) -> pd.DataFrame:
    keys, rows, outcomes = _keys(study, sizes), {}, []
    # Size by size, so that no design is searched for twice. Simulation batches for itself.
    by_size = sorted(keys)
    step = len(keys) if isinstance(method, MonteCarlo) else _CASES_AT_ONCE
    for start in range(0, len(keys), step):
        checkpoint("Working out power", start / len(keys))
        batch = by_size[start : start + step]
        cases = [study.case(*key) for key in batch]
        outcomes += method.outcomes(study, cases)
        for key, case, outcome in zip(batch, cases, outcomes[start:], strict=True):
            rows[key] = _row(study, method, key[1], case, outcome)
    refuse_if_unanswered(outcomes)
    return _frame([rows[key] for key in keys])


def _keys(study: Study, sizes: Sequence[int]) -> list[tuple[int, int, int]]:
    """Each row's runs, scenario and term."""
    scenarios, terms = range(len(study.scenarios)), study.terms
    if (count := len(scenarios) * len(sizes) * len(terms)) > MOST_ROWS:
        raise SnrxError(
            f"{len(scenarios)} scenarios, {len(sizes):,} sizes and {len(terms)} terms make "
            f"{count:,} rows, and the limit is {MOST_ROWS:,}. Ask for fewer sizes at a time.",
            "runs",
        )
    return [(runs, scenario, term) for scenario in scenarios for runs in sizes for term in terms]


def size_table(goal: PowerGoal) -> pd.DataFrame:
    study, rows = goal.study, []
    sizings = solve_sizes(goal, range(len(study.scenarios)), study.terms)
    refuse_if_unanswered([outcome for s in sizings for outcome in s.outcomes.values()])
    for scenario, sizing in enumerate(sizings):
        for term, runs in sizing.runs_by_term.items():
            case = study.case(runs or 0, scenario, term)
            extra: dict[str, Any] = {"runs": runs, "runs_all_terms": sizing.runs}
            if isinstance(goal, MarginGoal):
                extra["margin"] = margin_of_error(study, case) if runs else math.nan
            rows.append(_row(study, goal.method, scenario, case, sizing.outcomes[term], extra))
    return _frame(rows)


def detectable_table(study: Study, method: Method, sizes: Sequence[int]) -> pd.DataFrame:
    keys = _keys(study, sizes)
    cases = [Case(runs, study.scenarios[scenario], term) for runs, scenario, term in keys]
    answers = solve_detectable(power_goal(study, method), cases)
    refuse_if_unanswered([outcome for _, outcome in answers])
    rows = []
    for key, case, (answer, outcome) in zip(keys, cases, answers, strict=True):
        blank = case._replace(scenario=replace(case.scenario, delta=math.nan, cell_means=None))
        low, high = (answer or blank).scenario.ends
        if answer and method.name != "snrx":
            low, high = answer.scenario.implied_ends()
        rows.append(
            _row(study, method, key[1], answer or blank, outcome, {"low": low, "high": high})
        )
    return _frame(rows)


def _row(
    study: Study,
    method: Method,
    scenario: int,
    case: Case,
    outcome: Outcome,
    extra: dict[str, Any] | None = None,
) -> dict[str, Any]:
    family, answered = case.scenario.family, not math.isnan(outcome.power)
    row: dict[str, Any] = {
        "scenario": scenario + 1,
        "term": study.term_names[case.term],
        "runs": case.runs,
        "mean": case.scenario.mean,
        "delta": case.scenario.delta,
    }
    if family.spread_key:
        row[family.spread_key] = family.spread
    row |= {
        "method": method.name,
        "power": outcome.power,
        "df": study.model.width(study.model.terms[case.term]),
        "error_df": study.information(case.runs).error_df[case.term] if answered else None,
    }
    if method.name == "snrx" and not study.plan.effect.cell_means:
        row["kappa"] = math.nan if math.isnan(case.scenario.delta) else kappa(study, case.scenario)
    row |= {column: outcome.details.get(column, math.nan) for column in method.columns}
    return row | (extra or {}) | {"note": outcome.note}


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Counts are plain integers, or floats where NaN must mark a missing one."""
    frame = pd.DataFrame(rows)
    for column in frame.columns.intersection(_COUNTS):
        frame[column] = frame[column].astype(float if frame[column].isna().any() else "int64")
    return frame
