"""The runs to add, part-way through a test."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..answer.answer import instant_answer
from ..pilot import resize as resizing
from ..plan.plan import Plan
from ..plan.runs import made_count
from ..study.study import Study
from .record import Part, record


def resize(
    plan: Plan,
    results: Part | Sequence[Part] | None = None,
    columns: Mapping[str, str] | None = None,
    *,
    decimal: str | None = None,
) -> pd.DataFrame:
    """The size of the whole test, once the results so far have corrected the plan's guesses.

    No effect is tested, and the test is never shortened. `runs_to_add` are all that are still to
    make. Their sheet is `design(record(plan, results), runs, randomise=True)`.
    """
    layout = Study.of(plan).layout
    recorded = plan if results is None else record(plan, results, columns, decimal=decimal)
    planned = resizing.planned_runs(recorded)
    if plan.sheet.rows is None and not plan.design.results:
        # Runs still to make may have been left off the sheet.
        is_cut_short = planned == made_count(recorded) and not layout.has_budget
        first = layout.runs if layout.has_budget else is_cut_short and instant_answer(plan).runs
        planned = max(planned, first or 0)
    found = resizing.resize(recorded, planned)
    row = {
        "runs": found.runs,
        "runs_made": found.runs_made,
        "runs_to_add": found.runs - found.runs_made,
        "power": found.power,
        "note": found.notice.text,
    }
    return pd.DataFrame([row])
