"""The runs that a plan has written down: those of its record, and those of its issued sheet."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd

from ..plan import record
from ..plan.coding import decode
from ..plan.plan import Plan
from ..plan.rows import embedded_table
from ..plan.runs import result_column, result_names, row_points, run_column, run_numbers
from ..plan.table_checks import are_counted
from ..runtime.arrays import Bools
from ..tables.cells import number, number_text
from ..tables.columns import Column
from ..tables.names import LOST
from ..tables.table import Table


def are_listed(plan: Plan) -> Bools:
    """The rows of the plan's record that stay on its sheet: those tried, and those still wanted."""
    choice, table = plan.design, embedded_table(plan.design.rows or "")
    made = record.are_made(table, choice.results, choice.kind)
    return made | record.are_lost(table, choice.results) | are_counted(plan)


def unrecorded_runs(plan: Plan) -> Table | None:
    """The rows of the issued sheet that the plan's record lacks, if there are any."""
    if plan.sheet.rows is None:
        return None
    issued = embedded_table(plan.sheet.rows)
    if not plan.design.results:
        return issued
    known = run_numbers(plan, embedded_table(plan.design.rows or ""))[are_listed(plan)]
    are_new = ~np.isin(run_numbers(plan, issued), known)
    return issued.picked(are_new) if are_new.any() else None


def recorded_sheet(plan: Plan, added: pd.DataFrame) -> pd.DataFrame:
    """The record's rows as they came back, and then runs with these settings."""
    choice, listed = plan.design, are_listed(plan)
    whole = embedded_table(choice.rows or "")
    table, added = whole.picked(listed), added.rename(columns=whole.find)
    sheet, numbering = as_frame(plan, table), run_column(plan, whole)
    if numbering is None:
        sheet.insert(0, numbering := unused("Run", sheet), run_numbers(plan, whole)[listed])
    if len(added):
        last = int(run_numbers(plan, whole)[listed].max(initial=0))
        added[numbering] = range(last + 1, last + 1 + len(added))
        sheet = pd.concat([sheet, added], ignore_index=True)
    for index, name in enumerate(result_names(plan)):
        if result_column(plan, table, index) is None:
            sheet[unused(name, sheet)] = np.nan
    status = record.status_column(table) or unused(record.STATUS, sheet)
    sheet[status] = [*_statuses(plan, whole)[listed].tolist(), *[record.NEW] * len(added)]
    return sheet


def typed(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _values(column) for column in table})


def as_frame(plan: Plan, table: Table) -> pd.DataFrame:
    """With each factor's settings spelled as the plan has them."""
    frame, points = typed(table), row_points(table, plan.factors)
    for at, factor in enumerate(plan.factors):
        frame[table.find(factor.name)] = decode(factor, points[:, at])
    return frame


def as_table(frame: pd.DataFrame) -> Table:
    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else number_text(value)
        return str(value)

    columns = (Column.of(name, list(map(text, frame[name].tolist()))) for name in frame)
    return Table(tuple(columns))


def unused(name: str, taken: Container[str]) -> str:
    return name if name not in taken else unused(f"{name} #", taken)


def _values(cells: Column) -> list[Any]:
    """Numbers as numbers, unless that would change how they are written: 007 stays text."""

    def value(cell: str) -> Any:
        amount = number(cell)
        if amount is None or cell not in (number_text(amount), repr(amount)):
            return np.nan if cell in ("", "nan") else cell
        return int(amount) if amount.is_integer() and abs(amount) < 1e15 else amount

    return list(np.array(list(map(value, cells.labels)), dtype=object)[cells.codes])


def _statuses(plan: Plan, table: Table) -> np.ndarray:
    results = plan.design.results
    marks = {
        record.MADE: record.with_results(table, results),
        LOST: record.are_lost(table, results),
        record.MADE_UNRECORDED: record.are_made(table, results, plan.design.kind),
    }
    return np.select(list(marks.values()), list(marks), record.TO_DO)
