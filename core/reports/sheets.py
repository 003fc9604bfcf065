"""A report's results as tidy tables, at full precision."""

from collections.abc import Callable
from dataclasses import asdict

import pandas as pd

from ..answer.answer import Answer
from ..effects.findings import frames
from ..effects.findings.evidence import simulated_outcomes
from ..effects.findings.finding import EffectFinding
from ..effects.methods.registry import FORMULAS
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from ..study.sheet import run_sheet
from .appendices import sheet_name
from .design import described_sizes


def result_sheets(answer: Answer) -> dict[str, pd.DataFrame]:
    counts = [(each.question.name, each.count) for each in answer.findings]
    recommended = pd.DataFrame({"response": name, **asdict(c)} for name, c in counts if c)
    sheets = {"Recommendation": recommended.dropna(axis="columns", how="all")}
    effects = [each for each in answer.findings if isinstance(each, EffectFinding)]
    if effects:
        sheets |= _formula_sheets(answer)
    if rows := [row for finding in effects for row in _simulated_rows(finding)]:
        sheets["Simulation"] = pd.DataFrame(rows)
    return sheets | {sheet_name(n): run_sheet(answer.study, n) for n in described_sizes(answer)}


def _formula_sheets(answer: Answer) -> dict[str, pd.DataFrame]:
    """The library's own tables, for every scenario."""
    study, margin = answer.study, answer.plan.planning.margin
    method = FORMULAS.get(answer.plan.analysis.method)
    sizes = sorted(described_sizes(answer)) or [answer.budget]
    asked: dict[str, Callable[[], pd.DataFrame]] = {
        "Power": lambda: frames.power_frame(study, method, sizes),
        "Runs needed": lambda: frames.size_frame(study, method),
        "Detectable": lambda: frames.detectable_frame(study, method, [answer.budget]),
    }
    if margin is not None:
        asked["Runs for margin"] = lambda: frames.margin_frame(study, method, margin)
    sheets = {}
    for name, table_of in steps(asked.items(), "Making the tables"):
        try:
            sheets[name] = table_of()
        except SnrxError as refusal:
            sheets[name] = pd.DataFrame({"note": [str(refusal)]})
    return sheets


def _simulated_rows(finding: EffectFinding) -> list[dict[str, object]]:
    return [
        {
            "response": finding.question.name,
            "scenario": scenario + 1,
            "term": finding.question.term_names[term],
            "runs": runs,
            "test": reading.test,
            "power": outcome.power,
            **outcome.details,
            "note": outcome.note,
        }
        for scenario in range(len(finding.sizings))
        for runs, reading in finding.simulated(scenario).items()
        for term, outcome in simulated_outcomes(reading).items()
    ]
