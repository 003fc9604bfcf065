"""What a planner must know of a plan's table and its run sheet, with the edits that settle it."""

from collections.abc import Iterator

from ..plan.plan import Plan
from ..plan.revisions import analysis_changes
from ..plan.runs import recorded_results
from ..plan.table_checks import table_doubts
from ..runtime.errors import plural
from ..study.sheet import outdated_text
from .finding import Fix, Notice


def sheet_notices(plan: Plan) -> Iterator[Notice]:
    has_results = recorded_results(plan) is not None
    for text, runs in table_doubts(plan):
        accept = {"design.accepted": sorted({*plan.design.accepted, *runs})}
        fixes = (Fix(f"Accept the {plural('run', len(runs))}", accept),) if runs else ()
        yield Notice("warn", "Check the table.", text, fixes=fixes)
    if text := outdated_text(plan):
        keys = ("sheet.rows", "sheet.basis") if has_results else ("sheet",)
        fix = Fix("Withdraw it", dict.fromkeys(keys))
        detail = f"{text} It is kept until a new one is issued."
        yield Notice("warn", "The run sheet is out of date.", detail, (fix,))
    if has_results:
        yield from changed_analysis(plan)


def changed_analysis(plan: Plan) -> Iterator[Notice]:
    if changes := analysis_changes(plan):
        risk = "A choice made after seeing results no longer holds the stated risk."
        yield Notice("warn", "This is no longer the planned analysis.", " ".join([*changes, risk]))
