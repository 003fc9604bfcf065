"""A report's results as tidy tables, at full precision."""

from collections.abc import Callable

import pandas as pd

from ..library import effects as library
from ..methods.base import Outcome
from ..methods.monte_carlo import MonteCarlo
from ..runtime.errors import SnrxError
from ..runtime.progress import checkpoint
from ..study.sheet import run_sheet
from .appendices import sheet_name
from .basis import Basis


def result_sheets(basis: Basis) -> dict[str, pd.DataFrame]:
    """The formula's tables are the library's own, for every scenario."""
    found, evidence = basis.found, basis.evidence
    plan, sizes = found.plan, sorted({found.budget, *basis.designs})
    questions: dict[str, Callable[[], pd.DataFrame]] = {
        "Power": lambda: library.power(plan, runs=sizes),
        "Runs needed": lambda: library.size(plan),
        "Detectable": lambda: library.detectable(plan),
    }
    if found.by_margin:
        questions["Runs for margin"] = lambda: library.size(plan, margin=plan.planning.margin)
    sheets: dict[str, pd.DataFrame] = {}
    for name, ask in questions.items():
        checkpoint("Making the tables", len(sheets) / len(questions))
        try:
            sheets[name] = ask()
        except SnrxError as refusal:
            sheets[name] = pd.DataFrame({"note": [str(refusal)]})
    if evidence.outcomes:
        keys = sorted(evidence.outcomes, key=lambda key: (key[1], key[0], key[2]))
        sheets["Simulation"] = pd.DataFrame(
            _simulated_row(basis, *key, evidence.outcomes[key]) for key in keys
        )
    if evidence.sizings:
        sheets["Runs by simulation"] = pd.DataFrame(
            _simulated_row(
                basis, runs, scenario, term, sizing.outcomes[term], runs_all_terms=sizing.runs
            )
            for scenario, sizing in sorted(evidence.sizings.items())
            for term, runs in sizing.runs_by_term.items()
        )
    return sheets | {sheet_name(runs): run_sheet(found.study, runs) for runs in basis.designs}


def _simulated_row(
    basis: Basis, runs: int | None, scenario: int, term: int, outcome: Outcome, **extra: object
) -> dict[str, object]:
    return {
        "scenario": scenario + 1,
        "term": basis.found.question.term_names[term],
        "runs": runs,
        **extra,
        "power": outcome.power,
        **{column: outcome.details.get(column) for column in MonteCarlo.columns},
        "note": outcome.note,
    }
