"""The edit that keeps a filled-in run sheet in its plan, as the record of the test."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...editing.column_edits import with_answers_kept
from ...editing.drafts import Draft, plan_of, with_values, without
from ...observed.sheet import read_sheet
from ...plan.plan import Plan, key_in_response
from ...plan.record import are_lost, with_results
from ...plan.revisions import analysis_of
from ...plan.rows import table_text
from ...plan.runs import recorded_results
from ...plan.table_checks import strays
from ...runtime.errors import SnrxError, plural
from ...study.study import Study
from ...tables.roles import Answers, Asked, ReadColumns
from ...tables.table import Table
from ..kinds import questions_of
from .parts import Merged, merge


class Arrival(NamedTuple):
    """What a filled-in sheet would do to a draft, before anything changes."""

    # With the questions that must be answered first.
    reading: ReadColumns | None = None
    conflicts: tuple[str, ...] = ()
    # The draft with the sheet kept, and what to say of it.
    draft: Draft | None = None
    text: str = ""


def arrival(draft: Draft, table: Table, answers: Answers | None, prefers_new: bool) -> Arrival:
    """`answers` replace the draft's own. Takes time."""
    if answers is not None:
        draft = with_answers_kept(without(draft, "columns"), answers)
    try:
        plan = plan_of(draft)
    except SnrxError as error:
        raise SnrxError(f"The sheet waits until the plan is mended. {error}", "plan") from None
    try:
        merged = merge(plan, table, prefers_new=prefers_new)
        kept = with_merged(draft, plan, merged)
    except Asked as asked:
        return Arrival(asked.reading)
    plan_of(kept)
    return Arrival(None, merged.conflicts, kept, _progress_text(merged))


def with_merged(draft: Draft, plan: Plan, merged: Merged) -> Draft:
    """`plan` is the draft's. Its factors and model stay, whatever settings were in fact run.

    The record becomes the design, which then grows by optimal runs. Takes time.
    """
    # A column that only some parts have may need an answer about its blanks.
    read_sheet(plan, merged.table)
    choice, rows = plan.design, merged.table.row_count
    design: dict[str, Any] = dict.fromkeys(("resolution", "count"))
    design |= {"kind": "table", "rows": table_text(merged.table), "results": [*merged.results]}
    if choice.runs not in (None, rows):
        # With no issued sheet, a larger budget would be taken to tell of runs still to come.
        may_stay = rows < (choice.runs or 0) and (plan.sheet.rows or _is_cut_short(merged))
        design["runs"] = choice.runs if may_stay else None
    if choice.kind != "table":
        design["grow"] = "augment"
    if choice.accepted and not choice.results:
        design["accepted"] = _accepted(plan, merged) or None
    changes = {f"design.{key}": value for key, value in design.items()}
    changes["sheet.analysis"] = dict(plan.sheet.analysis or analysis_of(plan))
    if recorded_results(plan) is None:
        changes |= _fixed_keys(Study.of(plan))
    if design.get("grow", choice.grow) != "augment":
        changes |= {f"groups.{index}.size": None for index in range(len(plan.groups))}
    return with_values(draft, changes)


def _progress_text(merged: Merged) -> str:
    """Such as "The plan keeps 36 new results, with 36 runs still to do."."""
    table, gained = merged.table, merged.gained
    made, lost = (int(each(table, merged.results).sum()) for each in (with_results, are_lost))
    text = f"The plan keeps {gained:,} new {plural('result', gained)}"
    if made > gained:
        text += f", and has {made:,} in all"
    if waiting := table.row_count - made - lost:
        text += f", with {waiting:,} {plural('run', waiting)} still to do"
    other = " They do not follow its run sheet, and take its place."
    return f"{text}.{other if merged.departures.is_other_design else ''}"


def _is_cut_short(merged: Merged) -> bool:
    found = merged.departures
    return bool(set(found.absent) - set(found.planned.cells.index if found.planned else ()))


def _accepted(plan: Plan, merged: Merged) -> list[int]:
    """A table's accepted rows, under their numbers on its run sheet."""
    if (planned := merged.departures.planned) is None or not merged.departures.by_number:
        return []
    found = strays(plan, planned.points, np.zeros(len(planned.points), bool))
    return sorted({int(number) for _, rows in found for number in planned.cells.index[rows]})


def _fixed_keys(study: Study) -> Iterator[tuple[str, Any]]:
    names = [response.name for response in study.plan.responses]
    for kind, question in questions_of(study):
        for key, value in kind.conclusion.fixed_keys(question).items():
            yield key_in_response(key, names.index(question.name)) if names else key, value
