"""How a brought table is read, and what it would do to a draft, before it is applied."""

from dataclasses import dataclass, replace

from ..plan.columns import answers_of
from ..plan.errors import PlanError
from ..plan.import_design import progress_note
from ..plan.rows import embedded_table
from ..plan.table_checks import table_doubts
from ..runtime.errors import SnrxError
from ..tables.roles import Answers, ReadColumns
from ..tables.table import Table
from .drafts import Draft, plan_of, value_at, with_value
from .kept_results import results_text
from .table_changes import table_changes
from .table_edits import is_plans_sheet, likely_kind, read_for_draft, with_reading


@dataclass(frozen=True)
class Preview:
    kind: str
    reading: ReadColumns
    notes: tuple[str, ...]
    # False for the draft's own table as it stands.
    is_pending: bool = True
    # The draft with the table applied, unless there are faults or questions.
    draft: Draft | None = None
    faults: tuple[str, ...] = ()
    changes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    # Whether it is the plan's own run sheet with results, which are merged and not applied.
    is_results: bool = False


def preview(
    draft: Draft, table: Table | None, kind: str | None, answers: Answers | None
) -> Preview:
    """Without a `table` or `answers`, the draft's own. Without a `kind`, the likeliest use."""
    is_own, is_pending, replaced = table is None, True, []
    answers, rows = (
        answers_of(draft) if answers is None else answers,
        value_at(draft, "design.rows"),
    )
    if table is None:
        table, own_kind = embedded_table(rows), value_at(draft, "design.kind", "table")
        kind = kind or own_kind
        is_pending = answers != answers_of(draft) or kind != own_kind
    elif rows:
        replaced = [f"It replaces the plan's table of {embedded_table(rows).row_count:,} rows."]
        if results := results_text(draft):
            replaced.append(f"That removes {results}.")
    kind = kind or likely_kind(draft, table)
    reading = read_for_draft(draft, table, kind, answers, is_own)
    shown = Preview(kind, reading, _notes({} if is_pending else draft, reading, kind), is_pending)
    if not is_own and is_plans_sheet(draft, reading):
        return replace(shown, is_results=True)
    if not is_pending or reading.questions:
        return shown
    if faults := tuple(column.fault for column in reading.columns if column.fault):
        return replace(shown, faults=faults[:5])
    try:
        after = with_reading(draft, reading, kind)
        after, cautions = _checked(after if is_own else with_value(after, "sheet.analysis", None))
    except SnrxError as error:
        return replace(shown, faults=(str(error),))
    notes, changes = _notes(after, reading, kind), (*replaced, *table_changes(draft, after))
    return replace(shown, notes=notes, draft=after, changes=changes, cautions=cautions)


def _notes(draft: Draft, reading: ReadColumns, kind: str) -> tuple[str, ...]:
    table, results = reading.table, value_at(draft, "design.results")
    progress = progress_note(table, results, kind) if results else None
    return (f"{table.row_count:,} rows.", *filter(None, [progress]), *table.notes)


def _checked(after: Draft) -> tuple[Draft, tuple[str, ...]]:
    """With the analysis that is planned for any results, and with the cautions.

    A fault in the rows is refused. Any other can be mended beside its own input.
    """
    try:
        plan = plan_of(after)
    except PlanError as error:
        if fault := error.problems.get("design.rows"):
            raise SnrxError(fault) from None
        return after, tuple(f"To mend afterwards: {text}" for text in error.problems.values())
    after = with_value(after, "sheet.analysis", dict(plan.sheet.analysis) or None)
    return after, tuple(doubt.text for doubt in table_doubts(plan))
